"""Proving that the parameter intervals which the first pruning skipped hold only the computed bifurcations.

Each bifurcation gets a neighbourhood. Then the region is pruned again over those intervals. A box is set aside if it
lies in a neighbourhood, or holds no cycle of this least period with a multiplier on the unit circle.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from continuation.maps.arguments import Window
from continuation.rigour.certifying.boxes import CycleBoxes, contains, overlap
from continuation.rigour.certifying.faces import Place, placed
from continuation.rigour.certifying.neighbourhoods import Candidate, Neighbourhood, doubled_neighbourhood, neighbourhood
from continuation.rigour.certifying.pruning import Doubt, Pruning
from continuation.support.arrays import Array


@dataclass(frozen=True)
class Isolation:
    """The result for one period. A critical cycle is one with a multiplier on the unit circle.

    Over the intervals, each critical cycle in the region is a proved candidate, or is covered by one of the other
    fields.
    """

    proved: list[bool]  # for each candidate: it is a bifurcation of its kind, in the region, and no other candidate
    vague: list[tuple[Window, complex]]  # where cycles with a multiplier near this one may be critical, uncounted
    doubts: list[Doubt]
    skipped: Array  # ranges (range, end) of the parameter that were left unexamined, which reach beyond the doubts


class _Remainder(Pruning):
    """Prunes the part of the intervals that lies outside the neighbourhoods, where no cycle needs to be listed."""

    def __init__(self, cycles: CycleBoxes, box: Array, work: float, intervals: Array, known: list[Array]) -> None:
        super().__init__(cycles, box, work)
        self.waiting = self.waiting.repeat(len(intervals), axis=2)
        self.waiting[:, -1], self._known = intervals.T, known

    def harmless(self, boxes: Array) -> Array:
        found = self._cycles.hyperbolic(boxes)
        for known in self._known:
            near = np.flatnonzero(~found & contains(known[:, -1:], boxes[:, -1:]))
            for shifted in self._cycles.shifts(known) if len(near) else ():
                found[near] |= contains(shifted, boxes[..., near])
        return found


def _is_counted(
    cycles: CycleBoxes, region: Mapping[str, Window], own: Neighbourhood | None, every: list[Neighbourhood | None]
) -> bool:
    """Whether a neighbourhood's cycle has this least period, lies in the region, and differs from all the others."""
    if own is None or own.cycle is None or not cycles.has_least_period(own.cycle)[0]:
        return False
    others = [each.cycle for each in every if each and each is not own and each.cycle is not None]
    if others and any(overlap(each, np.concatenate(others, axis=2)).any() for each in cycles.shifts(own.cycle)):
        return False
    with np.errstate(all="ignore"):
        return placed(cycles, own.cycle, region, own.face)[0] is Place.INSIDE


def isolate(
    cycles: CycleBoxes,
    box: Array,
    region: Mapping[str, Window],
    intervals: Array,
    candidates: Sequence[Candidate],
    halves: Sequence[Candidate],
    work: float,
    tick: Callable[[], object],
) -> Isolation:
    """Prove the candidates, and show that the intervals hold no other critical cycle of this period.

    `candidates` have this period, and `halves` are the flips of half of it. `box` holds the region and the window.
    """
    own = [neighbourhood(cycles, candidate, region) for candidate in candidates]
    proved = [_is_counted(cycles, region, each, own) for each in own]
    judged = list(zip(own, proved, (candidate.multiplier for candidate in candidates), strict=True))
    for flip in halves:
        half = CycleBoxes(cycles.enclosure, cycles.period // 2, cycles.scale[cycles.size // 2 :])
        found = doubled_neighbourhood(half, cycles, flip)
        judged.append((found, found is not None and found.cycle is not None, 1))
    vague = [
        ((each.boxes[0, -1].min(), each.boxes[1, -1].max()), multiplier)
        for each, whole, multiplier in judged
        if each and not whole
    ]
    doubts: list[Doubt] = []
    known = [each.boxes[..., [place]] for each, *_ in judged if each for place in range(each.boxes.shape[2])]
    remainder = _Remainder(cycles, box, work, intervals, known)
    for passed in remainder.rounds():
        doubts += passed.doubts
        tick()
    return Isolation(proved, vague, doubts, remainder.skipped)
