# What other packages may use. `__init__.py` imports each name when it is first used.

from .draft import NothingLeftError as NothingLeftError
from .filtering import Filters as Filters
from .montages import CHAINS as CHAINS
from .montages import chains as chains
from .pipeline import Plan as Plan
from .pipeline import plan_and_prepare as plan_and_prepare
from .pipeline import prepare as prepare
from .placing import resolve_positions as resolve_positions
