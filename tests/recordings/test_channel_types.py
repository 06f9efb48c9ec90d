import numpy as np
import pytest
from numpy.testing import assert_allclose

import lspca
from lspca.common.stages import Reading
from lspca.common.views import RecordingView, View
from lspca.recordings.channel_types import select_channels, stated_kinds
from lspca.recordings.contents import Channel
from lspca.recordings.electrodes.projection import flat_positions
from tests.recordings.writing import NAMES, VALUES, edf_signal, names, simulated, write_edf

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 C3 Cz C4 P3 Pz P4 O1 O2"


def rows(stems, last, pattern="{}{}"):
    return [pattern.format(stem, k) for stem in stems.split() for k in range(1, last + 1)]


def chosen(labels, types=None):
    kinds = stated_kinds(types or [""] * len(labels))
    found = select_channels(list(map(Channel, labels, kinds)), True, Reading())
    return [found.names[i] for i in found.picks], {found.kinds[i] for i in found.picks}


@pytest.mark.parametrize(
    ("electrodes", "others"),
    [
        (rows("A B C D", 32), "EXG1 EXG7 GSR2 Erg1 Resp Plet Temp Ana1 Ana2 Ana3 Ana4"),
        (rows("A", 32) + rows("B", 8), "EXG3"),
        (rows("E", 64), "BIP1 BIP2 ECGlead VEOGupper"),
        (rows("Z L R LL RR", 5, "{1}{0}"), "HR EOG"),
        (rows("Z L R LA RA", 6), "EMGchin"),
        (rows("L R", 10), "Trigger"),
        (rows("EEG", 6), " ".join([*rows("MLO1 MZC0", 4), "MEG0111", "UPPT001"])),
        (TEN_TWENTY.split(), "LOC ROC LAT RAT leftEMG Pleth Pulse1 POL_DC03 LE"),
        (["C3", "C4"], " ".join(rows("Resp Leg Temp", 4))),
        ([*rows("F FC C CP P", 6), "Fz", "FCz", "Cz", "CPz", "Pz"], "Resp1 Resp2 Resp3 Resp4"),
    ],
)
def test_a_cap_is_read_without_its_sensors(electrodes, others):
    assert chosen([*electrodes, *others.split()]) == (electrodes, {"eeg"})


SLEEP_STUDIES = {
    "DREAMS": (
        "FP1-A2,CZ-A1,O1-A2,FP2-A1,O2-A1,CZ2-A1",
        "ECG,EMG1,EOG1-A2,VTH,VAB,NAF2P-A1,NAF1,PHONO,PR,SAO2,PCPAP,POS,EOG2,PULSE,VTOT",
    ),
    "DREAMS, cut": ("C3-A1", "PHONO,NAF1,VTH"),
    "Sleep-EDF": (
        "EEG Fpz-Cz,EEG Pz-Oz",
        "EOG horizontal,Resp oro-nasal,EMG submental,Temp rectal,Event marker",
    ),
    "SHHS": (
        "EEG,EEG(sec),EEG sec,EEG 2",
        "SaO2,H.R.,EOG(L),THOR RES,ABDO RES,POSITION,LIGHT,NEW AIR,OX stat,SOUND,AIRFLOW",
    ),
    "MESA": ("EEG1,EEG2,EEG3", "EOG-L,Pres,Flow,Thor,Abdo,Leg,Therm,EEG1_Off,OxStatus,SpO2,DHR"),
    "CAP": (
        "Fp2-F4,F4-C4,C4-P4,P4-O2,C4-A1,O2A1",
        "ROC-LOC,EMG1-EMG2,DX1-DX2,SX1-SX2,SAO2,PLETH,STAT,MIC,TORACE,ADDOME,Flusso,TERMISTORE,"
        "Posizione,Canula,milo,tib dx,deltoide,Flattening",
    ),
    "ISRUC": (
        "F3-A2,C3-A2,O1-A2,F4-A1,C4-A1,O2-A1",
        "LOC-A2,ROC-A1,X1,X2,X3,X4,X5,X6,DC3,X7,X8,SaO2,DC8",
    ),
    "Compumedics": (
        "F4,C4,O2,F3,C3,O1",
        "E1,E2,M1,M2,LChin,RChin,CChin,Leg/L,Leg/R,Nasal Pressure,Thermistor,Snore,Sum,SpO2,"
        "Ox Status,CPAP Flow,CPress,Manual Pos,TcCO2,Derived HR",
    ),
    "UCD": ("C3A2,C4A1", "Lefteye,RightEye,SpO2,Sound,Flow,Sum,ribcage,abdo,BodyPos,Left leg"),
    "one EEG": ("C4-M1", "E1-M2,E2-M1,Chest Belt,Abdominal belt,Cannula,Oximetry,Matratze"),
    "rare electrodes": ("Cz,Sp1,T1,Nz,Left Temporal,EEG L,LH3,Cb2", "SpO2,Thorax,Abdomen"),
}


@pytest.mark.parametrize("study", SLEEP_STUDIES)
def test_a_sleep_study_keeps_its_eeg_and_none_of_its_sensors(study):
    eeg, sensors = (labels.split(",") for labels in SLEEP_STUDIES[study])
    for is_amplifier in (True, False):
        found = select_channels(list(map(Channel, eeg + sensors)), is_amplifier, Reading())
        if is_amplifier or study != "rare electrodes":  # a table needs more standard names
            assert (found.picks, found.is_eeg) == (list(range(len(eeg))), True)


def test_a_numbered_cap_keeps_every_electrode_in_a_sleep_study():
    cap = [*rows("E", 64), "Cz"]
    assert chosen([*cap, "SpO2", "Chest", "Abdomen"])[0] == cap


@pytest.mark.parametrize(
    ("labels", "is_eeg"),
    [
        *[(each, True) for each in ("Oz", "time,O2", "EEG", "C3,EOG,EMG", "Fpz-Cz,Temp")],
        *[(each, False) for each in ("price", "T1", "O2,temp,pulse", "Cz,price")],
    ],
)
def test_one_name_makes_a_table_eeg_unless_it_may_mean_something_else(labels, is_eeg):
    found = select_channels(list(map(Channel, labels.split(","))), False, Reading())
    assert found.is_eeg == is_eeg


@pytest.mark.parametrize(
    ("contacts", "others"),
    [
        (rows("RAH ROC LOC ACC", 8), "EKG1 EKG2 DC01 DC02 DC03 DC04 Event"),
        (rows("A A' T TP FP", 10), "Fz Cz MKR1+ EMG1"),
        (rows("C X Y", 12) + rows("S", 3), "Cz Pz"),
        (rows("Grid", 20), "ECG"),
        ([f"{stem}{k}-{stem}{k + 1}" for stem in ("LH", "LA", "T") for k in range(1, 7)], "ECG"),
    ],
)
def test_contacts_keep_their_names(contacts, others):
    assert chosen([*contacts, *others.split()]) == (contacts, {"ieeg"})


def test_nihon_kohden_labels_on_the_scalp_and_inside():
    contacts = rows("A O TB", 8)
    standard = ("A1", "A2", "O1", "O2")
    labels = [f"EEG {name}-Ref" if name in standard else f"POL {name}" for name in contacts]
    assert chosen([*labels, "POL E", "POL $A1", "POL BP1", "POL EKG1"])[0] == contacts
    scalp = [f"EEG {name}-Ref" for name in TEN_TWENTY.split()]
    assert chosen([*scalp, "POL T5", "POL SpO2", "POL E"])[0] == [*TEN_TWENTY.split(), "P7"]


@pytest.mark.parametrize("reference", ["-LER", "-CS2", " - Pz", "-Ave1"])
def test_a_common_reference_leaves_every_name(reference):
    labels = [f"EEG {name}{reference}" for name in ("FP2", "T4", "O1", "C3", "A2", "X3", "CM")]
    assert chosen(labels)[0] == ["Fp2", "T8", "O1", "C3"]


@pytest.mark.parametrize(
    ("types", "expected"),
    [
        ("EOG EEG EEG EEG EEG", "Cz X1 LOC"),
        ("EEG EEG EEG EEG EEG", "Fp1 Cz"),
        ("MISC MISC MISC MISC MISC", "Fp1 Cz"),
        ("EEG TRIG SEEG ECOG SEEG", "X1 LOC"),
    ],
)
def test_stated_types_come_first_unless_all_are_alike(types, expected):
    assert chosen(["Fp1", "Cz", "X1", "LOC", "ECG"], types.split())[0] == expected.split()


def test_intracranial_data_have_no_place_on_the_scalp(tmp_path):
    x = lspca.read(write_edf(tmp_path, rows("F LH RH", 4), simulated(p=12)))
    assert View(x).is_intracranial
    assert View(lspca.fit(x, s=2, eta=4, theta=0.5)).is_intracranial
    assert np.isnan(flat_positions(x)).all()
    assert not View(lspca.read(write_edf(tmp_path))).is_intracranial


def test_sensors_follow_the_recording_but_reach_no_fit(tmp_path):
    heart = np.sin(2 * np.pi * np.arange(512) / 256)
    extra = [edf_signal("ECG", heart, 256, "mV"), edf_signal("EOG", VALUES[:, 0])]
    path = write_edf(tmp_path, extra=extra)
    x = lspca.prepare(lspca.read(path), tmin=0.25, tmax=1.75, highpass=None)
    eye, ecg = RecordingView(x).aside
    assert (names(x), eye[:3], ecg[:3]) == (NAMES, ("EOG", "eog", "µV"), ("ECG", "ecg", "µV"))
    assert_allclose(eye.values, VALUES[32:224, 0], atol=0.01)
    assert_allclose(ecg.values, 1000 * heart[64:448:2], atol=2)
    assert not any("ECG" in name for name in lspca.fit(x, s=2, eta=4, theta=0.5).variables)
    assert RecordingView(lspca.read(path, channels=NAMES)).aside == []


def test_a_name_is_judged_with_its_neighbours():
    cap = [*rows("Z L R", 9), *rows("LA LB LC LD LE LL RA RB RC RD RE RR", 2)]
    assert chosen([*cap, "ECG"]) == (cap, {"eeg"})
    contacts = [*rows("LO RAT T", 5), *rows("ROC", 10)]
    assert chosen([*contacts, "ECG"]) == (contacts, {"ieeg"})
    assert chosen(rows("IO SO TP", 8)) == (rows("IO SO TP", 8), {"ieeg"})
    assert chosen(["C3", "C4", *rows("LAT RAT", 4)]) == (["C3", "C4"], {"eeg"})


@pytest.mark.parametrize("blanket", ["EEG", "MISC", "n/a"])
def test_an_unknown_type_beside_a_blanket_one(blanket):
    assert chosen([*NAMES, "Resp", "diode"], [blanket] * 5 + ["PD"]) == (NAMES, {"eeg"})
