"""An invariant circle on which the map is a rotation: f^k(u(theta)) = u(theta + 2 pi rho).

u is a trigonometric polynomial, held by its values at equally spaced angles. Unknowns: those values, rho, the
parameter. One more equation stops u from sliding along itself.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from continuation.arrays import EPS, Array
from continuation.engine.problem import FIRST_TEST, NOISE, POINT_ERROR, Problem
from continuation.engine.python_problem import as_callback
from continuation.maps.angles import angles_of
from continuation.maps.arguments import Window
from continuation.maps.model import Map
from continuation.problems.batch import evaluate_many
from continuation.tolerances import ROUNDING

DEFECT = FIRST_TEST  # in a record: the invariance error between the nodes, in scaled units
_SAME_MATRIX = 1e-5  # this near a point, its matrix still gains Newton's method five digits a step


def harmonics_of(values: Array) -> Array:
    """c with u(theta) = Re sum c_j exp(i j theta), from an odd number of values."""
    harmonics = np.fft.rfft(values, axis=0) * (2 / len(values))
    harmonics[0] /= 2
    return harmonics


def on_circle(harmonics: Array, angles: Array | float) -> Array:
    """u at any angles: (..., variable)."""
    return np.asarray((np.exp(1j * np.multiply.outer(angles, np.arange(len(harmonics)))) @ harmonics).real)


def on_grid(harmonics: Array, count: int, offset: float = 0.0) -> Array:
    """u at `count` equally spaced angles from an offset."""
    turned = harmonics * np.exp(1j * offset * np.arange(len(harmonics)))[:, None] * (count / 2)
    turned[0] *= 2
    return np.fft.irfft(turned, count, axis=0)


def iterate_with_slopes(model: Map, states: Array, name: str, value: float, period: int) -> tuple[Array, Array]:
    """The k-th iterate of states, and its derivatives by the state and then the parameter."""
    size = states.shape[-1]
    slopes = np.eye(size, size + 1)
    for _ in range(period):
        table = evaluate_many(model, states, {name: value})
        states, slopes = table[..., 0], table[..., 1:-1] @ slopes
        slopes[..., -1] += table[..., -1]
    return states, slopes


class CircleProblem(Problem):
    """It finishes where the defect exceeds the tolerance, for then it needs more modes."""

    def __init__(
        self, model: Map, name: str, window: Window, period: int, floor: Array, modes: int, tolerance: float
    ) -> None:
        self.model, self.name, self.period, self.modes, self.tolerance = model, name, period, modes, tolerance
        self.nodes, self.state_floor, self.angles = 2 * modes + 1, floor, angles_of(model, [name])
        weight = np.append(np.full(self.nodes * len(floor), 1 / self.nodes), 1.0)
        super().__init__(np.append(np.tile(floor, self.nodes), 1.0), weight, [window], tests=0, extra=1)
        self._factors: tuple[Array, Array, Array] | None = None  # a point, and the LU factors of the matrix there
        self._callbacks = [as_callback(self, self._linearize), as_callback(self, self._measure)]
        self.linearize, self.measure = (callback.address for callback in self._callbacks)

    def check(self) -> None:
        for callback in self._callbacks:
            callback.check()

    def harmonics(self, point: Array) -> Array:
        return harmonics_of(point[: self.size - 2].reshape(self.nodes, -1))

    def unknowns(self, harmonics: Array, rotation: float, value: float) -> Array:
        """A point, or a tangent, from a series with no more modes than this problem has."""
        return np.append(on_grid(harmonics, self.nodes), [rotation, value])

    def _linearize(self) -> None:
        from scipy.linalg import lapack  # slow to load, and only circles need it

        point, nodes, unit = self.point, self.nodes, self.state_floor
        states, turn = point[:-2].reshape(nodes, -1), 2 * np.pi * point[-2]
        harmonics = harmonics_of(states)
        derivative = harmonics * 1j * np.arange(self.modes + 1)[:, None]
        images, slopes = iterate_with_slopes(self.model, states, self.name, point[-1], self.period)
        residual = self.angles.difference(images, on_grid(harmonics, nodes, turn)) / unit
        terms = 1 + np.abs(states / unit).max() * (self.modes + np.abs(slopes[..., :-1] * unit / unit[:, None]).max())
        self.residual = np.abs(residual).max() / terms / 4
        if not np.isfinite(self.residual + slopes.sum()):
            self.residual = np.nan
            return
        if self._factors is None or np.abs((point - self._factors[0]) / self.floor).max() > _SAME_MATRIX:
            matrix = self._matrix(slopes, derivative, turn)
            factors, pivots, singular = lapack.dgetrf(matrix.T, overwrite_a=True)
            if singular:
                raise np.linalg.LinAlgError
            self._factors = point.copy(), factors, pivots
        right = np.zeros((self.size, 2))
        right[:-2, 0], right[-1, 1] = -residual.ravel(), 1.0
        self.correction[:], self.direction[:] = lapack.dgetrs(*self._factors[1:], right, trans=1)[0].T * self.floor

    def _matrix(self, slopes: Array, derivative: Array, turn: float) -> Array:
        nodes, unit, size = self.nodes, self.state_floor, len(self.state_floor)
        impulse = -on_grid(harmonics_of(np.eye(nodes, 1)), nodes, turn)[:, 0]
        shift = sliding_window_view(np.tile(impulse, 2)[1:], nodes)[:, ::-1]  # [i, j] is impulse[i - j]
        matrix, places = np.zeros((self.size, self.size)), np.arange(nodes * size).reshape(nodes, size)
        for variable in range(size):
            matrix[variable:-2:size, variable:-2:size] = shift
        matrix[places[:, :, None], places[:, None, :]] += slopes[..., :-1] * unit / unit[:, None]
        matrix[:-2, -2] = (-2 * np.pi * on_grid(derivative, nodes, turn) / unit).ravel()
        matrix[:-2, -1] = (slopes[..., -1] * self.floor[-1] / unit).ravel()
        matrix[-2, :-2] = (on_grid(derivative, nodes) / unit).ravel()
        matrix[-1] = self.tangents(self.anchor) / self.floor * self.weight  # any row that completes the matrix
        return matrix

    def defect(self, point: Array) -> float:
        """The largest error of the equation at and between the nodes, in scaled units."""
        harmonics, count = self.harmonics(point), 2 * self.nodes + 1
        images, _ = iterate_with_slopes(self.model, on_grid(harmonics, count), self.name, point[-1], self.period)
        gaps = self.angles.difference(images, on_grid(harmonics, count, 2 * np.pi * point[-2]))
        return float(np.abs(gaps / self.state_floor).max())

    def _measure(self) -> None:
        harmonics, defect = self.harmonics(self.point), self.defect(self.point)
        self.record[NOISE], self.record[POINT_ERROR], self.record[DEFECT] = EPS, ROUNDING, defect
        collapsing = (
            np.vdot(harmonics[1] / self.state_floor, self.harmonics(self.anchor)[1] / self.state_floor).real <= 0
        )
        self.finished = int(defect > self.tolerance or collapsing)
