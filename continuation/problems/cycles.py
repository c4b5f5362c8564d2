"""What the problems whose unknowns are a cycle and some parameters have in common."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from continuation.arrays import Array
from continuation.engine.problem import FIRST_TEST, Problem
from continuation.maps.arguments import Window
from continuation.maps.model import Map
from continuation.problems.batch import evaluate_many
from continuation.problems.multipliers import UNIT
from continuation.problems.scales import snap_to_boundary
from continuation.problems.shooting import CIRCLE, Shooting


class CycleProblem(Problem):
    """Unknowns: the points of a cycle, then the parameters in `windows`."""

    shooting: Shooting

    def __init__(
        self, model: Map, windows: Mapping[str, Window], period: int, floor: Array, own_tests: int = 0
    ) -> None:
        n = len(model.variables)
        tests = CIRCLE - FIRST_TEST + n + own_tests
        super().__init__(np.tile(floor, period), np.full(period * n, 1 / period), list(windows.values()), tests, 3 * n)
        self.model, self.windows, self.period, self.dimension = model, dict(windows), period, n
        self.state_floor = floor
        self.shooting = Shooting(model, list(windows), period)

    def check(self) -> None:
        self.shooting.source.check()

    def orbits(self, rows: Array) -> Array:
        """The cycles of rows or points, as (..., point, variable)."""
        return rows[..., : self.period * self.dimension].reshape(*rows.shape[:-1], self.period, self.dimension)

    def values(self, rows: Array) -> Array:
        """The varied parameters of rows or points."""
        return rows[..., self.period * self.dimension : self.size]

    def named(self, rows: Array) -> dict[str, Any]:
        """The varied parameters of rows by name. For `rows[None]` each is a column, which broadcasts along a cycle."""
        return dict(zip(self.windows, self.values(rows).T, strict=True))

    def snapped(self, row: Array, tolerance: Array) -> Array:
        """A copy of a row or point, with its cycle put exactly on any boundary that it is this close to."""
        row = row.copy()
        self.orbits(row)[:] = snap_to_boundary(self.model, self.orbits(row), self.named(row), tolerance)
        return row

    def axis(self, place: int) -> Array:
        """The direction in which one unknown grows; -1 is the last parameter."""
        return np.eye(1, self.size, place % self.size)[0]

    def chain_matrices(self, points: Array, scale: Array) -> tuple[Array, Array]:
        """For points (batch, unknown): the cycle's residuals and their dense Jacobians, in units of `scale`."""
        orbits, size, n = self.orbits(points), self.period * self.dimension, self.dimension
        table = evaluate_many(self.model, orbits, self.named(points[None]))
        matrices = np.zeros((len(points), size, self.size))
        for link in range(self.period):
            matrices[:, link * n : (link + 1) * n, link * n : (link + 1) * n] = table[:, link, :, 1 : 1 + n]
        matrices[..., size:] = table[..., 1 + n :].reshape(len(points), size, -1)
        matrices[..., :size] -= np.roll(np.eye(size), n, axis=1)
        residuals = (table[..., 0] - np.roll(orbits, -1, axis=1)).reshape(len(points), size)
        units = np.roll(scale[:size], -n)
        return residuals / units, matrices * scale / units[:, None]

    def model_at(self, row: Array) -> Map:
        return self.model.with_parameters(self.named(row))

    def multipliers(self, rows: Array) -> Array:
        """By falling modulus. One beyond 1e±120 is cut off near that size."""
        n = self.dimension
        result = np.empty((*rows.shape[:-1], n), complex)
        result.real, result.imag = rows[..., -3 * n : -2 * n], rows[..., -2 * n : -n]
        return result

    def log_excess(self, rows: Array) -> Array:
        """The logarithm of the factor that `multipliers` leaves out."""
        return rows[..., -self.dimension :] * math.log(UNIT)
