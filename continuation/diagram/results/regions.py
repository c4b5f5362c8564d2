"""Boxes of states."""

from collections.abc import Mapping

import numpy as np

from continuation.arrays import Array
from continuation.maps.arguments import Window

EDGE = 1e-9  # an orbit this little outside, relative to the box, is on its edge


def corners(region: Mapping[str, Window]) -> tuple[Array, Array]:
    """The lowest and the highest corner."""
    low, high = np.array(list(region.values())).T
    return low, high


def margin(orbits: Array, region: Mapping[str, Window]) -> Array:
    """How far orbits (..., point, variable) are inside the box, relative to its size; positive on its edge."""
    low, high = corners(region)
    shares = np.minimum(orbits - low, high - orbits) / (high - low)
    return shares.reshape(*orbits.shape[:-2], orbits.shape[-2] * orbits.shape[-1]).min(axis=-1) + EDGE


def is_inside(orbits: Array, region: Mapping[str, Window] | None) -> Array:
    """Whether each orbit lies in the box, its edge included."""
    return np.ones(orbits.shape[:-2], bool) if region is None else margin(orbits, region) > -EDGE
