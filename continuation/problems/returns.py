"""Which of many orbits come back near themselves, and which of those are near one cycle, in compiled code."""

from __future__ import annotations

import math

import numpy as np

from continuation.arrays import Array
from continuation.native.routines import Routine, compiled
from continuation.native.workspace import Cube, Indices, Vector, Workspace
from continuation.problems.shooting import short_way

_CELLS = 30.0  # across the region
_MIXER = 0x5851F42D4C957F2D  # Knuth's multiplier, to hash with


class Returns(Workspace):
    """For each orbit: its least return time or 0, how far it then is from closing, and its cell."""

    tails: Cube  # (step, variable, orbit), with spare orbits at the end
    size: Vector  # of the region
    circumference: Vector
    near: float
    periods: Indices  # on entry, 0 for an orbit to pass over
    gaps: Vector
    cells: Indices  # on entry, that of its parameter value


@compiled
def _gap(returns: Returns, orbit: int, period: int) -> float:
    tails, last, gap = returns.tails, len(returns.tails) - 1, 0.0
    for i in range(len(returns.size)):
        own = abs(short_way(tails[last, i, orbit] - tails[last - period, i, orbit], returns.circumference[i]))
        if not own <= returns.near * returns.size[i]:
            return math.inf
        gap = max(gap, own / returns.size[i])
    return gap


@compiled
def _coordinate(returns: Returns, step: int, i: int, orbit: int) -> float:
    """Without a seam."""
    value, turn = returns.tails[step, i, orbit], returns.circumference[i]
    return value / returns.size[i] if turn == 0.0 else math.sin(2.0 * math.pi * value / turn + 1.0) / 2.0


@compiled
def _cell(returns: Returns, orbit: int, period: int) -> int:
    """From means round the cycle, which do not depend on its first point."""
    cell, first = returns.cells[orbit] * 4099 + period, len(returns.tails) - period
    for i in range(len(returns.size)):
        mean = mixed = 0.0
        for step in range(first, first + period):
            own = _coordinate(returns, step, i, orbit)
            before = _coordinate(returns, step - 1, (i + 1) % len(returns.size), orbit)
            mean, mixed = mean + own, mixed + own / (0.5 + abs(own + before))
        for mark in (mean, mixed):
            cell = cell * _MIXER + int(np.floor(min(max(_CELLS * mark / period, -1e15), 1e15)))
    return cell


@Routine
def find_returns(returns: Returns) -> None:
    """Fill `periods`, `gaps` and `cells`."""
    for orbit in range(len(returns.periods)):
        longest = len(returns.tails) - 1 if returns.periods[orbit] else 0
        returns.periods[orbit] = 0
        for period in range(1, longest + 1):
            returns.gaps[orbit] = _gap(returns, orbit, period)
            if returns.gaps[orbit] < math.inf:
                returns.periods[orbit], returns.cells[orbit] = period, _cell(returns, orbit, period)
                break


class Groups(Workspace):
    """A hash table, whose length is a power of two."""

    keys: Indices
    table: Indices
    firsts: Indices


@Routine
def _group(groups: Groups) -> None:
    keys, table, mask = groups.keys, groups.table, len(groups.table) - 1
    for index in range(len(keys)):
        slot = (keys[index] * _MIXER) >> 32 & mask
        while table[slot] >= 0 and keys[table[slot]] != keys[index]:
            slot = (slot + 1) & mask
        table[slot] = groups.firsts[index] = index if table[slot] < 0 else table[slot]


def first_alike(keys: Array) -> Array:
    """For each key, the index of the first that equals it."""
    groups = Groups()
    groups.keys, groups.firsts = keys, np.empty(len(keys), np.int64)
    groups.table = np.full(2 << len(keys).bit_length(), -1)
    _group(groups)
    return groups.firsts
