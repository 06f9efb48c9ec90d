import pytest

import lspca
from tests.preparing.signals import notices


@pytest.fixture(scope="module")
def eeg():
    return lspca.simulate_eeg(seconds=12)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({"tmax": 0.2}, "only 0 to 0.2 s is used"), ({"reject_spans": [[0.2, 12]]}, "by hand")],
)
def test_a_fifth_of_a_second_is_refused_with_its_cause(eeg, arguments, cause):
    with pytest.raises(lspca.InputError, match=f"Only 0.2 s .*{cause}.* Keep at least 0.5 s"):
        lspca.prepare(eeg, **arguments)


def test_a_short_remainder_gets_a_notice(eeg):
    assert "With only 2 s, the spectrum is coarse" in notices(lspca.prepare(eeg, tmax=2))
    assert "With only 40 samples" in notices(lspca.prepare(eeg.values[:40]))
    assert "With only" not in notices(lspca.prepare(eeg))


def test_short_epochs_count_together(eeg):
    gaps = [[second + 0.25, second + 1] for second in range(12)]
    assert len(lspca.prepare(eeg, reject_spans=gaps)) == len(eeg) // 4


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("tmin", 100), ("tmax", 0), ("tmax", 0.05), ("fmin", 500), ("fmax", 0.5)],
        *[("channels", ["zz"]), ("bad_channels", ["zz"])],
    ],
)
def test_an_error_of_prepare_names_its_argument(eeg, name, value):
    with pytest.raises(lspca.InputError, match=f"`{name}`"):
        lspca.prepare(eeg, **{name: value})


@pytest.mark.parametrize(
    ("name", "value"), [("tmin", 100), ("tmin", 60.5), ("tmax", 0), ("channels", ["zz"])]
)
def test_an_error_of_read_names_its_argument(shared, name, value):
    with pytest.raises(lspca.InputError, match=f"`{name}`"):
        lspca.read(shared / "edf/S001R02.edf", **{name: value})
