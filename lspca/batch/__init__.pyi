# What other packages may use. `__init__.py` imports each name when it is first used.

from .inputs import RecordingFiles as RecordingFiles
from .inputs import find_recordings as find_recordings
from .jobs import Done as Done
from .jobs import Failed as Failed
from .jobs import Job as Job
from .jobs import Outcome as Outcome
from .running import run_batch as run_batch
from .tasks import TASKS as TASKS
from .tasks import load_member as load_member
