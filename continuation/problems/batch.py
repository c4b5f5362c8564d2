"""A map and its first derivatives at many states in one call."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from continuation.arrays import Array
from continuation.maps.model import Map, rule_of
from continuation.native.routines import Routine, call
from continuation.native.workspace import Cube, Matrix, Workspace


class Batch(Workspace):
    """Arguments and results of the kernel, one a row."""

    kernel: int
    states: Matrix
    parameters: Matrix
    values: Cube
    slopes: Matrix


@Routine
def _run(batch: Batch) -> None:
    for i in range(len(batch.states)):
        call(batch.kernel, batch.states[i], batch.parameters[i], batch.values[i])


def _run_batch(
    routine: Routine[Batch], model: Map, states: Array, varied: Mapping[str, Array | float], values: Array
) -> None:
    parameters = np.empty((*states.shape[:-1], len(model.parameters)))
    for place, (name, value) in enumerate(model.parameters.items()):
        parameters[..., place] = varied.get(name, value)
    kernel, batch = (
        rule_of(model).kernel(tuple(varied)),
        Batch(slopes=(states.shape[-1], 1 + states.shape[-1] + len(varied))),
    )
    batch.kernel, batch.states = kernel.address, states.reshape(-1, states.shape[-1])
    batch.parameters = parameters.reshape(len(batch.states), len(model.parameters))
    batch.values = values.reshape(len(batch.states), *values.shape[-2:])
    routine(batch)
    kernel.check()


def evaluate_many(model: Map, states: Array, varied: Mapping[str, Array | float]) -> Array:
    """For states (..., variable): the image, the Jacobian and the slopes by `varied`, side by side."""
    values = np.zeros((*states.shape, 1 + states.shape[-1] + len(varied)))
    _run_batch(_run, model, states, varied, values)
    return values


@Routine
def _run_on(batch: Batch) -> None:
    for which in range(len(batch.states)):
        orbit = batch.values[which]
        for step in range(len(orbit)):
            if step:
                call(batch.kernel, orbit[step - 1], batch.parameters[which], batch.slopes)
            for i in range(orbit.shape[1]):
                orbit[step, i] = batch.slopes[i, 0] if step else batch.states[which, i]


def iterate(model: Map, states: Array, varied: Mapping[str, Array | float], count: int) -> Array:
    """The first `count` points of the orbits from these states, as (..., point, variable)."""
    orbits = np.empty((*states.shape[:-1], count, states.shape[-1]))
    _run_batch(_run_on, model, states, varied, orbits)
    return orbits
