"""How much one analysis may hold. Each limit is raised or lowered by an environment variable."""

import math
import os

from lspca.common.errors import InputError

MIN_SAMPLES = 16  # the fewest that can be cut into four cross-validation blocks


def max_channels() -> int:
    """The most channels in one analysis (LSPCA_MAX_CHANNELS)."""
    return _limit("LSPCA_MAX_CHANNELS", 1024)


def max_values() -> int:
    """The most samples times channels in one analysis (LSPCA_MAX_VALUES); 8 bytes each."""
    return _limit("LSPCA_MAX_VALUES", 500_000_000)


def max_upload_bytes() -> int:
    """The largest upload or unpacked archive (LSPCA_MAX_UPLOAD_BYTES)."""
    return _limit("LSPCA_MAX_UPLOAD_BYTES", 1_000_000_000)


def kept_minutes() -> int:
    """How long a browser's work is kept after its last tab closes (LSPCA_KEPT_MINUTES)."""
    return _limit("LSPCA_KEPT_MINUTES", 120)


def kept_bytes() -> int:
    """Upload bytes kept for one open browser, and for all closed ones (LSPCA_KEPT_BYTES)."""
    return _limit("LSPCA_KEPT_BYTES", 4_000_000_000)


def stated_limits() -> dict[str, str]:
    """The `LSPCA_*` variables that are set, to be passed to another process."""
    return {name: text for name, text in os.environ.items() if name.startswith("LSPCA_")}


def check_size(n_samples: int, n_channels: int) -> None:
    """Refuse a recording past the limits. Call this before allocating it."""
    if n_channels > max_channels():
        raise InputError(
            f"The recording has {n_channels:,} channels and the limit is {max_channels():,}. "
            "Choose fewer with `channels`, or raise LSPCA_MAX_CHANNELS."
        )
    n_values = int(n_samples) * int(n_channels)
    if n_values > max_values():
        raise InputError(
            f"The recording has {n_values:,} values ({n_samples:,} samples of {n_channels:,} "
            f"channels) and the limit is {max_values():,}. Choose a time range with `tmin` and "
            "`tmax` or fewer `channels`, or raise LSPCA_MAX_VALUES."
        )


def check_whole(n_values: int, name: str) -> None:
    """Refuse a file past the limit whose format can only be loaded whole."""
    if n_values > max_values():
        raise InputError(
            f"{name} holds about {n_values:,} values and the limit is {max_values():,}. "
            "This format is loaded whole, so save a shorter part, or raise LSPCA_MAX_VALUES."
        )


def _limit(variable: str, default: int) -> int:
    text = os.environ.get(variable, "").strip()
    try:
        value = float(text or default)
    except ValueError:
        value = math.nan
    if not 1 <= value < math.inf:
        raise InputError(f"{variable} is set to {text!r}. Set it to a positive number.")
    return int(value)
