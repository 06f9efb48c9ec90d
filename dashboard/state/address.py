"""Write the choices for a built-in example as a URL query, and read them back."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isfinite
from typing import Any
from urllib.parse import urlencode

from lspca.common import Choice, Fitting, InputError, Number, Option, listed
from lspca.group import Assignment
from lspca.plots import PARTS
from lspca.traces import MONTAGES, MOST_GAIN, PAGE_LENGTHS, Display

from .choices import SECTIONS, TABS, Choices, Moment, Settings, Viewpoint
from .fields import OWN_POSITIONS, SIMULATION_CONTROLS, fields_of, from_field, is_multiple, to_field
from .fits import SLIDERS, FitState
from .group_recipe import GroupRecipe, simulated
from .lessons import LESSONS
from .origins import EXAMPLES, Example
from .recipes import Recipe
from .workspace import DEFAULT, Workspace

Query = Mapping[str, Sequence[str]]
Parser = Callable[[Sequence[str]], Any]

_NO_NAMES = "-"  # `parse_qs` would drop an empty value
_OPTIONS = {
    f"{stage}.{option.name}": option
    for stage in ("prepare", "spectrum", "fit", "track")
    for option in fields_of(stage)
}


def _among(values: Iterable[Any], **others: Any) -> Parser:
    spelled = others | {str(value): value for value in values}
    return lambda texts: spelled[texts[0]]


def _text(texts: Sequence[str]) -> str:
    return texts[0]


def _real(texts: Sequence[str]) -> float:
    if not isfinite(number := float(texts[0])):
        raise ValueError
    return number


def _range(texts: Sequence[str]) -> tuple[float, float] | None:
    ends = sorted(_real([text]) for text in texts[:2])
    return (ends[0], ends[1]) if len(ends) == 2 else None


_SWITCH, _COUNT = _among([True, False]), _among(range(1000))
# How each field of the `Choices`, its `Viewpoint` and its `Display` is read. A default is left out.
_CHOICES: dict[str, Parser] = {
    "tab": _among(TABS, **{section: tabs[0] for section, tabs in SECTIONS.items()}),
    "part": _among(PARTS),
    "threshold": lambda texts: min(max(_real(texts), 0.0), 1.0),
    "topic": _COUNT,
    **dict.fromkeys(("matched", "linked", "relative", "all_channels"), _SWITCH),
}
_VIEW: dict[str, Parser] = {
    **dict.fromkeys(("focus", "zoom", "rows", "times"), _range),
    "component": _among(range(1, 1000)),
    "channel": _text,
    "spectra": tuple,
    "moment": lambda texts: Moment(_real(texts), _real(texts[1:]), _SWITCH(texts[2:])),
    "cursor": _real,
}
_DISPLAY: dict[str, Parser] = {
    **dict.fromkeys(("start", "cursor"), _real),
    "pages": _among(PAGE_LENGTHS),
    "montage": _among(MONTAGES),
    "channel_set": _COUNT,
    "gain": _among(range(-MOST_GAIN, MOST_GAIN + 1)),
    "rebuilt": _SWITCH,
    "marked": tuple,
    "marked_for": _text,
}


def to_query(workspace: Workspace) -> str:
    """The query for the current choices. A user's own recording never appears in it."""
    choices = workspace.choices
    theme = {"theme": "dark"} if workspace.dark else {}  # Panel itself reads this one
    entries = _side_entries(choices.main, workspace.main)
    if entries:
        entries |= _changed(choices, DEFAULT, _CHOICES) | _changed(choices.view, Viewpoint(), _VIEW)
        entries |= _prefixed("traces.", _changed(choices.view.display, Display(), _DISPLAY))
        entries |= _prefixed("other.", _side_entries(choices.other, workspace.other))
        entries |= _prefixed("group.", _group_entries(choices.group))
        entries |= {"lesson": LESSONS.index(choices.lesson) + 1} if choices.lesson else {}
    return "?" + urlencode(entries | theme, doseq=True) if entries or theme else ""


def open_query(
    workspace: Workspace, query: Query, group: Settings[GroupRecipe] | None = None
) -> None:
    """Open the view that a link describes, with this `group` if it names none."""
    try:
        choices = _from_query(query)
    except (ValueError, LookupError) as error:
        cause = error if isinstance(error, InputError) else "It names a view that does not exist."
        workspace.start(replace(DEFAULT, group=group))
        workspace.show_error(f"The link cannot be used, so the default example is shown. {cause}")
    else:
        linked = choices.group and replace(choices.group, before=group)  # Undo restores `group`
        workspace.start(replace(choices, group=linked or group))


def _changed(record: Any, usual: Any, names: Iterable[str]) -> dict[str, Any]:
    return {n: getattr(record, n) for n in names if getattr(record, n) != getattr(usual, n)}


def _prefixed(prefix: str, entries: Mapping[str, Any]) -> dict[str, Any]:
    return {prefix + key: value for key, value in entries.items()}


def _under(prefix: str, query: Query) -> Query:
    return {key.removeprefix(prefix): query[key] for key in query if key.startswith(prefix)}


def _parsed(query: Query, parsers: Mapping[str, Parser]) -> dict[str, Any]:
    return {name: parse(query[name]) for name, parse in parsers.items() if name in query}


def _side_entries(settings: Settings[Recipe] | None, state: FitState) -> dict[str, Any]:
    """One side's keys. Tuned values are included, so every release shows the same fit."""
    if not (settings and isinstance(example := settings.recipe.origin, Example)):
        return {}
    recipe = settings.recipe.with_arguments("fit", settings.moved)
    if state.is_current and state.result.recipe.origin == example:
        recipe = recipe.with_arguments("fit", state.result.method | state.values)
    elif "background" not in recipe.fit and example.name != "paper":
        recipe = recipe.with_arguments("fit", {"background": "aperiodic"})
    entries = {"example": example.name, **example.arguments}
    entries |= {name: recipe.fit[name] for name in SLIDERS if name in recipe.fit}
    entries |= {"during": recipe.during} if recipe.during else {}
    for key, option in _OPTIONS.items():
        stage = option.owner.key
        value = getattr(settings if stage == "track" else recipe, stage).get(option.name, ...)
        if value is not ... and to_field(option, value) != OWN_POSITIONS:
            text = value if isinstance(option, Choice) else to_field(option, value)
            entries[key] = text or _NO_NAMES
    return entries


def _group_entries(group: Settings[GroupRecipe] | None) -> dict[str, Any]:
    if not group or (recipe := group.recipe).differ is None:
        return {}
    entries = {"differ": recipe.differ, "background": recipe.rule, **group.moved}
    if (assignment := recipe.assignment) != simulated().assignment:
        sides = zip("ab", assignment.groups, strict=True)
        entries |= {side: assignment.members(label) or _NO_NAMES for side, label in sides}
        entries |= {"paired": assignment.pairs is not None}
    return entries


def _from_query(query: Query) -> Choices:
    other, group = _under("other.", query), _under("group.", query)
    display = Display(**_parsed(_under("traces.", query), _DISPLAY))
    lessons = {str(number): lesson for number, lesson in enumerate(LESSONS, start=1)}
    return Choices(
        _settings(query),
        Viewpoint(**_parsed(query, _VIEW), display=display),
        _settings(other) if other else None,
        _group(group) if group else None,
        lessons[query["lesson"][0]] if "lesson" in query else None,
        **_parsed(query, _CHOICES),
    )


def _settings(query: Query) -> Settings[Recipe]:
    name = query.get("example", ["eeg"])[0]
    if name not in EXAMPLES:
        raise InputError(f"There is no example “{name}”; there are {listed(EXAMPLES)}.")
    arguments = {}
    for control in SIMULATION_CONTROLS:
        if control.name in query and (name == "paper" or control.name == "seed"):
            value = arguments[control.name] = _number(Number(0, control.name), query[control.name])
            low, high = min(control.choices), max(control.choices)
            if not low <= value <= high or (control.name != "c" and not isinstance(value, int)):
                raise InputError(f"{control.name} is {value}, but it must be from {low} to {high}.")
    sliders = _sliders(query)
    # A released link with sliders and no rule means the paper's rule.
    stages: dict[str, Any] = {"fit": {"background": "flat", **sliders} if sliders else {}}
    for key, option in _OPTIONS.items():
        if key in query:
            names = [text for text in query[key] if text != _NO_NAMES]
            value = from_field(option, names if is_multiple(option) else query[key][0])
            if value is not ...:
                stages.setdefault(option.owner.key, {})[option.name] = value
    track = stages.pop("track", {})
    stages |= _parsed(query, {"during": _range})
    return Settings(Recipe(Example(name, arguments), **stages), track=track)


def _group(query: Query) -> Settings[GroupRecipe]:
    rules = Fitting.declared()["background"].choices.values()
    given = _parsed(query, {"differ": _SWITCH, "background": _among(rules), "paired": _SWITCH})
    recipe = simulated(given.get("differ", True))
    assignment = recipe.assignment
    if "a" in query:
        sides = zip("ab", assignment.groups, strict=True)
        labels = {n: label for side, label in sides for n in query[side] if n in recipe.people}
        assignment = Assignment(assignment.groups, labels).paired(given.get("paired", False))
    recipe = replace(recipe, assignment=assignment, rule=given.get("background", recipe.rule))
    return Settings(recipe, _sliders(query))


def _sliders(query: Query) -> dict[str, Any]:
    return _parsed(query, {name: partial(_number, Fitting.declared()[name]) for name in SLIDERS})


def _number(option: Option, texts: Sequence[str]) -> Any:
    try:
        number = float(option.parse(texts[0]))
    except (TypeError, ValueError):
        raise InputError(f"It gives “{texts[0]}” for {option.label}, not {option.what}.") from None
    return int(number) if number.is_integer() else number
