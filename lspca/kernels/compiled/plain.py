"""Plain Numba in place of `vectors` and `lanes`, whose docstrings define these operations.

There is one lane, and it is an ordinary number.
"""

from math import sqrt
from typing import Any

import numpy as np

from lspca.common import ComplexArray
from lspca.kernels.compiled.compiling import inlined

LANES = 1


@inlined
def inner(a: ComplexArray, b: ComplexArray) -> complex:
    real = imag = 0.0
    for k in range(len(b)):
        real += a[k].real * b[k].real + a[k].imag * b[k].imag
        imag += a[k].real * b[k].imag - a[k].imag * b[k].real
    return complex(real, imag)


@inlined
def blend(y: ComplexArray, keep: float, by: complex, x: ComplexArray) -> None:
    by = complex(by)  # Numba takes the imaginary part of a literal 1 to be 1
    for k in range(len(x)):
        real = keep * y[k].real + by.real * x[k].real - by.imag * x[k].imag
        imag = keep * y[k].imag + by.real * x[k].imag + by.imag * x[k].real
        y[k] = complex(real, imag)


def scratch(*shape: int) -> Any:
    return np.zeros(shape, dtype=complex)


as_lanes = inlined(lambda memory: memory)
with_lane = inlined(lambda z, place, number: number)
lane = inlined(lambda z, place: z)
zero = inlined(lambda: 0j)
real = inlined(lambda z: z.real)
conj = inlined(lambda z: z.conjugate())
root = inlined(lambda x: sqrt(x))
larger = inlined(lambda x, y: max(x, y))
