"""Which attractor each starting state reaches."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from continuation.expressions.names import Named, by_name
from continuation.iteration.draws import refuse_noise
from continuation.iteration.extinction import is_at_rest
from continuation.iteration.grid import Grid, axis_values, default_start
from continuation.iteration.invasion_rates import is_invaded
from continuation.iteration.lanes import Lanes
from continuation.iteration.motions import ESCAPED, Doubt, aligned, clouds_of, judge, motion_name
from continuation.iteration.pushes import Pushed, revived
from continuation.iteration.sweep import Sweep
from continuation.iteration.tiles import RunOptions, Tile, run_tiles
from continuation.maps.angles import angles_of
from continuation.maps.arguments import checked_model, interval, whole_number
from continuation.maps.model import Map, State, can
from continuation.maps.rules import Ability
from continuation.support.arrays import Array
from continuation.support.errors import ModelError
from continuation.support.memory import require_memory
from continuation.support.result import Printable
from continuation.support.table import Table, numbers
from continuation.support.tolerances import TINY

NO_ATTRACTOR = -1
_LONGEST_PERIOD, _CLOUD, _SETTLING = 4096, 20_000, 40_000
_RUNS = (1, 4, 16)  # times the settling: an orbit that is unresolved goes on to the next
_BLACK_BOX_SAVING = 20  # its steps are costly, so it gets this many times fewer
_BETWEEN_PUSHES = 250  # steps
_NEAR_CYCLE, _NEAR_CLOUD = 1e-4, 3e-3  # shares of the region: so near, a state is on a cycle or another attractor
_ROUNDS, _PROBES = 4, 12  # a round of labelling ends once so many long orbits have found nothing new
_MOST_CYCLES, _MOST_CLOUDS = 2000, 40  # a map that preserves area has a new closed curve through every start
_MOST_ROWS = 20
_CHUNK = 1 << 18


@dataclass(frozen=True, eq=False, repr=False)
class Attractor(Printable):
    """Where some orbits end up."""

    motion: str  # "period 3", "quasi-periodic", "chaotic" or "unresolved"
    period: int  # 0 unless it is a cycle
    states: Array  # the cycle, or a long orbit on the attractor
    exponent: float  # the largest; positive on a cycle if it is a saddle that only special starts reach

    def _table(self) -> Table:
        return Table(f"Attractor: {description_of(self)}, through {numbers(self.states[0])}")


def _is_full(attractors: Sequence[Attractor]) -> bool:
    cycles = sum(each.period > 0 for each in attractors)
    return cycles >= _MOST_CYCLES or len(attractors) - cycles >= _MOST_CLOUDS


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Basins(Sweep):
    """`vary` holds the starting values of the variables on the axes."""

    attractors: tuple[Attractor, ...]
    labels: Array  # the index of each start's attractor; -1 where it escaped or did not settle

    _figure = "sweeps:plot_basins"

    def _table(self) -> Table:
        shares = np.bincount(self.labels.ravel() + 1, minlength=len(self.attractors) + 1)[1:] / self.labels.size
        rows = [
            [
                str(index),
                description_of(each),
                numbers(each.states[0]),
                f"{shares[index]:.2%}",
            ]
            for index, each in enumerate(self.attractors)
            if shares[index] >= np.sort(shares)[-_MOST_ROWS:][0]
        ]
        open_count = int(np.sum((self.labels == NO_ATTRACTOR) & ~self.escaped))
        remedy = "raise `transient`"
        if _is_full(self.attractors):
            remedy = f"the search stops at {_MOST_CYCLES} cycles or {_MOST_CLOUDS} other attractors; narrow the region"
        notes = [f"and {len(shares) - len(rows)} more with smaller basins, in `attractors`"] * (len(rows) < len(shares))
        notes += [f"{open_count} starts settled on none of these; {remedy}"] * bool(open_count)
        return Table(
            self._title("Basins"), ["attractor", "motion", "a state on it", "share"], rows, self._escapes() + notes
        )


def final_states(grid: Grid, cells: range, transient: int) -> Tile:
    """One tile."""
    lanes = grid.lanes(cells)
    lanes.advance(transient)
    return {"states": lanes.states.T, "escaped": lanes.escaped}


def _advanced(model: Map, states: Array, starts: Array, steps: int) -> tuple[Array, Array]:
    """Later states, and which have escaped. Pushes take an orbit off a set that only rounding has kept it on."""
    lanes = Lanes(model, np.where(is_at_rest(model, states)[:, None], states, revived(states, starts)), {})
    Pushed(lanes, starts, _BETWEEN_PUSHES).advance(steps)
    return lanes.states, lanes.escaped


class _Catalogue:
    """The attractors found so far."""

    def __init__(self, model: Map, scale: Array) -> None:
        self.model, self.scale, self._angles = model, scale, angles_of(model).in_units(scale)
        self.attractors: list[Attractor] = []
        self._trees: list[Any] = []

    def near(self, index: int, states: Array) -> Array:
        """Whether each state has reached the attractor with this index."""
        radius = _NEAR_CYCLE if self.attractors[index].period else _NEAR_CLOUD
        points = self._angles.embedded(states / self.scale)
        distances, _ = self._trees[index].query(points, distance_upper_bound=radius, eps=0.5)
        return np.asarray(distances < np.inf)

    def _settled(self, state: Array, start: Array) -> Attractor | None:
        """The attractor that this orbit settles on, or None if it escapes."""
        effort = 1 if can(self.model, Ability.COMPILE) else _BLACK_BOX_SAVING
        steps, plain = _SETTLING // effort, Lanes(self.model, state[None], {})
        lanes = aligned(plain, start, steps, steps // 4)
        runs = [steps * each for each in _RUNS] if effort == 1 else [steps]
        found = judge(lanes, start, self.scale, runs, _LONGEST_PERIOD // effort)
        if found.codes[0] == ESCAPED:
            return None
        (states,) = clouds_of(plain, start, found, int(found.codes[0]) if found.codes[0] > 0 else _CLOUD // effort)
        if found.codes[0] < 0:
            found.doubt(is_invaded(plain.restarted(found.states), found.extinct & (start != 0)), Doubt.INVADED)
        code = int(found.codes[0])
        return (
            Attractor(motion_name(code), max(code, 0), states, float(found.exponents[0]))
            if np.isfinite(states).all()
            else None
        )

    def probe(self, state: Array, start: Array) -> int:
        """Follow one orbit for long: the index of its attractor, which is added if it is new."""
        from scipy.spatial import KDTree

        found = self._settled(state, start)
        if found is None:
            return NO_ATTRACTOR
        for index, known in enumerate(self.attractors):
            if known.period == found.period and self.near(index, found.states).mean() > 0.5:
                return index
        self.attractors.append(found)
        self._trees.append(KDTree(self._angles.embedded(found.states / self.scale)))
        return len(self.attractors) - 1


def _label(catalogue: _Catalogue, starts: Array, states: Array, escaped: Array, labels: Array, transient: int) -> None:
    """Fill in the labels of some orbits. Those not yet near an attractor are probed, or iterated further."""
    rng = np.random.default_rng(0)
    for _ in range(_ROUNDS):
        pending, tested, wasted = np.flatnonzero((labels == NO_ATTRACTOR) & ~escaped), 0, 0
        while len(pending):
            for index in range(tested, len(catalogue.attractors)):
                labels[pending[catalogue.near(index, states[pending])]] = index
                pending = pending[labels[pending] == NO_ATTRACTOR]
            tested = len(catalogue.attractors)
            if not len(pending) or wasted >= _PROBES or _is_full(catalogue.attractors):
                break
            chosen = rng.choice(pending)
            labels[chosen] = catalogue.probe(states[chosen], starts[chosen])
            escaped[chosen], pending = labels[chosen] == NO_ATTRACTOR, pending[pending != chosen]
            wasted += len(catalogue.attractors) == tested
        if not len(pending):
            return
        states[pending], escaped[pending] = _advanced(catalogue.model, states[pending], starts[pending], transient)
        transient *= 2


def basins(
    model: Map,
    region: Mapping[str, Any],
    *,
    resolution: int = 400,
    start: State | None = None,
    transient: int = 1000,
    **options: Unpack[RunOptions],
) -> Basins:
    """Find the attractors by iteration, and the one that each start on a grid reaches.

    Parameters
    ----------
    model : Map
        The map, at the parameter values in question.
    region : mapping
        For one or two variables, a pair (low, high) or an array of starting values.
    resolution : int, default 400
        The number of cells into which a pair is cut.
    start : sequence or mapping, optional
        The starting values of any other variables. The default is the model file's start.
    transient : int, default 1000
        The steps that every orbit takes first. One that is near no attractor by then goes on for longer.
    options
        How the sweep is run, which does not change its result: `workers`, `executor`, `folder` and `progress`, as for
        `lyapunov`.

    Returns
    -------
    Basins
        The `attractors`, and in `labels` the index of each start's attractor, or -1.

    Raises
    ------
    ModelError
        If an argument is not valid, a start is missing, or the result would not fit in memory.

    Examples
    --------
    >>> found = ct.basins(ct.Map("x' = x + (x - x^3)/4"), {"x": (-2, 2)}, resolution=4)
    >>> [round(float(found.attractors[label].states[0, 0])) for label in found.labels]
    [-1, -1, 1, 1]
    """
    refuse_noise(model, "a start has no basin, as its fate is a matter of chance")
    named, resolution = (
        by_name(region, checked_model(model).variables, "variable"),
        whole_number(resolution, "resolution", 2),
    )
    if len(named) not in (1, 2):
        raise ModelError(
            "Basins are drawn over one or two variables. Name those in `region`, and give the rest in `start`."
        )
    require_memory(8.0 * resolution ** len(named), "Lower the resolution.")
    axes = {}
    for name, values in named.items():
        if isinstance(values, tuple | list) and len(values) == 2:
            values = np.linspace(*interval(values, f"The range of {name}"), 2 * resolution + 1)[1::2]
        axes[name] = axis_values(name, values)
    size, transient = len(model.variables), whole_number(transient, "transient")
    if len(axes) == size and start is not None:
        raise ModelError("The region gives every variable, so a start has no effect. Leave it out.")
    grid = Grid(model, axes, np.zeros(size) if len(axes) == size else default_start(model, start))
    whole = run_tiles("basins", final_states, grid, {"transient": transient}, size + 1, options)
    states, escaped = whole["states"].T, whole["escaped"]
    stride = 1 + len(states) // 10_000
    typical = np.abs(states[::stride][~escaped[::stride]]).max(axis=0, initial=0)
    scale = np.array([np.ptp(axes[name]) if name in axes else 0.0 for name in model.variables])
    catalogue = _Catalogue(model, np.where(scale > 0, scale, np.maximum(typical, np.abs(grid.start)) + TINY))
    labels = np.full(len(states), NO_ATTRACTOR, np.int16)
    for first in range(0, len(states), _CHUNK):
        part = slice(first, first + _CHUNK)
        _label(
            catalogue, grid.starts(range(len(states))[part])[0], states[part], escaped[part], labels[part], transient
        )
    return Basins(
        model=model,
        vary=Named(axes),
        escaped=escaped.reshape(grid.shape),
        attractors=tuple(catalogue.attractors),
        labels=labels.reshape(grid.shape),
    )


def description_of(attractor: Attractor) -> str:
    """Its motion, and whether it attracts."""
    return attractor.motion + " (not attracting)" * (attractor.period > 0 and attractor.exponent > 0)
