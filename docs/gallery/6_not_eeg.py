"""
A series that is not EEG
========================

Any table of series will do. Here are 40 simulated years of monthly sales in twelve shops. Three of
them share a yearly cycle, each a month after the one before, and three others a quarterly one.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lspca

months = np.arange(480)[:, None]
sales = pd.DataFrame(np.random.default_rng(0).normal(size=(480, 12)), columns=list("ABCDEFGHIJKL"))
sales[["A", "B", "C"]] += 1.5 * np.sin(2 * np.pi * (months - [0, 1, 2]) / 12)
sales[["H", "I", "J"]] += np.sin(2 * np.pi * months / 3)

# %%
# With twelve samples a year as the rate, what LSPCA calls Hz is cycles per year. No rule for EEG is
# applied, and the bands get no names.
fit = lspca.fit(lspca.prepare(sales, sfreq=12), s=3, theta=0.6, background="aperiodic")
lspca.bands(fit)[["peak", "fmin", "fmax", "channels", "p_value"]]

# %%
lspca.plots.loadings(fit).opts(xlabel="Cycles per year")

# %%
# Loadings are complex, and their phases say who leads.
yearly = fit["loadings"].sel(frequency=1, method="nearest").sel(channel=["A", "B", "C"]).squeeze()
lags = np.angle(yearly[0] / yearly) / (2 * np.pi) * 12
print("Months after A:", lags.round(1))

# %%
# The yearly cycle, without the noise.
cycle = lspca.reconstruct(sales, fit, fmin=0.95, fmax=1.05).sel(channel=["A", "B", "C"])
cycle.sel(time=slice(10, 14)).plot(hue="channel")
plt.gca().set(xlabel="Year", ylabel="Sales above their mean")
plt.show()
