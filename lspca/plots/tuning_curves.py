"""The curves from which d, η, ŝ and θ are chosen. Each marks the current and suggested value."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from lspca.common import FitView, FloatArray, TuningView
from lspca.kernels import STRONGEST_PULL, is_pooled
from lspca.model import suggested_d
from lspca.plots.axes import padded
from lspca.plots.layers import Axis, Drawing, Layer, bars, labels, line, rules, spans

_HEIGHT = 185
_KEY = 0.14  # the height of the legend's strip, as a share of the curves' height
_DRAWN = 300  # points of a criterion, besides the minima
_LEAST_EVIDENCE = 0.1  # 1 is significant
_CRITERIA = {"aic": ("AIC", "note"), "aicc": ("AICc", "classical"), "bic": ("BIC", "lspca")}
_DECADES = ("0", "100", "1,000", "10⁴", "10⁵", "10⁶", "10⁷", "10⁸", "10⁹")
_MISFIT = Axis("", (-0.05, 1.05), names=("best", "worst"))
_PULLED, _POOLED = "pulled towards the frequency below", "pooled with the frequencies on both sides"
_LABELS = {"eta": "Frequencies kept, η", "s": "Channels kept, ŝ", "theta": "Smoothing, θ"}


def scree_drawing(fit: xr.Dataset) -> Drawing:
    """The share of all power that each classical component holds."""
    view = FitView(fit)
    share = 100 * view.scree.sum(axis=0) / (float(view.channel_power.sum()) or 1.0)
    ranks = [str(rank + 1) for rank in range(len(share))]
    y = Axis("Power (%)", (0.0, 1.08 * float(share.max()) or 1.0))
    hover = (("Component", "name"), ("% of the power", "top"))
    curves = {"share": bars(share, ranks, (0.6, 1.4), colour="faint", hover=hover)}
    x = Axis("Components, d", (0.4, max(len(share), view.d) + 0.6), whole=True)
    return _marked(curves, x, y, view.d, suggested_d(fit))


def criteria_drawing(criteria: xr.Dataset, current: int | None = None) -> Drawing:
    """AIC, AICc and BIC over η, each from its own minimum; in old results, the evidence."""
    view = TuningView(criteria)
    if not view.has("bic"):
        return _evidence(view, current)
    eta, values = view.along("eta"), np.array([view.along("eta", name) for name in _CRITERIA])
    if view.has("evidence"):  # these are relative to η = 0, which may be the best of all
        eta, values = np.append(0, eta), np.pad(values, ((0, 0), (1, 0)))
    values = np.where(np.isfinite(values), values, np.inf)
    best = values.argmin(axis=1)
    drawn = np.union1d(np.linspace(0, len(eta) - 1, _DRAWN).astype(int), best)
    values = np.where(np.isfinite(values), values, np.nan)
    above = values[:, drawn] - np.take_along_axis(values, best[:, None], axis=1)
    # Only a logarithmic scale shows the minima. This one has 0 at 0, 100 at 1 and 1,000 at 2.
    heights = np.arcsinh(above / 20) / np.log(10)
    top = float(np.ceil(2 * np.fmax.reduce(heights, axis=None, initial=1)) / 2)
    y = Axis("Above its minimum", (-0.06 * top, top), _DECADES[: int(top) + 1])
    curves = {
        name: line(eta[drawn], height, colour=colour, size=2 if name == "bic" else 1.2)
        for (name, (_, colour)), height in zip(_CRITERIA.items(), heights, strict=True)
    }
    curves["aic"] = replace(curves["aic"], size=4, alpha=0.4)  # AICc may lie right on it
    columns = {**curves["bic"].columns, "value": above[-1]}
    hover = (("η", "x"), ("BIC above its minimum", "value"))
    curves["bic"] = replace(curves["bic"], columns=columns, hover=hover)
    x = Axis(_LABELS["eta"], _around(eta, current), whole=True)
    key = [(at, *named) for at, named in zip((0.25, 0.5, 0.75), _CRITERIA.values(), strict=True)]
    drawing = _marked(curves, x, y, current, view.eta, key)
    lowest = {"x": eta[best[-1:]].astype(float), "y": np.zeros(1)}
    dot = Layer("points", lowest, "lspca", 8, hover=(("BIC is lowest at η", "x"),))
    return replace(drawing, layers={**drawing.layers, "minimum": dot})


def _evidence(view: TuningView, current: int | None) -> Drawing:
    eta, evidence = view.along("eta"), view.along("eta", "evidence")
    known = evidence[np.isfinite(evidence)]
    y = Axis("Evidence for a peak", (_LEAST_EVIDENCE, 1.5 * known.max(initial=2)), log=True)
    x = Axis(_LABELS["eta"], _around(eta, current), whole=True)
    hover = (("η", "x"), ("Evidence", "y"))
    curves = {
        "significant": line(x.limits, (1, 1), colour="faint"),
        "evidence": line(eta, evidence.clip(*y.limits), colour="lspca", hover=hover),
    }
    return _marked(curves, x, y, current, view.eta)


def validation_drawing(tuning: xr.Dataset, parameter: str, current: float | None = None) -> Drawing:
    """The cross-validation score over "s" or "theta", and the paper's Mahalanobis term."""
    view = TuningView(tuning)
    grid = view.along(parameter)
    score, term = (
        _relative(view.along(parameter, f"{n}_{parameter}")) for n in ("cv", "mahalanobis")
    )
    is_open = parameter == "s" and current is not None and best_s_is_largest(tuning)
    best = None if is_open else getattr(view, parameter)
    tried: dict[str, Any] = {"x": grid.astype(float), "y": score, "value": grid.astype(float)}
    hover = [(_LABELS[parameter], "value"), ("Misfit, from 0 (best) to 1", "y")]
    key = [(0.14, "held out", "lspca"), (0.5, "paper's score", "faint")]
    x, shaded = Axis(_LABELS[parameter], _around(grid, current), whole=True), {}
    if parameter == "theta":
        thetas, places = theta_places(tuning)
        names = tuple(f"{each:g}".replace("0.", ".") for each in thetas)
        x = Axis(x.label, padded(places, 0.04), names)
        tried["x"] = np.interp(grid, thetas, places)
        tried["text"] = [_POOLED if is_pooled(each) else _PULLED for each in grid]
        hover.append(("Loadings are", "text"))
        current, best = (
            None if at is None else float(np.interp(at, thetas, places)) for at in (current, best)
        )
        stretch = float(np.interp(STRONGEST_PULL, thetas, places)), x.limits[1]
        shaded["pooled"] = spans([stretch], _MISFIT.limits, colour="faint", alpha=0.25)
        key.append((float(np.interp(sum(stretch) / 2, x.limits, (0, 1))), "pooled", "ink"))
    curves = {
        **shaded,
        "mahalanobis": line(tried["x"], term, colour="faint"),
        "score": line(tried["x"], score, colour="lspca"),
        "tried": Layer("points", tried, "lspca", 5, hover=tuple(hover)),
    }
    return _marked(curves, x, _MISFIT, current, best, key)


def theta_places(tuning: xr.Dataset) -> tuple[FloatArray, FloatArray]:
    """Values of θ from 0 to 1, and where they lie on its curve's axis; interpolate between them.

    They are evenly spaced. On a linear axis, the values above `STRONGEST_PULL` would overlap.
    """
    thetas = np.union1d(TuningView(tuning).along("theta").round(6), [0, STRONGEST_PULL, 1])
    return thetas, np.arange(len(thetas), dtype=float)


def theta_at(tuning: xr.Dataset, x: float, step: float) -> float:
    """The θ nearest to `x` on its curve, of those that were tried and the multiples of `step`."""
    thetas, places = theta_places(tuning)
    choices = np.union1d(thetas, np.linspace(0, 1, round(1 / step) + 1).round(6))
    return float(choices[np.abs(choices - np.interp(x, places, thetas)).argmin()])


def best_s_is_largest(tuning: xr.Dataset) -> bool:
    """Whether the best ŝ is the largest that was tried, so that no value is suggested."""
    view = TuningView(tuning)
    return view.has("cv_s") and bool(view.s == view.along("s")[-1])


def _relative(scores: np.ndarray) -> np.ndarray:
    """Rescale from 0 (best) to 1 (worst): a likelihood's own level means nothing."""
    scores = np.where(np.isfinite(scores), scores, np.nan)
    if np.isnan(scores).all():
        return scores
    above_best = scores - np.nanmin(scores)
    return above_best / (np.nanmax(above_best) or 1.0)


def _around(grid: np.ndarray, current: float | None) -> tuple[float, float]:
    return padded(np.append(grid, [] if current is None else current), 0.04)


def _marked(
    curves: Mapping[str, Layer],
    x: Axis,
    y: Axis,
    current: float | None,
    best: float | None,
    key: Sequence[tuple[float, str, str]] = (),
) -> Drawing:
    """Mark the current and best value, and add a legend of (share of the width, text, colour)."""
    layers = {
        **curves,
        "suggested": rules(
            [] if best is None else [best], y.limits, colour="truth", size=3.5, dashed=True
        ),
        "current": rules([] if current is None else [current], y.limits),
    }
    low, high = y.limits
    top = high + _KEY * (high - low)
    for share, text, colour in key:
        at = float(np.interp(share, (0, 1), x.limits))
        layers[f"key_{colour}"] = labels([(at, (high + top) / 2, text)], colour=colour)
    y = replace(y, limits=(low, top)) if key else y
    return Drawing(layers, x, y, _HEIGHT, compact=True)
