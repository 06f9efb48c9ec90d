import edfio
import pytest

import lspca
from lspca.model.workflow import analyse
from tests.results.patient import PATIENT, RECORDING


@pytest.fixture(scope="session")
def edf(tmp_path_factory):
    """A simulated EEG in a file whose header, annotations and folder name a made-up patient."""
    recording = lspca.simulate_eeg(seconds=16).isel(channel=slice(0, None, 4))
    signals = [
        edfio.EdfSignal(series.values, 128, label=series["channel"].item(), physical_dimension="uV")
        for series in recording.T
    ]
    note = edfio.EdfAnnotation(1, None, f"{PATIENT.name} is resting")
    path = tmp_path_factory.mktemp(PATIENT.name) / "rest.edf"
    edfio.Edf(signals, patient=PATIENT, recording=RECORDING, annotations=[note]).write(path)
    return path


@pytest.fixture(scope="session")
def analysis(edf):
    settings = {"read": {"tmax": 14}, "prepare": {"fmax": 30}, "spectrum": {"bandwidth": 1.0}}
    return analyse(edf, settings | {"fit": {"s": 4, "eta": 60}})
