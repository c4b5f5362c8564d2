"""Arrays of intervals in midpoint-radius form, for linear algebra (S. M. Rump, Acta Numerica 19, 2010).

A sum of m products in floating point is off by at most m eps / 2 times the sum of their sizes, in whatever order it is
added up. The radii allow for twice that.
"""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from continuation.engine.problems.stacks import inverses, products_with_radii
from continuation.support.arrays import EPS, Array
from continuation.support.tolerances import TINY

SPARE = 0.99  # a factor that covers the rounding of a comparison itself
_ROOM = 1000 * TINY  # more than `above` adds to a zero


def above(bound: Array, terms: int = 2) -> Array:
    """Enlarge an upper bound that was computed with `terms` roundings, so that it holds despite them."""
    return bound * (1 + (terms + 2) * EPS) + TINY


class Discs(NamedTuple):
    """An array of intervals, or of complex discs if the centres are complex."""

    centre: Array
    radius: Array

    @staticmethod
    def between(ends: Array) -> Discs:
        centre = 0.5 * (ends[0] + ends[1])
        return Discs(centre, above(np.maximum(ends[1] - centre, centre - ends[0])))

    @property
    def ends(self) -> Array:
        reach = above(self.radius) + EPS * np.abs(self.centre)
        return np.stack([self.centre - reach, self.centre + reach])

    @property
    def nonzero(self) -> Array:
        """Whether each certainly excludes zero."""
        return np.asarray(self.radius < SPARE * np.abs(self.centre))

    @property
    def largest(self) -> Array:
        """An upper bound on the modulus of every number in each disc."""
        return above(np.abs(self.centre) + self.radius)

    def hull(self) -> Discs:
        """The smallest intervals that hold all the real ones along the first axis."""
        low, high = self.ends
        return Discs.between(np.stack([low.min(axis=0), high.max(axis=0)]))

    def part(self, index: Any) -> Discs:
        return Discs(self.centre[index], self.radius[index])

    def plus(self, other: Discs, sign: float = 1.0) -> Discs:
        centre = self.centre + sign * other.centre
        return Discs(centre, above(self.radius + other.radius + EPS * np.abs(centre)))

    def times(self, other: Discs) -> Discs:
        """Element by element. The centres may be complex, whose product is off by less than 2 eps of its size."""
        size = np.abs(other.centre)
        radius = np.abs(self.centre) * (other.radius + 2 * EPS * size) + self.radius * (size + other.radius)
        return Discs(self.centre * other.centre, above(radius, 4))

    def dot(self, other: Discs) -> Discs:
        """The products of two stacks of real matrices."""
        terms = self.centre.shape[-1]
        centre, radius = products_with_radii(self, other, terms * EPS)
        return Discs(centre, above(radius, terms + 4))

    def trace(self) -> Discs:
        terms = self.centre.shape[-1]
        radius = np.einsum("...ii->...", self.radius + terms * EPS * np.abs(self.centre))
        return Discs(np.einsum("...ii->...", self.centre), above(radius, terms + 2))


def exactly(values: Array) -> Discs:
    return Discs(values, np.zeros_like(values))


def product_of(factors: list[Discs]) -> Discs:
    """The product of stacks of matrices, of which the first is applied first and so stands on the right."""
    return reduce(lambda total, factor: factor.dot(total), factors)


def solved(matrices: Discs, right: Discs) -> Discs:
    """All solutions of A x = b, for stacks of matrices and of columns. The radius is NaN unless every A is regular.

    With a rough inverse Y and a rough solution c, let R = |I - Y A| and z = |Y (b - A c)|. If z + R e < e for some
    positive e, then A is regular and |x - c| < e (S. M. Rump, Acta Numerica 19, 2010, section 10).
    """
    identity, inverse = np.eye(matrices.centre.shape[1]), exactly(inverses(matrices.centre))
    centre = inverse.centre @ right.centre
    contraction = inverse.dot(matrices).plus(exactly(identity), -1).largest
    miss = inverse.dot(right.plus(matrices.dot(exactly(centre)), -1)).largest
    growth = np.abs(inverses(identity - contraction))
    # The last two terms leave room for the rounding of the test below.
    error = growth @ (miss + 4 * (1 - SPARE) * (growth @ miss) + _ROOM)
    holds = np.all(above(miss + contraction @ error, len(identity) + 2) < error, axis=(1, 2))
    return Discs(centre, np.where(holds[:, None, None], error, np.nan))
