"""The sources of a band, in words."""

from lspca.common import counted, listed, rounded
from lspca.model import LEAST_AGREEMENT, SourcesView
from lspca.summaries.groups import Table
from lspca.summaries.phrases import frequency_range

_NAMED = 4  # channels


def source_title(view: SourcesView, source: int) -> str:
    """A source that did not come back is only numbered."""
    name = str(view.names[source])
    name = name[0].upper() + name[1:] if view.trusted[source] else f"Unclear source {source}"
    return f"{name}, {_peak(view, source)}"


def _peak(view: SourcesView, source: int) -> str:
    return frequency_range(view.peaks[source], view.peaks[source], view.data)


def describe_sources(view: SourcesView) -> str:
    """One sentence, which names only the trusted ones."""
    band = frequency_range(view.fmin, view.fmax, view.data)
    named = [
        f"{view.names[n]} ({_peak(view, n)}, {view.channels_of(n)[0]})"
        for n in view.trusted.nonzero()[0]
    ]
    if not named:
        return f"No source of {band} came back in both halves of the recording."
    count = counted(len(named), "source")
    return f"In {band}, {count} came back in both halves: {listed(named, None)}."


def sources_shown(view: SourcesView) -> Table:
    """The sources as a table of text, with their power in each condition."""
    rows = [
        [
            source_title(view, n),
            listed(view.channels_of(n), _NAMED),
            f"{rounded(view.amplitudes[n], 2)} {view.units}".strip(),
            f"{view.agreements[n]:.2f}",
            *map(rounded, view.condition_power[n]),
        ]
        for n in range(len(view.names))
    ]
    conditions = [f"{name} ({view.power_units})" for name in view.conditions]
    return Table(["Source", "Channels", "Amplitude", "Agreement", *conditions], rows)


def source_methods(view: SourcesView) -> str:
    """How they were found, as a paragraph for a paper."""
    return (
        "Sources were separated in the Fourier coefficients of half-overlapping Hann windows, "
        f"{view.step:.2g} {view.frequency_units} apart. The spatial filters with the largest ratio "
        "of the band to its flanks were unmixed by iterative projection (Ono 2011), with each "
        "source's variance modelled as its spectrum times its envelope. Each half of the recording "
        "was also separated alone. A source was trusted if the cosine between the halves' patterns "
        f"was at least {LEAST_AGREEMENT}, and each half's filter found its peak in the other half."
    )
