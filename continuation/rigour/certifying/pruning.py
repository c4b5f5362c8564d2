"""Branch and prune: boxes are halved until each is empty, holds one regular cycle, or is given up.

For fixed parameters this is the standard method (Neumaier, Interval Methods for Systems of Equations, chapter 5).

When a parameter varies, we also discard a box in which no cycle can have a multiplier on the unit circle. Such a cycle
persists as the parameter moves, until it reaches the region's edge or an *anchor*, which is one of a few chosen
parameter values. Boxes there are not discarded, so the cycle is still listed, provided that its stretch of the window
has an anchor. This extension is our own.

A box is only ever discarded by a test in intervals, or given up and reported. The order of the work, and when to give
up, are heuristics on which no proved statement depends.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from continuation.rigour.certifying.boxes import CycleBoxes, is_empty
from continuation.support.arrays import EPS, Array
from continuation.support.cores import on_all_cores
from continuation.support.outcomes import Cause
from continuation.support.tolerances import DOUBLE_ROOT

SMALLEST = 1e-13  # of region and window: a box this small is ruled by rounding
WORK = 4e9  # for one period: boxes times the cost of one, which makes about a minute

_MOST_NUMBERS = 4_000_000  # in the boxes that wait
_BATCH_NUMBERS = 400_000  # in the Jacobians of one batch: few enough for the cache, and many for the threads
_WIDEST_TESTED = 0.3  # of the region: in a wider box of a long cycle Krawczyk's test shows nothing
_THINNEST = 1e-4  # the parameter's side is halved for its drift only down to this share of the widest
_SHRUNK = 0.5  # a box that a round has narrowed to this share gets another before it is halved
_APART = 8.0  # widths of a box: if its points lie farther apart, the other tests exclude it without a shorter period
_BINS = 512
_ANCHORS = 8  # evenly spaced, besides the ends of the skipped intervals
_COARSEST = 4 * EPS  # of its distance from zero: a side this short cannot be halved
_FIRST_PROBE = 3e7  # work, of about half a second, after which obstacles are looked for; then after each fourfold
_PROBED_VALUES, _PROBING_BOXES = 16, 1600  # enough boxes at each value to keep the cluster round an obstacle
_MARGIN = 5e-9  # of the window, round a box that is given up: its neighbours would fare no better


class Doubt(NamedTuple):
    """Boxes that were given up undecided, and why."""

    boxes: Array
    cause: str
    lasting: bool = False  # whether these are an obstacle itself, which no amount of work would get past


@dataclass(frozen=True)
class Round:
    """What one pass over the waiting boxes has decided."""

    singles: Array  # boxes with exactly one cycle for each parameter value
    doubts: list[Doubt]


def merged(intervals: Array) -> Array:
    """The union of intervals (interval, end), as disjoint ones in order."""
    if not len(intervals):
        return np.empty((0, 2))
    lows, highs = intervals[np.argsort(intervals[:, 0])].T
    highs = np.maximum.accumulate(highs)
    starts = np.flatnonzero(np.append(True, lows[1:] > highs[:-1]))
    return np.column_stack([lows[starts], highs[np.append(starts[1:] - 1, -1)]])


class Pruning:
    """Branch and prune on one box. `skipped` has the parameter intervals left out, and may grow between rounds.

    Giving up a box skips its range of the parameter and a margin, for every state. So whoever draws a conclusion from
    the rounds must leave out `skipped` as well as the doubts.
    """

    def __init__(self, cycles: CycleBoxes, box: Array, work: float, skipped: Array | None = None) -> None:
        self._cycles, self._box, self.work = cycles, box, work
        self.waiting, self.skipped = box[..., None].copy(), np.empty((0, 2)) if skipped is None else merged(skipped)
        self._varies = box[1, -1] > box[0, -1]
        self._next_probe, self._rng = _FIRST_PROBE, np.random.default_rng(0)
        self._anchors = np.unique([*np.linspace(box[0, -1], box[1, -1], _ANCHORS), *self.skipped.ravel()])

    def unanchored(self) -> Array:
        """The stretches between skipped intervals that have no anchor. They arise as `skipped` grows."""
        gaps = self.skipped.ravel()[1:-1].reshape(-1, 2)
        return np.asarray(gaps[~self._anchored(*gaps.T)])

    def _anchored(self, low: Array, high: Array) -> Array:
        return np.asarray(np.searchsorted(self._anchors, low) < np.searchsorted(self._anchors, high, "right"))

    def harmless(self, boxes: Array) -> Array:
        """Whether each box is away from the anchors and the edge, and holds no critical cycle."""
        inside = (self._box[0, :-1, None] < boxes[0, :-1]) & (boxes[1, :-1] < self._box[1, :-1, None])
        found = inside.all(axis=0) & ~self._anchored(*boxes[:, -1])
        found[found] = self._cycles.hyperbolic(boxes[..., found])
        return np.asarray(found)

    def skip(self, intervals: Array) -> None:
        self.skipped = merged(np.vstack([self.skipped, intervals]))

    def _trimmed(self, boxes: Array) -> Array:
        """Cut the skipped intervals off the ends of the boxes' parameter ranges, and drop those wholly skipped."""
        if not len(self.skipped):
            return boxes
        low, high = boxes[:, -1]
        starts, ends = self.skipped.T
        first, last = (np.maximum(np.searchsorted(starts, end, "right") - 1, 0) for end in (low, high))
        low_in, high_in = ((starts[at] <= end) & (end <= ends[at]) for at, end in ((first, low), (last, high)))
        low[low_in], high[high_in] = ends[first][low_in], starts[last][high_in]
        return boxes[..., ~(low_in & high_in & (first == last))]

    def _widths(self, boxes: Array) -> Array:
        widths = boxes[1] - boxes[0]
        return np.asarray(widths * (widths > _COARSEST * np.abs(boxes[0])) / self._cycles.scale[:, None])

    def _halved(self, boxes: Array, widths: Array, drifting: Array) -> Array:
        each = np.arange(boxes.shape[2])
        side = np.where(
            drifting & (widths[-1] > _THINNEST * widths.max(axis=0)), len(widths) - 1, widths.argmax(axis=0)
        )
        lower, upper = boxes.copy(), boxes.copy()
        lower[1, side, each] = upper[0, side, each] = boxes[:, side, each].mean(axis=0)
        return np.concatenate([lower, upper], axis=2)

    def _pass(self, boxes: Array) -> tuple[Array, Array, Array]:
        """Test and halve a batch of boxes.

        Returns those with exactly one cycle, those still undecided, and those too small to halve again.
        """
        cycles = self._cycles
        with np.errstate(all="ignore"):
            boxes = cycles.propagated(boxes)
            boxes = boxes[..., ~cycles.repeating(boxes, apart=_APART)]
            boxes = boxes[..., ~self.harmless(boxes)]
            before = self._widths(boxes).max(axis=0, initial=0)
            ripe = self._widths(boxes)[:-1].max(axis=0, initial=0) < (_WIDEST_TESTED if cycles.period > 2 else np.inf)
            (done, drifting, noisy), singles = np.zeros((3, len(ripe)), bool), boxes[..., :0]
            if ripe.any():
                tested = boxes[..., ripe]
                verdicts = cycles.decided(tested)
                single = verdicts.single & ~is_empty(tested)
                drifting[ripe], noisy[ripe] = verdicts.drifting | single, verdicts.noisy & ~single
                if self._varies:
                    single[single] = cycles.hyperbolic(tested[..., single])
                boxes[..., ripe], done[ripe], singles = tested, single, verdicts.swollen[..., single]
            going = ~done & ~is_empty(boxes)
            boxes, before, drifting = boxes[..., going], before[going], drifting[going]
            widths = self._widths(boxes)
            after = widths.max(axis=0, initial=0)
            # Near a singular state the boxes get tiny, and halving the parameter with them would only multiply them.
            idle = ~drifting & (widths[-1] > widths[:-1].max(axis=0, initial=0))
            idle[idle] = ~cycles.feels_parameter(boxes[..., idle])
            widths[-1, idle] = 0.0
            before[idle] = after[idle] = widths[:, idle].max(axis=0, initial=0)
            small, shrunk = (before < SMALLEST) | (noisy[going] & (before < DOUBLE_ROOT)), after < _SHRUNK * before
            split = ~small & ~shrunk
            halves = self._halved(boxes[..., split], widths[:, split], drifting[split])
        return singles, np.concatenate([halves, boxes[..., shrunk & ~small]], axis=2), boxes[..., small]

    def _doubts(self, boxes: Array, cause: str, lasting: bool = False) -> list[Doubt]:
        """Give these boxes up, and skip their parameter ranges. If a box contains a kink, that is the cause."""
        if not boxes.shape[2]:
            return []
        with np.errstate(all="ignore"):
            smooth = self._cycles.smooth(self._cycles.swollen(boxes))
        if self._varies:
            self.skip(np.clip(boxes[:, -1].T + _MARGIN * self._cycles.scale[-1] * np.array([-1, 1]), *self._box[:, -1]))
        return [
            Doubt(boxes[..., part], why, lasting)
            for part, why in ((~smooth, Cause.KINK()), (smooth, cause))
            if part.any()
        ]

    def _thinned(self) -> list[Doubt]:
        """If too many boxes wait, give up the stretches of the window that have the most, to go on with the rest."""
        boxes, most = self.waiting, _MOST_NUMBERS // (2 * self.waiting.shape[1])
        if boxes.shape[2] <= most:
            return []
        places = boxes[:, -1 if self._varies else 0].mean(axis=0)
        bins = np.minimum((places - places.min()) / (np.ptp(places) or 1.0) * _BINS, _BINS - 1).astype(int)
        counts = np.bincount(bins, minlength=_BINS)
        order = np.argsort(counts, kind="stable")
        kept = np.isin(bins, order[np.cumsum(counts[order]) <= most // 2])
        self.waiting = boxes[..., kept]
        return self._doubts(boxes[..., ~kept], Cause.CROWDED())

    def probe(self) -> tuple[Array, Array]:
        """Look for obstacles. Returns the parameter values tried, and the boxes that stay undecided however small.

        It halves a sample of the boxes all the way down. The values are drawn at random, so none is a bifurcation's,
        and what is met there lasts over a stretch of the window.
        """
        low, high = self.waiting[:, -1, np.argsort(self.waiting[:, -1].mean(axis=0))]
        picked = np.linspace(0, len(low) - 1, _PROBED_VALUES).astype(int)
        values = np.unique(low[picked] + self._rng.random(len(picked)) * (high - low)[picked])
        which, own = np.nonzero((self.waiting[0, -1] <= values[:, None]) & (values[:, None] <= self.waiting[1, -1]))
        boxes, found = self.waiting[..., own], [self.waiting[..., :0]]
        boxes[:, -1] = values[which]
        while boxes.shape[2]:
            order = np.lexsort((self._rng.random(boxes.shape[2]), boxes[0, -1]))
            ranks = np.arange(len(order)) - np.searchsorted(boxes[0, -1, order], boxes[0, -1, order])
            _, boxes, small = self._pass(boxes[..., order[ranks < _PROBING_BOXES // len(values)]])
            boxes = boxes[..., ~np.isin(boxes[0, -1], small[0, -1])]
            found.append(small)
        return values, np.concatenate(found, axis=2)

    def _obstacles(self) -> list[Doubt]:
        """Give up at once where the probe meets an obstacle."""
        values, met = self.probe()
        if not self._varies and met.shape[2]:
            doubts, rest = self._doubts(met, Cause.SINGULAR(), lasting=True), self.waiting
            self.waiting = rest[..., :0]
            return [*doubts, Doubt(rest, doubts[0].cause)]
        doubts, blocked = [], np.concatenate([[0], np.isin(values, met[0, -1]), [0]])
        beside = np.concatenate([self._box[:1, -1], values, self._box[1:, -1]])
        for first, last in np.flatnonzero(np.diff(blocked)).reshape(-1, 2):
            low, high = values[first], values[last - 1]
            if high - low > DOUBLE_ROOT * self._cycles.scale[-1]:  # a shorter run may be one unreported bifurcation
                own = self._doubts(met[..., (low <= met[0, -1]) & (met[0, -1] <= high)], Cause.SINGULAR(), lasting=True)
                stretch = self._box[..., None].copy()
                stretch[:, -1, 0] = max(beside[first], 2 * low - high), min(beside[last + 1], 2 * high - low)
                self.skip(stretch[:, -1].T)
                doubts += [*own, Doubt(stretch, own[0].cause)]
        return doubts

    def rounds(self) -> Iterator[Round]:
        """Yield the result of each pass over all the waiting boxes, until none is left or the work is spent."""
        cost, spent = self._cycles.size**2 + 40 * self._cycles.size + 60, 0.0
        while (count := (boxes := self._trimmed(self.waiting)).shape[2]) > 0:
            self.waiting = boxes
            if spent > self._next_probe:
                self._next_probe = 4 * spent
                yield Round(boxes[..., :0], self._obstacles())
                continue
            self.work, spent = self.work - count * cost, spent + count * cost
            if self.work < 0:
                doubts = self._obstacles()
                boxes, self.waiting = self._trimmed(self.waiting), boxes[..., :0]
                yield Round(self.waiting, doubts + self._doubts(boxes, Cause.EXHAUSTED()))
                return
            size = min(max(256, _BATCH_NUMBERS // self._cycles.size**2), 8192)
            batches = [boxes[..., first : first + size].copy() for first in range(0, count, size)]
            passed = on_all_cores(self._pass, batches)
            singles, self.waiting, small = (np.concatenate(part, axis=-1) for part in zip(*passed, strict=True))
            lasting = not self._varies or bool(np.any(self._widths(small)[-1] > DOUBLE_ROOT))
            yield Round(singles, self._doubts(small, Cause.SINGULAR(), lasting) + self._thinned())
