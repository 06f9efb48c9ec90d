"""The view of a built-in example as a URL's query, and back."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any
from urllib.parse import urlencode

from lspca.common.errors import InputError
from lspca.common.options import Choice, Number, Option
from lspca.common.stages import Fitting
from lspca.common.wording import listed

from .data import Recipe
from .options import KNOBS, OWN_POSITIONS, fields_of, from_field, is_multiple, to_field
from .sources import EXAMPLES, Example
from .stages import SLIDERS
from .workspace import Workspace

Query = Mapping[str, Sequence[str]]

_VIEW: dict[str, Callable[[str], Any]] = {
    "tab": str,
    "part": str,
    "matched": {"True": True, "False": False}.get,
}
_EXAMPLE_OPTIONS = {
    f"{stage}.{option.name}": (stage, option)
    for stage in ("prepare", "spectrum", "fit")
    for option in fields_of(stage)
}
_NO_NAMES = "-"  # an empty value would be dropped on the way


def to_query(workspace: Workspace) -> str:
    """Spell what is drawn. A user's own recording leaves no trace in the URL."""
    result = workspace.main.result
    theme = {"theme": "dark"} if workspace.dark else {}  # Panel itself reads this one
    if result is None or not isinstance(result.recipe.source, Example):
        return "?" + urlencode(theme) if theme else ""
    example = result.recipe.source
    entries: dict[str, Any] = {"example": example.name, **example.arguments, **result.values}
    recipe = result.recipe.having("fit", result.method)
    for key, (stage, option) in _EXAMPLE_OPTIONS.items():
        value = getattr(recipe, stage).get(option.name, ...)
        text = value if isinstance(option, Choice) else to_field(option, value)
        if value is not ... and text != OWN_POSITIONS:
            entries[key] = text or _NO_NAMES
    for name in _VIEW:
        if getattr(workspace, name) != workspace.param[name].default:
            entries[name] = getattr(workspace, name)
    ranges = {"focus": workspace.main.focus, "zoom": workspace.zoom, "rows": workspace.rows}
    entries |= {name: [f"{end:.6g}" for end in ends] for name, ends in ranges.items() if ends}
    return "?" + urlencode(entries | theme, doseq=True)


def open_query(workspace: Workspace, query: Query) -> None:
    """Open the view that a link describes, or the default example if the link cannot be used."""
    try:
        recipe, given = _recipe(query), _sliders(query)
        if given and "background" not in recipe.fit:  # as links were before there were two rules
            recipe = recipe.having("fit", {"background": "flat"})
        focus = _range(query, "focus")
        workspace.param.update(zoom=_range(query, "zoom"), rows=_range(query, "rows"))
        for name, convert in _VIEW.items():
            if name in query:
                setattr(workspace, name, convert(query[name][0]))
    except ValueError as error:
        cause = error if isinstance(error, InputError) else "It names a view that does not exist."
        workspace.main.open(Recipe(EXAMPLES["eeg"]))
        workspace.main.error = f"The link cannot be used, so the default example is shown. {cause}"
    else:
        workspace.main.open(recipe, given, focus)


def _range(query: Query, name: str) -> tuple[float, float] | None:
    ends = sorted(_number(Number(0, name), end) for end in query.get(name, ())[:2])
    return (ends[0], ends[1]) if len(ends) == 2 else None


def _number(option: Option, text: str) -> Any:
    try:
        number = float(option.parse(text))
    except (TypeError, ValueError):
        raise InputError(f"It gives “{text}” for {option.label}, not {option.what}.") from None
    return int(number) if number.is_integer() else number


def _recipe(query: Query) -> Recipe:
    name = query.get("example", ["eeg"])[0]
    if name not in EXAMPLES:
        raise InputError(f"There is no example “{name}”; there are {listed(EXAMPLES)}.")
    arguments = {}
    for knob in KNOBS:
        if knob.name in query and (name == "paper" or knob.name == "seed"):
            value = arguments[knob.name] = _number(Number(0, knob.name), query[knob.name][0])
            low, high = min(knob.choices), max(knob.choices)
            if not low <= value <= high or (knob.name != "c" and not isinstance(value, int)):
                raise InputError(f"{knob.name} is {value}, but it must be from {low} to {high}.")
    # A link names only what is not `fit`'s default, whatever the page would open with.
    rule = {"background": Fitting.background} if "eta" in query else {}
    recipe = Recipe(Example(name, arguments), fit=rule)
    for key, (stage, option) in _EXAMPLE_OPTIONS.items():
        if key in query:
            names = [text for text in query[key] if text != _NO_NAMES]
            value = from_field(option, names if is_multiple(option) else query[key][0])
            recipe = recipe.having(stage, {option.name: value})
    return recipe


def _sliders(query: Query) -> dict[str, Any]:
    declared = Fitting.declared()
    return {name: _number(declared[name], query[name][0]) for name in SLIDERS if name in query}
