"""Assign recordings to two groups and to pairs, from a table or from their names."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np

from lspca.common import InputError, counted, listed
from lspca.group.design import Design, check_sizes
from lspca.group.participants import Participants, normalise

_PEOPLE = re.compile(r"(participant|subject|person)([ _]?id)?")
_GROUPS = re.compile("group|condition|diagnos")
_ONE_EACH = "Give one recording of each person, or list only that file in the table."
_PAIR_THEM = "For people who were recorded twice, name the person's column with `paired`."
_NO_PAIRS = (
    "No recording has a partner. Give each person's two recordings one name, as in anna_pre and "
    "anna_post, or name the person in a table. Groups of equal size can also be paired in order."
)


Words = tuple[str, ...]

_BETWEEN_WORDS = re.compile(r"[\W_]+|(?<=\d)(?=\D)|(?<=\D)(?=\d)|(?<=[a-z])(?=[A-Z])")


@dataclass(frozen=True)
class Assignment:
    """Two groups of recordings by name. In a paired design, `pairs` maps each to its person."""

    groups: tuple[str, str]  # a and b
    labels: Mapping[str, str]
    pairs: Mapping[str, str] | None = None

    def members(self, label: str) -> list[str]:
        return [name for name, its in self.labels.items() if its == label]

    def couples(self) -> list[tuple[str | None, str | None]]:
        """The a and the b recording of each pair, with None for a missing partner."""
        if self.pairs is None:
            return []
        people: dict[tuple[str, bool], tuple[list[str], list[str]]] = {}
        for side, label in enumerate(self.groups):
            for name in sorted(self.members(label), key=_natural_order):
                person = self.pairs.get(name, name), name in self.pairs
                people.setdefault(person, ([], []))[side].append(name)
        return [couple for sides in people.values() for couple in zip_longest(*sides)]

    def among(self, names: Collection[str]) -> tuple["Assignment", list[str]]:
        """Keep the recordings in `names`, and only whole pairs. A notice names the broken ones."""
        labels = {name: label for name, label in self.labels.items() if name in names}
        if self.pairs is None:
            return replace(self, labels=labels), []
        sides = [{self.pairs.get(n) for n in labels if labels[n] == side} for side in self.groups]
        whole = (sides[0] & sides[1]) - {None}
        alone = [name for name in labels if self.pairs.get(name) not in whole]
        problem = f"A pair is broken, so {listed(alone, None)} had to be left out."
        problems = [problem if whole else _NO_PAIRS] * bool(alone)
        return replace(self, labels={n: labels[n] for n in labels if n not in alone}), problems

    def moved(self, name: str, label: str | None) -> "Assignment":
        """Put one recording into a group, or into neither. Existing pairs stay as they are."""
        labels = {each: its for each, its in {**self.labels, name: label}.items() if its}
        moved = replace(self, labels=labels)
        if self.pairs is None or label is None:
            return moved
        pairs, alone = dict(self.pairs), {a or b for a, b in moved.couples() if not (a and b)}
        for a, b in _match_names(*map(moved.members, self.groups)):
            # Similar names do not pair two recordings whose people are known, as from a table.
            if {a, b} <= alone and not (a in pairs and b in pairs):
                pairs[a] = pairs[b] = pairs.get(a) or pairs.get(b) or f"{a} / {b}"
        return replace(moved, pairs=pairs)

    def paired(self, on: bool) -> "Assignment":
        """Pair the recordings by name. If no names match, pair groups of equal size in order."""
        if not on:
            return replace(self, pairs=None)
        a, b = (sorted(self.members(label), key=_natural_order) for label in self.groups)
        couples = _match_names(a, b)
        if not couples and len(a) == len(b):
            couples = list(zip(a, b, strict=True))
        return replace(self, pairs={name: " / ".join(both) for both in couples for name in both})

    def check(self) -> None:
        """Refuse too few people, and a person who is in one group twice."""
        for label in self.groups if self.pairs else ():
            _check_once(self.members(label), self.pairs or {}, f"twice in group {label}", _ONE_EACH)
        check_sizes({label: self.members(label) for label in self.groups}, self.pairs is not None)

    def design(self, names: Sequence[str]) -> Design:
        """The groups as indices into `names`, without any broken pairs."""
        whole, _ = self.among(names)
        whole.check()
        order = self.pairs.__getitem__ if self.pairs else names.index
        a, b = (
            np.array([names.index(name) for name in sorted(whole.members(label), key=order)])
            for label in self.groups
        )
        return Design(a, b, self.pairs is not None)


def from_table(
    table: Participants, by: str, paired: str | None = None, groups: Sequence[str] | None = None
) -> tuple[Assignment, list[str]]:
    """Compare two values of the column `by`, or if there are only two, those in sorted order."""
    labels, notices = table.values(by), []
    found = table.levels(by)
    chosen = (
        found
        if groups is None
        else [f for g in groups for f in found if normalise(f) == normalise(g)]
    )
    if len(set(chosen)) != 2:
        raise InputError(
            f"Two groups are compared, but the column {by!r} of {table.title} has "
            f"{counted(len(found), 'value')}{': ' * bool(found)}{listed(found)}. "
            + ("Name two of them with `groups`." if len(found) > 1 else "Choose another column.")
        )
    if others := [name for name in table.rows if labels.get(name) not in chosen]:
        notices.append(f"In neither group, and left out: {listed(others)}.")
    labels = {name: label for name, label in labels.items() if label in chosen}
    for column in (c for c in table.columns if c == table.key or _PEOPLE.fullmatch(normalise(c))):
        people = table.values(column)
        for label in chosen:
            own = [name for name in labels if labels[name] == label]
            _check_once(own, people, f"twice in group {label}", _ONE_EACH)
        if paired is None:
            _check_once(list(labels), people, "in both groups", _PAIR_THEM)
    pairs = None if paired is None else table.values(paired)
    return Assignment((chosen[0], chosen[1]), labels, pairs), notices


def likely_columns(table: Participants) -> tuple[str, str]:
    """The column that most looks like two groups, and any that looks like their pairs."""
    columns = [name for name in table.columns if name and table.columns.count(name) == 1]
    twofold = [name for name in columns if name != table.key and len(table.levels(name)) == 2]
    if not twofold:
        raise InputError(f"No column of {table.title} has just two values.")
    by = min(twofold, key=lambda name: not _GROUPS.search(normalise(name)))
    n = len(table.values(by))
    twice = (c for c in columns if _PEOPLE.fullmatch(normalise(c)) and len(table.levels(c)) < n)
    return by, next(twice, "")


def _check_once(names: Sequence[str], people: Mapping[str, str], where: str, remedy: str) -> None:
    seen: dict[str, str] = {}
    for name in names:
        if name in people and (other := seen.setdefault(people[name], name)) != name:
            raise InputError(f"{people[name]} is {where}, with {other} and {name}. {remedy}")


def _match_names(a: Sequence[str], b: Sequence[str]) -> list[tuple[str, str]]:
    """Pair names that differ only in their group's words, such as "open" or "ses-1"."""
    sides = [[_words(name) for name in side] for side in (a, b)]
    tries = (
        [_distinct_words(side, len(side)) for side in sides],
        [
            _distinct_words(side, len(side) // 2 + 1) for side in sides
        ],  # one name may be of another form
        _unique_prefixes(sides),  # a date may follow the person
    )
    found = []
    for keys_a, keys_b in tries:
        left, right = _by_key(a, keys_a), _by_key(b, keys_b)
        found.append([(name, right[key]) for key, name in left.items() if key in right])
    # A looser match could pair two unrelated names, so it is used only if most are still unpaired.
    return max(found, key=lambda couples: min(2 * len(couples), len(a), len(b)))


def _natural_order(name: str) -> list[str]:
    """A key that sorts r2 before r10."""
    return [word.zfill(20) if word.isdecimal() else word for word in _words(name)]


def _words(name: str) -> Words:
    words = filter(None, _BETWEEN_WORDS.split(name))
    return tuple((word.lstrip("0") or "0") if word.isdecimal() else word.lower() for word in words)


def _distinct_words(names: list[Words], least: int) -> list[Words]:
    """Drop the words that `least` or more names have at the same position, from either end."""
    counts = Counter(
        (place, word)
        for name in names
        for i, word in enumerate(name)
        for place in (i, i - len(name))
    )
    return [
        tuple(w for i, w in enumerate(name) if max(counts[i, w], counts[i - len(name), w]) < least)
        for name in names
    ]


def _unique_prefixes(sides: list[list[Words]]) -> list[list[Words]]:
    """The shortest prefixes, in words, that are unique within each group."""
    n = 0
    while any(len({name[:n] for name in side}) < len(set(side)) for side in sides):
        n += 1
    return [[name[:n] for name in side] for side in sides]


def _by_key(names: Sequence[str], keys: list[Words]) -> dict[Words, str]:
    """The names that have a unique key, by that key."""
    counts = Counter(keys)
    return {key: name for name, key in zip(names, keys, strict=True) if key and counts[key] == 1}
