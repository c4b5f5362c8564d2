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


@Routine
def _run(batch: Batch) -> None:
    for i in range(len(batch.states)):
        call(batch.kernel, batch.states[i], batch.parameters[i], batch.values[i])


def evaluate_many(model: Map, states: Array, varied: Mapping[str, Array | float]) -> Array:
    """For states (..., variable): the image, the Jacobian and the slopes by `varied`, side by side."""
    *shape, size = states.shape
    parameters = np.empty((*shape, len(model.parameters)))
    for place, (name, value) in enumerate(model.parameters.items()):
        parameters[..., place] = varied.get(name, value)
    kernel, batch = rule_of(model).kernel(tuple(varied)), Batch()
    batch.kernel, batch.states = kernel.address, states.reshape(-1, size)
    batch.parameters = parameters.reshape(len(batch.states), len(model.parameters))
    batch.values = np.zeros((len(batch.states), size, 1 + size + len(varied)))
    _run(batch)
    kernel.check()
    return batch.values.reshape(*shape, *batch.values.shape[1:])


def iterate(model: Map, states: Array, varied: Mapping[str, Array | float], count: int) -> Array:
    """The first `count` points of the orbits from these states, as (..., point, variable)."""
    points = [states]
    for _ in range(count - 1):
        points.append(evaluate_many(model, points[-1], varied)[..., 0])
    return np.stack(points, axis=-2)


@Routine
def _run_on(batch: Batch) -> None:
    for i in range(1, len(batch.states)):
        call(batch.kernel, batch.states[i - 1], batch.parameters[0], batch.values[0])
        for j in range(batch.states.shape[1]):
            batch.states[i, j] = batch.values[0, j, 0]


def long_orbit(model: Map, state: Array, count: int) -> Array:
    """The first `count` points of one orbit, with the kernel's own rounding."""
    kernel, batch = rule_of(model).kernel(()), Batch()
    batch.kernel, batch.states = kernel.address, np.tile(state, (count, 1))
    batch.parameters = np.array([[*model.parameters.values(), 0.0]])
    batch.values = np.zeros((1, len(state), 1 + len(state)))
    _run_on(batch)
    kernel.check()
    return batch.states
