# What other packages may use. `__init__.py` imports each name when it is first used.

from .view import Headline as Headline
from .view import ReviewRow as ReviewRow
from .view import ReviewView as ReviewView
