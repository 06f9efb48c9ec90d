"""A study's tables: its effects, its people, and what their columns mean."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.common import FloatArray, GridView, InputError
from lspca.group import (
    BACKGROUND,
    CLOSEST,
    EXPONENT,
    GroupView,
    as_number,
    assignment_of,
    band_level,
    comparison_of,
    mean_of,
    n_runs,
    on_channels,
    one_each,
    power_laws,
    seconds_of,
    shared_rhythms,
    table_of_differences,
)
from lspca.recordings import REGIONS, region_numbers
from lspca.summaries.band_table import bands, peaks_by_person
from lspca.summaries.customary_bands import CUSTOMARY_BANDS, power_between
from lspca.summaries.groups import topics

# Each column's meaning, by its units.
_COLUMNS = {
    "{frequency}": {
        "fmin": "Lowest frequency of the band",
        "fmax": "Highest frequency of the band",
        "tested_fmin": "Lowest frequency of the measure",
        "tested_fmax": "Highest frequency of the measure",
        "peak": "Frequency of the largest difference, or of the person's own peak",
        "peak_alpha_frequency": "Centre of the person's highest alpha peak; missing without one",
    },
    "{power}": {
        "power": "Power in the band: the geometric mean over its channels",
        "background": "The aperiodic part of that power",
    },
    "{time}": {"seconds": "Time analysed, in all runs together"},
    "": {
        "person": "The person, however many runs they have",
        "participant_id": "The person's label in participants.tsv",
        "recording": "The recording, or the name of a person's pooled runs",
        "group": "The value that is compared",
        "channels": "The channels, those with the largest difference or rhythm first",
        "effect": "The difference in the measure over its residual standard deviation",
        "effect_low": "Lower end of the effect's 95% interval",
        "effect_high": "Upper end of the effect's 95% interval",
        "part": "What differs: rhythm, background, frequency, exponent or coherence",
        "p_value": "Of the measure, corrected for all that was searched",
        "higher": "The side on which the measure is higher",
        "ratio": "Whole power of a over that of b on the first channel; for a number, per unit",
        "n_a": "People of a who have the measure; everybody in pairs or for a number",
        "n_b": "People of b who have the measure; everybody in pairs or for a number",
        "a": "The side toward which the effect is positive",
        "b": "The other side",
        "paired": "Whether people are compared with themselves",
        "frequency_units": "Unit of the frequencies",
        "power_units": "Unit of the powers",
        "kind": "rhythm, or the kind of artefact that the difference looks like",
        "contrast": "What is compared",
        "measure": "The quantity that the p-value, the effect and its interval are of",
        "difference": "The measure in a minus that in b, adjusted; for a number, per unit",
        "tested_channels": "The channels of the measure, or those of its filter's peak",
        "band": "The title of the band",
        "found_as": "difference if the band was chosen because it differs; otherwise shared",
        "height": "Power over the background",
        "log_power": "Logarithm to base 10 of the power",
        "value": "The measure in this recording; heights and powers as natural logarithms",
        "exponent": "Of the power law 10^offset / frequency^exponent nearest to the background",
        "offset": "Logarithm to base 10 of that power law at a frequency of 1",
        "share_used": "Share of the recorded time that was not rejected",
        "n_runs": "Recordings pooled",
        "n_channels": "Channels used",
        "missing_channels": "Channels of the study that this person lacks",
    },
}


def effects(study: xr.Dataset) -> pd.DataFrame:
    """Tabulate what a study found.

    Parameters
    ----------
    study
        A result of `fit_study`, or of `load` for a study.

    Returns
    -------
    pandas.DataFrame
        The table of `compare_groups`, with its attributes. `a` and `b` name the sides of each row's
        `contrast`, and `higher` holds one of those names. `effect` is positive where `a` is higher:
        for a number, it is the change for one standard deviation more.

    Examples
    --------
    >>> import lspca, pandas as pd
    >>> people = [lspca.simulate(p=8, n=256, seed=seed) for seed in range(10)]
    >>> study = lspca.fit_study(people, pd.DataFrame({"age": range(20, 70, 5)}), by="age")
    >>> table = lspca.effects(study)
    >>> table.empty, table.attrs["smallest_p"]["p_value"] > 0.05
    (True, True)
    """
    view = GroupView(study)
    if (comparison := comparison_of(view)) is None:
        raise InputError("This group's fit tests nothing. Pass the result of lspca.fit_study.")
    table = table_of_differences(comparison, view.notices)
    contrasts = [comparison.contrast_of(row, view) for row in comparison.differences]
    sides = {
        side: pd.Series([getattr(each, side) for each in contrasts], dtype=str) for side in "ab"
    }
    table["higher"] = sides["a"].where(table["higher"] == "a", sides["b"])
    about = {"paired": comparison.options.paired, "frequency_units": view.frequency_units}
    for name, values in (sides | about).items():
        table.insert(list(table).index("kind"), name, values)
    for name, row in zip(CLOSEST, comparison.closest, strict=False):
        table.attrs[name]["higher"] = getattr(comparison.contrast_of(row, view), row.higher)
    return table


def people(study: xr.Dataset) -> pd.DataFrame:
    """Tabulate the customary measures of each person, for a paper or for other software.

    Parameters
    ----------
    study
        A result of `fit_study` or `fit_group`.

    Returns
    -------
    pandas.DataFrame
        A row for each person and condition. No measure was chosen by what the study found.

        ========================= ===========================================================
        person, participant_id    who it is; the second joins to a BIDS participants.tsv
        recording                 the name for `fit_at`
        the table's own columns   for pooled runs, the mean of numbers and all labels
        peak_alpha_frequency      of EEG: the one that is tested; NaN without a clear peak
        exponent, offset          of the usual channel's background
        alpha, alpha_relative     of EEG: power as in `background`, averaged over channels,
                                  and its share; likewise delta, theta, beta and gamma
        alpha_frontal, ...        the same in the frontal, central, parietal and occipital
                                  strip, as `alpha_frontal` and `alpha_frontal_relative`
        seconds, share_used       the time analysed, and its share of that recorded
        n_runs, n_channels        with `missing_channels`: what was pooled and used
        ========================= ===========================================================

    Examples
    --------
    >>> import lspca
    >>> eegs = [lspca.prepare(lspca.simulate_eeg(seconds=20, seed=seed)) for seed in range(3)]
    >>> table = lspca.people(lspca.fit_group(eegs, s=8, theta=0.6))
    >>> table["peak_alpha_frequency"].round().tolist()
    [10.0, 10.0, 10.0]
    """
    view = GroupView(study)
    names, assignment, levels = list(map(str, view.names)), assignment_of(view), view.levels
    own = list(view.members.values())
    measures: dict[str, Any] = {}
    if view.has_rhythms:
        alpha = (each.frequencies for each in shared_rhythms(levels, True) if each.is_alpha)
        measures["peak_alpha_frequency"] = next(alpha, np.nan)
    measures["exponent"], measures["offset"] = power_laws(levels)
    measures |= _customary_powers(view) if view.has_rhythms else {}
    measures |= {
        "seconds": list(map(seconds_of, own)),
        "share_used": [each.prepared.get("share_used", 1.0) for each in own],
        "n_runs": list(map(n_runs, own)),
        "n_channels": view.has.sum(axis=1),
        "missing_channels": [", ".join(view.channels[~has]) for has in view.has],
    }
    persons = list(map(assignment.person_of, names))
    given = pd.DataFrame(
        [assignment.table.get(name, {}) for name in names], index=range(len(names))
    )
    if assignment.labels and assignment.by[0] not in given:
        given[assignment.by[0]] = list(map(assignment.labels.get, names))
    ids = given.pop("participant_id") if "participant_id" in given else persons
    table = pd.DataFrame({"person": persons, "participant_id": ids, "recording": names})
    for name, cells in given.items():
        if name not in table or not cells.equals(table[name]):
            is_taken = name in table or name in measures
            table[f"{name}_in_table" if is_taken else name] = _typed(cells)
    return pd.concat([table, pd.DataFrame(measures)], axis=1)


def people_table(group: xr.Dataset) -> pd.DataFrame:
    """A row for each person and band, with that person's power there."""
    view = GroupView(group)
    levels, peaks = view.levels, peaks_by_person(view)
    names = list(map(str, view.names))
    assignment = assignment_of(view)
    who: dict[str, Any] = {
        "person": [assignment.person_of(name) for name in names],
        "recording": names,
        "group": [assignment.labels.get(name, "") for name in names],
    }
    parts = []
    for topic in topics(view, bands(group)):
        cells, channels = topic.cells(levels), topic.numbers(view)
        own = {
            each.who: each.finding.frequency for each in one_each(peaks, topic.kind, *topic[1:3])
        }
        total, under = (
            np.exp(on_channels(band_level(each, cells), channels)) * np.ptp(levels.edges(cells))
            for each in (levels.total, levels.background)
        )
        columns = {
            "band": topic.label,
            "found_as": "shared" if topic.difference is None else "difference",
            "part": topic.part,
            "fmin": topic.fmin,
            "fmax": topic.fmax,
            "channels": ", ".join(topic.channels),
            "peak": [
                own.get(n, np.nan) if topic.part not in (BACKGROUND, EXPONENT) else np.nan
                for n in range(len(names))
            ],
            "power": total,
            "background": under,
            "height": total / under,
            "log_power": np.log10(total),
            "n_channels": view.has[:, channels].sum(axis=1),
        }
        units = {"frequency_units": view.frequency_units, "power_units": view.power_units}
        row = topic.difference
        tested = {"measure": row.measure if row else "", "value": (row and row.values) or np.nan}
        parts.append(pd.DataFrame(who | columns | units | tested))
    table = pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(who)
    return table.assign(frequency_units=view.frequency_units, power_units=view.power_units)


def column_descriptions(table: pd.DataFrame, study: xr.Dataset) -> dict[str, dict[str, str]]:
    """The `Description` and any `Units` of each column of a study's table, as BIDS wants them."""
    view = GridView(study)
    fields = {
        "frequency": view.frequency_units,
        "power": view.power_units,
        "time": "s" if view.sfreq else "samples",
    }
    known = {
        name: (text, unit.format(**fields))
        for unit, own in _COLUMNS.items()
        for name, text in own.items()
    }
    for band, (low, high) in CUSTOMARY_BANDS.items():
        for place in ("", *map(str.lower, REGIONS)):
            name = f"{band}_{place}".rstrip("_")
            text = f"Power from {low:g} to {high:g} Hz, averaged over {place or 'all'} channels"
            known[name] = text, view.power_units
            known[f"{name}_relative"] = f"{text}, as a share of all customary bands", ""
    described = {str(name): known.get(name, ("From the study's table", "")) for name in table}
    return {
        name: {"Description": text} | ({"Units": unit} if unit else {})
        for name, (text, unit) in described.items()
    }


def _customary_powers(view: GroupView) -> dict[str, FloatArray]:
    densities = view.person_channel_power
    powers = np.array(
        [
            [power_between(view, *ends, own) for own in densities]
            for ends in CUSTOMARY_BANDS.values()
        ]
    )
    powers[:, ~view.has] = np.nan
    regions = region_numbers(view.data)
    places = {f"_{name.lower()}": regions == number for number, name in enumerate(REGIONS[:-1])}
    columns: dict[str, FloatArray] = {}
    for place, inside in {"": regions >= 0, **places}.items():
        if inside.any():
            means = mean_of(powers[..., inside], axis=2)
            shares = means / np.nansum(means, axis=0).clip(np.finfo(float).tiny)
            for band, mean, share in zip(CUSTOMARY_BANDS, means, shares, strict=True):
                columns |= {f"{band}{place}": mean, f"{band}{place}_relative": share}
    return columns


def _typed(cells: pd.Series) -> pd.Series:
    """Numbers if the whole column holds them. A label such as 007 stays text."""
    held = cells.dropna()
    if held.map(as_number).isna().any() or held.str.match(r"0\d").any():
        return cells
    numbers = pd.to_numeric(cells.map(as_number, na_action="ignore"))
    return numbers.astype(int) if ((numbers % 1 == 0) & (numbers.abs() < 2**53)).all() else numbers
