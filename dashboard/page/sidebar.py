"""The recording, the sliders, the settings and the notices."""

from dataclasses import replace

import panel_material_ui as pmui

from lspca.common import Fitting, limits
from lspca.summaries import status_of

from ..parts.file_widgets import RecordingPicker
from ..parts.forms import Forms
from ..parts.layout import Fragment, button, column, on_edit, put_changed
from ..parts.sliders import Sliders
from ..state.fits import FitState
from ..state.workspace import Workspace
from ..tabs.explore.state import TuningState


class Sidebar:
    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._tuning = workspace, workspace.state(TuningState)
        self._picker = RecordingPicker(workspace, "main", "Recording")
        rule = pmui.RadioBoxGroup(
            options=dict(reversed(Fitting.declared()["background"].choices.items())),
            css_classes=["control-background"],
            sizing_mode="stretch_width",
            margin=(4, 10),
            sx={"& .MuiRadio-root": {"py": "3px"}},
        )
        self._put_rule = on_edit(rule, self._rule_picked)
        self._sliders, self._forms = Sliders(workspace, "control"), Forms(workspace, "main")
        self._apply = button(
            "Apply suggested values",
            self._tuning.apply,
            description="Apply suggested values: the dashed lines in the curves under Explore.",
            size="small",
            disabled=True,
            sizing_mode="stretch_width",
            margin=(0, 10),
        )
        self._limited = Fragment(margin=(0, 10))
        self._caption = Fragment(margin=(2, 10, 0, 10), min_height=30)
        self._notices = Fragment(margin=(12, 10, 0, 10))
        self._of_recording = column(self._apply, self._caption, self._forms.layout, self._notices)
        keeping = Fragment(lambda *_: workspace.browser.forget(), margin=(0, 10, 16, 10))
        self.parts = [
            self._picker.select,
            self._picker.upload,
            rule,
            column(*self._sliders.widgets.values(), self._limited),
            self._of_recording,
            keeping.fill("keeping", limits.kept_minutes()),
        ]

    def draw(self, fits: FitState) -> None:
        workspace, result = self._workspace, fits.result
        choices, is_group = workspace.choices, workspace.active_side == "group"
        self._picker.draw()
        self._sliders.draw(workspace.active_side, fits)
        self._forms.draw()
        put_changed(self._of_recording, visible=not is_group)
        if not result:
            return
        chosen = choices.main.recipe.fit.get("background") if result.data else None
        rule = choices.group.recipe.rule if is_group and choices.group and result.data else chosen
        self._put_rule(value=rule or result.view.rule, disabled=not result.data)
        self._limited.fill("limited", {} if is_group else workspace.clipped_values)
        if is_group:
            return
        values, activity = self._tuning.suggested, self._tuning.curves.activity
        put_changed(self._apply, disabled=not (values and result.data))
        if activity:
            self._caption.fill("progress", activity)
        else:
            self._caption.fill("hint", f"Suggested: {status_of(values)}" if values else "")
        self._notices.fill("notices", result.view.notices)

    def _rule_picked(self, rule: str) -> None:
        workspace, group = self._workspace, self._workspace.choices.group
        if workspace.active_side == "group" and group:
            workspace.update_settings("group", recipe=replace(group.recipe, rule=rule))
        else:
            workspace.set_arguments("main", "fit", background=rule)
