"""`prepare` as an ordered list of steps, and a plan that repeats its choices on other pieces."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import xarray as xr

from lspca.common import (
    Preparation,
    Prepared,
    Progress,
    RecordingView,
    Rejected,
    after_stage,
    takes,
)
from lspca.kernels import no_tick, single_threaded_blas
from lspca.preparing import channel_faults, conditioning, locations, rejection, subset
from lspca.preparing.bad_channels import check_electrodes, drop_dead_channels
from lspca.preparing.blinks import remove_blinks
from lspca.preparing.cleaning import Cleaning
from lspca.preparing.draft import Draft, NothingLeftError
from lspca.preparing.pass_band import find_pass_band
from lspca.preparing.referencing import choose_reference
from lspca.recordings import as_recording, position_coords, resolve_positions

# Each step, and whether it is repeated on every piece of a long recording.
STEPS: Sequence[tuple[Callable[[Draft], None], bool]] = (
    (locations.find_positions, False),
    (subset.crop, True),
    (subset.note_idle_spans, True),
    (subset.check_spans, False),
    (subset.choose_spans, True),
    (subset.choose_channels, False),
    (rejection.reject_marked, True),
    (drop_dead_channels, False),
    (rejection.reject_empty, True),
    (channel_faults.drop_spoiled_channels, False),
    (channel_faults.reject_channel_spans, True),
    (rejection.find_glitches, True),
    (check_electrodes, False),
    (rejection.reject_glitches, True),
    (rejection.reject_short_pieces, True),
    (rejection.check_length, False),
    (channel_faults.note_damaged_samples, False),
    (rejection.summarize_rejections, True),
    (choose_reference, False),
    (conditioning.choose_filters, False),
    (conditioning.choose_range, False),
    (find_pass_band, False),
    (conditioning.clean, True),
    (remove_blinks, False),
    (conditioning.standardize, False),
    (locations.describe_positions, False),
)


@takes(Preparation)
def prepare(x: Any, options: Preparation, *, progress: Progress | None = None) -> xr.DataArray:
    """Make a recording ready to analyse. Each step adds a notice; None switches a step off.

    Parameters
    ----------
    x
        A recording, an array or DataFrame of shape (time, channel), or an MNE Raw or Epochs.
    options
    progress
        As for `fit`.

    Returns
    -------
    xarray.DataArray
        A new recording (time, channel). `time` jumps where samples were left out, and no filter
        crosses such a gap. `attrs["prepared"]` holds the value chosen for each option, the
        channels that were `dropped` and the spans that were `rejected`, each with its reason.

    Examples
    --------
    >>> import lspca
    >>> raw = lspca.simulate_eeg(seconds=20)
    >>> x = lspca.prepare(raw, reject_spans=[[5, 7]], reference="bipolar")
    >>> x.shape, x.attrs["prepared"]["rejected"]
    ((2304, 18), [{'start': 5.0, 'stop': 7.0, 'reason': 'rejected by hand'}])
    """
    return plan_and_prepare(as_recording(x, options.sfreq), options, progress)[1]


@dataclass(frozen=True)
class PreparationPlan:
    """The choices that `prepare` made on one piece of a recording, to repeat on other pieces."""

    options: Preparation
    cleaning: Cleaning
    channels: xr.Dataset  # the result's coordinates along `channel`
    settings: dict[str, Any]
    outcome: Prepared
    notices: list[str]  # from the steps that are not repeated

    @property
    def margin(self) -> float:
        """The seconds to read beyond each end of a piece, and discard with their edge effects."""
        return self.cleaning.filters.reach / self.cleaning.filters.rate

    @single_threaded_blas()
    def prepare(self, piece: xr.DataArray) -> tuple[xr.DataArray | None, list[Rejected]]:
        """Another stretch, prepared, and its rejected spans. None if it has nothing to use."""
        draft = Draft(RecordingView(piece), self.options, _no_report, deepcopy(self.outcome))
        draft.columns, draft.cleaning = self.cleaning.montage.inputs, self.cleaning
        try:
            for step, is_repeated in STEPS:
                if is_repeated:
                    step(draft)
        except NothingLeftError:
            if not draft.rejections:
                return None, []
            rejection.summarize_rejections(draft)
            return None, draft.outcome["rejected"]
        return _labelled(draft, self, draft.notices + self.notices), draft.outcome["rejected"]


@single_threaded_blas()
def plan_and_prepare(
    x: xr.DataArray, options: Preparation, progress: Progress | None = None
) -> tuple[PreparationPlan, xr.DataArray]:
    """Run every step on a recording, and keep the choices for other pieces of the same file."""
    positions = resolve_positions(options.positions)
    settings: dict[str, Any] = options.values() | {"positions": positions}
    options = Preparation(**settings)
    draft = Draft(RecordingView(x), options, progress or _no_report, Prepared(dropped=[]))
    draft.report(0.0, "Checking the channels")
    not_repeated = []
    for step, is_repeated in STEPS:
        before = len(draft.notices)
        step(draft)
        not_repeated += [] if is_repeated else draft.notices[before:]
    if draft.recording.prepared:
        draft.notices.append(
            "This recording was prepared twice; its settings repeat only the last time."
        )
    plan = PreparationPlan(
        options, draft.cleaning, _channels(draft), settings, draft.outcome, not_repeated
    )
    prepared = _labelled(draft, plan, draft.notices)
    draft.report(1.0, "Prepared")
    return plan, prepared


def _channels(draft: Draft) -> xr.Dataset:
    montage, xyz = draft.montage, locations.montage_positions(draft)
    recorded = draft.recording.data.coords.to_dataset().drop_dims("time")
    channels = recorded.isel(channel=montage.coords_from)
    if montage.pairs is not None:
        names = ["-".join(pair) for pair in draft.recording.channels[montage.pairs]]
        channels = channels.assign_coords(channel=names, label=("channel", names))
    return channels.assign_coords(position_coords(xyz))


def _labelled(draft: Draft, plan: PreparationPlan, notices: list[str]) -> xr.DataArray:
    data, cleaning = draft.recording.data, plan.cleaning
    times = data.coords.to_dataset().drop_dims("channel").isel(time=draft.keep)
    times = times.drop_vars("common", errors="ignore")
    if cleaning.montage.common and not cleaning.mean_and_scale:
        of_average = Cleaning(cleaning.montage.common, cleaning.filters)
        common = of_average.apply(draft.recording.samples, draft.pieces(), no_tick)[0]
        times = times.assign_coords(common=("time", common.astype("float32")))
    attrs = after_stage(data.attrs, "prepare", plan.settings, notices)
    units = "" if cleaning.mean_and_scale else cleaning.montage.units or draft.recording.units
    attrs |= {"prepared": draft.outcome, "units": units}
    coords = times.coords.assign(plan.channels.coords)
    return xr.DataArray(draft.cleaned.T, coords, ("time", "channel"), attrs=attrs)


def _no_report(share: float, doing: str) -> None:
    """Ignore a progress report."""
