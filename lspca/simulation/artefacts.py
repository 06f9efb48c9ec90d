"""Simulated artefacts: eyes, muscle, heart and mains.

Each function adds µV to a recording's samples in place, and returns the ground truth. Artefacts
arise outside the skull, so their fields are drawn directly on the scalp, without dipoles.
"""

import numpy as np

from lspca.common import FloatArray, RecordingView
from lspca.simulation.head import unit
from lspca.simulation.noise import coloured_noise, lowpass_gain
from lspca.simulation.planting import Truth

MIRROR = np.array([-1, 1, 1])
BROW, EYE_CORNER = np.array([0.3, 0.95, -0.15]), np.array([0.75, 0.65, -0.3])  # on the right
EYE_REACH = 0.55  # head radii over which an eye's field falls to 37%
BLINK, BLINK_SECONDS = 150.0, (0.3, 0.5)  # µV at the brow
GLANCE, GLANCE_SECONDS = 40.0, (0.5, 2.0)  # µV at the corner of the eye
BLINKS_PER_GLANCE = 3
SACCADE = 0.05  # seconds

TEMPLE, NECK = np.array([0.95, 0.15, -0.25]), np.array([0.35, -0.85, -0.45])  # on the right
MUSCLES = {
    "left temple": TEMPLE * MIRROR,
    "right temple": TEMPLE,
    "left neck": NECK * MIRROR,
    "right neck": NECK,
}
MUSCLE_REACH, N_FIBRES = 0.25, 4  # a muscle is several sources, each seen by few electrodes
BURST, BURST_SECONDS = 20.0, (0.5, 3.0)  # µV, root mean square over the muscle
MUSCLE_BAND = (20.0, 100.0)  # Hz, where its power has halved

HEART_AXIS = unit(np.array([-0.8, -0.4, -0.45]))
HEARTBEAT = 12.0  # µV of the R wave along that axis
# The Q, R, S and T waves: seconds from the R wave, deviation in seconds, and height.
WAVES = ((-0.03, 0.01, -0.15), (0.0, 0.013, 1.0), (0.035, 0.012, -0.3), (0.25, 0.05, 0.25))
BEAT_JITTER = 0.03  # of the interval between beats

MAINS = (5.0, 0.5, 1.0)  # µV of the fundamental and of the next two harmonics


def add_blinks(recording: RecordingView, random: np.random.Generator, rate: float) -> Truth:
    """Blinks at `rate` a minute, and a third as many glances to the side."""
    samples, sites, sfreq = _parts(recording)
    up = _near(sites, BROW, EYE_REACH) + _near(sites, BROW * MIRROR, EYE_REACH)
    up /= 1 + np.exp(-2 * BROW[0] / EYE_REACH)
    right = _near(sites, EYE_CORNER, EYE_REACH) - _near(sites, EYE_CORNER * MIRROR, EYE_REACH)
    blinks = _events(random, len(samples), sfreq, rate, BLINK_SECONDS)
    for span in blinks:
        # The lid closes faster than it opens.
        lid = np.sin(np.pi * np.linspace(0, 1, span.stop - span.start) ** 0.7) ** 2
        samples[span] += np.outer(lid * BLINK * random.lognormal(0, 0.25), up)
    glances = _events(random, len(samples), sfreq, rate / BLINKS_PER_GLANCE, GLANCE_SECONDS)
    for span in glances:
        gaze = _plateau(span, SACCADE * sfreq) * random.choice([-1, 1]) * random.uniform(0.5, 1.5)
        samples[span] += np.outer(gaze * GLANCE, right)
    return {
        "times": _seconds(blinks, sfreq),
        "glances": _seconds(glances, sfreq),
        "pattern": dict(zip(recording.channels.tolist(), up.tolist(), strict=True)),
    }


def add_muscle(
    recording: RecordingView, random: np.random.Generator, rate: float, lowpass: float | None
) -> Truth:
    """Bursts of broad, fast activity at `rate` a minute, each in one muscle."""
    samples, sites, sfreq = _parts(recording)

    def power(frequency: FloatArray) -> FloatArray:
        low, high = ((frequency / edge) ** 4 for edge in MUSCLE_BAND)
        return low / (1 + low) / (1 + high) * lowpass_gain(frequency, lowpass) ** 2

    fields = {
        name: np.array([_near(sites, fibre, MUSCLE_REACH) for fibre in fibres])
        for name, centre in MUSCLES.items()
        for fibres in [unit(centre + 0.15 * random.standard_normal((N_FIBRES, 3)))]
    }
    bursts = _events(random, len(samples), sfreq, rate, BURST_SECONDS)
    places = random.choice(list(MUSCLES), len(bursts)).tolist()
    for span, place in zip(bursts, places, strict=True):
        firing = coloured_noise(random, power, span.stop - span.start, sfreq, N_FIBRES)
        envelope = _plateau(span, 0.15 * sfreq) * BURST * random.lognormal(0, 0.4)
        samples[span] += envelope[:, None] * firing @ fields[place]
    return {"times": _seconds(bursts, sfreq), "places": places}


def add_heart(recording: RecordingView, random: np.random.Generator, rate: float) -> Truth:
    """A heartbeat at `rate` a minute, whose far field is a slope across the head."""
    samples, sites, _ = _parts(recording)
    time = recording.times
    count = int(1.2 * time[-1] * rate / 60) + 3
    beats = (np.cumsum(random.normal(1, BEAT_JITTER, count)) - 1 - random.random()) * 60 / rate
    following = np.searchsorted(beats, time).clip(1, count - 1)
    trace = sum(
        height * np.exp(-0.5 * ((time - beat - delay) / width) ** 2)
        for beat in (beats[following - 1], beats[following])
        for delay, width, height in WAVES
    )
    samples += np.outer(trace, HEARTBEAT * sites @ HEART_AXIS)
    return {"beats": beats[(beats >= 0) & (beats <= time[-1])].round(3).tolist()}


def add_mains(recording: RecordingView, random: np.random.Generator, frequency: float) -> Truth:
    """Mains hum, unequal between electrodes. Above half the sampling rate it shows as an alias."""
    samples, time, sfreq = recording.samples, recording.times, recording.rate
    pickup = random.lognormal(0, 0.6, samples.shape[1])
    lines = []
    for order, amplitude in enumerate(MAINS, start=1):
        if order == 1 or order * frequency < sfreq / 2:
            hum = np.cos(2 * np.pi * (order * frequency * time + random.random()))
            samples += np.outer(hum, amplitude * pickup)
            lines.append(abs((order * frequency + sfreq / 2) % sfreq - sfreq / 2))
    return {"frequencies": lines}


def _parts(recording: RecordingView) -> tuple[FloatArray, FloatArray, float]:
    return recording.samples, unit(recording.positions), recording.rate


def _near(sites: FloatArray, place: FloatArray, reach: float) -> FloatArray:
    return np.exp(-np.linalg.norm(sites - place, axis=1) / reach)


def _events(
    random: np.random.Generator, n: int, sfreq: float, rate: float, seconds: tuple[float, float]
) -> list[slice]:
    """The samples of events at random times, `rate` a minute."""
    count = int(np.ceil(rate * n / sfreq / 60))
    lengths = np.minimum(random.uniform(*seconds, count) * sfreq, n).astype(int)
    starts = random.integers(0, n - lengths + 1)
    spans = sorted(zip(starts.tolist(), (starts + lengths).tolist(), strict=True))
    return [slice(*span) for span in spans]


def _plateau(span: slice, ramp: float) -> FloatArray:
    index = np.arange(span.stop - span.start)
    return np.minimum(1, np.minimum(index, index[::-1]) / ramp)


def _seconds(spans: list[slice], sfreq: float) -> list[list[float]]:
    return [[span.start / sfreq, span.stop / sfreq] for span in spans]
