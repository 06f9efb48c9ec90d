"""Open a recording, whatever its format."""

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from lspca.io.recordings.assembly import assemble
from lspca.io.recordings.contents import Channel, Contents, Options, Request, load_from
from lspca.io.recordings.edf import open_edf
from lspca.io.recordings.mne_objects import epochs_contents, raw_contents
from lspca.provenance import after_stage


def read(paths: Any, *, progress: Any = None, **choices: Any) -> xr.DataArray:
    """Read a recording of shape (time, channel)."""
    import mne

    path = Path(paths[0] if isinstance(paths, list | tuple) else paths)
    options, progress = Options(**choices), progress or (lambda *_: None)
    if path.suffix.lower() in (".edf", ".bdf"):
        contents = open_edf(Request(path, [], options, path.parent, progress))
    elif path.suffix.lower() in (".csv", ".txt"):
        table = pd.read_csv(path, comment="%", skipinitialspace=True).select_dtypes("number")
        contents = Contents([Channel(name) for name in table], len(table), load_from(table.values))
    elif path.suffix == ".fif" and mne.what(path) == "epochs":
        contents = epochs_contents(mne.read_epochs(path, verbose="error"))
    else:
        contents = raw_contents(mne.io.read_raw(path, verbose="error"))
    recording = assemble(contents, options, progress)
    recording.attrs = after_stage({**recording.attrs, "source": path.name}, "read", choices)
    return recording


def group_files(paths: Any) -> list[list[Path]]:
    """Group loose files into recordings, main file first."""
    return [[Path(path)] for path in paths if is_recording(path)]


def is_recording(path: Any) -> bool:
    """Whether a file's name is that of a recording."""
    return Path(path).suffix.lower() in (".edf", ".bdf", ".csv", ".txt", ".fif", ".vhdr", ".set")
