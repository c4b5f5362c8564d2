"""The regimes of a diagram's stable cycles. Their ends are exact."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from continuation.diagrams.regimes.observations import Ruler
from continuation.iteration.motions import EXTINCT
from continuation.orbits.results.branch import Branch, exits_of, segments_of
from continuation.orbits.results.evidence import CONTINUATION, Evidence
from continuation.orbits.results.line import marks_of
from continuation.orbits.results.regime import BRANCH_END, REGION, WINDOW, Bound, Regime, width_of
from continuation.support.arrays import Array
from continuation.support.outcomes import Ending, is_kind
from continuation.support.tolerances import ROUNDING, SAME_DOUBLE_ROOT, TINY


class Stretch(NamedTuple):
    """The cycles of one regime, at rising values of the parameter."""

    values: Array
    orbits: Array  # (value, point, variable)

    def holds(self, states: Array, values: Array, ruler: Ruler) -> Array:
        """Whether each state is a point of the cycle at its value, as nearly as the chord between two cycles tells."""
        after = np.searchsorted(self.values, values).clip(1, len(self.values) - 1)
        shares = (values - self.values[after - 1]) / np.maximum(self.values[after] - self.values[after - 1], TINY)
        chords = ruler.angles.difference(self.orbits[after], self.orbits[after - 1])
        between = self.orbits[after - 1] + shares.clip(0, 1)[:, None, None] * chords
        gaps = np.abs(ruler.angles.difference(between, states[:, None]) / ruler.sizes).max(axis=2).min(axis=1)
        return np.asarray(gaps < np.abs(chords / ruler.sizes).max(axis=(1, 2)) / 2 + SAME_DOUBLE_ROOT)


def _bound(branch: Branch, index: int) -> Bound:
    if point := dict(marks_of(branch)).get(index):
        return Bound(point.parameters[branch.parameter], str(point.kind), point.error, bifurcation=point)
    value = float(branch.values[index])
    return Bound(value, WINDOW if value in branch.window else REGION if index in exits_of(branch) else BRANCH_END)


def _stretches(branch: Branch) -> Iterator[Array]:
    """The indices of each stable stretch in the region. One may run through the point where a loop was closed."""
    runs = [np.arange(first, last + 1) for first, last, stable, inside in segments_of(branch) if stable and inside]
    closes = len(runs) > 1 and runs[0][0] == 0 and runs[-1][-1] == len(branch) - 1
    if closes and is_kind(branch.ends[1], Ending.CLOSED) and 0 not in dict(marks_of(branch)):
        runs = [np.append(runs[-1], runs[0]), *runs[1:-1]]
    for run in runs:
        yield run if branch.values[run[0]] <= branch.values[run[-1]] else run[::-1]


def cycle_regimes(branches: Sequence[Branch], sizes: Array) -> dict[Regime, Stretch]:
    """Each regime, with its cycles."""
    found: dict[Regime, Stretch] = {}
    ends: list[Bound] = []

    def bound(branch: Branch, index: int) -> Bound:
        """The ends of mirror images differ by rounding alone, and are given as one number."""
        own = _bound(branch, index)
        reach = ROUNDING * (branch.window[1] - branch.window[0])
        same = (each for each in ends if each.cause == own.cause and each.bifurcation and own.bifurcation)
        twin = next((each for each in same if abs(each.value - own.value) <= min(each.error + own.error, reach)), None)
        ends.append(replace(own, value=twin.value) if twin else own)
        return ends[-1]

    for place, branch in enumerate(branches):
        for run in _stretches(branch):
            zero = np.all(np.abs(branch.orbits[run]) < EXTINCT * sizes, axis=(0, 1))
            values, exponents = branch.values[run], branch.log_moduli[run, 0] / branch.period
            regime = Regime(
                motion=f"period {branch.period}",
                period=branch.period,
                bounds=(bound(branch, run[0]), bound(branch, run[-1])),
                extinct=tuple(np.array(branch.model.variables)[zero].tolist()),
                branch=place,
                evidence=Evidence(
                    CONTINUATION, values, exponents, np.zeros(len(run)), np.zeros(len(run), int), (), branch.orbits[run]
                ),
            )
            if width_of(regime) > 0:
                found[regime] = Stretch(values, branch.orbits[run])
    return found


def families(regimes: Sequence[Regime]) -> list[list[Regime]]:
    """The regimes grouped by the bifurcations that join them, as the stages of a periodic window are."""
    groups: list[list[Regime]] = []
    for regime in regimes:
        points = {bound.bifurcation for bound in regime.bounds} - {None}
        joined = [group for group in groups if any(b.bifurcation in points for each in group for b in each.bounds)]
        groups = [group for group in groups if group not in joined]
        groups.append([*(each for group in joined for each in group), regime])
    return groups
