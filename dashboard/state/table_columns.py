"""What each column of a participants table can be used for, so that only those are offered."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from lspca.common import InputError
from lspca.group import PERSON_COLUMN, Assignment, Participants, as_number, normalise

_GROUPS = re.compile("group|condition|diagnos")
_MAY_NAME = re.compile(r"patient|subj|participant|person|name|code|(?<![a-z])id\b")
_MOST_GROUPS = 10
_LEAST_PEOPLE = 6  # fewer pairs cannot reach a p of 0.05


class Design(NamedTuple):
    """The arguments of `from_table`. Without `by`, the groups are assigned by hand."""

    by: tuple[str, ...] = ()
    person: str | None = None
    groups: tuple[str, ...] | None = None
    adjust: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class TableColumns:
    table: Participants

    @classmethod
    def of_saved(cls, title: str, assignment: Assignment) -> "TableColumns":
        """The table that a saved study holds."""
        cells = {
            name: {**own, "person": assignment.person_of(name)}
            for name, own in assignment.table.items()
        }
        columns = list(dict.fromkeys(column for own in cells.values() for column in own))
        rows = {name: [[own.get(column, "") for column in columns]] for name, own in cells.items()}
        return cls(Participants(title, columns, "", rows, []))

    @cached_property
    def traits(self) -> list[str]:
        """The columns to compare or adjust for: numbers, or labels that people share."""
        naming = [
            n for n in self._counts if n == self.table.key or PERSON_COLUMN.fullmatch(normalise(n))
        ]
        sizes = [len(counts) for name in naming if (counts := self._counts[name])]
        most = max(2, min([len(self.table.rows), *sizes]) // 2)
        return [
            name
            for name, counts in self._counts.items()
            if name not in naming
            if counts is None or (len(counts) > 1 and (len(counts) <= most or _are_numbers(counts)))
        ]

    @cached_property
    def people(self) -> list[str]:
        """The columns that could say which recordings are one person's."""
        return [
            name
            for name, counts in self._counts.items()
            if counts and len(counts) >= _LEAST_PEOPLE and _recur(counts)
        ]

    @cached_property
    def likely_people(self) -> list[str]:
        """Those of `people` that name the recordings, or are called like a person's label."""
        return [n for n in self.people if n == self.table.key or _MAY_NAME.search(normalise(n))]

    def groups(self, column: str) -> list[str]:
        """The values of a column that can be chosen as groups; none of many numbers."""
        counts = self._counts.get(column)
        if not counts or (len(counts) > _MOST_GROUPS and _are_numbers(counts)):
            return []
        return sorted(counts, key=normalise)

    def likely_design(self) -> Design:
        """Compare the column that is named like groups, or else the first with two values."""
        sizes = {name: len(self.groups(name)) for name in self.traits}
        named = [name for name in sizes if sizes[name] and _GROUPS.search(normalise(name))]
        twofold = [name for name in sizes if sizes[name] == 2]
        return Design(tuple([*named, *twofold][:1]))

    @cached_property
    def _counts(self) -> dict[str, Counter[str] | None]:
        """How often each value occurs. None if a column is faulty: choosing it then says why."""
        counts: dict[str, Counter[str] | None] = {}
        for name in filter(None, self.table.columns):
            try:
                counts[name] = Counter(self.table.values(name).values())
            except InputError:
                counts[name] = None
        return counts


def _recur(counts: Counter[str]) -> bool:
    """Whether most recordings share their value with another."""
    return 2 * sum(n for n in counts.values() if n > 1) > counts.total()


def _are_numbers(counts: Counter[str]) -> bool:
    return 2 * sum(as_number(value) is not None for value in counts) > len(counts)
