"""Pair the recordings of two groups by their names."""

import re
from collections import Counter
from collections.abc import Sequence

Words = tuple[str, ...]

_BETWEEN_WORDS = re.compile(r"[\W_]+|(?<=\d)(?=\D)|(?<=\D)(?=\d)|(?<=[a-z])(?=[A-Z])")


def match_names(a: Sequence[str], b: Sequence[str]) -> list[tuple[str, str]]:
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


def natural_order(name: str) -> list[str]:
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
