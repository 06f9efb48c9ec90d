"""Find the recordings among the given files and folders, and give each a unique name."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from lspca.batch.tasks import ANNOTATIONS_ENDING, EDF_ENDING, EVENTS_ENDING, TASKS
from lspca.recordings import (
    BIDS_MARKER,
    COMPRESSED_SUFFIXES,
    FOLDER_SUFFIXES,
    group_files,
    is_annotation_file,
    main_file,
    recordings_among,
    unchanging_folders,
)

BIDS_RECORDING = re.compile(r"sub-.*_(?:eeg|ieeg|meg|nirs|emg)\.")
_KEPT = re.compile(r"\.kept-\d+")  # in the name of a file that was set aside
_TABLE_START = b"recording,file,"  # of every table that `run_batch` writes


@dataclass(frozen=True)
class RecordingFiles:
    """One recording's files, main file first, and the name that its results take."""

    files: tuple[Path, ...]
    name: str


@unchanging_folders()
def find_recordings(paths: Iterable[Path], out: Path) -> tuple[list[RecordingFiles], list[str]]:
    """Find the recordings in `paths`, and describe each folder that gave none."""
    loose: list[Path] = []
    found: list[Path] = []
    problems: list[str] = []
    for path in (absolute(path) for path in paths):
        if not _is_folder(path):
            loose.append(path)
        elif inside := list(_walk(path, problems, is_bids=False, above=frozenset())):
            found += inside
        else:
            problems.append(f"The folder {path.name} holds no recording. Check its name.")
    # A second run on *.edf is also given the annotations that the first one wrote.
    others = [p for p in loose if not (p.name.endswith(EDF_ENDING) and is_annotation_file(p))]
    groups = group_files(others if others or found else loose)
    groups = [*([main_file(first), *rest] for first, *rest in groups), *([path] for path in found)]
    # Keyed by main file, so that a recording that is reached twice is analysed once.
    recordings: dict[Path, tuple[Path, ...]] = {}
    for main, *companions in groups:
        recordings.setdefault(main, (main, *companions))
    names = _distinct_names(list(recordings), absolute(out))
    return [
        RecordingFiles(*pair) for pair in zip(recordings.values(), names, strict=True)
    ], problems


def absolute(path: Path) -> Path:
    """Resolve the folder only: a linked file, as in a DataLad tree, must keep its own name."""
    path = path.expanduser()
    return path.resolve() if path.is_dir() else path.parent.resolve() / path.name


def _is_folder(path: Path) -> bool:
    return path.is_dir() and path.suffix.lower() not in FOLDER_SUFFIXES


def _walk(
    folder: Path, problems: list[str], *, is_bids: bool, above: frozenset[Path]
) -> Iterator[Path]:
    if folder.resolve() in above:  # a link back up the tree
        return
    try:
        children = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        problems.append(f"The folder {folder.name} cannot be opened ({error.strerror}).")
        return
    if folder / BIDS_MARKER in children:
        # Skip `derivatives` and `sourcedata`, which would count each subject twice.
        is_bids, children = True, [path for path in children if path.name.startswith("sub-")]
    mains = set(recordings_among(children))
    for path in children:
        if _is_folder(path):
            yield from _walk(path, problems, is_bids=is_bids, above=above | {folder.resolve()})
        elif is_bids and not BIDS_RECORDING.match(path.name):
            continue
        elif path in mains and not _is_result(path):
            yield path


def _is_result(path: Path) -> bool:
    """Tell whether this file holds only results or annotations, as those that commands write do."""
    if path.suffix == ".nc":
        from lspca.results import saved_kind

        return saved_kind(path) is not None
    name = _KEPT.sub("", path.name)
    if path.suffix == ".csv" and path.with_name("group.nc").is_file():
        from lspca.results import TABLES

        if name.removesuffix(".csv") in TABLES:
            return True
    if name in {task.table for task in TASKS.values()} and path.is_file():
        with path.open("rb") as file:
            return _TABLE_START in file.read(2 * len(_TABLE_START))
    if path.suffix.lower() == ".edf":
        return is_annotation_file(path)
    return path.name.endswith(ANNOTATIONS_ENDING)


def _distinct_names(paths: list[Path], out: Path) -> list[str]:
    """Name each file by its stem, adding its format or folders only where names would clash."""
    formats = Counter((path.parent, _stem(path).casefold()) for path in paths)
    choices = [
        _longer_names(path, number, formats[path.parent, _stem(path).casefold()] > 1)
        for number, path in enumerate(paths, start=1)
    ]
    names = [next(choice) for choice in choices]
    # Compared without case, as on Windows and macOS. No result may replace a recording.
    taken = [
        path.name.casefold().removesuffix(ending)
        for path in paths
        for ending in (".nc", ANNOTATIONS_ENDING, EDF_ENDING, EVENTS_ENDING)
        if path.parent == out and path.name.casefold().endswith(ending)
    ]
    while True:
        uses = Counter([*taken, *(name.casefold() for name in names)])
        clashing = [i for i, name in enumerate(names) if uses[name.casefold()] > 1]
        if not clashing:
            return names
        for i in clashing:
            names[i] = next(choices[i])


def _longer_names(path: Path, number: int, with_format: bool) -> Iterator[str]:
    name = own = path.name.replace(".", "_") if with_format else _stem(path)
    yield name
    for folder in reversed(path.parent.parts[1:]):
        yield (name := f"{folder}_{name}")
    while True:
        yield (own := f"{own}_{number}")


def _stem(path: Path) -> str:
    return Path(path.stem).stem if path.suffix.lower() in COMPRESSED_SUFFIXES else path.stem
