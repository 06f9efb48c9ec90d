"""Reject samples that are missing, padding, marked as bad or part of a glitch."""

import numpy as np

from lspca.common import Annotation, BoolArray, FloatArray, IntArray, Rejected, counted
from lspca.kernels import chunks, in_parallel
from lspca.preparing.cleaning import columns_of
from lspca.preparing.draft import Draft, NothingLeftError
from lspca.preparing.subset import within
from lspca.recordings import is_bad

# Coarse converters and slow series sometimes repeat a row, but not this many times.
MIN_PADDING, MIN_DROPOUT = 8, 32
DROPOUT_SECONDS = 0.25
# A glitch jumps this many robust standard deviations in one sample. Blinks and epileptic
# discharges take tens of milliseconds to rise, and stay far below it.
GLITCH_SIZE = 30.0
# Jumps are compared with the usual change over this time, which ignores drift.
GLITCH_LAG_SECONDS = 0.1
MAX_GLITCH_SHARE = 0.01  # more frequent jumps are part of the signal
SCALE_SAMPLES, ROUGH_SAMPLES = 20_000, 1000
MAD_TO_SD = 1.4826
MIN_PIECE_SECONDS, MIN_PIECE = 1.0, 16  # a shorter piece between two gaps resolves no rhythm
# EEG shorter than MIN_SECONDS holds at most five alpha waves. Below SHORT_SECONDS, ten tapers
# smooth over more than 1 Hz.
MIN_SECONDS, SHORT_SECONDS = 0.5, 10.0
SHORT_SAMPLES = 100  # of other data: ten tapers then smooth over a fifth of all frequencies
MAX_LISTED_SPANS = 2000  # with more spans than this, adjacent ones are merged


def true_runs(mask: BoolArray) -> IntArray:
    """Give the start and stop of each run of True, as shape (run, 2)."""
    return np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)


def bad_annotations(draft: Draft) -> list[Annotation]:
    """The annotations whose spans are to be left out."""
    notes = draft.recording.annotations if draft.options.rejects("annotated") else []
    return list(filter(is_bad, notes))


def span_of(note: Annotation) -> tuple[float, float]:
    return note["onset"], note["onset"] + note["duration"]


def reject_marked(draft: Draft) -> None:
    """Leave out the spans that the user gives, and those that are annotated as bad."""
    recording, options = draft.recording, draft.options
    if options.reject_spans:
        marked = within(recording, options.reject_spans)
        draft.reject(marked, "rejected by hand", "spans rejected by hand")
    if bad := [span_of(note) for note in bad_annotations(draft) if "channels" not in note]:
        draft.reject(within(recording, bad), "marked as bad", "spans marked as bad")
    draft.require_samples()


def reject_empty(draft: Draft) -> None:
    """Leave out missing values, and the spans where all channels are constant."""
    samples, used = draft.recording.samples, draft.used
    missing = np.zeros(len(samples), dtype=bool)
    for part in chunks(*samples.shape):
        if not np.isfinite(samples[part]).all():
            missing[part] = ~np.isfinite(columns_of(samples[part], used)).all(axis=1)
    draft.reject(missing, "missing values", "times with missing values")

    shortest_dropout = max(MIN_DROPOUT, DROPOUT_SECONDS * draft.recording.rate)
    padding, dropouts = np.zeros((2, len(samples)), dtype=bool)
    for start, stop in true_runs(_constant(samples, used)):
        if start == 0 or stop == len(samples):
            padding[start:stop] = True
        elif stop - start >= shortest_dropout:
            dropouts[start:stop] = True
    if draft.options.rejects("padding"):
        draft.reject(padding, "padding", "constant padding at the start or end")
    if draft.options.rejects("flat"):
        draft.reject(dropouts, "flat", "spans where every channel is flat")
    draft.require_samples()


def _constant(samples: FloatArray, columns: list[int]) -> BoolArray:
    rows = np.arange(len(samples) - 1)
    for column in columns:  # after the first column, few rows remain to check
        rows = rows[samples[rows, column] == samples[rows + 1, column]]
    repeated, constant = np.zeros((2, len(samples)), dtype=bool)
    repeated[rows] = True
    spans = true_runs(repeated) + np.array([0, 1])
    for start, stop in spans[spans[:, 1] - spans[:, 0] >= MIN_PADDING]:
        constant[start:stop] = True
    return constant


def find_glitches(draft: Draft) -> None:
    """For each channel, find the samples after which it jumps far more than it usually changes."""
    if not draft.options.rejects("glitches"):
        return
    samples, kept = draft.recording.samples, np.flatnonzero(draft.keep)
    joined = draft.unbroken & draft.keep[1:] & draft.keep[:-1]
    lag = min(max(MIN_PADDING, round(GLITCH_LAG_SECONDS * draft.recording.rate)), kept.size // 2)

    def usual_change(values: FloatArray, n_samples: int) -> FloatArray:
        # Two lags, because mains hum or a season can repeat exactly at one.
        stride = 1 + kept.size // n_samples
        changes = (values[kept[step::stride]] - values[kept[:-step:stride]] for step in (1, lag))
        return MAD_TO_SD * np.max([np.median(np.abs(each), axis=0) for each in changes], axis=0)

    @np.errstate(invalid="ignore")  # infinity minus infinity, in samples that are not kept
    def largest_step(part: slice) -> FloatArray:
        steps = samples[1:][part] - samples[:-1][part]
        steps[~joined[part]] = 0
        return np.abs(steps, out=steps).max(axis=0)

    largest = np.fmax.reduce(in_parallel(largest_step, chunks(len(joined), 2 * samples.shape[1])))
    with np.errstate(invalid="ignore"):
        # A quick estimate of the usual change rules out most channels.
        suspect = largest > GLITCH_SIZE / 2 * usual_change(samples, ROUGH_SAMPLES)
        for column in np.compress(suspect[draft.used], draft.used).tolist():
            series = np.ascontiguousarray(samples[:, column])
            usual = usual_change(series, SCALE_SAMPLES)
            found = np.flatnonzero(joined & (np.abs(np.diff(series)) > GLITCH_SIZE * usual))
            if usual > 0 and 0 < found.size <= max(2, MAX_GLITCH_SHARE * kept.size):
                draft.jumps[column] = found


def glitch_mask(draft: Draft) -> BoolArray:
    """Mark the samples on both sides of each jump, and those between two close jumps.

    The glitches of a dropped channel are ignored.
    """
    marked = np.zeros_like(draft.keep)
    if jumps := [draft.jumps[column] for column in draft.used if column in draft.jumps]:
        at = np.unique(np.concatenate(jumps))
        for event in np.split(at, np.flatnonzero(np.diff(at) > MIN_PIECE) + 1):
            marked[event[0] : event[-1] + 2] = True
    return marked


def reject_glitches(draft: Draft) -> None:
    """Leave out the glitches of the channels that remain, before a filter spreads them."""
    marked = glitch_mask(draft)
    draft.reject(marked, "glitch", counted(len(true_runs(marked)), "glitch", "glitches"))


def reject_short_pieces(draft: Draft) -> None:
    """Leave out pieces between gaps that are too short to use, when there are longer ones."""
    recording, lengths = draft.recording, np.diff(draft.pieces()).ravel()
    is_timed_eeg = recording.sfreq and recording.is_eeg
    wanted = MIN_PIECE_SECONDS * recording.rate if is_timed_eeg else MIN_PIECE
    marked = np.zeros_like(draft.keep)
    marked[draft.keep] = np.repeat(lengths < min(wanted, lengths.max(initial=0) / 2), lengths)
    draft.reject(marked, "too short", "short pieces between gaps")
    draft.require_samples()


def summarize_rejections(draft: Draft) -> None:
    """Record how much is used, and every span that is not."""
    time, rate, rejections = draft.recording.times, draft.recording.rate, draft.rejections
    share = float(draft.keep.sum() / draft.asked.sum())
    if share < 1:
        counts = f"{draft.keep.sum():,} of {draft.asked.sum():,} samples"
        draft.notices.append(f"{counts} ({min(share, 0.999):.1%}) are kept.")
    if sum(len(pieces) for _, pieces in rejections) > MAX_LISTED_SPANS:
        reasons = " or ".join(reason for reason, _ in rejections)
        rejections = [(reasons, draft.pieces(draft.asked & ~draft.keep))]
    spans = [
        Rejected(start=round(start, 9), stop=round(last + 1 / rate, 9), reason=reason)
        for reason, pieces in rejections
        for start, last in zip(
            time[pieces[:, 0]].tolist(), time[pieces[:, 1] - 1].tolist(), strict=True
        )
    ]
    draft.outcome["share_used"] = share
    draft.outcome["duration_used"] = int(draft.keep.sum()) / rate
    draft.outcome["rejected"] = sorted(spans, key=lambda span: span["start"])


def check_length(draft: Draft) -> None:
    """Refuse the recording if too little remains, or warn that its spectrum will be coarse."""
    recording, n = draft.recording, int(draft.keep.sum())
    seconds, is_timed_eeg = n / recording.rate, recording.sfreq and recording.is_eeg
    if is_timed_eeg and seconds < MIN_SECONDS:
        raise NothingLeftError(
            f"Only {seconds:.2g} s of {draft.title} is left, too short to show a rhythm"
            f"{draft.clauses}. Keep at least {MIN_SECONDS:g} s, and better {SHORT_SECONDS:g} s: "
            "widen `tmin` to `tmax`, reject less, or use a longer recording."
        )
    if seconds < SHORT_SECONDS if is_timed_eeg else n < SHORT_SAMPLES:
        length = f"{seconds:.3g} s" if is_timed_eeg else counted(n, "sample")
        draft.notices.append(
            f"With only {length}, the spectrum is coarse: "
            "close peaks merge, and weak ones are missed."
        )
