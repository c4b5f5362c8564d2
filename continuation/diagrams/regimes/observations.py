"""What one orbit has settled on at one parameter value, and whether two such observations are one attractor.

A cloud is a sample of the states on an attractor. Its cells are the boxes of a coarse grid that those states visit.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from continuation.engine.problems.tails import nearest_distances, visited_cells
from continuation.iteration.motions import QUASI_PERIODIC, Doubt
from continuation.maps.angles import Angles
from continuation.maps.arguments import Window
from continuation.orbits.results.regions import corners
from continuation.support.arrays import Array
from continuation.support.tolerances import SAME_DOUBLE_ROOT
from detectors.germ import generic

_CELLS, _BITS = 24, 4096  # along each side of the region, and in the set that a cloud's cells are hashed into
# With more variables than this, nearly every point would have a cell of its own. Then a few projections are used.
_MOST_AXES, _VIEWS = 6, 3
_SHARED = 0.25  # of the smaller cloud's cells: with as many in common, two clouds are in the same place
_PROBES = 16  # points of a cloud whose distances stand for all
_CROWDED = 5.0  # times the spacing of a cloud's own points: another sample of the attractor lies nearer than this
_SAME_BOX, _CLUMPS = 0.03, 0.1  # of a closed curve's size: how far the boxes, and the points, of two samples may differ


class Ruler:
    """Places and distances in units of the region."""

    def __init__(self, region: Mapping[str, Window], angles: Angles) -> None:
        self._low, high = corners(region)
        self.sizes, self.angles = high - self._low, angles
        self._angles_in_units = angles.in_units(self.sizes)
        self._views = _CELLS * np.eye(size := len(region))
        if size > _MOST_AXES:
            self._views = _CELLS * np.array([generic(size, seed) for seed in range(_VIEWS)]) / np.sqrt(size)

    def cells(self, clouds: Array) -> list[int]:
        """For each cloud (point, variable), a bit for each cell that it visits.

        There are two grids half a cell apart, so that a small move keeps some of the cells.
        """
        return visited_cells(clouds, self._low, self.sizes, self._views, _BITS)

    def scales(self, states: Array) -> Array:
        """The size of the region in each variable, or for a state outside it the distance from its low corner."""
        return np.asarray(np.maximum(self.sizes, np.abs(states - self._low) * (self.angles.length == 0)))

    def placed(self, states: Array) -> Array:
        """Coordinates without a seam, as (coordinate, state)."""
        return np.asarray(self._angles_in_units.embedded(states / self.sizes).T.copy())

    def distances(self, points: Array, cloud: Array) -> Array:
        """From each of the points to the nearest one of a cloud."""
        return nearest_distances(self.placed(points), self.placed(cloud))

    def distance(self, first: Array, second: Array) -> float:
        """From a typical point of one cloud to the other cloud."""
        return median(self.distances(first[:: 1 + len(first) // _PROBES], second).tolist())

    def spacing(self, cloud: Array) -> float:
        """From a typical point of a cloud to the nearest other one."""
        stride, points = 1 + len(cloud) // _PROBES, self.placed(cloud)
        return median(nearest_distances(points[:, ::stride], points, stride).tolist())


@dataclass(frozen=True, eq=False, kw_only=True)
class Observation:
    """Where an orbit has settled at one parameter value."""

    ruler: Ruler
    value: float
    code: int  # the period, or the code of another motion
    doubt: Doubt = Doubt.NONE
    exponent: float
    error: float = 0.0
    steps: int = 0  # of the run that decided; 0 if Newton's method alone did
    cloud: Array  # (point, variable): a cycle, or a sample of the orbit
    cells: int
    extinct: tuple[str, ...]
    inside: bool
    rest_from: Array | None = None  # the start, if the orbit came to rest at an origin where the map is 0/0

    @property
    def seed(self) -> Array:
        """The state from which to look for it at other values. One at rest would stay so at any."""
        return np.asarray(self.cloud[-1]) if self.rest_from is None else self.rest_from

    @property
    def is_cycle(self) -> bool:
        """Whether Newton's method can find it."""
        return self.code > 0 and self.rest_from is None

    @cached_property
    def spacing(self) -> float:
        return self.ruler.spacing(self.cloud)

    @cached_property
    def _box(self) -> Array:
        points = self.ruler.placed(self.cloud)
        return np.array([points.min(axis=1), points.max(axis=1)])

    @cached_property
    def _remoteness(self) -> float:
        """How many times the region's size it lies away, and at least 1. Far outside, it moves that much faster."""
        return 1.0 if self.inside else float((self.ruler.scales(self.cloud) / self.ruler.sizes).max())

    def meets(self, cells: int) -> bool:
        """Whether it lies in about the same place as these cells."""
        return (self.cells & cells).bit_count() >= _SHARED * min(self.cells.bit_count(), cells.bit_count())

    def is_like(self, other: Observation) -> bool:
        """Whether the two may be one attractor at nearby values. A closed curve may have become chaos."""
        if max(self.code, 0) != max(other.code, 0) or self.extinct != other.extinct:
            return False
        if self.meets(other.cells):
            return True
        # Beside a fold, a cycle moves by more than a cell from one value to the next.
        return self.is_cycle and self.ruler.distance(self.cloud, other.cloud) < 2 / _CELLS * self._remoteness

    def is_same(self, other: Observation) -> bool:
        """Whether two observations at one value are of one attractor, and not of two copies side by side."""
        if not self.is_like(other):
            return False
        if self.code > 0:
            return self.ruler.distance(self.cloud, other.cloud) < SAME_DOUBLE_ROOT * self._remoteness
        if QUASI_PERIODIC in (self.code, other.code):  # near a resonance the points lie in clumps, far apart
            size = (self._box[1] - self._box[0]).max()
            alike = np.abs(self._box - other._box).max() < _SAME_BOX * size
            return bool(alike and self.ruler.distance(self.cloud, other.cloud) < _CLUMPS * size)
        pairs = ((self, other), (other, self))
        return any(self.ruler.distance(a.cloud, b.cloud) <= _CROWDED * b.spacing for a, b in pairs)
