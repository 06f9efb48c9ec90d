"""What the trace viewer shows of one preparation of a recording: its montages, pages and faults."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import xarray as xr

from lspca.common import Aside
from lspca.preparing import CHAINS, Filters
from lspca.traces.digest import Digest, Stretches
from lspca.traces.montages import MOST_ROWS, Montage, Row, montages
from lspca.traces.page import Stretch

PAGE_LENGTHS = (0.2, 0.5, 1.0, 2.0, 3.0, 6.0)  # in usual pages
MOST_GAIN = 30  # steps either way, which are five powers of ten
_DISPLAY_HIGHPASS = 1.0  # Hz, for EEG whose analysed part is too short for its own
_ALWAYS_IN_VIEW = 3  # of the channels set aside; any others get sets to themselves
_ASIDE_RANKS = {"ecg": 0, "eog": 1}


@dataclass(frozen=True)
class Look:
    """How a recording is being looked at. None leaves the choice to the recording."""

    start: float | None = None
    pages: float = 1.0  # the page's length, in usual pages
    montage: str | None = None
    channel_set: int = 0
    gain: int = 0  # steps from the recording's own sensitivity; more is larger
    rebuilt: bool | None = None  # clinical traces are drawn plain until a band is chosen
    marked: tuple[str, ...] = ()
    marked_for: str = ""
    cursor: float | None = None


class Pager:
    """One preparation of a recording. `before` lends what it knows, if its recording is this."""

    def __init__(
        self, raw: xr.DataArray, prepared: xr.DataArray, before: "Pager | None" = None
    ) -> None:
        self.raw, self.prepared = raw, prepared
        self.analysed = Digest(prepared)
        same = before if before and before.raw is raw else None
        self.recorded: Digest = same.recorded if same else Digest(raw)
        # By unit, as first found: rejecting something must not change the gain.
        self._sensitivities: dict[str, float] = same._sensitivities if same else {}
        self.outcome = self.analysed.view.prepared

    @cached_property
    def montages(self) -> dict[str, Montage]:
        return montages(self.raw, self.prepared)

    @cached_property
    def rejected(self) -> dict[str, str]:
        """The channels that are not analysed, each with the reason."""
        reasons = {each["name"]: each["reason"] for each in self.outcome.get("dropped", [])}
        if self.analysed.view.settings.get("prepare", {}).get("channels"):
            used = {
                part for name in self.analysed.view.channels for part in (name, *name.split("-"))
            }
            names = self.recorded.view.channels.tolist()
            return {name: "not chosen" for name in names if name not in used} | reasons
        return reasons

    @cached_property
    def editable(self) -> frozenset[str]:
        """The channels that a click rejects or brings back; a dead one has nothing to bring."""
        by_choice = {*self.outcome.get("bad_channels", [])}
        dead = {each["name"] for each in self.outcome.get("dropped", [])} - by_choice
        return frozenset(self.recorded.view.channels.tolist()) - dead

    @cached_property
    def left_out(self) -> Stretches:
        """The rejected spans, and those outside the time that was asked for."""
        rejected = [
            Stretch(each["start"], each["stop"], _rejected_for(each["reason"]))
            for each in self.outcome.get("rejected", [])
        ]
        covered = [
            *self.analysed.runs.tolist(),
            *(s[:2] for s in [*rejected, *self.recorded.gaps.all]),
        ]
        start, stop = self.recorded.whole
        edges = [(start, start), *sorted(map(tuple, covered)), (stop, stop)]
        between = ((a[1], b[0]) for a, b in pairwise(edges) if b[0] - a[1] > self.recorded.step / 2)
        return Stretches([*rejected, *(Stretch(*span, "Not analysed") for span in between)])

    @cached_property
    def filters(self) -> Filters:
        """Those of the analysis, so that the reconstruction can be laid over the traces."""
        highpass, view = self.outcome.get("highpass"), self.recorded.view
        if self.recorded.is_timed_eeg and self.outcome.get("detrend") and view.rate > 10:
            highpass = highpass or _DISPLAY_HIGHPASS
        return Filters(view.rate, highpass, self.outcome.get("notch"), detrend=False)

    @cached_property
    def is_too_short_to_filter(self) -> bool:
        """Whether every piece, as of epochs, loses its straight line in place of the high-pass."""
        return bool(np.diff(self.recorded.runs).max() * self.filters.rate < self.filters.n_taps)

    @property
    def has_mixed_units(self) -> bool:
        """Whether the series, like prices and rates, cannot share a scale as they were recorded."""
        return bool(self.outcome.get("standardize")) and not self.recorded.view.is_eeg

    def settled(self, look: Look, has_band: bool = False) -> Look:
        """A look with every choice made, and possible for this recording."""
        montage = look.montage if look.montage in self.montages else next(iter(self.montages))
        (first, end), grid = self.recorded.whole, self.grid(look)
        start = first if look.start is None else look.start
        start = max(start if start < end else end - self.length(look), first)
        return replace(
            look,
            montage=montage,
            rebuilt=has_band or montage == "analysed" if look.rebuilt is None else look.rebuilt,
            start=float(np.floor(start / grid + 1e-6) * grid),
            channel_set=int(np.clip(look.channel_set, 0, len(self.sets(montage)) - 1)),
        )

    def start_around(self, time: float, look: Look) -> float:
        """The start of the page that has this time, or the nearest recorded, in its middle."""
        digest, length, grid = self.recorded, self.length(look), self.grid(look)
        after = np.searchsorted(digest.times, time)
        nearest = min(digest.times[max(after - 1, 0) : after + 1], key=lambda at: abs(at - time))
        last = np.ceil((digest.whole[1] - length) / grid)
        return float(grid * min(round((nearest - length / 2) / grid), last))

    def length(self, look: Look) -> float:
        """How much time a page holds."""
        first, end = self.recorded.whole
        return min(look.pages * self.recorded.usual_page, end - np.floor(first))

    def grid(self, look: Look) -> float:
        """The time between the upright lines."""
        if self.recorded.is_timed_eeg:
            return 1.0
        tenth = self.length(look) / 10
        unit = 10 ** np.floor(np.log10(tenth))
        return float(max(step * unit for step in (1, 2, 5) if step * unit <= tenth * 1.001))

    def sets(self, montage: str | None) -> list[tuple[list[Row], list[Aside]]]:
        """The rows and the sensors of each set. The ECG is at the foot of every set of rows."""
        sensors = sorted(self.recorded.view.aside, key=lambda each: _ASIDE_RANKS.get(each.kind, 2))
        always, further = sensors[:_ALWAYS_IN_VIEW][::-1], sensors[_ALWAYS_IN_VIEW:]
        return [
            *((rows, always) for rows in self.montages[montage or ""]),
            *(([], further[at : at + MOST_ROWS]) for at in range(0, len(further), MOST_ROWS)),
        ]

    def can_rebuild(self, montage: str | None) -> bool:
        """Whether a montage's rows can be made from the channels that were analysed."""
        reference, is_paired = self.outcome.get("reference"), montage in CHAINS
        if montage == "analysed" or self.outcome.get("standardize") or reference == "laplacian":
            return montage == "analysed"
        if reference == "bipolar":
            return montage == "longitudinal"
        is_plain = reference is None and (self.filters.highpass or not self.outcome.get("detrend"))
        return is_paired or bool(is_plain if montage == "recorded" else reference == "average")

    def sensitivity(self, *, as_analysed: bool) -> tuple[float, str]:
        """The recording's own, and its unit."""
        recorded, analysed = self.recorded, self.analysed
        units = "SD" if self.outcome.get("standardize") else analysed.view.units
        if not as_analysed or (recorded.view.is_eeg and units == recorded.view.units):
            return recorded.sensitivity, recorded.view.units
        if units not in self._sensitivities:
            self._sensitivities[units] = analysed.sensitivity
        return self._sensitivities[units], units


def _rejected_for(reason: str) -> str:
    return reason.capitalize() if reason.startswith("rejected") else f"Rejected: {reason}"
