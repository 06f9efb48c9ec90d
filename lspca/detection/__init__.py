"""From spectra to findings: the background, the scan, and each finding's size and kind."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
