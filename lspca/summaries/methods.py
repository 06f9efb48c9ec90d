"""How a fit was made, as a paragraph for a report or a paper."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from lspca.common.wording import counted, listed
from lspca.summaries.findings import whole_range

CITATION = (
    "Namdari J, Manatunga A, Ferrarelli F, Krafty RT. Localized Sparse Principal Component "
    "Analysis of Multivariate Time Series in the Frequency Domain. arXiv:2408.08177."
)
ESTIMATORS = {
    "sine": "sine multitapers",
    "dpss": "Slepian (DPSS) multitapers",
    "lag": "a lag window",
}


def methods(fit: xr.Dataset) -> str:
    """Describe the preparation, the spectrum and the fit, with the values that were used."""
    return " ".join([*_preparation(fit.attrs), _spectrum(fit), _estimate(fit.attrs)])


def _preparation(attrs: Mapping[str, Any]) -> list[str]:
    done = attrs.get("prepared", {})
    reference = done.get("reference")
    against = listed(reference) if isinstance(reference, list) else reference
    phrases = {
        "reference": f"re-referenced to {'the average' if against == 'average' else against}",
        "detrend": "detrended",
        "highpass": "high-pass filtered at {:g} Hz",
        "notch": "notch filtered at {:g} Hz",
        "standardize": "standardised",
    }
    steps = [
        phrase.format(done[step]) if step in ("highpass", "notch") else phrase
        for step, phrase in phrases.items()
        if done.get(step)
    ]
    sentences = [f"The signals were {listed(steps)}."] if steps else []
    if bad := done.get("bad_channels"):
        sentences.append(f"{listed(bad)} {'was' if len(bad) == 1 else 'were'} left out.")
    if (done.get("share_used") or 1) < 1:
        sentences.append(f"Of the samples, {done['share_used']:.1%} were used.")
    return sentences


def _spectrum(fit: xr.Dataset) -> str:
    attrs = fit.attrs
    grid = (
        f"{counted(fit.sizes['channel'], 'channel')} at "
        f"{counted(fit.sizes['frequency'], 'frequency', 'frequencies')} "
        f"({whole_range(fit)})"
    )
    if attrs["method"] not in ESTIMATORS:
        return f"Spectral matrices of {grid} were supplied."
    segments = attrs["n_segments"]
    averaged = f" and averaging {segments:,} segments" if segments > 1 else ""
    return (
        f"The spectral matrices of {grid} were estimated with {ESTIMATORS[attrs['method']]}, "
        f"smoothing over {attrs['bandwidth']:.2g} {attrs['frequency_units']}{averaged}."
    )


def _estimate(attrs: Mapping[str, Any]) -> str:
    components = counted(attrs["d"], "component")
    selection = (
        f"The {counted(attrs['eta'], 'frequency', 'frequencies')} (η) with the most captured power "
        "were kept, and runs of them closer than half the smoothing width were joined into bands."
    )
    if attrs["estimate"] == "truth":
        return f"The {components} are the simulation's population values. {selection}"
    if attrs["estimate"] == "classical":
        return f"Their leading eigenvectors gave {components} at each frequency. {selection}"
    return (
        f"Localized sparse principal component analysis (Namdari et al.) gave {components} (d) on "
        f"at most {counted(attrs['s'], 'channel')} (ŝ) at each frequency, with smoothing "
        f"θ = {attrs['theta']:g} from one frequency to the next. {selection}"
    )
