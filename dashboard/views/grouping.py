"""The top of the Group tab: which recordings, and who is in which group."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import panel_material_ui as pmui

from lspca.common.errors import InputError
from lspca.group.participants import read_participants

from ..state.cohorts import Cohort, paths_of, simulated
from ..state.workspace import Workspace
from .opening import Upload
from .parts import Fragment, column, macros, on_edit, wrapping

_BY_HAND, _UNPAIRED = "By hand", "Not paired"
_OWN_TO_EACH = ("bad_channels", "reject_spans", "tmin", "tmax")


class GroupText(Fragment):
    """Text from a macro of group.jinja."""

    _macros = macros("group.jinja")


class Grouping:
    def __init__(self, workspace: Workspace, open_person: Callable[[int], None]) -> None:
        self._workspace, self._open_person, self._is_listed = workspace, open_person, False
        study = workspace.group
        uploads = [
            Upload(
                workspace,
                study,
                workspace.open_group,
                label="Open recordings",
                description="Open recordings, with their table if you like, or a saved group.",
                multiple=True,
                css_classes=["open-group"],
                margin=(12, 10, 0, 10),
            ),
            Upload(
                workspace,
                study,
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

    @property
    def _cohort(self) -> Cohort:
        """As it was asked for, with the people of a saved group once they are known."""
        asked, result = self._workspace.cohort, self._workspace.group.result
        is_filled = (
            result and asked.saved and not asked.people and result.cohort.saved == asked.saved
        )
        return result.cohort if is_filled else asked

    def draw(self) -> None:
        cohort = self._cohort
        table, assignment = cohort.table, cohort.assignment
        levels = table.levels(cohort.by) if table and cohort.by else []
        for name, each in self._lists.items():
            each.visible = len(levels) > 2 if name in "ab" else table is not None
        if table and assignment:
            columns = [name for name in dict.fromkeys(table.columns) if name]
            self._puts["by"](options=[_BY_HAND, *columns], value=cohort.by or _BY_HAND)
            self._puts["paired"](
                options=[_UNPAIRED, *columns],
                value=cohort.paired or _UNPAIRED,
                disabled=not cohort.by,
            )
            for name, label in zip("ab", assignment.groups, strict=True) if levels else ():
                self._puts[name](options=levels, value=label)
        is_listed = self._is_listed or bool(assignment and not assignment.labels)
        self._people.fill("people", cohort, is_listed)

    def _change(self, changed: Callable[[Cohort], Cohort]) -> None:
        try:
            self._workspace.cohort = changed(self._cohort)
        except InputError as error:
            self._workspace.group.error = str(error)

    def _take_table(self, paths: list[Path]) -> None:
        self._change(lambda now: now.with_table(read_participants(paths[0], paths_of(now))))

    def _picked(self, _value: str) -> None:
        by, paired, *groups = (each.value for each in self._lists.values())
        if by == _BY_HAND:
            self._is_listed = True
            self._change(lambda now: replace(now, by="", paired=""))
            return
        groups = groups if by == self._cohort.by else []
        self._change(lambda now: now.by_columns(by, "" if paired == _UNPAIRED else paired, groups))

    def _act(self, action: str, *numbers: str) -> None:
        workspace, assignment = self._workspace, self._cohort.assignment
        if action == "list":
            self._is_listed = not self._is_listed
            self.draw()
        elif action == "open":
            self._open_person(int(numbers[0]))
        elif action == "example":
            workspace.gather(simulated())
        elif action == "opened":
            workspace.gather_opened()
        elif action == "prepare":
            recipe = workspace.main.recipe
            common = {
                stage: {k: v for k, v in getattr(recipe, stage).items() if k not in _OWN_TO_EACH}
                for stage in ("read", "prepare", "spectrum")
            }
            self._change(lambda now: replace(now, common=common))
        elif assignment is not None:
            if action == "pair":
                assignment = assignment.in_order(assignment.pairs is None)
            else:
                name, side = list(self._cohort.people)[int(numbers[0])], int(numbers[1])
                assignment = assignment.moved(name, [*assignment.groups, None][side])
            self._is_listed = True
            self._change(lambda now: replace(now, assignment=assignment, by="", paired=""))
