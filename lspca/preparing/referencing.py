"""Choosing the channels whose mean every EEG channel is measured against."""

import re
from dataclasses import dataclass

import xarray as xr

from lspca.common.stages import Preparation
from lspca.common.wording import listed
from lspca.preparing.screening import Screening

MIN_FOR_AVERAGE = 16  # fewer cover the head too thinly for their mean to be near zero
PAIR = re.compile(r"([A-Za-z]+\d*)\s*-\s*([A-Za-z]+\d*)")


@dataclass(frozen=True)
class Reference:
    """The mean of the columns `of` is subtracted from the columns `applies_to`."""

    of: list[int]
    applies_to: list[int]
    name: str | list[str] | None
    notices: list[str]

    def uses_up(self, column: int) -> bool:
        """Say whether a channel is only the reference: an earlobe, or one that becomes zero."""
        return self.of == [column] or (column in self.of and column not in self.applies_to)


def choose_reference(
    recording: xr.DataArray, screening: Screening, options: Preparation
) -> Reference:
    """Average only a unipolar scalp montage with enough channels, unless told otherwise."""
    names, kinds = recording["channel"].values, recording["kind"].values
    scalp = [column for column in screening.columns if kinds[column] == "eeg"]
    targets = scalp or screening.columns
    if screening.named_reference:
        chosen = [str(name) for name in names[screening.named_reference]]
        notice = f"Re-referenced to {'the mean of ' if len(chosen) > 1 else ''}{listed(chosen)}."
        return Reference(screening.named_reference, targets, chosen, [notice])
    if options.reference is None or (options.reference == "auto" and not recording.attrs["is_eeg"]):
        return Reference([], [], None, [])

    obstacle = ""
    if _is_bipolar([str(name) for name in names[targets]]):
        obstacle = "the channels are bipolar pairs"
    elif len(scalp) < MIN_FOR_AVERAGE:
        obstacle = f"an average needs at least {MIN_FOR_AVERAGE} scalp channels"
    if obstacle and options.reference == "auto":
        return Reference([], [], None, [f"The reference is left as recorded, because {obstacle}."])
    caution = f", as asked, although {obstacle}" if obstacle and scalp else ""
    notice = f"Re-referenced to the average of {len(targets)} channels{caution}."
    return Reference(targets, targets, "average", [notice])


def _is_bipolar(names: list[str]) -> bool:
    """Say whether channels are measured against different electrodes, as in Fp1-F7, F7-T7."""
    return len({pair[2].casefold() for pair in map(PAIR.match, names) if pair}) > 1
