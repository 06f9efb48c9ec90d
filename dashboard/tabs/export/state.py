"""What is on screen, as it is saved and exported."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr

from lspca.common import Analysis
from lspca.model import reselect
from lspca.results import report, report_with_time

from ...state.workspace import Workspace
from ..explore.state import TuningState
from ..stability.state import StabilityState

Part = Callable[[], xr.Dataset | None]  # it is computed off the event loop


def analysis_of(workspace: Workspace) -> Analysis:
    result, done = workspace.main.result, workspace.state(StabilityState).resampled
    fit = result.fit.assign_attrs(notes=workspace.note)
    fit.attrs.pop("focus", None)
    if result.band_at(workspace.view.focus):
        fit.attrs["focus"] = list(workspace.view.focus or ())
    reference = None if result.classical is None else reselect(result.classical, result.view.eta)
    stability = done.found if done and done.values == result.values else None
    tuning = workspace.state(TuningState).curves.current
    return Analysis(fit, reference, tuning, stability, result.review)


def write_report(track: Part, analysis: Analysis, path: Path, sources: Part = lambda: None) -> None:
    """Write the report, with sections on the episodes and the sources if there are any."""
    if (tracked := track()) is None:
        report(analysis, path, sources=sources())
    else:
        report_with_time(analysis, tracked, path, sources())
