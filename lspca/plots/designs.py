"""A study's design as a figure needs it: who is in which group, and what the model fits."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lspca.common import BoolArray, FloatArray
from lspca.group import Assignment, Contrast, Difference, GroupView, coded, comparison_of


class Factor(NamedTuple):
    """A column that sorts the recordings. Numbers are split at their median."""

    column: str
    levels: Mapping[str, BoolArray]  # (recording)
    numbers: FloatArray | None = None  # (recording)
    is_within: bool = False


@dataclass(frozen=True, eq=False)
class Design:
    """The recordings of a group, with the contrast that a figure is about, if there is one."""

    people: list[str]  # (recording)
    factors: list[Factor]  # labels before numbers, and then between people before within
    contrast: Contrast | None = None
    is_one_of_several: bool = False
    adjust: tuple[str, ...] = ()

    @classmethod
    def of(cls, group: GroupView, row: Difference | None) -> "Design":
        """Without a row, the contrast is the study's only one."""
        names = list(map(str, group.names))
        if (comparison := comparison_of(group)) is None:
            return cls(names, [Factor("", {"Everybody": np.ones(len(names), dtype=bool)})])
        assignment, contrasts = comparison.assignment, comparison.contrasts(group)
        factors = [_factor(assignment, column, names) for column in assignment.by]
        factors.sort(key=lambda each: (each.numbers is not None, each.is_within))
        chosen = [each for each in contrasts if not row or row.contrast in ("", each.title)]
        return cls(
            list(map(assignment.person_of, names)),
            factors,
            None if chosen[1:] else chosen[0],
            len(contrasts) > 1,
            assignment.adjust,
        )

    def n_people(self, who: BoolArray) -> int:
        return len(set(np.compress(who, self.people)))

    def is_compared(self, who: BoolArray) -> bool:
        """Whether the contrast is of these recordings."""
        return self.contrast is not None and bool(self._in_contrast(self.contrast)[who].any())

    def fitted(self, values: FloatArray) -> FloatArray | None:
        """The model's value for each compared recording, whose last coefficient is the tested one.

        Without covariates these are the groups' means, or the regression line.
        """
        if self.contrast is None:
            return None
        codes = np.array([each.codes for each in self.contrast.terms])
        tested = self.contrast.model.difference(values) * codes.prod(axis=0)
        others = np.column_stack([np.ones(len(values)), *(codes if len(codes) > 1 else ())])
        known = self._in_contrast(self.contrast) & np.isfinite(values)
        return tested + others @ np.linalg.lstsq(others[known], (values - tested)[known])[0]

    @staticmethod
    def _in_contrast(contrast: Contrast) -> BoolArray:
        return np.isfinite(np.prod([each.codes for each in contrast.terms], axis=0))


def _factor(assignment: Assignment, column: str, names: list[str]) -> Factor:
    cells, is_within = list(map(assignment.values(column).get, names)), assignment.is_within(column)
    if column not in assignment.numbers:
        levels = {label: np.array(cells) == label for label in assignment.levels(column)}
        return Factor(column, levels, None, is_within)
    numbers = coded(cells, is_number=True)[:, 0]
    known = numbers[np.isfinite(numbers)]
    # The upper half is not empty, even if most people have the highest value.
    cut = min(np.quantile(known, 0.5, method="lower"), np.unique(known)[-2])
    halves = {f"{column} > {cut:g}": numbers > cut, f"{column} ≤ {cut:g}": numbers <= cut}
    return Factor(column, halves, numbers, is_within)
