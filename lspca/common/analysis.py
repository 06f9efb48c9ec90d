"""A fit together with the results that are shown beside it."""

from dataclasses import dataclass

import xarray as xr


@dataclass(frozen=True)
class Analysis:
    """A fit with the results shown beside it, for `save`, `report` and `export`.

    Parameters
    ----------
    fit
        A result of `fit`. The user's notes are its `attrs["notes"]`.
    classical
        The result of `classical` on the same frequencies and channels.
    tuning
        The result of `tune`.
    stability
        The result of `stability` for that fit.
    review
        The result of `review` for the same recording. A report opens with its findings.

    Examples
    --------
    >>> import lspca
    >>> x = lspca.simulate(p=8, n=256)
    >>> both = lspca.Analysis(lspca.fit(x, s=5, eta=50, theta=0.6), lspca.classical(x, eta=50))
    >>> both.fit.attrs["s"], both.classical.attrs["s"]
    (5, 8)
    """

    fit: xr.Dataset
    classical: xr.Dataset | None = None
    tuning: xr.Dataset | None = None
    stability: xr.Dataset | None = None
    review: xr.Dataset | None = None
