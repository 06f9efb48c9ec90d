"""The paper's solver, on plain arrays: nothing here knows about labels, files or units.

Read the modules in this order. `docs/method.md` gives the formulas.

1. `segments`: cut the recording into segments, and count their tapers.
2. `estimators`: estimate the spectral matrix f at each frequency.
3. `factors`: hold f as a factor J, with f = JJ†. Its eigenvectors are the classical estimate.
4. `fantope`: find a start value at one frequency, by Fantope projection and selection.
5. `soap`: find the sparse components at one frequency, from those at the frequency before.
6. `sweeping`: run SOAP outward over all frequencies, for one person or several.
7. `loadings`: smooth the loadings from both sides if θ is large, and fix their phases.
8. `likelihood`: select η frequencies, and score a choice of η, s and θ.
9. `noise`: measure what the sweep finds in white noise, which a band has to exceed.

`compiled` holds what only makes these fast.

The paper's notation is used throughout: p channels, d components, s channels kept, η frequencies
kept and smoothing θ. J has m columns, and † is the conjugate transpose.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
