"""Telling whether a circle that can no longer be resolved is about to lock onto a cycle."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from continuation.arrays import Array
from continuation.engine.events import Bracket, narrow
from continuation.engine.tracer import Tracer
from continuation.orbits.guessing import solutions
from continuation.orbits.steps import steps_for
from continuation.problems.batch import iterate
from continuation.problems.circles import CircleProblem, on_circle
from continuation.problems.orbits import OrbitProblem
from continuation.tolerances import SAME

_LARGEST_DENOMINATOR = 40
_PHASES = 12
_OUTLINE = 400  # points
_ON_CIRCLE = 0.2  # of the circle's own extent in each variable, as it is compared with one a little earlier
_FOLD = 0.1  # the branch ends with a multiplier this near 1 if the cycle is born there
_STEP = 0.05
_NEAREST = 1e-4  # of the way from the birth: where the search for the locked cycle begins
_UNNOTICED = 1e-3  # of the way from the birth: a resonance this narrow can be stepped into


class Locking(NamedTuple):
    """A resonance, where it begins, and one of its cycles at a value inside it."""

    ratio: Fraction
    onset: float
    orbit: Array
    value: float


def _onset(cycles: OrbitProblem, inside: Array, free: float) -> float | None:
    """Where a cycle's branch turns, on its way to a value at which the circle is taken to be free."""
    (name,), ends = cycles.windows, sorted((free, 2 * inside[-1] - free))
    problem = OrbitProblem(cycles.model, {name: (ends[0], ends[1])}, cycles.period, cycles.state_floor)
    tracer, sense = Tracer(problem), np.sign(free - inside[-1])
    row = tracer.sample(inside, sense * problem.axis(-1), held=problem.size - 1)
    if row is None:
        return None
    path = tracer.trace(row, steps_for(problem, _STEP), both_ways=False)
    slopes, last = sense * problem.tangents(path.rows)[:, -1], path.rows[-1]
    if index := int((slopes <= 0).argmax()):
        bracket = Bracket(index - 1, index, *slopes[index - 1 : index + 1] / problem.floor[-1])
        last = narrow(path, lambda rows: sense * problem.tangents(rows)[..., -1] / problem.floor[-1], bracket).row
    return float(problem.values(last)[0]) if np.abs(problem.multipliers(last) - 1).min() < _FOLD else None


def _locking(problem: CircleProblem, harmonics: Array, ratio: Fraction, value: float, birth: float) -> Locking | None:
    """The fold a little past `value` at which a cycle with this rotation is born on the circle."""
    count, name = ratio.denominator, problem.name
    angles = 2 * np.pi * (np.arange(_PHASES)[:, None] / _PHASES / count + np.arange(count) * float(ratio))
    guesses = iterate(problem.model, on_circle(harmonics, angles), {name: value}, problem.period)
    cycles = OrbitProblem(
        problem.model, {name: (problem.low[0], problem.high[0])}, count * problem.period, problem.state_floor
    )
    outline = on_circle(harmonics, np.linspace(0, 2 * np.pi, _OUTLINE, endpoint=False))
    extent = np.maximum(np.ptp(outline, axis=0), SAME * problem.state_floor)

    def cycle_at(*values: float) -> Array | None:
        """At the first of these values that has one."""
        points = np.column_stack([np.tile(guesses.reshape(_PHASES, -1), (len(values), 1)), np.repeat(values, _PHASES)])
        for found in solutions(cycles, points, None, cycles.size - 1):
            gaps = cycles.angles.difference(cycles.orbits(found)[:: problem.period, None], outline)
            gaps = np.abs(gaps / extent).T.max(axis=0)
            # On the circle the cycle's points come in the order of the rotation.
            places = gaps.argmin(axis=0)
            turns = np.sum(np.diff(places, append=places[0]) % len(outline))
            if gaps.min(axis=0).max() < _ON_CIRCLE and turns == ratio.numerator % count * len(outline):
                return np.asarray(found)
        return None

    ahead = (cycle_at(*at) for at in (value + (value - birth) * np.geomspace(_NEAREST, 0.1, 30)).reshape(3, -1))
    inside = next((point for point in ahead if point is not None), None)
    onset = None if inside is None else _onset(cycles, inside, value - _UNNOTICED * (value - birth))
    return None if inside is None or onset is None else Locking(ratio, onset, cycles.states(inside), float(inside[-1]))


def locking(problem: CircleProblem, harmonics: Array, rotation: float, value: float, birth: float) -> Locking | None:
    """The simplest resonance near the circle's rotation that locks just ahead."""
    for ratio in dict.fromkeys(Fraction(rotation).limit_denominator(q) for q in range(3, _LARGEST_DENOMINATOR + 1)):
        if abs(rotation - ratio) < 0.03 / ratio.denominator and (
            found := _locking(problem, harmonics, ratio, value, birth)
        ):
            return found
    return None
