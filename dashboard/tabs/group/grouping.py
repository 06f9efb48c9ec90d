"""The top of the Group tab: which recordings, and who is in which group."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import panel_material_ui as pmui

from ...parts.layout import Fragment, column, macros, on_edit, put_changed, wrapping
from ...parts.opening import Upload
from ...state.cohorts import Cohort, simulated
from ...state.workspace import Workspace
from .state import GroupState

_BY_HAND, _UNPAIRED = "As listed below", "Not paired"


class GroupText(Fragment):
    """Text from a macro of group.jinja."""

    _macros = macros("group.jinja")


class Grouping:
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
        labels = {"by": "Groups from", "paired": "Pairs from", "a": "Compare", "b": "With"}
        self._lists = {
            name: pmui.Select(
                label=label,
                css_classes=[f"group-{name}"],
                size="small",
                sizing_mode="stretch_width",
                margin=(12, 10, 0, 10),
            )
            for name, label in labels.items()
        }
        self._puts = {name: on_edit(each, self._picked) for name, each in self._lists.items()}
        self._people = GroupText(self._act, css_classes=["group-people"])
        choosing = wrapping(*uploads, *self._lists.values(), least=140, margin=(0, 0, 4, -10))
        self.layout = column(choosing, self._people)

    def draw(self) -> None:
        cohort, result = self._state.cohort, self._state.result
        table, assignment = cohort.table, cohort.assignment
        levels = table.levels(cohort.by) if table and cohort.by else []
        columns = [name for name in dict.fromkeys(table.columns) if name] if table else []
        self._puts["by"](options=[_BY_HAND, *columns], value=cohort.by or _BY_HAND)
        self._puts["paired"](options=[_UNPAIRED, *columns], value=cohort.paired or _UNPAIRED)
        for name, label in zip("ab", assignment.groups, strict=True) if levels else ():
            self._puts[name](options=levels, value=label)
        shown = {"by": bool(table), "paired": bool(levels)}
        for name, each in self._lists.items():
            put_changed(each, visible=shown.get(name, len(levels) > 2))
        # Only those count who could be analysed.
        at_hand = list(map(str, result.view.names)) if result else list(cohort.people)
        is_listed = self._is_listed or not assignment.labels
        self._people.fill("people", cohort, assignment.among(at_hand)[0], at_hand, is_listed)

    def _take_table(self, paths: list[Path]) -> None:
        self._state.change(lambda now: now.with_table(paths[0]))

    def _picked(self, _value: str) -> None:
        by, paired, *groups = (each.value for each in self._lists.values())
        if by == _BY_HAND:
            self._is_listed = True
            self._state.change(lambda now: replace(now, by="", paired=""))
            return
        groups = groups if by == self._state.cohort.by else []
        paired = "" if paired == _UNPAIRED else paired
        self._state.change(lambda now: now.by_columns(by, paired, groups))

    def _act(self, action: str, *numbers: str) -> None:
        state, cohort = self._state, self._state.cohort
        name = list(cohort.people)[int(numbers[0])] if numbers else ""
        if action in ("list", "put", "pair", "remove"):
            self._is_listed = action != "list" or not self._is_listed
        actions: dict[str, Callable[[], None]] = {
            "list": self._workspace.redraw,
            "open": partial(state.show_person, name),
            "put": lambda: state.assign(name, [*cohort.assignment.groups, None][int(numbers[1])]),
            "remove": partial(state.change, lambda now: now.without(name)),
            "pair": partial(state.pair, cohort.assignment.pairs is None),
            "example": lambda: self._workspace.gather(simulated()),
            "clear": lambda: self._workspace.gather(Cohort()),
            "opened": state.add_opened,
            "prepare": state.prepare_like_main,
        }
        actions[action]()
