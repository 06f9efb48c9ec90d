"""Who is in the Group tab, and in which of its two groups. The recipe holds no data."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import chain, count
from pathlib import Path
from typing import Any

from lspca.common import InputError, counted
from lspca.group import Assignment, Participants, from_table, likely_columns, read_participants

from .origins import GROUP_TRUTH, Files, Origin, SavedPerson, SimulatedPerson, saved_group
from .recipes import Recipe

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
    table: Participants | None = None
    table_path: Path | None = None
    by: str = ""  # the table's column that gave the groups
    paired: str = ""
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
                people = {name: SavedPerson(origin.paths[0], name) for name in held[0]}
                recipe = GroupRecipe(people, held[1] or NOBODY, origin)
                tables = [each.paths[0] for each in origins if _may_be_table(each.paths[0])]
                return recipe.with_table(tables[0]) if tables else recipe
        for table in (each for each in origins if _may_be_table(each.paths[0])):
            with suppress(InputError):  # it is a short recording
                others = [each for each in origins if each is not table]
                return self._with_people(others).with_table(table.paths[0])
        return self._with_people(origins)

    def without(self, name: str) -> "GroupRecipe":
        people = {each: origin for each, origin in self.people.items() if each != name}
        return replace(self, people=people, assignment=self.assignment.moved(name, None))

    def with_table(self, path: Path) -> "GroupRecipe":
        """Read groups and pairs from the table's most likely columns.

        The assignment stays if a saved group has its own, or if the table assigns nobody.
        """
        recipe = replace(self, table=self._read(path), table_path=path, by="", paired="")
        assert recipe.table is not None
        if not (self.saved and self.assignment.labels):
            with suppress(InputError):
                return recipe.by_columns(*likely_columns(recipe.table))
        return recipe

    def by_columns(self, by: str, paired: str, groups: Sequence[str] = ()) -> "GroupRecipe":
        """Compare two `groups` of a column of the table; by default its first two values."""
        assert self.table is not None
        groups = groups or self.table.levels(by)[:2]
        assignment, _ = from_table(self.table, by, paired or None, groups)
        return replace(self, by=by, paired=paired, assignment=assignment)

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
        recipe = replace(recipe, people=dict(sorted(people.items())))
        if recipe.table_path:
            with suppress(InputError):
                recipe = replace(recipe, table=recipe._read(recipe.table_path))
                if recipe.by:
                    return recipe.by_columns(recipe.by, recipe.paired, recipe.assignment.groups)
        return recipe

    def _read(self, table: Path) -> Participants:
        called = {
            name: Path(origin.paths[0].name if isinstance(origin, Files) else name)
            for name, origin in self.people.items()
        }
        return read_participants(table, called)


def simulated(differ: bool = True) -> GroupRecipe:
    """Two groups of simulated people, which differ as `truth` says."""
    labels = {
        SimulatedPerson(label, number, differ): label
        for label in ("patients", "controls")
        for number in range(1, _GROUP_SIZE + 1)
    }
    assignment = Assignment(("patients", "controls"), {each.name: labels[each] for each in labels})
    return GroupRecipe({each.name: each for each in labels}, assignment, differ=differ)


def _may_be_table(path: Path) -> bool:
    return path.suffix.lower() in _TABLE_SUFFIXES and path.stat().st_size < _TABLE_BYTES
