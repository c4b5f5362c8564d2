"""Linear algebra on stacks of small matrices, in compiled code. NumPy would spend most of its time between them."""

from __future__ import annotations

import math

import numpy as np

from continuation.expressions.native.routines import Routine, compiled
from continuation.expressions.native.workspace import Cube, Matrix, Vector, Workspace
from continuation.support.arrays import Array


class Stacks(Workspace):
    """Two stacks of matrices and the result, each with the radii of its entries."""

    left: Cube
    left_radii: Cube
    right: Cube
    right_radii: Cube
    result: Cube
    result_radii: Cube
    rounding: float
    spare: Matrix


@Routine
def _multiply(work: Stacks) -> None:
    left, right, rounding = work.left, work.right, work.rounding
    for which in range(len(left)):
        for i in range(left.shape[1]):
            for j in range(right.shape[2]):
                centre = radius = 0.0
                for k in range(left.shape[2]):
                    a, b, spread = left[which, i, k], right[which, k, j], work.right_radii[which, k, j]
                    centre += a * b
                    radius += abs(a) * (spread + rounding * abs(b)) + work.left_radii[which, i, k] * (abs(b) + spread)
                work.result[which, i, j], work.result_radii[which, i, j] = centre, radius


def products_with_radii(left: tuple[Array, Array], right: tuple[Array, Array], rounding: float) -> tuple[Array, Array]:
    """For stacks of centres and radii (A, R) and (B, S): A B, and |A| (S + rounding |B|) + R (|B| + S)."""
    work, (rows, inner), columns = Stacks(), left[0].shape[-2:], right[0].shape[-1]
    stack = left[0].shape[:-2]
    if any(each.shape[:-2] != stack for each in (*left, *right)):
        stack = np.broadcast_shapes(*(each.shape[:-2] for each in (*left, *right)))

    def flat(array: Array, *shape: int) -> Array:
        whole = array if array.shape == (*stack, *shape) else np.broadcast_to(array, (*stack, *shape))
        return whole.reshape(math.prod(stack), *shape)

    work.left, work.left_radii = (flat(each, rows, inner) for each in left)
    work.right, work.right_radii = (flat(each, inner, columns) for each in right)
    centres, radii = np.empty((2, *stack, rows, columns))
    work.result, work.result_radii, work.rounding = flat(centres, rows, columns), flat(radii, rows, columns), rounding
    _multiply(work)
    return centres, radii


class Steps(Workspace):
    """For each box: the data of a Newton step with a given matrix Y, and the terms of its error."""

    inverses: Cube  # Y
    slopes: Cube  # (equation, unknown): the centre J of the Jacobian, whose last column is for the parameter
    slope_radii: Cube  # R
    residuals: Matrix  # the centre F
    residual_radii: Matrix  # S
    radii: Matrix  # r, of the box
    rounding: float  # e
    terms: Cube  # (term, unknown, box), as `step_terms` lists them
    bends: Vector  # (R + e |J|) r
    noises: Vector  # S + e |F|
    row: Vector  # of Y J


@Routine
def _find_terms(work: Steps) -> None:
    size, bends, noises, row, terms = work.inverses.shape[1], work.bends, work.noises, work.row, work.terms
    for box in range(len(work.inverses)):
        inverse, slopes, residuals, radii = work.inverses[box], work.slopes[box], work.residuals[box], work.radii[box]
        for k in range(size):
            total = 0.0
            for j in range(size + 1):
                total += (work.slope_radii[box, k, j] + work.rounding * abs(slopes[k, j])) * radii[j]
            bends[k], noises[k] = total, work.residual_radii[box, k] + work.rounding * abs(residuals[k])
        for i in range(size):
            step = linear = bend = noise = 0.0
            for j in range(size + 1):
                row[j] = 0.0
            for k in range(size):
                own = inverse[i, k]
                step -= own * residuals[k]
                bend += abs(own) * bends[k]
                noise += abs(own) * noises[k]
                for j in range(size + 1):
                    row[j] += own * slopes[k, j]
            for j in range(size):
                linear += abs((1.0 if i == j else 0.0) - row[j]) * radii[j]
            terms[0, i, box], terms[1, i, box], terms[2, i, box] = step, linear, abs(row[size]) * radii[size]
            terms[3, i, box], terms[4, i, box] = bend, noise


def step_terms(
    inverse: Array, slopes: tuple[Array, Array], residuals: tuple[Array, Array], radii: Array, rounding: float
) -> Array:
    """The parts of Krawczyk's operator, as (term, unknown, box), in the letters of `Steps`.

    They are -Y F; |[I 0] - Y J| r without its last term; that last term; |Y| (R + e |J|) r; and |Y| (S + e |F|).
    """
    count, size = inverse.shape[:2]
    work = Steps(bends=(size,), noises=(size,), row=(size + 1,))
    work.inverses, (work.slopes, work.slope_radii), work.radii, work.rounding = inverse, slopes, radii, rounding
    (work.residuals, work.residual_radii), work.terms = (each[..., 0] for each in residuals), np.empty((5, size, count))
    _find_terms(work)
    return work.terms


@compiled
def _eliminate(matrix: Matrix, inverse: Matrix) -> bool:
    """Gauss and Jordan's method with row pivoting, on a matrix and the identity. Returns whether it has an inverse."""
    size = len(matrix)
    for step in range(size):
        row = step
        for i in range(step + 1, size):
            row = i if abs(matrix[i, step]) > abs(matrix[row, step]) else row
        if matrix[row, step] == 0.0:
            return False
        factor = 1.0 / matrix[row, step]
        for j in range(size):
            upper, lower = matrix[row, j] * factor, inverse[row, j] * factor
            matrix[row, j], inverse[row, j] = matrix[step, j], inverse[step, j]
            matrix[step, j], inverse[step, j] = upper, lower
        for i in range(size):
            factor = matrix[i, step]
            if i != step and factor != 0.0:
                for j in range(step + 1, size):
                    matrix[i, j] -= factor * matrix[step, j]
                for j in range(size):
                    inverse[i, j] -= factor * inverse[step, j]
    return True


@compiled
def _set_to_identity(matrix: Matrix) -> None:
    for i in range(len(matrix)):
        for j in range(len(matrix)):
            matrix[i, j] = 1.0 if i == j else 0.0


@Routine
def _invert(work: Stacks) -> None:
    spare = work.spare
    for which in range(len(work.left)):
        is_finite = True
        for i in range(len(spare)):
            for j in range(len(spare)):
                spare[i, j] = work.left[which, i, j]
                is_finite = is_finite and abs(spare[i, j]) < math.inf
        _set_to_identity(work.result[which])
        if is_finite and not _eliminate(spare, work.result[which]):
            _set_to_identity(work.result[which])


def inverses(matrices: Array) -> Array:
    """Approximate inverses of a stack of matrices. One that is singular or not finite gets the identity."""
    work = Stacks(spare=matrices.shape[1:])
    work.left, work.result = matrices, np.empty(matrices.shape)
    _invert(work)
    return work.result
