"""Bands, episodes and both rules give one answer on real recordings."""

import pytest

import lspca

SMALL = {"d": 1, "s": 3, "theta": 0}


@pytest.mark.parametrize(
    ("name", "frequency", "kind"),
    [
        ("icu_gpd2", 20, "mains"),  # the third harmonic of 60 Hz, sampled at 200 Hz
        ("icu_lrda2", 20, "mains"),
        ("icu_other1", 20, "mains"),
        ("icu_other3", 20, "mains"),
        ("icu_grda1", 2, "rhythm"),  # rhythmic delta over the forehead
        ("icu_grda3", 2, "rhythm"),
        ("icu_lpd3", 2, "rhythm"),
    ],
)
def test_a_peak_has_one_kind_in_bands_and_episodes(shared, name, frequency, kind):
    x = lspca.prepare(lspca.read(shared / f"patients/{name}.edf"))
    bands = lspca.bands(lspca.fit(x, **SMALL, background="aperiodic"))
    episodes = lspca.episodes(lspca.track(x, **SMALL, tau=0))
    for table in (bands, episodes):
        assert set(table[abs(table["peak"] - frequency) < 0.3]["kind"]) == {kind}


def test_the_posterior_rhythm_has_one_size_under_both_rules(shared, tmp_path):
    x = lspca.prepare(lspca.read(shared / "edf/S001R02.edf"))
    lspca.save(lspca.fit(x, **SMALL, eta=100), tmp_path / "flat.nc")
    fits = lspca.load(tmp_path / "flat.nc"), lspca.fit(x, **SMALL, background="aperiodic")
    flat, aperiodic = (t[abs(t["peak"] - 10) < 0.5]["amplitude"] for t in map(lspca.bands, fits))
    assert flat.item() == pytest.approx(aperiodic.item())


def test_a_sliced_track_keeps_the_kinds_that_the_samples_showed(shared):
    tracked = lspca.track(lspca.prepare(lspca.read(shared / "patients/icu_other1.edf")), **SMALL)
    table = lspca.episodes(tracked.isel(window=slice(2, None), channel=slice(None, None, -1)))
    assert table[abs(table["peak"] - 20) < 0.3]["kind"].tolist() == ["mains"]


def test_a_seizures_slow_waves_are_not_called_eyes_under_the_papers_rule(shared):
    x = lspca.prepare(lspca.read(shared / "patients/icu_sz2.edf"))
    assert lspca.bands(lspca.fit(x, d=2, s=6, theta=0.6, eta=40))["kind"][0] == "rhythm"


@pytest.mark.parametrize("rule", ["flat", "aperiodic"])
def test_a_group_has_its_alpha_and_one_persons_mains_is_no_rhythm(shared, rule):
    names = ["pairs/S010_closed", "pairs/S011_closed", "patients/icu_other1"]
    people = [lspca.prepare(lspca.read(shared / f"{name}.edf")) for name in names]
    eta = 40 if rule == "flat" else None
    table = lspca.bands(lspca.fit_group(people, d=2, s=8, theta=0.6, eta=eta, background=rule))
    assert table[table["name"] == "alpha"]["p_value"].min() < 0.05
    assert table[abs(table["peak"] - 20) < 0.3]["kind"].tolist() == ["mains"]


def test_occipital_beta_is_no_muscle_and_no_band_at_the_back_is_a_blink(shared):
    x = lspca.prepare(lspca.read(shared / "edf/S001R02.edf"))
    spec = lspca.spectrum(x)
    tables = [lspca.episodes(lspca.track(x, theta=0, tau=0))] + [
        lspca.bands(lspca.fit(spec, d=d, s=8, eta=eta, theta=0.6, background=rule))
        for d, eta, rule in [(2, None, "aperiodic"), (1, 60, "flat"), (2, 900, "flat")]
    ]
    for table in tables:
        for row in table[table["kind"].isin(["muscle", "eyes"])].itertuples():
            named = row.channels[: 3 if 15 < row.peak < 25 else 1]
            assert not {"O1", "O2", "Oz", "PO8"} & set(named)
    for table in tables[:2]:
        beta = table[table["peak"].between(15, 22) & (table["kind"] == "rhythm")]
        assert beta["channels"].iloc[0][0] in ("O1", "O2", "Oz")
