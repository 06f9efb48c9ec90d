"""From findings to a reader's description of an EEG. Nothing is detected here."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
