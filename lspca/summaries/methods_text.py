"""How a fit was made, as a paragraph for a report or a paper."""

import xarray as xr

from lspca.common import FitView, GridView, PassBand, Prepared, counted, listed
from lspca.model import RULES
from lspca.summaries.phrases import whole_range

CITATION = (
    "Namdari J, Manatunga A, Ferrarelli F, Krafty RT. Localized Sparse Principal Component "
    "Analysis of Multivariate Time Series in the Frequency Domain. arXiv:2408.08177."
)
ESTIMATORS = {
    "sine": "sine multitapers",
    "dpss": "Slepian (DPSS) multitapers",
    "lag": "a lag window",
}
REFERENCES = {
    "average": "re-referenced to the average",
    "bipolar": "taken in the longitudinal bipolar montage",
    "laplacian": "transformed to the surface Laplacian",
}


def methods(fit: xr.Dataset) -> str:
    """Describe the preparation, the spectrum and the fit, with the values that were used."""
    view = FitView(fit)
    return " ".join([*preparation(view.prepared), spectrum_methods(view), fit_methods(view)])


def fit_methods(view: FitView) -> str:
    """Say how the components and the frequencies were chosen."""
    return f"{_estimate(view)} {_selection(view)}"


def preparation(done: Prepared) -> list[str]:
    """Say what `prepare` did."""
    reference = done.get("reference") or []
    against = listed([reference] if isinstance(reference, str) else reference)
    phrases = {
        "reference": REFERENCES.get(against, f"re-referenced to {against}"),
        "detrend": "detrended",
        "highpass": f"high-pass filtered at {done.get('highpass') or 0:g} Hz",
        "notch": f"notch filtered at {done.get('notch') or 0:g} Hz",
        "remove_blinks": "cleaned of blinks by regression",
        "standardize": "standardised",
    }
    steps = [phrase for step, phrase in phrases.items() if done.get(step)]
    sentences = [f"The signals were {listed(steps)}."] if steps else []
    analysed = done.get("fmin") or 0.1, done.get("fmax") or max(map(max, done.get("gain", [[0]])))
    if stopped := PassBand(done.get("stop_bands", ())).stopped_text(*analysed):
        sentences.append(f"Earlier filters had cut them {stopped}, where nothing was searched.")
    if bad := done.get("bad_channels"):
        sentences.append(f"{listed(bad)} {'was' if len(bad) == 1 else 'were'} left out.")
    if (done.get("share_used") or 1) < 1:
        sentences.append(f"Of the samples, {min(done['share_used'], 0.999):.1%} were kept.")
    return sentences


def spectrum_methods(view: GridView) -> str:
    grid = (
        f"{counted(view.n_channels, 'channel')} at "
        f"{counted(view.n_frequencies, 'frequency', 'frequencies')} ({whole_range(view.data)})"
    )
    if view.method not in ESTIMATORS:
        return f"Spectral matrices of {grid} were supplied."
    averaged = f" and averaging {view.n_segments:,} segments" if view.n_segments > 1 else ""
    return (
        f"The spectral matrices of {grid} were estimated with {ESTIMATORS[view.method]}, "
        f"smoothing over {view.bandwidth:.2g} {view.frequency_units}{averaged}."
    )


def _estimate(view: FitView) -> str:
    components = counted(view.d, "component")
    if view.estimate == "truth":
        return f"The {components} are the simulation's population values."
    if view.estimate == "classical":
        return f"Their leading eigenvectors gave {components} at each frequency."
    return (
        f"Localized sparse principal component analysis (Namdari et al.) gave {components} (d) on "
        f"at most {counted(view.s, 'channel')} (ŝ) at each frequency, with smoothing "
        f"θ = {view.theta:g} from one frequency to the next."
    )


def _selection(view: FitView) -> str:
    kept = f"The {counted(view.eta, 'frequency', 'frequencies')} (η)"
    return RULES[view.rule].method.format(kept=kept)
