# What other packages may use. `__init__.py` imports each name when it is first used.

from .inputs import RecordingFiles as RecordingFiles
from .inputs import find_recordings as find_recordings
from .jobs import Done as Done
from .jobs import Failed as Failed
from .jobs import Job as Job
from .jobs import Outcome as Outcome
from .publishing import publish as publish
from .publishing import staged as staged
from .receipts import Receipt as Receipt
from .running import run_batch as run_batch
from .studies import SPECTRA as SPECTRA
from .studies import Design as Design
from .studies import finish as finish
from .studies import plan_files as plan_files
from .study_files import find_table as find_table
from .study_files import sources_of as sources_of
from .tasks import TASKS as TASKS
from .tasks import Summary as Summary
from .tasks import load_member as load_member
