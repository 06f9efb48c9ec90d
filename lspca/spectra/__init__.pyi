# What other packages may use. `__init__.py` imports each name when it is first used.

from .estimating import METHODS as METHODS
from .estimating import SCREE_RANKS as SCREE_RANKS
from .estimating import as_spectrum as as_spectrum
from .estimating import check_finite as check_finite
from .estimating import check_samples as check_samples
from .estimating import frequency_range as frequency_range
from .estimating import spectrum as spectrum
from .segments import DEFAULT_TAPERS as DEFAULT_TAPERS
from .segments import EEG_BANDWIDTH as EEG_BANDWIDTH
from .segments import bins_of as bins_of
from .segments import coefficients_of as coefficients_of
from .segments import runs_of as runs_of
from .segments import segment_coefficients as segment_coefficients
