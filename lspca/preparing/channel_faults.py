"""Faults of one channel for part of the time: marked spans, drop-outs and clipping."""

import numpy as np

from lspca.common import BoolArray, FloatArray, listed
from lspca.preparing.bad_channels import MAX_BAD_SHARE, sampled_rows
from lspca.preparing.draft import Draft
from lspca.preparing.rejection import bad_annotations, span_of
from lspca.preparing.subset import within

MOST_TIME = 0.1  # that one channel may cost the others; with more, the channel is left out
LEAST_SAID = 0.002  # of the samples; a smaller share of clipped or lost ones gets no notice
FEWEST_CLIPPED = 8  # samples; fewer may share the extreme value by chance
HELD_LAGS = (0, 1, 2, 3, 5, 7)  # samples that are equal in a drop-out, and seldom by chance
MOST_STILL = 0.25  # of its other steps; a channel that moves less holds values by chance
HELD_RATIO = 10.0  # times the other channels' share; a coarse converter gives them all some


def drop_spoiled_channels(draft: Draft) -> None:
    """Leave out the channels whose bad spans would cost the others too much time."""
    if draft.options.bad_channels != "auto":
        return
    shares = {column: marked[draft.keep].mean() for column, marked in _bad_spans(draft).items()}
    most, p = max(MOST_TIME, 1 / len(draft.columns)), len(draft.columns)
    spoiled = [c for c, share in shares.items() if share > most and c not in draft.reference]
    if len(spoiled) <= max(1, MAX_BAD_SHARE * p):
        draft.drop(spoiled, "bad for long", f", marked as bad for over {most:.0%} of the time")


def reject_channel_spans(draft: Draft) -> None:
    """Leave out the bad spans of the channels that remain."""
    if spans := _bad_spans(draft):
        explained = f"spans marked as bad in {listed(draft.names(list(spans)))}"
        draft.reject(np.any(list(spans.values()), axis=0), "marked as bad", explained)
        draft.require_samples()


def _bad_spans(draft: Draft) -> dict[int, BoolArray]:
    """The kept samples that are marked as bad, for each channel that has any."""
    recording, found = draft.recording, {}
    notes = [note for note in bad_annotations(draft) if "channels" in note]
    for column in draft.used if notes else ():
        names = {recording.channels[column], recording.labels[column]}
        own = [span_of(note) for note in notes if names.intersection(note["channels"])]
        if own and (bad := within(recording, own) & draft.keep).any():
            found[column] = bad
    return found


def note_damaged_samples(draft: Draft) -> None:
    """Name the channels that clip or drop out.

    Their samples stay in, because an electrode often saturates in the very event of interest.
    """
    columns = [column for column in draft.columns if column != draft.zero_reference]
    if not (draft.recording.is_eeg and columns):
        return
    now, *later = sampled_rows(draft, columns, HELD_LAGS)
    is_clipped = _at_limit(now) | _at_limit(-now)
    is_same = [now == each for each in later]
    held = np.mean(np.all(is_same, axis=0) & ~is_clipped, axis=0)
    is_lively = np.mean(is_same[0], axis=0) - held < MOST_STILL
    held *= is_lively & (held > HELD_RATIO * np.median(held))
    for shares, fault in (
        (is_clipped.mean(axis=0), "Clipped samples add false frequencies"),
        (held, "Drop-outs, where a channel holds one value, lower its power"),
    ):
        pairs = zip(draft.names(columns), shares, strict=True)
        if named := [f"{name} ({share:.1%})" for name, share in pairs if share >= LEAST_SAID]:
            draft.notices.append(f"{fault}: {listed(named)}.")


def _at_limit(values: FloatArray) -> BoolArray:
    """Mark each channel's highest value, if it is far commoner than the next."""
    is_highest = values == values.max(axis=0)
    n_next = (values == np.where(is_highest, -np.inf, values).max(axis=0)).sum(axis=0)
    return is_highest & (is_highest.sum(axis=0) >= FEWEST_CLIPPED + 3 * n_next)
