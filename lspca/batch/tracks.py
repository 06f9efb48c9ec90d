"""What `lspca track` does with each recording. As in kinds.py, each step imports what it needs."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from lspca.batch.kinds import Kind, Settings, Summary
from lspca.batch.storing import load, report, save
from lspca.batch.table import ANNOTATIONS_ENDING, EPISODES_NAME
from lspca.common import Progress


def _track(files: Sequence[Path], settings: Settings, progress: Progress | None) -> Any:
    from lspca.timecourse import track_file

    before: dict[str, Any] = {stage: settings.get(stage) for stage in ("read", "prepare")}
    return track_file(files, **before, **settings.get("track", {}), progress=progress)


def _summarise(tracked: Any) -> Summary:
    from lspca.common import View
    from lspca.results import episode_table
    from lspca.summaries import describe_episodes

    finding = " ".join(describe_episodes(tracked))
    return Summary(finding, View(tracked).notices, episode_table(tracked).to_dict("list"))


def _save(tracked: Any, path: Path) -> None:
    from lspca.common import View
    from lspca.results import write_annotations

    if View(tracked).sfreq:  # first, because the result's presence says that all is done
        write_annotations(tracked, path.with_name(path.stem + ANNOTATIONS_ENDING))
    save(tracked, path)


TRACK = Kind("track", EPISODES_NAME, _track, _summarise, _save, load, report)
