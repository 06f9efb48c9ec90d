"""Parts of a result in the formats that other programs read."""

import os
from typing import Literal, get_args

import xarray as xr

from lspca.common import Analysis, InputError
from lspca.results.atomic import atomic_write, write_text
from lspca.results.episodes import episode_table, write_annotations
from lspca.results.schema import as_analysis
from lspca.results.script import script
from lspca.results.settings import write_settings
from lspca.results.spreadsheets import write_csv
from lspca.results.tables import band_table, loading_table
from lspca.timecourse import is_track

Export = Literal["bands", "loadings", "figures", "script", "settings"]
TrackExport = Literal["episodes", "annotations", "settings"]


def export(
    fit: xr.Dataset | Analysis, path: str | os.PathLike[str], what: Export | TrackExport
) -> None:
    """Write one part of a fit, or of an `Analysis`, to `path`. The file is whole or untouched.

    Parameters
    ----------
    fit, path
        As for `save`.
    what
        "bands" or "loadings" (CSV), "figures" (one PNG), "script" (Python that repeats the fit) or
        "settings" (JSON, for `lspca fit --settings`). Of a tracked result: "episodes" (CSV),
        "annotations" (a .txt file for `mne.read_annotations`) or "settings".

    Examples
    --------
    >>> import lspca, pathlib, tempfile
    >>> fit = lspca.fit(lspca.simulate(p=8, n=256), s=5, eta=50, theta=0.6)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lspca.export(fit, pathlib.Path(folder, "bands.csv"), "bands")
    ...     pathlib.Path(folder, "bands.csv").read_text(encoding="utf-8-sig").split(",")[:5]
    ['fmin', 'fmax', 'peak', 'name', 'channels']
    """
    if is_track(fit):
        _export_track(fit, path, what)
        return
    analysis = as_analysis(fit)
    match what:
        case "bands":
            write_csv(band_table(analysis.fit), path)
        case "loadings":
            write_csv(loading_table(analysis.fit), path)
        case "figures":
            _write_figures(analysis, path)
        case "script":
            write_text(path, script(analysis.fit))
        case "settings":
            write_settings(analysis.fit, path)
        case _:
            raise InputError(
                f"There is no export called {what!r}. Choose from {', '.join(get_args(Export))}."
            )


def _export_track(tracked: xr.Dataset, path: str | os.PathLike[str], what: str) -> None:
    match what:
        case "episodes":
            write_csv(episode_table(tracked), path)
        case "annotations":
            write_annotations(tracked, path)
        case "settings":
            write_settings(tracked, path)
        case _:
            raise InputError(
                f"A tracked result has no export called {what!r}. Choose from "
                f"{', '.join(get_args(TrackExport))}, or take one window with lspca.fit_at."
            )


def _write_figures(analysis: Analysis, path: str | os.PathLike[str]) -> None:
    # Imported here so that `import lspca` does not load matplotlib.
    from lspca.plots import poster

    with atomic_write(path) as partial:
        partial.write_bytes(poster(analysis))
