"""The steps that find each channel's position on the head and report on it."""

from collections.abc import Mapping

import numpy as np

from lspca.common import FloatArray, listed
from lspca.preparing.draft import Draft
from lspca.recordings import channel_positions, chosen_positions, is_lettered_cap, midpoints

NO_POSITIONS = (
    "No channel has a known position, so there are no scalp maps. A named cap or a positions "
    "file can supply them."
)


def find_positions(draft: Draft) -> None:
    """Find each channel's position, or NaN."""
    recording, positions = draft.recording, draft.options.positions
    draft.positions = recording.positions
    if positions is None:
        draft.positions = np.full_like(draft.positions, np.nan)
    elif isinstance(positions, str | Mapping) and positions != "auto":
        draft.positions, draft.positions_from = chosen_positions(recording, positions)
    elif np.isfinite(draft.positions).any():
        draft.positions_from = "" if "simulate_eeg" in recording.settings else "the recording"
    elif recording.is_eeg and not recording.is_intracranial:
        names = list(map(str, recording.channels))
        if not is_lettered_cap(names):
            draft.positions = channel_positions(names)
            draft.positions_from = "the channels' standard names"


def montage_positions(draft: Draft) -> FloatArray:
    """The positions of the result's channels."""
    pairs = draft.montage.pairs
    if pairs is None:
        return draft.positions[draft.montage.coords_from]
    return midpoints(draft.positions[pairs])


def describe_positions(draft: Draft) -> None:
    """Say where the positions came from, and which channels have none."""
    unplaced = np.isnan(montage_positions(draft)).any(axis=1)
    if unplaced.all():
        on_scalp = draft.recording.is_eeg and not draft.recording.is_intracranial
        draft.notices += [NO_POSITIONS] * (on_scalp and draft.options.positions is not None)
        return
    if draft.positions_from:
        draft.notices.append(f"Electrode positions come from {draft.positions_from}.")
    if names := draft.names(np.compress(unplaced, draft.montage.coords_from).tolist()):
        draft.notices.append(
            f"Analysed, but without a position on the scalp maps: {listed(names)}."
        )
