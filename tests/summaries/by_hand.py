"""Small fits whose every number is known."""

import numpy as np
import xarray as xr

from lspca.clinical.view import Headline, ReviewRow, review_variables

CHANNELS = ("Fp1", "Cz", "O1", "O2")
STEP = 0.25


def make_fit(planted=(), *, channels=CHANNELS, step=STEP, top=64.0, d=1, **attrs):
    """Plant each `(fmin, fmax, power density, {channel: loading})` in the first component."""
    frequencies = np.arange(1, round(top / step) + 1) * step
    loadings = np.tile(np.eye(len(channels), d, dtype=complex), (frequencies.size, 1, 1))
    eigenvalues = np.zeros((frequencies.size, d))
    selected = np.zeros(frequencies.size, dtype=bool)
    for fmin, fmax, density, weights in planted:
        inside = (frequencies >= fmin) & (frequencies <= fmax)
        pattern = np.array([weights.get(name, 0) for name in channels], dtype=complex)
        loadings[inside, :, 0] = pattern / np.linalg.norm(pattern)
        eigenvalues[inside, 0] = density
        selected |= inside
    power = np.einsum("fcj,fj->fc", np.abs(loadings) ** 2, eigenvalues)
    return xr.Dataset(
        {
            "loadings": (("frequency", "channel", "component"), loadings),
            "eigenvalues": (("frequency", "component"), eigenvalues),
            "selected": ("frequency", selected),
            "channel_power": (("frequency", "channel"), power + 0.01),
            "scree": (("frequency", "rank"), 2 * eigenvalues),
        },
        coords={"frequency": frequencies, "channel": list(channels), "component": range(1, d + 1)},
        attrs={
            "d": d,
            "s": max(d, 2),
            "eta": int(selected.sum()),
            "theta": 0.6,
            "estimate": "lspca",
            "frequency_step": step,
            "bandwidth": 1.0,
            "frequency_units": "Hz",
            "sfreq": 2 * top,
            "is_eeg": True,
            "units": "µV",
            "source": "by hand",
            "notices": [],
            "settings": {"fit": {}},
            "method": "sine",
            "n_samples": 51200,
            "n_segments": 100,
            "n_tapers": 3,
            "n_columns": 300,
            **attrs,
        },
    )


def make_review(*findings):
    """A review with a row and a headline for each `(finding, tier, rate, channels)`."""
    rows = [
        ReviewRow(name, 0, 60, rate, "left", channels, 50, name, rate / 2, 1.5 * rate, 30)
        for name, _, rate, channels in findings
    ]
    names = sorted({name for row in rows for name in row.channels})
    variables = review_variables(
        rows,
        [np.zeros(0) for _ in rows],
        [Headline(f"{each[0]}.", at, each[1]) for at, each in enumerate(findings)],
        names,
        **dict.fromkeys(("trend_time", "trend_frequency"), np.ones(1)),
        **dict.fromkeys(("trend_amplitude", "slow_over_fast"), np.ones((2, 1))),
        spectrogram=np.ones((2, 1, 1)),
    )
    return xr.Dataset(variables, {"channel": names}, {"scope": ["The scope."]})


ALPHA = (9.0, 11.0, 10.0, {"O1": 3, "O2": 4j})
DELTA = (1.0, 2.0, 4.0, {"Cz": 1})
