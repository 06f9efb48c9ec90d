import mne
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lspca.recordings.electrodes.names import (
    OLD_NAMES,
    clean_name,
    clean_names,
    is_bipolar,
    unique_names,
)


@pytest.mark.parametrize(
    ("label", "name"),
    [
        ("Fc5.", "FC5"),
        ("EEG FC5-REF", "FC5"),
        ("EEG.AF3", "AF3"),
        ("RAW_TP9", "TP9"),
        ("fpz - avg", "Fpz"),
        ("EEG T5-LE", "P7"),
        ("FP1-F7", "Fp1-F7"),
        ("EEG T3 - T5", "T7-P7"),
        ("Right AUX", "Right AUX"),
    ],
)
def test_one_label(label, name):
    assert clean_name(label) == name


def test_every_standard_name_is_spelled_as_mne_does():
    for name in mne.channels.make_standard_montage("colin27_1005").ch_names:
        assert clean_name(name.upper()) == OLD_NAMES.get(name, name)


@pytest.mark.parametrize(
    ("labels", "names"),
    [
        ("C3-M2 C4-M1 O1-M2", "C3 C4 O1"),
        ("Fp1-Cz F3-Cz O1-Cz", "Fp1 F3 O1"),
        ("Fpz-Cz Pz-Oz", "Fpz-Cz Pz-Oz"),
        ("C3-A1 C3-A2", "C3-A1 C3-A2"),
        ("A1-T3 T3-C3 C4-T4 T4-A2", "A1-T7 T7-C3 C4-T8 T8-A2"),
        ("T3 T7 T4", "T3 T7 T8"),
    ],
)
def test_labels_together(labels, names):
    assert clean_names(labels.split()) == names.split()


def test_bipolar_pairs():
    assert all(map(is_bipolar, ["Fp1-F7", "T8-P8 (2)", "T8-A2"]))
    assert not any(map(is_bipolar, ["Fp1", "left-hand", "F1 (2)", ""]))


@given(st.lists(st.sampled_from(["", "a", "a (2)", "a (3)", "ch1", "ch2"])))
def test_names_become_unique_and_first_ones_stay(names):
    unique = unique_names(names)
    assert len(set(unique)) == len(names)
    assert all(unique[names.index(name)] == name for name in names if name)
