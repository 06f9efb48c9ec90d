import numpy as np
import pytest

import lspca
from lspca.common.views import GridView
from lspca.detection.kinds import ARTEFACTS, Artefact, classified, with_harmonics
from lspca.detection.spatial import burstiness, repetition
from lspca.detection.spectrogram import Spectrogram
from lspca.summaries.episode_sentences import describe_episodes
from lspca.summaries.fit_overview import describe


def kinds(grid, *candidates):
    seen = Spectrogram.of_whole(grid, grid.channel_power)
    return [each.kind for each in classified(candidates, seen)]


@pytest.mark.parametrize(
    ("frequency", "channel", "shape", "kind"),
    [
        (10, "O1", {}, "rhythm"),
        (3, "T7", {}, "rhythm"),
        (2.5, "Fp1", {}, "eyes"),
        (6, "Fp1", {}, "rhythm"),
        (30, "T7", {"width": 10}, "muscle"),
        (30, "Cz", {"width": 5}, "rhythm"),
        (30, "T7", {"width": 1}, "rhythm"),
        (50.2, "Cz", {}, "mains"),
        (60, "Cz", {"width": 8}, "rhythm"),
        (44, "Cz", {"is_line": True}, "line"),
        (17, "Fp1", {"is_line": True}, "line"),
        (17, "O1", {"is_line": True}, "rhythm"),  # as a flickering light gives
        (1.2, "T7", {"width": 0.3, "height": 2}, "heart"),
        (1.2, "T7", {"width": 0.3, "height": 9}, "rhythm"),
    ],
)
def test_a_kind_follows_from_place_and_shape(grid, candidate, frequency, channel, shape, kind):
    assert kinds(grid, candidate(frequency, channel, **shape)) == [kind]


def test_a_weak_alias_is_mains_only_beside_the_hum(grid, candidate):
    alias = candidate(20, "Cz", is_line=True)  # 180 Hz, sampled at 200 Hz
    assert kinds(grid, alias) == ["rhythm"]
    assert kinds(grid, alias, candidate(60, "Cz")) == ["mains", "mains"]


def test_only_scalp_eeg_has_eyes_and_only_eeg_has_mains(grid, candidate):
    both = candidate(2.5, "Fp1"), candidate(50, "Cz")
    inside = GridView(grid.data.assign_coords(kind=("channel", ["ecog"] * grid.n_channels)))
    assert kinds(inside, *both) == ["rhythm", "mains"]
    assert kinds(GridView(grid.data.assign_attrs(is_eeg=False)), *both) == ["rhythm", "rhythm"]


def test_a_harmonic_is_weaker_and_on_the_same_channels(candidate):
    found = [
        candidate(6, "T7", size=9),
        candidate(12, "T7"),
        candidate(18, "O2"),
        candidate(15, "T7"),
    ]
    fundamentals = [each.harmonic_of for each in with_harmonics(found, 0.5)]
    np.testing.assert_array_equal(fundamentals, [np.nan, 6, np.nan, np.nan])


def test_bursts_and_beats_are_measured_on_a_source():
    noise, time = np.random.default_rng(0).normal(size=6000), np.arange(6000) / 100

    def source(samples):
        return np.fft.rfft(samples)[60:2700, None]

    assert burstiness(source(noise)) == pytest.approx(1, abs=0.1)
    assert burstiness(source(noise * (time < 12))) == pytest.approx(5, rel=0.2)
    period, correlation = repetition(
        source(noise * (1 + 5 * (time % 0.8 < 0.08))), 1 / 60, (0.15, 1.5)
    )
    assert period == pytest.approx(0.8, abs=0.05)
    assert correlation > 0.1
    assert repetition(source(noise), 1 / 60, (0.15, 1.5)) == (0, 0)


def test_a_new_kind_is_one_entry_and_shows_in_bands_episodes_and_groups(monkeypatch, tmp_path):
    entry = Artefact("a ventilator", lambda signs: abs(signs.candidate.frequency - 7) < 0.5)
    monkeypatch.setitem(ARTEFACTS, "ventilator", entry)
    planted = {"frequency": 7, "size": 20, "place": "P4"}
    people = [
        lspca.simulate_eeg(seconds=30, seed=seed, realistic=True, channels=19, rhythms=[planted])
        for seed in range(3)
    ]
    values = {"d": 1, "s": 3, "theta": 0}
    results = [
        (lspca.bands, lspca.fit(people[0], **values, background="aperiodic")),
        (lspca.episodes, lspca.track(people[0], **values, tau=0)),
        (lspca.bands, lspca.fit_group(people, **values)),
    ]
    assert "Probably artefact: a ventilator." in describe(results[0][1])
    assert "Probably artefact: a ventilator." in describe_episodes(results[1][1])
    # Results keep their findings, so they also open where the kind is unknown.
    monkeypatch.delitem(ARTEFACTS, "ventilator")
    for table, result in results:
        lspca.save(result, tmp_path / "result.nc")
        assert table(lspca.load(tmp_path / "result.nc"))["kind"].tolist() == ["ventilator"]
    assert "Probably artefact: ventilator." in describe(results[0][1])
