"""The curves from which d, η, ŝ and θ are chosen. Each marks the current and suggested value."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from lspca.common.views import FitView, TuningView
from lspca.plots.axes import padded
from lspca.plots.layers import Axis, Drawing, Layer, bars, line, named_axis, rules

_HEIGHT = 190
_UNIMPORTANT = 100  # differences in a criterion under this are drawn to scale
_LEAST_EVIDENCE = 0.1  # 1 is significant
_CROWDED = 0.03  # in θ: about the width of a dot
_MISFIT = Axis("Relative misfit", (-0.05, 1.05))
_LABELS = {"eta": "Frequencies kept, η", "s": "Channels kept, ŝ", "theta": "Smoothing, θ"}


def scree_drawing(fit: xr.Dataset) -> Drawing:
    """The share of all power that each classical component holds."""
    view = FitView(fit)
    share = 100 * view.scree.sum(axis=0) / (float(view.channel_power.sum()) or 1.0)
    ranks = [str(rank + 1) for rank in range(len(share))]
    y = Axis("Power (%)", (0.0, 1.08 * float(share.max()) or 1.0))
    hover = (("Component", "name"), ("% of the power", "top"))
    layers = {
        "share": bars(share, ranks, (0.6, 1.4), colour="faint", hover=hover),
        "current": rules([view.d], y.limits),
    }
    return Drawing(layers, Axis("Components, d", (0.4, len(share) + 0.6), whole=True), y, _HEIGHT)


def criteria_drawing(criteria: xr.Dataset, current: int | None = None) -> Drawing:
    """AIC, AICc and BIC over η, of which BIC decides; or the evidence for a peak."""
    styles = {"aic": "faint", "aicc": "classical", "bic": "lspca"}
    view = TuningView(criteria)
    if view.has("evidence"):
        return _evidence(view, current)
    eta, hover = view.along("eta"), (("η", "x"), ("BIC, relative", "y"))
    # The three differ by little near their minima, which only a logarithmic scale shows.
    above_best = [each - np.nanmin(each) for each in (view.along("eta", name) for name in styles)]
    scores = _relative(np.log1p(np.array(above_best) / _UNIMPORTANT))
    curves = {
        name: line(eta, score, colour=colour, hover=hover if name == "bic" else ())
        for (name, colour), score in zip(styles.items(), scores, strict=True)
    }
    x = Axis(_LABELS["eta"], _around(eta, current), whole=True)
    return _marked(curves, x, current, view.eta)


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
    return _marked(curves, x, current, view.eta, y)


def validation_drawing(tuning: xr.Dataset, parameter: str, current: float | None = None) -> Drawing:
    """The cross-validation score over "s" or "theta", and the paper's Mahalanobis term."""
    view = TuningView(tuning)
    grid = view.along(parameter)
    score, term = (
        _relative(view.along(parameter, f"{n}_{parameter}")) for n in ("cv", "mahalanobis")
    )
    is_open = parameter == "s" and current is not None and is_endless(tuning)
    best = None if is_open else getattr(view, parameter)
    x = Axis(_LABELS[parameter], _around(grid, current), whole=parameter == "s")
    tried = {"x": grid.astype(float), "y": score, "value": grid.astype(float)}
    if parameter == "theta" and (slots := _theta_slots(view)).size:
        x = replace(named_axis(f"{each:g}" for each in slots), label=x.label)
        place: Any = partial(np.interp, xp=slots, fp=np.arange(len(slots)))
        grid = tried["x"] = place(grid)
        current, best = (None if at is None else float(place(at)) for at in (current, best))
    hover = ((_LABELS[parameter], "value"), ("Score", "y"))
    curves = {
        "mahalanobis": line(grid, term, colour="faint"),
        "score": line(grid, score, colour="lspca"),
        "tried": Layer("points", tried, "lspca", 4, hover=hover),
    }
    return _marked(curves, x, current, best)


def theta_at(tuning: xr.Dataset, x: float, step: float) -> float:
    """The θ nearest to `x` on its curve, of those that were tried and the multiples of `step`."""
    view = TuningView(tuning)
    slots = _theta_slots(view)
    theta = np.interp(x, np.arange(len(slots)), slots) if slots.size else x
    choices = np.union1d(view.along("theta"), np.linspace(0, 1, round(1 / step) + 1).round(6))
    return float(choices[np.abs(choices - theta).argmin()])


def _theta_slots(view: TuningView) -> np.ndarray:
    """Values to space evenly along the axis, if to scale they would lie on top of each other."""
    grid = view.along("theta")
    return np.union1d(grid, [0, 1]) if (np.diff(grid) < _CROWDED).any() else np.empty(0)


def is_endless(tuning: xr.Dataset) -> bool:
    """Whether more channels fit better to the end of the grid, so that no number is suggested."""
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
    current: float | None,
    best: float | None,
    y: Axis = _MISFIT,
) -> Drawing:
    marks = {
        "current": rules([] if current is None else [current], y.limits),
        "suggested": rules(
            [] if best is None else [best], y.limits, colour="truth", size=2.5, dashed=True
        ),
    }
    return Drawing({**curves, **marks}, x, y, _HEIGHT)
