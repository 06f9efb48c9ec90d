"""Every option of every stage, declared once.

The check, the function's signature and docstring, the flag, the form field, the key in links and
settings files, and the row in docs/options.md all follow from these lines. After a change, run
`python docs/options.py`.
"""

from collections.abc import Mapping, Sequence
from math import inf
from os import PathLike
from typing import Any, Literal

from lspca.common.options import (
    Choice,
    Count,
    Frequency,
    Interval,
    Intervals,
    NameList,
    Number,
    Option,
    Places,
    Stage,
    Switch,
    Text,
    Texts,
)

Auto = Literal["auto"]


def _positive(label: str, doc: str, metavar: str, **more: Any) -> Number:
    return Number(None, label, doc, bounds=(0, None), above=True, metavar=metavar, **more)


def _rate_in_memory() -> Number:
    doc = "Samples per second, for data that does not state it."
    return _positive("Sampling rate (Hz)", doc, "HZ", has_field=False)


class Reading(Stage):
    """The options of `read`."""

    key, title = "read", "Reading"

    sfreq: float | None = _positive(
        "Sampling rate (Hz)",
        "Samples per second. It replaces the rate of a table or array, but not an amplifier's.",
        "HZ",
    )
    tmin: float | None = Number(
        None,
        "Read from (s)",
        "Skips what comes before this many seconds; samples, if there is no rate.",
        bounds=(-inf, inf),
        metavar="S",
    )
    tmax: float | None = Number(
        None,
        "Read up to (s)",
        "Skips what comes from this time on, to open part of a long file.",
        bounds=(-inf, inf),
        metavar="S",
    )
    channels: Sequence[str] | str | None = NameList(
        None,
        "Channels to read",
        "The channels to read, which may be ones that are otherwise left out, or “all”.",
        special={"all": "all"},
    )
    is_eeg: bool | None = Switch(
        None,
        "This is EEG",
        "EEG is filtered, and its rhythms are named. Set this if the format and names mislead.",
    )
    units: str | None = Text(
        None,
        "Units in the file",
        "The unit of the file's values, such as mV, if it states none or a wrong one.",
        choices={unit: unit for unit in ("V", "mV", "µV")},
        metavar="UNIT",
    )
    variable: str | None = Text(
        None,
        "Variable or sheet",
        "The variable, sheet or member of a zip that holds the samples.",
        metavar="NAME",
    )
    channels_in: Literal["rows", "columns"] | None = Choice(
        None,
        "Channels are in",
        "Whether the channels of a table or an array are its columns or its rows.",
        choices={"Columns": "columns", "Rows": "rows"},
    )
    decimal: Literal[".", ","] | None = Choice(
        None,
        "Decimal mark",
        "The decimal separator of a text table.",
        choices={"Point": ".", "Comma": ","},
    )
    encoding: str | None = Text(
        None, "Text encoding", "The code page of a text table, such as cp1252.", metavar="NAME"
    )


class Preparation(Stage):
    """The options of `prepare`."""

    key, title = "prepare", "Prepare"
    # The options that choose channels and times. A review takes these, and sets the others itself.
    choosing = (
        *("channels", "bad_channels", "positions"),
        *("tmin", "tmax", "span", "after_event", "reject_spans"),
    )

    sfreq: float | None = _rate_in_memory()
    channels: Sequence[str] | None = NameList(
        None,
        "Use only these channels",
        "The channels to use, by name in any case; all, if none is named.",
        special={"all": None},
        offers="channels",
    )
    bad_channels: Auto | Sequence[str] | None = NameList(
        "auto",
        "Bad electrodes",
        "Channels to leave out before re-referencing. Automatic: those that the file marks, and "
        "faulty EEG electrodes.",
        special={"auto": "auto", "none": []},
        offers="channels",
    )
    tmin: float | None = Number(
        None, "From (s)", "The start of the time to use, in seconds from the start of the file."
    )
    tmax: float | None = Number(
        None, "Up to (s)", "The end of the time to use, which is itself not included."
    )
    span: str | Sequence[str] | None = Texts(
        None,
        "Annotated spans",
        "Uses only the spans that carry one of these annotations.",
        offers="annotations",
    )
    after_event: Sequence[float] | None = Interval(
        None,
        "Time after each (s)",
        "Uses these seconds after the onset of each such annotation, such as 0.5-4, in place of "
        "its own duration.",
        metavar="START-STOP",
    )
    reject_spans: Sequence[Sequence[float]] | None = Intervals(
        None,
        "Rejected spans (s)",
        "Times to leave out, in seconds from the start of the file, such as 10-12.5, 40-41.",
        metavar="START-STOP,...",
    )
    reject: Auto | Sequence[str] | None = NameList(
        "auto",
        "Leave out",
        "What else to leave out: flat or railed channels and flat spans, padding at the ends, "
        "glitches, and spans annotated as bad. Automatic: all. Missing values always are.",
        special={"auto": "auto", "none": []},
        among={name: name for name in ("flat", "padding", "glitches", "annotated")}
        | {"spikes": "glitches"},
    )
    reference: str | Sequence[str] | None = NameList(
        "auto",
        "Reference",
        "What each EEG channel is measured against: the average, the next electrode from front to "
        "back (bipolar), its surround (Laplacian), or named channels. Automatic: the average, for "
        "16 or more unipolar scalp channels.",
        special={word: word for word in ("auto", "average", "bipolar", "laplacian")}
        | {"none": None},
        choices={
            "Average": "average",
            "Bipolar (double banana)": "bipolar",
            "Surface Laplacian": "laplacian",
            "As recorded": None,
        },
        offers="channels",
    )
    remove_blinks: bool = Switch(
        False, "Remove blinks", "Finds blinks on the forehead, and subtracts their pattern."
    )
    highpass: Auto | float | None = Frequency(
        "auto",
        "High-pass (Hz)",
        "Removes drift below this frequency, and passes the rest unchanged. Automatic: 1 for EEG.",
    )
    notch: Auto | float | None = Frequency(
        "auto",
        "Notch (Hz)",
        "Removes mains hum at this frequency. Automatic: what the file states, or 50 or 60 "
        "if EEG shows such hum.",
    )
    detrend: Auto | bool | None = Switch(
        "auto",
        "Remove trends",
        "Subtracts each channel's straight line. Automatic: where a high-pass cannot run on EEG, "
        "or a trend dominates another series.",
    )
    standardize: Auto | bool | None = Switch(
        "auto",
        "Standardise",
        "Scales each channel to a variance of 1. Automatic: for series that are not EEG, if their "
        "scales differ widely.",
    )
    fmin: Auto | float | None = Frequency(
        "auto", "Lowest frequency", "The start of the range analysed. Automatic: the high-pass."
    )
    fmax: Auto | float | None = Frequency(
        "auto", "Highest frequency", "The end of the range analysed. Automatic: 45 Hz for EEG."
    )
    positions: str | PathLike[str] | Mapping[str, Sequence[float]] | None = Places(
        "auto",
        "Electrode positions",
        "Where the electrodes are. Automatic: as the file says, else by their standard names.",
        choices={"None": None},
        offers="caps",
        metavar="CAP|FILE",
    )

    def rejects(self, what: str) -> bool:
        """Whether `reject` includes this kind of fault."""
        names = self.declared()["reject"].among
        return self.reject == "auto" or any(names[name] == what for name in self.reject or ())


class Estimation(Stage):
    """The options of `spectrum`."""

    key, title = "spectrum", "Spectrum"

    sfreq: float | None = _rate_in_memory()
    method: str = Choice(
        "sine",
        "Estimate",
        "How the spectrum is smoothed: by sine or Slepian tapers, or by the paper's lag window.",
        choices={"Sine tapers": "sine", "Slepian tapers (DPSS)": "dpss", "Lag window": "lag"},
        also=("matrices",),
    )
    bandwidth: float | None = _positive(
        "Smoothing width",
        "The full width of the smoothing, in Hz. Wider is steadier, but blurs narrow bands. "
        "Automatic: 0.5 for prepared EEG.",
        "HZ",
    )
    n_tapers: int | None = Count(
        None,
        "Number of tapers",
        "Tapers per segment, another way to set the smoothing. Automatic: 10, except for EEG.",
    )
    max_lag: int | None = Count(
        None,
        "Longest lag",
        "The lag window's M, in samples, in place of a width or a number of tapers.",
        has_field=False,
    )
    segment: float | None = _positive(
        "Segment (s)",
        "Averages stretches of this many seconds. Automatic: as long as 2,048 frequencies allow.",
        "S",
    )
    fmin: float | None = Number(
        None,
        "Lowest frequency",
        "The start of the range to keep, in Hz. Automatic: what preparing chose, or zero.",
        bounds=(0, None),
        has_field=False,
    )
    fmax: float | None = _positive(
        "Highest frequency",
        "The end of the range to keep, in Hz. Automatic: what preparing chose, or half the rate.",
        "HZ",
        has_field=False,
    )
    frequencies: Any = Option(
        None,
        "Frequencies",
        "The evenly spaced frequencies of supplied matrices. Automatic: they end at half the rate.",
        has_field=False,
        has_flag=False,
    )


class Fitting(Stage):
    """The options of `fit` and `tune`. The page sets the first four with its sliders."""

    key, title = "fit", "Method"
    positional = ("d", "s", "eta", "theta")

    d: int = Count(1, "Components", "The number of components.", has_field=False)
    s: int | None = Count(
        None,
        "Channels kept",
        "The number of channels kept at each frequency. Automatic: tuned.",
        has_field=False,
    )
    eta: int | None = Count(
        None,
        "Frequencies kept",
        "The number of frequencies kept. Automatic: tuned.",
        bounds=(0, None),
        has_field=False,
    )
    theta: float | None = Number(
        None,
        "Smoothing",
        "How strongly each frequency's components are drawn to its neighbour's. Automatic: tuned.",
        bounds=(0, 1),
        metavar="X",
        has_field=False,
    )
    sfreq: float | None = _rate_in_memory()
    background: str = Choice(
        "flat",
        "Keep the frequencies with",
        "Which frequencies are kept: those with the most power, or those that stand out from the "
        "aperiodic background.",
        choices={
            "Most power (the paper's rule)": "flat",
            "Rhythms above the background": "aperiodic",
        },
    )
    start: str = Choice(
        "peak",
        "Start the sweep at",
        "The sweep runs outward from the peak of the power, or up from the lowest frequency.",
        choices={"The peak": "peak", "The lowest frequency (the paper)": "lowest"},
    )
    truncation: str = Choice(
        "weighted",
        "Rank channels by",
        "Channels are ranked by their loadings, weighted by the components' power or unweighted.",
        choices={"Power explained": "weighted", "Loadings alone (the paper)": "unweighted"},
    )
    criterion: str = Choice(
        "isotropic",
        "Noise model for tuning",
        "Tuning takes the noise to be equal on all channels, or estimates its full covariance.",
        choices={"Equal on all channels": "isotropic", "Full covariance (the paper)": "full"},
    )


class Tracking(Stage):
    """The options of `track`."""

    key, title = "track", "Time"
    positional = Fitting.positional

    d: int = Count(2, "Components", "The number of components.", has_field=False)
    s: int | None = Count(
        None,
        "Channels kept",
        "The number of channels kept at each frequency of a window. Automatic: 8.",
        has_field=False,
    )
    eta: int | None = Count(
        None,
        "Frequencies kept",
        "The number of frequencies that a window keeps. Automatic: those of its episodes.",
        bounds=(0, None),
        has_field=False,
    )
    theta: float | None = Number(
        None,
        "Smoothing",
        "How strongly each frequency's components are drawn to its neighbour's. Automatic: 0.6.",
        bounds=(0, 1),
        metavar="X",
        has_field=False,
    )
    window: float | None = _positive(
        "Window (s)",
        "The seconds that each fit covers. Shorter follows quicker changes, and longer tells "
        "closer frequencies apart. Automatic: 4 for EEG, else about a sixteenth of the whole.",
        "S",
    )
    step: float | None = _positive(
        "Step (s)",
        "The seconds from one window to the next. Automatic: half a window, or a whole one in "
        "a recording of over 900 windows.",
        "S",
        has_field=False,
    )
    tau: float | None = Number(
        None,
        "Smoothing over time τ",
        "How strongly each window's components are drawn to its neighbours'. Automatic: tuned.",
        bounds=(0, 1),
        metavar="X",
    )
    n_tapers: int | None = Count(
        None,
        "Number of tapers",
        "Tapers per window. More are steadier, but blur narrow bands. Automatic: 3 for EEG, or "
        "enough to smooth over 0.5 Hz; else up to 10.",
        has_field=False,
    )
    sfreq: float | None = _rate_in_memory()
    background: str = Choice(
        "aperiodic",
        "Follow",
        "What the components follow: the most power, or what exceeds the aperiodic background.",
        choices=Fitting.declared()["background"].choices,
        has_field=False,
    )


class Grouping(Fitting):
    """The options of `fit_group`: those of `fit`, with another default."""

    key, title = "fit_group", "Group"

    background: str = Choice(
        "aperiodic",
        Fitting.declared()["background"].label,
        Fitting.declared()["background"].doc,
        choices=Fitting.declared()["background"].choices,
    )


def _permutations() -> Count:
    doc = "The number of times that the labels are shuffled. The smallest p-value is one over this."
    return Count(1000, "Permutations", doc, bounds=(20, 100_000))


def _seed() -> Count:
    return Count(0, "Seed", "Draws the permutations.", bounds=(0, None))


class Comparing(Stage):
    """The options of `compare_groups`."""

    key, title = "compare_groups", "Comparing groups"
    positional = ("paired",)

    paired: bool = Switch(
        False, "Paired", "Whether both groups are the same people, recorded twice.", has_flag=False
    )
    permutations: int = _permutations()
    seed: int = _seed()
    sfreq: float | None = _rate_in_memory()
    background: str = Choice(
        "aperiodic",
        "Compare",
        "Whether rhythms and background are tested separately, or only the total power is.",
        choices={"Total power": "flat", "Rhythms and background": "aperiodic"},
        has_flag=False,
    )


def _untuned(name: str, value: float) -> Any:
    """An option of `fit` that takes a fixed value where `fit` would tune it."""
    like = Fitting.declared()[name]
    doc = f"{like.doc.removesuffix(' Automatic: tuned.')} Automatic: {value:g}."
    more = {"bounds": like.bounds, "metavar": like.metavar, "has_field": False}
    return type(like)(None, like.label, doc, **more)


def _bids_labels(entity: str) -> NameList:
    doc = f"In a BIDS folder, reads only the recordings of this {entity}, or of these."
    return NameList(None, entity.capitalize(), doc, metavar="NAME", has_field=False)


class Studying(Grouping):
    """The options of `fit_study`: those of the joint fit and the test, and which files to read."""

    key, title = "fit_study", "Choosing recordings"
    positional = ()  # type: ignore[assignment]

    d: int | None = _untuned("d", 2)  # type: ignore[assignment]
    s: int | None = _untuned("s", 8)
    theta: float | None = _untuned("theta", 0.6)
    permutations: int = _permutations()
    seed: int = _seed()
    task: str | Sequence[str] | None = _bids_labels("task")
    session: str | Sequence[str] | None = _bids_labels("session")


# The options, of any stage, whose values suit only one recording. η counts its frequencies.
PER_RECORDING = ("tmin", "tmax", "reject_spans", "bad_channels", "eta")
# From a file to a fit, in order.
PIPELINE: tuple[type[Stage], ...] = (Reading, Preparation, Estimation, Fitting)
# Every stage that a settings file may hold.
_SAVED: tuple[type[Stage], ...] = (*PIPELINE, Tracking, Grouping, Comparing, Studying)
STAGES = {stage.key: stage for stage in _SAVED}
