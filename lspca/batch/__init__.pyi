# What other packages may use. `__init__.py` imports each name when it is first used.

from .finding import Source as Source
from .finding import find_sources as find_sources
from .jobs import Done as Done
from .jobs import Failed as Failed
from .jobs import Job as Job
from .jobs import Outcome as Outcome
from .kinds import FIT as FIT
from .people import PERSON as PERSON
from .running import run_cohort as run_cohort
from .tracks import TRACK as TRACK
