import numpy as np
import pytest

from lspca.detection.changes import best_split, marked_changes
from lspca.detection.ridges import find_ridges
from lspca.detection.scan import Scan, run_above, running_mean

EVERYWHERE = np.ones(60, dtype=bool)


def sliding(ratio):
    return Scan.of_windows(ratio.astype(np.float32), n_columns=3, novelty=0.5)


def noise(seed=0, shape=(80, 60, 4)):
    return np.random.default_rng(seed).gamma(3, 1 / 3, shape)


def ridges(ratio):
    return sorted(find_ridges(sliding(ratio), np.arange(len(ratio)) / 2), key=lambda r: r.first)


def test_a_whole_recording_is_one_window_with_boxes_of_doubling_width():
    scan = Scan(np.ones((1, 200, 3)), cell=5, per_bin=2, narrowest=5)
    assert (scan.lengths, scan.widths) == ([1], [5, 10, 20, 40])
    assert scan.estimates(1, 10) == 20
    assert scan.n_tries(1, 10) == 4 * 3 * 2 * 200 / 10


def test_the_maximum_of_a_spectrum_is_found_on_its_channel():
    ratio = np.ones((1, 200, 3))
    ratio[0, 90:100, 1] = 6
    starts, channels, levels = Scan(ratio, 5, 1e6, narrowest=5).maxima(10, 2)
    assert (starts.tolist(), channels.tolist()) == ([90], [1])
    assert levels.rise[0] == pytest.approx([1, 6, 1], rel=1e-3)


def test_a_step_is_no_peak():
    ratio = np.ones((1, 200, 1))
    ratio[0, 100:] = 6
    assert not Scan(ratio, 5, 10, narrowest=5).maxima(10, 1.5)[0].size
    assert not sliding(np.tile(ratio[:, 70:130], (40, 1, 1))).significant(EVERYWHERE)


def test_a_harmonic_in_one_block_does_not_raise_the_base():
    scan = sliding(np.ones((1, 60, 1)))
    offsets = scan.offsets(1)
    around = np.where(offsets == 0, 8.0, np.where(offsets == 6, 20.0, 1.0))
    assert scan.compare(around, 1).rise == pytest.approx(8)


def test_the_strongest_box_lies_on_a_burst():
    ratio = noise()
    ratio[32:48, 25, 2] *= 12
    best = sliding(ratio).significant(EVERYWHERE)[0]
    assert (best.first, best.length, best.centre, best.channel) == (32, 16, 25, 2)


def test_noise_and_a_broad_twitch_have_no_significant_box():
    ratio = noise()
    ratio[40, :, 1] *= 30
    assert not sliding(ratio).significant(EVERYWHERE)


def test_a_ridge_follows_a_drift_from_its_start_to_its_end():
    ratio, path = noise(), np.linspace(35, 25, 40).round().astype(int)
    ratio[np.arange(20, 60), path, 1] += 20
    (ridge,) = ridges(ratio)
    assert (ridge.first, ridge.stop) == (20, 60)
    assert np.abs(ridge.path - path).max() <= 1
    assert ridge.excess.max(axis=0).argmax() == 1


def test_a_short_lull_is_bridged_and_a_long_one_is_not():
    ratio = noise()
    ratio[np.r_[5:20, 23:35, 60:75], 30, 0] += 20
    assert [(each.first, each.stop) for each in ridges(ratio)] == [(5, 35), (60, 75)]


def test_two_frequencies_at_one_time_are_two_ridges():
    ratio = noise()
    ratio[10:50, [15, 40], 3] += 20
    assert sorted(np.median(each.path) for each in ridges(ratio)) == [15, 40]


@pytest.mark.parametrize(("ratio", "edges"), [(2, [0, 80]), (8, [0, 50, 80])])
def test_only_a_marked_change_of_height_cuts_a_ridge(ratio, edges):
    assert marked_changes(np.log(np.repeat([5, 5 * ratio], [50, 30])), 0.5).tolist() == edges


def test_a_move_is_placed_where_the_map_changes():
    assert best_split(np.repeat(np.eye(2), [12, 8], axis=0), 4) == 12
    assert best_split(np.eye(7), 4) is None


def test_the_helpers_on_a_profile():
    assert running_mean(np.array([0.0, 3, 6, 0]), 3).tolist() == [1.5, 3, 3, 3]
    assert run_above(np.array([5, 1, 3, 4, 2, 1]), 3) == slice(2, 5)
