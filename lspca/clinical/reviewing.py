"""`review`: an EEG described as its reader would, from the detector's observations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lspca.clinical.sentences import METHOD, TIERS, scope, sentence, when
from lspca.clinical.trends import trends_of
from lspca.clinical.view import Headline, ReviewRow, ReviewView, is_review, review_variables
from lspca.common import (
    InputError,
    Preparation,
    Progress,
    Reading,
    View,
    after_stage,
    inherited,
    sub_progress,
)
from lspca.detection import (
    ASYMMETRY,
    DIFFUSE,
    EVOLVING,
    FOCAL,
    HEAD,
    LOW_VOLTAGE,
    PASSING,
    PATTERN,
    PERIODIC,
    POSTERIOR,
    RATE,
    RHYTHMIC,
    SUPPRESSION,
    Observation,
    Traces,
    find_patterns,
    is_obscured,
    resting_features,
)
from lspca.kernels import single_threaded_blas
from lspca.preparing import HeldRecording, PreparedPieces, plan_and_prepare
from lspca.recordings import WHOLE_VALUES, StoredRecording, as_recording, open_recording
from lspca.timecourse import checked_options

# Glitches stay in: a sharp wave on a flat background can look like one.
_OWN = {
    "highpass": 0.5,
    "reference": None,
    "fmax": 30,
    "notch": None,
    "reject": ["flat", "padding", "annotated"],
}
_NAMED_SHARE = 0.25  # of the strongest channel's power
_BASELINE = 30.0  # seconds; in less, a rhythm cannot be seen to appear and last
# The range in Hz that earlier filters must have left, for a finding to be judged.
_NEEDS = {
    **dict.fromkeys(TIERS, (2.45, 16.0)),
    **dict.fromkeys((POSTERIOR, ASYMMETRY), (3.2, 14.0)),
    RHYTHMIC: (1.45, 14.0),
    DIFFUSE: (2.45, 24.0),
}


def review(recording: Any, *, progress: Progress | None = None) -> pd.DataFrame:
    """Describe an EEG as its reader would: events, patterns, slowing, voltage, posterior rhythm.

    This is for exploration, not diagnosis. An empty table does not mean that an EEG is normal:
    single spikes and sleep stages are never looked for.

    Parameters
    ----------
    recording
        An EEG as `read` gives it, or an MNE Raw, of 8 s or more, on a referential or a bipolar
        montage. It is filtered here, so do not prepare it. Or a saved review, from `load`.
    progress
        As for `fit`.

    Returns
    -------
    pandas.DataFrame
        A row a finding, the most important first. `attrs["scope"]` says what was not found.

        =========== ===========================================================================
        finding     "evolving rhythm", "periodic discharges", "rhythmic delta", "passing
                    rhythm", "suppression", "focal slowing", "diffuse slowing", "low voltage",
                    "asymmetry" or "posterior rhythm"
        start, stop seconds from the start of the file
        peak        the frequency or rate in Hz, of an event at its onset; NaN if it has none
        side        "left", "right", "both" or "unclear"; of an event, at its onset; of an
                    asymmetry, the smaller side
        channels    strongest first
        amplitude   from peak to trough, in µV, between neighbouring electrodes
        sentence    as the page and the report say it
        fmin, fmax  the band that it covers
        clearest    the moment at which to look at the traces
        =========== ===========================================================================

    Examples
    --------
    >>> import lspca
    >>> delta = {"frequency": 2, "width": 0.2, "size": 60, "place": "T7"}
    >>> x = lspca.simulate_eeg(seconds=30, realistic=True, channels=19, rhythms=[delta])
    >>> row = lspca.review(x).iloc[0]
    >>> row["finding"], row["side"], row["channels"][0]
    ('rhythmic delta', 'left', 'T7')
    """
    view = ReviewView(
        recording if is_review(recording) else review_recording(recording, None, progress)
    )
    table = view.table
    table.attrs = {
        name: getattr(view, name) for name in ("source", "units", "notices", "scope", "extent")
    }
    return table


@single_threaded_blas()
def review_recording(
    x: Any, prepare: Mapping[str, Any] | None = None, progress: Progress | None = None
) -> xr.Dataset:
    """The review of a recording in memory. Of `prepare`, `Preparation.choosing` is used."""
    if isinstance(x, xr.Dataset):
        raise InputError("A review needs the samples, not a result. Give it what lspca.read gave.")
    recording = as_recording(x)
    _check(View(recording))
    if recording.size > WHOLE_VALUES:
        return _review_in_pieces(HeldRecording(recording), prepare, progress)
    prepared = plan_and_prepare(recording, _preparation(prepare), sub_progress(progress, 0, 0.3))[1]
    return _reviewed(prepared, Traces.of(prepared), sub_progress(progress, 0.4, 1))


@single_threaded_blas()
def review_file(
    paths: Any,
    read: Mapping[str, Any] | None = None,
    prepare: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """The review of a file. A long one is read in pieces, to save memory."""
    with open_recording(paths, **checked_options(Reading, read or {}).values()) as stored:
        _check(View(stored.head))
        if stored.n_samples * stored.head.sizes["channel"] <= WHOLE_VALUES:
            return review_recording(stored.piece(), prepare, progress)
        return _review_in_pieces(stored, prepare, progress)


def _review_in_pieces(
    stored: StoredRecording | HeldRecording,
    prepare: Mapping[str, Any] | None,
    progress: Progress | None,
) -> xr.Dataset:
    pieces = PreparedPieces(stored, _preparation(prepare))
    traces = Traces(pieces.head)
    for _ in pieces.runs(traces.add, sub_progress(progress, 0, 0.6)):
        pass
    return _reviewed(pieces.head, traces, sub_progress(progress, 0.6, 1))


def _preparation(given: Mapping[str, Any] | None) -> Preparation:
    chosen = {name: value for name, value in (given or {}).items() if name in Preparation.choosing}
    return checked_options(Preparation, chosen | _OWN)


def _check(view: View) -> None:
    if not view.is_eeg:
        raise InputError(
            "A review describes EEG, and this recording is not known to be EEG. If it is, read it "
            "with `is_eeg` set."
        )
    if not view.sfreq or view.sfreq < PATTERN.least_rate:
        found = f"is {view.sfreq:g} Hz" if view.sfreq else "is unknown"
        raise InputError(
            f"A review needs a sampling rate of {PATTERN.least_rate:g} Hz or more, and this "
            f"recording's {found}. Give the right rate as `sfreq` when you read it."
        )
    if view.is_intracranial:
        raise InputError(
            "A review uses the rules for scalp EEG, and these contacts are intracranial. Use "
            "lspca.track for their rhythms."
        )


def _reviewed(head: xr.DataArray, traces: Traces, progress: Progress | None) -> xr.Dataset:
    report, view = progress or (lambda share, doing: None), View(head)
    if traces.longest < PATTERN.shortest:
        raise InputError(
            f"A review needs 8 s without a gap, and the longest stretch here has "
            f"{traces.longest:.2g} s. Give a longer recording, or leave out less."
        )
    report(0.0, "Looking for patterns")
    found = find_patterns(traces, sub_progress(progress, 0, 0.8))
    report(0.8, "Describing the background")
    found += resting_features(traces, found)
    filtered = _filtered_out(view)
    found = [
        each for each in found if each.name not in filtered or _is_clear_of_filters(each, view)
    ]
    first, last = traces.stretches[0], traces.stretches[-1]
    extent = [first.start, last.start + last.samples.shape[1] / RATE]

    topics: dict[tuple[str, str], list[Observation]] = {}
    for each in sorted(found, key=_importance):
        topics.setdefault((each.name, each.side), []).append(each)
    ordered: list[Observation] = []
    headlines = []
    for own in topics.values():
        text = _row(own[0], when(own, traces.duration), traces, view).sentence
        headlines.append(Headline(text, len(ordered), TIERS[own[0].name]))
        ordered += own
    rows = [_row(each, when([each], traces.duration), traces, view) for each in ordered]
    hemispheres, trends = trends_of(traces, *extent)
    waves = [each.waves for each in ordered]
    return xr.Dataset(
        review_variables(rows, waves, headlines, view.channels.tolist(), **trends),
        coords={
            **{name: each.variable for name, each in head["channel"].coords.items()},
            "hemisphere": hemispheres,
        },
        attrs={
            **after_stage(inherited(head.attrs), "review", {}),
            "prepared": view.prepared,
            "extent": extent,
            "is_bipolar": traces.derivations.is_bipolar,
            "scope": scope({each.name for each in found}, _unsought(traces, found, filtered)),
            "method": METHOD,
        },
    )


def _importance(own: Observation) -> tuple[int, float]:
    """By kind, then by size. Of the two patterns, the one with more evidence comes first."""
    rank = list(TIERS).index(PERIODIC if own.name == RHYTHMIC else own.name)
    return rank, -own.strength * own.duration


def _row(own: Observation, time: str, traces: Traces, view: View) -> ReviewRow:
    power = traces.derivations.on_channels(own.power)
    order = np.argsort(-power, kind="stable")[: np.sum(power >= _NAMED_SHARE * power.max())]
    channels = view.channels[order].tolist()
    return ReviewRow(
        own.name,
        own.start,
        own.stop,
        own.frequency,
        own.side,
        channels,
        own.amplitude,
        sentence(own, channels, time, view.units, traces.derivations.is_bipolar),
        *own.band,
        own.clearest,
    )


def _filtered_out(view: View) -> list[str]:
    passes = view.pass_band.passes
    return [name for name, needed in _NEEDS.items() if not passes(np.linspace(*needed)).all()]


def _is_clear_of_filters(own: Observation, view: View) -> bool:
    """Whether a finding stands despite the filters: an event, or a rhythm far from their edges."""
    if own.name not in (RHYTHMIC, PASSING, POSTERIOR, ASYMMETRY):
        return own.name == EVOLVING
    around = np.linspace(
        own.frequency / (2 if own.name == RHYTHMIC else 1.5), max(1.3 * own.frequency, 8.0)
    )
    return bool(view.pass_band.passes(around).all())


def _unsought(traces: Traces, found: list[Observation], filtered: list[str]) -> dict[str, str]:
    """The findings that this recording could not have shown, each with the reason."""
    derivations, reasons = traces.derivations, {}
    if traces.duration < _BASELINE:
        reasons[EVOLVING] = f"in under {_BASELINE:g} s"
    missing = "without the electrodes for it"
    if derivations.over_eyes.all():
        reasons |= dict.fromkeys((PERIODIC, RHYTHMIC, DIFFUSE), missing)
    if not derivations.mirrored[0].size:
        reasons |= dict.fromkeys((FOCAL, ASYMMETRY), missing)
    if not (derivations.places[:, 1] <= HEAD.occipital).any():
        reasons[POSTERIOR] = missing
    if not (derivations.is_bipolar and traces.in_microvolts):
        why = missing if traces.in_microvolts else "without a plausible unit"
        reasons |= dict.fromkeys((SUPPRESSION, LOW_VOLTAGE), why)
    if any(each.name == POSTERIOR and np.isnan(each.measure) for each in found):
        reasons.setdefault(ASYMMETRY, "in so small a posterior rhythm")
    reasons |= dict.fromkeys(filtered, "because of earlier filters")
    if is_obscured(traces):
        reasons = dict.fromkeys(TIERS, "under so much fast activity")
    reasons.pop(PASSING, None)
    return {name: why for name, why in reasons.items() if all(each.name != name for each in found)}
