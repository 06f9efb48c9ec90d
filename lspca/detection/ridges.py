"""From significant boxes to ridges: peaks that are followed through time, and joined."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from lspca.common import FloatArray, IntArray
from lspca.detection.changes import marked_changes
from lspca.detection.finding import are_alike
from lspca.detection.scan import Box, Levels, Ratios, Scan, running_mean
from lspca.detection.thresholds import ALPHA, RIDGE, SCAN


@dataclass(frozen=True)
class Ridge:
    """A peak's frequency, by number, in consecutive windows."""

    first: int
    path: IntArray
    width: int
    # (part, channel) the rise, less 1, beyond the flanks and the ridges that were found before it
    excess: FloatArray
    p_value: float

    @property
    def weights(self) -> FloatArray:
        """(part, channel) for a mean of the channels on which each joined part is clearest."""
        weights = (self.excess / self.excess.max(axis=1, keepdims=True)) ** 4
        return weights / weights.sum(axis=1, keepdims=True)

    @property
    def stop(self) -> int:
        return self.first + len(self.path)

    @property
    def span(self) -> slice:
        return slice(self.first, self.stop)

    def cut(self, first: int, stop: int) -> "Ridge":
        """The part from window `first` up to `stop`."""
        return replace(self, first=first, path=self.path[first - self.first : stop - self.first])

    def along(self, ratio: Ratios, offsets: IntArray) -> Ratios:
        """(window, offset, channel) `ratio` at some distances from the path."""
        at = (self.path[:, None] + offsets).clip(0, ratio.shape[1] - 1)
        return ratio[np.arange(self.first, self.stop)[:, None], at]

    def levels(self, scan: Scan) -> Levels:
        """Each channel's mean height on the path and on its flanks."""
        around = self.along(scan.ratio, scan.offsets(self.width))
        return scan.compare(around.mean(axis=0).T, self.width)


def find_ridges(scan: Scan, times: FloatArray) -> list[Ridge]:
    """Follow the strongest box, count it as background from then on, and repeat.

    `times` are those of the windows, in window lengths.
    """
    rest = replace(scan, ratio=scan.ratio.copy())
    fragments: list[Ridge] = []
    searched = np.ones(scan.ratio.shape[1], dtype=bool)
    for _ in range(RIDGE.rounds):
        boxes = rest.significant(searched)
        # A box near a new ridge waits for the next round, which tests what is left of it.
        touched = np.zeros(rest.ratio.shape[:2], dtype=bool)
        for box in boxes:
            if not touched[box.first : box.first + box.length, box.band].any():
                fragments.append(ridge := _followed(rest, _tightened(rest, box)))
                _explain(rest, ridge)
                away = np.abs(np.arange(len(searched)) - ridge.path[:, None])
                touched[ridge.span] |= away <= ridge.width // 2 + RIDGE.near
        if not boxes:
            break
        searched = running_mean(touched.any(axis=0).astype(float), 4 * RIDGE.near) > 0
    return [part for ridge in _joined(fragments, times) for part in _parts(scan, ridge)]


def _tightened(scan: Scan, box: Box) -> Box:
    """A wide box may win on the number of its estimates. Take the part that holds the peak."""
    spectrum = scan.ratio[box.first : box.first + box.length, :, box.channel].mean(axis=0)
    choices = []
    for width in (each for each in scan.widths if min(RIDGE.near, box.width) <= each <= box.width):
        centres = box.centre + np.arange(-(box.width - width) // 2, (box.width - width) // 2 + 1)
        at = (centres[:, None] + scan.offsets(width)).clip(0, len(spectrum) - 1)
        scores = (scan.compare(spectrum[at], width).rise - 1) * np.sqrt(width + 1)
        choices.append((scores.max(), width, int(centres[scores.argmax()])))
    _, width, centre = max(choices)
    return box._replace(width=width, start=centre - width // 2)


def _followed(scan: Scan, box: Box) -> Ridge:
    """The likeliest path through a box, for as long as the peak lasts."""
    ratio, (length, width, first), centre = scan.ratio, box[:3], box.centre
    own = np.eye(ratio.shape[2])[[box.channel]]
    ridge = _with_own_excess(scan, Ridge(first, np.full(length, centre), width, own, box.p_value))
    low = max(0, first - SCAN.longest)
    spectra = ratio[low : first + length + SCAN.longest] @ ridge.weights[0].astype(ratio.dtype)
    at = (np.arange(ratio.shape[1])[:, None] + scan.offsets(width)).clip(0, ratio.shape[1] - 1)
    rise = scan.compare(spectra[:, at], width).rise
    inside = slice(first - low, first - low + length)
    seen, per_window = rise[inside, centre], scan.estimates(1, width) * scan.novelty
    anchor = inside.start + int(running_mean(seen, length // 4 + 1).argmax())
    begin, path = _path_through(rise, anchor, centre, float(seen.mean()), per_window)
    # A box that reaches beyond a burst underrates its height, and so overrates its length.
    if (
        height := rise[begin + np.arange(len(path)), path].mean()
    ) > RIDGE.follow_again * seen.mean():
        begin, path = _path_through(rise, anchor, centre, float(height), per_window)
    return _with_own_excess(scan, replace(ridge, first=low + begin, path=path))


def _path_through(
    rise: FloatArray, window: int, centre: int, height: float, per_window: float
) -> tuple[int, IntArray]:
    """The first window and the frequencies of the likeliest path at this height through a cell."""
    height = min(max(height, SCAN.least_rise), RIDGE.most_height)
    # Bounded softly, so that one spike bridges no lull and the path still keeps to the top.
    bounded = np.minimum(rise, height * (1 + np.log(np.maximum(rise / height, 1))))
    gain = per_window * (bounded * (1 - 1 / height) - np.log(height))
    earlier, later = (best_path(part, centre) for part in (gain[:window][::-1], gain[window + 1 :]))
    return window - len(earlier), np.concatenate([earlier[::-1], [centre], later]).astype(np.intp)


def _with_own_excess(scan: Scan, ridge: Ridge) -> Ridge:
    excess = np.maximum(ridge.levels(scan).rise - 1, 0)
    return replace(ridge, excess=excess + 1e-6 * ridge.weights)


def best_path(gain: FloatArray, start: int) -> IntArray:
    """Viterbi's path through `gain` (window, frequency) from `start`, to its largest sum."""
    totals = np.full((len(gain) + 1, gain.shape[1] + 2), -np.inf)
    totals[0, start + 1], best, end = 0.0, 0.0, 0
    for step, row in enumerate(gain, 1):
        before, now = totals[step - 1], totals[step, 1:-1]
        np.maximum(before[:-2], before[2:], out=now)
        np.maximum(now - RIDGE.drift_cost, before[1:-1], out=now)
        now += row
        if (top := now.max()) > best:
            best, end = top, step
        elif top < best - RIDGE.give_up:
            break
        # A path that has fallen far behind must not wander off to another rhythm.
        now[now < top - RIDGE.give_up] = -np.inf
    path, at = np.empty(end, dtype=np.intp), int(totals[end].argmax())
    for step in range(end, 0, -1):
        path[step - 1] = at - 1
        lower, same, upper = totals[step - 1, at - 1 : at + 2].tolist()
        if max(lower, upper) - RIDGE.drift_cost > same:
            at += 1 if upper > lower else -1
    return path


def _explain(scan: Scan, ridge: Ridge) -> None:
    """Divide a ridge out of a scan, in place: its mean shape, times its size in each window."""
    ratio, offsets = scan.ratio, scan.offsets(ridge.width)
    cells, middle = ridge.along(ratio, offsets), len(offsets) // 2
    spectra = cells @ ridge.weights[0]
    profile = spectra.mean(axis=0)
    # A ridge's shape only falls from its top; what rises again is another peak.
    sides = (
        np.minimum.accumulate(profile[middle::-1])[:0:-1],
        np.minimum.accumulate(profile[middle:]),
    )
    shape = np.maximum(np.concatenate(sides) - max(1, sides[0][0], sides[1][-1]), 0)
    core = slice(middle - max(1, ridge.width // 2), middle + max(1, ridge.width // 2) + 1)
    shape[core] = np.maximum(shape[core], shape.max() / 2 or 1.0)
    size = np.maximum(spectra[:, core].mean(axis=1) - 1, 0)
    # Power that a channel has for only part of the time may be another source's.
    levels = cells[:, core].mean(axis=1)
    usual = np.minimum(levels.mean(axis=0), RIDGE.room * np.median(levels, axis=0))
    pattern = np.maximum(usual - 1, 0) / (size.mean() or 1.0)
    known = 1 + RIDGE.room * np.einsum("w,o,c->woc", size, shape / shape[core].mean(), pattern)
    at = ridge.path[:, None] + offsets
    window, offset = np.nonzero((at >= 0) & (at < ratio.shape[1]))
    ratio[ridge.first + window, at[window, offset]] /= known[window, offset]


def _joined(fragments: list[Ridge], times: FloatArray) -> list[Ridge]:
    """Join each ridge to an earlier one that it continues, or is a part of."""
    closed: list[Ridge] = []
    running: list[Ridge] = []
    for ridge in sorted(fragments, key=lambda each: (each.first, -each.stop)):
        is_over = [times[ridge.first] - times[each.stop - 1] > 1 + RIDGE.lull for each in running]
        closed += [each for each, over in zip(running, is_over, strict=True) if over]
        running = [each for each, over in zip(running, is_over, strict=True) if not over]
        distances = [_distance(each, ridge, times) for each in running]
        if min(distances, default=np.inf) <= RIDGE.near:
            nearest = int(np.argmin(distances))
            running[nearest] = _merged(running[nearest], ridge)
        else:
            running.append(ridge)
    return closed + running


def _distance(earlier: Ridge, later: Ridge, times: FloatArray) -> float:
    """The frequencies between two ridges where they meet; infinite if they are two rhythms."""
    is_alike = are_alike(earlier.excess[-1], later.excess[0])
    shared = min(earlier.stop, later.stop) - later.first
    if shared > min(len(earlier.path), len(later.path)) / 2:
        apart = earlier.cut(later.first, later.first + shared).path - later.path[:shared]
        slack = (earlier.width + later.width) // 4
        return float(np.median(np.abs(apart))) - slack if is_alike else np.inf
    # A rhythm may move to other channels, but not after a pause.
    if not is_alike and times[later.first] - times[earlier.stop - 1] > 1.01:
        return np.inf
    meeting = min(later.first - earlier.first, len(earlier.path) - 1)
    return abs(
        float(earlier.path[max(0, meeting - 2) : meeting + 1].mean() - later.path[:3].mean())
    )


def _merged(earlier: Ridge, later: Ridge) -> Ridge:
    p_value = min(earlier.p_value, later.p_value)
    if later.stop <= earlier.stop:
        return replace(earlier, p_value=p_value)
    lull = np.linspace(earlier.path[-1], later.path[0], max(0, later.first - earlier.stop))
    tail = later.path[max(0, earlier.stop - later.first) :]
    path = np.concatenate([earlier.path, np.rint(lull).astype(np.intp), tail])
    longer = max(earlier, later, key=lambda each: len(each.path))
    others = earlier.excess[earlier.excess.argmax(axis=1) != later.excess.argmax()]
    return Ridge(earlier.first, path, longer.width, np.vstack([others, later.excess]), p_value)


def _parts(scan: Scan, ridge: Ridge) -> list[Ridge]:
    """Cut a ridge where its height changes markedly, and keep the parts that hold up alone."""
    heights = (ridge.along(scan.ratio, np.arange(-1, 2)).mean(axis=1) @ ridge.weights.T).max(axis=1)
    edges = ridge.first + marked_changes(np.log(np.maximum(heights, 1)), scan.novelty)
    if len(edges) == 2:
        return [ridge]
    parts = (ridge.cut(first, stop) for first, stop in pairwise(edges.tolist()))
    tested = (replace(part, p_value=_own_p_value(scan, part)) for part in parts)
    return [part for part in tested if part.p_value < ALPHA]


def _own_p_value(scan: Scan, ridge: Ridge) -> float:
    """The p-value of the best box that lies on a ridge."""
    lead, least = ridge.levels(scan).rise.argmax(), 1.0
    for length in (each for each in scan.lengths if each <= len(ridge.path)):
        hop = max(1, length // 2)
        first = np.arange(-(-ridge.first // hop) * hop, ridge.stop - length + 1, hop)
        centre = ridge.path[first - ridge.first + length // 2]
        channel = np.full(len(first), lead)
        for width in scan.widths:
            p_values, _ = scan.test(length, width, first, centre - width // 2, channel)
            least = p_values.min(initial=least)
    return float(least)
