"""Newton's method on the k-th iterate, for many states that each have their own period and parameter values.

It solves f^k(x) = x by single shooting. That suits cycles that attract, or nearly do, as their errors do not grow
along the orbit. The engine's multiple shooting serves all others.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from continuation.engine.problems.batch import parameters_at
from continuation.engine.problems.single_shooting import Shots, shoot_all
from continuation.expressions.equations import Equations
from continuation.expressions.expression import ZERO, Expr
from continuation.expressions.kernels import Kernel, compile_kernel
from continuation.iteration.extinction import is_at_rest, iterated_images
from continuation.maps.angles import angles_of
from continuation.maps.model import Map, can, rule_of
from continuation.maps.rules import Ability
from continuation.support.arrays import Array, quadratic_roots
from continuation.support.tolerances import HALF_DIGITS

_ITERATIONS = 14
_MOST_WORK = 2**20  # entries of Jacobians in a lap of all the orbits of one compiled call, so that Ctrl-C is heard
_STEEPEST = 200.0  # the logarithm at which a product is capped; such a cycle is far from attracting


class Cycles(NamedTuple):
    """What Newton's method reached from each state."""

    periods: Array  # the least; 0 where it failed
    states: Array  # a point of the cycle
    ranges: Array  # (2, orbit, variable): the least and greatest values on it
    # The largest multiplier. Its modulus is given as the growth in one step, so that it cannot underflow.
    multipliers: Array

    def take(self, places: Array, found: "Cycles") -> None:
        """Put what was found in these places."""
        self.periods[places], self.states[places] = found.periods, found.states
        self.ranges[:, places], self.multipliers[places] = found.ranges, found.multipliers

    @property
    def exponents(self) -> Array:
        """The largest Lyapunov exponent."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(np.abs(self.multipliers)))


def no_cycles(states: Array) -> Cycles:
    """A result in which nothing has been found yet."""
    count = len(states)
    return Cycles(np.zeros(count, int), states.copy(), np.stack([states, states]), np.full(count, np.inf, complex))


def _largest_eigenvalues(matrices: Array) -> Array:
    if matrices.shape[1] == 2:
        (a, b), (c, d) = matrices.transpose(1, 2, 0)
        return quadratic_roots(a + d, a * d - b * c)[:, 0]
    roots = np.linalg.eigvals(matrices).astype(complex)
    return np.take_along_axis(roots, np.abs(roots).argmax(axis=1)[:, None], axis=1)[:, 0]


@lru_cache(maxsize=32)
def _compiled(variables: tuple[str, ...], images: tuple[Expr, ...], parameters: tuple[str, ...]) -> Kernel:
    updates = dict(zip(variables, images, strict=True))
    return compile_kernel(Equations(updates, dict.fromkeys(parameters, ZERO)), ())


def _kernel(model: Map, varied: tuple[str, ...]) -> tuple[Kernel, int]:
    """The kernel of the very expressions that are iterated, and by how many parameters it differentiates."""
    rule = rule_of(model)
    if not can(model, Ability.COMPILE):
        return rule.kernel(()), 0
    if rule.equations and (images := iterated_images(rule.equations)) != tuple(rule.equations.updates.values()):
        return _compiled(rule.variables, images, rule.parameters), 0
    return rule.kernel(varied), len(varied)  # following a branch has compiled this one already


def _solve(
    model: Map, states: Array, varied: Mapping[str, Array], periods: Array, scale: Array, reach: float, held: Array
) -> Cycles:
    """One compiled call. The solutions overwrite `states`."""
    (count, size), angles, (kernel, spare) = states.shape, angles_of(model, varied), _kernel(model, tuple(varied))
    shots, ranges = Shots(size, int(periods.max()), 1 + size + spare), np.stack([states, states])
    shots.kernel, shots.parameters = kernel.address, parameters_at(model, varied, (count,))
    shots.circumference, shots.units, shots.free = angles.length, scale, ~held
    shots.iterations, shots.reach, shots.steepest = _ITERATIONS, reach, _STEEPEST
    shots.states, shots.periods, (shots.least, shots.greatest) = states, periods.copy(), ranges
    shots.products, shots.logarithms = np.empty((count, size, size)), np.empty(count)
    shoot_all(shots)
    kernel.check()
    solved, multipliers = shots.periods > 0, np.full(count, np.inf, complex)
    with np.errstate(all="ignore"):
        largest = _largest_eigenvalues(shots.products[solved])
        rate = (np.log(np.abs(largest)) + shots.logarithms[solved]) / periods[solved]
        multipliers[solved] = np.exp(rate) * np.exp(1j * np.angle(largest))
        return Cycles(shots.periods, angles.wrapped(shots.states), ranges, multipliers)


def closed(
    model: Map,
    states: Array,
    varied: Mapping[str, Array],
    periods: Array,
    scale: Array,
    *,
    reach: float = np.inf,
    held: Array | None = None,
) -> Cycles:
    """The cycles of these periods, or of their divisors, that lie within `reach` times `scale` of the states.

    A state with the period 0 is passed over. Variables that are `held` are zero and stay so; they add no multiplier.
    """
    found, scale = no_cycles(states), np.broadcast_to(scale, states.shape)
    held = np.zeros(states.shape, bool) if held is None else held
    wanted = np.flatnonzero(periods > 0)
    work = np.cumsum(periods[wanted] + states.shape[1]) * states.shape[1] ** 2 * rule_of(model).cost
    for own in np.split(wanted, np.flatnonzero(np.diff(work // _MOST_WORK)) + 1) if len(wanted) else ():
        values = {name: column[own] for name, column in varied.items()}
        found.take(own, _solve(model, states[own].astype(float), values, periods[own], scale[own], reach, held[own]))
    # Beside an origin where the map is 0/0, every state solves the equation to rounding.
    hole = is_at_rest(model, np.abs(found.states) > HALF_DIGITS * scale)
    found.periods[hole], found.multipliers[hole] = 0, np.inf
    return found
