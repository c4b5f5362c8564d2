"""Orbits that are pushed a little, again and again, so that rounding cannot hold them on a set that repels.

Two coupled patches that come within rounding of each other stay equal for ever, even where a real difference would
grow. The tent map takes every float to a repelling fixed point in 53 steps. A push somewhat larger than rounding,
and different in every variable, gives back the digits that a real orbit has.
"""

import numpy as np

from continuation.iteration.lanes import Lanes, Pushes
from continuation.support.arrays import Array
from continuation.support.tolerances import TINY

_SIZE = 1e-12  # of each variable's own value, so that a rare population stays as rare as it is
# Steps between pushes. SELDOM means one push for each call. OFTEN is for maps that lose digits at every step: in 12
# steps a slope of 4 magnifies a push 2^24 times, which still leaves it small.
SELDOM, OFTEN = 2**30, 12


def revived(states: Array, targets: Array) -> Array:
    """The states with a trace of each variable that has underflowed, unless its target is zero too."""
    return np.where(np.abs(states) < TINY, _SIZE * targets, states)


class Pushed:
    """Lanes that are pushed before each run, and at least every `interval` steps.

    A push is towards the orbit's target, such as its start, so it does not leave a convex domain. It leaves a zero
    as it is.
    """

    def __init__(self, lanes: Lanes, targets: Array, interval: int = SELDOM) -> None:
        self.lanes, self._targets, self._interval, self._count = lanes, lanes.spread(0.99 * targets), interval, 0
        self._phases = np.arange(len(lanes.model.variables)) ** 2

    def _pushes(self, steps: int) -> Pushes:
        first, self._count = self._count + 1, self._count - (-steps // self._interval)
        numbers = np.arange(first, self._count + 1)[:, None]
        return Pushes(_SIZE * (1.5 + np.sin(numbers**2 + self._phases)), self._targets, self._interval)  # no two alike

    def advance(self, steps: int, *, threaded: bool = False) -> None:
        self.lanes.advance(steps, self._pushes(steps), threaded=threaded)

    def record(self, steps: int) -> Array:
        """The states after each of the next steps: (orbit, step, variable)."""
        return self.lanes.record(steps, self._pushes(steps))

    def sample(self, times: Array) -> Array:
        """The states after the steps with these numbers, which rise from 0: (orbit, time, variable)."""
        return self.lanes.sample(times, self._pushes(int(times[-1]) + 1))
