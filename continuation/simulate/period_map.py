"""The kind of motion at each point of a plane of parameters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from continuation.arrays import Array
from continuation.maps.angles import Angles
from continuation.maps.arguments import whole_number
from continuation.maps.model import Map, State
from continuation.maps.names import Named
from continuation.simulate.grid import Grid, parameter_grid
from continuation.simulate.jolts import Jolted
from continuation.simulate.lanes import Lanes
from continuation.simulate.lyapunov import measure, settled_lanes
from continuation.simulate.recurrence import periods_of
from continuation.simulate.sweep import Sweep
from continuation.simulate.tiles import RunOptions, Tile, run_tiles
from continuation.table import Table
from continuation.tolerances import TINY

QUASI_PERIODIC, CHAOTIC, ESCAPED, UNRESOLVED = range(-1, -5, -1)  # beside the periods, which are positive
NAMES = {QUASI_PERIODIC: "quasi-periodic", CHAOTIC: "chaotic", ESCAPED: "escaped", UNRESOLVED: "unresolved"}
_RETURN, _SAME = 1e-7, 1e-4  # relative: a return this close is a cycle, and points this close are one
_NEUTRAL = 5.0  # over the number of steps: an exponent this small is zero
_DWINDLED = 1e-3  # of its start: a variable that dies out is measured against this
_STEADY = 2.0  # times the mean speed between two milestones: a faster orbit has turned between them


def motion_name(code: int) -> str:
    """A code in words."""
    return NAMES.get(code, f"period {code}")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PeriodMap(Sweep):
    """Each grid point is periodic, `quasi_periodic`, `chaotic`, `escaped` or `unresolved`."""

    exponents: Array  # the largest Lyapunov exponent
    _codes: Array

    _figure = "sweeps:plot_period_map"

    @property
    def periods(self) -> Array:
        """The period, or 0 where the motion is not periodic."""
        return np.maximum(self._codes, 0)

    @property
    def quasi_periodic(self) -> Array:
        """No period, and an exponent of zero."""
        return self._codes == QUASI_PERIODIC

    @property
    def chaotic(self) -> Array:
        """No period, and a positive exponent."""
        return self._codes == CHAOTIC

    @property
    def unresolved(self) -> Array:
        """No period, and a drift or a negative or uncertain exponent: raise `max_period`, `transient` or `steps`."""
        return self._codes == UNRESOLVED

    def _table(self) -> Table:
        codes, counts = np.unique(self._codes, return_counts=True)
        rows = [[motion_name(codes[i]), f"{counts[i] / counts.sum():.2%}"] for i in np.argsort(-counts)[:12]]
        return Table(self._title("Period map"), ["motion", "share"], rows, self._escapes())


class Motions(NamedTuple):
    """For each orbit."""

    codes: Array
    exponents: Array  # the largest
    creeping: Array  # unresolved, as it has kept to one direction and is still moving
    jolted: Array


def _sizes(tails: Array, start: Array, angles: Angles) -> Array:
    return np.asarray(np.maximum(np.abs(tails).max(axis=1), _DWINDLED * np.abs(start) + angles.length))


def _is_creeping(milestones: Array, tails: Array, sizes: Array, stretch: float) -> Array:
    """Whether the liveliest variable has gone one way, at the speed that it has now, and so never round a circle.

    An orbit that nears a fixed point with a multiplier of 1 does, and has the exponent zero as well.
    """
    orbits, liveliest = np.arange(len(tails)), np.nan_to_num(np.ptp(tails, axis=1) / (sizes + TINY)).argmax(axis=1)
    moves, own = np.diff(milestones[:, orbits, liveliest], axis=0), tails[orbits, :, liveliest]
    steps = np.diff(own, axis=1) * np.sign(moves[-1])[:, None]
    one_way = np.all(moves * np.sign(moves[-1]) > 0, axis=0) & np.all(steps > 0, axis=1)
    return np.asarray(one_way & (steps.mean(axis=1) * stretch < _STEADY * np.abs(moves[-1])))


def _periods(tails: Array, start: Array, max_period: int, doubtful: Array, expanding: Array, angles: Angles) -> Array:
    """The period with which each orbit's last points return, or 0. The less an orbit contracts, the stricter."""
    with np.errstate(invalid="ignore"):
        size = _sizes(tails, start, angles)
        periods = periods_of(tails, max_period, _RETURN * size, angles)
        # Beside a flip the orbit spirals in so slowly that it seems to have twice its period.
        shorter = periods_of(tails, max_period, _SAME * size, angles)
        halved = np.flatnonzero((shorter > 0) & (shorter < periods) & (periods % np.maximum(shorter, 1) == 0))
        for lag in np.unique(shorter[halved]).tolist():  # deep in a cascade, some pairs of points are that close anyway
            own = halved[shorter[halved] == lag]
            gaps = np.abs(angles.difference(tails[own, lag:].swapaxes(0, 1), tails[own, :-lag].swapaxes(0, 1)))
            periods[own[np.all(gaps <= _SAME * size[own], axis=(0, 2))]] = lag
        # A population that has crashed to almost nothing seems to return, but it is growing, or was large just before.
        last, earlier = tails[:, -2:], np.take_along_axis(tails, (periods[:, None, None] * -1 + [[-2], [-1]]), axis=1)
        lively = np.abs(tails).max(axis=1, keepdims=True) > _DWINDLED * size[:, None]
        allowed = _SAME * np.where(expanding[:, None, None], np.abs(last), 100 * size[:, None])
        moving = (np.abs(last) > 1.01 * np.abs(earlier)) | (lively & (np.abs(last - earlier) > allowed))
        moving &= angles.length == 0
    return np.where(doubtful & moving.any(axis=(1, 2)), 0, periods)


def _classified(lanes: Lanes | Jolted, sizes: Array, steps: int, max_period: int) -> Motions:
    """`jolted` tells those that need it: they seem periodic, and expand."""
    milestones = [lanes.states]
    measured = measure(lanes, steps, milestones)
    rate, error, tails = measured["exponents"][0], measured["error"][0], lanes.record(max_period + 2)
    neutral = np.maximum(_NEUTRAL / steps, 2 * error)
    contracting = rate < -np.minimum(neutral, np.maximum(1 / steps, 4 * error))  # if slowly, then steadily
    periods = _periods(tails, sizes, max_period, ~contracting, rate > neutral, lanes.angles)
    zero = ~contracting & (error < 2 * _NEUTRAL / steps)
    cases = [measured["escaped"] | lanes.escaped, periods > 0, rate > neutral, zero]
    codes = np.select(cases, [ESCAPED, periods, CHAOTIC, QUASI_PERIODIC], UNRESOLVED).astype(np.int16)
    creeping = codes == QUASI_PERIODIC
    if creeping.any():
        own, stretch = tails[creeping], steps / (len(milestones) - 1)
        passed = np.array(milestones)[:, creeping]
        creeping[creeping] = _is_creeping(passed, own, _sizes(own, sizes, lanes.angles), stretch)
        codes[creeping] = UNRESOLVED
    return Motions(codes, rate, creeping, (rate > neutral) & (codes > 0))


def classify(lanes: Lanes, starts: Array, sizes: Array, steps: int, max_period: int) -> Motions:
    """Each orbit's motion over the next steps.

    `starts` is where the orbits began, and `sizes` are typical of the variables.
    """
    found = _classified(lanes, sizes, steps, max_period)
    if (stuck := found.jolted).any():
        jolted = Jolted(lanes, stuck, np.broadcast_to(starts, (len(stuck), len(sizes)))[stuck])
        jolted.advance(steps // 2)
        jolted.take_growth()
        again = _classified(jolted, sizes, steps, max_period)
        found.codes[stuck], found.exponents[stuck], found.creeping[stuck] = again[:3]
    return found


def motions(grid: Grid, cells: range, transient: int, steps: int, max_period: int) -> Tile:
    """One tile."""
    found = classify(settled_lanes(grid, cells, transient, 1), grid.start, grid.start, steps, max_period)
    return {"codes": found.codes, "exponents": found.exponents}


def period_map(
    model: Map,
    vary: Mapping[str, ArrayLike],
    *,
    start: State | None = None,
    steps: int = 2000,
    transient: int = 2000,
    max_period: int = 32,
    **options: Unpack[RunOptions],
) -> PeriodMap:
    """What the orbit from `start` settles into, on a plane or a line of parameter values."""
    grid = parameter_grid(model, vary, start, 1, 2)
    settings = {
        "transient": whole_number(transient, "transient", 0),
        "steps": whole_number(steps, "steps", 2),
        "max_period": whole_number(max_period, "max_period", 1, 1024),
    }
    whole = {
        name: values.reshape(grid.shape)
        for name, values in run_tiles("period_map", motions, grid, settings, 2, options).items()
    }
    return PeriodMap(
        model=model,
        vary=Named(grid.axes),
        escaped=whole["codes"] == ESCAPED,
        exponents=whole["exponents"],
        _codes=whole["codes"],
    )


def codes_of(result: PeriodMap) -> Array:
    """The period at each grid point, or the code of another motion."""
    return result._codes
