"""Numerical kernels on plain arrays; nothing here knows about labels, files or units."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
