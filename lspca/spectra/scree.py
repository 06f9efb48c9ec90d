"""The leading eigenvalues of a spectrum, computed at the frequencies that are asked for."""

from contextlib import suppress
from typing import Any
from weakref import ref

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from lspca.common import ComplexArray, FloatArray
from lspca.kernels import leading_eigenvalues


class _Eigenvalues(BackendArray):
    """Holds the factor until every frequency is known."""

    def __init__(self, factor: ComplexArray, ranks: int) -> None:
        self.shape, self.dtype = (len(factor), ranks), np.dtype(float)
        self._factor: ComplexArray | None = factor
        self._values, self._is_known = np.empty(self.shape), np.zeros(len(factor), dtype=bool)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> Any:
        return indexing.explicit_indexing_adapter(
            key, self.shape, indexing.IndexingSupport.BASIC, self._at
        )

    def __getstate__(self) -> dict[str, Any]:
        self.compute()  # a pickle or a deep copy must not take the factor along
        return vars(self)

    def _at(self, key: tuple[Any, ...]) -> FloatArray:
        self.compute(key[0])
        return np.array(self._values[key])

    def compute(self, frequencies: int | slice = slice(None)) -> None:
        """Threads may do this at once, since they write the same values."""
        factor, wanted = self._factor, np.arange(self.shape[0])[frequencies].reshape(-1)
        if factor is not None and (missing := wanted[~self._is_known[wanted]]).size:
            part = slice(missing.min(), missing.max() + 1)
            self._values[part] = leading_eigenvalues(factor[part], self.shape[1])
            self._is_known[part] = True
        if self._is_known.all():
            self._factor = None


_waiting: list[ref[_Eigenvalues]] = []


def lazy_scree(factor: ComplexArray, ranks: int) -> xr.Variable:
    """Wrapped as xarray wraps a variable of a file, so that it acts as an array in memory."""
    values = _Eigenvalues(factor, ranks)
    _waiting.append(ref(values))
    lazy: Any = indexing.LazilyIndexedArray(values)
    writable = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
    return xr.Variable(("frequency", "rank"), writable)


def finish_screes() -> None:
    """Compute those still in use. Otherwise every fit in a list would keep its spectrum alive."""
    with suppress(IndexError):  # popping until then is safe among threads
        while True:
            if (values := _waiting.pop()()) is not None:
                values.compute()
