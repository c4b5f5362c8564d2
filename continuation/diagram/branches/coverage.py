"""Where branches pass a parameter value, and so whether an orbit is on a branch already followed."""

from functools import cached_property
from itertools import pairwise

import numpy as np

from continuation.arrays import Array
from continuation.diagram.branches.periods import cycle_distance, signatures
from continuation.diagram.results.branch import Branch
from continuation.engine.events import at_value
from continuation.engine.tracer import End, Path, Tracer
from continuation.problems.orbits import OrbitProblem

_SAME_ORBIT = 1e-7
_INTERPOLATION = 0.1  # the error of linear interpolation is below this share of the change in a step


class Crossings:
    """Solves for the orbits of a branch at any parameter value."""

    def __init__(self, branch: Branch) -> None:
        self.branch = branch

    @cached_property
    def problem(self) -> OrbitProblem:
        branch = self.branch
        return OrbitProblem(branch.model, branch.vary, branch.period, branch._floor)

    @cached_property
    def _tracer(self) -> Tracer:
        return Tracer(self.problem)

    def steps_across(self, value: float) -> list[int]:
        """The indices after which the branch passes the value."""
        gaps = self.branch.values - value
        passing = (np.sign(gaps[:-1]) * np.sign(gaps[1:]) < 0) | ((gaps[:-1] == 0) & (gaps[1:] != 0))
        if len(passing) and gaps[-1] == 0 and not np.array_equal(self.branch.orbits[0], self.branch.orbits[-1]):
            passing[-1] = True
        return np.flatnonzero(passing).tolist()

    def row(self, index: int, value: float) -> Array | None:
        """The row at the value, between a point and the next."""
        branch, size = self.branch, self.problem.size
        rows = np.zeros((2, len(self.problem.anchor)))
        rows[:, : size - 1], rows[:, size - 1] = (
            branch.orbits[index : index + 2].reshape(2, -1),
            branch.values[index : index + 2],
        )
        chord = rows[1, :size] - rows[0, :size]
        rows[:, size : 2 * size] = chord / self.problem.length(chord, rows[0])
        found = at_value(Path(self._tracer, rows, (End.START, End.START), 0), 0, value)
        return self._tracer.sample(np.append(found[: size - 1], value), chord, held=size - 1)

    def contains(self, point: Array) -> bool:
        """Whether a solution lies on the branch."""
        branch, orbit = self.branch, point[:-1].reshape(self.branch.period, -1)
        scale = np.maximum(np.abs(orbit).max(axis=0), branch._floor)
        for index in self.steps_across(point[-1]):
            stride = np.abs((branch.orbits[index + 1] - branch.orbits[index]) / scale).max()
            if cycle_distance(orbit, branch.orbits[index], scale) <= 2 * stride + 1e-3:
                row = self.row(index, point[-1])
                if row is None or cycle_distance(orbit, self.problem.orbits(row), scale) < _SAME_ORBIT:
                    return True
        return False


def surely_on(branch: Branch, points: Array, scale: Array) -> Array:
    """Which of many solutions lie on a branch, by interpolation. Doubtful ones count as not on it."""
    along = signatures(branch.orbits / scale)
    given = signatures(points[:, :-1].reshape(len(points), *branch.orbits.shape[1:]) / scale)
    senses, found = np.sign(np.diff(branch.values)), np.zeros(len(points), bool)
    for first, last in pairwise([0, *(np.flatnonzero(senses[1:] != senses[:-1]) + 1), len(senses)]):
        if first == last or senses[first] == 0:
            continue
        order = np.arange(first, last + 1)[:: int(senses[first])]
        values, marks = branch.values[order], along[order]
        within = np.flatnonzero((values[0] <= points[:, -1]) & (points[:, -1] <= values[-1]))
        step = np.clip(np.searchsorted(values, points[within, -1]) - 1, 0, len(values) - 2)
        share = (points[within, -1] - values[step]) / (values[step + 1] - values[step])
        change = marks[step + 1] - marks[step]
        error = np.abs(marks[step] + share[:, None] * change - given[within])
        allowed = _INTERPOLATION * np.abs(change) + 0.01 * np.abs(change).max(axis=1, keepdims=True, initial=0) + 1e-9
        found[within] |= np.all(error <= allowed, axis=1)
    return found
