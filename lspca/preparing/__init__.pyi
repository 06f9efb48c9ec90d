# What other packages may use. `__init__.py` imports each name when it is first used.

from .cleaning import Filters as Filters
from .pieces import HeldRecording as HeldRecording
from .pieces import PreparedPieces as PreparedPieces
from .pieces import Run as Run
from .pieces import prepare_spooled as prepare_spooled
from .pipeline import plan_and_prepare as plan_and_prepare
