"""Which files are recordings, and which belong together."""

import os
import re
import shutil
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.util import find_spec
from itertools import pairwise
from os import PathLike
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING

from lspca.common import InputError
from lspca.recordings.archives import COMPRESSED_SUFFIXES
from lspca.recordings.formats import COMPANIONS, FOLDER_SUFFIXES, RECORDING_SUFFIXES

if TYPE_CHECKING:  # importing it loads xarray, which a finished batch never needs
    from lspca.recordings.contents import ReadRequest

BIDS_MARKER = "dataset_description.json"
# Notes, and the tables that BIDS keeps beside recordings.
_SIDECAR = re.compile(
    r"[.~].*|(?:readme|licen[cs]e|changes|sha\d+sums|md5sums)(?:\.\w+)?|.*\.json"
    r"|(?:participants|samples|.*_(?:channels|events|electrodes|optodes|scans|sessions))\.tsv",
    re.IGNORECASE,
)
_TEXT_HEADERS, _HEADER_BYTES = (".vhdr", ".ahdr", ".lay"), 2**16
_NAMING = re.compile(rb"(?i)(?:^|[\r\n])[ \t]*(?:Data|Marker|)File[ \t]*=([^\r\n]*)")
_STEM_END = re.compile(
    r"\.|_split-|[-_]raw"
)  # companions by name agree with the main file up to it
_FIF_PART = re.compile(r"(.*)-\d+(\.fif)|(.*_split-)\d+(_.*\.fif)")
_FIF_EVENTS = re.compile(r"(.*)[-_]eve\.fif")
_BIDS_RECORDING = re.compile(r"(sub-[^.]*)_(i?eeg|meg|nirs|emg)\..*")
_BIDS_TABLES = ("channels.tsv", "events.tsv", "electrodes.tsv", "coordsystem.json")
_listings = ContextVar["dict[Path, _Listing] | None"]("listings", default=None)


@contextmanager
def unchanging_folders() -> Iterator[None]:
    """List each folder once within the block, and not once for each recording in it."""
    token = _listings.set({})
    try:
        yield
    finally:
        _listings.reset(token)


def is_recording(path: str | PathLike[str]) -> bool:
    """Whether a file or folder is named like the main file of a recording."""
    path = Path(path)
    is_inner = any(parent.suffix.lower() in FOLDER_SUFFIXES for parent in path.parents)
    return (
        format_suffix(path) in RECORDING_SUFFIXES
        and not (_is_sidecar(path) or is_inner)
        and _main_by_stem(path) == path
    )


def recordings_among(paths: Sequence[Path]) -> list[Path]:
    """The main files among the entries of one folder."""
    named = {name.lower() for path in paths for name in _named_in(path)}
    return [path for path in paths if path.name.lower() not in named and is_recording(path)]


def is_annotation_file(path: Path) -> bool:
    """Whether this is an EDF+ file whose only signal holds annotations."""
    try:
        with path.open("rb") as file:
            return file.read(272)[252:] == b"1   EDF Annotations "  # the count, and the first label
    except OSError:
        return False


def format_suffix(path: Path) -> str:
    """The file's suffix in lower case, ignoring a compression suffix such as .gz."""
    is_compressed = path.suffix.lower() in COMPRESSED_SUFFIXES
    return Path(path.stem if is_compressed else path.name).suffix.lower()


def group_files(paths: Iterable[str | PathLike[str]]) -> list[list[Path]]:
    """Group loose files into recordings, main file first.

    A BIDS sidecar joins each recording that it describes, and notes are dropped. Any other file
    forms a group of its own, so that reading it says what is wrong.
    """
    given = list(dict.fromkeys(map(Path, paths)))
    sidecars = [path for path in given if _is_sidecar(path)]
    files = [path for path in given if not _is_sidecar(path)] or given
    by_name: dict[str, list[Path]] = {}
    for path in files:
        by_name.setdefault(path.name.lower(), []).append(path)
    naming: dict[str, list[Path]] = {}
    for main in files:
        for name in _named_in(main):
            naming.setdefault(name.lower(), []).append(main)
    owners = {}
    for path in files:
        mains = [main for name in _main_names(path) for main in by_name.get(name.lower(), [])]
        if mains := [main for main in (*mains, *naming.get(path.name.lower(), [])) if main != path]:
            owners[path] = min(mains, key=lambda main: main.parent != path.parent)
    groups = {path: [path] for path in files if path not in owners}
    for path, owner in owners.items():
        groups[owners.get(owner, owner)].append(path)
    # The header of a set is not read here, so it gets any samples that have no other owner.
    for path in [path for path in groups if _is_fdt(path)]:
        for main, group in groups.items():
            if main.suffix.lower() == ".set" and not any(_is_fdt(each) for each in group):
                group.extend(groups.pop(path))
                break
    for main, group in groups.items():
        group += [
            path for path in sidecars if path.parent in main.parents and _sidecar_type(path, main)
        ]
    return list(groups.values())


def find_sidecars(main: Path, companions: Sequence[Path] = ()) -> dict[str, list[Path]]:
    """The BIDS sidecars of a recording by type, the nearest and most specific first.

    Sidecars lie in the recording's folder, or in its parents up to the data set's root.
    """
    if not _BIDS_RECORDING.fullmatch(main.name):
        return {}
    folders = list(main.absolute().parents[:4])
    roots = [
        depth
        for depth, (below, folder) in enumerate(pairwise(folders), start=2)
        if below.name.startswith("sub-") and (folder / BIDS_MARKER).is_file()
    ]
    found: dict[str, list[Path]] = {}
    for paths in (*map(_possible_sidecars, folders[: min(roots, default=1)]), companions):
        kinds = {path: kind for path in paths if (kind := _sidecar_type(path, main))}
        for path in sorted(kinds, key=lambda path: (-path.name.count("_"), path.name)):
            if path.is_file() and path not in found.get(kinds[path], []):
                found.setdefault(kinds[path], []).append(path)
    # If there are positions in several spaces, use the coordinate system of the same space.
    for electrodes in found.get("electrodes.tsv", [])[:1]:
        space = _entities(electrodes.name).get("space")
        systems = found.get("coordsystem.json", [])
        systems.sort(key=lambda path: _entities(path.name).get("space") != space)
    return found


def event_files(main: Path, companions: Sequence[Path]) -> list[Path]:
    """The files in which MNE keeps the events of a FIF recording."""
    return [
        path
        for path in recording_files(main, companions)
        if _FIF_EVENTS.fullmatch(path.name) and main.name in _main_names(path)
    ]


def recording_files(main: Path, given: Sequence[Path] = ()) -> list[Path]:
    """Every file that a recording may be read from: those `given`, and those beside it.

    Readers take their companions from this list, so a rerun notices a change in any of them.
    """
    named, name = {each.lower() for each in _named_in(main)}, main.name.lower()
    listing = _listing(main.parent)
    near = sorted(
        {n for start in (_STEM_END.split(name)[0], *named) for n in listing.starting(start)}
    )
    beside = [
        path
        for path in map(main.with_name, near)
        if path.name.lower() in named or name in map(str.lower, _main_names(path))
    ]
    if name.endswith(".set") and not any(map(_is_fdt, beside)):  # it may name any of them
        beside += map(main.with_name, listing.ending(".fdt"))
    sidecars = [path for paths in find_sidecars(main).values() for path in paths]
    return list(dict.fromkeys([main, *given, *beside, *sidecars]))


def stored_files(files: Sequence[Path]) -> list[Path]:
    """Each file that belongs to a recording, including those inside one that is a folder."""
    own = recording_files(files[0], files[1:]) if files[0].parent.is_dir() else []
    found = (inner for path in own for inner in (path.rglob("*") if path.is_dir() else [path]))
    return list(filter(Path.is_file, found))


def file_states(files: Sequence[Path]) -> list[tuple[str, int, int]]:
    """The name, size and modification time of each file that belongs to a recording."""
    return sorted({(p.name, p.stat().st_size, p.stat().st_mtime_ns) for p in stored_files(files)})


def main_file(path: Path) -> Path:
    """If the path is a companion, return its main file. Otherwise return the path."""
    main = _main_by_stem(path)
    if main != path or path.suffix.lower() in (*_TEXT_HEADERS, ".set", ".edf", ".bdf", ".fif"):
        return main
    names = _listing(path.parent).ending(*_TEXT_HEADERS) if path.exists() else ()
    headers = map(path.with_name, names)
    return next((header for header in headers if _names(header, path.name)), path)


def find_companion(request: "ReadRequest", named: str, suffixes: Iterable[str]) -> Path | None:
    """Find a companion by the name in its header, or else by the main file's stem.

    Only the recording's own files count, whatever folder the header names. The stem comes first if
    the name is that of another recording's file, as in a copied header, and in EEGLAB's sets.
    """
    name, main = PureWindowsPath(named).name, request.path
    own = Path(name).suffix.lower()
    stems = [main.stem + suffix for suffix in sorted(suffixes, key=lambda s: s != own)]
    is_stale = _names(main.parent / (Path(name).stem + main.suffix), name)
    order = (stems[0], name) if is_stale or main.suffix.lower() == ".set" else (name, stems[0])
    nearby = [path for path in recording_files(main, request.companions)[1:] if path.is_file()]
    for wanted in (*order, *stems[1:]):
        if matches := [path for path in nearby if path.name.lower() == wanted.lower()]:
            return min(matches, key=lambda path: path.name != wanted)
    return None


def require_companion(request: "ReadRequest", named: str, suffixes: tuple[str, ...]) -> Path:
    """Find a companion, or name the file that is missing."""
    if found := find_companion(request, named, suffixes):
        return found
    raise missing_file(request.path, PureWindowsPath(named).name or request.path.stem + suffixes[0])


def missing_file(path: Path, missing: str) -> InputError:
    """The error for a recording that lacks one of its files."""
    return InputError(
        f"{path.name} needs {missing}, which is missing. "
        "Keep the recording's files in one folder, and open them together or as a zip."
    )


def require_package(package: str, path: Path, maker: str) -> None:
    """Name the package that a maker's format needs, if it is not installed."""
    if not find_spec(package):
        raise InputError(
            f"{path.name} is in a format of {maker}, which needs a package that is missing. "
            f"Run `pip install {package}`."
        )


def link_or_copy(path: Path, target: Path) -> Path:
    """Link or copy a file to another name, for readers that check the suffix."""
    try:
        target.symlink_to(path.resolve())
    except OSError:
        shutil.copyfile(path, target)
    return target


class _Listing:
    """The names in a folder, searched without regard to case."""

    def __init__(self, folder: Path) -> None:
        self._names = sorted((each.name.lower(), each.name) for each in os.scandir(folder))
        self._endings: dict[tuple[str, ...], list[str]] = {}

    def starting(self, start: str) -> list[str]:
        first, last = (bisect_left(self._names, (start + end,)) for end in ("", "\U0010ffff"))
        return [name for _, name in self._names[first:last]]

    def ending(self, *ends: str) -> list[str]:
        if ends not in self._endings:
            self._endings[ends] = sorted(name for low, name in self._names if low.endswith(ends))
        return self._endings[ends]


def _listing(folder: Path) -> _Listing:
    if (known := _listings.get()) is None:
        return _Listing(folder)
    if folder not in known:
        known[folder] = _Listing(folder)
    return known[folder]


def _possible_sidecars(folder: Path) -> list[Path]:
    try:
        return [folder / name for name in _listing(folder).ending(".json", ".tsv")]
    except OSError:
        return []


def _main_by_stem(path: Path) -> Path:
    mains = [path.with_name(name) for name in _main_names(path)]
    mains += [main.with_suffix(main.suffix.upper()) for main in mains]
    return next((main for main in mains if main.exists()), path)


def _names(header: Path, name: str) -> bool:
    return name.lower() in map(str.lower, _named_in(header))


def _is_fdt(path: Path) -> bool:
    return path.suffix.lower() == ".fdt"


def _named_in(main: Path) -> list[str]:
    """The names of the files that a header of text refers to."""
    if main.suffix.lower() not in _TEXT_HEADERS:
        return []
    try:
        with main.open("rb") as file:
            text = header_text(b"\n".join(_NAMING.findall(file.read(_HEADER_BYTES))))
    except OSError:
        return []
    names = text.replace("$b", main.stem).split("\n")
    return [PureWindowsPath(name.strip()).name for name in names if name.strip()]


def header_text(data: bytes) -> str:
    """Decode a header as UTF-8 or cp1252. The code page that a file declares is often wrong."""
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _is_sidecar(path: Path) -> bool:
    return bool(_SIDECAR.fullmatch(path.name)) or "__MACOSX" in path.parts


def _entities(name: str) -> dict[str, str]:
    return dict(part.partition("-")[::2] for part in name.split("_")[:-1])


def _sidecar_type(path: Path, main: Path) -> str:
    """The type of sidecar that a file is for this recording, by its name; empty if none."""
    if not (recording := _BIDS_RECORDING.fullmatch(main.name)):
        return ""
    end, entities = path.name.rpartition("_")[2], _entities(path.name)
    kind = "json" if end == f"{recording[2]}.json" else end if end in _BIDS_TABLES else ""
    entities.pop("space", None)
    return kind if entities.items() <= _entities(main.name).items() else ""


def _main_names(path: Path) -> list[str]:
    """The names that the main file may have, if this is a companion."""
    if part := _FIF_PART.fullmatch(path.name):
        first = f"{part[1]}{part[2]}" if part[2] else f"{part[3]}01{part[4]}"
        return [] if first == path.name else [first]
    if events := _FIF_EVENTS.fullmatch(path.name):
        return [f"{events[1]}{end}.fif" for end in ("", "_raw", "-raw")]
    stem = re.sub(r"\.cdt$", "", path.stem, flags=re.IGNORECASE)
    return [stem + main for main, suffixes in COMPANIONS.items() if path.suffix.lower() in suffixes]
