"""`report`, `export` and `fit_at`, which do what the result's entry in `KINDS` says."""

import os
from collections.abc import Callable

import pandas as pd
import xarray as xr

from lspca.common import Analysis, InputError
from lspca.group import Name
from lspca.results.fits import fit_report
from lspca.results.registry import KINDS, ResultKind, checked_parts, from_parts, kind_of
from lspca.results.review_events import write_edf_annotations
from lspca.results.suffixes import check_suffix


def report(
    fit: xr.Dataset | Analysis | pd.DataFrame,
    path: str | os.PathLike[str],
    *,
    sources: xr.Dataset | None = None,
) -> None:
    """Write a printable HTML report of a fit. The file is whole or untouched.

    Parameters
    ----------
    fit
        A fit, whose `attrs["notes"]` are printed as the user's notes. An `Analysis` adds its other
        parts to the figures. A group's fit, a tracked result or a review gives a report of
        its own.
    path
        The file to write, usually ending in .html. The suffix of another format is refused.
    sources
        For a fit: the result of `sources` for the same recording. The trusted ones are named and
        drawn.

    Examples
    --------
    >>> import lspca, pathlib, tempfile
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256, c=1), s=5, eta=50, theta=0.6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lspca.report(fit, f"{folder}/report.html")
    ...     "Findings" in pathlib.Path(folder, "report.html").read_text(encoding="utf-8")
    True
    """
    name, parts = checked_parts(fit)
    kind = KINDS[name]
    if kind.report is None:
        raise InputError(f"A {kind.noun} has no report. {_pass_one(lambda each: each.report)}")
    check_suffix(path, "report")
    if sources is None:
        kind.report(from_parts(name, parts), path)
    elif name == "fit":
        fit_report(Analysis(**parts), path, sources)
    else:
        raise InputError(f"The report of a {kind.noun} takes no `sources`. Report them alone.")


def export(
    fit: xr.Dataset | Analysis | pd.DataFrame,
    path: str | os.PathLike[str],
    what: str,
    *,
    recording: str | os.PathLike[str] | None = None,
) -> None:
    """Write one part of a fit, or of an `Analysis`, to `path`. The file is whole or untouched.

    Parameters
    ----------
    fit
        As for `save`.
    path
        The file. Its suffix chooses the format, and that of a format which is not offered is
        refused. A table is CSV or, in a .tsv, tab-separated. "figures" are a .png, an .svg or a
        .pdf; a folder that exists or ends in "/" gets each by itself, at a journal's column widths.
    what
        "bands" or "loadings" (tables), "figures", "script" (Python that repeats the fit) or
        "settings" (JSON, for `lspca fit --settings`, without this recording's η, times and bad
        electrodes). Of a group: "bands", "people", "figures", "script" or "settings", and of a
        study also "effects" (a table) or "bids" (a folder).
        Of a tracked result: "episodes" (a table), "annotations" (a .txt file for
        `mne.read_annotations`) or "settings". Of a review, or an `Analysis` that has one: "review"
        (a table), "edf" (EDF+ annotations) or "events" (BIDS). Of a band's sources: "sources" or
        "envelopes" (tables), or "figures".
    recording
        For "edf": the EDF or BDF file that was reviewed. Its start date and time are copied, which
        EDFbrowser needs to place the annotations. MNE does not need them.

    Examples
    --------
    >>> import lspca, pathlib, tempfile
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256), s=5, eta=50, theta=0.6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lspca.export(fit, pathlib.Path(folder, "bands.csv"), "bands")
    ...     pathlib.Path(folder, "bands.csv").read_text(encoding="utf-8-sig").split(",")[:5]
    ['fmin', 'fmax', 'peak', 'name', 'channels']
    """
    name, parts = checked_parts(fit)
    if "review" in parts and what in list(KINDS["review"].exports):
        name = "review"
    kind = KINDS[name]
    if not kind.exports:
        raise InputError(f"Expected a fit, but this is a {kind.noun}. Pass one of its fits.")
    if what not in list(kind.exports):
        instead = ", or take one fit with lspca.fit_at" if kind.fit_at else ""
        raise InputError(
            f"A {kind.noun} has no export called {what!r}. "
            f"Choose from {', '.join(kind.exports)}{instead}."
        )
    check_suffix(path, what)
    if what == "edf":
        write_edf_annotations(parts[name], path, recording)
    else:
        kind.exports[what](from_parts(name, parts), path)


def fit_at(
    result: xr.Dataset, *, time: float | None = None, person: Name | None = None
) -> xr.Dataset:
    """Take the fit of one moment out of a track, or that of one person out of a group.

    Parameters
    ----------
    result
        A result of `track`, `fit_group` or `load`.
    time
        For a track: seconds from the start of the file.
    person
        For a group: a name, or if it was given as a list, a number from 0.

    Returns
    -------
    xarray.Dataset
        An ordinary fit. A person's is on the group's grid, with the channels that this person has,
        and their own loadings, powers and peaks. Under the paper's rule the selected frequencies
        are the group's.

    Examples
    --------
    >>> import lspca
    >>> people = [lspca.simulate(p=8, n=256, seed=seed) for seed in range(3)]
    >>> group = lspca.fit_group(people, s=5, eta=50, theta=0.6, background="flat")
    >>> lspca.fit_at(group, person=2)["loadings"].shape
    (128, 8, 1)
    """
    if (pick := KINDS[kind_of(result)].fit_at) is None:
        raise InputError(
            f"This {type(result).__name__} holds no fits to choose from. "
            f"{_pass_one(lambda each: each.fit_at)}"
        )
    return pick(result, time, person)


def _pass_one(suits: Callable[[ResultKind], object]) -> str:
    makers = (kind.made_by for kind in KINDS.values() if suits(kind))
    return f"Pass the result of {' or '.join(makers)}."
