"""The trace viewer's state: the position, montage and gain, and the page cut for them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from lspca.clinical import ReviewRow, ReviewView
from lspca.common import FitView, View
from lspca.model import SourcesView
from lspca.plots import Band, Layer, Range, overview_layers
from lspca.traces import (
    MOST_GAIN,
    PAGE_LENGTHS,
    Display,
    Page,
    PageCutter,
    Pager,
    Row,
    Stretch,
    round_sensitivity,
    steps_to_fit,
    strongest_time,
)

from ...state.fits import Result
from ...state.workers import Job
from ...state.workspace import Workspace

_MOST_MARKED = 4


@dataclass(frozen=True, eq=False)
class ShownPage:
    """A page, its principal series, the strip of the whole file, and what they were made from."""

    pager: Pager
    display: Display
    band: Band | None
    page: Page
    components: Page
    overview: dict[str, Layer]


def leading_channels(fit: xr.Dataset, band: Band) -> list[str]:
    """The few channels that lead a band, as its row lists them, or else a dragged range."""
    if band.row and band.row.channels:
        return band.row.channels[:_MOST_MARKED]
    return FitView(fit).channels[np.argsort(-band.power_in(fit))[:_MOST_MARKED]].tolist()


def label_of(row: ReviewRow) -> str:
    """What the marks of a finding are called. All rows of a finding and side share it."""
    return row.finding.capitalize() + f" on the {row.side}" * (row.side in ("left", "right"))


def with_finding(page: Page, result: Result, label: str) -> Page:
    """The page with the spans and the waves of the finding that is marked, if one is."""
    start, stop = page.window
    own = {
        number: Stretch(row.start, row.stop, label)
        for number, row in enumerate(result.findings)
        if label_of(row) == label and row.start < stop and start < row.stop
    }
    if result.review is None or not own:
        return page
    times = np.concatenate(list(map(ReviewView(result.review).waves, own)))
    waves = times[(start <= times) & (times <= stop)].tolist()
    return replace(page, waves=waves, annotations=sorted([*page.annotations, *own.values()]))


def strongest_moment(pager: Pager, band: Band, channels: list[str]) -> float:
    return strongest_time(pager.prepared, band.limits, channels, pager.recorded.usual_page)


class SignalsState:
    """The trace viewer's actions. `shown` is updated while the Signals tab is open."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self.edits = workspace, PreparationEdits(workspace)
        self.pages: Job[ShownPage] = workspace.job("slider")
        self._search: Job[float] = workspace.job("asked")
        self.pager: Pager | None = None
        self.chosen: Range | None = None  # the span that was dragged over

    @property
    def shown(self) -> ShownPage | None:
        return self.pages.value

    @property
    def display(self) -> Display:
        """The requested display settings, which may be ahead of `shown`."""
        display, band = self._workspace.view.display, self._band
        found = map(label_of, self._workspace.main.result.findings)
        if display.marked_for not in ("", band and band.label, *found):  # another band's marks
            display = replace(display, marked=(), marked_for="")
        return self.pager.resolved(display, band is not None) if self.pager else display

    @property
    def _band(self) -> Band | None:
        band: Band | None = self._workspace.main.result.band_at(self._workspace.view.focus)
        return band

    def change(self, **changes: Any) -> None:
        """Set fields of the `Display`."""
        self._workspace.update_view(display=replace(self._workspace.view.display, **changes))

    def turn(self, pages: float) -> None:
        """Move by pages, or by a share of one. A gap in the recording is passed over."""
        if not (pager := self.pager):
            return
        display, digest = self.display, pager.recorded
        length, grid = pager.length(display), pager.grid(display)
        start = (display.start or 0) + np.sign(pages) * max(abs(pages) * length, grid)
        held = digest.between(start, start + length)
        if held.start == len(digest.times):
            return
        if held.start == held.stop > 0:
            back = digest.times[held.start - 1] + grid - length
            start = digest.times[held.start] if pages > 0 else back
        self.change(start=float(start))

    def go_to(self, time: float) -> None:
        """Put a time, or the nearest that was recorded, in the middle of the page."""
        if self.pager:
            self.change(start=self.pager.start_around(time, self.display))

    def stretch(self, steps: int) -> None:
        """Put more time on a page, or less."""
        index = PAGE_LENGTHS.index(self.display.pages) + steps
        self.change(pages=PAGE_LENGTHS[int(np.clip(index, 0, len(PAGE_LENGTHS) - 1))])

    def amplify(self, steps: int) -> None:
        """Draw the traces larger, or smaller."""
        self.change(gain=int(np.clip(self.display.gain + steps, -MOST_GAIN, MOST_GAIN)))

    def fit_page(self) -> None:
        """Lower the gain until every trace of the page in view stays on it."""
        if self.shown:
            fitting = self.shown.display.gain - steps_to_fit(self.shown.page)
            self.amplify(fitting - self.display.gain)

    def scroll(self, sets: int) -> None:
        """Show other channels, where there are more than fit."""
        self.change(channel_set=self.display.channel_set + sets)

    def use_montage(self, montage: str) -> None:
        """Change the montage, and stay with the marked channels."""
        place = self._place_of(self.display.marked, [montage])
        self.change(**{"montage": montage, "channel_set": 0, **place})

    def point_at(self, time: float, channels: Sequence[str] = ()) -> None:
        """Put the cursor at a file time and mark channels. The page turns only if it must."""
        if pager := self.pager:
            start = self.display.start or 0
            if not 0.05 <= (time - start) / pager.length(self.display) <= 0.95:
                start = pager.start_around(time, self.display)
            self._mark(start, channels, "", time)

    def show_band(self, focus: Range | None) -> None:
        """Choose a band, and show the traces where it is strongest, with its channels marked."""
        self._workspace.focus_on(focus)
        if (pager := self.pager) and (band := self._band):
            channels = leading_channels(self._workspace.main.result.fit, band)
            request = pager, band, channels
            self._search.ask(request, lambda _progress: strongest_moment(*request), "Searching")
            self._workspace.update(tab="Signals")

    def show_finding(self, row: ReviewRow) -> None:
        """Show the traces where a finding is clearest, with its channels and waves marked."""
        if not (pager := self.pager):
            return
        channels, montages = row.channels[:_MOST_MARKED], list(pager.montages)
        # The double banana comes first. It shows a focus without the bias of a reference.
        place = self._place_of(channels, montages) or {"montage": montages[0]}
        display = replace(self._workspace.view.display, pages=1.0, rebuilt=None, cursor=None)
        start = pager.start_around(row.clearest, display)
        display = replace(
            display, start=start, marked=tuple(channels), marked_for=label_of(row), **place
        )
        view = replace(self._workspace.view, focus=None, channel="", display=display)
        self._workspace.update(tab="Signals", view=view)

    def unmark(self) -> None:
        self.change(marked=(), marked_for="", cursor=None)

    def choose(self, span: Range | None) -> None:
        """Select a span for one of the `edits`. It is rounded, and clipped to the recording."""
        if span and self.pager:
            digest = self.pager.recorded
            digits = max(0, 2 - int(np.floor(np.log10(self.pager.grid(self.display)))))
            start, stop = (
                np.clip(span, *digest.whole).round(digits if digest.view.sfreq else 0).tolist()
            )
            held = digest.between(start, stop)
            span = (start, stop) if held.stop > held.start else None
        self.chosen = span
        self._workspace.redraw()

    def choose_at(self, time: float) -> None:
        """Select the span that the user rejected at this time, if there is one."""
        self.chosen = next(iter(self.edits.overlapping((time, time))), None)
        self._workspace.redraw()

    def apply(self, edit: Callable[[Range], None]) -> None:
        """Hand the chosen span to one of the `edits`."""
        if span := self.chosen:
            self.chosen = None
            edit(span)

    def _mark(self, start: float, channels: Sequence[str], why: str, cursor: float | None) -> None:
        assert self.pager
        place = self._place_of(channels, [self.display.montage or "", *self.pager.montages])
        self.change(start=start, marked=tuple(channels), marked_for=why, cursor=cursor, **place)

    def _place_of(self, channels: Sequence[str], montages: Sequence[str]) -> dict[str, Any]:
        """The first of these montages, and its set, that shows the first channel."""
        known = self.pager.montages if self.pager and channels else {}
        places = (
            {"montage": montage, "channel_set": number}
            for montage in montages
            for number, rows in enumerate(known.get(montage, ()))
            if any(row.shows(channels[0]) for row in rows)
        )
        return next(places, {})

    def follow(self) -> None:
        result, before = self._workspace.main.result, self.pager
        data = result and result.data
        if (data and data.prepared) is not (before and before.prepared):
            self.pager = data and Pager(data.raw, data.prepared, before)
            self._search.reset()
            if not (data and before and before.raw is data.raw):
                self.pages.reset()
                self.chosen = None
        if not (pager := self.pager) or self._workspace.is_switching:
            return
        if (time := self._search.value) is not None:  # "Show me" has found its page
            _, found, channels = self._search.answered
            self._search.reset()
            self._mark(pager.start_around(time, self.display), channels, found.label, None)
        if self._workspace.choices.tab != "Signals" or self._search.activity:
            return
        display, band, last = self.display, self._band, self.shown

        def work(_progress: object) -> ShownPage:
            cut, whole = PageCutter(pager, display), pager.recorded
            page = cut.page(result.fit, band.limits if band else None)
            page = with_finding(page, result, display.marked_for)
            overview = (
                last.overview
                if last and last.pager is pager
                else overview_layers(*whole.amplitude, pager.left_out.all, whole.annotations.all)
            )
            return ShownPage(pager, display, band, page, cut.components(page, result.fit), overview)

        self.pages.ask((result, display, band), work)


class PreparationEdits:
    """Changes the main recording's options of `prepare`."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace

    @property
    def rejected_spans(self) -> list[Range]:
        return [(start, stop) for start, stop in self._options.get("reject_spans") or ()]

    @property
    def is_cropped(self) -> bool:
        return any(self._options.get(name) is not None for name in ("tmin", "tmax"))

    def overlapping(self, span: Range) -> list[Range]:
        """The spans rejected by hand that reach into this one."""
        return [each for each in self.rejected_spans if each[0] <= span[1] and span[0] <= each[1]]

    def reject(self, span: Range) -> None:
        joined = [span, *self.overlapping(span)]
        whole = min(start for start, _ in joined), max(stop for _, stop in joined)
        self._set_spans([whole, *(each for each in self.rejected_spans if each not in joined)])

    def bring_back(self, span: Range) -> None:
        parts = (
            part
            for start, stop in self.rejected_spans
            for part in ((start, min(stop, span[0])), (max(start, span[1]), stop))
        )
        self._set_spans([(start, stop) for start, stop in parts if start < stop])

    def bring_back_spans(self) -> None:
        self._set_spans([])

    def analyse_only(self, span: Range) -> None:
        self._change(tmin=span[0], tmax=span[1])

    def analyse_all(self) -> None:
        self._change(tmin=..., tmax=...)

    def toggle_channel(self, name: str) -> None:
        """Reject a channel or bring it back. The other bad channels become a fixed list."""
        view, bad = View(self._workspace.main.result.fit), self._options.get("bad_channels", "auto")
        found = view.prepared.get("bad_channels", [])
        # Prefer the result's list, which has clean names, unless an earlier click is still pending.
        bad = list(found if self._workspace.main.is_current or bad == "auto" else bad or ())
        chosen = self._options.get("channels")
        if chosen and name not in {*bad, *view.channels.tolist(), *chosen}:
            self._change(channels=[*chosen, name])
        else:
            self._change(bad_channels=[*(n for n in bad if n != name), *[name][name in bad :]])

    @property
    def _options(self) -> Mapping[str, Any]:
        return self._workspace.choices.main.recipe.prepare

    def _set_spans(self, spans: list[Range]) -> None:
        self._change(reject_spans=[list(span) for span in sorted(spans)] or ...)

    def _change(self, **changes: Any) -> None:
        if not self._workspace.is_switching:  # or the click was on another recording's traces
            self._workspace.set_arguments("main", "prepare", **changes)


class Excerpt:
    """A few traces for another tab. Each method requests a page, and returns the newest ready."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._viewer = workspace, workspace.state(SignalsState)
        self.pages: Job[Page] = workspace.job("slider")
        self._found: tuple[Pager, Range, float] | None = None

    def of_band(self, band: Band, channels: list[str]) -> Page | None:
        fit = self._workspace.main.result.fit

        def cut(pager: Pager) -> Page:
            start = pager.start_around(self._strongest(pager, fit, band), Display())
            return _page(pager, Display(start), fit, band.limits, channels)

        return self._ask((self._workspace.main.result, band, channels), cut)

    def around(self, time: float, channels: list[str]) -> Page | None:
        fit = self._workspace.main.result.fit

        def cut(pager: Pager) -> Page:
            display = Display(pager.start_around(time, Display()), rebuilt=False)
            return _page(pager, display, fit, None, channels)

        return self._ask((time, channels), cut)

    def of_sources(self, found: SourcesView, numbers: list[int], time: float | None) -> Page | None:
        """Around `time`, or else where the first of them is strongest."""
        fit = self._workspace.main.result.fit

        def cut(pager: Pager) -> Page:
            channel = found.channels_of(numbers[0])[:1]
            band = Band("", (found.fmin, found.fmax))
            at = strongest_moment(pager, band, channel) if time is None else time
            display = Display(pager.start_around(at, Display()), montage="analysed", rebuilt=False)
            return PageCutter(pager, pager.resolved(display)).sources(fit, found, numbers)

        page = self._ask((found, numbers, time), cut)
        # The page that is ready may still hold another band's sources, under the same numbers.
        return page if page and self.pages.answered[1][0] is found else None

    def _ask(self, request: object, cut: Callable[[Pager], Page]) -> Page | None:
        if not (pager := self._viewer.pager):
            return None
        self.pages.ask((pager, request), lambda _progress: cut(pager))
        return self.pages.value if self.pages.answered and self.pages.answered[0] is pager else None

    def _strongest(self, pager: Pager, fit: xr.Dataset, band: Band) -> float:
        """A slider moves a band's edges a little, which is not worth another pass over the file."""
        if self._found and self._found[0] is pager:
            _, (low, high), time = self._found
            if abs(low - band.limits[0]) + abs(high - band.limits[1]) <= (high - low) / 2:
                return time
        time = strongest_moment(pager, band, leading_channels(fit, band))
        self._found = pager, band.limits, time
        return time


def _page(
    pager: Pager, display: Display, fit: xr.Dataset, limits: Range | None, channels: list[str]
) -> Page:
    cut = PageCutter(pager, pager.resolved(replace(display, montage="analysed")))
    page = cut.page(fit, limits, [Row((name,), 0, 0) for name in channels])
    # An excerpt has no gain control, so it is scaled to fit its largest waves.
    return replace(page, sensitivity=round_sensitivity(page.sensitivity, steps_to_fit(page)))
