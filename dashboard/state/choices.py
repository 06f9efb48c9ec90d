"""The user's choices, as immutable records.

Results, the link, undo and a reload are all derived from them. Only the user's actions change
them. Values that the program picks, such as a tuned η, are never stored here.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from lspca.plots import Range
from lspca.traces import Display

from .group_recipe import GroupRecipe
from .lessons import Lesson
from .recipes import Recipe

R = TypeVar("R")
Side = Literal["main", "other", "group"]

# The keys are the top row of tabs. The values are the tabs' names in links.
SECTIONS = {
    "Explore": ("Explore",),
    "Review": ("Signals", "Time", "Background", "Coherence", "Stability"),
    **{name: (name,) for name in ("Compare", "Group", "Learn", "Export")},
}
TABS = tuple(tab for tabs in SECTIONS.values() for tab in tabs)
_REJECTED = ("reject_spans", "bad_channels")  # the entries of two browser tabs are combined


@dataclass(frozen=True)
class Settings(Generic[R]):
    """How a recording or a group is analysed, and the settings before and after for undo.

    The recipe gives the first fit. `moved` holds the sliders that were moved since.
    """

    recipe: R
    moved: Mapping[str, Any] = field(default_factory=dict)
    track: Mapping[str, Any] = field(default_factory=dict)
    before: "Settings[R] | None" = field(default=None, compare=False, repr=False)
    after: "Settings[R] | None" = field(default=None, compare=False, repr=False)

    def then(self, **changes: Any) -> "Settings[R]":
        """Apply changes as a new undo step. Returns `self` if nothing changes."""
        changed = replace(self, **changes, before=self, after=None)
        return self if changed == self else changed

    def undone(self) -> "Settings[R]":
        return replace(self.before, after=self) if self.before else self

    def redone(self) -> "Settings[R]":
        return self.after or self


class Moment(NamedTuple):
    """A point of the time-frequency picture, and whether it stands for the episode there."""

    time: float
    frequency: float
    is_episode: bool


@dataclass(frozen=True)
class Viewpoint:
    """The part of a recording that is in view. None means the recording's default."""

    focus: Range | None = None  # a band as (f, f), by a frequency in it; or a dragged range
    zoom: Range | None = None
    rows: Range | None = None
    component: int = 1
    channel: str = ""  # whose loading is drawn for the chosen band
    display: Display = field(default_factory=Display)
    spectra: tuple[str, ...] = ()  # the channels whose spectra stand out
    moment: Moment | None = None
    cursor: float | None = None
    times: Range | None = None  # the zoom under Time


@dataclass(frozen=True)
class Choices:
    """All that one browser tab shows. `view` belongs to the main recording."""

    main: Settings[Recipe]
    view: Viewpoint = field(default_factory=Viewpoint)
    other: Settings[Recipe] | None = None
    group: Settings[GroupRecipe] | None = None
    lesson: Lesson | None = None
    tab: str = "Explore"
    part: str = "modulus"  # of the complex loadings
    matched: bool = True  # scalp maps side by side share their colour scale
    linked: bool = True  # the compared recording follows the main sliders
    relative: bool = False  # band powers are shares
    threshold: float = 0.5  # the weakest coherence that is drawn as a link
    all_channels: bool = False  # in the coherence matrices
    topic: int = 0  # the group's difference or shared band that is shown


def merged(stored: Any, old: Any, new: Any) -> Any:
    """Apply the changes from `old` to `new` to `stored`, which another tab may have changed."""
    if stored == old:
        return new
    if old == new:
        return stored
    if is_dataclass(new) and not isinstance(new, type) and type(stored) is type(old) is type(new):
        names = [each.name for each in fields(new) if each.compare]
        both = {name: merged(*(getattr(x, name) for x in (stored, old, new))) for name in names}
        return stored.then(**both) if isinstance(stored, Settings) else replace(new, **both)
    if not isinstance(new, Mapping):
        return new
    both = {key: stored[key] for key in stored if key in new or key not in old}
    both |= {key: value for key, value in new.items() if old.get(key, ...) != value}
    for key in _REJECTED:
        theirs, had, ours = (each.get(key, []) for each in (stored, old, new))
        if isinstance(theirs, list) and isinstance(had, list) and isinstance(ours, list):
            left = [each for each in theirs if each in ours or each not in had]
            if left := left + [each for each in ours if each not in had + theirs]:
                both[key] = left
    return both
