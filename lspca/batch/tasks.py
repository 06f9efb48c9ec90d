"""What each command computes and prints for one recording.

A rerun that finds everything done calls none of these functions. To keep it fast, each function
imports what it needs.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import lspca
from lspca.common import InputError, Progress, counted, sub_progress

if TYPE_CHECKING:
    import xarray as xr

    from lspca.common import Analysis

Settings = Mapping[str, Mapping[str, Any]]
# What follows a recording's name in the files beside its result.
ANNOTATIONS_ENDING, EDF_ENDING = ".annotations.txt", ".review.edf"
EVENTS_ENDING = "_review_events.tsv"  # a plain _events.tsv may be the recording's own


@dataclass(frozen=True)
class Summary:
    """What a command shows of one result. `table` holds its rows, as a list for each column."""

    text: str
    notices: list[str]
    table: dict[str, list[Any]]


def _save(result: Any, path: Path, _files: Sequence[Path]) -> None:
    lspca.save(result, path)


def _report(result: Any, path: Path, _files: Sequence[Path], _settings: Settings) -> None:
    lspca.report(result, path)


@dataclass(frozen=True)
class Task:
    """The work for one recording. It is sent to workers, so its functions cannot be lambdas.

    `compute` returns any kind of result in `results.registry`, which says how it is saved, loaded
    and reported. `table` names the file that joins the rows of all recordings, if there is one.
    `save` takes the result, its path and the recording's files. `rows` names what the table lists.
    """

    name: str
    table: str | None
    compute: Callable[[Sequence[Path], Settings, Progress | None], Any]
    summarise: Callable[[Any], Summary]
    save: Callable[[Any, Path, Sequence[Path]], None] = _save
    rows: str = "rows"
    needs_solver: bool = True  # which is compiled on first use
    report: Callable[[Any, Path, Sequence[Path], Settings], None] = _report


def _fit(files: Sequence[Path], settings: Settings, progress: Progress | None) -> "Analysis":
    from lspca.clinical import review_recording
    from lspca.model import analyse
    from lspca.recordings import read_spooled

    x = read_spooled(files, settings.get("read", {}), sub_progress(progress, 0, 0.2))
    analysis = analyse(x, {**settings, "read": {}}, sub_progress(progress, 0.2, 0.8))
    # Not every recording can be reviewed. The sentences about such an EEG say that it was not.
    with suppress(InputError):
        review = review_recording(x, settings.get("prepare"), sub_progress(progress, 0.8, 1))
        return replace(analysis, review=review)
    return analysis


def _summarise_fit(analysis: "Analysis") -> Summary:
    from lspca.common import FitView
    from lspca.results import band_table
    from lspca.summaries import describe

    fit = FitView(analysis.fit)
    rows = band_table(analysis.fit, **fit.values)
    return Summary(describe(analysis.fit, analysis.review), fit.notices, rows.to_dict("list"))


def _report_fit(
    analysis: "Analysis", path: Path, files: Sequence[Path], settings: Settings
) -> None:
    """Name the leading band's sources. A saved fit has no samples, so the file is read again."""
    from lspca.model import prepared_from
    from lspca.plots import range_to_separate, ranked_bands
    from lspca.summaries import overview

    bands, found = ranked_bands(overview(analysis.fit, analysis.review)), None
    if limits := range_to_separate(analysis.fit, next(iter(bands), None)):
        with suppress(InputError):  # such as a recording that is too short
            found = lspca.sources(prepared_from(files, settings), *limits)
    lspca.report(analysis, path, sources=found)


def _track(files: Sequence[Path], settings: Settings, progress: Progress | None) -> "xr.Dataset":
    before: dict[str, Any] = {stage: settings.get(stage) for stage in ("read", "prepare")}
    return lspca.track_file(files, **before, **settings.get("track", {}), progress=progress)


def _summarise_track(tracked: "xr.Dataset") -> Summary:
    from lspca.common import View
    from lspca.results import episode_table, track_scope
    from lspca.summaries import describe_episodes

    text = " ".join([*describe_episodes(tracked), *track_scope(tracked)])
    return Summary(text, View(tracked).notices, episode_table(tracked).to_dict("list"))


def _save_track(tracked: "xr.Dataset", path: Path, _files: Sequence[Path]) -> None:
    from lspca.common import View

    if View(tracked).sfreq:
        lspca.export(tracked, path.with_name(path.stem + ANNOTATIONS_ENDING), "annotations")
    lspca.save(tracked, path)


def _review(files: Sequence[Path], settings: Settings, progress: Progress | None) -> "xr.Dataset":
    from lspca.clinical import review_file

    return review_file(files, settings.get("read"), settings.get("prepare"), progress)


def _summarise_review(review: "xr.Dataset") -> Summary:
    from lspca.clinical import ReviewView
    from lspca.results import review_table

    view = ReviewView(review)
    text = " ".join([*(each.text for each in view.headlines), *view.scope])
    return Summary(text, view.notices, review_table(review).to_dict("list"))


def _save_review(review: "xr.Dataset", path: Path, files: Sequence[Path]) -> None:
    lspca.export(review, path.with_name(path.stem + EDF_ENDING), "edf", recording=files[0])
    lspca.export(review, path.with_name(path.stem + EVENTS_ENDING), "events")
    lspca.save(review, path)


def member_from(
    files: Sequence[Path], settings: Settings, progress: Progress | None = None
) -> "xr.Dataset":
    """Read and prepare a recording, and give its spectrum as a group's fit takes it."""
    from lspca.group import condensed
    from lspca.model import spectrum_of

    return condensed(spectrum_of(files, settings, progress))


def _member(files: Sequence[Path], settings: Settings, progress: Progress | None) -> "xr.Dataset":
    # The axis `taper` tells a member from a plain spectrum, which cannot be saved.
    return member_from(files, settings, progress).rename(column="taper")


def _summarise_member(member: "xr.Dataset") -> Summary:
    from lspca.common import GridView

    view = GridView(member)
    length = f"{view.n_samples / view.rate:,.0f} {'s' if view.sfreq else 'samples'}"
    return Summary(f"{counted(view.n_channels, 'channel')}, {length}.", [], {})


def load_member(path: Path) -> "xr.Dataset":
    """Load the spectrum that the task "person" saved, ready for a group's fit."""
    # Spectra that earlier releases saved are condensed too, but do not say so.
    return lspca.load(path).rename(taper="column").assign_attrs(is_condensed=True)


TASKS = {
    task.name: task
    for task in (
        Task("fit", "bands.csv", _fit, _summarise_fit, rows="bands", report=_report_fit),
        Task("track", "episodes.csv", _track, _summarise_track, _save_track, "episodes"),
        Task(
            "review",
            "review.csv",
            _review,
            _summarise_review,
            _save_review,
            "findings",
            needs_solver=False,
        ),
        Task("person", None, _member, _summarise_member),
    )
}
