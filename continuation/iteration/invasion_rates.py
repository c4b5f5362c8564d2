"""How fast a rare species grows among residents.

Its numbers are multiplied at each step by its own block B of the Jacobian, taken along the residents' orbit. The rate
is the limit of log |B_n ... B_1| / n (Metz, Nisbet and Geritz, Trends in Ecology and Evolution 7, 1992). On a cycle
that is exact. Elsewhere it is a mean over several orbits, whose scatter gives the standard error.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import numpy as np

from continuation.engine.problems.batch import evaluate_many
from continuation.expressions.algebra import substituted
from continuation.expressions.derivatives import limit_gradients
from continuation.expressions.equations import Equations
from continuation.expressions.expression import ZERO, Expr, absolute, constant, symbol
from continuation.iteration.extinction import iterated_images
from continuation.iteration.kernels import ESCAPE
from continuation.iteration.lanes import Lanes
from continuation.iteration.pushes import Pushed
from continuation.maps.model import Map, can, map_from_equations, rule_of
from continuation.maps.rules import FEW_VARIABLES, Ability, Rule
from continuation.support.arrays import Array

RARE = 1e-60  # an invader's numbers where the map is 0/0 without it
_PIECE = 256  # steps between pushes
_MOST_SLOPES, _FEWEST_SLOPES = 2**14, 100  # for `is_invaded`: the most entries of Jacobians, and the fewest steps


def _blocks(model: Map, points: Array, varied: Mapping[str, Array], invaders: Sequence[Array]) -> list[Array]:
    """For each invader, as (orbit, step, stage, stage). An invader is the places of its variables."""
    columns = {name: values[:, None] for name, values in varied.items()}
    table, blocks = evaluate_many(model, points, columns), []
    for own in invaders:
        block = table[..., own[:, None], 1 + own]
        if np.isnan(block).any():
            rare = points + RARE * np.isin(np.arange(points.shape[-1]), own)
            block = np.where(np.isnan(block), evaluate_many(model, rare, columns)[..., own[:, None], 1 + own], block)
        blocks.append(block)
    return blocks


def rates_on_cycle(model: Map, orbit: Array, invaders: Sequence[Array]) -> list[float]:
    """The rate of each invader, from the largest eigenvalue of its block over one turn."""
    rates = []
    for (blocks,) in _blocks(model, orbit[None], {}, invaders):
        product, logarithm = np.eye(blocks.shape[-1]), 0.0
        with np.errstate(all="ignore"):
            for block in blocks:
                size = np.abs(product := block @ product).max() or 1.0
                product, logarithm = product / size, logarithm + np.log(size)
            radius = np.abs(np.linalg.eigvals(product)).max() if np.isfinite(product).all() else np.nan
            rates.append(float((np.log(radius) + logarithm) / len(orbit)))
    return rates


def _growths(blocks: Array, stages: Array) -> Array:
    """The logarithm of the growth in each step, as (orbit, step). `stages` is moved on to the last step."""
    if blocks.shape[-1] == 1:
        return np.asarray(np.log(np.abs(blocks[..., 0, 0])))
    factors = np.empty(blocks.shape[:2])
    for step in range(blocks.shape[1]):
        later = np.einsum("oij,oj->oi", blocks[:, step], stages)
        factors[:, step] = sizes = np.abs(later).sum(axis=1)
        stages[:] = np.where(sizes[:, None] > 0, later / sizes[:, None], stages)
    return np.asarray(np.log(factors))


@lru_cache(maxsize=32)
def _with_blocks(rule: Rule, invaders: tuple[tuple[int, ...], ...]) -> Map:
    """The map with a further variable for each entry of the blocks, which holds its value at the state before.

    A block of one entry is held as the logarithm of its size, which is several times quicker to take in the lanes.
    """
    assert rule.equations
    images, entries = list(rule.equations.updates.values()), list[Expr]()
    for own in invaders:
        names = [rule.variables[place] for place in own]
        slopes = [row.get(name, ZERO) for row in limit_gradients([images[i] for i in own], names) for name in names]
        rare = substituted(slopes, {name: symbol(name) + constant(RARE) for name in names})
        block = [a if a is b else Expr("defined_or", a, b) for a, b in zip(slopes, rare, strict=True)]
        entries += block if len(own) > 1 else [Expr("log", absolute(block[0]))]
    updates = dict(zip(rule.variables, iterated_images(rule.equations), strict=True))
    updates |= {f"#entry {place}": entry for place, entry in enumerate(entries)}
    return map_from_equations(Equations(updates, rule.equations.parameters))


def _growths_along(
    lanes: Lanes, invaders: Sequence[Array], lengths: Sequence[int]
) -> Iterator[tuple[Array, list[Array]]]:
    """For stretches of these lengths along the orbits: which orbits have escaped, and each invader's `_growths`.

    Where the map has equations, and few variables even with the blocks, those are computed in the vector lanes too.
    """
    model, states, escaped = lanes.model, lanes.states, lanes.escaped
    stages, size = [np.ones((len(states), len(own))) for own in invaders], states.shape[1]
    if (
        not can(model, Ability.COMPILE | Ability.SYMBOLS)
        or size + sum(len(own) ** 2 for own in invaders) > FEW_VARIABLES
    ):
        orbits = Pushed(lanes, states)
        for length in lengths:
            blocks = _blocks(model, orbits.record(length), lanes.varied, invaders)
            yield lanes.escaped, list(map(_growths, blocks, stages))
        return
    longer = _with_blocks(rule_of(model), tuple(tuple(own.tolist()) for own in invaders))
    starts = np.pad(states, [(0, 0), (0, len(longer.variables) - size)])
    fixed = {name: np.full(len(states), value) for name, value in model.parameters.items()}
    orbits = Pushed(Lanes(longer, starts, fixed | dict(lanes.varied)), starts)
    firsts = size + np.cumsum([0, *(len(own) ** 2 for own in invaders)])
    for length in lengths:
        path, growths = orbits.record(length), []
        # The lanes would count an infinite entry as an escape too.
        escaped = escaped | ~(np.abs(path[..., :size]).max(axis=1).max(axis=1) < ESCAPE)
        for vector, first in zip(stages, firsts, strict=False):
            count = vector.shape[1]
            block = path[..., first : first + count**2].reshape(-1, length, count, count)
            growths.append(block[..., 0, 0] if count == 1 else _growths(block, vector))
        yield escaped, growths


def rates_on_orbits(lanes: Lanes, invaders: Sequence[Array], steps: int) -> Array:
    """The rate of each invader along each of these orbits of residents, as (invader, orbit); NaN if it escapes.

    The steps are weighted by a bell. Growth often cancels from one step to the next, and then only the ends of an
    unweighted sum would be in error.
    """
    weights, escaped = np.sin(np.pi * (np.arange(steps) + 0.5) / steps) ** 2, lanes.escaped
    pieces, totals = np.split(weights, range(_PIECE, steps, _PIECE)), np.zeros((len(invaders), len(escaped)))
    with np.errstate(all="ignore"):
        for own, (gone, growths) in zip(pieces, _growths_along(lanes, invaders, list(map(len, pieces))), strict=True):
            totals += [growth @ own for growth in growths]
            escaped = gone
    return np.where(escaped, np.nan, totals / weights.sum())


def is_invaded(lanes: Lanes, absent: Array) -> Array:
    """Whether a species that is absent from an orbit would grow on average. Then only rounding has made it die out."""
    some, invaded, size = np.flatnonzero(absent.any(axis=1)), np.zeros(len(absent), bool), absent.shape[1]
    if len(some):
        own, places = lanes.restarted(lanes.states[some], chosen=some), np.flatnonzero(absent.any(axis=0))
        steps = max(_FEWEST_SLOPES, _MOST_SLOPES // size**2 if can(lanes.model, Ability.COMPILE) else 0)
        with np.errstate(all="ignore"):  # the states are successive, so that rises and falls cancel
            ((_, growths),) = _growths_along(own, list(places[:, None]), [steps])
            growth = np.column_stack([each.mean(axis=1) for each in growths])
        invaded[some] = np.any(absent[np.ix_(some, places)] & (growth > 0), axis=1)
    return invaded
