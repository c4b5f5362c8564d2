"""Interval tests on boxes of cycles and parameter values: exclusion, uniqueness, least period and hyperbolicity.

The unknowns are the cycle's points x_j, with F_j = f(x_j, p) - x_(j+1). For a box X with centre m and any matrix Y,
every zero in X lies in K = m - Y F(m) + (I - Y F'(X)) (X - m), where the parameter's own range adds a term. If K is in
the interior of X, there is exactly one zero for each parameter value (R. Krawczyk, Computing 4, 1969).

Boxes are arrays (end, unknown, box): the low ends first, and the parameter as the last unknown.
"""

from typing import NamedTuple

import numpy as np

from continuation.engine.problems.stacks import inverses, step_terms
from continuation.rigour.certifying.discs import SPARE, Discs, above, exactly, product_of
from continuation.rigour.certifying.enclosure import Enclosure
from continuation.rigour.certifying.hyperbolic import is_hyperbolic
from continuation.support.arrays import EPS, Array
from continuation.support.tolerances import ROUNDING

_SWELLING = 0.2  # of its width, added to each side of a box, so that a cycle on its edge is in the interior
_PROMISING = 0.3  # a second test is tried if the map's nonlinearity adds less than about this share to K
_NOISY = 8.0  # a box is ruled by rounding once that adds this many times what halving could remove
_MOST_TIGHTENINGS = 60  # the test converges quadratically, once the box is small
_TIGHT = 1e-40  # of the region: a component that is exactly zero would go on shrinking for ever
_FELT = 0.75  # the parameter matters if fixing it narrows an enclosure to less than this share
_WIDEST_HULL = 0.2  # of the region: over more, the slopes are too loose to show a shorter period
_COARSE = 16 * EPS  # the least padding of a side, relative to its distance from zero, as floats allow no less
_EVENNESS = 0.02  # each side is also padded by this share of the widest, in case it has shrunk to nothing


class Verdicts(NamedTuple):
    """The results of Krawczyk's test, with one entry for each box."""

    swollen: Array  # the box that was tested
    narrowed: Array  # K, which holds all its cycles; NaN where nothing is known
    single: Array  # whether there is exactly one for each parameter value
    drifting: Array  # whether the parameter's range adds more to K than the states' does
    promising: Array  # whether the map is so nearly linear that a box round K may pass
    noisy: Array  # whether rounding adds more to K than the box's size does


def is_empty(boxes: Array) -> Array:
    return np.asarray(np.any(boxes[0] > boxes[1], axis=0))


def narrow(boxes: Array, bounds: Array) -> None:
    """Intersect the boxes with the bounds, in place. A bound that is NaN leaves its box unchanged."""
    np.fmax(boxes[0], bounds[0], out=boxes[0])
    np.fmin(boxes[1], bounds[1], out=boxes[1])


def contains(outer: Array, inner: Array) -> Array:
    """Whether boxes lie within others."""
    return np.asarray(np.all((outer[0] <= inner[0]) & (inner[1] <= outer[1]), axis=0))


def overlap(first: Array, second: Array) -> Array:
    """Whether boxes may have a point in common."""
    return np.asarray(~np.any((first[1] < second[0]) | (second[1] < first[0]), axis=0))


class CycleBoxes:
    """The tests on boxes of cycles of one period. `scale` holds the typical size of each unknown."""

    def __init__(self, enclosure: Enclosure, period: int, scale: Array) -> None:
        self.enclosure, self.period, self.scale = enclosure, period, scale
        self.n, self.size = enclosure.dimension, period * enclosure.dimension
        self._primes = [q for q in range(2, period + 1) if period % q == 0 and all(q % less for less in range(2, q))]

    def _point(self, boxes: Array, place: int) -> Array:
        first = place % self.period * self.n
        return boxes[:, first : first + self.n]

    def image_of(self, equation: int) -> int:
        """The unknown whose value an equation gives."""
        return (equation + self.n) % self.size

    def shifts(self, boxes: Array) -> list[Array]:
        """The same cycles, listed from each of their points in turn."""
        steps = range(0, self.size, self.n)
        return [np.concatenate([np.roll(boxes[:, :-1], -step, axis=1), boxes[:, -1:]], axis=1) for step in steps]

    def propagated(self, boxes: Array) -> Array:
        """Narrow the boxes by x_(j+1) = f(x_j), and return those that are not empty.

        Each cycle is needed only once, so x_0 is also required to be its point with the least first component.
        """
        for place in range(self.period):
            if not boxes.shape[2]:
                return boxes
            following = self._point(boxes, place + 1)
            following[:] = self.enclosure.images_in(self._point(boxes, place), boxes[:, -1:], following)
        firsts = boxes[:, : self.size : self.n]
        firsts[1, 0] = firsts[1].min(axis=0)
        np.maximum(firsts[0], firsts[0, 0], out=firsts[0])
        return boxes[..., ~is_empty(boxes)]

    def slopes(self, boxes: Array) -> list[Discs]:
        """Enclose the map's derivatives at each point of the cycle, as (box, image, variable or parameter)."""
        tables = (
            self.enclosure.with_slopes(self._point(boxes, place), boxes[:, -1:])
            for place in range((boxes.shape[1] - 1) // self.n)
        )
        return [Discs.between(np.ascontiguousarray(slopes.transpose(0, 3, 1, 2))) for _, slopes in tables]

    def factors(self, boxes: Array) -> list[Discs]:
        """The map's Jacobian at each point. The multipliers are the eigenvalues of their product."""
        return [slopes.part((..., slice(self.n))) for slopes in self.slopes(boxes)]

    def on_surface(self, derivatives: Array, boxes: Array, order: str) -> Array:
        """`Enclosure.on_surface` at each point, for derivatives (end, order, unknown, box)."""
        points = np.split(derivatives, self.period, axis=2)
        found = self.enclosure.on_surface(np.concatenate(points, axis=3), np.tile(boxes[:, -1:], self.period), order)
        return np.concatenate(np.split(found, self.period, axis=2), axis=1)

    def jacobian(self, boxes: Array) -> Discs:
        """Enclose the derivative of F by all the unknowns, as (box, equation, unknown)."""
        n, whole = self.n, Discs(*np.zeros((2, boxes.shape[2], self.size, self.size + 1)))
        for place, slopes in enumerate(self.slopes(boxes)):
            rows = slice(place * n, (place + 1) * n)
            if self.period == 1:
                slopes = slopes.plus(exactly(np.eye(n, n + 1)), -1)
            for target, part in zip(whole, slopes, strict=True):
                target[:, rows, rows], target[:, rows, -1] = part[..., :n], part[..., n]
        if self.period > 1:
            whole.centre[:, np.arange(self.size), (np.arange(self.size) + n) % self.size] = -1.0
        return whole

    def residuals(self, centres: Array) -> Discs:
        """F at points (unknown, box), as (box, equation, 1)."""
        points = np.stack([centres, centres])
        images = [self.enclosure.images(self._point(points, place), points[:, -1:]) for place in range(self.period)]
        found = Discs.between(np.concatenate(images, axis=1)).plus(exactly(np.roll(centres[:-1], -self.n, axis=0)), -1)
        return Discs(found.centre.T[..., None], found.radius.T[..., None])

    def swollen(self, boxes: Array) -> Array:
        """The boxes with each side but the parameter's widened, so that a cycle on an edge is in the interior."""
        widths, scale = boxes[1] - boxes[0], self.scale[:, None]
        pad = _SWELLING * widths + scale * np.maximum(_EVENNESS * (widths / scale)[:-1].max(axis=0), ROUNDING)
        pad = np.maximum(pad, _COARSE * np.abs(boxes).max(axis=0))
        pad[-1] = 0.0
        return np.stack([boxes[0] - pad, boxes[1] + pad])

    def _contract(self, boxes: Array, centres: Array, jacobian: Discs, residuals: Discs, inverse: Array) -> None:
        """Narrow boxes in place to their own K, for which the Jacobian on a larger box round `centres` will do.

        Beside a bifurcation F' is nearly singular, and the inverse spreads that direction's error over all unknowns. So
        a second Y inverts F' without the unknown and the equation that it feels most. That one narrows a box to the
        curve on which the other equations hold, and without it dozens of boxes would lie side by side along the curve.
        """
        size, each, scale = self.size, np.arange(boxes.shape[2]), self.scale[:-1]
        radii = np.ascontiguousarray(above(np.maximum(boxes[1] - centres, centres - boxes[0])).T)
        row, column = divmod((np.abs(inverse) * (scale / scale[:, None])).reshape(len(each), -1).argmax(axis=1), size)
        rest = np.einsum("bi,bj->bij", inverse[each, :, column], inverse[each, row] / inverse[each, row, column, None])
        for own in (inverse, inverse - rest):
            narrow(boxes[:, :-1], self._operator(centres, step_terms(own, jacobian, residuals, radii, size * EPS)))

    def _operator(self, centres: Array, terms: Array) -> Array:
        """K, from its terms; NaN for a box in which any part of it is unknown."""
        ends = exactly(centres[:-1]).plus(Discs(terms[0], above(terms[1:].sum(axis=0), 2 * self.size + 8))).ends
        ends[..., ~np.isfinite(ends).all(axis=(0, 1))] = np.nan
        return ends

    def tested(self, swollen: Array, within: Array | None = None) -> Verdicts:
        """Apply Krawczyk's test to each box. If boxes `within` these are given, they are narrowed in place."""
        box, size = Discs.between(swollen), self.size
        jacobian, residuals, radii = self.jacobian(swollen), self.residuals(box.centre), box.radius.T[..., None]
        inverse = inverses(jacobian.centre[..., :size])
        if within is not None:
            self._contract(within, box.centre, jacobian, residuals, inverse)
        # K - m = -Y F(m) + ([I 0] - Y F') (X - m), and the product Y F' has a radius and a rounding error.
        terms = step_terms(inverse, jacobian, residuals, radii[..., 0], size * EPS)
        narrowed = np.concatenate([self._operator(box.centre, terms), swollen[:, -1:]], axis=1)
        known = ~np.isnan(narrowed[0, 0])
        narrowed[:, -1, ~known] = np.nan
        # Without Y, the mean value form excludes what a nearly singular F' would hide.
        spread = above((np.abs(jacobian.centre) + jacobian.radius) @ radii + residuals.radius, size + 4)
        none = known & np.any(np.abs(residuals.centre) > spread, axis=(1, 2))
        narrowed[0, :, none], narrowed[1, :, none] = np.inf, -np.inf
        single = ~none & np.all(
            (swollen[0] < narrowed[0]) & (narrowed[1] < swollen[1]), axis=0, where=np.arange(size + 1)[:, None] < size
        )
        drifts, bends, roundings, reaches, sides = (
            (part / self.scale[:-1, None]).max(axis=0) for part in (*terms[2:], terms[1:].sum(axis=0), box.radius[:-1])
        )
        promising = known & ~single & (bends * np.maximum(reaches / sides, 1) < _PROMISING * sides)
        return Verdicts(
            swollen, narrowed, single, drifts > bends, promising, roundings > _NOISY * (bends + drifts + sides)
        )

    def decided(self, boxes: Array) -> Verdicts:
        """Test the boxes and narrow them in place. Where the first test nearly passes, test again on a box round K."""
        verdicts = self.tested(self.swollen(boxes), boxes)
        narrow(boxes, verdicts.narrowed)
        if (again := verdicts.promising & ~is_empty(boxes)).any():
            second = self.tested(self.swollen(verdicts.narrowed[..., again]))
            verdicts.swollen[..., again], verdicts.single[again] = second.swollen, second.single
        return verdicts

    def tightened(self, singles: Array) -> Array:
        """Boxes that hold one cycle each at one parameter value, narrowed until rounding stops it."""
        boxes, going = singles.copy(), np.ones(singles.shape[2], bool)
        for _ in range(_MOST_TIGHTENINGS):
            if not going.any():
                break
            part = boxes[..., going]
            before = np.diff(part, axis=0)[0]
            narrow(part, self.tested(part).narrowed)
            boxes[..., going] = part
            shrunk = np.diff(part, axis=0)[0] < SPARE * before
            going[going] = np.any(shrunk & (before > _TIGHT * self.scale[:, None]), axis=0)
        return boxes

    def has_least_period(self, boxes: Array) -> Array:
        """Whether the period is certainly least in each box, because the box overlaps none of its cyclic shifts."""
        return np.asarray(np.sum([overlap(boxes, other) for other in self.shifts(boxes)], axis=0) == 1)

    def repeating(self, boxes: Array, *, apart: float = np.inf) -> Array:
        """Whether every cycle in each box has a shorter period.

        For a period q d, the differences x_(j+d) - x_j sum to zero over a cycle, and d steps multiply them by a matrix
        M of mean slopes. So they vanish if I + M + ... + M^(q-1) is regular. The test is left out where the
        points that would repeat are `apart` by more than so many widths of the box.
        """
        found, n = np.zeros(boxes.shape[2], bool), self.n
        widths = ((boxes[1] - boxes[0]) / self.scale[:, None])[:-1].max(axis=0, initial=0)
        for times in self._primes if len(found) else ():
            parts = boxes[:, :-1].reshape(2, times, self.size // times, -1)
            hull = np.concatenate([np.stack([parts[0].min(axis=0), parts[1].max(axis=0)]), boxes[:, -1:]], axis=1)
            spans = ((hull[1, :n] - hull[0, :n]) / self.scale[:n, None]).max(axis=0)
            tried = ~found & (spans < _WIDEST_HULL) & (spans / apart <= widths)
            if tried.any():
                product, identity = product_of(self.factors(hull[..., tried])), exactly(np.eye(n))
                total = product.plus(identity)
                for _ in range(times - 2):
                    total = total.dot(product).plus(identity)
                left = exactly(inverses(total.centre)).dot(total).plus(identity, -1)
                bound = (np.abs(left.centre) + left.radius) @ self.scale[:n]
                found[tried] = (bound < SPARE * self.scale[:n]).all(axis=1)
        return found

    def hyperbolic(self, boxes: Array) -> Array:
        """Whether no cycle in each box has a multiplier on the unit circle."""
        if not boxes.shape[2]:
            return np.zeros(0, bool)
        return is_hyperbolic(self.factors(boxes))

    def feels_parameter(self, boxes: Array) -> Array:
        """Whether the parameter's range widens the enclosures of the map or its slopes much.

        It only guides the choice of the side to halve, and no proof depends on it.
        """
        thin, sizes, felt = boxes[:, -1:].mean(axis=0, keepdims=True).repeat(2, axis=0), self.scale[: self.n], False
        for place in range(self.period):
            spreads = []
            for values in (boxes[:, -1:], thin):
                images, slopes = (e[1] - e[0] for e in self.enclosure.with_slopes(self._point(boxes, place), values))
                spreads.append([(1 / sizes) @ images, (1 / sizes) @ (sizes @ slopes[:, :-1])])
            whole, least = np.nan_to_num(spreads, nan=np.inf, posinf=np.inf)
            felt = felt | np.any(least < _FELT * whole, axis=0)
        return np.asarray(felt)

    def rough_points(self, boxes: Array) -> Array:
        """For each point of each box, whether the map may be undefined there, or have no derivative."""
        return np.array([~np.isfinite(slopes.radius).all(axis=(1, 2)) for slopes in self.slopes(boxes)])

    def smooth(self, boxes: Array) -> Array:
        """Whether the map is known to be defined and differentiable throughout each box."""
        return np.asarray(~self.rough_points(boxes).any(axis=0))
