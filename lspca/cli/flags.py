"""The flags of `lspca fit` that set an argument of a stage. Each is named after that argument."""

from argparse import BooleanOptionalAction
from typing import Any

from lspca.cli import values


def _flag(metavar: str, parse: Any, description: str) -> dict[str, Any]:
    return {"metavar": metavar, "type": parse, "help": description}


def _switch(description: str) -> dict[str, Any]:
    return {"action": BooleanOptionalAction, "help": description}


STAGE_TITLES = {
    "fit": "the fit (omitted values are those that the dashboard opens with)",
    "read": "reading",
    "prepare": "preparing",
    "spectrum": "the spectrum",
}
STAGE_FLAGS: dict[str, dict[str, dict[str, Any]]] = {
    "fit": {
        "d": _flag("N", values.COUNT, "components (EEG: 2, else 1)"),
        "s": _flag("N|auto", values.CHANNELS_KEPT, "channels kept (EEG: 8, else auto)"),
        "eta": _flag("N|auto", values.FREQUENCIES_KEPT, "frequencies kept (auto)"),
        "theta": _flag("X|auto", values.SMOOTHING, "smoothing, 0 to 1 (EEG: 0.6, else auto)"),
    },
    "read": {
        "sfreq": _flag("HZ", values.POSITIVE, "samples per second, for tables and arrays"),
        "channels": _flag("A,B|all", values.names_or(all="all"), "channels to use"),
        "tmin": _flag("S", values.SECONDS, "start, in seconds"),
        "tmax": _flag("S", values.SECONDS, "end, in seconds"),
        "is_eeg": _switch("treat as EEG, or as other series"),
        "units": _flag("UNIT", str, "unit of the file's values, such as mV"),
        "variable": _flag("NAME", str, "variable, sheet or member of a zip to read"),
        "channels_in": {"choices": ["rows", "columns"], "help": "how a table is laid out"},
        "decimal": {"choices": [".", ","], "metavar": "MARK", "help": "decimal mark, . or ,"},
        "encoding": _flag("NAME", str, "encoding of a text table"),
    },
    "prepare": {
        "span": _flag("TEXT", str, "use only the spans with this annotation"),
        "highpass": _flag("HZ|auto|none", values.FREQUENCY, "high-pass filter (EEG: 1)"),
        "notch": _flag("HZ|auto|none", values.FREQUENCY, "mains hum to remove (EEG: if found)"),
        "fmin": _flag("HZ|auto|none", values.FREQUENCY, "lowest frequency (EEG: the high-pass)"),
        "fmax": _flag("HZ|auto|none", values.FREQUENCY, "highest frequency (EEG: 45)"),
        "reference": _flag(
            "A,B|average|auto|none",
            values.names_or(average="average", auto="auto", none=None),
            "new reference (EEG: average, where it suits)",
        ),
        "bad_channels": _flag(
            "A,B|auto|none", values.names_or(auto="auto", none=[]), "channels to leave out"
        ),
        "reject": _flag(
            "A,B|auto|none",
            values.names_or(auto="auto", none=[]),
            "what to leave out, of flat, padding, spikes and annotated (all)",
        ),
        "standardize": _switch("scale each channel to variance 1"),
        "detrend": _switch("remove each channel's straight line"),
        "positions": _flag("CAP|FILE|auto|none", values.text_or_none, "electrode positions"),
    },
    "spectrum": {
        "method": {"choices": ["sine", "dpss", "lag"], "help": "estimator (sine)"},
        "n_tapers": _flag("N", values.COUNT, "number of tapers"),
        "bandwidth": _flag("HZ", values.POSITIVE, "smoothing width (EEG: 0.5)"),
        "max_lag": _flag("N", values.COUNT, "longest lag of the lag window, in samples"),
        "segment": _flag("S", values.POSITIVE, "length of the segments averaged, in seconds"),
    },
}


def flag_name(argument: str) -> str:
    """Spell an argument as its flag: `bad_channels` is --bad-channels, and `is_eeg` is --eeg."""
    return "--" + argument.removeprefix("is_").replace("_", "-")
