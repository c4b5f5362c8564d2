"""A map near its cycles, and the linear equations that eigenvectors and normal forms lead to.

The k-th iterate is never formed. Unknowns h_0 .. h_(k-1) sit at the k points of the cycle and satisfy

    A_j h_j - h_(j+1) = r_j  for j < k - 1,        A_(k-1) h_(k-1) - s h_0 = r_(k-1),

which stays accurate however unstable the cycle is. Arrays run over (batch, point, variable), where the batch
holds as many cycles as are treated at once.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from detectors.series import Array, Basis

_LARGEST_DENSE = 100


def _solve_floats(matrices: Array, right: Array) -> Array:
    """One system a batch member. A singular one gives NaN."""
    try:
        return np.linalg.solve(matrices, right[..., None])[..., 0]
    except np.linalg.LinAlgError:
        if len(right) == 1:
            return np.full(right.shape, np.nan, np.result_type(matrices, right))
        return np.concatenate([_solve_floats(a[None], b[None]) for a, b in zip(matrices, right, strict=True)])


def _solve_sparse(rows: Array, columns: Array, entries: Array, right: Array) -> Array:
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    try:
        return np.asarray(splu(csc_array((entries, (rows, columns)), shape=(len(right),) * 2)).solve(right))
    except RuntimeError:  # singular
        return np.full_like(right, np.nan)


@cache
def generic(count: int, seed: int) -> Array:
    """Fixed numbers in no special position, to border a singular matrix with."""
    return np.random.default_rng(seed).uniform(0.5, 1.5, count) * np.random.default_rng(seed + 99).choice(
        [-1, 1], count
    )


@dataclass(frozen=True)
class Germ:
    """The Taylor expansion of a map about cycles.

    `expand(basis, states, parameter)` takes the coefficients of displacements of the states, (monomial, batch,
    point, variable), and of the parameter, (monomial,), and returns those of the images.
    """

    jacobians: Array  # (batch, point, variable, variable)
    parameter_slopes: Array  # (batch, point, variable)
    scale: Array  # each variable's typical size
    expand: Callable[[Basis, Array, Array | None], Array]
    solve_dense: Callable[[Array, Array], Array] = _solve_floats

    @cached_property
    def _chain(self) -> tuple[Array, Array, Array]:
        """Rows, columns and scaled entries of the equations above for s = 0."""
        batch, period, size, _ = self.jacobians.shape
        point, row, column = np.indices((period, size, size)).reshape(3, -1)
        links = np.arange((period - 1) * size)
        entries = (self.jacobians * (self.scale / self.scale[:, None])).reshape(batch, -1)
        return (
            np.concatenate([point * size + row, links]),
            np.concatenate([point * size + column, links + size]),
            np.concatenate([entries, np.full((batch, len(links)), -1, entries.dtype)], axis=1),
        )

    def solve(
        self, shifts: Array, right: Array, borders: Sequence[tuple[int, Array]] = (), gauges: Sequence[Array] = ()
    ) -> tuple[Array, Array]:
        """Solve for several vectors h that the matrix `shifts` (batch, vector, vector) couples in place of s.

        `right` is (vector, batch, point, variable). Each border (i, q) adds an unknown g and the term -g q to the
        last equation of vector i. Each gauge (batch, vector * variable) adds the equation gauge . h_0 / scale = 0.
        Returns the vectors, and the g as (border, batch).
        """
        return self._solve(shifts, right, borders, gauges, 0)

    def _solve(
        self, shifts: Array, right: Array, borders: Sequence[tuple[int, Array]], gauges: Sequence[Array], level: int
    ) -> tuple[Array, Array]:
        count, batch, period, size = right.shape
        block, own = period * size, np.arange(size)
        firsts = (np.arange(count)[:, None] * block + own).ravel()
        chain_rows, chain_columns, chain = self._chain
        parts = [(chain_rows + i * block, chain_columns + i * block, chain) for i in range(count)]
        for i, j in np.ndindex(count, count):
            parts.append(((i + 1) * block - size + own, j * block + own, -shifts[:, i, j, None]))
        for extra, ((i, vector), gauge) in enumerate(zip(borders, gauges, strict=True), count * block):
            parts.append(((i + 1) * block - size + own, np.full(size, extra), -vector / self.scale))
            parts.append((np.full(len(firsts), extra), firsts, gauge))
        kind = np.result_type(right, *(entries for _, _, entries in parts))
        vector = np.full((batch, count * block + len(borders)), level, kind)
        vector[:, : count * block] = np.moveaxis(right / self.scale, 0, 1).reshape(batch, -1)
        if vector.shape[1] <= _LARGEST_DENSE or period == 1 or kind == np.dtype(object):
            matrices = np.zeros((batch, vector.shape[1], vector.shape[1]), kind)
            for rows, columns, entries in parts:
                matrices[:, rows, columns] += entries
            solution = self.solve_dense(matrices, vector)
        else:
            rows, columns = (np.concatenate([part[axis] for part in parts]) for axis in (0, 1))
            entries = np.concatenate([np.broadcast_to(e, (batch, len(r))) for r, _, e in parts], axis=1).astype(kind)
            solution = np.array([_solve_sparse(rows, columns, e, v) for e, v in zip(entries, vector, strict=True)])
        vectors = np.moveaxis(solution[:, : count * block].reshape(batch, count, period, size), 1, 0)
        return vectors * self.scale, solution[:, count * block :].T

    def project(self, multiplier: Array, vector: Array, forcing: Array) -> tuple[Array, Array]:
        """Split a forcing into its part g = <p, forcing> along an eigenvector and the response h to the rest."""
        gauge = np.conjugate(vector[:, 0] / self.scale)
        response, along = self.solve(multiplier[:, None, None], -forcing[None], [(0, vector[:, 0])], [gauge])
        return response[0], along[0]

    def eigenvector(self, multiplier: Array) -> Array:
        """The eigenvector along the cycle: of unit length at its first point, with the largest component positive."""
        batch, period, size, _ = self.jacobians.shape
        nothing, border = np.zeros((1, batch, period, size)), [(0, generic(size, 1) * self.scale)]
        vector = self._solve(multiplier[:, None, None], nothing, border, [generic(size, 2)], 1)[0][0]
        largest = np.take_along_axis(vector[:, 0], np.abs(vector[:, 0]).argmax(axis=1)[:, None], axis=1)[:, 0]
        return vector * (np.abs(largest) / largest / np.linalg.norm(vector[:, 0], axis=1))[:, None, None]

    def generalized_eigenvector(self, multiplier: Array, vector: Array) -> Array:
        """v with (A - multiplier) v = vector, at a double multiplier with one eigenvector."""
        right = np.zeros_like(vector)
        right[:, -1] = vector[:, 0]
        border = [(0, generic(len(self.scale), 1) * self.scale)]
        return self.solve(multiplier[:, None, None], right[None], border, [vector[:, 0] / self.scale])[0][0]
