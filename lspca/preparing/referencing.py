"""Re-referencing: to a mean of channels, to a bipolar montage or to the surface Laplacian."""

import re

import numpy as np

from lspca.common import INTRACRANIAL, FloatArray, InputError, counted, listed
from lspca.preparing.bad_channels import sampled_rows
from lspca.preparing.cleaning import Montage
from lspca.preparing.draft import Draft
from lspca.recordings import HEAD_RADIUS, chains, head_centre

MIN_COVERAGE = 16  # fewer electrodes cover the head too thinly for an average or a Laplacian
PAIR = re.compile(r"([A-Za-z]+\d*)\s*-\s*([A-Za-z]+\d*)")
IDENTICAL = 0.01  # of the usual change from one sample to the next
SQUARE_CM = 1e-4  # in square metres


def choose_reference(draft: Draft) -> None:
    """Choose the montage. The default is the average, given enough unipolar scalp channels."""
    _choose_montage(draft)
    if (zero := draft.zero_reference) is None or zero in draft.reference:
        return
    if draft.outcome["reference"]:
        name = draft.names([zero])[0]
        draft.notices.append(f"{name} is stored as zeros, and is kept as the likely reference.")
    else:
        draft.drop([zero], "the reference", " as the likely reference, being all zeros")
        draft.montage = Montage(draft.columns, draft.columns)


def _choose_montage(draft: Draft) -> None:
    wanted = draft.options.reference
    electrodes = draft.of_kind("eeg", *INTRACRANIAL)
    targets, obstacle = electrodes or draft.columns, _why_no_average(draft, electrodes)
    draft.montage, draft.outcome["reference"] = Montage(draft.columns, draft.columns), None
    if wanted not in (None, "auto") and _are_identical(draft, [*targets, *draft.reference]):
        raise InputError(
            f"The channels of {draft.title} are identical, so a new reference would leave nothing. "
            "Check the export, or choose None as the `reference`."
        )
    if draft.reference:
        names = draft.outcome["reference"] = draft.names(draft.reference)
        draft.notices.append(
            f"Re-referenced to {'the mean of ' * (len(names) > 1)}{listed(names)}."
        )
        draft.montage = _against_mean(draft, draft.reference, targets)
    elif wanted is None or (wanted == "auto" and not draft.recording.is_eeg):
        return
    elif (wanted == "auto" and obstacle) or (wanted == "bipolar" and _is_bipolar(draft, targets)):
        draft.notices.append(f"The reference is left as recorded, because {obstacle}.")
    elif wanted in ("bipolar", "laplacian"):
        is_derived = draft.recording.is_laplacian or _is_bipolar(draft, targets)
        if draft.recording.is_intracranial or is_derived:
            raise InputError(
                f"The {wanted} montage needs single electrodes on the scalp, but {obstacle}. "
                "Choose another `reference`."
            )
        draft.montage = (_bipolar if wanted == "bipolar" else _laplacian)(draft, targets)
        draft.outcome["reference"] = str(wanted)
    elif len(targets) == 1:
        raise InputError(
            f"Only {listed(draft.names(targets))} is left to average{draft.clauses}, and a channel "
            "minus itself is zero. Choose another `reference`."
        )
    else:
        caution = f", as asked, although {obstacle}" if obstacle and electrodes else ""
        draft.notices.append(f"Re-referenced to the average of {len(targets)} channels{caution}.")
        draft.outcome["reference"] = "average"
        draft.montage = _against_mean(draft, targets, targets)
    draft.require_channels(len(draft.montage.coords_from))


def _why_no_average(draft: Draft, electrodes: list[int]) -> str:
    if _is_bipolar(draft, electrodes or draft.columns):
        return "the channels are bipolar pairs"
    if draft.recording.is_intracranial:
        return "the contacts are intracranial"
    if draft.recording.is_laplacian:
        return "the channels are a surface Laplacian"
    if len(electrodes) < MIN_COVERAGE:
        return f"an average needs at least {MIN_COVERAGE} scalp channels"
    return "the channels are identical" * _are_identical(draft, electrodes)


def _are_identical(draft: Draft, columns: list[int]) -> bool:
    """Say whether several channels differ only by their offsets and by rounding."""
    now, then = sampled_rows(draft, columns)
    apart = (now - now.mean(axis=1, keepdims=True)).std(axis=0)
    moves = np.median(np.abs(then - now))
    return len(set(columns)) > 1 and bool(apart.max() < IDENTICAL * moves)


def _is_bipolar(draft: Draft, columns: list[int]) -> bool:
    """Say whether channels are measured against different electrodes, as in Fp1-F7, F7-T7."""
    pairs = (PAIR.match(str(name)) for name in draft.names(columns))
    return len({pair[2].casefold() for pair in pairs if pair}) > 1


def _against_mean(draft: Draft, of: list[int], targets: list[int]) -> Montage:
    """Subtract the mean of the channels `of` from the `targets`.

    A channel that serves only as the reference is dropped: an earlobe, or one that would be zero.
    """
    kept = [c for c in draft.columns if c not in of or (c in targets and len(of) > 1)]
    mean = np.outer(np.isin(kept, targets), np.isin(draft.used, of)) / len(of)
    is_average = draft.outcome["reference"] == "average"
    common = Montage(of, of[:1], np.full((1, len(of)), 1 / len(of))) if is_average else None
    return Montage(draft.used, kept, np.equal.outer(kept, draft.used) - mean, common=common)


def _bipolar(draft: Draft, electrodes: list[int]) -> Montage:
    column = dict(zip(draft.names(electrodes), electrodes, strict=True))
    pairs = [[column[a], column[b]] for chain in chains("longitudinal", column) for a, b in chain]
    if not pairs:
        raise InputError(
            "The bipolar montage needs neighbours of the 10-20 system, such as Fp1, F7 and T7, "
            f"but {draft.title} has {listed(column)}. Choose another `reference`."
        )
    inputs, (first, second) = np.unique(pairs).tolist(), np.transpose(pairs)
    draft.notices.append(
        f"The longitudinal bipolar montage is analysed: {counted(len(pairs), 'pair')} of "
        f"{len(inputs)} electrodes."
    )
    weights = 1.0 * np.equal.outer(first, inputs) - np.equal.outer(second, inputs)
    return Montage(inputs, first.tolist(), weights, pairs=np.array(pairs))


def _laplacian(draft: Draft, electrodes: list[int]) -> Montage:
    placed = [column for column in electrodes if np.isfinite(draft.positions[column]).all()]
    if len(placed) < MIN_COVERAGE:
        raise InputError(
            f"The surface Laplacian needs {MIN_COVERAGE} electrodes with positions, and "
            f"{draft.title} has {len(placed)}. Give `positions`, or choose another `reference`."
        )
    draft.drop([column for column in draft.columns if column not in placed], "not on the scalp map")
    draft.notices.append(
        f"The surface Laplacian of {len(placed)} electrodes is analysed, by spherical splines."
    )
    units = draft.recording.units and f"{draft.recording.units}/cm²"
    return Montage(placed, placed, _spline_weights(draft.positions[placed]), units=units)


def _spline_weights(xyz: FloatArray) -> FloatArray:
    """The matrix of MNE's current source density, found by applying it to the identity."""
    import mne

    # MNE's sphere="auto" is centred between the ears, which is 4 cm too low.
    xyz = xyz - head_centre(xyz)
    xyz *= HEAD_RADIUS / np.linalg.norm(xyz, axis=1, keepdims=True)
    names = [str(number) for number in range(len(xyz))]
    points = mne.channels.make_dig_montage(dict(zip(names, xyz, strict=True)), coord_frame="head")
    with mne.use_log_level("error"):
        identity = mne.EvokedArray(np.eye(len(xyz)), mne.create_info(names, 1.0, "eeg"))
        density = mne.preprocessing.compute_current_source_density(
            identity.set_montage(points), sphere=(0, 0, 0, HEAD_RADIUS)
        )
    return density.data * SQUARE_CM
