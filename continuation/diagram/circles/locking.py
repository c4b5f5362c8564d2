"""Telling whether a circle that can no longer be resolved is about to lock onto a cycle."""

from fractions import Fraction

import numpy as np

from continuation.arrays import Array
from continuation.diagram.branches.search import solutions
from continuation.problems.batch import iterate
from continuation.problems.circles import CircleProblem, on_circle, on_grid
from continuation.problems.orbits import OrbitProblem

_LARGEST_DENOMINATOR = 40
_PHASES = 12
_BISECTIONS = 18


def _onset(problem: CircleProblem, harmonics: Array, ratio: Fraction, value: float, birth: float) -> float | None:
    """The first parameter value a little past `value` at which a cycle with this rotation lies along the circle."""
    count, unit = ratio.denominator, problem.state_floor
    angles = 2 * np.pi * (np.arange(_PHASES)[:, None] / _PHASES / count + np.arange(count) * float(ratio))
    guesses = iterate(problem.model, on_circle(harmonics, angles), {problem.name: value}, problem.period)
    cycles = OrbitProblem(
        problem.model, {problem.name: (problem.low[0], problem.high[0])}, count * problem.period, unit
    )
    outline, reach = on_grid(harmonics, 4 * problem.nodes), 0.2 * np.abs(harmonics[1] / unit).max()

    def is_locked(at: float) -> bool:
        found = solutions(
            cycles, np.column_stack([guesses.reshape(_PHASES, -1), np.full(_PHASES, at)]), None, cycles.size - 1
        )
        gaps = np.abs((cycles.orbits(found)[:, :: problem.period, None] - outline) / unit).max(axis=3).min(axis=2)
        return bool(np.any(gaps.max(axis=1) < reach))

    locked = next((at for at in value + (value - birth) * np.geomspace(1e-4, 0.1, 30) if is_locked(at)), None)
    if locked is None:
        return None
    for _ in range(_BISECTIONS):
        middle = (value + locked) / 2
        value, locked = (value, middle) if is_locked(middle) else (middle, locked)
    return float(locked)


def locking(
    problem: CircleProblem, harmonics: Array, rotation: float, value: float, birth: float
) -> tuple[Fraction, float] | None:
    """The simplest resonance near the circle's rotation that locks just ahead, and where it does."""
    for ratio in dict.fromkeys(Fraction(rotation).limit_denominator(q) for q in range(3, _LARGEST_DENOMINATOR + 1)):
        if abs(rotation - ratio) < 0.03 / ratio.denominator:
            onset = _onset(problem, harmonics, ratio, value, birth)
            if onset is not None:
                return ratio, onset
    return None
