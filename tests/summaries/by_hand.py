"""Small fits whose every number is known."""

import numpy as np
import xarray as xr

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


ALPHA = (9.0, 11.0, 10.0, {"O1": 3, "O2": 4j})
DELTA = (1.0, 2.0, 4.0, {"Cz": 1})
