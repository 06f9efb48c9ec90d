"""A real recording to try: one person at rest, with eyes open and with eyes closed."""

from os import PathLike
from pathlib import Path

from lspca.common import InputError

CREDIT = (
    "PhysioNet EEG Motor Movement/Imagery Dataset, subject 1 (Schalk et al. 2004; Goldberger "
    "et al. 2000), under the Open Data Commons Attribution License 1.0."
)
SUBJECT, RUNS = 1, [1, 2]  # the dataset's two baseline runs: eyes open, then eyes closed


def fetch_sample(folder: str | PathLike[str] | None = None) -> tuple[Path, Path]:
    """Download a real recording to try: one person at rest, with eyes open and closed (2.6 MB).

    It is subject 1 of PhysioNet's EEG Motor Movement/Imagery Dataset (Schalk et al. 2004;
    Goldberger et al. 2000), under the Open Data Commons Attribution License 1.0.

    Parameters
    ----------
    folder
        Where the files are kept, so that they are fetched only once. By default MNE's data folder.

    Returns
    -------
    tuple of pathlib.Path
        The two EDF files: eyes open, then eyes closed.

    Examples
    --------
    >>> import lspca
    >>> eyes_open, eyes_closed = lspca.fetch_sample("samples")
    >>> eyes_closed.name, lspca.read(eyes_closed).sizes["channel"]
    ('S001R02.edf', 64)
    """
    from mne.datasets import eegbci

    home = Path(folder or _data_folder()).expanduser()
    try:
        home.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"The folder {home.name} for the sample cannot be made ({error.strerror}). "
            "Choose another, or set MNE_DATA to a folder that can be written to."
        ) from error
    try:
        # With a path and update_path=False, MNE neither prompts nor touches the user's settings.
        found = eegbci.load_data(SUBJECT, RUNS, path=home, update_path=False, verbose="error")
    except (OSError, ValueError) as error:  # no connection, or a damaged download
        raise InputError(
            "The sample could not be downloaded from physionet.org. Check the internet "
            "connection and try again, or use a built-in example, which needs none."
        ) from error
    eyes_open, eyes_closed = map(Path, found)
    return eyes_open, eyes_closed


def _data_folder() -> str:
    from mne import get_config

    return get_config("MNE_DATASETS_EEGBCI_PATH") or get_config("MNE_DATA") or "~/mne_data"
