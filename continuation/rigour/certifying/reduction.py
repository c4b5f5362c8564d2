"""Solving some of a cycle's equations for some of its unknowns, with the solution's derivatives, in intervals.

With all of them this gives a branch x(p). With all but one of each it is the reduction of Lyapunov and Schmidt: the
unknown s that is left and the parameter p fix the others, and the equation that is left is one function phi(s, p).
Cycles are its zeros, and those with a multiplier 1 are the zeros at which phi_s vanishes too.

Existence and uniqueness come from the interval Newton operator (A. Neumaier, Interval Methods for Systems of
Equations, 1990, section 5.2). Derivatives come from differentiating the equations, one order after another.
"""

from collections.abc import Collection

import numpy as np

from continuation.rigour.certifying.boxes import CycleBoxes, narrow
from continuation.rigour.certifying.discs import Discs, exactly, solved
from continuation.rigour.certifying.enclosure import ORDERS
from continuation.support.arrays import Array

_NARROWINGS = 4  # each squares the share by which the enclosure is too wide


class Implicit:
    """The implicit function that a cycle's equations define, without those `dropped`, for the unknowns not `held`.

    The boxes passed to each method give the ranges of the held unknowns and of the parameter.
    """

    def __init__(self, cycles: CycleBoxes, held: Collection[int] = (), dropped: Collection[int] = ()) -> None:
        self.cycles = cycles
        self.unknowns = np.setdiff1d(np.arange(cycles.size), list(held))
        self.equations = np.setdiff1d(np.arange(cycles.size), list(dropped))

    def _moves(self, jacobian: Discs, residuals: Discs) -> Discs:
        """The changes of the unknowns that cancel these residuals, as (box, unknown, 1)."""
        own = jacobian.part((slice(None), self.equations[:, None], self.unknowns))
        step = solved(own, residuals.part((slice(None), self.equations)))
        return Discs(-step.centre, step.radius)

    def newton(self, boxes: Array) -> Array:
        """One interval Newton step: boxes that hold every solution in these, or NaN where that is not shown."""
        box, jacobian = Discs.between(boxes), self.cycles.jacobian(boxes)
        offsets = Discs(np.zeros_like(box.radius.T[..., None]), box.radius.T[..., None].copy())
        offsets.radius[:, self.unknowns] = 0.0
        moves = self._moves(jacobian, self.cycles.residuals(box.centre).plus(jacobian.dot(offsets)))
        found = boxes.copy()
        found[:, self.unknowns] = exactly(box.centre[self.unknowns]).plus(Discs(*(e[..., 0].T for e in moves))).ends
        return found

    def is_unique(self, box: Array) -> bool:
        """Whether the box holds exactly one solution for each value of what is held, and of the parameter."""
        found, own = self.newton(box)[:, self.unknowns], box[:, self.unknowns]
        return bool(np.all((own[0] < found[0]) & (found[1] < own[1])) and self.cycles.smooth(box).all())

    def narrowed(self, boxes: Array) -> Array:
        """Smaller boxes with the same solutions."""
        boxes = boxes.copy()
        for _ in range(_NARROWINGS):
            narrow(boxes, self.newton(boxes))
        return boxes

    def derivatives(
        self, boxes: Array, orders: Collection[str], pivot: int | None = None
    ) -> tuple[dict[str, Array], dict[str, Discs]]:
        """Enclose the derivatives of the solution, as (end, unknown, box), and of all residuals, as (box, equation).

        `orders` are among `ORDERS`, with every lower one that they need. The unknown `pivot` is s.
        """
        cycles, jacobian = self.cycles, self.cycles.jacobian(boxes)
        table, residuals = np.zeros((2, len(ORDERS), cycles.size, boxes.shape[2])), {}
        table[:, 0] = boxes[:, :-1]
        if pivot is not None:
            table[:, ORDERS.index("s"), pivot] = 1.0
        for place, order in enumerate(ORDERS):
            if order in orders:
                following = np.roll(table[:, place], -cycles.n, axis=1)
                gaps = Discs.between(cycles.on_surface(table, boxes, order)).plus(Discs.between(following), -1)
                gaps = Discs(*(each.T[..., None] for each in gaps))
                if order:
                    moves = self._moves(jacobian, gaps)
                    table[:, place, self.unknowns] = moves.ends[..., 0].transpose(0, 2, 1)
                    gaps = gaps.plus(jacobian.part((..., self.unknowns)).dot(moves))
                residuals[order] = gaps.part((..., 0))
        return {order: table[:, ORDERS.index(order)] for order in orders}, residuals
