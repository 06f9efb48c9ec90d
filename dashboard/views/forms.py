"""The forms for simulating, and for the options of each stage."""

from functools import partial
from pathlib import Path
from typing import Any

import panel_material_ui as pmui

from lspca.common.options import Frequency, Option
from lspca.recordings.positions import read_positions

from ..state.options import KNOBS, fields_of, is_multiple, offered, to_field
from ..state.sources import Example
from ..state.stages import Result
from ..state.study import Study
from ..state.workspace import Workspace
from .opening import Upload
from .parts import COMPACT_CHOICES, on_edit

_FIELD: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (7, 0)}


def stage_form(workspace: Workspace, study: Study, stage: str) -> list[Any]:
    """A field for each option of one stage, and a button that undoes all changes."""
    options = fields_of(stage)
    widgets = [option_field(stage, option) for option in options]
    puts = [on_edit(w, partial(study.enter, o)) for o, w in zip(options, widgets, strict=True)]
    drawn: list[Any] = []

    def refresh(*_events: Any) -> None:
        result = study.result
        state = [study.recipe, result and (result.data, result.method)]
        if study.recipe is None or drawn == state:
            return
        drawn[:] = state
        for option, put in zip(options, puts, strict=True):
            put(**_shown(stage, option, getattr(study.recipe, stage).get(option.name, ...), result))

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


def option_field(stage: str, option: Option) -> Any:
    """An empty field for an option; `from_field` reads its value."""
    if is_multiple(option):
        kind: Any = partial(pmui.MultiChoice, sx=COMPACT_CHOICES)
    else:
        kind = partial(pmui.Select if option.choices else pmui.TextInput, size="small")
    tooltip = option.doc + " Type “off” for none." * isinstance(option, Frequency)
    classes = [f"option-{stage}-{option.name}"]
    return kind(label=option.label, description=tooltip, css_classes=classes, **_FIELD)


def _shown(stage: str, option: Option, value: Any, result: Result | None) -> dict[str, Any]:
    """A widget's parameters for a value. A field left alone says what the default came to."""
    data = result.data if result else None
    if result and stage == "fit" and value is ...:
        value = result.method.get(option.name, ...)
    outcome: Any = data.outcome(stage, option.name) if data and value is ... else ...
    names, text = offered(option, data), to_field(option, value)
    if is_multiple(option):
        if value is ... and option.default == "auto":
            text = names if option.among else to_field(option, outcome)
        return {"options": list(dict.fromkeys([*names, *text])), "value": text}
    if option.choices:
        return {"options": list(dict.fromkeys([*names, text])), "value": text}
    if isinstance(outcome, float):
        outcome = float(f"{outcome:.4g}")
    used = "" if outcome is ... else f"Automatic: {option.spell(outcome)}"
    return {"value": text, "helper_text": used}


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
