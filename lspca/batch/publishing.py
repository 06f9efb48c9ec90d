"""Move a result and the files beside it into the folder of results, destroying nothing.

A command replaces only what it wrote itself, and only if nobody has changed that since. Anything
else that is in the way is set aside under a new name.
"""

import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count
from pathlib import Path

from lspca.batch.earlier import is_report, written_earlier
from lspca.batch.identity import file_digest
from lspca.batch.receipts import Receipt, add_receipt, read_receipt
from lspca.results import explained, make_folder, scratch_path

# The number goes before the whole ending, by which later searches for recordings skip the file.
_ENDING = re.compile(r"(?<=.)(?=\.|_review_events\.)|$")


@contextmanager
def staged(result: Path) -> Iterator[Path]:
    """Give the result's path in a hidden folder, where it and its files can be written first."""
    with explained(result), scratch_path(result.parent) as folder:
        folder.mkdir()
        yield folder / result.name


def publish(draft: Path, result: Path, receipt: Receipt, stale: Iterable[Path] = ()) -> list[str]:
    """Move all that was staged into place, and say what was set aside.

    The old files leave before the new ones come, and the result comes last. So a run that is killed
    never leaves a mixture. `stale` are further files that must not stay beside the new result.
    """
    out, stage = result.parent, draft.parent
    drafts = (path for path in sorted(stage.rglob("*")) if path != draft)
    new = {p.relative_to(stage).as_posix(): digest for p in drafts if (digest := file_digest(p))}
    add_receipt(draft, replace(receipt, beside=new))

    own = _own_files(result, receipt.command)
    report = result.with_suffix(".html")
    stale = [*stale, report] if is_report(report) else stale
    notices, coming = [], []
    for name in sorted({*new, *(own or ()), *(p.relative_to(out).as_posix() for p in stale)}):
        digest = file_digest(out / name)
        if name in new:
            if digest == new[name]:
                continue
            coming.append(name)
            make_folder((out / name).parent)
        is_own = own is not None and name in own and own[name] == digest
        notices += _clear(out / name, stage / name, is_own)
    notices += _clear(result, draft, own is not None)
    for name in (*coming, result.name):
        with explained(out / name):
            shutil.move(stage / name, out / name)
    return notices


def set_aside(path: Path) -> Path:
    """Rename a file to the first free name such as rest.kept-1.html."""
    names = (_ENDING.sub(f".kept-{number}", path.name, count=1) for number in count(1))
    kept = next(each for each in map(path.with_name, names) if not os.path.lexists(each))
    with explained(kept):
        return path.rename(kept)


def notice_of(path: Path, kept: Path) -> str:
    """Say that a file was set aside."""
    return (
        f"The earlier {path.name} is kept as {kept.name}, because this command did not write it, "
        "or it has changed since."
    )


def _clear(path: Path, successor: Path, is_own: bool) -> list[str]:
    if not os.path.lexists(path):
        return []
    if not is_own:
        return [notice_of(path, set_aside(path))]
    with explained(path):
        if successor.exists():
            shutil.copymode(path, successor)
        path.unlink()
    return []


def _own_files(result: Path, command: str) -> dict[str, str] | None:
    """The digests of the files written with a result, or None if that is not the command's."""
    receipt = read_receipt(result)
    if receipt is None or not receipt.command:
        return written_earlier(result, command, has_receipt=receipt is not None)
    if receipt.command != command:
        return None
    inside = (
        name for name in receipt.beside if not Path(name).anchor and ".." not in Path(name).parts
    )
    return {name: receipt.beside[name] for name in inside}
