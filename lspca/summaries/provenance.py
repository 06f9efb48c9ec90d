"""What a reader must know of the recording behind a result."""

import xarray as xr

from lspca.common.views import GridView
from lspca.common.wording import counted, listed


def describe_recording(result: xr.Dataset) -> str:
    """State the length, the rate and the channels, and how much was used."""
    view = GridView(result)
    channels = counted(view.n_channels, "channel")
    if not (view.sfreq and view.n_samples):
        return f"{counted(view.n_samples, 'sample')} of {channels}." if view.n_samples else ""
    used = view.prepared.get("duration_used", view.n_samples / view.sfreq)
    whole = view.prepared.get("duration")
    if whole is None:  # the first release kept only what was used
        return f"{_duration(used)} used, at {view.sfreq:.6g} Hz on {channels}."
    share = "all" if used >= whole else f"{_duration(used)} ({min(used / whole, 0.99):.0%})"
    return f"{_duration(whole)} at {view.sfreq:.6g} Hz; {share} used, on {channels}."


def describe_dropped(result: xr.Dataset) -> str:
    """Name every electrode that was left out, with the reason; empty if there is none."""
    done, by_reason = GridView(result).prepared, dict[str, list[str]]()
    for each in done.get("dropped", []):
        by_reason.setdefault(each["reason"], []).append(each["name"])
    if not by_reason and done.get("bad_channels"):
        by_reason["bad electrode"] = done["bad_channels"]
    groups = "; ".join(f"{listed(names, None)} ({why})" for why, names in by_reason.items())
    return f"Left out: {groups}. Activity there is not in these results." if groups else ""


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60:,} h {minutes % 60} min"
