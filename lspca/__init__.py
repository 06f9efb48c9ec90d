"""Localized sparse principal component analysis of multichannel recordings."""

import lazy_loader as _lazy_loader

from lspca.common import protect_bytecode as _protect_bytecode

_protect_bytecode()

# The names are listed in __init__.pyi.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "plots"]
