"""Searching for cycles by Newton's method from many seeded guesses."""

import warnings
from collections.abc import Mapping

import numpy as np

from continuation.arrays import Array
from continuation.diagram.branches.periods import cycle_distance, least_period, signatures, uncertainty
from continuation.diagram.results.branch import whole_multipliers
from continuation.diagram.results.cycles import Cycle, Cycles
from continuation.diagram.results.regions import corners, is_inside
from continuation.engine.corrector import CONVERGED, NOWHERE
from continuation.engine.tracer import Tracer
from continuation.errors import ConvergenceError
from continuation.maps.arguments import MAX_PERIOD, Window, Windows, checked_region, whole_number
from continuation.maps.kernels import NO_PARAMETER
from continuation.maps.model import Map
from continuation.problems.batch import evaluate_many, iterate
from continuation.problems.cycles import CycleProblem
from continuation.problems.orbits import OrbitProblem
from continuation.problems.scales import VANISHED, is_undefined
from continuation.table import counted

_PATIENCE = 40
_FIRST_ROUND = 1000
_MOST_GUESSES = 4_000_000  # times the period
_ENOUGH_HITS = 4  # a cycle reached less often than this suggests others not reached at all
_MOST_NEUTRAL = 30
NOT_ISOLATED = (
    "they form a continuum, with a multiplier of 1 throughout. If the map conserves a quantity, use it to eliminate "
    "a variable"
)


def affordable(model: Map, count: int) -> int:
    """How many guesses to spend where a small map given by equations would get `count`."""
    size = len(model.variables)
    cost = max(1.0, size / 4) ** 2 * (1 if model.exact else 60)
    return max(8, int(count / cost))


def scattered_states(region: Mapping[str, Window], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """States in a box: spread evenly, or crowding towards zero, or with some components exactly zero."""
    low, high = corners(region)
    even = rng.uniform(low, high, (*shape, len(low)))
    style = rng.random((shape[0], *[1] * len(shape)))
    base = np.clip(0.0, low, high)
    states = np.where(style < 0.3, base + (even - base) * 10 ** rng.uniform(-3, 0, even.shape), even)
    if len(low) > 3:  # identical patches have orbits on the diagonal, which random states seldom reach
        states = np.where(
            (style > 0.3) & (style < 0.5), low + (even - low)[..., :1] * (high - low) / (high - low)[0], states
        )
    absent = (style > 0.8) & (rng.random((shape[0], *[1] * (len(shape) - 1), len(low))) < 0.5)
    return np.where(absent & (base == 0), 0.0, states)


def guesses(problem: CycleProblem, region: Mapping[str, Window], values: Array, rng: np.random.Generator) -> Array:
    """A guess for each parameter value: half are true orbits, and half jump at random, as cycles in chaos do."""
    orbits = scattered_states(region, (len(values), problem.period), rng)
    if problem.period > 1:
        (name,) = problem.windows
        true = iterate(problem.model, orbits[::2, 0], {name: values[::2]}, problem.period + 3)
        true = np.concatenate([true[: len(true) // 2, 3:], true[len(true) // 2 :, :-3]])
        orbits[::2] = np.where(np.isfinite(true), np.clip(true, *corners(region)), orbits[::2])
    return np.column_stack([orbits.reshape(len(values), -1), values])


def solutions(problem: CycleProblem, points: Array, region: Mapping[str, Window] | None, held: int) -> Array:
    """The points reached from guesses, where their cycles lie in the region and have no shorter period."""
    points, outcomes = Tracer(problem).settle(points, held=held, patience=_PATIENCE)
    points = points[outcomes == CONVERGED]
    orbits = problem.orbits(points)
    kept, tolerance = is_inside(orbits, region), 1e-10 * np.maximum(np.abs(orbits), problem.state_floor)
    if (
        doubtful := kept & np.any((np.abs(orbits) < VANISHED * problem.state_floor) & (orbits != 0), axis=(1, 2))
    ).any():
        varied = problem.named(points[doubtful][None])
        kept[doubtful] = ~is_undefined(problem.model, orbits[doubtful], varied, problem.state_floor)
    for divisor in range(1, problem.period):
        if problem.period % divisor == 0:
            kept &= np.any(np.abs(orbits - np.roll(orbits, divisor, axis=1)) > tolerance, axis=(1, 2))
    return points[kept]


def examine(problem: CycleProblem, tracer: Tracer, point: Array) -> Array | None:
    """The row of a solution, put exactly on any boundary it lies on; None where the map has no derivative."""
    return tracer.sample(problem.snapped(point, VANISHED * problem.state_floor), problem.axis(-1), held=NOWHERE)


def has_its_period(problem: CycleProblem, row: Array) -> bool:
    """Whether the cycle in a row is told apart from one of a shorter period."""
    tolerance = uncertainty(problem.multipliers(row)) * problem.orbits(problem.scale_at(row)).max(axis=0)
    return least_period(problem.orbits(row), tolerance) == problem.period


def cycle_of(problem: CycleProblem, row: Array, model: Map) -> Cycle:
    """The cycle in a row, starting from its lowest point."""
    orbit = problem.orbits(row)
    multipliers = whole_multipliers(problem.multipliers(row), problem.log_excess(row))
    return Cycle(model, np.roll(orbit, -np.lexsort(orbit.T[::-1])[0], axis=0), multipliers)


class _Census:
    """The distinct cycles among solutions, and how often each was reached."""

    def __init__(self, problem: OrbitProblem, low: Array, high: Array) -> None:
        self.problem, self.low, self.high, self.tracer = problem, low, high, Tracer(problem)
        self.scale = (high - low) / 10
        self._rounding = max(1.0, 1e-3 * np.max(np.abs([low, high]) / self.scale))  # more in a box far from zero
        self.cycles: list[Cycle] = []
        self.hits: list[int] = []
        self.notes: set[str] = set()
        self._keys: list[float] = []
        self._neutral = 0

    def add(self, points: Array) -> None:
        keys = signatures((self.problem.orbits(points) - self.low) / self.scale)
        keys = keys @ np.cos(np.arange(keys.shape[1]))
        order = np.argsort(keys)
        for group in np.split(order, np.flatnonzero(np.diff(keys[order]) > 1e-12) + 1) if len(order) else ():
            self._add_one(points[group[0]], float(keys[group[0]]), len(group))

    def _wraps(self, orbit: Array) -> bool:
        """Whether the orbit reaches the box's upper edge only as the limit of a remainder, which is 0 there."""
        at_edge = np.roll(self.high - orbit < 1e-9 * self.scale, -1, axis=0)
        if not at_edge.any():
            return False
        nudge = 1e-9 * self.scale / np.arange(1, len(self.scale) + 1) ** 0.5
        below, above = evaluate_many(self.problem.model, np.array([orbit - nudge, orbit + nudge]), {})[..., 0]
        return bool(np.any(at_edge & (np.abs(above - below) > 9 * self.scale)))

    def _add_one(self, point: Array, key: float, hits: int) -> None:
        problem, row = self.problem, examine(self.problem, self.tracer, point)
        if row is None:
            self.notes.add("an orbit on which the map has no derivative is left out")
        if row is None or not has_its_period(problem, row) or self._wraps(problem.orbits(row)):
            return
        doubt = uncertainty(problem.multipliers(row)) * self._rounding
        for index in np.flatnonzero(np.abs(np.array(self._keys) - key) < 1e3 * doubt):
            if cycle_distance(problem.orbits(row), self.cycles[index].orbit, self.scale) < 10 * doubt:
                self.hits[index] += hits
                return
        self._neutral += np.abs(problem.multipliers(row) - 1).min() < 1e-9
        if self._neutral > _MOST_NEUTRAL:
            raise ConvergenceError(f"The orbits of period {problem.period} cannot be listed: {NOT_ISOLATED}.")
        self.cycles.append(cycle_of(problem, row, problem.model))
        self.hits.append(hits)
        self._keys.append(key)


def search_cycles(model: Map, period: int, region: Mapping[str, Window], most_guesses: int = _MOST_GUESSES) -> Cycles:
    """Search in rounds of doubling size, until every cycle found has been reached several times."""
    low, high = corners(region)
    problem = OrbitProblem(model, {NO_PARAMETER: (0.0, 1.0)}, period, (high - low) / 10)
    census, rng = _Census(problem, low, high), np.random.default_rng(period)
    count, spent = affordable(model, _FIRST_ROUND), 0
    while True:
        before = len(census.cycles)
        points = guesses(problem, region, np.zeros(count), rng)
        if period > 1:
            points[::4, :-1] = _recurrent_orbits(problem, points[::4], region)
        census.add(solutions(problem, points, region, problem.size - 1))
        spent += count
        if spent > count and len(census.cycles) == before and min(census.hits, default=np.inf) >= _ENOUGH_HITS:
            break
        if spent * period > affordable(model, most_guesses):
            census.notes.add(
                "the search stopped at its limit while cycles were still rarely reached, so some may be missing"
            )
            break
        count = min(spent, max(8, 2_000_000 // problem.size))
    cycles = sorted(census.cycles, key=lambda cycle: tuple(cycle.state))
    what = counted(len(cycles), "fixed point") if period == 1 else f"{counted(len(cycles), 'cycle')} of period {period}"
    return Cycles(cycles, what, sorted(census.notes))


def _recurrent_orbits(problem: OrbitProblem, points: Array, region: Mapping[str, Window]) -> Array:
    """For each guess, the stretch of its later orbit that comes closest to closing."""
    period, (low, high), count = problem.period, corners(region), len(points)
    orbits = iterate(problem.model, problem.orbits(points)[:, 0], {}, period + 30)
    with np.errstate(all="ignore"):
        gaps = np.abs((orbits[:, period:] - orbits[:, :-period]) / (high - low)).max(axis=2)
    first = np.where(np.isfinite(gaps), gaps, np.inf).argmin(axis=1)
    best = orbits[np.arange(count)[:, None], first[:, None] + np.arange(period)]
    return np.where(np.isfinite(best), np.clip(best, low, high), problem.orbits(points)).reshape(count, -1)


def find_cycles(model: Map, period: int, *, region: Windows) -> Cycles:
    """Each cycle of exactly this least period that the search finds wholly inside the region, once.

    It is a search, not a proof of completeness, and it warns when it has reason to think that cycles are missing.
    """
    cycles = search_cycles(model, whole_number(period, "period", 1, MAX_PERIOD), checked_region(model, region))
    for note in cycles.notes:
        warnings.warn(f"find_cycles: {note}", stacklevel=2)
    return cycles
