"""The cycles on which iteration settles, from a dense sample of the window and the region.

Every orbit has its own parameter value. One that comes back near itself is handed to Newton's method, and is done
once that confirms an attracting cycle beside it. The rest go on for longer, in smaller numbers.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from continuation.arrays import Array
from continuation.cores import on_all_cores
from continuation.engine.tracer import Tracer
from continuation.maps.arguments import Window
from continuation.maps.kernels import LANES
from continuation.maps.model import Map
from continuation.orbits.guessing import affordable, scattered_states, settled
from continuation.problems.orbits import OrbitProblem
from continuation.problems.returns import Returns, find_returns, first_alike
from continuation.problems.scales import VANISHED, is_undefined
from continuation.results.regions import corners, is_inside
from continuation.simulate.lanes import Lanes
from continuation.tolerances import PROMISED_SHARE

# How many orbits take part in each stage, and for how many steps. The longer a transient, the rarer it is.
_STAGES = ((2**17, 60), (2**16, 240), (2**14, 1000), (2**12, 4000))
_CALLED_STAGES = ((64, 600),)  # for a black box, whose steps cost ten thousand times as much
_NEAR, _SETTLED = 3e-3, 1e-5  # returns, as shares of the region
_CELLS = 1024  # across the window: Newton's method runs once for all the orbits in a cell
_MOST_NUMBERS, _MOST_STEPS = 2**19, 2**21  # recorded and iterated in one chunk, which then stays in the cache
_PATIENCE = 12


def _stages(model: Map) -> list[tuple[int, int]]:
    if not model.exact:
        return list(_CALLED_STAGES)
    return [(affordable(model, count), steps) for count, steps in _STAGES]


def orbits_watched(model: Map) -> int:
    """How many orbits the sample has."""
    return _stages(model)[0][0]


class Attractors:
    """`cycles` holds, by period, the solutions that attract in the region, and `strays` a few that do so outside."""

    def __init__(self, model: Map, name: str, window: Window, region: Mapping[str, Window], max_period: int) -> None:
        self._model, self._windows, self._region = model, {name: window}, region
        self._size = np.ptp(corners(region), axis=0)
        self._problems: dict[int, OrbitProblem] = {}
        self.cycles: dict[int, list[Array]] = {}
        self.strays: list[Array] = []
        count = orbits_watched(model)
        # By the golden ratio, so that the first orbits of any number of them cover the window evenly.
        shares = 0.5 + np.arange(count) * ((np.sqrt(5) - 1) / 2)
        shares, states = shares - np.floor(shares), None
        for count, steps in _stages(model):
            shares, longest = shares[:count], min(max_period, steps // 3)
            if not len(shares):
                break
            chunk = LANES * max(
                1, min(_MOST_NUMBERS // (longest + 1) // len(self._size), _MOST_STEPS // steps) // LANES
            )
            work = partial(self._iterated, states, shares, steps, longest, chunk)
            parts = (on_all_cores if model.exact else map)(work, range(0, len(shares), chunk))
            states, alive, *returns = map(np.concatenate, zip(*parts, strict=True))
            going = np.flatnonzero(alive & ~self._settled(states, shares, *returns))
            states, shares = states.take(going, axis=0), shares[going]

    def _values(self, shares: Array) -> dict[str, Array]:
        return {name: low + (high - low) * shares for name, (low, high) in self._windows.items()}

    def _iterated(
        self, states: Array | None, shares: Array, steps: int, longest: int, chunk: int, first: int
    ) -> tuple[Array, ...]:
        """For one chunk of orbits: where they end, whether they are alive, and their periods, gaps and cells."""
        shares = shares[first : first + chunk]
        rng, returns = np.random.default_rng(first), Returns()
        starts = scattered_states(self._region, shares.shape, rng) if states is None else states[first:][: len(shares)]
        lanes = Lanes(self._model, starts, self._values(shares))
        lanes.advance(steps - longest)
        tails, alive = lanes.record(longest + 1), ~lanes.escaped
        returns.tails, returns.size, returns.circumference = tails.transpose(1, 2, 0), self._size, lanes.angles.length
        returns.near, returns.gaps = _NEAR, np.zeros(len(shares))
        returns.periods = alive  # on the way in, 0 marks an orbit to skip
        returns.cells = shares * _CELLS  # and this is its cell of the window
        find_returns(returns)
        return tails[:, -1].copy(), alive, returns.periods, returns.gaps, returns.cells

    def problem(self, period: int) -> OrbitProblem:
        if period not in self._problems:
            self._problems[period] = OrbitProblem(self._model, self._windows, period, self._size / 10)
        return self._problems[period]

    def attracting(self, period: int, guesses: Array) -> tuple[Array, Array]:
        """The solutions that guesses lead to at their own parameter values, and which of them attract."""
        problem = self.problem(period)
        points, stable = settled(problem, guesses, problem.size - 1, _PATIENCE)
        stable[stable] = np.abs(problem.multipliers(Tracer(problem).rows_at(points[stable]))[:, 0]) < 1
        return points, stable

    def _settled(self, states: Array, shares: Array, periods: Array, gaps: Array, cells: Array) -> Array:
        """Keep the attracting cycles that these orbits are near, and tell which orbits have arrived."""
        firsts, stable = first_alike(cells * (periods > 0)), np.zeros(len(periods), bool)
        leaders = np.flatnonzero((firsts == np.arange(len(firsts))) & (periods > 0))
        for period in np.unique(periods[leaders]).tolist():
            own = leaders[periods[leaders] == period]
            values = self._values(shares[own])
            orbits = Lanes(self._model, states[own], values).record(period).reshape(len(own), -1)
            points, stable[own] = self.attracting(period, np.column_stack([orbits, *values.values()]))
            self._keep(period, points[stable[own]])
        # On a boundary, an orbit sticks to a cycle that attracts only there.
        return np.asarray((periods > 0) & ((gaps == 0) | (stable[firsts] & (gaps < _SETTLED))))

    def _keep(self, period: int, points: Array) -> None:
        problem = self.problem(period)
        orbits = problem.states(points)
        inside = is_inside(orbits, self._region)
        if (tiny := np.any((np.abs(orbits) < VANISHED * problem.state_floor) & (orbits != 0), axis=(1, 2))).any():
            tiny[tiny] = is_undefined(self._model, orbits[tiny], problem.named(points[tiny][None]), problem.state_floor)
        # Beside a flip an orbit closes better after two laps than after one.
        least = problem.least_periods(points, _SETTLED)
        for shorter in np.unique(least).tolist():
            found = np.column_stack([orbits[:, :shorter].reshape(len(points), -1), points[:, -1]])
            self.cycles.setdefault(shorter, []).append(found[(least == shorter) & inside & ~tiny])
            self.strays += list(found[(least == shorter) & ~inside & ~tiny][:1])

    def lasting(self, period: int, points: Array) -> Array:
        """Which of these cycles still attract a little to one side. In chaos, there is no end to the others."""
        shift = self.problem(period).floor[-1] * PROMISED_SHARE / 10 * self.problem(period).axis(-1)
        return np.asarray(self.attracting(period, points + shift)[1] | self.attracting(period, points - shift)[1])
