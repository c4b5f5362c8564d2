"""How soon, and how closely, an orbit comes back to where it was."""

from itertools import pairwise

import numpy as np

from continuation.engine.problems.tails import distances_from, fastest_steps, return_times
from continuation.iteration.lanes import Lanes
from continuation.maps.angles import Angles
from continuation.support.arrays import Array
from continuation.support.tolerances import SAME

# Each row is a time and its three doublings. The rows suit the cascades that start from periods 1, 3, 5 and 7.
_LAGS = np.outer([12, 14, 16, 20, 24, 28, 32, 40, 48, 64], [1, 2, 4, 8])
_COMPARED = 64  # points whose returns are compared
CASCADE_TAIL = int(_LAGS.max()) + _COMPARED  # steps that the test for a cascade needs to try all its lags


def periods_of(tails: Array, longest: int, tolerance: Array | float, angles: Angles) -> Array:
    """For orbits (orbit, step, variable) of more than `longest` steps, the least return time of the last point.

    It is 0 where there is none. The tolerance broadcasts against (orbit, variable).
    """
    return return_times(tails[:, -1 - longest :], tolerance, angles.length)


def returns(lanes: Lanes, tails: Array, scale: Array, longest: int) -> tuple[Array, Array]:
    """A point of each of the lanes' tails, and its distance from each of its next images, as (orbit, lag - 1).

    The point is where the orbit moves fastest. While a population has crashed, all its states look alike.
    """
    circumference = lanes.angles.length
    anchors = tails[np.arange(len(tails)), fastest_steps(tails, scale, circumference)]
    return anchors, distances_from(anchors, lanes.restarted(anchors).sample(np.arange(longest)), scale, circumference)


def is_deep_in_a_cascade(tails: Array, scale: Array, angles: Angles) -> Array:
    """Whether orbits return much closer at each of three doublings of the time, or have closed up by then.

    There the exponent is near zero too. On a closed curve, twice the time doubles a small gap.
    """
    lags = _LAGS[_LAGS[:, -1] + _COMPARED <= tails.shape[1]]

    def gap(lag: int) -> Array:
        moves = angles.difference(tails[:, lag : lag + _COMPARED], tails[:, :_COMPARED])
        return np.asarray(np.linalg.norm(moves / scale[:, None], axis=(1, 2)))

    gaps = {lag: gap(lag) for lag in np.unique(lags).tolist()}
    deep = np.zeros(len(tails), bool)
    for row in lags.tolist():
        deep |= np.all([gaps[twice] < np.maximum(gaps[once] / 2, SAME) for once, twice in pairwise(row)], axis=0)
    return deep
