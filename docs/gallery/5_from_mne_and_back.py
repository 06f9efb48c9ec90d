"""
From MNE and back
=================

Wherever LSPCA takes a recording, it takes an MNE ``Raw`` or ``Epochs``. A simulated one stands in
here for what ``mne.io.read_raw`` would give: alpha under O2, and a burst of theta under F7.
"""

import matplotlib.pyplot as plt
import mne

import lspca

mne.set_log_level("warning")
rhythms = [
    {"frequency": 10, "place": "O2", "size": 10},
    {"frequency": 6, "place": "F7", "size": 20, "start": 40, "stop": 60},
]
simulated = lspca.simulate_eeg(seconds=100, realistic=True, channels=19, rhythms=rhythms)
info = mne.create_info(simulated["channel"].values.tolist(), simulated.attrs["sfreq"], "eeg")
raw = mne.io.RawArray(simulated.values.T * 1e-6, info).set_montage("colin27_1020")

# %%
# From MNE. Volts become µV, and the positions and the annotations come along.
x = lspca.prepare(raw)
fit = lspca.fit(x, d=2, s=8, theta=0.6, background="aperiodic")
lspca.bands(fit)[["name", "peak", "amplitude", "channels"]].round(1)

# %%
# Back to MNE: the alpha rhythm alone, as a ``Raw``. Preparing may leave channels out, so pick them
# by name.
alpha = lspca.reconstruct(x, fit, fmin=9, fmax=11)
kept = raw.copy().pick(x["channel"].values.tolist()).info
print(mne.io.RawArray(alpha.values.T * 1e-6, kept))

# %%
# Its power, on MNE's scalp map.
_, axes = plt.subplots()
mne.viz.plot_topomap(lspca.band_power(fit, 9, 11).values, kept, axes=axes, show=False)
axes.set_title("Power at 9–11 Hz")
plt.show()

# %%
# Episodes, as annotations.
for episode in lspca.episodes(lspca.track(x)).itertuples():
    raw.annotations.append(episode.start, episode.stop - episode.start, episode.name)
raw.annotations.to_data_frame(time_format=None)
