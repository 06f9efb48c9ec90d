"""The typed view of a group's fit."""

from collections.abc import Mapping
from typing import Any, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lspca.common import (
    Array,
    Attribute,
    BoolArray,
    ComplexArray,
    FitView,
    FloatArray,
    GridView,
    InputError,
    IntArray,
    along,
)
from lspca.group.levels import Levels
from lspca.group.members import Name

PERSON_PREFIX = "person_"  # the prefix of variables that hold a value for each person


class PersonAttributes(TypedDict):
    """A person's name, and the attributes of their spectrum."""

    name: str
    attrs: dict[str, Any]


def is_group(result: object) -> bool:
    """Whether this is the result of `fit_group`."""
    return isinstance(result, xr.Dataset) and f"{PERSON_PREFIX}loadings" in result.variables


class GroupView(FitView):
    """A group's fit. As a `FitView` it is that of the typical person."""

    people = Attribute[list[PersonAttributes]]()
    comparison = Attribute[dict[str, Any] | None](lambda: None)  # see `with_comparison`
    cell_step = Attribute[float]()

    has = Array[BoolArray]("person", "channel", name="has_channel")
    rows = Array[IntArray]("frequency", "row", name="kept_channel")
    person_loadings = Array[ComplexArray]("person", "frequency", "row", "component")
    person_eigenvalues = Array[FloatArray]("person", "frequency", "component")
    person_channel_power = Array[FloatArray]("person", "frequency", "channel")
    person_peak_kind = Array[NDArray[np.str_]]("person", "frequency")

    def __init__(self, data: xr.Dataset) -> None:
        if not is_group(data):
            raise InputError("Expected a group's fit. Pass the result of lspca.fit_group.")
        super().__init__(data)

    @property
    def names(self) -> list[Name]:
        return along(self.variables["person"], ("person",), "people").tolist()

    @property
    def levels(self) -> Levels:
        total = along(self.variables["level"], ("person", "cell", "channel"), "levels")
        return Levels(self.variables["cell"].values, self.cell_step, total)

    def own(self, variables: Mapping[str, tuple[str, ...]]) -> dict[str, NDArray[Any]]:
        """The stacked per-person values of `variables`, which maps each name to its axes."""
        return {
            name: along(self.variables[PERSON_PREFIX + name], ("person", *dims), name)
            for name, dims in variables.items()
        }

    @property
    def members(self) -> dict[str, GridView]:
        """The attributes of each person's own spectrum, by name."""
        stored = {each["name"]: each["attrs"] for each in self.people}
        return {name: GridView(xr.Dataset(attrs=stored[name])) for name in map(str, self.names)}

    def attrs_of(self, name: Name) -> dict[str, Any]:
        """The attributes of one person's own spectrum."""
        return next(each["attrs"] for each in self.people if each["name"] == str(name))
