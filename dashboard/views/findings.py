"""The sentence and the table that say what was found."""

from lspca.plots.axes import rounded
from lspca.plots.maps import Band
from lspca.summaries.findings import band_label

from ..state.stages import Result
from .parts import Fragment

_CHANNELS_LISTED = 10


def show_findings(
    fragment: Fragment, result: Result, chosen: Band | None = None, *, brief: bool = False
) -> None:
    """List the bands, the most powerful first, since only the first few are in view.

    A `brief` table has no sentence above it, and its rows cannot be chosen.
    """
    rows = [
        {
            "label": band_label(row, result.fit),
            "peak": float(row.peak),
            "channels": _listed(row.channels),
            "power": f"{rounded(row.power)} {result.view.power_units}",
            "share": f"{row.share:.0%}",
            "chosen": chosen is not None and chosen.limits == (row.fmin, row.fmax),
        }
        for row in result.rows
    ]
    fragment.fill("findings", result.sentence, rows, brief, result.data is None)


def _listed(channels: list[str]) -> str:
    more = len(channels) - _CHANNELS_LISTED
    return ", ".join(channels[:_CHANNELS_LISTED]) + (f" and {more} more" if more > 0 else "")
