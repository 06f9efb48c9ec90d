"""A fit as a saved result: what it must hold, its reports and its exports."""

import os
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.clinical import ReviewView
from lspca.common import Analysis, FitView, View
from lspca.detection import POWER_SUM, SPLIT_PEAKS, stores_findings
from lspca.results.figures import write_figures
from lspca.results.files import flattened
from lspca.results.reviews import REVIEW_SCHEMA, review_values
from lspca.results.schema import (
    GRID,
    SPECTRUM_ATTRS,
    TEXT,
    Schema,
    Variable,
    grid_fault,
    is_count,
    is_settings,
    is_share,
)
from lspca.results.sources import with_sources
from lspca.results.templates import write_report
from lspca.summaries import bands, describe_difference, methods, overview, status_of

LAST_RELEASED = "share"  # of the columns of `bands`


def fit_fault(result: xr.Dataset) -> str | None:
    fit = FitView(result)
    if not result.sizes["component"] == fit.d <= fit.s:
        return "d and s do not match the loadings"
    # Without its peaks a fit ranks by power, so it can do without a score as well.
    extras = APERIODIC if "peaks" in result else SCORE if "score" in result else {}
    extras = extras | (FINDINGS if stores_findings(fit) and "peaks" not in result else {})
    return Schema(extras, further=grid_fault).fault(result)


def _tuning_fault(tuning: xr.Dataset) -> str | None:
    """Curves may be missing, as when a value was given, but each must be numbers over a grid."""
    for name, curve in tuning.variables.items():
        if curve.ndim != 1 or curve.dtype.kind not in "fiu":
            return f"{name} is not a curve"
    for name in ("s", "theta"):
        is_whole = f"mahalanobis_{name}" in tuning and name in tuning.attrs
        if f"cv_{name}" in tuning and not is_whole:
            return f"the curves over {name} are incomplete"
    return None


SCORE = {"score": Variable("frequency")}
_KINDS = {
    "peak_kind": Variable("frequency", TEXT),
    "significant": Variable("frequency channel", "b"),
}
FINDINGS = {
    **_KINDS,
    POWER_SUM: Variable(""),
    **dict.fromkeys(SPLIT_PEAKS, Variable("frequency", gaps=True)),
}
APERIODIC = {
    **SCORE,
    **_KINDS,
    "measure": Variable("measure", TEXT),
    "peaks": Variable("frequency measure", gaps=True),
    "background": Variable("frequency channel", gaps=True),
    "exponent": Variable("channel", gaps=True),
    "offset": Variable("channel", gaps=True),
}


FIT_SCHEMA = Schema(
    {
        **GRID,
        "component": Variable("component", "iu"),
        "loadings": Variable("frequency channel component", "cf"),
        "eigenvalues": Variable("frequency component"),
        "selected": Variable("frequency", "b"),
        "channel_power": Variable("frequency channel"),
        "scree": Variable("frequency rank"),
    },
    {
        **SPECTRUM_ATTRS,
        **dict.fromkeys(("d", "s", "eta"), is_count),
        "theta": is_share,
        "settings": lambda value: is_settings(value) and "fit" in value,
        "estimate": lambda value: value in ("lspca", "classical", "truth"),
    },
    fit_fault,
)
STABILITY = Schema(
    {
        **GRID,
        "stability": Variable("frequency channel"),
        "frequency_stability": Variable("frequency"),
        "channel_stability": Variable("channel"),
    }
)
# The parts of an analysis that lie beside its fit.
ANALYSIS_PARTS = {
    "classical": FIT_SCHEMA,
    "tuning": Schema(further=_tuning_fault),
    "stability": STABILITY,
    "review": REVIEW_SCHEMA,
}


def add_score(part: xr.Dataset) -> xr.Dataset:
    """Upgrade format 1, which stored no score because η always ranked by power."""
    if "eigenvalues" not in part:
        return part
    return part.assign(score=part["eigenvalues"].sum("component", keep_attrs=False))


def band_table(fit: xr.Dataset, **constants: Any) -> pd.DataFrame:
    """Flatten `bands(fit)`, with the units and any `constants` in columns of their own."""
    table, view = flattened(bands(fit)), FitView(fit)
    # Programs may read these files by position, so later columns of `bands` go at the very end.
    later = table.loc[:, LAST_RELEASED:].columns[1:]
    units = {"frequency_units": view.frequency_units, "power_units": view.power_units}
    return table.drop(columns=later).assign(**units, **constants).join(table[later])


def loading_table(fit: xr.Dataset) -> pd.DataFrame:
    """List the loadings that are not zero, a row each, with the phase in radians."""
    view = FitView(fit)
    frequency, channel, component = np.nonzero(view.loadings)
    loadings = view.loadings[frequency, channel, component]
    return pd.DataFrame(
        {
            "frequency": view.frequencies[frequency],
            "channel": view.channels[channel],
            "component": fit["component"].values[component],
            "selected": view.selected[frequency],
            "eigenvalue": view.eigenvalues[frequency, component],
            "real": loadings.real,
            "imaginary": loadings.imag,
            "modulus": np.abs(loadings),
            "phase": np.angle(loadings),
        }
    )


def fit_figures(analysis: Analysis, path: str | os.PathLike[str]) -> None:
    """Write the figures of a fit's report."""
    from lspca.plots import sheets

    view = FitView(analysis.fit)
    title = ": ".join(filter(None, [view.source, status_of(view.values)]))
    write_figures(title, partial(sheets, analysis), path)


def fit_report(
    analysis: Analysis, path: str | os.PathLike[str], sources: xr.Dataset | None = None
) -> None:
    """Write the report of a fit, of the parts beside it, and of a band's trusted `sources`."""
    write_report("report.jinja", path, **report_values(analysis, sources))


def report_values(analysis: Analysis, sources: xr.Dataset | None = None) -> dict[str, Any]:
    """What the report of one analysis is filled in with."""
    from lspca.plots import sheets

    view, review = FitView(analysis.fit), analysis.review
    parts = (part for part in (analysis.fit, analysis.tuning) if part is not None)
    values = {
        "title": view.source,
        "status": f"{status_of(view.values)}.",
        "verdict": "",
        "overviews": {"": overview(analysis.fit, review)},
        "review": None if review is None else review_values(review),
        "notes": view.notes,
        "notices": list(dict.fromkeys(text for part in parts for text in View(part).notices)),
        "sheets": sheets(analysis),
        "methods": [
            methods(analysis.fit),
            *([] if review is None else [ReviewView(review).method]),
        ],
        "settings": {"Settings": view.settings},
    }
    return values if sources is None else with_sources(values, view, sources)


def comparison_report(
    fits: Sequence[xr.Dataset],
    names: tuple[str, str],
    path: str | os.PathLike[str],
    reviews: Sequence[xr.Dataset | None] = (None, None),
) -> None:
    """Write a report of two fits on the same axes. The notes are the first one's."""
    from lspca.plots import comparison_sheets

    views = dict(zip(names, map(FitView, fits), strict=True))
    write_report(
        "report.jinja",
        path,
        title=" against ".join(names),
        status=" ".join(f"{name}: {status_of(view.values)}." for name, view in views.items()),
        verdict=describe_difference(fits[0], fits[1], names),
        overviews=dict(zip(names, map(overview, fits, reviews), strict=True)),
        review=None,
        notes=views[names[0]].notes,
        notices=[f"{name}: {text}" for name, view in views.items() for text in view.notices],
        sheets=comparison_sheets(fits, names),
        methods=[f"{name}: {methods(view.data)}" for name, view in views.items()],
        settings={f"Settings of {name}": view.settings for name, view in views.items()},
    )
