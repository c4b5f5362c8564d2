"""What iteration settles on across the window, apart from the cycles that the diagram has."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.cores import on_all_cores
from continuation.maps.angles import angles_of
from continuation.maps.arguments import Window
from continuation.maps.model import Map
from continuation.orbits.guessing import affordable
from continuation.problems.batch import evaluate_many
from continuation.regimes.stable_cycles import EXTINCT
from continuation.results.regime import Regime
from continuation.results.regions import corners, is_inside, margin
from continuation.simulate.extinction import is_at_rest, is_invaded
from continuation.simulate.jolts import Jolted
from continuation.simulate.lanes import Lanes
from continuation.simulate.period_map import CHAOTIC, ESCAPED, QUASI_PERIODIC, UNRESOLVED, classify
from continuation.simulate.recurrence import periods_of
from continuation.tolerances import APART, SAME

LONGEST_PERIOD = 64
_CELLS, _BITS = 24, 4096  # along each side of the region, and in the set that a cloud's cells are hashed into
_SHARED = 0.25  # of the smaller cloud's cells: with as many in common, two clouds are one attractor
_MOST_AT_A_VALUE = 4
_MOSTLY = 0.8
_DRIFT = 0.03  # a curve whose size changes by this share while it is measured is still on its way
_RECOVERY = 1e3  # so is a population whose peak grows this much: it is coming back from a crash
_SPREAD, _PASSES = 12, 8  # an attractor is carried on to this many values, this many times
_LAGS = np.outer([12, 14, 16, 20, 24, 28, 32, 40, 48, 64], [1, 2, 4, 8])  # cascades from periods 1, 3, 5 and 7
_RETURNS = 64  # points whose returns are compared
_CHUNK = 128
_NUDGE = 1e-3  # of the region: off a cycle that has just lost its stability


class Effort(NamedTuple):
    """How much is iterated."""

    values: int
    starts: int  # at each value
    sifting: int  # steps for every orbit; those not on a known cycle by then go on
    transient: int
    steps: int  # over which the exponent is measured
    cloud: int  # points kept


def effort_for(model: Map) -> Effort:
    """A black box is some ten thousand times slower."""
    if not model.exact:
        return Effort(40, 2, 150, 150, 100, 100)
    return Effort(max(50, affordable(model, 1000)), 16 if len(model.variables) < 10 else 4, 1000, 8000, 4096, 1024)


@dataclass(frozen=True, eq=False)
class Sighting:
    """Where an orbit has settled at one parameter value."""

    value: float
    code: int  # as in a period map
    exponent: float
    cloud: Array  # (point, variable); the last is where the orbit is
    cells: int  # a bit for each cell of the region that it visits
    extinct: tuple[str, ...]
    inside: bool
    creeping: bool
    resting: bool  # at an origin where the map is 0/0
    start: Array

    @property
    def seed(self) -> Array:
        """The state from which to look for it at other values. One at rest would stay so at any."""
        return self.start if self.resting else np.asarray(self.cloud[-1])

    @property
    def is_carried(self) -> bool:
        """Whether to try it at the values beside. Cycles have their branches, and other doubtful orbits may pass."""
        return self.code in (CHAOTIC, QUASI_PERIODIC) or self.resting or (self.creeping and self.inside)

    def meets(self, cells: int) -> bool:
        return (self.cells & cells).bit_count() >= _SHARED * min(self.cells.bit_count(), cells.bit_count())

    def is_like(self, other: Sighting) -> bool:
        """Whether the two are one attractor. Chaos and a closed curve may be, as one turns into the other."""
        kinds = [(max(each.code, 0), each.extinct) for each in (self, other)]
        return kinds[0] == kinds[1] and self.meets(other.cells)


class Survey:
    """`seen` holds the attractors at each of `values`; `escapes` tells where some orbit left for good."""

    def __init__(
        self, model: Map, name: str, window: Window, region: Mapping[str, Window], known: Mapping[Regime, Array]
    ) -> None:
        self.model, self.name, self.window, self.region, self.effort = model, name, window, region, effort_for(model)
        self._low, high = corners(region)
        self.sizes, self._angles = high - self._low, angles_of(model, [name])
        self.step = (window[1] - window[0]) / self.effort.values
        self.values = window[0] + self.step * (np.arange(self.effort.values) + 0.5)
        self._known = np.array([(*regime.interval, regime.period) for regime in known]).reshape(-1, 3)
        self.seen: list[list[Sighting]] = [[] for _ in self.values]
        self.escapes = np.zeros(len(self.values), bool)
        self._add(*self._sifted(*self._starts(known)))
        self._spread()
        for index, found in enumerate(self.seen):  # what lies outside the region is of interest if nothing else is
            if len(self.known_periods(self.values[index])) or any(each.inside for each in found):
                self.seen[index] = [each for each in found if each.inside]

    def known_periods(self, value: float) -> Array:
        """Of the diagram's stable cycles at a value."""
        return self._known[(self._known[:, 0] <= value) & (value <= self._known[:, 1]), 2]

    def cells_of(self, clouds: Array) -> list[int]:
        """For each cloud (point, variable), on two grids half a cell apart, so that a small move keeps some."""
        places = np.clip(np.nan_to_num((clouds - self._low) / self.sizes), -1e6, 1e6) * _CELLS
        strides, visited = 1 + 2 * np.arange(1, len(self.sizes) + 1) ** 4 * 23, np.zeros((len(clouds), _BITS), bool)
        for grid in (0, 1):
            keys = np.floor(places + 0.25 + grid / 2).astype(np.int64) @ strides + grid * _BITS // 2
            visited[np.arange(len(clouds))[:, None], keys % _BITS] = True
        return [int.from_bytes(row.tobytes()) for row in np.packbits(visited, axis=1)]

    def _starts(self, known: Mapping[Regime, Array]) -> tuple[Array, Array]:
        """States from all over the region, and from beside each cycle just past its end; and the value's index."""
        rng, count = np.random.default_rng(0), len(self.values) * self.effort.starts
        shares, base = rng.random((count, len(self.sizes))), np.clip(0.0, self._low, self._low + self.sizes)
        states = base + (self._low + shares * self.sizes - base) * rng.random(shares.shape) ** (
            3 * (rng.random((count, 1)) < 0.4)
        )
        indices = [np.arange(count) % len(self.values)]
        for regime, orbits in known.items():
            for sense, value, orbit in zip((-1, 1), regime.interval, orbits, strict=True):
                beyond = int((value - self.values[0]) // self.step) + (sense > 0) + sense * np.arange(3)
                indices.append(beyond[(beyond >= 0) & (beyond < len(self.values))])
                nudged = orbit[0] + _NUDGE * self.sizes * rng.random((len(indices[-1]), len(self.sizes)))
                states = np.vstack([nudged[::-1], states])
        return states, np.concatenate([each[::-1] for each in indices[:0:-1]] + indices[:1])

    def _sifted(self, states: Array, indices: Array) -> tuple[Array, Array]:
        """The orbits that soon neither escape nor reach a known cycle, and of those a few at each value that differ."""
        lanes = Lanes(self.model, states, {self.name: self.values[indices]})
        lanes.advance(self.effort.sifting, threaded=True)
        tails, alive = lanes.record(LONGEST_PERIOD + 1), ~lanes.escaped
        self.escapes[indices[~alive]] = True
        periods = periods_of(tails, 16, SAME * self.sizes, self._angles)
        with np.errstate(invalid="ignore"):  # a population that has crashed seems to be at rest, but is growing
            periods[np.any(np.abs(tails[:, -1]) > 2 * np.abs(tails[:, :32]).max(axis=1), axis=1)] = 0
        periods[resting := is_at_rest(self.model, tails[:, -1])] = 0
        for low, high, period in self._known:
            alive &= ~((periods == period) & (low <= self.values[indices]) & (self.values[indices] <= high))
        kept, taken = [], [list[int]() for _ in self.values]
        for lane, cells in zip(np.flatnonzero(alive), self.cells_of(tails[alive]), strict=True):
            others, cells = taken[indices[lane]], 1 << _BITS if resting[lane] else cells  # other orbits may graze it
            if len(others) < _MOST_AT_A_VALUE and all(
                (cells & each).bit_count() < 0.3 * cells.bit_count() for each in others
            ):
                others.append(cells)
                kept.append(lane)
        # The starts themselves go on, as it is towards them that an orbit is jolted.
        return states[kept], indices[kept]

    def observe(self, states: Array, values: Array, patience: int = 1) -> list[Sighting | None]:
        """What each orbit settles on; None if it escapes. `patience` multiplies the transient."""
        parts = [slice(first, first + _CHUNK) for first in range(0, len(values), _CHUNK)]

        def observe_part(part: slice) -> list[Sighting | None]:
            return self._observe(states[part], values[part], patience)

        found = on_all_cores(observe_part, parts) if self.model.exact else map(observe_part, parts)
        return [each for part in found for each in part]

    def _observe(self, starts: Array, values: Array, patience: int) -> list[Sighting | None]:
        effort, lanes = self.effort, Lanes(self.model, starts, {self.name: values})
        lanes.advance(patience * effort.transient)
        picks = np.sort(np.random.default_rng(0).permutation(effort.steps - 1)[: effort.cloud - 1])
        before = lanes.record(effort.steps)[:, picks]
        lanes = lanes.with_vectors(1)
        lanes.advance(effort.steps // 16)
        lanes.take_growth()
        found = classify(lanes, starts, self.sizes, effort.steps, LONGEST_PERIOD)
        lanes = lanes.with_vectors(0)
        whole, codes, stuck = lanes.record(effort.steps), found.codes, found.jolted
        clouds = whole[:, [*picks, -1]]
        if stuck.any():
            clouds[stuck] = Jolted(lanes, stuck, starts[stuck]).record(2 * effort.cloud)[:, effort.cloud :]
        with np.errstate(all="ignore"):
            radii = [self._radii(cloud) for cloud in (before, clouds)]
            slopes = evaluate_many(self.model, clouds[:, :8], {self.name: values[:, None]})[..., 1:-1]
            preserving = np.all(np.abs(np.abs(np.linalg.det(slopes)) - 1) < SAME, axis=1) & (len(self.sizes) > 1)
            codes[(codes == QUASI_PERIODIC) & (np.abs(radii[1] / radii[0] - 1) > _DRIFT)] = UNRESOLVED
            curves = np.flatnonzero(codes == QUASI_PERIODIC)
            codes[curves[self._is_doubled(whole, curves)]] = UNRESOLVED
            recovering = np.any(np.abs(clouds).max(axis=1) > _RECOVERY * np.abs(before).max(axis=1), axis=1)
            codes[((codes == CHAOTIC) | (codes == QUASI_PERIODIC)) & recovering] = UNRESOLVED
            codes[(codes != ESCAPED) & preserving] = UNRESOLVED  # where volume is preserved, nothing attracts
            zero = np.all(np.abs(clouds) < EXTINCT * self.sizes, axis=1)
            codes[(codes != ESCAPED) & is_invaded(self.model, whole, {self.name: values}, zero)] = UNRESOLVED
            zero &= (codes != UNRESOLVED)[:, None]
        # A cycle is in the region or not. A cloud that only reaches over its edge is still the attractor asked about.
        inside = is_inside(clouds[:, :, None], self.region).mean(axis=1) >= np.where(codes > 0, 1, _MOSTLY)
        inside |= found.creeping & (margin(clouds, self.region) > -APART)  # it may near the edge from either side
        cells, names = self.cells_of(clouds), np.array(self.model.variables)
        resting = is_at_rest(self.model, clouds[:, -1])
        return [
            None
            if code == ESCAPED or escaped
            else Sighting(
                value,
                code,
                found.exponents[i],
                clouds[i].copy(),
                cells[i],
                tuple(names[zero[i]].tolist()),
                bool(inside[i]),
                bool(found.creeping[i]),
                bool(resting[i]),
                starts[i],
            )
            for i, (value, code, escaped) in enumerate(zip(values.tolist(), codes.tolist(), lanes.escaped, strict=True))
        ]

    def _is_doubled(self, orbits: Array, which: Array) -> Array:
        """Whether these orbits return much closer at each of three doublings of the time, as deep in a cascade.

        There the exponent is near zero too. On a closed curve, twice the time doubles a small gap.
        """
        lags = _LAGS[8 * _LAGS[:, 0] + _RETURNS <= orbits.shape[1]]

        def gap(lag: int) -> Array:
            moves = self._angles.difference(orbits[which, lag : lag + _RETURNS], orbits[which, :_RETURNS])
            return np.asarray(np.linalg.norm(moves / self.sizes, axis=(1, 2)))

        gaps = {lag: gap(lag) for lag in np.unique(lags).tolist()}
        shrinking = [np.all([2 * gaps[b] < gaps[a] for a, b in pairwise(own)], axis=0) for own in lags.tolist()]
        return np.any(shrinking, axis=0) if shrinking else np.zeros(len(which), bool)

    def _radii(self, clouds: Array) -> Array:
        return np.sqrt(np.var(self._angles.in_units(self.sizes).embedded(clouds / self.sizes), axis=1).sum(axis=1))

    def is_news(self, sighting: Sighting) -> bool:
        """Whether it is no known cycle, and no orbit that may be on its way to one."""
        known = self.known_periods(sighting.value)
        if sighting.code > 0:
            return sighting.resting or (sighting.exponent < 0 and not np.any(sighting.code % known == 0))
        return sighting.code != UNRESOLVED or not len(known)

    def _add(self, states: Array, indices: Array) -> list[tuple[int, Sighting]]:
        """Observe these orbits, and return what is new."""
        added = []
        for index, sighting in zip(indices.tolist(), self.observe(states, self.values[indices]), strict=True):
            self.escapes[index] |= sighting is None
            others = self.seen[index]
            if (
                sighting
                and self.is_news(sighting)
                and len(others) < _MOST_AT_A_VALUE
                and not any(map(sighting.is_like, others))
            ):
                others.append(sighting)
                added.append((index, sighting))
        return added

    def _spread(self) -> None:
        """Carry each attractor on to the values beside it. Then chance does not decide where a small basin is seen."""
        fresh: Sequence[tuple[int, Sighting]] = [
            (index, each) for index, found in enumerate(self.seen) for each in found
        ]
        for _ in range(_PASSES if self.model.exact else 0):
            tasks = [
                (other, each.seed)
                for index, each in fresh
                for sense in (-1, 1)
                if each.is_carried and self._lacks(index + sense, each)
                for other in range(index + sense, index + sense * (_SPREAD + 1), sense)
                if self._lacks(other, each)
            ]
            if not tasks:
                return
            fresh = self._add(np.array([state for _, state in tasks]), np.array([index for index, _ in tasks]))

    def _lacks(self, index: int, sighting: Sighting) -> bool:
        return 0 <= index < len(self.values) and not any(map(sighting.is_like, self.seen[index]))
