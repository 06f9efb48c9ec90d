"""The channels and the stretches of time that the user asked for."""

from collections.abc import Iterable

import numpy as np

from lspca.common import BoolArray, InputError, RecordingView, listed
from lspca.preparing.draft import Draft, NothingLeftError

MAX_LISTED_ANNOTATIONS = 20


def crop(draft: Draft) -> None:
    """Keep the samples from `tmin` up to, but not including, `tmax`."""
    recording, tmin, tmax = draft.recording, draft.options.tmin, draft.options.tmax
    time = recording.times
    draft.outcome["duration"] = len(time) / recording.rate
    if tmin is None and tmax is None:
        return
    unit, end = _unit(recording), time.max() + 1 / recording.rate
    start, stop = time.min() if tmin is None else tmin, end if tmax is None else tmax
    inside = np.flatnonzero((time >= start) & (time < stop))
    if not inside.size:
        raise NothingLeftError(
            f"There are no samples from {start:g} to {stop:g} {unit}. Choose `tmin` below `tmax`, "
            f"within {time.min():g} to {end:g} {unit}."
        )
    unbroken = inside[-1] - inside[0] + 1 == inside.size
    rows = slice(inside[0], inside[-1] + 1) if unbroken else inside
    draft.recording = RecordingView(recording.data.isel(time=rows))
    draft.notices.append(f"Only {max(start, time.min()):g} to {min(stop, end):g} {unit} is used.")


def note_idle_spans(draft: Draft) -> None:
    """Name the `reject_spans` that hold no sample."""
    time, spans = draft.recording.times, draft.options.reject_spans or ()
    if idle := [f"{a:g}-{b:g}" for a, b in spans if not ((time >= a) & (time < b)).any()]:
        draft.notices.append(f"Rejected, but outside the time that is used: {listed(idle)}.")


def check_spans(draft: Draft) -> None:
    """Refuse a `span` that is missing or has no duration, or else say that it alone is used."""
    wanted, notes = _span_names(draft), draft.recording.annotations
    texts = sorted({note["description"].strip() for note in notes})
    quoted = listed(map(repr, texts), MAX_LISTED_ANNOTATIONS)
    choice = f"Choose from {quoted}." if texts else "It has none, so choose a time range instead."
    if draft.options.after_event and not wanted:
        raise InputError(f"`after_event` needs an annotation of {draft.title} as `span`. {choice}")
    for text in wanted:
        durations = [note["duration"] for note in notes if _same_text(note["description"], text)]
        if not durations:
            raise InputError(f"There is no annotation {text!r} in {draft.title}. {choice}")
        if not (draft.options.after_event or max(durations) * draft.recording.rate > 1.5):
            raise InputError(
                f"The annotation {text!r} marks moments, not spans. Say which seconds after each "
                "to use with `after_event`, such as 0 to 4."
            )
    if wanted:
        after, unit = draft.options.after_event, _unit(draft.recording)
        which = f"from {after[0]:g} to {after[1]:g} {unit} after" if after else "annotated"
        quoted = listed(f'"{text}"' for text in wanted)
        draft.notices.append(f"Only the spans {which} {quoted} are used.")


def choose_spans(draft: Draft) -> None:
    """Keep the samples under the annotations that are asked for, or at fixed times after them."""
    recording, wanted, after = draft.recording, _span_names(draft), draft.options.after_event
    draft.asked = draft.keep = np.ones(len(recording.times), dtype=bool)
    if wanted:
        spans = [
            np.add(note["onset"], after or (0, note["duration"]))
            for note in recording.annotations
            if any(_same_text(note["description"], text) for text in wanted)
        ]
        draft.asked = draft.keep = within(recording, spans)
    draft.require_samples()


def within(recording: RecordingView, spans: Iterable[Iterable[float]]) -> BoolArray:
    """Mark the samples from each span's start up to its stop."""
    time = recording.times
    order = np.argsort(time, kind="stable")
    # Half a step early, so that rounding moves no edge by a sample.
    edges = np.array([list(span) for span in spans]).reshape(-1, 2) - 0.5 / recording.rate
    marked = np.zeros(time.size, dtype=bool)
    for start, stop in np.searchsorted(time, edges, sorter=order):
        marked[order[start:stop]] = True
    return marked


def choose_channels(draft: Draft) -> None:
    """Keep the channels that are asked for, except those that are named or marked as bad."""
    recording, options = draft.recording, draft.options
    draft.columns = list(range(recording.n_channels))
    if options.channels is not None:
        draft.columns = _find(recording, options.channels, "channels")
        if len(draft.columns) < recording.n_channels:
            count = f"{len(draft.columns)} of the {recording.n_channels}"
            draft.notices.append(f"{count} channels were chosen.")
    draft.require_channels(len(draft.columns))

    if options.bad_channels == "auto":
        bad = np.flatnonzero(np.isin(recording.channels, recording.marked_bad)).tolist()
        reason = "marked as bad in the file"
    else:
        bad, reason = _find(recording, options.bad_channels or (), "bad_channels"), "named as bad"
    bad = [column for column in bad if column in draft.columns]
    draft.outcome["bad_channels"] = draft.names(bad)
    draft.drop(bad, reason)
    draft.require_channels(len(draft.columns))

    if isinstance(options.reference, list):
        draft.reference = _find(recording, options.reference, "reference")
    if unfit := [column for column in draft.reference if column in bad]:
        raise InputError(
            f"The reference includes {listed(draft.names(unfit))}, marked as bad. "
            "Choose another reference, or change `bad_channels`."
        )


def _find(recording: RecordingView, names: Iterable[str], argument: str) -> list[int]:
    """Find channels by clean name or by the label in the file, in any case."""
    clean, labels = (list(map(str, each)) for each in (recording.channels, recording.labels))
    index = {name.casefold(): i for known in (labels, clean) for i, name in enumerate(known)}
    index |= {name: i for i, name in enumerate(clean)}
    found = {name: index.get(name, index.get(name.strip().casefold())) for name in names}
    if missing := [name for name, i in found.items() if i is None]:
        remedy = (
            "The file has it, so ask for it when reading."
            if missing[0].casefold() in map(str.casefold, recording.left_out)
            else f"Choose from {listed(clean)}."
        )
        raise InputError(
            f"`{argument}` names {listed(missing)}, which the recording does not hold. {remedy}"
        )
    return list(dict.fromkeys(i for i in found.values() if i is not None))


def _span_names(draft: Draft) -> list[str]:
    span = draft.options.span
    return [span] if isinstance(span, str) else list(span or ())


def _same_text(description: str, text: str) -> bool:
    return description.strip().casefold() == text.strip().casefold()


def _unit(recording: RecordingView) -> str:
    return "s" if recording.sfreq else "samples"
