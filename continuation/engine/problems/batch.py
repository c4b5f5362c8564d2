"""Evaluating a map, its iterates and its first derivatives at many states in one call of compiled code."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from continuation.expressions.native.routines import Routine, call
from continuation.expressions.native.workspace import Cube, Matrix, Workspace
from continuation.maps.model import Map, program_of, rule_of
from continuation.support.arrays import Array


class Batch(Workspace):
    """The arguments and results of the map's kernel for many states. The first axis runs over the states."""

    kernel: int
    states: Matrix
    parameters: Matrix
    values: Cube
    slopes: Matrix


@Routine
def _run(batch: Batch) -> None:
    for i in range(len(batch.states)):
        call(batch.kernel, batch.states[i], batch.parameters[i], batch.values[i])


def parameters_at(model: Map, varied: Mapping[str, Array | float], shape: tuple[int, ...]) -> Array:
    """The values that the map's kernel takes, along a last axis that is added to this shape."""
    parameters = np.empty((*shape, len(model.parameters)))
    for place, (name, value) in enumerate(model.parameters.items()):
        parameters[..., place] = varied.get(name, value)
    return parameters


def inputs_at(model: Map, states: Array, varied: Mapping[str, Array | float]) -> Array:
    """The states (..., variable), each followed by its parameter values, as the rows of one matrix."""
    inputs = np.concatenate([states, parameters_at(model, varied, states.shape[:-1])], axis=-1)
    return inputs.reshape(-1, inputs.shape[-1])


def images_of(model: Map, states: Array, varied: Mapping[str, Array | float]) -> Array:
    """The images alone of states (..., variable). For many variables no Jacobian is formed."""
    if program := program_of(model):
        return program.run(inputs_at(model, states, varied))[0].reshape(states.shape)
    return evaluate_many(model, states, varied)[..., 0]


def _run_batch(
    routine: Routine[Batch], model: Map, states: Array, varied: Mapping[str, Array | float], values: Array
) -> None:
    parameters = parameters_at(model, varied, states.shape[:-1])
    kernel = rule_of(model).kernel(tuple(varied))
    batch = Batch(slopes=(states.shape[-1], 1 + states.shape[-1] + len(varied)))
    batch.kernel, batch.states = kernel.address, states.reshape(-1, states.shape[-1])
    batch.parameters = parameters.reshape(len(batch.states), len(model.parameters))
    batch.values = values.reshape(len(batch.states), *values.shape[-2:])
    routine(batch)
    kernel.check()


def evaluate_many(model: Map, states: Array, varied: Mapping[str, Array | float]) -> Array:
    """Evaluate the map at states (..., variable), with the parameter values in `varied`.

    The last axis of the result holds the image, the Jacobian's columns, and the derivatives by the varied parameters.
    """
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
    if not program_of(model):
        _run_batch(_run_on, model, states, varied, orbits)
        return orbits
    for step in range(count):
        orbits[..., step, :] = images_of(model, orbits[..., step - 1, :], varied) if step else states
    return orbits
