"""Reading a period off a stretch of orbit."""

import numpy as np

from continuation.arrays import Array
from continuation.maps.angles import Angles


def periods_of(tails: Array, longest: int, tolerance: Array | float, angles: Angles) -> Array:
    """For orbits (orbit, step, variable) of more than `longest` steps, the least return time of the last point.

    It is 0 where there is none. The tolerance broadcasts against (orbit, variable).
    """
    with np.errstate(invalid="ignore"):
        gaps = np.abs(angles.difference(tails[:, -1], tails[:, -1 - longest : -1].swapaxes(0, 1)[::-1]))
        returns = np.all(gaps <= tolerance, axis=2)
    return np.where(returns.any(axis=0), returns.argmax(axis=0) + 1, 0) if longest else np.zeros(len(tails), int)
