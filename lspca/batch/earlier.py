"""Recognise what earlier releases wrote, whose receipts name neither the command nor its files."""

from pathlib import Path

from lspca.batch.identity import file_digest
from lspca.batch.tasks import ANNOTATIONS_ENDING

_KINDS = {"person": "member"}  # of result, where it is not named like the command
_STARTS = {
    "track": {"{}" + ANNOTATIONS_ENDING: b"# MNE-Annotations"},
    "group": {"differences.csv": b"fmin,fmax,peak,", "people.csv": b"person,recording,group,"},
}
_WRITING_SECONDS = 60  # a file that is this much newer than its result was edited
_NOTES = b'<p class="notes">'


def written_earlier(result: Path, command: str, has_receipt: bool) -> dict[str, str] | None:
    """The digests of the files written with a result, or None if that is not the command's."""
    if not (has_receipt or (command == "group" and _is_commands_group(result))):
        return None
    from lspca.results import saved_kind

    if saved_kind(result) != _KINDS.get(command, command):
        return None
    latest, report = result.stat().st_mtime + _WRITING_SECONDS, result.with_suffix(".html")
    own = [report] if is_report(report) and _NOTES not in report.read_bytes() else []
    for name, start in _STARTS.get(command, {}).items():
        path = result.with_name(name.format(result.stem))
        if start in _head(path) and path.stat().st_mtime < latest:
            own.append(path)
    return {path.name: digest for path in own if (digest := file_digest(path))}


def is_report(path: Path) -> bool:
    """Whether a file is a report by LSPCA, of any release."""
    return b"<title>LSPCA report" in _head(path)


def _is_commands_group(result: Path) -> bool:
    """A group of format 2 has no receipt. The command's has no notes, and its people beside it."""
    import h5py

    try:
        with h5py.File(result, "r") as root:
            is_plain = root.attrs.get("lspca_format_version") == 2 and "notes" not in root.attrs
    except (OSError, RuntimeError, KeyError, ValueError):
        return False
    return bool(is_plain) and result.with_name("people").is_dir()


def _head(path: Path) -> bytes:
    if not path.is_file():
        return b""
    try:
        with path.open("rb") as file:
            return file.read(1024)
    except OSError:
        return b""
