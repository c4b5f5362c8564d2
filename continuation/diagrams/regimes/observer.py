"""Turning states into observations, by iteration or by Newton's method alone."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from continuation.diagrams.regimes.observations import Observation, Ruler
from continuation.engine.problems.batch import evaluate_many
from continuation.iteration.closing import Cycles, closed
from continuation.iteration.extinction import is_at_rest
from continuation.iteration.invasion_rates import is_invaded
from continuation.iteration.lanes import Lanes
from continuation.iteration.motions import (
    ESCAPED,
    EXTINCT,
    NEUTRAL,
    QUASI_PERIODIC,
    Doubt,
    aligned,
    clouds_of,
    judge,
)
from continuation.iteration.pushes import Pushed
from continuation.iteration.recurrence import periods_of
from continuation.maps.angles import angles_of
from continuation.maps.arguments import Window
from continuation.maps.model import Map, can, program_of
from continuation.maps.rules import Ability
from continuation.orbits.cycles.guessing import affordable
from continuation.orbits.results.regions import corners, is_inside, margin
from continuation.support.arrays import Array
from continuation.support.cores import on_all_cores
from continuation.support.tolerances import APART, SAME

_MOSTLY = 0.8  # of a cloud's points: one that only reaches over the region's edge is still the attractor asked about
# Orbits that one thread takes at a time. The processor overlaps the steps of the smaller number, so fewer take as long.
_CHUNK, _SMALLEST_CHUNK = 192, 32
_REACH = 0.1  # of the region: from farther off, Newton's method has found another cycle than the one that was meant
_VOLUME_SAMPLES = 8


class Effort(NamedTuple):
    """How much is iterated."""

    values: int
    starts: int  # at each value
    sifting: tuple[int, ...]  # steps in each stage; only the orbits that are not yet on a cycle go on
    steps: int  # of a run, and of the transient before it
    cloud: int  # points kept, and the longest period


def effort_for(model: Map) -> Effort:
    """A black box is some ten thousand times slower."""
    if not can(model, Ability.COMPILE):
        return Effort(40, 2, (150,), 160, 32)
    if not can(model, Ability.SYMBOLS):  # a flow, whose steps take a thousand times as long
        return Effort(100, 4, (60, 400), 1024, 128)
    if program_of(model):  # with many variables, Newton's method on a long near-return is what costs most
        return Effort(100, 4, (500, 4000), 8192, 256)
    return Effort(max(50, affordable(model, 1000)), 16 if len(model.variables) < 10 else 4, (500, 4000), 8192, 1024)


class Observer:
    """For one map in one region, as one parameter varies."""

    def __init__(self, model: Map, name: str, region: Mapping[str, Window], absent: Array | bool = False) -> None:
        """If some variables are `absent` from all the starts, orbits are judged within that face."""
        self.model, self.name, self.region, self.effort = model, name, region, effort_for(model)
        self.ruler = Ruler(region, angles_of(model, [name]))
        low, high = corners(region)
        # Pushes aim at a point on no axis or diagonal, so only what attracts from all sides holds an orbit.
        self.target = np.where(high > 0, high, low) * (0.5 + 0.2 * np.sin(np.arange(1, len(low) + 1)))
        self.target[absent] = 0.0

    def lanes(self, states: Array, values: Array) -> Lanes:
        return Lanes(self.model, states, {self.name: values})

    def _names(self, chosen: Array) -> tuple[str, ...]:
        return tuple(name for name, flag in zip(self.model.variables, chosen.tolist(), strict=True) if flag)

    def observe(self, states: Array, values: Array, steps: int, *, patient: bool = False) -> list[Observation | None]:
        """What each orbit settles on in a run of these steps; None if it escapes.

        If `patient`, the transient is four times as long, and so is a second run for what is unresolved.
        """
        size = min(_CHUNK, max(affordable(self.model, _SMALLEST_CHUNK), -(-len(values) // 2)))
        parts = [slice(first, first + size) for first in range(0, len(values), size)]

        def observe_part(part: slice) -> list[Observation | None]:
            with np.errstate(all="ignore"):
                return self._observe(states[part], values[part], steps, patient)

        found = on_all_cores(observe_part, parts) if can(self.model, Ability.COMPILE) else map(observe_part, parts)
        return [each for part in found for each in part]

    def _observe(self, starts: Array, values: Array, steps: int, patient: bool) -> list[Observation | None]:
        plain, ruler = self.lanes(starts, values), self.ruler
        Pushed(plain, self.target, steps // 2).advance(steps * (4 if patient else 1))
        runs = (steps, 4 * steps) if patient else (steps,)
        found = judge(aligned(plain, self.target, steps // 16), self.target, ruler.sizes, runs, self.effort.cloud)
        clouds, resting = clouds_of(plain, self.target, found, self.effort.cloud), is_at_rest(self.model, found.states)
        found.codes[~np.isfinite(clouds).all(axis=(1, 2))] = ESCAPED
        cycles, others = found.codes > 0, (found.codes < 0) & (found.codes != ESCAPED)
        # A long transient may pass for a closed curve, and then land on a cycle while its cloud is sampled.
        repeats = periods_of(clouds, self.effort.cloud // 16, SAME * np.abs(clouds[:, -1]), ruler.angles) > 0
        found.doubt((found.codes == QUASI_PERIODIC) & repeats, Doubt.DRIFTS)
        found.doubt(
            is_invaded(plain.restarted(found.states), found.extinct & others[:, None] & (self.target != 0)),
            Doubt.INVADED,
        )
        if self.target.all():  # the exponent and the volume are those of the whole space
            found.doubt(cycles & ~(found.exponents * found.codes < -NEUTRAL), Doubt.NEUTRAL)
            found.doubt(others & self._preserves_volume(clouds[:, :_VOLUME_SAMPLES], values), Doubt.NEUTRAL)
        inside = is_inside(clouds[:, :, None], self.region).mean(axis=1) >= np.where(cycles, 1, _MOSTLY)
        inside |= (found.doubts == Doubt.CREEPS) & (margin(clouds, self.region) > -APART)  # nearing it from outside
        cells = ruler.cells(clouds)
        return [
            None
            if code == ESCAPED
            else Observation(
                ruler=ruler,
                value=value,
                code=code,
                doubt=Doubt(found.doubts[i]),
                exponent=float(found.exponents[i]),
                error=float(found.errors[i]),
                steps=int(found.steps[i]),
                cloud=clouds[i, : code if code > 0 else None].copy(),
                cells=cells[i],
                extinct=self._names(found.extinct[i]),
                inside=bool(inside[i]),
                rest_from=starts[i] if resting[i] else None,
            )
            for i, (value, code) in enumerate(zip(values.tolist(), found.codes.tolist(), strict=True))
        ]

    def _preserves_volume(self, points: Array, values: Array) -> Array:
        """Then nothing attracts, whatever the orbit does."""
        slopes = evaluate_many(self.model, points, {self.name: values[:, None]})[..., 1:-1]
        return np.asarray(np.all(np.abs(np.abs(np.linalg.det(slopes)) - 1) < SAME, axis=1) & (points.shape[2] > 1))

    def solve(self, states: Array, values: Array, periods: Array) -> Cycles:
        """The cycles of these periods beside the states, stable or not."""
        return closed(self.model, states, {self.name: values}, periods, self.ruler.scales(states), reach=_REACH)

    def attracting(self, states: Array, values: Array, periods: Array) -> list[Observation | None]:
        """The same as observations; None where there is no such cycle, or it does not attract."""
        cycles, found = self.solve(states, values, periods), [None] * len(states)
        observations: list[Observation | None] = list(found)
        exponents = cycles.exponents
        stable = np.where(
            (cycles.periods > 0) & (exponents < -NEUTRAL / np.maximum(cycles.periods, 1)), cycles.periods, 0
        )
        for period in np.unique(stable[stable > 0]).tolist():
            own = np.flatnonzero(stable == period)
            orbits = self.lanes(cycles.states[own], values[own]).record(period).copy()
            absent = np.all(np.abs(orbits) < EXTINCT * self.ruler.sizes, axis=1)
            inside = is_inside(orbits, self.region).tolist()
            for i, (place, cells) in enumerate(zip(own.tolist(), self.ruler.cells(orbits), strict=True)):
                observations[place] = Observation(
                    ruler=self.ruler,
                    value=float(values[place]),
                    code=period,
                    exponent=float(exponents[place]),
                    cloud=orbits[i],
                    cells=cells,
                    extinct=self._names(absent[i]),
                    inside=inside[i],
                )
        return observations
