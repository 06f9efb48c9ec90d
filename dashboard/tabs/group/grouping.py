"""The Group tab's controls: who takes part, and what is compared."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import panel_material_ui as pmui

from ...parts.file_widgets import Upload
from ...parts.layout import (
    COMPACT_CHOICES,
    Fragment,
    column,
    on_edit,
    put_changed,
    select,
    wrapping,
)
from ...state.group_recipe import GroupRecipe, simulated
from ...state.table_columns import Design
from ...state.workspace import Workspace
from .state import GroupState

_BY_HAND, _NONE, _NOBODY = "As listed below", "(nothing)", "(all different)"
_AS_LOW_AS_A_LIST = {"& .MuiSelect-select": {"py": "6px"}}


def _several(label: str, **params: Any) -> pmui.MultiChoice:
    return pmui.MultiChoice(
        label=label,
        sx=COMPACT_CHOICES | _AS_LOW_AS_A_LIST,
        sizing_mode="stretch_width",
        margin=(12, 10, 0, 10),
        **params,
    )


class Grouping:
    """The controls that add recordings and assign them, by a table's columns or by hand."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._state = workspace, workspace.state(GroupState)
        self._is_listed = False
        uploads = [
            Upload(
                workspace,
                partial(workspace.open_files, "group"),
                label="Open recordings",
                description="Add recordings, with their table if you like, or open a saved group.",
                multiple=True,
                css_classes=["open-group"],
                margin=(12, 10, 0, 10),
            ),
            Upload(
                workspace,
                self._take_table,
                label="Open a table",
                description="Open a table with a row for each recording: CSV, TSV or Excel.",
                css_classes=["open-participants"],
                margin=(12, 10, 0, 10),
            ),
        ]
        self._lists = {
            "by": select("Compare by", css_classes=["group-by"]),
            "groups": _several("Groups", css_classes=["group-groups"]),
            "adjust": _several("Adjust for", css_classes=["group-adjust"]),
            "crossed": select("Interaction with", css_classes=["group-crossed"]),
            "person": select("Person", css_classes=["group-paired"]),
        }
        self._puts = {
            name: on_edit(each, partial(self._picked, name)) for name, each in self._lists.items()
        }
        self._people = Fragment(self._act, "group.jinja", css_classes=["group-people"])
        self.layout = column(
            wrapping(*uploads, least=140, margin=(0, 0, 0, -10)),
            wrapping(*self._lists.values(), least=170, margin=(0, 0, 4, -10)),
            self._people,
        )

    def draw(self) -> None:
        recipe, result = self._state.recipe, self._state.result
        offered = offered_lists(recipe)
        for name, each in self._lists.items():
            self._puts[name](**offered.get(name, {}))
            put_changed(each, visible=name in offered)
        # Count only the people who could be analysed.
        is_current = result is not None and result.recipe is recipe
        counted = result.assignment if result and is_current else None
        at_hand = result.units if result and is_current else recipe.people
        is_listed = self._is_listed or not (recipe.assignment.labels or recipe.design.by)
        self._people.fill("people", recipe, counted, at_hand, is_listed)

    def _take_table(self, paths: list[Path]) -> None:
        self._state.change(lambda now: now.with_table(paths[0]))

    def _picked(self, name: str, value: Any) -> None:
        design = self._state.recipe.design
        if name == "by" and value == _BY_HAND:
            self._is_listed, design = True, Design()
        elif name == "by":
            by = tuple(dict.fromkeys([value, *design.by[1:]]))
            design = design._replace(by=by, groups=None)
        elif name == "crossed":
            design = design._replace(by=design.by[:1] + (value,) * (value != _NONE))
        elif name == "person":
            design = design._replace(person=None if value == _NOBODY else value)
        elif name == "groups":
            design = design._replace(groups=tuple(value) or None)
        else:
            design = design._replace(adjust=tuple(value))
        adjust = tuple(each for each in design.adjust if each not in (*design.by, design.person))
        self._state.design(design._replace(adjust=adjust))

    def _act(self, action: str, *numbers: str) -> None:
        state, recipe = self._state, self._state.recipe
        name = list(recipe.people)[int(numbers[0])] if numbers else ""
        if action in ("list", "put", "pair", "remove"):
            self._is_listed = action != "list" or not self._is_listed
        actions: dict[str, Callable[[], None]] = {
            "list": self._workspace.redraw,
            "open": partial(state.show_person, name),
            "put": lambda: state.assign(name, [*recipe.assignment.groups, None][int(numbers[1])]),
            "remove": partial(state.change, lambda now: now.without(name)),
            "pair": partial(state.pair, recipe.assignment.pairs is None),
            "example": lambda: self._workspace.open_group(simulated()),
            "clear": lambda: self._workspace.open_group(GroupRecipe()),
            "opened": state.add_opened,
            "prepare": state.prepare_like_main,
        }
        actions[action]()


def offered_lists(recipe: GroupRecipe) -> dict[str, dict[str, Any]]:
    """The options and the value of each list that has something to choose from."""
    columns, design = recipe.columns, recipe.design
    if columns is None:
        return {}
    usable = [name for name in columns.traits if name != design.person]
    usable = list(dict.fromkeys([*usable, *design.by, *design.adjust]))
    offered: dict[str, dict[str, Any]] = {
        "by": {"options": [_BY_HAND, *usable], "value": (*design.by, _BY_HAND)[0]}
    }
    if not design.by:
        return offered
    by, crossed = (*design.by, _NONE)[:2]
    if len(groups := columns.groups(by)) > 2:
        chosen = design.groups or recipe.assignment.groups * (not recipe.refusal)
        offered["groups"] = {"options": groups, "value": list(chosen)}
    if others := [name for name in usable if name not in design.by]:
        offered["adjust"] = {"options": others, "value": list(design.adjust)}
    if others := [name for name in usable if name != by]:
        offered["crossed"] = {"options": [_NONE, *others], "value": crossed}
    people = [name for name in columns.people if name not in design.by]
    if people and not recipe.saved and (design.person or not recipe.knows_repeats):
        offered["person"] = {"options": [_NOBODY, *people], "value": design.person or _NOBODY}
    return offered
