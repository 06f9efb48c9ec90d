"""The recording, the sliders, the settings and the notices."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import panel_material_ui as pmui

from lspca.common.stages import PIPELINE, Fitting
from lspca.summaries.findings import status_of

from ..state.sources import Example
from ..state.study import Study
from ..state.workspace import Workspace
from .forms import simulation_form, stage_form
from .opening import recording_picker
from .parts import Fragment, column, on_edit
from .sliders import Sliders


def sidebar(workspace: Workspace) -> list[Any]:
    study = workspace.main
    notices = Fragment(margin=(12, 10, 0, 10))
    study.param.watch(lambda event: notices.fill("notices", event.new.view.notices), "result")
    sliders, suggestion = Sliders(study, "control", workspace.dispatch), _suggestion(study)

    def follow(_event: Any) -> None:
        sliders.follow(workspace.driven)
        suggestion.visible = notices.visible = workspace.driven is study

    workspace.param.watch(follow, "tab")
    workspace.group.param.watch(follow, "result")
    return [
        *recording_picker(workspace, study, "Recording"),
        _rule(workspace),
        column(*sliders.widgets.values()),
        suggestion,
        settings(workspace, study),
        notices,
    ]


def settings(workspace: Workspace, study: Study) -> pmui.Accordion:
    """Folded forms. Each is built when it is first opened, which keeps the page quick to load."""
    forms: dict[str, Callable[[], list[Any]]] = {
        "Simulation": partial(simulation_form, study),
        **{stage.title: partial(stage_form, workspace, study, stage.key) for stage in PIPELINE},
    }
    holders = [column() for _ in forms]
    folds = pmui.Accordion(
        *zip(forms, holders, strict=True),
        toggle=True,
        disable_gutters=True,
        variant="outlined",
        title_variant="body1",
        sizing_mode="stretch_width",
        margin=(6, 10, 0, 10),
        sx={
            "& .MuiAccordionSummary-root": {"minHeight": 32},
            "& .MuiAccordionSummary-content": {"my": "0 !important"},
            "&.Mui-disabled": {"display": "none"},
        },
    )

    def fill(_event: Any) -> None:
        for index in folds.active:
            if not holders[index].objects:
                holders[index].objects = list(forms.values())[index]()

    def offer(*_events: Any) -> None:
        """Hide the forms that do not apply to this recording."""
        recipe, result = study.recipe, study.result
        if recipe is None or (result and result.recipe is recipe and result.data is None):
            folds.disabled = list(range(len(forms)))
        else:
            folds.disabled = [1] if isinstance(recipe.source, Example) else [0]

    def unfold_simulation(event: Any) -> None:
        old, new = (recipe and recipe.source.title for recipe in (event.old, event.new))
        if old != new == Example("paper").title:
            folds.active = [0]

    folds.param.watch(fill, "active")
    study.param.watch(offer, ["recipe", "result"])
    study.param.watch(unfold_simulation, "recipe")
    offer()
    return folds


def _rule(workspace: Workspace) -> Any:
    """The switch between the two ways of choosing frequencies."""
    rules = dict(reversed(Fitting.declared()["background"].choices.items()))
    switch = pmui.RadioBoxGroup(
        options=rules,
        css_classes=["control-background"],
        sizing_mode="stretch_width",
        margin=(4, 10),
        sx={"& .MuiRadio-root": {"py": "3px"}},
    )
    study, group = workspace.main, workspace.group

    def picked(rule: str) -> None:
        if workspace.driven is group:
            workspace.cohort = replace(workspace.cohort, rule=rule)
        else:
            study.adjust("fit", background=rule)

    put = on_edit(switch, picked)

    def refresh(*_events: Any) -> None:
        if workspace.driven is group:
            put(value=group.result.view.rule, disabled=group.result.data is None)
        elif result := study.result:
            asked = study.recipe.fit.get("background") if study.loading else None
            put(value=asked or result.view.rule, disabled=result.data is None)

    for state in (study, group):
        state.param.watch(refresh, ["result", "error"])
    workspace.param.watch(refresh, "tab")
    return switch


def _suggestion(study: Study) -> Any:
    button = pmui.Button(
        label="Apply suggested values",
        description="Apply suggested values: those that the curves below the plots favour.",
        size="small",
        disabled=True,
        sizing_mode="stretch_width",
        margin=(0, 10),
        on_click=lambda _event: study.apply_suggested(),
    )
    caption = Fragment(margin=(2, 10, 0, 10), min_height=30)

    def refresh(*_events: Any) -> None:
        values = study.suggested
        button.disabled = not values or study.result.data is None
        if study.tuning_activity:
            caption.fill("progress", study.tuning_activity)
        else:
            caption.fill("hint", f"Suggested: {status_of(values)}" if values else "")

    study.param.watch(refresh, ["tuning", "criteria", "tuning_activity"])
    return column(button, caption)
