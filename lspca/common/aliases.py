"""Type aliases shared by the whole library."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

FloatArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
BoolArray = NDArray[np.bool_]
IntArray = NDArray[np.intp]

# Called with the share of the work done (0 to 1) and what is happening. Raising cancels the work.
Progress = Callable[[float, str], None]
