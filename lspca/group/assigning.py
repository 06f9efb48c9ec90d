"""Assign recordings to people, groups and conditions: from a table, or by hand."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from statistics import fmean, pvariance

from lspca.common import InputError, counted, listed
from lspca.group.linear_model import MIN_PEOPLE
from lspca.group.pairing import match_names, natural_order
from lspca.group.participants import Participants, normalise

PERSON_COLUMN = re.compile(r"(participant|subject|person)([ _]?id)?")
_MAYBE_PERSON = re.compile(r"(patient|subj|sub)([ _]?id)?|id")  # "patient" may also be yes or no
_SUBJECT = re.compile(r"(?<![a-z0-9])sub-[a-z0-9]+", re.IGNORECASE)
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\+?", re.IGNORECASE)  # BIDS: 89+
_PLACES = re.compile(
    r"(\w+ )?(site|cent(re|er)|hospital|lab|amplifier|device|batch)( ?(id|no|number|code))?"
)
_WITHIN_SHARE = 0.25  # of a number's variance must lie within people, for it to be tested there
_MOSTLY_NUMBERS = 0.75  # of a column's distinct values; the rest are then mistakes, not labels
_NAME_THEM = "name the person's column with `person` (in the command, --paired)"
_NO_PAIRS = (
    "No recording has a partner. Give each person's two recordings one name, as in anna_pre and "
    "anna_post, or name the person in a table. Groups of equal size can also be paired in order."
)


@dataclass(frozen=True)
class Assignment:
    """What a study compares. Every mapping is by the name of a recording."""

    groups: tuple[str, ...]  # the values of the first `by`, in order; empty if it holds numbers
    labels: Mapping[str, str]  # its value, for each recording that takes part
    pairs: Mapping[str, str] | None = None  # the person, if that value varies within people
    people: Mapping[str, str] = field(default_factory=dict)  # the person otherwise, where known
    by: tuple[str, ...] = ("group",)  # of two, the interaction is tested
    adjust: tuple[str, ...] = ()
    numbers: tuple[str, ...] = ()  # the columns of those that are numbers and not labels
    table: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # without missing cells

    def person_of(self, name: str) -> str:
        return (self.pairs or self.people).get(name, name)

    def n_people(self, label: str | None = None) -> int:
        """The people in one group, or in all."""
        return len(set(map(self.person_of, self.labels if label is None else self.members(label))))

    def values(self, column: str) -> dict[str, str]:
        """A column's value for each recording that takes part and has one."""
        if column == self.by[0]:
            return dict(self.labels)
        rows = ((name, self.table.get(name, {})) for name in self.labels)
        return {name: row[column] for name, row in rows if column in row}

    def levels(self, column: str) -> list[str]:
        """The labels in a column, in the order in which they are compared."""
        if column == self.by[0] or column in self.numbers:
            return list(self.groups) * (column not in self.numbers)
        return sorted(set(self.values(column).values()), key=normalise)

    def is_within(self, column: str) -> bool:
        """Whether a column of `by` varies within people."""
        if column == self.by[0]:
            return self.pairs is not None
        return bool(_varying(self.values(column), self.person_of))

    def members(self, label: str) -> list[str]:
        return [name for name, its in self.labels.items() if its == label]

    def couples(self) -> list[tuple[str | None, str | None]]:
        """The a and the b recording of each pair, with None for a missing partner."""
        if self.pairs is None or len(self.groups) != 2:
            return []
        people: dict[tuple[str, bool], tuple[list[str], list[str]]] = {}
        for side, label in enumerate(self.groups):
            for name in sorted(self.members(label), key=natural_order):
                person = self.pairs.get(name, name), name in self.pairs
                people.setdefault(person, ([], []))[side].append(name)
        return [couple for sides in people.values() for couple in zip_longest(*sides)]

    def among(self, names: Collection[str]) -> tuple["Assignment", list[str]]:
        """Keep the recordings in `names`, and only whole pairs. A notice names the broken ones."""
        kept = replace(self, labels={n: label for n, label in self.labels.items() if n in names})
        alone = []
        for column in filter(self.is_within, self.by):
            whole = _varying(kept.values(column), self.person_of)
            alone += [name for name in kept.labels if self.person_of(name) not in whole]
        labels = {name: label for name, label in kept.labels.items() if name not in alone}
        problem = f"A pair is broken, so {listed(dict.fromkeys(alone), None)} had to be left out."
        return replace(self, labels=labels), [problem if labels else _NO_PAIRS] * bool(alone)

    def moved(self, name: str, label: str | None) -> "Assignment":
        """Put one recording into a group, or into neither. Existing pairs stay as they are."""
        labels = {each: its for each, its in {**self.labels, name: label}.items() if its}
        moved = replace(self, labels=labels)
        if self.pairs is None or label is None:
            return moved
        pairs, alone = dict(self.pairs), {a or b for a, b in moved.couples() if not (a and b)}
        for a, b in match_names(*map(moved.members, self.groups)):
            # Similar names do not pair two recordings whose people are known, as from a table.
            if {a, b} <= alone and not (a in pairs and b in pairs):
                pairs[a] = pairs[b] = pairs.get(a) or pairs.get(b) or f"{a} / {b}"
        return replace(moved, pairs=pairs)

    def paired(self, on: bool) -> "Assignment":
        """Pair the recordings by name. If no names match, pair groups of equal size in order."""
        if not on:
            return replace(self, pairs=None)
        a, b = (sorted(self.members(label), key=natural_order) for label in self.groups)
        couples = match_names(a, b)
        if not couples and len(a) == len(b):
            couples = list(zip(a, b, strict=True))
        return replace(self, pairs={name: " / ".join(both) for both in couples for name in both})

    def check(self) -> None:
        """Refuse a group that is too small for its variance to be estimated."""
        for column in self.by:
            for label in self.levels(column):
                names = [name for name, its in self.values(column).items() if its == label]
                if len(people := dict.fromkeys(map(self.person_of, names))) < MIN_PEOPLE:
                    who = f"only {listed(names if self.pairs else people)}" if names else "nobody"
                    raise InputError(
                        f"Too few people: group {label} has {who}. A comparison needs at least "
                        f"{MIN_PEOPLE} {'people in each group' if self.pairs is None else 'pairs'}."
                        + " Choose the others with `groups`."
                        * (len(self.levels(column)) > 2)
                    )


def from_table(
    table: Participants,
    by: str | Sequence[str],
    person: str | None = None,
    groups: Sequence[str] | None = None,
    adjust: str | Sequence[str] = (),
) -> tuple[Assignment, list[str]]:
    """Read a study's design from the columns of a table. The notices say what was assumed."""
    by, adjust = _columns(table, by), _columns(table, adjust)
    if len(by) not in (1, 2) or set(by) & set(adjust):
        raise InputError(
            "`by` takes one column, or two for their interaction, and `adjust` takes others. "
            f"They are {listed(by) or 'empty'}, and {listed(adjust) or 'empty'}."
        )
    cells = {column: table.values(column) for column in (*by, *adjust)}
    numbers = [c for c in cells if _holds_numbers(table, c, c in adjust)]
    numbers = [c for c in numbers if groups is None or c != by[0]]
    chosen = [] if by[0] in numbers else _chosen(table, by[0], groups)
    labels = {n: v for n, v in cells[by[0]].items() if v in chosen or by[0] in numbers}
    notices = []
    if chosen and (others := [name for name in table.rows if name not in labels]):
        notices.append(
            f"In {'neither' if len(chosen) == 2 else 'no'} group, and left out: {listed(others)}."
        )
    for column in list(cells)[bool(chosen) :]:
        if lacking := [
            n
            for n in (labels if chosen or column != by[0] else table.rows)
            if n not in cells[column]
        ]:
            notices.append(f"Left out, because their {column} is missing: {listed(lacking)}.")
            labels = {name: label for name, label in labels.items() if name not in lacking}
    naming = person or _person_column(table, cells)
    people, assumed = _people(table, naming)
    people = {name: people.get(name, name) for name in labels}
    is_within = []
    for column in by:
        values = {name: cells[column][name] for name in labels}
        if column not in numbers:
            is_within.append(_is_within(column, values, people, person is not None))
        else:
            means = _means(values, people)
            is_within.append(_is_mostly_within(values, means))
            cells[column] |= {} if is_within[-1] else means
            if means != values:
                how = "its changes within people" if is_within[-1] else "each person's mean"
                notices.append(f"The {column} varies within people. The test is of {how}.")
        if column in numbers and all(as_number(each) in range(10) for each in values.values()):
            notices.append(
                f"The values of {column} are taken as amounts. If they are codes for groups, name "
                "them with `groups`."
            )
    if all(is_within) and naming and not person and not any(map(_SUBJECT.search, labels)):
        repeat = f"The same {naming} has more than one value of {by[0]}"
        if all(each.isdecimal() for each in people.values()):  # each group may count from 1
            raise InputError(
                f"{repeat}. If those are different people, give them different labels. To compare "
                f"people with themselves, {_NAME_THEM}."
            )
        notices.append(f"{repeat}, so people are compared with themselves.")
    if constant := [c for c in adjust if len({cells[c][name] for name in labels}) == 1]:
        notices.append(f"Not adjusted for, because everybody has the same: {listed(constant)}.")
        adjust = tuple(column for column in adjust if column not in constant)
    columns = {c: cells.get(c) or _lenient_values(table, c) for c in _distinct_columns(table)}
    assignment = Assignment(
        tuple(chosen),
        {name: cells[by[0]][name] for name in labels},
        people if is_within[0] else None,
        people,
        by,
        adjust,
        tuple(numbers),
        {name: {c: own[name] for c, own in columns.items() if name in own} for name in labels},
    )
    return assignment, notices + assumed


def as_number(cell: str) -> float | None:
    """The number in a cell, with a decimal point or comma."""
    found = _NUMBER.fullmatch(cell.strip().replace("−", "-"))
    return float(found[1].replace(",", ".")) if found else None


def is_place(column: str, cells: Collection[str]) -> bool:
    """Whether a column is named like a site, and any numbers in it are whole."""
    is_named = _PLACES.fullmatch(re.sub(r"[\W_]+", " ", normalise(column)))
    return bool(is_named) and not any((as_number(cell) or 0) % 1 for cell in cells)


def joined(cells: Sequence[str], are_labels: bool = False) -> str:
    """One cell for several runs: the mean of numbers, or all the distinct labels."""
    distinct, numbers = sorted(set(cells)), [x for x in map(as_number, cells) if x is not None]
    is_amount = not are_labels and len(distinct) > 1 and len(numbers) == len(cells)
    return f"{fmean(numbers):.12g}" if is_amount else " + ".join(distinct)


def _distinct_columns(table: Participants) -> list[str]:
    return [name for name in table.columns if name and table.columns.count(name) == 1]


def _lenient_values(table: Participants, column: str) -> dict[str, str]:
    """A column that the design does not use. It is empty if it contradicts itself."""
    try:
        return table.values(column)
    except InputError:
        return {}


def _columns(table: Participants, given: str | Sequence[str]) -> tuple[str, ...]:
    """The table's own names for some columns, which one text may join with , : or *."""
    if not isinstance(given, str):
        return tuple(dict.fromkeys(table.column(str(name)) for name in given))
    try:
        return (table.column(given),)
    except InputError:
        return _columns(table, [name.strip() for name in re.split("[,:*]", given) if name.strip()])


def _holds_numbers(table: Participants, column: str, is_covariate: bool) -> bool:
    """Whether a column holds amounts. Two values are two groups, whatever they look like."""
    levels, values = table.levels(column), table.values(column)
    if len(levels) < 2 and not is_covariate:
        raise InputError(
            f"There is nothing to compare: the column {column!r} of {table.title} has "
            f"{counted(len(levels), 'value')}{': ' * bool(levels)}{listed(levels)}. "
            "Choose another column."
        )
    stray = [each for each in levels if as_number(each) is None]
    if stray and len(stray) <= (1 - _MOSTLY_NUMBERS) * len(levels):
        name = next(name for name, value in values.items() if value == stray[0])
        raise InputError(
            f"The column {column!r} of {table.title} holds numbers, but {name} has {stray[0]!r}. "
            "Correct that cell, or write n/a."
        )
    # Sites are often numbered. Labels adjust for all that a number would, if they are few.
    is_code = is_place(column, levels) or (is_covariate and len(levels) <= min(10, len(values) / 6))
    return not stray and len(levels) > 2 and not is_code and column not in table.categorical


def _chosen(table: Participants, by: str, groups: Sequence[str] | None) -> list[str]:
    found = table.levels(by)
    if groups is None:
        return found
    chosen = [f for g in groups for f in found if normalise(f) == normalise(str(g))]
    if len(set(chosen)) < max(2, len(groups)):
        raise InputError(
            f"The column {by!r} of {table.title} has {counted(len(found), 'value')}: "
            f"{listed(found)}. Name two or more of them with `groups`."
        )
    return chosen


def _person_column(table: Participants, taken: Collection[str]) -> str | None:
    """The column that is named like people, or whose cells each match several recordings."""
    columns = [name for name in _distinct_columns(table) if name not in taken]
    named = [name for name in columns if PERSON_COLUMN.fullmatch(normalise(name))]
    for name in [*(c for c in columns if _MAYBE_PERSON.fullmatch(normalise(c))), table.key]:
        cells = _lenient_values(table, name).values() if name in columns else []
        named += [name] * (MIN_PEOPLE < len(set(cells)) < len(cells))
    return next(iter(named), None)


def _people(table: Participants, column: str | None) -> tuple[dict[str, str], list[str]]:
    """Each recording's person: from a column, or else from `sub-` in its name or its row."""
    given = table.values(column) if column else {}
    keys = _lenient_values(table, table.key) if table.key in table.columns else {}
    found = {
        name: match
        for name in table.rows
        if name not in given
        and (match := _SUBJECT.search(name) or _SUBJECT.search(keys.get(name, "")))
    }
    if len({match.string[match.start() :] for match in found.values()}) == len(found):
        return {name: match[0] for name, match in found.items()} | given, []
    # Two datasets number their people alike, and their recordings are told apart by their folders.
    notice = (
        "Recordings with one name in different folders count as different people. "
        f"If they are the same people, {_NAME_THEM}."
    )
    return {name: match.string[: match.end()] for name, match in found.items()} | given, [notice]


def _varying(values: Mapping[str, str], person_of: Callable[[str], str]) -> list[str]:
    """The people who have more than one value."""
    held: dict[str, set[str]] = {}
    for name, value in values.items():
        held.setdefault(person_of(name), set()).add(value)
    return [person for person, own in held.items() if len(own) > 1]


def _means(values: Mapping[str, str], people: Mapping[str, str]) -> dict[str, str]:
    """For each recording, the mean of its person's numbers."""
    own: dict[str, list[str]] = {}
    for name, value in values.items():
        own.setdefault(people[name], []).append(value)
    return {name: joined(own[people[name]]) for name in values}


def _is_mostly_within(values: Mapping[str, str], means: Mapping[str, str]) -> bool:
    """A dose changes within people. An age, though it grows, mostly differs between them."""
    whole, between = (
        pvariance([as_number(cell) or 0 for cell in each.values()] or [0])
        for each in (values, means)
    )
    return between < (1 - _WITHIN_SHARE) * whole


def _is_within(
    column: str, values: Mapping[str, str], people: Mapping[str, str], is_named: bool
) -> bool:
    """Whether people are compared with themselves. A few in two groups are probably a mistake."""
    varying = _varying(values, people.__getitem__)
    is_usual = 2 * len(varying) >= len(set(people.values()))
    if is_usual or not varying:
        return is_usual and bool(varying)
    if is_named and len(varying) >= MIN_PEOPLE:
        return True
    names = [name for name in values if people[name] == varying[0]]
    raise InputError(
        f"{varying[0]} is in more than one {column}, with {listed(names)}, but most people are in "
        f"one. Give each person one {column}, or to compare people with themselves, {_NAME_THEM}."
    )
