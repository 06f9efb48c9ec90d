"""The trusted sources of a band, for the page and a fit's report, which leave the others out."""

from lspca.common import counted, listed
from lspca.model import SourcesView
from lspca.summaries.groups import Table
from lspca.summaries.source_sentences import sources_shown

_NAMED = 5


def trusted_sources(view: SourcesView) -> list[int]:
    """Their numbers: the strongest of each name, then the other rhythms, then artefacts."""
    numbers: list[int] = view.trusted.nonzero()[0].tolist()
    strongest = {view.names[n]: n for n in reversed(numbers)}
    return sorted(numbers, key=lambda n: (view.artefacts[n] != "", strongest[view.names[n]] != n))


def trusted_names(view: SourcesView) -> str:
    """The rhythms in a few words; empty if none is trusted."""
    names = dict.fromkeys(view.names[view.trusted & (view.artefacts == "")].tolist())
    return listed(names, _NAMED)


def trusted_table(view: SourcesView) -> Table:
    """Their rows of `sources_shown`."""
    titles, rows = sources_shown(view)
    return Table(titles, [rows[n] for n in trusted_sources(view)])


def describe_untrusted(view: SourcesView) -> str:
    """How many are left out; empty if none is."""
    if not (count := int((~view.trusted).sum())):
        return ""
    return f"Not shown: {counted(count, 'possible source')} that could not be confirmed."
