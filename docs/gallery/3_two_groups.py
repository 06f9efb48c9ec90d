"""
Two groups
==========

Sixteen simulated people all have alpha under O1, between 9.5 and 10.5 Hz. They also have beta under
C3, which is stronger in the first eight.
"""

import matplotlib.pyplot as plt
import pandas as pd

import lspca


def person(seed, beta):
    rhythms = [
        {"frequency": 9.5 + seed % 4 / 3, "place": "O1", "size": 8},
        {"frequency": 20, "place": "C3", "size": beta},
    ]
    x = lspca.simulate_eeg(seconds=40, seed=seed, realistic=True, channels=19, rhythms=rhythms)
    return lspca.prepare(x)


a = {f"A{seed}": person(seed, beta=8) for seed in range(8)}
b = {f"B{seed}": person(seed, beta=2) for seed in range(8, 16)}

# %%
# The joint fit has one set of channels at each frequency, and separate loadings for each person.
group = lspca.fit_group(a | b, d=2, s=6, theta=0.6)
lspca.bands(group)[["name", "peak", "n_people", "channels"]].round(1)

# %%
lspca.plots.scalp_maps(group)

# %%
# Compare the groups. The p-value comes from permuting people, and is corrected for the search.
differences = lspca.compare_groups(a, b)
differences[["fmin", "fmax", "channels", "part", "higher", "effect", "p_value"]].round(3)

# %%
# A study takes its design from a table. Here the same comparison is adjusted for a made-up age.
table = pd.DataFrame({"group": ["a"] * 8 + ["b"] * 8, "age": [*range(25, 65, 5)] * 2})
study = lspca.fit_study(a | b, table, by="group", adjust=["age"])
lspca.effects(study)[["fmin", "fmax", "channels", "part", "higher", "effect", "p_value"]].round(3)

# %%
# Everybody's own spectrum, on the channel that differs most.
channel = differences["channels"].iloc[0][0]
for name in a | b:
    power = lspca.fit_at(group, person=name)["channel_power"].sel(channel=channel)
    power.plot(color="C1" if name in a else "C0", linewidth=1)
plt.gca().set(yscale="log", xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
plt.title(f"{channel} in group a (orange) and group b (blue)")
plt.show()
