"""The `long_name` and `units` of saved variables, by which other tools label their plots."""

import xarray as xr

from lspca.common import GridView

ADDED = "lspca_added"  # on a variable: the attributes that `described` gave it
_PREFIXES = {
    "person_": "{} (of each person)",
    "classical_": "{} (of the classical estimate)",
    "finding_": "{} (of a peak)",
    "episode_": "{} (of an episode)",
    "trend_": "{} (of the trends)",
    "kept_": "kept {}",
}
# The long names by their units. A name that is not listed is spelled out, as a pure number.
_DESCRIPTIONS = {
    "{frequency}": {
        "frequency": "frequency",
        "cell": "frequency of a cell's centre",
        "peak": "top frequency",
        "peak_low": "lower end of the interval for the top frequency",
        "peak_high": "upper end of the interval for the top frequency",
        "harmonic_of": "fundamental frequency",
        "width": "width at half height",
        "top": "top frequency in each window",
        **dict.fromkeys(("fmin", "low"), "lowest frequency"),
        **dict.fromkeys(("fmax", "high"), "highest frequency"),
    },
    "{time}": {
        "time": "time of a window's middle",
        "period": "time of a background",
        "start": "start",
        "stop": "stop",
        "moved_at": "time of its change of place",
        "clearest": "clearest moment",
        "moment": "time of a window's middle",
        "wave_time": "time of a wave",
    },
    "{power}/{per}": {
        "channel_power": "power spectral density",
        "eigenvalues": "power spectral density of a component",
        "scree": "eigenvalue of the spectral matrix",
        "background": "aperiodic background",
        "spectrogram": "power spectral density of a hemisphere",
        "finding_power_sum": "sum of the spectra in which the peaks were found",
    },
    "{power}": {
        "envelope": "power in the band",
        "condition_power": "mean power in the band",
        "power": "power",
        "before": "power before it moves",
        "after": "power after that",
    },
    "{signal}": {"amplitude": "amplitude"},
    "{signal}/sqrt({per})": {"factor": "factor of the spectral matrix"},
    "lg(re 1 {power}/{per})": {"offset": "background at a frequency of 1"},
    "ln(re 1 {power}/{per})": {"level": "power spectral density in a cell"},
    "m": {"x": "position to the right", "y": "position to the nose", "z": "position upward"},
    "1": {
        "height": "power over the background",
        "exponent": "exponent of the background",
        "own_share": "share of the power that is the peak's own",
        "slow_over_fast": "power at 1-8 Hz over that at 8-30 Hz",
        "stability": "share of the refits that keep the loading",
        **{name: f"information criterion ({name.upper()})" for name in ("aic", "aicc", "bic")},
        **{f"cv_{name}": f"cross-validated loss over {name}" for name in ("s", "theta")},
    },
    # These have no one unit.
    "": {"score": "score by which frequencies are kept", "peaks": "measures of the peaks"},
}
_BY_NAME = {name: (text, unit) for unit, own in _DESCRIPTIONS.items() for name, text in own.items()}


def described(dataset: xr.Dataset) -> xr.Dataset:
    """A copy whose variables have the two attributes. Those that they had already are kept."""
    view, copy = GridView(dataset), dataset.copy()
    frequency = dataset.attrs.get("frequency_units", "Hz")
    fields = {
        "frequency": frequency,
        "per": frequency if frequency == "Hz" else f"({frequency})",
        "time": "s" if frequency == "Hz" else "samples",
        "signal": view.units or "unit",
        "power": view.power_units,
    }
    for name, variable in copy.variables.items():
        is_spectrum = name == "power" and "frequency" in variable.dims  # as that of a source
        text, unit = _description("channel_power" if is_spectrum else str(name))
        own = {"long_name": text, "units": unit.format(**fields) * (variable.dtype.kind in "fciu")}
        if added := {key: each for key, each in own.items() if each and key not in variable.attrs}:
            variable.attrs = variable.attrs | added | {ADDED: " ".join(added)}
    return copy


def undescribed(dataset: xr.Dataset) -> xr.Dataset:
    """Undo `described`, in place."""
    for variable in dataset.variables.values():
        for key in variable.attrs.pop(ADDED, "").split():
            variable.attrs.pop(key, None)
    return dataset


def _description(name: str) -> tuple[str, str]:
    prefix = next((p for p in _PREFIXES if name.startswith(p) and name not in _BY_NAME), "")
    if prefix:
        text, unit = _description(name.removeprefix(prefix))
        return _PREFIXES[prefix].format(text), unit
    return _BY_NAME.get(name, (name.replace("_", " "), "1"))
