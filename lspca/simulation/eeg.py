"""A simulated resting EEG with known rhythms, on real electrode positions."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from lspca.common import (
    FloatArray,
    InputError,
    RecordingView,
    after_stage,
    check_size,
    listed,
    positive_number,
    whole_number,
)
from lspca.recordings import clean_name, make_recording, position_coords, standard_positions
from lspca.simulation import artefacts
from lspca.simulation.ground_truth import planted_in
from lspca.simulation.head import unit
from lspca.simulation.noise import aperiodic_background
from lspca.simulation.patterns import Pattern, add_patterns
from lspca.simulation.planting import Planted, PlantedSource, Rhythm, Slowing, Truth, add_sources
from lspca.simulation.simple import PLANTED, simple_eeg

# The usual 64 electrodes of the 10-10 system, a row of the cap a line.
CAP = """
    Fp1 Fpz Fp2
    AF7 AF3 AFz AF4 AF8
    F7 F5 F3 F1 Fz F2 F4 F6 F8
    FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8
    T9 T7 C5 C3 C1 Cz C2 C4 C6 T8 T10
    TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8
    P7 P5 P3 P1 Pz P2 P4 P6 P8
    PO7 PO3 POz PO4 PO8
    O1 Oz O2
    Iz
"""
CAPS = {64: CAP, 19: "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2"}
MIN_SECONDS, MIN_SFREQ = 2, 32  # the minimum for the slowest and the fastest rhythm
MAX_RATE = 300  # blinks, bursts or beats a minute

Kind = TypeVar("Kind", bound=Planted)


def simulate_eeg(
    *,
    seconds: float = 60,
    sfreq: float = 128,
    seed: int = 0,
    realistic: bool = False,
    channels: int | Sequence[str] = 64,
    rhythms: Sequence[Mapping[str, Any]] = (),
    slowing: Sequence[Mapping[str, Any]] = (),
    patterns: Sequence[Mapping[str, Any]] = (),
    blinks: float = 0,
    muscle: float = 0,
    heart: float = 0,
    mains: float = 0,
    lowpass: float | None = None,
) -> xr.DataArray:
    """Simulate a resting EEG whose rhythms are known.

    By default, a 1/f background on 64 channels carries three rhythms: frontal delta, left temporal
    theta and occipital alpha. With `realistic=True`, dipoles in a spherical head make the
    background, and it carries only what the later arguments ask for.

    Parameters
    ----------
    seconds, sfreq
        The length in seconds, and the sampling rate in Hz.
    seed
        Determines the simulated person and the samples. The same seed gives the same background,
        whatever is added to it.
    realistic
        Use the head with dipoles. All the arguments below need it.
    channels
        64, 19 (the clinical 10-20 set), or a list of 10-05 names.
    rhythms
        A dictionary for each rhythm, in which only `frequency` is needed:

        - `frequency`: of the peak, in Hz.
        - `width` (1): of the Gaussian peak at half height, in Hz. 0 is a pure line.
        - `size` (4): the rhythm's spectral density divided by the background's, at the peak and
          on the strongest channel of the average reference. A line has `size` times the
          background's power in 1 Hz.
        - `place` ("random"): the electrode that the dipole lies under, "random" for any place and
          orientation, or "widespread" for all electrodes in phase (sized before re-referencing).
        - `orientation` ("radial"): or "tangential", for a dipole under an electrode.
        - `start`, `stop`: in seconds. By default it lasts throughout.
        - `drift_to`: the frequency in Hz at its stop; the frequency changes linearly.
        - `move_to`: a second place. The rhythm moves there during the middle fifth of its time.
    slowing
        A dictionary for each focus of slow activity without a peak. The keys are a rhythm's, less
        `frequency`, `width` and `drift_to`; `size` refers to the power at 1-4 Hz.
    patterns
        A dictionary for each clinical pattern, in which only `kind` is needed. The defaults depend
        on the kind (see docs/simulation.md).

        - `kind`: "periodic discharges", "rhythmic delta", "evolving rhythm", "suppression",
          "low voltage" or "diffuse slowing".
        - `amplitude`: in µV, peak to trough, on the strongest longitudinal bipolar derivation.
          For suppression, that of the stretches between bursts.
        - `frequency`: waves or bursts a second. For diffuse slowing, the middle of its theta.
        - `start`, `stop`: in seconds.
        - `place`, `move_to`, `drift_to`: as for a rhythm, for the first three kinds. Here
          "widespread" is a symmetric field that is largest at the front.
    blinks, muscle, heart
        Blinks, bursts of muscle and heartbeats a minute. Blinks come with glances to the side.
    mains
        The frequency of mains hum in Hz, or 0 for none.
    lowpass
        The frequency in Hz at which the amplifier's filter halves the power.

    Returns
    -------
    xarray.DataArray
        A recording (time, channel) in µV, not re-referenced. Its notice says what was planted, and
        a realistic one has the details in `attrs["truth"]` (see docs/simulation.md).

    Examples
    --------
    >>> import lspca
    >>> alpha = {"frequency": 10, "place": "O2", "size": 8}
    >>> x = lspca.simulate_eeg(seconds=20, realistic=True, channels=19, rhythms=[alpha], blinks=12)
    >>> x.shape
    (2560, 19)
    >>> x.attrs["truth"]["rhythms"][0]["channels"][0]
    'O2'
    """
    seconds, sfreq = positive_number("seconds", seconds), positive_number("sfreq", sfreq)
    seed = whole_number("seed", seed, 0)
    if seconds < MIN_SECONDS or sfreq < MIN_SFREQ:
        raise InputError(
            f"{seconds:g} s at {sfreq:g} Hz cannot hold the rhythms. Choose seconds of at least "
            f"{MIN_SECONDS} and sfreq of at least {MIN_SFREQ}."
        )
    names, n = _channel_names(channels), round(seconds * sfreq)
    check_size(n, len(names))
    peaks = _parse_sources("rhythms", Rhythm, rhythms)
    foci = _parse_sources("slowing", Slowing, slowing)
    clinical = _parse_sources("patterns", Pattern, patterns)
    options = {
        "channels": names if np.ndim(channels) else len(names),
        "rhythms": [_as_settings(source) for source in peaks],
        "slowing": [_as_settings(source) for source in foci],
        "patterns": [_as_settings(pattern) for pattern in clinical],
        "blinks": _rate("blinks", blinks),
        "muscle": _rate("muscle", muscle),
        "heart": _rate("heart", heart),
        "mains": _frequency("mains", mains),
        "lowpass": _frequency("lowpass", lowpass),
    }
    options = {name: value for name, value in options.items() if value}
    if options["channels"] == 64:
        del options["channels"]
    settings: dict[str, Any] = {"seconds": seconds, "sfreq": sfreq, "seed": seed}
    xyz = standard_positions(names)
    if realistic:
        recording = _realistic(names, xyz, n, sfreq, seed, [*peaks, *foci], clinical, options)
        settings |= {"realistic": True, **options}
        notice = planted_in(RecordingView(recording).truth)
    elif options:
        raise InputError(f"Only the realistic head takes {listed(options)}. Add realistic=True.")
    else:
        samples = simple_eeg(names, xyz, n, sfreq, seed)
        recording = _labelled(samples, names, xyz, sfreq, "Simulated resting EEG")
        notice = f"Planted in its 1/f background: {PLANTED}."
    recording.attrs = after_stage(
        recording.attrs, "simulate_eeg", settings, [f"This EEG is simulated. {notice}"]
    )
    return recording


def _realistic(
    names: list[str],
    xyz: FloatArray,
    n: int,
    sfreq: float,
    seed: int,
    sources: list[PlantedSource],
    patterns: list[Pattern],
    options: Mapping[str, Any],
) -> xr.DataArray:
    # Each part has its own random stream, so adding one does not change the others.
    brain, planted, eyes, muscles, heart, mains, clinical = np.random.default_rng(seed).spawn(7)
    sites, lowpass = unit(xyz), options.get("lowpass")
    samples = aperiodic_background(brain, sites, n, sfreq, lowpass)
    recording = _labelled(samples, names, xyz, sfreq, "Simulated realistic EEG")
    view = RecordingView(recording)
    records = add_sources(view, sources, planted)
    truth: Truth = {
        "rhythms": [source for source in records if "frequency" in source],
        "slowing": [source for source in records if "frequency" not in source],
        "patterns": add_patterns(view, patterns, clinical),
    }
    if rate := options.get("blinks"):
        truth["blinks"] = artefacts.add_blinks(view, eyes, rate)
    if rate := options.get("muscle"):
        truth["muscle"] = artefacts.add_muscle(view, muscles, rate, lowpass)
    if rate := options.get("heart"):
        truth["heart"] = artefacts.add_heart(view, heart, rate)
    if frequency := options.get("mains"):
        truth["mains"] = artefacts.add_mains(view, mains, frequency)
    recording.attrs["truth"] = truth
    return recording


def _labelled(
    samples: FloatArray, names: list[str], xyz: FloatArray, sfreq: float, source: str
) -> xr.DataArray:
    recording = make_recording(samples, names, sfreq=sfreq, units="µV", is_eeg=True, source=source)
    return recording.assign_coords(position_coords(xyz))


def _channel_names(channels: Any) -> list[str]:
    if isinstance(channels, int | np.integer) and channels in CAPS:
        return CAPS[int(channels)].split()
    if np.ndim(channels) != 1 or not len(channels):
        raise InputError(f"channels must be 64, 19 or a list of names, but it is {channels!r}.")
    names = [clean_name(str(name)) for name in channels]
    if unknown := np.array(names)[np.isnan(standard_positions(names)[:, 0])].tolist():
        raise InputError(f"No position is known for {listed(unknown)}. Give channels 10-05 names.")
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise InputError(f"channels has {listed(repeated)} more than once. Name each once.")
    return names


def _parse_sources(name: str, kind: type[Kind], given: Any) -> list[Kind]:
    if not isinstance(given, list | tuple):
        raise InputError(f"{name} must be a list of dictionaries, but it is {given!r}.")
    return [kind.from_dict(description) for description in given]


def _as_settings(source: Planted) -> dict[str, Any]:
    return {key: value for key, value in asdict(source).items() if value is not None}


def _rate(name: str, value: Any) -> float:
    rate = positive_number(f"{name} (a minute)", value, or_zero=True)
    if rate > MAX_RATE:
        raise InputError(f"{name} must be at most {MAX_RATE} a minute, but it is {value!r}.")
    return rate


def _frequency(name: str, value: Any) -> float:
    return 0 if value is None else positive_number(f"{name} (Hz)", value, or_zero=True)
