"""What Explore computes beside the fit: the curves that suggest values, and a band's sources."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import xarray as xr

from lspca.common import InputError, Progress, TuningView
from lspca.model import SourcesView, information_criteria, sources, suggested_d, tune
from lspca.plots import Band, Map, Range, best_s_is_largest, component_maps, range_to_separate
from lspca.summaries import trusted_names, trusted_sources

from ...state.fits import Result
from ...state.recipes import Data
from ...state.workers import SETTLE, Job
from ...state.workspace import Workspace

_REMEMBERED = 8  # bands of one recording
_COMPONENTS = 2, 4  # the fewest and the most beside the sources


class TuningState:
    """`criteria` over η belong to the fit that is drawn, and `curves` over ŝ and θ to its d."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self.criteria: Job[xr.Dataset] = workspace.job("aside")
        self.curves: Job[xr.Dataset] = workspace.job("background")
        self._subject: object = None

    @property
    def suggested(self) -> dict[str, Any]:
        """The four values; empty until all are known."""
        if self.curves.current is None or self.criteria.value is None:
            return {}
        result, tuned = self._workspace.main.result, TuningView(self.curves.current)
        d, s = suggested_d(result.fit), result.view.s if best_s_is_largest(tuned.data) else tuned.s
        eta = TuningView(self.criteria.value).eta
        return {"d": d, "s": max(s, d), "eta": eta, "theta": tuned.theta}

    def apply(self) -> None:
        """Take the suggested values, and leave η to be chosen for the new fit."""
        workspace = self._workspace
        if (values := self.suggested) and not workspace.is_switching:
            recipe = workspace.choices.main.recipe.with_arguments("fit", {**values, "eta": ...})
            workspace.update_settings("main", recipe=recipe, moved={})

    def follow(self) -> None:
        result: Result | None = self._workspace.main.result
        if result is None:
            return
        if self._subject != (subject := (result.data or result.recipe, result.method)):
            self._subject = subject
            self.criteria.reset()
            self.curves.reset(value=result.saved.tuning if result.saved else None)
        view = result.view
        self.criteria.ask(
            (view.d, view.s, view.theta),
            lambda _progress: information_criteria(result.fit),
            delay=SETTLE,
        )
        if result.data:
            self.curves.ask(view.d, partial(_tuned, result), "Waiting to tune", 2 * SETTLE)


def _tuned(result: Result, progress: Progress) -> xr.Dataset:
    assert result.data is not None
    d, method = result.view.d, result.method
    tuned = partial(tune, result.data.spectrum, d=d, **method, progress=progress)
    return result.data.cached(("tuning", d, *sorted(method.items())), tuned)


@dataclass(frozen=True, eq=False)
class Separated:
    """A band's sources, the numbers and names of the trusted, and its classical components."""

    data: Data
    view: SourcesView
    trusted: list[int]
    names: str
    components: list[Map]


class SourcesState:
    """The sources of the chosen band, or else of the leading one."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._job: Job[Separated] = workspace.job("background")
        self._data: Data | None = None
        self._separate: Callable[[Range, bool], Separated] | None = None
        self._band: Band | None = None
        self._choice: object = None
        self._range: Range | None = None

    @property
    def found(self) -> Separated | None:
        return self._job.current if self._job.request == self._range else None

    @property
    def absence(self) -> str:
        """Why there are none; empty if there are, or will be."""
        if self._data is None:
            return "A saved analysis holds no samples. Open its recording to see the sources."
        if self._range:
            return self._job.error if self._job.request == self._range else ""
        if self._workspace.main.result.view.n_channels == 1:
            return "Sources cannot be told apart with one channel."
        if self._band and not self._band.is_artefact:
            return (
                "This band is probably a harmonic, and no rhythm of its own, so it is not split "
                "into sources. Drag across the spectrum to split a range anyway."
            )
        if self._band:
            return "This band is probably an artefact, so it is not split into sources."
        return "There is no band to split. Drag across the spectrum to choose a range."

    @property
    def summary(self) -> str:
        """A line for the top of the page. One channel gets none."""
        if self._workspace.main.result.view.n_channels == 1:
            return ""
        if found := self.found:
            if not found.names:
                return "none could be told apart reliably."
            return f"{found.names}.{'' if found.view.trusted[0] else ' The strongest is unclear.'}"
        return "not looked for." if self.absence else "looking…"

    def for_report(self) -> Callable[[], xr.Dataset | None]:
        """A function that returns the sources, whether or not they have been shown yet."""
        separate, limits = self._separate, self._range
        is_listed = bool(self._band and self._band.row)

        def found() -> xr.Dataset | None:
            with suppress(InputError):
                return separate(limits, is_listed).view.data if separate and limits else None
            return None

        return found

    def follow(self) -> None:
        workspace, result = self._workspace, self._workspace.main.result
        if workspace.is_switching:
            return
        if result.data is not self._data:
            self._data, self._range = result.data, None
            self._separate = result.data and lru_cache(_REMEMBERED)(
                partial(_separated, result.data)
            )
            self._job.reset()
        focus = workspace.view.focus
        band = self._band = result.band_at(focus) or next(iter(result.bands), None)
        held, limits = self._range, range_to_separate(result.fit, band)
        # A slider moves a band's edges, but the rhythms in it stay the same.
        choice = focus, result.view.rule
        if not (band and limits and held and held[0] <= band.peak <= held[1]):
            held = None
        self._range = limits = held if held and choice == self._choice else limits
        self._choice, separate = choice, self._separate
        if band and limits and separate and workspace.choices.tab in ("Explore", "Export"):
            is_listed = band.row is not None
            self._job.ask(limits, lambda _progress: separate(limits, is_listed), delay=SETTLE)


def _separated(data: Data, limits: Range, is_listed: bool) -> Separated:
    """Visitors share the sources of listed bands only, as dragged ranges are without number."""
    separate = partial(sources, data.prepared, *limits)
    view = SourcesView(data.cached(("sources", limits), separate) if is_listed else separate())
    if not (trusted := trusted_sources(view)):
        return Separated(data, view, [], "", [])
    d = min(max(len(trusted), _COMPONENTS[0]), _COMPONENTS[1], view.n_channels)
    (maps,) = component_maps([data.classical(d)], Band("", limits))
    return Separated(data, view, trusted, trusted_names(view), maps)
