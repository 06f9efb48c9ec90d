"""Turn a study's design into linear models: one for each pair of groups, or one for a number."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from lspca.common import FloatArray, InputError, IntArray, counted, listed
from lspca.group.assigning import Assignment, as_number
from lspca.group.linear_model import MIN_PEOPLE, Model

MOST_CONTRASTS = 45  # the pairs of ten groups
_BLOCK_SIZE = 4  # people, on average; smaller blocks leave too little to exchange


class Term(NamedTuple):
    """Two labels of a column, coded ±0.5, or its numbers in standard deviations."""

    column: str
    a: str
    b: str
    codes: FloatArray  # (recording) NaN for a recording with neither label
    deviation: float | None = None  # of the numbers

    @property
    def title(self) -> str:
        return self.column if self.deviation else f"{self.a} against {self.b}"

    @property
    def change(self) -> str:
        """What its coefficient is, as the subject of a sentence."""
        return f"the slope over {self.column}" if self.deviation else f"{self.a} minus {self.b}"


class Contrast(NamedTuple):
    """One test: of a term, or of the interaction of two. Its effect is positive toward `a`."""

    terms: tuple[Term, ...]
    model: Model
    blocked_by: tuple[str, ...]

    @property
    def a(self) -> str:
        return self.terms[0].a

    @property
    def b(self) -> str:
        return self.terms[0].b

    @property
    def title(self) -> str:
        return ", in ".join([self.terms[0].title, *(each.change for each in self.terms[1:])])

    @property
    def per_unit(self) -> float:
        """Converts a coefficient from standard deviations of a number to its own unit."""
        return float(1 / np.prod([each.deviation or 1 for each in self.terms]))


def contrasts_of(assignment: Assignment, names: Sequence[str]) -> list[Contrast]:
    """The tests of a design, for values in the order of `names`. Broken pairs are left out."""
    whole, _ = assignment.among(names)
    whole.check()
    terms = list(product(*(_terms(whole, column, names) for column in whole.by)))
    if not 0 < len(terms) <= MOST_CONTRASTS:
        raise InputError(
            f"The values of {listed(whole.by)} give {counted(len(terms), 'pair')} to compare, and "
            f"1 to {MOST_CONTRASTS} are possible. Choose another column, or some of its `groups`."
        )
    return [_contrast(whole, each, names) for each in terms]


def coded(cells: Sequence[str | None], is_number: bool) -> FloatArray:
    """Columns (cell, column) for a covariate: its numbers, or an indicator for each label."""
    if is_number:
        return np.array([[as_number(cell or "")] for cell in cells], dtype=float)
    labels = sorted(set(filter(None, cells)))
    marks = [[cell == label if cell else np.nan for label in labels] for cell in cells]
    return np.array(marks, dtype=float)


def _terms(assignment: Assignment, column: str, names: Sequence[str]) -> Iterator[Term]:
    cells = list(map(assignment.values(column).get, names))
    if column in assignment.numbers:
        numbers = coded(cells, is_number=True)[:, 0]
        if len(set(numbers[~np.isnan(numbers)])) > 1:
            deviation = float(np.nanstd(numbers, ddof=1))
            codes = (numbers - np.nanmean(numbers)) / deviation
            yield Term(column, f"higher {column}", f"lower {column}", codes, deviation)
    for a, b in combinations(assignment.levels(column), 2):
        yield Term(
            column, a, b, np.array([{a: 0.5, b: -0.5}.get(each or "", np.nan) for each in cells])
        )


def _factorial(terms: Sequence[Term], rows: Sequence[int]) -> FloatArray:
    """The columns (row, column) of a constant, each term and their product. The last is tested."""
    columns = np.ones((len(rows), 1))
    for term in terms:
        columns = np.hstack([columns, columns * term.codes[list(rows), None]])
    return columns


@lru_cache(maxsize=64)  # most people have the same design
def _weights(*design: tuple[float, ...]) -> FloatArray:
    """The weights that give one person's last coefficient; empty if their rows are too few."""
    is_whole = np.linalg.matrix_rank(design) == len(design[0])
    return np.linalg.pinv(design)[-1] if is_whole else np.empty(0)


def _contrast(assignment: Assignment, terms: tuple[Term, ...], names: Sequence[str]) -> Contrast:
    within = [each for each in terms if assignment.is_within(each.column)]
    between = [each for each in terms if not assignment.is_within(each.column)]
    sides, people = np.prod([each.codes for each in terms], axis=0), dict[str, list[int]]()
    for row in np.argsort(-terms[0].codes, kind="stable").tolist():
        if not np.isnan(sides[row]):
            people.setdefault(assignment.person_of(names[row]), []).append(row)
    designs = [(rows, _weights(*map(tuple, _factorial(within, rows)))) for rows in people.values()]
    designs = [(rows, own) for rows, own in designs if own.size]
    observing, averaging = np.zeros((2, len(designs), len(names)))
    for person, (rows, own) in enumerate(designs):
        observing[person, rows], averaging[person, rows] = own, 1 / len(rows)
    first, covariates, labels = [rows[0] for rows, _ in designs], [], {}
    for column in assignment.adjust:
        cells = list(map(assignment.values(column).get, names))
        values = coded(cells, column in assignment.numbers)
        # Standardised, or a large or constant column would hide the others from the rank's test.
        values = values[:, np.nanmax(values, axis=0) > np.nanmin(values, axis=0)]
        values = np.nan_to_num((values - np.nanmean(values, axis=0)) / np.nanstd(values, axis=0))
        # What is the same in all of a person's recordings cancels from their difference.
        covariates += [(observing @ values).round(9)] * bool(within)
        covariates += [averaging @ values] * bool(between)
        if between and column not in assignment.numbers:
            labels[column] = [cells[row] for row in first]
    blocked_by, blocks = _blocks(labels, len(first))
    matrix = np.hstack([*covariates, _factorial(between, first)])
    sides = np.where(averaging.any(axis=0), sides, 0)
    contrast = Contrast(
        terms, Model(sparse.csr_array(observing), matrix, blocks, sides), blocked_by
    )
    _check(contrast, assignment.adjust)
    if len(between) == 2 and not any(each.deviation for each in between):
        _check_cells(between, first)
    return contrast


def _blocks(labels: dict[str, list[str | None]], n: int) -> tuple[tuple[str, ...], IntArray]:
    """Cross the covariates that are labels, the richest first, while the blocks stay large."""
    chosen, keys = list[str](), [""] * n
    for column in sorted(labels, key=lambda column: -len(set(labels[column]))):
        crossed = [f"{key}\0{label}" for key, label in zip(keys, labels[column], strict=True)]
        if not chosen or len(Counter(crossed)) * _BLOCK_SIZE <= n:
            chosen, keys = [*chosen, column], crossed
    return tuple(chosen), np.unique(keys, return_inverse=True)[1]


def _check_cells(terms: Sequence[Term], rows: Sequence[int]) -> None:
    """An interaction between people compares four groups, and each needs a variance."""
    sizes = Counter(tuple(t.a if t.codes[row] > 0 else t.b for t in terms) for row in rows)
    if (size := sizes[cell := min(sizes, key=sizes.__getitem__)]) < MIN_PEOPLE:
        raise InputError(
            f"Too few people: {counted(size, 'person', 'people')} in {listed(cell)}. An "
            f"interaction needs at least {MIN_PEOPLE} in each combination."
        )


def _check(contrast: Contrast, adjust: Sequence[str]) -> None:
    model = contrast.model
    if model.is_testable:
        return
    if min(model.sizes) < MIN_PEOPLE or model.freedom < 2:
        raise InputError(
            f"Too few people: {model.n_people} cannot test {contrast.title}"
            + (f" and adjust for {listed(adjust)}. Adjust for less." if adjust else ". Add more.")
        )
    raise InputError(
        f"{contrast.title} cannot be told apart from {listed(adjust) or 'its parts'}: one follows "
        "from the other. It needs people who differ in one and not in the other."
    )
