"""The forms for simulating, and for the options of each stage."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import panel_material_ui as pmui

from lspca.common import PIPELINE, Frequency, Option
from lspca.recordings import read_positions

from ..state.choices import Side
from ..state.fields import SIMULATION_CONTROLS, fields_of, is_multiple, offered, to_field
from ..state.fits import Result
from ..state.origins import Example, same_recording
from ..state.recipes import Recipe
from ..state.workspace import Workspace
from .file_widgets import Upload
from .layout import COMPACT_CHOICES, button, column, on_edit, put_changed

_FIELD: dict[str, Any] = {"sizing_mode": "stretch_width", "margin": (7, 0)}
_SIMULATION, _READING = 0, 1  # among the forms

Draw = Callable[[Recipe, Result | None], None]


class Forms:
    """Folded forms. Each is built when it is first opened, which keeps the page quick to load."""

    def __init__(self, workspace: Workspace, side: Side, **params: Any) -> None:
        self._workspace, self._side = workspace, side
        self._makers = [self._simulation, *(partial(self._stage, each.key) for each in PIPELINE)]
        self._holders = [column() for _ in self._makers]
        self._draws: dict[int, Draw] = {}
        self._drawn: tuple[Any, ...] = ()
        self._title = ""
        self.layout = pmui.Accordion(
            *zip(["Simulation", *(stage.title for stage in PIPELINE)], self._holders, strict=True),
            toggle=True,
            disable_gutters=True,
            variant="outlined",
            title_variant="body1",
            margin=(6, 10, 0, 10),
            sx={
                "& .MuiAccordionSummary-root": {"minHeight": 32},
                "& .MuiAccordionSummary-content": {"my": "0 !important"},
                "&.Mui-disabled": {"display": "none"},
            },
            **{"sizing_mode": "stretch_width", **params},
        )
        self.layout.param.watch(lambda _event: workspace.dispatch(self.draw), "active")

    def draw(self) -> None:
        workspace, recipe = self._workspace, self._workspace.draft(self._side)
        if recipe is None:
            return
        result = getattr(workspace, self._side).result
        result = result if result and same_recording(result.recipe.origin, recipe.origin) else None
        hidden = [_READING if isinstance(recipe.origin, Example) else _SIMULATION]
        is_saved = result and not result.data
        put_changed(self.layout, disabled=list(range(len(self._holders))) if is_saved else hidden)
        if self._title != recipe.origin.title == Example("paper").title:
            put_changed(self.layout, active=[_SIMULATION])
        self._title = recipe.origin.title
        for index in set(self.layout.active) - self._draws.keys():
            widgets, self._draws[index] = self._makers[index]()
            self._draws[index](recipe, result)
            self._holders[index].objects = widgets
        # Refused text stays in its field while the error is shown.
        state = recipe, result and (result.data, result.method)
        if state != self._drawn[:2] or (self._drawn[2] and not workspace.error):
            for draw in self._draws.values():
                draw(recipe, result)
        self._drawn = *state, workspace.error

    def _revise(self, change: Callable[[Recipe], Recipe]) -> None:
        if recipe := self._workspace.draft(self._side):
            self._workspace.set_recipe(self._side, change(recipe))

    def _stage(self, stage: str) -> tuple[list[Any], Draw]:
        """A field for each option of one stage, and a button that undoes all changes."""
        fields = {option: option_field(stage, option) for option in fields_of(stage)}
        enter = partial(self._workspace.enter_option, self._side)
        puts = {option: on_edit(field, partial(enter, option)) for option, field in fields.items()}

        def draw(recipe: Recipe, result: Result | None) -> None:
            for option, put in puts.items():
                put(**_shown(stage, option, getattr(recipe, stage).get(option.name, ...), result))

        defaults = dict.fromkeys((option.name for option in fields), ...)
        restore = partial(self._revise, lambda now: now.with_arguments(stage, defaults))
        reset = button("Back to the defaults", restore, variant="text", **_FIELD)
        return [*fields.values(), *([self._positions()] if stage == "prepare" else []), reset], draw

    def _positions(self) -> Upload:
        def received(paths: list[Path]) -> None:
            self._revise(
                lambda now: now.with_arguments("prepare", {"positions": read_positions(paths[0])})
            )

        return Upload(
            self._workspace,
            received,
            label="Open a positions file",
            description="Open a positions file: a table of name, x, y, z, or .elc, .sfp or .loc.",
            margin=(7, 0),
        )

    def _simulation(self) -> tuple[list[Any], Draw]:
        def turned(name: str, value: float) -> None:
            self._revise(lambda now: replace(now, origin=_turned(now.origin, name, value)))

        widgets = {
            control: pmui.DiscreteSlider(
                label=control.label,
                description=control.help,
                options={control.spell(value): value for value in control.choices},
                value=control.default,
                css_classes=[f"control-{control.name}"],
                size="small",
                sizing_mode="stretch_width",
                margin=0,
            )
            for control in SIMULATION_CONTROLS
        }
        puts = {
            control: on_edit(each, partial(turned, control.name))
            for control, each in widgets.items()
        }

        def draw(recipe: Recipe, _result: Result | None) -> None:
            if isinstance(origin := recipe.origin, Example):
                for control, put in puts.items():
                    value = origin.arguments.get(control.name, control.default)
                    nearest = min(control.choices, key=lambda choice: abs(choice - value))
                    put(value=nearest, visible=origin.name == "paper" or control.name == "seed")

        return list(widgets.values()), draw


def _turned(origin: Any, name: str, value: float) -> Any:
    is_example = isinstance(origin, Example)  # a move can arrive after a file has been opened
    return Example(origin.name, {**origin.arguments, name: value}) if is_example else origin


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
    """A widget's parameters for a value. An automatic field shows the value that was used."""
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
