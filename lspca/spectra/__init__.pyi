# What other packages may use. `__init__.py` imports each name when it is first used.

from .coefficients import bins_of as bins_of
from .coefficients import coefficients_of as coefficients_of
from .coefficients import runs_of as runs_of
from .coefficients import segment_coefficients as segment_coefficients
from .estimating import METHODS as METHODS
from .estimating import SCREE_RANKS as SCREE_RANKS
from .estimating import as_spectrum as as_spectrum
from .estimating import check_finite as check_finite
from .estimating import check_samples as check_samples
from .estimating import frequency_range as frequency_range
from .estimating import spectrum as spectrum
from .estimating import ticking as ticking
from .planning import DEFAULT_TAPERS as DEFAULT_TAPERS
from .planning import EEG_BANDWIDTH as EEG_BANDWIDTH
