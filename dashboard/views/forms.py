"""The forms for simulating, reading, preparing and the spectrum."""

from functools import partial
from pathlib import Path
from typing import Any

import panel_material_ui as pmui

from lspca.recordings.positions import read_positions

from ..state.data import Data
from ..state.options import KNOBS, OPTIONS, Choice, Names, Option
from ..state.sources import Example
from ..state.study import Study
from ..state.workspace import Workspace
from .opening import Upload
from .parts import COMPACT_CHOICES, on_edit

_FIELD: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (7, 0)}


def stage_form(workspace: Workspace, study: Study, stage: str) -> list[Any]:
    """A field for each option of one stage, and a button that undoes all changes."""
    options = [option for option in OPTIONS if option.stage == stage]
    widgets = [_widget(option) for option in options]
    puts = [on_edit(w, partial(study.enter, o)) for o, w in zip(options, widgets, strict=True)]
    drawn: list[Any] = []

    def refresh(*_events: Any) -> None:
        data = study.result and study.result.data
        if study.recipe is None or drawn == [study.recipe, data]:
            return
        drawn[:] = study.recipe, data
        for option, put in zip(options, puts, strict=True):
            put(**_shown(option, option.value(study.recipe), data))

    study.param.watch(refresh, ["recipe", "result"])
    refresh()
    if stage == "prepare":
        widgets.append(_positions_upload(workspace, study))
    reset = pmui.Button(label="Back to the defaults", variant="text", **_FIELD)
    reset.on_click(lambda _event: study.reset(stage))
    return [*widgets, reset]


def simulation_form(study: Study) -> list[Any]:
    """Controls for the paper's simulation."""
    widgets = [
        pmui.DiscreteSlider(
            label=knob.label,
            description=knob.help,
            options={knob.spell(value): value for value in knob.choices},
            value=knob.default,
            css_classes=[f"control-{knob.name}"],
            size="small",
            sizing_mode="stretch_width",
            margin=0,
        )
        for knob in KNOBS
    ]
    puts = [
        on_edit(widget, partial(lambda name, value: study.simulate(**{name: value}), knob.name))
        for knob, widget in zip(KNOBS, widgets, strict=True)
    ]

    def refresh(*_events: Any) -> None:
        source = study.recipe.source
        for knob, put in zip(KNOBS, puts, strict=True):
            usable = isinstance(source, Example) and (source.name == "paper" or knob.name == "seed")
            value = source.arguments.get(knob.name, knob.default) if usable else knob.default
            put(value=min(knob.choices, key=lambda choice: abs(choice - value)), visible=usable)

    study.param.watch(refresh, "recipe")
    refresh()
    return widgets


def _widget(option: Option) -> Any:
    kinds: dict[type, Any] = {
        Choice: partial(pmui.Select, size="small"),
        Names: partial(pmui.MultiChoice, sx=COMPACT_CHOICES),
    }
    kind = kinds.get(type(option), partial(pmui.TextInput, size="small"))
    classes = [f"option-{option.stage}-{option.name}"]
    return kind(label=option.label, description=option.help, css_classes=classes, **_FIELD)


def _shown(option: Option, value: Any, data: Data | None) -> dict[str, Any]:
    """A widget's parameters for a value. An empty field says what the default came to."""
    text = option.spell(value)
    if isinstance(option, Choice):
        return {"options": list(dict.fromkeys([*option.choices(data), text])), "value": text}
    if isinstance(option, Names):
        if value is ... and option.default and data:
            text = list(option.default(data))
        offered = option.offered(data) if data else ()
        return {"options": list(dict.fromkeys([*offered, *text])), "value": text}
    outcome = data.outcome(option.stage, option.name) if data and value is ... else ...
    if isinstance(outcome, float):
        outcome = f"{outcome:.4g}"
    used = "" if outcome is ... else f"Automatic: {option.spell(outcome)}"
    return {"value": text, "value_input": text, "helper_text": used}


def _positions_upload(workspace: Workspace, study: Study) -> Upload:
    def received(paths: list[Path]) -> None:
        study.adjust("prepare", positions=read_positions(paths[0]))

    return Upload(
        workspace,
        study,
        received,
        label="Open a positions file",
        description="Open a positions file: a table of name, x, y, z, or .elc, .sfp or .loc.",
        margin=(7, 0),
    )
