"""Who is in the Group tab, and in which of its two groups. A cohort holds no data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from lspca.common import InputError, counted
from lspca.group import Assignment, Participants, from_table, likely_columns, read_participants

from .data import Recipe
from .saved import saved_group
from .sources import VOLUNTEERS_TRUTH, Files, SavedPerson, Source, Volunteer

NOBODY = Assignment(("A", "B"), {})
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_TABLE_BYTES = 200_000  # a thousand participants; a larger table is a recording
_VOLUNTEERS = 12  # in each group


@dataclass(frozen=True, eq=False)
class Cohort:
    """Recordings by name, or a `saved` group. `common` holds arguments for everybody's stages."""

    people: Mapping[str, Source] = field(default_factory=dict)
    assignment: Assignment = NOBODY
    saved: Files | None = None
    table: Participants | None = None
    table_path: Path | None = None
    by: str = ""  # the table's column that gave the groups
    paired: str = ""
    common: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    rule: str = "aperiodic"
    differ: bool | None = None  # whether the groups do, if they are simulated

    @property
    def title(self) -> str:
        if self.differ is not None:
            return "Simulated cohort"
        return self.saved.title if self.saved else counted(len(self.people), "recording")

    @property
    def truth(self) -> str:
        return "" if self.differ is None else VOLUNTEERS_TRUTH[self.differ]

    @property
    def paths(self) -> list[Path]:
        """The files that it needs."""
        sources = [self.saved, *self.people.values()]
        files = [each.paths[0] for each in sources if isinstance(each, Files)]
        return files + ([self.table_path] if self.table_path else [])

    def recipe(self, own: Recipe) -> Recipe:
        """One recording's own recipe up to its spectrum, with what is common to all."""
        for stage, arguments in self.common.items():
            own = own.having(stage, arguments)
        return replace(own, fit={})

    def joined(self, sources: Sequence[Files]) -> "Cohort":
        """With these files too. A saved group starts anew, and a table gives the groups."""
        # Its own table, taken again, would undo the moves that were made by hand.
        sources = [each for each in sources if each.paths[0] != self.table_path]
        for source in sources:
            if held := saved_group(source.paths[0]):
                people = {name: SavedPerson(source.paths[0], name) for name in held[0]}
                cohort = Cohort(people, held[1] or NOBODY, source)
                tables = [each.paths[0] for each in sources if _may_be_table(each.paths[0])]
                return cohort.with_table(tables[0]) if tables else cohort
        for table in (each for each in sources if _may_be_table(each.paths[0])):
            with suppress(InputError):  # it is a short recording
                others = [each for each in sources if each is not table]
                return self._with_people(others).with_table(table.paths[0])
        return self._with_people(sources)

    def without(self, name: str) -> "Cohort":
        people = {each: source for each, source in self.people.items() if each != name}
        return replace(self, people=people, assignment=self.assignment.moved(name, None))

    def with_table(self, path: Path) -> "Cohort":
        """Take groups and pairs from the columns that look most like them, unless it was saved
        with its own. A table that gives nobody a group changes nobody's."""
        cohort = replace(self, table=self._read(path), table_path=path, by="", paired="")
        assert cohort.table is not None
        if not (self.saved and self.assignment.labels):
            with suppress(InputError):
                return cohort.by_columns(*likely_columns(cohort.table))
        return cohort

    def by_columns(self, by: str, paired: str, groups: Sequence[str] = ()) -> "Cohort":
        """Compare two `groups` of a column of the table; by default its first two values."""
        assert self.table is not None
        groups = groups or self.table.levels(by)[:2]
        assignment, _ = from_table(self.table, by, paired or None, groups)
        return replace(self, by=by, paired=paired, assignment=assignment)

    def _with_people(self, sources: Sequence[Files]) -> "Cohort":
        """Everybody keeps their name and their group, and the table places the newcomers."""
        if not (new := [each for each in sources if each not in self.people.values()]):
            return self
        cohort = Cohort() if self.saved or self.truth else self
        people = dict(cohort.people)
        for source in new:
            stem = source.paths[0].stem
            names = chain([stem], (f"{stem} ({number})" for number in count(2)))
            people[next(name for name in names if name not in people)] = source
        cohort = replace(cohort, people=dict(sorted(people.items())))
        if cohort.table_path:
            with suppress(InputError):
                cohort = replace(cohort, table=cohort._read(cohort.table_path))
                if cohort.by:
                    return cohort.by_columns(cohort.by, cohort.paired, cohort.assignment.groups)
        return cohort

    def _read(self, table: Path) -> Participants:
        called = {
            name: Path(source.paths[0].name if isinstance(source, Files) else name)
            for name, source in self.people.items()
        }
        return read_participants(table, called)


def simulated(differ: bool = True) -> Cohort:
    """Two groups of simulated people, which differ as `truth` says."""
    labels = {
        Volunteer(label, number, differ): label
        for label in ("patients", "controls")
        for number in range(1, _VOLUNTEERS + 1)
    }
    assignment = Assignment(("patients", "controls"), {each.name: labels[each] for each in labels})
    return Cohort({each.name: each for each in labels}, assignment, differ=differ)


def _may_be_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES and path.stat().st_size < _TABLE_BYTES
