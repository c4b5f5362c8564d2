"""Newton's method on f^k(x) = x in compiled code, for states that each have their own period and parameter values.

Steps and residuals are measured in each state's own `units`. The product M of the Jacobians is carried as a matrix and
the logarithm of a factor, so that it can neither overflow nor underflow.
"""

from __future__ import annotations

import math

from continuation.engine.linear import triangularize
from continuation.engine.problems.shooting import short_way
from continuation.expressions.native.routines import Routine, call, compiled
from continuation.expressions.native.workspace import Cube, Indices, Matrix, Vector, Workspace
from continuation.support.tolerances import DOUBLE_ROOT, ROUNDING, SAME, SINGULAR, SMALLEST

_HUGE = 1e30  # a product of Jacobians is scaled back once it is this far from 1


class Shots(Workspace):
    """The starts, and what Newton's method reaches from each. The first axis of most fields runs over the starts."""

    kernel: int
    circumference: Vector
    iterations: int
    reach: float  # in units: a start that has to move farther fails
    steepest: float  # the logarithm at which M is capped in a step
    parameters: Matrix
    units: Matrix
    free: Matrix  # 1, or 0 for a variable that adds no multiplier
    states: Matrix  # a start is replaced by its solution
    periods: Indices  # each is replaced by the least period of the solution, or by 0 if there is none
    least: Matrix  # of each variable on the cycle
    greatest: Matrix
    products: Cube
    logarithms: Vector
    orbit: Matrix
    slopes: Matrix
    spare: Matrix
    system: Matrix  # [M - I | residual], and then the step in its last column
    residual: Vector

    def __init__(self, size: int, longest: int, columns: int) -> None:
        """The kernel writes this many `columns` for each variable."""
        super().__init__(
            orbit=(longest + 1, size),
            slopes=(size, columns),
            spare=(size, size),
            system=(size, size + 1),
            residual=(size,),
        )


@compiled
def _lap(shots: Shots, which: int) -> None:
    """Go once round from the first point of `orbit`, and multiply the Jacobians."""
    orbit, slopes, spare, product = shots.orbit, shots.slopes, shots.spare, shots.products[which]
    size, logarithm, units = len(spare), 0.0, shots.units[which]
    for i in range(size):
        for j in range(size):
            product[i, j] = units[i] * shots.free[which, i] if i == j else 0.0
    for step in range(shots.periods[which]):
        call(shots.kernel, orbit[step], shots.parameters[which], slopes)
        total = 0.0
        for i in range(size):
            orbit[step + 1, i] = 0.0 if abs(slopes[i, 0]) < SMALLEST else slopes[i, 0]
            for j in range(size):
                spare[i, j] = 0.0
            for k in range(size):
                for j in range(size if slopes[i, 1 + k] != 0.0 else 0):  # most are zero if there are many
                    spare[i, j] += slopes[i, 1 + k] * product[k, j]
            for j in range(size):
                total += abs(spare[i, j])
        factor = 1.0
        if total > _HUGE or 0.0 < total < 1.0 / _HUGE:
            factor, logarithm = 1.0 / total, logarithm + math.log(total)
        for i in range(size):
            for j in range(size):
                product[i, j] = spare[i, j] * factor
    for i in range(size):
        for j in range(size):
            product[i, j] /= units[i]
    shots.logarithms[which] = logarithm


@compiled
def _find_step(shots: Shots, which: int) -> bool:
    """Fill `residual`, and put the step in the last column of `system`. Returns whether the lap was finite."""
    orbit, system, residual, product = shots.orbit, shots.system, shots.residual, shots.products[which]
    size, factor = len(system), math.exp(min(shots.logarithms[which], shots.steepest))
    for i in range(size):
        gap = short_way(orbit[shots.periods[which], i] - orbit[0, i], shots.circumference[i])
        residual[i] = system[i, size] = gap / shots.units[which, i]
        for j in range(size):
            system[i, j] = product[i, j] * factor - (1.0 if i == j else 0.0)
        for j in range(size + 1):
            if not abs(system[i, j]) < math.inf:
                return False
    triangularize(system, size)
    is_regular = True
    for i in range(size):
        is_regular = is_regular and system[i, i] != 0.0
    for i in range(size - 1, -1, -1):
        total = system[i, size]
        for j in range(i + 1, size):
            total -= system[i, j] * system[j, size]
        system[i, size] = total / system[i, i] if is_regular else residual[i]
    return True


@compiled
def _repeats(shots: Shots, which: int, lag: int) -> bool:
    """Whether the whole orbit repeats after this lag. After a crash, the first point alone may do so."""
    orbit = shots.orbit
    for step in range(shots.periods[which] + 1 - lag):
        for i in range(orbit.shape[1]):
            gap = short_way(orbit[step + lag, i] - orbit[step, i], shots.circumference[i])
            if not abs(gap) < DOUBLE_ROOT * shots.units[which, i]:
                return False
    return True


@compiled
def _describe(shots: Shots, which: int) -> int:
    """Store the ranges of the cycle in `orbit`, and return its least period."""
    orbit, period = shots.orbit, shots.periods[which]
    for i in range(orbit.shape[1]):
        least = greatest = orbit[0, i]
        for step in range(1, period + 1):
            least, greatest = min(least, orbit[step, i]), max(greatest, orbit[step, i])
        shots.least[which, i], shots.greatest[which, i] = least, greatest
    for lag in range(1, period // 2 + 1):
        if period % lag == 0 and _repeats(shots, which, lag):
            return lag
    return int(period)


@compiled
def _shoot(shots: Shots, which: int) -> int:
    """Newton's method from one start. Returns the least period of its solution, or 0."""
    state, start, units, residual = shots.orbit[0], shots.states[which], shots.units[which], shots.residual
    size, previous = len(state), math.inf
    for i in range(size):
        state[i] = start[i]
    for _ in range(shots.iterations):
        _lap(shots, which)
        if not _find_step(shots, which):
            return 0
        # Beside a multiple root the residual is small too, but the step is a good share of the way there.
        misfit, is_solved, is_near = 0.0, True, True
        for i in range(size):
            misfit = max(misfit, abs(residual[i]))
            is_solved = is_solved and abs(residual[i]) < SINGULAR and abs(shots.system[i, size]) < SAME
        period = _describe(shots, which) if is_solved else 0
        for i in range(size):
            moved = state[i] - units[i] * shots.system[i, size]
            # A variable that the step takes to zero is put there exactly, as the map may be undefined just below.
            vanishes = abs(moved) < ROUNDING * units[i] and abs(moved) <= abs(state[i]) / 2
            state[i] = 0.0 if vanishes or (state[i] == 0.0 and residual[i] == 0.0) else moved
            is_near = is_near and abs(state[i] - start[i]) <= shots.reach * units[i]
        if is_solved:
            for i in range(size):
                start[i] = state[i]
            return period
        # From within a finite reach of a cycle, every step would bring an improvement.
        if not is_near or (shots.reach < math.inf and misfit >= max(previous, SINGULAR)):
            return 0
        previous = misfit
    return 0


@Routine
def shoot_all(shots: Shots) -> None:
    """Newton's method from every start."""
    for which in range(len(shots.states)):
        shots.periods[which] = _shoot(shots, which)
