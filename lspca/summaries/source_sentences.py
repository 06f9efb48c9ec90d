"""The sources of a band, in words."""

from lspca.common import IntArray, counted, listed, rounded
from lspca.model import LEAST_AGREEMENT, SourcesView
from lspca.summaries.groups import Table
from lspca.summaries.phrases import artefact_sentences, frequency_range

_NAMED = 4  # channels
_NO_LOWER_FLANK = (
    "Nothing lies below this band to compare with, so a slow rhythm may be missed. "
    "Check the traces."
)


def source_title(view: SourcesView, source: int) -> str:
    """Such as "Source 2: left mu, 11.0 Hz" for index 1. An untrusted one is not named."""
    name = view.names[source] if view.trusted[source] else "unclear"
    return f"Source {source + 1}: {name}, {_peak(view, source)}"


def _peak(view: SourcesView, source: int) -> str:
    return frequency_range(view.peaks[source], view.peaks[source], view.data)


def describe_sources(view: SourcesView) -> list[str]:
    """Sentences that name only the trusted ones, and say if the strongest is not among them."""
    band, is_rhythm = frequency_range(view.fmin, view.fmax, view.data), view.artefacts == ""
    has_lower_flank = view.frequencies[0] < view.fmin - view.step / 2
    caution = [_NO_LOWER_FLANK] * (not has_lower_flank)
    if not view.names.size:
        return [f"No source with a clear peak was found in {band}.", *caution]
    (named,) = (view.trusted & is_rhythm).nonzero()
    came_back = f"{counted(len(named), 'source')} came back in both halves: {_listed(view, named)}"
    said = [f"In {band}, {came_back if named.size else 'no rhythm could be traced to a source'}."]
    unclear = is_rhythm & ~view.trusted & view.peak_repeats
    if is_rhythm[0] and not view.trusted[0]:
        doubt = "had another place" if view.peak_repeats[0] else "did not show its peak"
        said.append(
            f"The strongest source ({_peak(view, 0)}) {doubt} in one half."
            + " So this list is incomplete: do not compare its sides." * bool(named.size)
        )
    elif unclear.any():
        said.append(f"The place of {counted(int(unclear.sum()), 'weaker source')} is unclear.")
    return said + caution + artefact_sentences(view.names[view.trusted & ~is_rhythm].tolist())


def _listed(view: SourcesView, sources: IntArray) -> str:
    """Sources of one name are said once."""
    names = view.names[sources]
    peaks = {name: view.peaks[sources[names == name]] for name in names}
    counts = {name: f"{len(each)} sources, " * (len(each) > 1) for name, each in peaks.items()}
    ranges = {
        name: frequency_range(min(each), max(each), view.data) for name, each in peaks.items()
    }
    return listed([f"{name} ({counts[name]}{ranges[name]})" for name in peaks], None)


def _comes_back(view: SourcesView, source: int) -> str:
    if not view.peak_repeats[source]:
        return "no; it may be noise"
    answer = "yes" if view.trusted[source] else "in another place"
    return f"{answer} (agreement {view.agreements[source]:.2f})"


def sources_shown(view: SourcesView) -> Table:
    """The sources as a table of text, with their power in each condition."""
    rows = [
        [
            source_title(view, n),
            listed(view.channels_of(n), _NAMED),
            f"{rounded(view.amplitudes[n], 2)} {view.units}".strip(),
            _comes_back(view, n),
            *map(rounded, view.condition_power[n]),
        ]
        for n in range(len(view.names))
    ]
    conditions = [f"{name} ({view.power_units})" for name in view.conditions]
    return Table(
        ["Source", "Channels", "Amplitude", "Comes back in both halves", *conditions], rows
    )


def source_methods(view: SourcesView) -> str:
    """How they were found, as a paragraph for a paper."""
    return (
        "Sources were separated in the Fourier coefficients of half-overlapping sine windows, "
        f"{view.step:.2g} {view.frequency_units} apart. The spatial filters with the largest ratio "
        "of the band to its flanks were unmixed by iterative projection (Ono 2011), with each "
        "source's variance modelled as its spectrum times its envelope. Each half of the recording "
        "was also separated alone. A source was trusted if the cosine between the halves' patterns "
        f"was at least {LEAST_AGREEMENT}, and each half's filter found its peak in the other half."
    )
