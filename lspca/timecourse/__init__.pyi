# What other packages may use. `__init__.py` imports each name when it is first used.

from .classical import classical_power as classical_power
from .episodes import EPISODE_VARIABLES as EPISODE_VARIABLES
from .episodes import episodes_of as episodes_of
from .episodes import stores_episodes as stores_episodes
from .episodes import with_episodes as with_episodes
from .one_window import fit_at_time as fit_at_time
from .pieces import checked_options as checked_options
from .tracking import track_recording as track_recording
from .view import TrackView as TrackView
