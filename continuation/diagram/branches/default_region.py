"""Choosing a region when the user gives none: a box round the fixed points, whatever their units."""

import math
from collections.abc import Mapping

import numpy as np

from continuation.arrays import Array
from continuation.diagram.branches.search import affordable, solutions
from continuation.maps.arguments import Window, near_middle
from continuation.maps.model import Map
from continuation.problems.batch import evaluate_many, iterate
from continuation.problems.orbits import OrbitProblem
from continuation.problems.scales import natural_floor

_GUESSES = 1200


def _round_up(value: float) -> float:
    """To 1, 1.5, 2, 3, 5 or 7 times a power of ten."""
    power = math.floor(math.log10(value))
    return next(bound for first in (1, 1.5, 2, 3, 5, 7, 10) if (bound := float(f"{first}e{power}")) >= value)


def _populations(model: Map, states: Array, varied: Mapping[str, Array]) -> Array:
    """Which variables behave like a population: zero stays zero, and the sign is not a mere symmetry."""
    size, images = states.shape[1], evaluate_many(model, states, varied)[..., 0]
    if np.allclose(evaluate_many(model, -states, varied)[..., 0], -images, rtol=1e-12, atol=0):
        return np.zeros(size, bool)
    without = (evaluate_many(model, states * (np.arange(size) != i), varied)[:, i, 0] for i in range(size))
    return np.array([np.all((image == 0) | np.isnan(image)) for image in without])


def _typical_state(model: Map, name: str, window: Window) -> Array:
    """Where to measure the variables' sizes: at zero, or if the map is not defined there, at a fixed point."""
    size, rng = len(model.variables), np.random.default_rng(0)
    if np.isfinite(evaluate_many(model, np.zeros(size), {name: near_middle(window)})).all():
        return np.zeros(size)
    count = affordable(model, _GUESSES)
    states = 10 ** (rng.uniform(-1, 1, (count, size)) + rng.uniform(-6, 9, (count, 1)))
    problem = OrbitProblem(model, {name: window}, 1, np.full(size, 1e-7))
    found = solutions(problem, np.column_stack([states, rng.uniform(*window, count)]), None, size)[:, :-1]
    present = np.sum(found > 1e-12, axis=1)
    return np.median(found[present == present.max()], axis=0) if present.any() else np.full(size, 1e-3)


def default_region(model: Map, name: str, window: Window) -> dict[str, Window]:
    """The model file's region, or else a box that holds the fixed points found across the window."""
    if "region" in model._hints:
        return dict(model._hints["region"])
    size, rng = len(model.variables), np.random.default_rng(0)
    lengths = 10 * natural_floor(model, _typical_state(model, name, window)[None], {name: near_middle(window)})
    values = rng.uniform(*window, affordable(model, _GUESSES))
    spread = rng.uniform(-1, 1, (len(values), size)) + rng.uniform(-1, 1.5, (len(values), 1))
    states = lengths * 10**spread
    with np.errstate(all="ignore"):
        population = _populations(model, states[:6], {name: values[:6]})
    states *= np.where(population | (rng.random(states.shape) < 0.6), 1, -1)
    problem = OrbitProblem(model, {name: window}, 1, lengths / 10)
    found = solutions(problem, np.column_stack([states, values]), None, size)
    found = found[np.all((found[:, :-1] > -1e-9 * lengths) | ~population, axis=1)]
    reach = np.zeros((2, size))
    if len(found):
        later = iterate(model, found[:, :-1] * 1.01, {name: found[:, -1]}, 40)
        bounded = later[np.all(np.abs(later) < 30 * np.maximum(np.abs(found[:, None, :-1]), lengths), axis=(1, 2))]
        # Quantiles, because a branch that runs to infinity must not stretch the box.
        reach = np.array([np.quantile(sign * found[:, :-1], 0.95, axis=0) for sign in (-1, 1)])
        if len(bounded):
            reach = np.maximum(reach, [np.quantile((sign * bounded).max(axis=1), 0.95, axis=0) for sign in (-1, 1)])
    reach = np.where(reach > 1e-6 * lengths, np.maximum(1.5 * reach, np.minimum(lengths, 30 * reach)), 0.0)
    reach[0, population] = 0.0
    unknown = ~reach.any(axis=0)
    reach[1], reach[0] = (
        np.where(unknown, 5 * lengths, reach[1]),
        np.where(unknown & ~population, 5 * lengths, reach[0]),
    )
    return {
        variable: (-_round_up(below) if below else 0.0, _round_up(above) if above else 0.0)
        for variable, below, above in zip(model.variables, *reach, strict=True)
    }
