"""The results that a write-up is about, and the names that its fixed points have."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count
from typing import TYPE_CHECKING

import numpy as np

from continuation.diagrams.diagram import Diagram
from continuation.maps.arguments import Window
from continuation.orbits.cycles.first_orbit import cycle_near
from continuation.orbits.results.bifurcation import Bifurcation
from continuation.orbits.results.branch import Branch, segments_of
from continuation.orbits.results.cycles import Cycle
from continuation.orbits.results.line import marks_of
from continuation.orbits.results.regions import corners, is_inside
from continuation.support.arrays import Array
from continuation.support.errors import ConvergenceError
from continuation.support.table import number
from continuation.support.tolerances import HALF_DIGITS

if TYPE_CHECKING:
    from continuation.papers.formulas.confirming import Sketches

TABLE, FULL_FORMULAS = "bifurcations.csv", "formulas.txt"  # files beside the document, to which it refers


def roundest(low: float, high: float) -> float:
    """The number with the fewest digits near the middle of an interval."""
    middle = (low + high) / 2
    rounded = (float(number(middle, digits)) for digits in range(1, 18))
    return next(each for each in rounded if abs(each - middle) <= abs(high - low) / 5)


@dataclass(frozen=True)
class Stretch:
    """A part of a branch of fixed points, from index `first` to `last`, with no bifurcation within it."""

    branch: Branch
    first: int
    last: int
    label: str = ""

    @property
    def ends(self) -> list[tuple[float, Bifurcation | None]]:
        """The lower and the upper end, each with the bifurcation that lies there, if one does."""
        marks = dict(marks_of(self.branch))
        found = [(float(self.branch.values[index]), marks.get(index)) for index in (self.first, self.last)]
        return sorted(found, key=lambda end: end[0])

    @property
    def interval(self) -> Window:
        (low, _), (high, _) = self.ends
        return low, high

    @cached_property
    def middle(self) -> Cycle:
        """The computed point that is nearest the middle of the interval, and is not one of its ends."""
        branch, values = self.branch, self.branch.values[self.first + 1 : self.last]
        if not len(values):
            start, value = branch.states[[self.first, self.last]].mean(axis=0), float(np.mean(self.interval))
            return cycle_near(branch.model.with_parameters({branch.parameter: value}), start, 1)
        index = self.first + 1 + int(np.abs(values - np.mean(self.interval)).argmin())
        model = branch.model.with_parameters({branch.parameter: float(branch.values[index])})
        return Cycle(model=model, orbit=branch.orbits[index], multipliers=branch.multipliers[index])

    def at(self, value: float) -> Cycle:
        """The fixed point at a value in the interval."""
        branch, values = self.branch, self.branch.values[self.first : self.last + 1]
        start = branch.states[self.first + int(np.abs(values - value).argmin())]
        return cycle_near(branch.model.with_parameters({branch.parameter: value}), start, 1)


@dataclass
class Study:
    """A diagram, with the formulas of its fixed points if there are any."""

    diagram: Diagram
    sketches: "Sketches | None" = None

    @property
    def name(self) -> str:
        """The parameter that the formulas are solved for."""
        return next(iter(self.diagram.vary))

    def present(self, state: Array) -> Array:
        """Which variables are not zero at a state."""
        return np.asarray(np.abs(state) > HALF_DIGITS * np.ptp(corners(self.diagram.region), axis=0))

    @cached_property
    def points(self) -> list[Bifurcation]:
        """The bifurcations of fixed points in the region, by rising value. With two parameters there are none."""
        points = self.diagram.bifurcations if len(self.diagram.vary) == 1 else ()
        own = (each for each in points if each.period == 1 and is_inside(each.orbit, self.diagram.region))
        return sorted(own, key=lambda each: each.parameters[self.name])

    def _unnamed(self) -> Iterator[Stretch]:
        for branch in self.diagram.branches:
            for first, last, _, inside in segments_of(branch) if branch.period == 1 else ():
                with suppress(ConvergenceError):  # between two points that all but coincide, no type can be told
                    if inside and last > first and (stretch := Stretch(branch, first, last)).middle:
                        yield stretch

    @cached_property
    def stretches(self) -> list[Stretch]:
        """The fixed points in the region, each under the label of its formula.

        One that no formula gives gets a further label. It keeps it along its branch, as far as the next fold.
        """
        deriver = self.sketches.deriver if self.sketches else None
        orbits, found = deriver.orbits if deriver else [], list[Stretch]()
        spare, own = (f"E{k}" for k in count(len(orbits) + 1)), dict[tuple[Branch, int], str]()
        for each in self._unnamed():
            known = (o.label for o in orbits if deriver and deriver.trials.passes_through(o.formulas, each.middle))
            folds = sum(index <= each.first and point.kind == "fold" for index, point in marks_of(each.branch))
            if not (label := next(known, own.get((each.branch, folds)))):
                label = own[each.branch, folds] = next(spare)
            found.append(replace(each, label=label))
        return sorted(found, key=lambda each: (int(each.label[1:]), each.interval))

    def beside(self, point: Bifurcation) -> list[Stretch]:
        """The stretches that end at a bifurcation."""
        return [each for each in self.stretches if any(end and end.label == point.label for _, end in each.ends)]

    def labels_at(self, point: Bifurcation) -> list[str]:
        """The labels of the fixed points that take part in a bifurcation."""
        return list(dict.fromkeys(each.label for each in self.beside(point)))

    @cached_property
    def example(self) -> tuple[str, Cycle] | None:
        """The stable fixed point with the most species, and its label. It is at the model's own value if it can be."""
        own = self.diagram.model.parameters[self.name]

        def merit(each: Stretch) -> tuple[int, bool, float]:
            low, high = each.interval
            return int(self.present(each.middle.state).sum()), low < own < high, high - low

        best = max((each for each in self.stretches if each.middle.stable), key=merit, default=None)
        return (best.label, best.at(own if merit(best)[1] else roundest(*best.interval))) if best else None
