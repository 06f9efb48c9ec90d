"""
An episode
==========

A rhythm that lasts half a minute is diluted in the spectrum of the whole recording. `lspca.track`
fits sliding windows instead. Here a simulated rhythm under T8 runs from 60 to 90 s, and slows from
7 to 5 Hz as it goes.
"""

import matplotlib.pyplot as plt
from matplotlib.colors import LogNorm

import lspca

burst = {"frequency": 7, "drift_to": 5, "place": "T8", "size": 20, "start": 60, "stop": 90}
x = lspca.prepare(lspca.simulate_eeg(seconds=150, realistic=True, channels=19, rhythms=[burst]))

tracked = lspca.track(x)
found = lspca.episodes(tracked)
found[["start", "stop", "name", "kind", "peak", "height", "channels"]].round(1)

# %%
# Plot the power above the background over time. The episode is outlined.
lspca.plots.episodes(tracked)

# %%
# The power on the episode's strongest channel, with its start and its stop.
episode = found.iloc[0]
power = tracked["channel_power"].sel(channel=episode["channels"][0], frequency=slice(1, 20))
power.plot(x="time", norm=LogNorm(), cbar_kwargs={"label": "Power (µV²/Hz)"})
plt.vlines([episode["start"], episode["stop"]], 1, 20, color="white")
plt.gca().set(xlabel="Time (s)", ylabel="Frequency (Hz)", title=episode["channels"][0])
plt.show()

# %%
# ``fit_at`` returns an ordinary fit for any moment, which the other plots accept.
lspca.plots.scalp_maps(lspca.fit_at(tracked, time=75), 5, 7)
