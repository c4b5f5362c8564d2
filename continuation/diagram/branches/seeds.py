"""Orbits from which to start branches, scattered across the window."""

from collections.abc import Mapping

import numpy as np

from continuation.arrays import Array
from continuation.diagram.branches.search import affordable, guesses, scattered_states, solutions
from continuation.diagram.results.regions import corners
from continuation.engine.corrector import NEAREST
from continuation.maps.arguments import Window
from continuation.maps.model import Map
from continuation.problems.orbits import OrbitProblem
from continuation.simulate.lanes import Lanes
from continuation.simulate.recurrence import periods_of

LONGEST_SEARCHED = 6  # by Newton's method, stable or not
LONGEST_WATCHED = 64  # among attractors
_GUESSES = {1: 3000, 2: 1600}
_OTHER_GUESSES = 900
_ORBITS, _TRANSIENT = 4000, 600


class Seeds:
    """Solutions for each period. They depend on the map, the window and the region, and on nothing else."""

    def __init__(self, model: Map, name: str, window: Window, region: Mapping[str, Window], max_period: int) -> None:
        self._model, self._windows, self._region = model, {name: window}, region
        low, high = corners(region)
        self.scale = (high - low) / 10
        self._attractors = self._watch_attractors(min(max_period, LONGEST_WATCHED))
        self.periods = sorted({*range(1, min(max_period, LONGEST_SEARCHED) + 1), *self._attractors})

    def _values(self, count: int, rng: np.random.Generator) -> Array:
        """Values that cover the window evenly, in random order. A few crowd towards its ends."""
        ((low, high),) = self._windows.values()
        shares = (rng.permutation(count) + rng.random(count)) / count
        near = 10 ** rng.uniform(-6, -2, count // 20)
        shares[count - len(near) :] = np.where(rng.random(len(near)) < 0.5, near, 1 - near)
        return low + (high - low) * shares

    def _watch_attractors(self, longest: int) -> dict[int, Array]:
        """Guesses from where iteration settles, by period."""
        rng, (name,) = np.random.default_rng(0), self._windows
        values = self._values(affordable(self._model, _ORBITS), rng)
        lanes = Lanes(self._model, scattered_states(self._region, (len(values),), rng), {name: values})
        lanes.advance(_TRANSIENT)
        tails = lanes.record(longest + 1)
        periods = periods_of(tails, longest, 1e-4 * self.scale) * ~lanes.escaped
        return {
            period: np.column_stack(
                [tails[periods == period, -period:].reshape(-1, period * len(self.scale)), values[periods == period]]
            )
            for period in np.unique(periods[periods > 0]).tolist()
        }

    def of_period(self, period: int) -> Array:
        """Solutions in the region and the window, one a row."""
        problem, rng = OrbitProblem(self._model, self._windows, period, self.scale), np.random.default_rng(period)
        points = self._attractors.get(period, np.empty((0, problem.size)))
        found = [solutions(problem, points, self._region, problem.size - 1)]
        if period <= LONGEST_SEARCHED:
            values = self._values(affordable(self._model, _GUESSES.get(period, _OTHER_GUESSES)), rng)
            points = guesses(problem, self._region, values, rng)
            # With the parameter free, Newton's method also falls onto an isola that no value happens to cut.
            free = np.arange(len(points)) % 3 == 2
            found += [solutions(problem, points[~free], self._region, problem.size - 1)]
            found += [solutions(problem, points[free], self._region, NEAREST)]
        points = np.concatenate(found)
        return points[(problem.low[0] < points[:, -1]) & (points[:, -1] < problem.high[0])]
