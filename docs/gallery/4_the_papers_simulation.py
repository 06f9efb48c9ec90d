"""
The paper's simulation
======================

Five of 64 simulated channels share a weak source between 0.05 and 0.25 cycles per sample. With no
value given, `lspca.fit` tunes the number of channels, the number of frequencies and the smoothing.
"""

import matplotlib.pyplot as plt

import lspca

spec = lspca.spectrum(lspca.simulate(p=64, n=1024, c=3))
fit = lspca.fit(spec)
print({name: fit.attrs[name] for name in ("s", "eta", "theta")})
lspca.plots.loadings(fit)

# %%
# The classical estimate spreads its loadings over all channels and frequencies.
classical = lspca.classical(spec)
lspca.plots.loadings(classical)

# %%
# Plot each estimate's distance from the true component, within the band.
truth = lspca.truth(fit)
for label, estimate in {"LSPCA": fit, "Classical": classical}.items():
    error = lspca.subspace_distance(estimate, truth).where(truth["selected"])
    error.plot(label=f"{label}: {error.mean():.2f} on average")
plt.gca().set(xlabel="Frequency (cycles per sample)", ylabel="Distance from the truth")
plt.legend()
plt.show()
