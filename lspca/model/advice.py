"""What to tell the user about a choice that tuning made."""

from collections.abc import Sequence

from lspca.common import BoolArray

NO_BAND = "No band stands out from the background, so no frequency is suggested."
ETA_AT_END = (
    "The suggested number of frequencies is the largest that was tried: power stands out at "
    "nearly all of them, so the result is not confined to bands."
)
_LOWEST = (
    "frequencies include the lowest one analysed. Power there often comes from the background's "
    "slope or from slow artefacts, and need not be a rhythm."
)
AT_LOWEST, LOWEST_KEPT = f"The suggested {_LOWEST}", f"The kept {_LOWEST}"
NO_PEAK = (
    "Some kept frequencies only have the most power, and are no peak of the spectrum. To find the "
    'rhythms above the background, set `background` to "aperiodic".'
)
ETA_NOTICES = (NO_BAND, ETA_AT_END, AT_LOWEST)


def eta_notices(selected: BoolArray, largest: int) -> list[str]:
    """Notices on the frequencies `selected` by a criterion that tried up to `largest` of them."""
    if not selected.any():
        return [NO_BAND]
    if selected.sum() == largest:
        return [ETA_AT_END]
    return [AT_LOWEST] if selected[0] else []


def with_lowest_notice(notices: Sequence[str], selected: BoolArray) -> list[str]:
    """Warn of the lowest frequency while it is kept for its power, whoever chose η."""
    others = [notice for notice in notices if notice != LOWEST_KEPT]
    is_told = not {AT_LOWEST, NO_PEAK}.isdisjoint(others)
    return [*others, LOWEST_KEPT] if selected[0] and not (selected.all() or is_told) else others


def s_notices(s: int, grid: Sequence[int], p: int) -> list[str]:
    """Notices on the number of channels chosen from `grid`."""
    if len(grid) == 1 or grid[0] < s < grid[-1]:
        return []
    if s == grid[0]:
        return [
            f"The suggested number of channels, {s}, is the smallest possible: one for each "
            "component. Check that no bad electrode or channel on a larger scale leads the result."
        ]
    return [
        f"The suggested number of channels, {s}, is "
        f"{'all of them' if s == p else 'the largest that was tried'}: the activity is spread "
        "widely, as is usual on the scalp. Keeping fewer is then a choice about readability."
    ]


def theta_notices(theta: float, grid: Sequence[float]) -> list[str]:
    """Notices on the smoothing chosen from `grid`."""
    if theta == grid[-1]:
        return [
            f"The suggested smoothing, {theta}, is the largest that was tried: the pattern over "
            "the channels changes little from one frequency to the next."
        ]
    if theta == grid[0]:
        return [
            f"The suggested smoothing, {theta:g}, is the smallest possible: neighbouring "
            "frequencies do not help to estimate each other."
        ]
    return []
