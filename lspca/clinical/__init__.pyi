# What other packages may use. `__init__.py` imports each name when it is first used.

from .reviewing import review_file as review_file
from .reviewing import review_recording as review_recording
from .sentences import METHOD as METHOD
from .sentences import TIERS as TIERS
from .view import HEMISPHERES as HEMISPHERES
from .view import REVIEW_VARIABLES as REVIEW_VARIABLES
from .view import Headline as Headline
from .view import ReviewRow as ReviewRow
from .view import ReviewView as ReviewView
from .view import review_variables as review_variables
