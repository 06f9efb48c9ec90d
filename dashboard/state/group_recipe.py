"""Who is in the Group tab, and what is compared. The recipe holds no data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from lspca.common import InputError, counted
from lspca.group import Assignment, Participants, from_table, read_participants

from .origins import GROUP_TRUTH, Files, Origin, SavedPerson, SimulatedPerson, saved_group
from .recipes import Recipe
from .table_columns import Design, TableColumns

NOBODY = Assignment(("A", "B"), {})
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls")
_TABLE_BYTES = 200_000  # a thousand participants; a larger table is a recording
_GROUP_SIZE = 12  # in each group


@dataclass(frozen=True, eq=False)
class GroupRecipe:
    """Recordings by name, or a `saved` group. `common` holds arguments for everybody's stages."""

    people: Mapping[str, Origin] = field(default_factory=dict)
    assignment: Assignment = NOBODY
    saved: Files | None = None
    columns: TableColumns | None = None
    table_path: Path | None = None
    design: Design = field(default_factory=Design)  # the columns that gave the assignment
    assumed: Sequence[str] = ()  # the notices of that
    refusal: str = ""  # why the design gave none
    common: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    rule: str = "aperiodic"
    differ: bool | None = None  # whether the simulated groups differ; None for real people

    @property
    def title(self) -> str:
        if self.differ is not None:
            return "Simulated groups"
        return self.saved.title if self.saved else counted(len(self.people), "recording")

    @property
    def truth(self) -> str:
        return "" if self.differ is None else GROUP_TRUTH[self.differ]

    @property
    def paths(self) -> list[Path]:
        """The files that it needs."""
        origins = [self.saved, *self.people.values()]
        files = [each.paths[0] for each in origins if isinstance(each, Files)]
        return files + ([self.table_path] if self.table_path else [])

    @property
    def is_plain(self) -> bool:
        """Whether it can be edited by hand: just two groups, and no runs that a table pools."""
        own = self.assignment
        units = {(own.people.get(name, name), label) for name, label in own.labels.items()}
        is_two = len(own.groups) == 2 and len(own.by) == 1 and not own.adjust
        return is_two and (not self.design.by or len(units) == len(own.labels))

    @property
    def knows_repeats(self) -> bool:
        """Whether the table or BIDS names say that somebody has several recordings."""
        people = self.assignment.people or {name: _subject(name) for name in self.assignment.labels}
        return len(set(people.values())) < len(people)

    @property
    def unused_people(self) -> list[str]:
        """Columns that seem to name people, while each recording counts as a person of its own."""
        is_open = self.design.by and not (self.design.person or self.knows_repeats or self.refusal)
        return self.columns.likely_people if self.columns and is_open else []

    def planned(self) -> tuple[Assignment, Sequence[str]]:
        """The assignment and its notices. By hand too, `sub-` in a name says whose run it is."""
        own = self.assignment
        if self.refusal:
            raise InputError(self.refusal)
        if own.people or not (self.knows_repeats and all(map(own.members, own.groups))):
            return own, self.assumed
        rows = {name: [[label]] for name, label in own.labels.items()}
        return from_table(
            Participants("the list", ["group"], "", rows, []), "group", None, own.groups
        )

    def for_person(self, own: Recipe) -> Recipe:
        """Add the `common` arguments to one recording's recipe, and drop its fit's arguments."""
        for stage, arguments in self.common.items():
            own = own.with_arguments(stage, arguments)
        return replace(own, fit={})

    def joined(self, origins: Sequence[Files]) -> "GroupRecipe":
        """Add files. A saved group replaces everybody, and a table assigns the groups."""
        # Reading the same table again would undo the assignments that were made by hand.
        origins = [each for each in origins if each.paths[0] != self.table_path]
        for origin in origins:
            if held := saved_group(origin.paths[0]):
                recipe = _of_saved(origin, held[0], held[1] or NOBODY)
                tables = [each.paths[0] for each in origins if may_be_table(each.paths[0])]
                return recipe.with_table(tables[0]) if tables else recipe
        for table in (each for each in origins if may_be_table(each.paths[0])):
            with suppress(InputError):  # it is a short recording
                others = [each for each in origins if each is not table]
                return self._with_people(others).with_table(table.paths[0])
        return self._with_people(origins)

    def without(self, name: str) -> "GroupRecipe":
        people = {each: origin for each, origin in self.people.items() if each != name}
        return replace(self, people=people, assignment=self.assignment.moved(name, None))._reread()

    def with_table(self, path: Path) -> "GroupRecipe":
        """Compare the table's most likely column.

        The assignment stays if a saved group has its own, or if no column is likely.
        """
        if self.truth or not self.people:
            raise InputError("Open the recordings first, and then their table.")
        columns = self._read(path)
        recipe = replace(self, columns=columns, table_path=path, design=Design(), refusal="")
        design = columns.likely_design()
        is_kept = (self.saved and self.assignment.labels) or not design.by
        return recipe if is_kept else recipe.designed(design)

    def designed(self, design: Design) -> "GroupRecipe":
        """Assign everybody by the table. A refused design stays, so that it can be corrected."""
        assert self.columns is not None
        try:
            assignment, assumed = from_table(self.columns.table, *design)
        except InputError as error:
            return replace(self, design=design, assignment=NOBODY, assumed=(), refusal=str(error))
        return replace(self, design=design, assignment=assignment, assumed=assumed, refusal="")

    def by_hand(self, assignment: Assignment) -> "GroupRecipe":
        """Take an assignment that no column gave. Its cells follow, as they are exported."""
        by = assignment.by[0]
        cells = {
            name: {column: cell for column, cell in row.items() if column != by}
            for name, row in assignment.table.items()
        }
        for name, label in assignment.labels.items() if cells else ():
            cells.setdefault(name, {})[by] = label
        assignment = replace(assignment, table=cells)
        return replace(self, assignment=assignment, design=Design(), assumed=(), refusal="")

    def _with_people(self, origins: Sequence[Files]) -> "GroupRecipe":
        """Add recordings. The table, if there is one, assigns them to groups."""
        if not (new := [each for each in origins if each not in self.people.values()]):
            return self
        recipe = GroupRecipe() if self.saved or self.truth else self
        people = dict(recipe.people)
        for origin in new:
            stem = origin.paths[0].stem
            names = chain([stem], (f"{stem} ({number})" for number in count(2)))
            people[next(name for name in names if name not in people)] = origin
        return replace(recipe, people=dict(sorted(people.items())))._reread()

    def _reread(self) -> "GroupRecipe":
        """Match the table to the people anew."""
        if self.table_path:
            with suppress(InputError):
                recipe = replace(self, columns=self._read(self.table_path))
                return recipe.designed(self.design) if self.design.by else recipe
        return self

    def _read(self, table: Path) -> TableColumns:
        called = {
            name: Path(origin.paths[0].name if isinstance(origin, Files) else name)
            for name, origin in self.people.items()
        }
        return TableColumns(read_participants(table, called))


def simulated(differ: bool = True) -> GroupRecipe:
    """Two groups of simulated people, which differ as `truth` says."""
    labels = {
        SimulatedPerson(label, number, differ): label
        for label in ("patients", "controls")
        for number in range(1, _GROUP_SIZE + 1)
    }
    assignment = Assignment(("patients", "controls"), {each.name: labels[each] for each in labels})
    return GroupRecipe({each.name: each for each in labels}, assignment, differ=differ)


def _of_saved(origin: Files, names: Sequence[str], own: Assignment) -> GroupRecipe:
    """A saved group, with the table and the design that it holds."""
    recipe = GroupRecipe({name: SavedPerson(origin.paths[0], name) for name in names}, own, origin)
    if not own.table:
        return recipe
    design = Design(own.by, "person", own.groups or None, own.adjust)
    return replace(recipe, columns=TableColumns.of_saved(origin.title, own), design=design)


def _subject(name: str) -> str:
    return name.partition("_")[0] if name.startswith("sub-") else name


def may_be_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES and path.stat().st_size < _TABLE_BYTES
