"""Many orbits of one map, stepped together in the lanes of the processor's vector instructions.

`kernels` generates the loop. A map without one is stepped by its rule, on the same table.
"""

import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from continuation.engine.problems.sweeping import Leg, run_leg
from continuation.expressions.kernels import LANES
from continuation.iteration.draws import Draws
from continuation.iteration.kernels import ESCAPE, Layout, sweep_kernel
from continuation.maps.angles import Angles, angles_of
from continuation.maps.flows import FlowRule
from continuation.maps.model import Map, can, rule_of
from continuation.maps.rules import Ability
from continuation.support.arrays import Array, aligned
from continuation.support.cores import core_count, on_all_cores
from continuation.support.errors import ModelError
from continuation.support.table import number
from continuation.support.tolerances import SMALLEST

_CACHE_BYTES = 24_000  # one call works on this much of the table, so that it stays in the first-level cache
_RECORDING_BYTES = 100_000  # while recording, long runs of stores matter more
_PATH_NUMBERS = 2**18  # of the states that the orbits of a flow pass through in one go
_WORK_PER_CALL = 4_000_000  # the kernel returns to Python after touching this many numbers, so that Ctrl-C is heard


class Pushes(NamedTuple):
    """Before every `interval` steps, each variable moves by its share of its own value, towards its target."""

    shares: Array  # (push, variable)
    targets: Array  # as `Lanes.spread` arranges them
    interval: int


_NOTHING, _NEVER = np.empty((0, 0, 0)), np.empty(0, np.int64)
_UNPUSHED = Pushes(np.empty((0, 0)), _NOTHING, sys.maxsize)


@cache
def _generic_frame(size: int, vectors: int) -> Array:
    """Orthonormal vectors in no special direction, the same in every run, from which tangent vectors start."""
    return np.linalg.qr(np.random.default_rng(0).standard_normal((size, vectors)))[0].T


class Lanes:
    """Orbits from `states` (orbit, variable), each with its own values of the `varied` parameters.

    Each orbit carries `vectors` tangent vectors along, for Lyapunov exponents. With `ranges` it also tracks the least
    and greatest value of each variable. A map with noise is stepped as its skeleton, unless `draws` are given.
    """

    def __init__(
        self,
        model: Map,
        states: Array,
        varied: Mapping[str, Array],
        vectors: int = 0,
        *,
        ranges: bool = False,
        draws: Draws | None = None,
    ) -> None:
        self.model, self.varied, self._count, self.draws = model, varied, len(states), draws
        self._layout = layout = Layout(len(model.variables), vectors, ranges, bool(draws))
        self._parameters: dict[str, Any] = {**model.parameters, **varied}
        equations = rule_of(model).equations
        compiles = draws or can(model, Ability.COMPILE)
        self._kernel = sweep_kernel(equations, vectors, ranges, noisy=bool(draws)) if equations and compiles else None
        constants = self._kernel.constants.floats(self._parameters) if self._kernel else []
        self._table = aligned((-(-self._count // LANES), layout.constants.start + len(constants), LANES))
        self._table[:, layout.mark : layout.constants.start] = 0.0
        self.states = states
        for row, values in enumerate(constants, layout.constants.start):
            self._write(slice(row, row + 1), values)
        if np.isnan(states).any():
            self._write(slice(layout.mark, layout.mark + 1), np.where(np.isnan(states).any(axis=1), np.nan, 0.0))
        if vectors:
            self._table[:, layout.tangents] = _generic_frame(layout.size, vectors).reshape(-1, 1)
        for row, whole in enumerate((draws.seed, draws.orbits, draws.time) if draws else (), layout.draws.start):
            self._write(slice(row, row + 1), np.array(whole, np.uint64).view(float))

    def with_vectors(self, vectors: int, *, ranges: bool = False) -> "Lanes":
        """These orbits from here on, carrying tangent vectors, and if `ranges` noting their extremes."""
        states = np.where(self.escaped[:, None], np.nan, self.states)
        return Lanes(self.model, states, self.varied, vectors, ranges=ranges, draws=self.draws)

    def restarted(self, states: Array, model: Map | None = None, chosen: Array | slice = slice(None)) -> "Lanes":
        """New orbits from other states, without tangent vectors, at the parameter values of the `chosen` orbits.

        `model` replaces the map, if it is given.
        """
        varied = {name: values[chosen] for name, values in self.varied.items()}
        return Lanes(model or self.model, states, varied, draws=self.draws and self.draws.of(chosen))

    def _read(self, rows: slice) -> Array:
        part = self._table[:, rows]
        return part.transpose(1, 0, 2).reshape(part.shape[1], -1)[:, : self._count].copy()

    def _write(self, rows: slice, values: Array) -> None:
        """Fill rows of the table with one value, or one for each row and orbit. Spare lanes repeat the last orbit."""
        part, count = self._table[:, rows].transpose(1, 0, 2), self._count
        padded = np.empty((len(part), len(self._table) * LANES))
        padded[:, :count] = values
        padded[:, count:] = padded[:, count - 1 : count]
        part[:] = padded.reshape(part.shape)

    @property
    def angles(self) -> Angles:
        return angles_of(self.model, self.varied)

    @property
    def states(self) -> Array:
        """The current states, as an array (orbit, variable)."""
        return self._read(slice(self._layout.size)).T

    @states.setter
    def states(self, states: Array) -> None:
        self._write(slice(self._layout.size), states.T)

    def spread(self, states: Array) -> Array:
        """States (orbit, variable), or one for all the orbits, in the arrangement that `Pushes` takes."""
        padded = np.empty((len(self._table) * LANES, self._layout.size))
        padded[: self._count] = states
        padded[self._count :] = padded[self._count - 1]
        return np.ascontiguousarray(padded.reshape(-1, LANES, self._layout.size).transpose(0, 2, 1))

    @property
    def escaped(self) -> Array:
        """Whether each orbit has ever left the map's domain or grown beyond bounds."""
        return ~(self._table[:, self._layout.mark].reshape(-1)[: self._count] < ESCAPE**2)

    def take_growth(self) -> Array:
        """How much each tangent vector has grown since the last call, as logarithms (vector, orbit).

        Vectors are scaled back to length 1, and one that has collapsed to zero starts afresh.
        """
        layout = self._layout
        vectors = self._read(layout.tangents).reshape(layout.vectors, layout.size, self._count)
        lengths = np.sqrt(np.sum(vectors**2, axis=1, keepdims=True))
        fresh = _generic_frame(layout.size, layout.vectors)
        with np.errstate(all="ignore"):
            growth = np.log(lengths[:, 0]) + math.log(2) * self._read(layout.doublings).view(np.int64)
            self._write(
                layout.tangents, np.where(lengths == 0, fresh[..., None], vectors / lengths).reshape(-1, self._count)
            )
        self._table[:, layout.doublings] = 0.0
        return growth

    def take_ranges(self) -> Array:
        """The least and greatest values since the last call, as (2, orbit, variable)."""
        rows, size = self._layout.extremes, self._layout.size
        ranges = self._read(rows).reshape(2, size, self._count).swapaxes(1, 2)
        self._table[:, rows] = np.repeat([np.inf, -np.inf], size)[:, None]
        return ranges

    def advance(self, steps: int, pushes: Pushes = _UNPUSHED, *, threaded: bool = False) -> None:
        """Take steps without recording them.

        `threaded` shares the orbits among the cores. Sweeps leave it off, because they already run their tiles in
        parallel.
        """
        self._run(steps, pushes, threaded=threaded)

    def record(self, steps: int, pushes: Pushes = _UNPUSHED) -> Array:
        """The states after each of the next steps: (orbit, step, variable)."""
        out = aligned((steps, self._layout.size, len(self._table) * LANES))
        self._run(steps, pushes, out)
        return out[..., : self._count].transpose(2, 0, 1)

    def sample(self, times: Array, pushes: Pushes = _UNPUSHED, *, threaded: bool = False) -> Array:
        """The same as `record(times[-1] + 1)[:, times]` for rising times, with each orbit in one piece of memory."""
        samples = np.empty((self._count, len(times), self._layout.size))
        self._run(int(times[-1]) + 1, pushes, _NOTHING, times, samples, threaded=threaded)
        return samples

    def _run(
        self,
        steps: int,
        pushes: Pushes,
        out: Array = _NOTHING,
        times: Array = _NEVER,
        samples: Array = _NOTHING,
        *,
        threaded: bool = False,
    ) -> None:
        if self._kernel is None:
            return self._run_with_stops(steps, pushes, out, times, samples, threaded)
        table, address = self._table, self._kernel.address
        groups = -(-table.nbytes // (_RECORDING_BYTES if len(out) else _CACHE_BYTES))
        blocks = max(1, -(-len(table) // groups))
        stretch = max(1, _WORK_PER_CALL // table[:blocks].size)

        def run_groups(firsts: range) -> None:
            leg = Leg()
            leg.kernel, leg.table = address, table
            if len(pushes.shares):
                leg.shares, leg.targets, leg.interval = pushes
            if len(out):
                leg.out = out
            if len(times):
                leg.times, leg.samples = times, samples
            for first in firsts:
                leg.first, leg.last = first, min(first + blocks, len(table))
                for done in range(0, steps, stretch):
                    leg.start, leg.end = done, min(done + stretch, steps)
                    leg.taken = int(times.searchsorted(done)) if done else 0
                    run_leg(leg)

        firsts, threads = range(0, len(table), blocks), min(groups, core_count()) if threaded else 1
        on_all_cores(run_groups, [firsts[thread::threads] for thread in range(threads)])
        if self.draws:
            self.draws = replace(self.draws, time=self.draws.time + steps)
            self._report_fault(self.draws.seed, self._kernel.faults)
        return None

    def _run_with_stops(
        self, steps: int, pushes: Pushes, out: Array, times: Array, samples: Array, threaded: bool
    ) -> None:
        """What `run_leg` does, for a map that its rule has to step."""
        states, lanes = self._table[:, : self._layout.size], len(self._table) * LANES
        stretch = max(1, _PATH_NUMBERS // max(1, states.size)) if len(times) else steps + 1
        for start, end in pairwise(sorted({*range(0, steps, pushes.interval), *range(0, steps, stretch), steps})):
            if len(pushes.shares) and start % pushes.interval == 0:
                with np.errstate(all="ignore"):  # where an orbit has escaped
                    states += np.copysign(
                        pushes.shares[start // pushes.interval, :, None] * states, pushes.targets - states
                    )
            if not len(times):
                self._run_in_python(end - start, out[start:end] if len(out) else None, threaded)
                continue
            self._run_in_python(end - start, path := np.empty((end - start, states.shape[1], lanes)), threaded)
            own = (start <= times) & (times < end)
            samples[:, own] = path[times[own] - start, :, : self._count].transpose(2, 0, 1)

    def _report_fault(self, seed: int, meanings: Sequence[str]) -> None:
        """Raise an error if some draw had an impossible argument."""
        if not self._table[:, self._layout.draws.stop - 1].any():
            return
        times, faults = self._read(self._layout.draws)[2:]
        lane = min(np.flatnonzero(faults), key=times.view(np.int64).__getitem__)
        values = (f"{name} = {number(own[lane])}" for name, own in self.varied.items() if name in self.model.parameters)
        raise ModelError(
            f"In step {times.view(np.int64)[lane] + 1} ({', '.join([*values, f'seed {seed}'])}), "
            f"{meanings[int(faults[lane]) - 1]}. Keep it in range in the model, with max, min or round."
        )

    def _run_in_python(self, steps: int, out: Array | None, threaded: bool) -> None:
        layout, rule, rows = self._layout, rule_of(self.model), self._read(slice(None))
        values = (np.broadcast_to(self._parameters[name], self._count) for name in rule.parameters)
        inputs = np.array([*rows[: layout.size], *values])
        vectors = rows[layout.tangents].T.reshape(self._count, layout.vectors, layout.size).copy()
        doublings, state = rows[layout.doublings].view(np.int64), inputs[: layout.size]
        least, greatest = rows[layout.extremes].reshape(2, layout.size * layout.ranges, self._count)
        flow = rule if isinstance(rule, FlowRule) and layout.vectors < 2 else None
        stretch = max(1, _PATH_NUMBERS // max(1, state.size)) if flow else 1

        def move(done: int, alive: Array) -> None:
            if flow:
                path, vectors[alive], powers = flow.laps(inputs.T[alive], vectors[alive], min(stretch, steps - done))
                doublings[:, alive] += powers
            else:
                images, mapped = rule.step(inputs.T[alive], vectors[alive])
                path = np.where(np.abs(images) < SMALLEST, 0.0, images).T[None]
                if layout.vectors:
                    vectors[alive], powers = _orthogonal(mapped)
                    doublings[:, alive] += powers.T
            state[:, alive] = path[-1]
            rows[layout.mark, alive[~np.all(np.abs(path) < ESCAPE, axis=(0, 1))]] = np.nan
            if layout.ranges:
                least[:, alive] = np.fmin(least[:, alive], np.fmin.reduce(path))
                greatest[:, alive] = np.fmax(greatest[:, alive], np.fmax.reduce(path))
            if out is not None:
                out[done : done + stretch, :, alive] = path

        for done in range(0, steps, stretch):
            alive = np.flatnonzero(~np.isnan(rows[layout.mark]))
            if out is not None:
                out[done : done + stretch, :, : self._count] = state
            threads = min(core_count(), -(-len(alive) // LANES)) if flow and threaded else 1
            if len(alive):
                on_all_cores(partial(move, done), np.array_split(alive, threads))
        rows[: layout.size], rows[layout.tangents] = state, vectors.reshape(self._count, layout.vectors * layout.size).T
        self._write(slice(None), rows)


def _orthogonal(vectors: Array) -> tuple[Array, Array]:
    """Each orbit's vectors made orthogonal in turn and scaled by powers of two, and those powers (orbit, vector)."""
    if vectors.shape[1] == 1:
        powers = np.frexp(np.abs(vectors).sum(axis=2))[1]
        return np.ldexp(vectors, -powers[..., None]), powers
    frames, triangles = np.linalg.qr(vectors.swapaxes(1, 2))
    fractions, powers = np.frexp(np.diagonal(triangles, axis1=1, axis2=2))
    return frames.swapaxes(1, 2) * fractions[..., None], powers
