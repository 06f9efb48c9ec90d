# What other packages may use. `__init__.py` imports each name when it is first used.

from .digest import round_sensitivity as round_sensitivity
from .digest import steps_to_fit as steps_to_fit
from .digest import strongest_time as strongest_time
from .montages import MONTAGES as MONTAGES
from .montages import Row as Row
from .page import Page as Page
from .page import Stretch as Stretch
from .page import Trace as Trace
from .pager import MOST_GAIN as MOST_GAIN
from .pager import PAGE_LENGTHS as PAGE_LENGTHS
from .pager import Display as Display
from .pager import PageCutter as PageCutter
from .pager import Pager as Pager
from .unmixing import source_signals as source_signals
