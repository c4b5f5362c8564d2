"""Running a sweep's kernel with stops, at which the orbits are pushed or their states are sampled."""

from __future__ import annotations

import math

from continuation.expressions.kernels import LANES
from continuation.expressions.native.routines import Routine, call, compiled
from continuation.expressions.native.workspace import Cube, Indices, Matrix, Workspace


class Leg(Workspace):
    """Steps `start` up to `end` of a run, for blocks `first` up to `last` of the kernel's table."""

    kernel: int
    table: Cube
    first: int
    last: int
    start: int
    end: int
    out: Cube  # (step, variable, lane); empty unless every step is recorded
    interval: int  # a push comes before each step whose number is a multiple of this
    shares: Matrix  # (push, variable); empty if there are none
    targets: Cube  # (block, variable, lane)
    times: Indices  # in rising order: the steps after which the states are sampled
    taken: int  # how many of those lie before `start`
    samples: Cube  # (orbit, time, variable)


@compiled
def _push(leg: Leg, push: int) -> None:
    table, targets, shares = leg.table, leg.targets, leg.shares[push]
    for block in range(leg.first, leg.last):
        for i in range(len(shares)):
            for lane in range(LANES):
                state = table[block, i, lane]
                table[block, i, lane] += math.copysign(shares[i] * state, targets[block, i, lane] - state)


@compiled
def _sample(leg: Leg, place: int) -> None:
    table, samples = leg.table, leg.samples
    for orbit in range(leg.first * LANES, min(leg.last * LANES, len(samples))):
        for i in range(samples.shape[2]):
            samples[orbit, place, i] = table[orbit // LANES, i, orbit % LANES]


@Routine
def run_leg(leg: Leg) -> None:
    """Take the steps."""
    step, place, table, blocks = leg.start, leg.taken, leg.table[leg.first], leg.last - leg.first
    while step < leg.end:
        stop = leg.end
        if len(leg.shares):
            if step % leg.interval == 0:
                _push(leg, step // leg.interval)
            stop = min(stop, (step // leg.interval + 1) * leg.interval)
        if place < len(leg.times):
            stop = min(stop, leg.times[place] + 1)
        if len(leg.out):
            call(leg.kernel, table, blocks, stop - step, leg.out[step, 0, leg.first * LANES :], leg.out.shape[2])
        else:
            call(leg.kernel, table, blocks, stop - step, 0, 0)
        step = stop
        if place < len(leg.times) and leg.times[place] + 1 == step:
            _sample(leg, place)
            place += 1
