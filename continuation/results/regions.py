"""Boxes of states."""

from collections.abc import Iterable, Mapping

import numpy as np

from continuation.arrays import Array
from continuation.maps.angles import angles_of
from continuation.maps.arguments import Window, Windows, checked_region
from continuation.maps.model import Map
from continuation.problems.margins import margins

EDGE = 1e-9  # an orbit this little outside, relative to the box, is on its edge
_WHOLE_TURN = 0.999  # people write 6.28 for 2 pi


def search_region(model: Map, region: Windows, varied: Iterable[str] = ()) -> dict[str, Window]:
    """A user's region. A range that goes all the way round an angle, from wherever it starts, is the angle's own."""
    box, angles = checked_region(model, region), angles_of(model, varied)
    for (name, (low, high)), start, length in zip(
        box.items(), angles.low.tolist(), angles.length.tolist(), strict=True
    ):
        if 0 < length * _WHOLE_TURN <= high - low:
            box[name] = (start, start + length)
    return box


def corners(region: Mapping[str, Window]) -> tuple[Array, Array]:
    """The lowest and the highest corner."""
    low, high = np.array(list(region.values())).T
    return low, high


def margin(orbits: Array, region: Mapping[str, Window]) -> Array:
    """How far orbits (..., point, variable) are inside the box, relative to its size; positive on its edge."""
    return margins(orbits, np.array(list(region.values()), float)) + EDGE


def is_inside(orbits: Array, region: Mapping[str, Window] | None) -> Array:
    """Whether each orbit lies in the box, its edge included."""
    return np.ones(orbits.shape[:-2], bool) if region is None else margin(orbits, region) > -EDGE
