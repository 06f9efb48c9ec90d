"""Typed views of the labelled results: the one place that knows their attributes and axes.

A view costs nothing to make. Its arrays come with their axes in the order declared here, whatever
order the object has them in.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, NotRequired, TypedDict, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from lspca.common.aliases import BoolArray, ComplexArray, FloatArray, IntArray
from lspca.common.errors import InputError
from lspca.common.pass_band import PassBand

T = TypeVar("T")
Names = NDArray[np.str_]

INTRACRANIAL = ("ecog", "seeg", "dbs", "ieeg")  # the last where the sort of contact is not stated
ASIDE = "aside "  # begins the name of the coordinate that holds a channel that was set aside


class Annotation(TypedDict):
    """A marked span, in seconds from the start of the file."""

    onset: float
    duration: float
    description: str
    channels: NotRequired[list[str]]  # only if it concerns some channels, by their labels


class Aside(NamedTuple):
    """A channel that is not analysed but can be drawn, such as the ECG, as it was recorded."""

    name: str
    kind: str
    units: str
    values: NDArray[np.float32]  # at the recording's own times


class Dropped(TypedDict):
    """A channel that `prepare` left out for a fault."""

    name: str
    reason: str  # a few words, such as "flat"
    position: list[float] | None  # x, y, z, as for the channels kept


class Rejected(TypedDict):
    """A span that `prepare` left out, in seconds from the start of the file, without `stop`."""

    start: float
    stop: float
    reason: str


class Prepared(TypedDict, total=False):
    """The values that `prepare` used, and what it left out. Empty for unprepared data."""

    highpass: float | None
    notch: float | None
    fmin: float | None
    fmax: float | None
    reference: str | list[str] | None  # "average", "bipolar", "laplacian" or channels
    standardize: bool
    detrend: bool
    bad_channels: list[str]
    share_used: float  # of the time that was asked for
    # The rest is missing from results of the first release.
    remove_blinks: bool
    dropped: list[Dropped]
    rejected: list[Rejected]
    duration: float  # of the whole recording, in seconds
    duration_used: float
    # Only if the recording was filtered before; see `PassBand`.
    stop_bands: list[Sequence[float]]
    gain: list[Sequence[float]]


class Attribute(Generic[T]):
    """The entry of `attrs` with this name. `missing` makes the value of one that may be absent."""

    def __init__(self, missing: Callable[[], T] | None = None, name: str = "") -> None:
        self.missing, self.name = missing, name

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    def __get__(self, view: "View", owner: type) -> T:
        if self.missing and self.name not in view.data.attrs:
            return self.missing()
        return view.data.attrs[self.name]


class Array(Generic[T]):
    """The values of the variable or coordinate with this name, along the axes `dims`."""

    def __init__(self, *dims: str, name: str = "") -> None:
        self.dims, self.name = dims, name

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.name or name

    def __get__(self, view: "View", owner: type) -> T:
        values: Any = along(view.variables[self.name], self.dims, self.name)
        return values


def along(variable: xr.Variable, dims: tuple[str, ...], name: str) -> NDArray[Any]:
    """A variable's values with their axes in the order `dims`; any other axes are refused."""
    if variable.dims == dims:
        return variable.values
    if extra := [dim for dim in variable.dims if dim not in dims]:
        raise InputError(
            f"This result has several {name} along {extra[0]!r}, and one is needed here. "
            f"Choose it first, as with .isel({extra[0]}=0)."
        )
    if lost := [dim for dim in dims if dim not in variable.dims]:
        raise InputError(
            f"This result has lost its {lost[0]!r} axis. Select with a list or a slice, as in "
            f".isel({lost[0]}=[0]), which keeps it."
        )
    return variable.transpose(*dims).values


class View:
    """What a recording hands on to everything that is computed from it."""

    sfreq = Attribute[float | None](lambda: None)  # samples per second, if known
    units = Attribute[str](str)  # "µV" for EEG, "" when unknown
    is_eeg = Attribute[bool](bool)
    source = Attribute[str](str)  # the file's name, without its folder
    notices = Attribute[list[str]](list)
    settings = Attribute[dict[str, dict[str, Any]]](dict)
    prepared = Attribute[Prepared](Prepared)

    channels = Array[Names]("channel", name="channel")
    labels = Array[Names]("channel", name="label")
    kinds = Array[Names]("channel", name="kind")

    def __init__(self, data: xr.DataArray | xr.Dataset) -> None:
        self.data = data

    @property
    def variables(self) -> Mapping[Hashable, xr.Variable]:
        data = self.data
        return data.variables if isinstance(data, xr.Dataset) else data.coords.variables

    @property
    def rate(self) -> float:
        """Samples per unit of time: per second, or 1 where time is counted in samples."""
        return self.sfreq or 1.0

    @property
    def pass_band(self) -> PassBand:
        """What earlier filters have left, as `prepare` found it."""
        return PassBand(self.prepared.get("stop_bands", ()), self.prepared.get("gain", ()))

    @property
    def n_channels(self) -> int:
        return self.data.sizes["channel"]

    @property
    def is_intracranial(self) -> bool:
        """Whether the contacts lie inside the skull, so that no rule for the scalp applies."""
        return "kind" in self.variables and bool(np.isin(self.kinds, INTRACRANIAL).any())

    @property
    def is_laplacian(self) -> bool:
        """Whether the channels are a surface Laplacian, which has no reference."""
        return self.units.endswith("m²")

    @property
    def positions(self) -> FloatArray:
        """(channel, 3) in metres: x to the right, y to the nose, z up. NaN where unknown."""
        if not all(axis in self.variables for axis in "xyz"):
            return np.full((self.n_channels, 3), np.nan)
        return np.column_stack([along(self.variables[axis], ("channel",), axis) for axis in "xyz"])


class RecordingView(View):
    """A recording, as `read` or `prepare` gives it."""

    data: xr.DataArray

    annotations = Attribute[list[Annotation]](list)
    left_out = Attribute[dict[str, str]](dict)  # the channels that were not read, with the reason
    marked_bad = Attribute[list[str]](list)  # by the file or its sidecar
    mains = Attribute[float | None](lambda: None)  # in Hz, where the file or its sidecar states it
    # The cut-offs of the high-pass and the low-pass in Hz, where the file states them.
    stated_band = Attribute[Sequence[float | None]](lambda: (None, None))
    truth = Attribute[dict[str, Any]](dict)  # what a realistic simulation holds
    times = Array[FloatArray]("time", name="time")

    @property
    def aside(self) -> list[Aside]:
        """The ECG, EOG and other sensors that were recorded beside the EEG."""
        return [
            Aside(key.removeprefix(ASIDE), held.attrs["kind"], held.attrs["units"], held.values)
            for key, held in self.variables.items()
            if isinstance(key, str) and key.startswith(ASIDE)
        ]

    @property
    def samples(self) -> FloatArray:
        """(time, channel)."""
        return along(self.data.variable, ("time", "channel"), "recordings")


class GridView(View):
    """What a spectrum and the fits made from it share."""

    data: xr.Dataset

    step = Attribute[float](name="frequency_step")
    frequency_units = Attribute[str]()  # "Hz" or "cycles/sample"
    bandwidth = Attribute[float]()  # the full width that the estimate smooths over
    method = Attribute[str]()
    n_samples = Attribute[int]()
    n_segments = Attribute[int]()
    n_tapers = Attribute[int]()  # of one segment
    n_columns = Attribute[int]()  # tapers over all segments

    frequencies = Array[FloatArray]("frequency", name="frequency")
    channel_power = Array[FloatArray]("frequency", "channel")
    scree = Array[FloatArray]("frequency", "rank")

    def scree_at(self, numbers: IntArray) -> FloatArray:
        """The scree at some frequencies. A new spectrum computes only these."""
        return along(
            self.variables["scree"].isel(frequency=numbers), ("frequency", "rank"), "scree"
        )

    @property
    def n_frequencies(self) -> int:
        return self.data.sizes["frequency"]

    @property
    def passed(self) -> BoolArray:
        """The frequencies outside the stop bands of earlier filters."""
        return self.pass_band.passes(self.frequencies)

    @property
    def gain(self) -> FloatArray:
        """The share of the power that earlier filters have left; 0 deep in their stop bands."""
        return self.pass_band.power_gain(self.frequencies, self.bandwidth)

    @property
    def cell(self) -> int:
        """The number of frequencies that the estimate smooths over."""
        return int(self.n_tapers) + 1

    @property
    def segment_length(self) -> int:
        """The samples in one whole segment."""
        return round(self.rate / self.step)

    @property
    def replicates(self) -> float:
        """How many whole segments the samples amount to."""
        return self.n_samples * self.step / self.rate

    @property
    def has_rhythms(self) -> bool:
        """Whether the names of EEG rhythms apply."""
        return bool(self.is_eeg) and self.frequency_units == "Hz"

    @property
    def power_units(self) -> str:
        """The units of a band's power, such as µV²."""
        return f"({self.units})²" if "/" in self.units else f"{self.units or 'unit'}²"


class SpectrumView(GridView):
    """A spectrum, as `spectrum` gives it."""

    factor = Array[ComplexArray]("frequency", "channel", "column")
    samples = Array[FloatArray]("time", "channel")

    @property
    def has_samples(self) -> bool:
        """False for supplied matrices."""
        return "samples" in self.variables


class FitView(GridView):
    """A fit, as `fit`, `classical`, `truth` or `load` gives it."""

    d = Attribute[int]()
    s = Attribute[int]()
    eta = Attribute[int]()
    theta = Attribute[float]()
    estimate = Attribute[str]()  # "lspca", "classical" or "truth"
    notes = Attribute[str](str)
    focus = Attribute[list[float]](list)  # the band that was chosen on the page, as in `band_at`

    loadings = Array[ComplexArray]("frequency", "channel", "component")
    eigenvalues = Array[FloatArray]("frequency", "component")
    selected = Array[BoolArray]("frequency")

    def __init__(self, data: xr.Dataset) -> None:
        # A recording, a spectrum or a whole analysis is often passed by mistake.
        if not (isinstance(data, xr.Dataset) and "loadings" in data.variables):
            raise InputError(
                f"Expected a fit, but this {type(data).__name__} has no loadings. "
                "Pass the result of lspca.fit, lspca.classical or lspca.load."
            )
        super().__init__(data)

    @property
    def rule(self) -> str:
        """The `background` argument that made it: "flat" or "aperiodic"."""
        return self.settings.get("fit", {}).get("background", "flat")

    @property
    def values(self) -> dict[str, Any]:
        """d, s, eta and theta."""
        return {"d": self.d, "s": self.s, "eta": self.eta, "theta": self.theta}

    @property
    def score(self) -> FloatArray:
        """η keeps the frequencies where this is largest. The first release did not store it."""
        stored = self.variables.get("score")
        return self.captured if stored is None else along(stored, ("frequency",), "score")

    @property
    def captured(self) -> FloatArray:
        """The power of all components together, at each frequency."""
        return self.eigenvalues.sum(axis=1)


class TuningView(View):
    """The curves of `tune` or `information_criteria`, and the values that they suggest."""

    data: xr.Dataset

    d = Attribute[int]()
    s = Attribute[int]()
    eta = Attribute[int]()
    theta = Attribute[float]()

    def has(self, curve: str) -> bool:
        return curve in self.variables

    def along(self, parameter: str, curve: str = "") -> FloatArray:
        """A curve such as "bic" or "cv_s" over its parameter, or without one the values tried."""
        return along(self.variables[curve or parameter], (parameter,), "curves")


class StabilityView(View):
    """The shares of refits that kept each frequency and channel, as `stability` gives them."""

    data: xr.Dataset

    frequencies = Array[FloatArray]("frequency", name="frequency")
    by_frequency = Array[FloatArray]("frequency", name="frequency_stability")
    by_channel = Array[FloatArray]("channel", name="channel_stability")
