"""What a fit says: its bands, the findings in words, coherence, and how two fits differ."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
