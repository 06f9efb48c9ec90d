"""Who is in the Group tab, and in which of its two groups. A cohort holds no data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from lspca.common.errors import InputError
from lspca.common.wording import counted
from lspca.group.assigning import Assignment, from_table, likely_columns
from lspca.group.participants import Participants, read_participants

from .data import Recipe
from .sources import VOLUNTEERS_TRUTH, Files, Source, Volunteer

NOBODY = Assignment(("A", "B"), {})
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_TABLE_BYTES = 200_000  # a thousand participants; a larger table is a recording
_VOLUNTEERS = 12  # in each group


@dataclass(frozen=True, eq=False)
class Cohort:
    """Recordings by name, or a `saved` group. `common` holds arguments for everybody's stages."""

    title: str
    people: Mapping[str, Source] = field(default_factory=dict)
    saved: Path | None = None
    assignment: Assignment | None = None  # None keeps that of a saved group
    table: Participants | None = None
    by: str = ""
    paired: str = ""
    common: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    rule: str = "aperiodic"
    truth: str = ""

    @property
    def paths(self) -> list[Path]:
        """The files that it needs."""
        files = [each.paths[0] for each in self.people.values() if isinstance(each, Files)]
        return [self.saved] if self.saved else files

    def recipe(self, own: Recipe) -> Recipe:
        """One recording's own recipe up to its spectrum, with what is common to all."""
        for stage, arguments in self.common.items():
            own = own.having(stage, arguments)
        return replace(own, fit={})

    def with_table(self, table: Participants) -> "Cohort":
        """Take the groups, and any pairs, from the columns that most look like them."""
        with suppress(InputError):
            return replace(self, table=table).by_columns(*likely_columns(table))
        return replace(self, table=table, by="", paired="", assignment=NOBODY)

    def by_columns(self, by: str, paired: str, groups: Sequence[str] = ()) -> "Cohort":
        """Compare two `groups` of a column of the table; by default its first two values."""
        assert self.table is not None
        groups = groups or self.table.levels(by)[:2]
        assignment, _ = from_table(self.table, by, paired or None, groups)
        return replace(self, by=by, paired=paired, assignment=assignment)


def of_files(sources: Sequence[Files]) -> Cohort:
    """The recordings among some files. One that is a table of the others gives their groups."""
    for table in (each for each in sources if _may_be_table(each.paths[0])):
        cohort = _named([each for each in sources if each is not table])
        with suppress(InputError):
            return cohort.with_table(read_participants(table.paths[0], paths_of(cohort)))
    return _named(sources)


def simulated(differ: bool = True) -> Cohort:
    """Two groups of simulated people, which differ as `truth` says."""
    labels = {
        Volunteer(label, number, differ): label
        for label in ("patients", "controls")
        for number in range(1, _VOLUNTEERS + 1)
    }
    return Cohort(
        "Simulated cohort",
        {each.name: each for each in labels},
        assignment=Assignment(("patients", "controls"), {e.name: labels[e] for e in labels}),
        truth=VOLUNTEERS_TRUTH[differ],
    )


def paths_of(cohort: Cohort) -> dict[str, Path]:
    """What a table may call each person."""
    return {
        name: Path(source.title if isinstance(source, Files) else name)
        for name, source in cohort.people.items()
    }


def _named(sources: Sequence[Files]) -> Cohort:
    people: dict[str, Source] = {}
    for number, source in enumerate(sorted(sources, key=lambda each: each.title), start=1):
        name = source.paths[0].stem
        people[f"{name} ({number})" if name in people else name] = source
    return Cohort(counted(len(people), "recording"), people, assignment=NOBODY)


def _may_be_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES and path.stat().st_size < _TABLE_BYTES
