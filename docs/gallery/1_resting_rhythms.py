"""
Resting rhythms
===============

Which rhythms are in this recording, at which frequencies, on which channels? This simulated EEG has
alpha under O2, beta under C3, and blinks. For a file of your own, begin with `lspca.read`.
"""

import matplotlib.pyplot as plt

import lspca

rhythms = [{"frequency": 10, "place": "O2", "size": 10}, {"frequency": 20, "place": "C3"}]
x = lspca.prepare(lspca.simulate_eeg(seconds=60, realistic=True, rhythms=rhythms, blinks=12))
print(*x.attrs["notices"], sep="\n")

# %%
# Fit two components on eight channels. Keep the frequencies where a peak exceeds the background.
fit = lspca.fit(x, d=2, s=8, theta=0.6, background="aperiodic")
lspca.bands(fit)[["name", "kind", "peak", "amplitude", "p_value", "channels"]]

# %%
# Map each rhythm on the scalp. In a notebook, call ``holoviews.extension("bokeh")`` first.
lspca.plots.scalp_maps(fit)

# %%
# A fit is an xarray ``Dataset``, so its variables plot with matplotlib too.
for channel, colour in {"O2": "C0", "C3": "C1"}.items():
    fit["channel_power"].sel(channel=channel).plot(color=colour, label=channel)
    fit["background"].sel(channel=channel).plot(color=colour, linestyle="--")
plt.gca().set(yscale="log", xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
plt.title("Two channels, and their backgrounds")
plt.legend()
plt.show()
