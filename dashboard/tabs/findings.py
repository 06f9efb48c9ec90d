"""Where a click on one of the review's findings leads, from any tab."""

from dataclasses import replace

from lspca.clinical import ReviewRow, ReviewView
from lspca.plots import Range

from ..state.fits import Result
from ..state.workspace import Workspace
from .signals.state import SignalsState

_MOST_OF = 0.8  # of the recording; a finding that lasts longer is fitted with the whole
_LEAST_SECONDS = 10.0  # less gives too coarse a spectrum
_SLOWEST = 0.5  # Hz; the review's own high-pass


def open_finding(workspace: Workspace, action: str, number: str = "") -> None:
    """Show a row's "traces" or its "components"."""
    rows = workspace.main.result.findings
    if workspace.is_switching or not (number.isdecimal() and int(number) < len(rows)):
        return  # the click was on another recording's finding
    if action == "traces":
        workspace.state(SignalsState).show_finding(rows[int(number)])
    elif action == "components":
        _show_components(workspace, rows[int(number)])


def _show_components(workspace: Workspace, row: ReviewRow) -> None:
    """Choose the finding's band in Explore. Any change to the analysis is one step of Undo."""
    result, recipe = workspace.main.result, workspace.choices.main.recipe
    during, focus = _time_of(row, result), (row.fmin, row.fmax)
    peaks = [b.peak for b in result.rows if b.is_peak and row.fmin <= b.peak <= row.fmax]
    own = [peak for peak in peaks if abs(peak - row.peak) <= result.view.bandwidth]
    if own and (during == recipe.during or not result.data):
        focus = own[0], own[0]
    elif result.data:
        # Slowing and sharp waves make no single peak, and only the paper's rule fits all power.
        recipe = replace(recipe, during=during).with_arguments("fit", {"background": "flat"})
        if (row.fmin + row.fmax) / 2 < result.view.frequencies[0]:
            recipe = recipe.with_arguments("prepare", {"highpass": _SLOWEST, "fmin": ...})
        workspace.set_recipe("main", recipe)
    view = replace(workspace.view, focus=focus, channel="", zoom=None, rows=None)
    workspace.update(tab="Explore", view=view)


def _time_of(row: ReviewRow, result: Result) -> Range | None:
    """The time to fit; None for all of it."""
    assert result.review is not None
    first, end = ReviewView(result.review).extent
    length = max(row.stop - row.start, _LEAST_SECONDS)
    if length >= _MOST_OF * (end - first):
        return None
    start = min(max((row.start + row.stop - length) / 2, first), end - length)
    return round(start, 1), round(start + length, 1)
