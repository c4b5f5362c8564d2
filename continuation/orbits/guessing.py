"""Seeded guesses at cycles, and Newton's method from many of them."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from continuation.arrays import Array
from continuation.cores import on_all_cores
from continuation.engine.corrector import CONVERGED, NEAREST
from continuation.engine.tracer import Tracer
from continuation.maps.arguments import Window
from continuation.maps.kernels import NO_PARAMETER
from continuation.maps.model import Map
from continuation.problems.cycles import CycleProblem
from continuation.problems.newton_lanes import TOO_STEEP, fits_in_lanes, settle_in_lanes
from continuation.problems.orbits import OrbitProblem
from continuation.problems.scales import VANISHED, is_undefined
from continuation.results.regions import corners, is_inside
from continuation.simulate.lanes import Lanes
from continuation.tolerances import APART, SINGULAR

_PATIENCE = 30
_NUMBERS_A_THREAD = (3000, 30_000)  # of guesses, on the engine and in lanes: a few milliseconds of work
_WORTH_LANES = 40  # guesses; for fewer, setting the lanes up costs more than it saves
_STRETCHES = 20  # of each orbit, among which the best guess is chosen


def affordable(model: Map, count: int) -> int:
    """How many guesses to spend where a small map given by equations would get `count`."""
    size = len(model.variables)
    cost = max(1.0, size / 4) ** 2 * (1 if model.exact else 60)
    return max(8, int(count / cost))


def scattered_states(region: Mapping[str, Window], shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """States in a box: spread evenly, or crowding towards zero, or with some components exactly zero."""
    low, high = corners(region)
    # Built as (variable, ..., guess), as NumPy is slow along short last axes.
    low, high = (corner.reshape(-1, *[1] * len(shape)) for corner in (low, high))
    shares, style, base = rng.random((len(low), *shape[::-1])), rng.random(shape[0]), np.clip(0.0, low, high)
    if len(low) > 3:  # identical patches have orbits on the diagonal, which random states seldom reach
        shares = np.where((style > 0.3) & (style < 0.5), shares[:1], shares)
    states, crowded, sparse = low + (high - low) * shares, np.flatnonzero(style < 0.3), np.flatnonzero(style > 0.8)
    nearer = np.exp(-np.log(1000) * rng.random((*states.shape[:-1], len(crowded))))
    states[..., crowded] = base + (states[..., crowded] - base) * nearer
    states[..., sparse] *= (rng.random((*low.shape[:-1], len(sparse))) < 0.5) | (base != 0)
    return np.asarray(states.T + 0.0)


def scattered_orbits(
    problem: CycleProblem, region: Mapping[str, Window], values: Array, rng: np.random.Generator
) -> Array:
    """A guess for each parameter value that jumps about at random, as cycles in chaos do."""
    return np.column_stack(
        [scattered_states(region, (len(values), problem.period), rng).reshape(len(values), -1), values]
    )


def recurrent_orbits(
    problem: CycleProblem, region: Mapping[str, Window], values: Array, rng: np.random.Generator
) -> Array:
    """A guess for each parameter value: the stretch of a true orbit that comes closest to closing.

    Closest is relative to how nearly it closes in fewer steps, or most would lead to a shorter cycle.
    """
    period, (low, high), (name,) = problem.period, corners(region), problem.windows
    points = scattered_orbits(problem, region, values, rng)
    if period == 1:
        return points
    starts = problem.orbits(points)[:, :1]
    lanes = Lanes(problem.model, starts[:, 0], {} if name == NO_PARAMETER else {name: values})
    # As (step, variable, guess): NumPy is slow along short last axes.
    orbits = np.concatenate([starts.transpose(1, 2, 0), lanes.record(period + _STRETCHES - 1).transpose(1, 2, 0)])
    sizes = (high - low)[:, None]

    def gaps(steps: int) -> Array:
        later, earlier = (orbits[first : first + _STRETCHES].swapaxes(1, 2) for first in (steps, 0))
        own = problem.angles.difference(later, earlier).swapaxes(1, 2)
        return np.asarray(np.abs(np.divide(own, sizes, out=own), out=own).max(axis=1))

    with np.errstate(all="ignore"):
        shorter = reduce(np.minimum, (gaps(steps) for steps in range(1, period // 2 + 1) if period % steps == 0))
        shares = gaps(period) / shorter
        first = np.where((shorter > APART) & (shares < np.inf), shares, np.inf).argmin(axis=0)
    best = orbits[first[:, None] + np.arange(period), :, np.arange(len(values))[:, None]]
    problem.orbits(points)[:] = np.where(np.isfinite(best), np.clip(best, low, high), problem.orbits(points))
    return points


def settled(problem: OrbitProblem, guesses: Array, held: int, patience: int = _PATIENCE) -> tuple[Array, Array]:
    """The points that Newton's method reaches, and which are solutions. It is the same on any number of cores."""
    in_lanes = fits_in_lanes(problem) and len(guesses) >= _WORTH_LANES

    def settle(part: Array) -> tuple[Array, Array]:
        points, outcomes = part.copy(), np.full(len(part), TOO_STEEP)
        if in_lanes:
            points, outcomes = settle_in_lanes(problem, part, free=held == NEAREST, patience=patience)
        if (left := outcomes == TOO_STEEP).any():
            own = (
                problem
                if part is guesses
                else OrbitProblem(problem.model, problem.windows, problem.period, problem.state_floor)
            )
            points[left], outcomes[left] = Tracer(own).settle(part[left], held=held, patience=patience)
        return points, outcomes == CONVERGED

    parts = guesses.size // _NUMBERS_A_THREAD[in_lanes] if problem.model.exact else 1
    if parts < 2:
        return settle(guesses)
    points, solved = zip(*on_all_cores(settle, np.array_split(guesses, min(parts, len(guesses)))), strict=True)
    return np.vstack(points), np.concatenate(solved)


def solutions(problem: OrbitProblem, points: Array, region: Mapping[str, Window] | None, held: int) -> Array:
    """The points reached from guesses, where their cycles lie in the region and have no shorter period."""
    points, solved = settled(problem, points, held)
    points = points[solved]
    orbits = problem.orbits(points)[:] = problem.states(points)
    kept = is_inside(orbits, region) & (problem.least_periods(points, SINGULAR) == problem.period)
    if (
        doubtful := kept & np.any((np.abs(orbits) < VANISHED * problem.state_floor) & (orbits != 0), axis=(1, 2))
    ).any():
        varied = problem.named(points[doubtful][None])
        kept[doubtful] = ~is_undefined(problem.model, orbits[doubtful], varied, problem.state_floor)
    return points[kept]
