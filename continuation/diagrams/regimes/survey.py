"""What iteration settles on across the window, apart from the cycles that the diagram has.

1. Candidates: many short orbits at each value. Those that reach a known cycle or escape are done.
2. Confirmation: a few candidates that differ are judged by the rules in `iteration.motions`.
3. Each attractor is tried at the values beside it, so that chance does not decide where a small basin is seen.
4. Orbits that are still unresolved get longer runs.
5. So does chaos wherever orbits have somewhere else to go, as it may be a transient.
"""

import logging
from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from continuation.diagrams.regimes.observations import Observation
from continuation.diagrams.regimes.observer import Observer
from continuation.diagrams.regimes.stable_cycles import Stretch
from continuation.engine.problems.tails import ranges_of
from continuation.iteration.extinction import is_at_rest
from continuation.iteration.motions import CHAOTIC, DOUBTS, UNRESOLVED, Doubt, motion_name
from continuation.iteration.pushes import Pushed
from continuation.iteration.recurrence import periods_of
from continuation.maps.arguments import Window
from continuation.maps.model import Map, can
from continuation.maps.rules import Ability
from continuation.orbits.cycles.guessing import affordable
from continuation.orbits.results.regime import Regime
from continuation.orbits.results.regions import corners
from continuation.support.arrays import Array
from continuation.support.tolerances import APART, SAME, SAME_DOUBLE_ROOT

_log = logging.getLogger(__name__)
_TAIL = 64  # steps of a short orbit that are looked at
_MOST_CANDIDATES, _MOST_ATTRACTORS = 8, 24  # at one value; cycles that have closed up do not count as candidates
_NEW_CELLS = 0.7  # a candidate must have this share of its cells to itself
_SPREAD, _PASSES = 12, 8  # an attractor is carried on to this many values, this many times
_NUDGE = 1e-3  # of the region: so far from a cycle that has just lost its stability, orbits are started
_LONGER = (8, 64)  # times the first run
_SPARE_STEPS = 250_000_000  # for all the longer runs of one length, which is about a second
_FINAL = (Doubt.NEUTRAL, Doubt.UNDERFLOWS, Doubt.INVADED, Doubt.REPELLED)  # no longer run would remove these

Fresh = list[tuple[int, Observation]]  # each with the index of its value


class Survey(Observer):
    """At each of `values`: the attractors `seen`, the orbits left `unresolved`, and whether any orbit `escapes`."""

    def __init__(
        self, model: Map, name: str, window: Window, region: Mapping[str, Window], known: Mapping[Regime, Stretch]
    ) -> None:
        super().__init__(model, name, region)
        self.window, self._known = window, known
        self.step = (window[1] - window[0]) / self.effort.values
        self.values = window[0] + self.step * (np.arange(self.effort.values) + 0.5)
        self.seen: list[list[Observation]] = [[] for _ in self.values]
        self.unresolved: list[list[Observation]] = [[] for _ in self.values]
        self.lingering: dict[Observation, bool] = {}  # chaos that had somewhere else to go, and whether it stayed
        self.escapes, self.has_cycle = np.zeros((2, len(self.values)), bool)
        self._by_period: dict[int, list[tuple[Window, Stretch]]] = {}
        for regime, stretch in known.items():
            self._by_period.setdefault(regime.period, []).append((regime.interval, stretch))
            self.has_cycle |= (regime.interval[0] <= self.values) & (self.values <= regime.interval[1])
        self._spread(self._sift(*self._starts()))
        for factor in _LONGER if can(model, Ability.COMPILE) else ():
            self._spread(self._run_longer(factor))
        if can(model, Ability.COMPILE):
            self._drop_transients()
        for index, found in enumerate(self.seen):  # what lies outside the region is of interest if nothing else is
            if self.has_cycle[index] or any(each.inside for each in found):
                self.seen[index] = [each for each in found if each.inside]
        if _log.isEnabledFor(logging.INFO):
            self._report()

    def _report(self) -> None:
        motions = Counter(motion_name(each.code) for own in self.seen for each in own)
        _log.info(
            "confirmed, beside the diagram's cycles: %s",
            ", ".join(f"{m} ({n})" for m, n in motions.most_common(8)) or "nothing",
        )
        for doubt, count in Counter(each.doubt for own in self.unresolved for each in own).most_common():
            _log.info("%d orbits stay unresolved, as %s", count, DOUBTS[doubt])

    def shown(self) -> list[Observation]:
        """What a figure shows: the attractors, and where there is none the unresolved orbits."""
        rows = zip(self.seen, self.unresolved, self.has_cycle, strict=True)
        return [each for seen, unresolved, has_cycle in rows for each in (seen if seen or has_cycle else unresolved)]

    def is_known(self, states: Array, values: Array, periods: Array) -> Array:
        """Whether each state is a point of one of the diagram's stable cycles, which has that period."""
        known = np.zeros(len(states), bool)
        for period in self._by_period.keys() & set(periods.tolist()):
            alike, stretches = np.flatnonzero(periods == period), self._by_period[period]
            alike = alike[np.argsort(values[alike])]
            rising = values[alike].tolist()
            for (low, high), stretch in stretches:
                own = alike[bisect_left(rising, low) : bisect_right(rising, high)]
                if len(own) and len(own := own[~known[own]]):
                    known[own] = stretch.holds(states[own], values[own], self.ruler)
        return known

    def without_known(self, found: Sequence[Observation | None]) -> list[Observation | None]:
        """The same, with None in place of the diagram's cycles."""
        cycles = [each for each in found if each and each.is_cycle]
        columns = ([getattr(each, name) for each in cycles] for name in ("seed", "value", "code"))
        known = {each for each, flag in zip(cycles, self.is_known(*map(np.array, columns)), strict=True) if flag}
        return [None if each in known else each for each in found]

    def _starts(self) -> tuple[Array, Array]:
        """States from beside each cycle just past its end, and from all over the region; and their values' indices."""
        rng, count, sizes = np.random.default_rng(0), len(self.values) * self.effort.starts, self.ruler.sizes
        states, indices = [], []
        for regime, stretch in self._known.items():
            for side, sense in ((0, -1), (1, 1)):
                beyond = int((regime.interval[side] - self.values[0]) // self.step) + side + sense * np.arange(3)
                indices.append(beyond[(beyond >= 0) & (beyond < len(self.values))])
                states.append(stretch.orbits[-side, 0] + _NUDGE * sizes * rng.random((len(indices[-1]), len(sizes))))
        low, high = corners(self.region)
        base, even = np.clip(0.0, low, high), rng.uniform(low, high, (count, len(sizes)))
        crowding = rng.random(even.shape) ** (3 * (rng.random((count, 1)) < 0.4))  # two in five start near zero
        states.append(base + (even - base) * crowding)
        return np.vstack(states), np.concatenate([*indices, np.arange(count) % len(self.values)])

    def _close(self, tails: Array, indices: Array) -> tuple[Fresh, Array]:
        """The new cycles on which these short orbits have closed up, and which orbits have reached no cycle."""
        values, ends = self.values[indices], tails[:, -1]
        periods = periods_of(tails, _TAIL, SAME_DOUBLE_ROOT * self.ruler.sizes, self.ruler.angles)
        periods[is_at_rest(self.model, ends)] = 0
        left = ~self.is_known(ends, values, periods)
        closing = np.flatnonzero(left & (periods > 0))
        marks = np.round(ranges_of(tails[closing])[0] / self.ruler.sizes / APART)
        keys = np.column_stack([indices[closing], periods[closing], marks])
        _, firsts, groups = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        own = closing[firsts]
        cycles = self.attracting(ends[own], values[own], periods[own])
        left[closing] = np.array([each is None for each in cycles], bool)[groups.ravel()]
        return self._add(cycles, indices[own]), left

    def _sift(self, starts: Array, indices: Array) -> Fresh:
        """Follow all the starts for a short time, and confirm a few at each value that differ."""
        fresh, states, count = list[tuple[int, Observation]](), starts, len(starts)
        for steps in self.effort.sifting:
            lanes = self.lanes(states, self.values[indices])
            tails = lanes.sample(np.arange(steps, steps + _TAIL + 1), threaded=True)
            alive = np.flatnonzero(~lanes.escaped)
            self.escapes[indices[lanes.escaped]] = True
            cycles, left = self._close(tails[alive], indices[alive])
            fresh, going = fresh + cycles, alive[left]
            starts, indices, tails = starts[going], indices[going], tails[going]
            if not len(states := tails[:, -1]):
                break
        kept, taken = [], [list[int]() for _ in self.values]
        for lane, (resting, cells) in enumerate(
            zip(is_at_rest(self.model, states), self.ruler.cells(tails), strict=True)
        ):
            others, own = taken[indices[lane]], -1 if resting else cells  # other orbits may graze that origin
            if len(others) < _MOST_CANDIDATES and all(_differs(own, each) for each in others):
                others.append(own)
                kept.append(lane)
        _log.info(
            "of %d starts, %d neither escaped nor closed up, and %d of those differ", count, len(starts), len(kept)
        )
        # The starts themselves go on, as rounding may already have put an orbit where it does not belong.
        return fresh + self._iterate(starts[kept], indices[kept], self.effort.steps)

    def _iterate(self, states: Array, indices: Array, steps: int) -> Fresh:
        found = self.observe(states, self.values[indices], steps)
        self.escapes[indices[[each is None for each in found]]] = True
        return self._add(found, indices)

    def _add(self, found: Sequence[Observation | None], indices: Array) -> Fresh:
        """Keep what is new, and return it."""
        added = []
        for index, each in zip(indices.tolist(), self.without_known(found), strict=True):
            seen, unresolved = self.seen[index], self.unresolved[index]
            if each is None or any(map(each.is_same, seen)):
                continue
            if each.code != UNRESOLVED and len(seen) < _MOST_ATTRACTORS:
                unresolved[:] = [other for other in unresolved if not each.is_same(other)]
                seen.append(each)
            elif (
                each.code == UNRESOLVED
                and len(unresolved) < _MOST_CANDIDATES
                and not any(map(each.is_like, unresolved))
            ):
                unresolved.append(each)
            else:
                continue
            added.append((index, each))
        return added

    def _spread(self, fresh: Fresh) -> None:
        """Look for each new attractor at the values beside it, and then beside those where it is found."""
        for _ in range(_PASSES if can(self.model, Ability.COMPILE) else 0):
            tasks = [
                (other, each)
                for index, each in fresh
                if each.code != UNRESOLVED or (each.doubt == Doubt.CREEPS and each.inside)
                for sense in (-1, 1)
                for other in self._lacking(index, sense, each)
            ]
            fresh = []
            for is_cycle in (True, False):
                if own := [(index, each) for index, each in tasks if each.is_cycle == is_cycle]:
                    indices, seeds, periods = map(
                        np.array, zip(*((i, each.seed, each.code) for i, each in own), strict=True)
                    )
                    if is_cycle:
                        fresh += self._add(self.attracting(seeds, self.values[indices], periods), indices)
                    else:
                        fresh += self._iterate(seeds, indices, self.effort.steps)

    def _lacking(self, index: int, sense: int, observation: Observation) -> list[int]:
        """The next values to one side, for as long as they have fewer attractors like this one than its own has."""

        def count(place: int) -> int:
            return sum(map(observation.is_like, self.seen[place] + self.unresolved[place]))

        lacking, wanted = [], sum(map(observation.is_like, self.seen[index])) or 1
        for other in range(index + sense, index + sense * (_SPREAD + 1), sense):
            if not 0 <= other < len(self.values) or count(other) >= wanted:
                break
            lacking.append(other)
        return lacking

    def _run_longer(self, factor: int) -> Fresh:
        """Give the unresolved orbits this many times the steps, or as many as there are to spare."""
        pending = [(i, each) for i, own in enumerate(self.unresolved) for each in own if each.doubt not in _FINAL]
        steps = min(factor * self.effort.steps, affordable(self.model, _SPARE_STEPS) // max(len(pending), 1))
        if not (pending := [(index, each) for index, each in pending if 2 * each.steps <= steps]):
            return []
        _log.info("%d unresolved orbits get a run of %d steps", len(pending), steps)
        for index, each in pending:
            self.unresolved[index].remove(each)
        return self._iterate(np.array([each.seed for _, each in pending]), np.array([i for i, _ in pending]), steps)

    def _drop_transients(self) -> None:
        """Run chaos for longer wherever orbits have somewhere else to go, and forget that which does not last."""
        rows = enumerate(zip(self.seen, self.has_cycle | self.escapes, strict=True))
        chaos = [(i, each) for i, (own, other) in rows for each in own if each.code == CHAOTIC and (other or own[1:])]
        if not chaos:
            return
        indices = np.array([index for index, _ in chaos])
        lanes = self.lanes(np.array([each.seed for _, each in chaos]), self.values[indices])
        Pushed(lanes, self.target, self.effort.steps).advance(_LONGER[0] * self.effort.steps, threaded=True)
        tails = lanes.record(_TAIL + 1)
        periods = periods_of(tails, _TAIL, SAME * self.ruler.sizes, self.ruler.angles)
        stuck = np.flatnonzero(periods > 0)  # on a cycle that repels, only rounding holds an orbit
        landed = np.zeros(len(chaos), bool)
        landed[stuck] = self.solve(tails[stuck, -1], self.values[indices[stuck]], periods[stuck]).exponents < 0
        self.escapes[indices[lanes.escaped]] = True
        for i, ((index, each), cells) in enumerate(zip(chaos, self.ruler.cells(tails), strict=True)):
            self.lingering[each] = bool(not (lanes.escaped[i] or landed[i]) and (periods[i] > 0 or each.meets(cells)))
            if not self.lingering[each]:
                self.seen[index].remove(each)
        _log.info("of %d chaotic orbits with somewhere else to go, %d stayed", len(chaos), sum(self.lingering.values()))

    def has_landed(self, tails: Array, value: float) -> Array:
        """Whether each of these short orbits has closed up on a cycle that was found at about this value."""
        periods = periods_of(tails, tails.shape[1] - 1, SAME * self.ruler.sizes, self.ruler.angles)
        seen = [each.code for each in self.seen[np.abs(self.values - value).argmin()] if each.is_cycle]
        return np.asarray(np.isin(periods, seen) | self.is_known(tails[:, -1], np.full(len(tails), value), periods))


def _differs(cells: int, other: int) -> bool:
    """Whether a short orbit's cells are mostly not those of another. -1 stands for an orbit at rest."""
    if -1 in (cells, other):
        return cells != other
    return (cells & ~other).bit_count() > _NEW_CELLS * cells.bit_count()
