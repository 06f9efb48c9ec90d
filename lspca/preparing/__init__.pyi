# What other packages may use. `__init__.py` imports each name when it is first used.

from .cleaning import Filters as Filters
from .draft import NothingLeftError as NothingLeftError
from .pipeline import PreparationPlan as PreparationPlan
from .pipeline import plan_and_prepare as plan_and_prepare
from .pipeline import prepare as prepare
