"""A periodic orbit as one parameter varies."""

from __future__ import annotations

from collections.abc import Mapping

from continuation.arrays import Array
from continuation.maps.arguments import Window
from continuation.maps.model import Map
from continuation.native.routines import Routine
from continuation.problems.cycles import CycleProblem
from continuation.problems.shooting import halves_overlap, record_multipliers, record_tests, shoot, update_multipliers


class OrbitProblem(CycleProblem):
    """f(x_j, p) = x_(j+1). It finishes where it meets an orbit of half its period."""

    def __init__(self, model: Map, windows: Mapping[str, Window], period: int, floor: Array) -> None:
        super().__init__(model, windows, period, floor)
        self.linearize, self.measure = _linearize.address, _measure.address


@Routine
def _linearize(problem: OrbitProblem) -> None:
    scale, solutions = problem.scale, problem.shooting.chain.solutions
    problem.misfit = shoot(problem.shooting, problem.point, scale)
    for i in range(len(scale)):
        problem.correction[i], problem.direction[i] = solutions[0, i] * scale[i], solutions[1, i] * scale[i]


@Routine
def _measure(problem: OrbitProblem) -> None:
    shooting = problem.shooting
    update_multipliers(shooting, problem.scale)
    record_multipliers(shooting, problem.record, shooting.chain.pivot)
    record_tests(problem.record, shooting.spectrum.real, shooting.spectrum.imaginary)
    problem.finished = halves_overlap(shooting, problem.point, problem.anchor, problem.scale) <= 0.0
