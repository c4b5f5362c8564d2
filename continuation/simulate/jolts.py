"""Orbits that are kept from landing exactly on a repelling cycle.

Floats are fractions, and a map such as the tent map takes every one of them to a repelling fixed point in 53 steps.
A jolt a little larger than rounding gives back the digits that a real orbit has.
"""

import numpy as np

from continuation.arrays import Array
from continuation.simulate.lanes import Lanes

_SIZE = 1e-12  # of the way to the start
_STEPS = 12  # between jolts: a slope of 4 uses up 24 of the 40 bits above a jolt in these


class Jolted:
    """The chosen orbits of some lanes, from where they are.

    A jolt is towards the start, so it leaves neither a convex domain nor a boundary on which the orbit began.
    """

    def __init__(self, lanes: Lanes, chosen: Array, starts: Array) -> None:
        self._lanes, self._target, self._count = lanes.restarted(lanes.states[chosen], chosen=chosen), 0.99 * starts, 0
        self.angles, self.take_growth = lanes.angles, self._lanes.take_growth

    @property
    def escaped(self) -> Array:
        return self._lanes.escaped

    @property
    def states(self) -> Array:
        return self._lanes.states

    def record(self, steps: int) -> Array:
        """The states after each of the next steps: (orbit, step, variable)."""
        pieces = []
        for done in range(0, steps, _STEPS):
            states, self._count = self._lanes.states, self._count + 1
            shares = 1.5 + np.sin(self._count**2 + np.arange(states.shape[1]))  # no two jolts alike
            with np.errstate(invalid="ignore"):  # where an orbit has escaped
                self._lanes.states = states + _SIZE * shares * (self._target - states)
            pieces.append(self._lanes.record(min(_STEPS, steps - done)))
        return np.concatenate(pieces, axis=1)

    def advance(self, steps: int) -> None:
        for done in range(0, steps, _STEPS):
            self.record(min(_STEPS, steps - done))
