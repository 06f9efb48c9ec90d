"""Many windows of one recording: their components, and the episodes that run through them."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
