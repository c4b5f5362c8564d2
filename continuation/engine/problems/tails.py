"""Measurements on stored stretches of orbits, in compiled code. Each stretch is an array (step, variable)."""

from __future__ import annotations

import math

import numpy as np

from continuation.engine.problems.shooting import short_way
from continuation.expressions.native.routines import Routine, compiled
from continuation.expressions.native.workspace import Cube, Indices, Matrix, Vector, Workspace
from continuation.support.arrays import Array

_FARTHEST = 1e6  # times the size of a box: a state beyond this is counted as there


class Tails(Workspace):
    """The stretches, a number for each of their variables, and what is measured."""

    orbits: Cube
    circumference: Vector
    scale: Matrix
    anchors: Matrix
    steps: Indices
    gaps: Matrix
    least: Matrix
    greatest: Matrix


def _tails(orbits: Array, scale: Array | float, circumference: Array) -> Tails:
    work = Tails()
    work.orbits, work.circumference, work.steps = orbits, circumference, np.zeros(len(orbits), np.int64)
    work.scale = np.empty((len(orbits), orbits.shape[2]))
    work.scale[:] = scale
    return work


@compiled
def _distance(work: Tails, which: int, first: Vector, second: Vector) -> float:
    """By the variable that differs most; infinite if a state is undefined."""
    largest = 0.0
    for i in range(len(first)):
        gap = abs(short_way(first[i] - second[i], work.circumference[i])) / work.scale[which, i]
        largest = max(largest, gap) if gap == gap else math.inf
    return largest


@Routine
def _find_return_times(work: Tails) -> None:
    for which in range(len(work.orbits)):
        orbit, last = work.orbits[which], work.orbits.shape[1] - 1
        for lag in range(1, last + 1):
            i = 0
            while i < orbit.shape[1] and (
                abs(short_way(orbit[last, i] - orbit[last - lag, i], work.circumference[i])) <= work.scale[which, i]
            ):
                i += 1
            if i == orbit.shape[1]:
                work.steps[which] = lag
                break


def return_times(orbits: Array, tolerance: Array | float, circumference: Array) -> Array:
    """The least lag at which an earlier state is within the tolerance of the last in every variable, or else 0."""
    _find_return_times(work := _tails(orbits, tolerance, circumference))
    return work.steps


@Routine
def _find_fastest(work: Tails) -> None:
    for which in range(len(work.orbits)):
        orbit, fastest = work.orbits[which], 0.0
        for step in range(len(orbit) - 1):
            speed = _distance(work, which, orbit[step + 1], orbit[step])
            if speed > fastest:
                fastest, work.steps[which] = speed, step


def fastest_steps(orbits: Array, scale: Array, circumference: Array) -> Array:
    """The first state of each orbit from which its step is longest."""
    _find_fastest(work := _tails(orbits, scale, circumference))
    return work.steps


@Routine
def _find_distances(work: Tails) -> None:
    for which in range(len(work.orbits)):
        for step in range(work.orbits.shape[1]):
            work.gaps[which, step] = _distance(work, which, work.orbits[which, step], work.anchors[which])


def distances_from(anchors: Array, orbits: Array, scale: Array, circumference: Array) -> Array:
    """From each orbit's anchor to each of its states, by the variable that differs most, as (orbit, step)."""
    work = _tails(orbits, scale, circumference)
    work.anchors, work.gaps = anchors, np.empty(orbits.shape[:2])
    _find_distances(work)
    return work.gaps


@Routine
def _find_ranges(work: Tails) -> None:
    for which in range(len(work.orbits)):
        for i in range(work.orbits.shape[2]):
            least = greatest = work.orbits[which, 0, i]
            for step in range(1, work.orbits.shape[1]):
                state = work.orbits[which, step, i]
                least = state if state < least or state != state else least
                greatest = state if state > greatest or state != state else greatest
            work.least[which, i], work.greatest[which, i] = least, greatest


def ranges_of(orbits: Array) -> Array:
    """The least and greatest values, as (2, orbit, variable); NaN if a value is. NumPy is slow along a middle axis."""
    work, ranges = Tails(), np.empty((2, len(orbits), orbits.shape[2]))
    work.orbits, (work.least, work.greatest) = orbits, ranges
    _find_ranges(work)
    return ranges


class Cells(Workspace):
    """Clouds of states, and for each a set of bits."""

    clouds: Cube
    low: Vector
    sizes: Vector
    views: Matrix  # (axis, variable): the coordinates on the grid, from those in units of the box
    strides: Indices
    words: Indices  # the sets, one after another
    place: Vector


@Routine
def _mark_cells(work: Cells) -> None:
    place, views = work.place, work.views
    length = len(work.words) // len(work.clouds)
    for which in range(len(work.clouds)):
        for state in work.clouds[which]:
            for i in range(len(place)):
                share = (state[i] - work.low[i]) / work.sizes[i]
                place[i] = min(max(share, -_FARTHEST), _FARTHEST) if share == share else 0.0
            first, second = 0, 32 * length
            for axis in range(len(views)):
                along = 0.25
                for i in range(len(place)):
                    along += views[axis, i] * place[i]
                first += int(np.floor(along)) * work.strides[axis]
                second += int(np.floor(along + 0.5)) * work.strides[axis]
            for key in (first, second):
                work.words[which * length + (key >> 6 & length - 1)] |= 1 << (key & 63)


def visited_cells(clouds: Array, low: Array, sizes: Array, views: Array, bits: int) -> list[int]:
    """For each cloud, the cells that it visits on two grids half a cell apart, hashed into a power of two of bits."""
    if not len(clouds):
        return []
    work = Cells(place=(len(low),))
    work.clouds, work.low, work.sizes, work.views = clouds, low, sizes, views
    work.strides, work.words = 1 + 46 * np.arange(1, len(views) + 1) ** 4, np.zeros(len(clouds) * bits // 64, np.int64)
    _mark_cells(work)
    marks, length = memoryview(work.words.data).cast("B"), bits // 8
    return [int.from_bytes(marks[first : first + length]) for first in range(0, len(marks), length)]


class Neighbours(Workspace):
    """Points and a cloud, both as (coordinate, point)."""

    points: Matrix
    cloud: Matrix
    stride: int  # if it is not 0, point j is point j * stride of the cloud, and is not its own neighbour
    squares: Vector
    nearest: Vector


@Routine
def _find_nearest(work: Neighbours) -> None:
    points, cloud, squares = work.points, work.cloud, work.squares
    for which in range(points.shape[1]):
        for other in range(len(squares)):
            squares[other] = 0.0
        for axis in range(len(points)):
            own = points[axis, which]
            for other in range(len(squares)):
                squares[other] += (own - cloud[axis, other]) * (own - cloud[axis, other])
        if work.stride:
            squares[which * work.stride] = math.inf
        least = math.inf
        for square in squares:
            least = square if square < least else least
        work.nearest[which] = math.sqrt(least)


def nearest_distances(points: Array, cloud: Array, stride: int = 0) -> Array:
    """From each point to the nearest one of a cloud; infinite if it is undefined. `Neighbours` explains the rest."""
    work = Neighbours(squares=(cloud.shape[1],))
    work.points, work.cloud, work.stride, work.nearest = points, cloud, stride, np.empty(points.shape[1])
    _find_nearest(work)
    return work.nearest
