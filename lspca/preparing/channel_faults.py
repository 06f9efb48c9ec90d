"""Faults of one channel for part of the time: marked spans, drop-outs and clipping."""

from functools import cache, partial

import numpy as np

from lspca.common import BoolArray, FloatArray, listed
from lspca.preparing.bad_channels import MAX_BAD_SHARE, sampled_pairs
from lspca.preparing.draft import Draft
from lspca.preparing.rejection import (
    DROPOUT_SECONDS,
    MIN_DROPOUT,
    all_constant,
    bad_annotations,
    span_of,
    true_runs,
)
from lspca.preparing.subset import within

MOST_TIME = 0.1  # that one channel may cost the others; with more, the channel is left out
LEAST_SAID = 0.002  # of the samples; a smaller share of clipped or lost ones gets no notice
FEWEST_CLIPPED = 8  # samples; fewer may share the extreme value by chance
LOST_RATIO = 10.0  # times the others' share of zeros; a coarse converter gives them all some


def drop_spoiled_channels(draft: Draft) -> None:
    """Leave out the channels whose bad spans would cost the others too much time."""
    if draft.options.bad_channels != "auto":
        return
    shares = {column: marked[draft.keep].mean() for column, marked in _bad_spans(draft).items()}
    most, p = max(MOST_TIME, 1 / len(draft.columns)), len(draft.columns)
    spoiled = [c for c, share in shares.items() if share > most and c not in draft.reference]
    if len(spoiled) <= max(1, MAX_BAD_SHARE * p):
        explained = f", marked as bad or constant for over {most:.0%} of the time"
        draft.drop(spoiled, "bad for long", explained)


def reject_channel_spans(draft: Draft) -> None:
    """Leave out the bad spans of the channels that remain."""
    if spans := _bad_spans(draft):
        explained = f"spans where {listed(draft.names(list(spans)))} is marked as bad or constant"
        draft.reject(np.any(list(spans.values()), axis=0), "one channel", explained)
        draft.require_samples()


def _bad_spans(draft: Draft) -> dict[int, BoolArray]:
    """The kept samples that are bad, for each channel that has any."""
    recording, samples, found = draft.recording, draft.recording.samples, {}
    notes = [note for note in bad_annotations(draft) if "channels" in note]
    seeks_dropouts = recording.is_eeg and draft.options.rejects("flat")
    shortest = round(max(MIN_DROPOUT, DROPOUT_SECONDS * recording.rate))
    shared = cache(partial(all_constant, recording.samples, draft.used))
    for column in draft.used:
        names, series = {recording.channels[column], recording.labels[column]}, samples[:, column]
        own = [note for note in notes if names.intersection(note["channels"])]
        marked = [within(recording, map(span_of, own))] if own else []
        if seeks_dropouts and column != draft.zero_reference and _may_rest(series, shortest):
            marked.append(_dropouts(np.where(shared(), np.nan, series), shortest))
        if marked and (bad := np.any(marked, axis=0) & draft.keep).any():
            found[column] = bad
    return found


def _may_rest(series: FloatArray, shortest: int) -> bool:
    """A quick look at a few samples, which spares nearly every channel the search."""
    few = series[:: shortest // 8]
    return bool((np.diff(true_runs(few[1:] == few[:-1])) >= 7).any())


def _dropouts(series: FloatArray, shortest: int) -> BoolArray:
    """Mark the runs of one value."""
    marked, runs = np.zeros(len(series), dtype=bool), true_runs(series[1:] == series[:-1])
    for start, last in runs[runs[:, 1] - runs[:, 0] >= shortest - 1]:
        marked[start : last + 1] = True
    return marked


def note_damaged_samples(draft: Draft) -> None:
    """Name the channels with clipped or lost samples that are too scattered to leave out."""
    columns = [column for column in draft.columns if column != draft.zero_reference]
    if not (draft.recording.is_eeg and columns):
        return
    now, then = sampled_pairs(draft, columns)
    extremes = sum((now == end).sum(axis=0) - 1 for end in (now.min(axis=0), now.max(axis=0)))
    clipped = np.where(extremes >= FEWEST_CLIPPED, extremes / len(now), 0)
    lost = np.mean((now == 0) & (then == 0), axis=0)
    lost *= lost > LOST_RATIO * np.median(lost)
    for shares, fault in (
        (clipped, "Clipped at the end of the range, which adds false frequencies"),
        (lost, "Briefly zero again and again, which lowers the power"),
    ):
        pairs = zip(draft.names(columns), shares, strict=True)
        if named := [f"{name} ({share:.1%})" for name, share in pairs if share >= LEAST_SAID]:
            draft.notices.append(f"{fault}: {listed(named)} of the samples.")
