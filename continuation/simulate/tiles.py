"""Running a grid in tiles: on threads or any executor, in bounded memory, and resuming from a folder.

Cells do not affect each other, so the result is the same however the tiles are shared out.
"""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from continuation.arrays import Array
from continuation.errors import ModelError
from continuation.maps.arguments import checked_start, varied, whole_number
from continuation.maps.model import Map, State
from continuation.progress import progress_bar
from continuation.simulate.folder import TileFolder
from continuation.simulate.lanes import Lanes
from continuation.storage import PathLike

Tile = dict[str, Array]  # the cells run along each array's last axis
_MOST_CELLS, _MOST_STEPS, _MOST_NUMBERS = 16_384, 50_000_000, 4_000_000  # of one tile
_FEWEST_CELLS = 64
_IN_FLIGHT = 256


class RunOptions(TypedDict, total=False):
    """How a sweep is run. None of these changes its result."""

    executor: Executor | None  # by default, a thread on each core
    workers: int | None  # the number of those threads
    folder: PathLike | None  # where finished tiles are kept, and found again
    progress: bool | None


@dataclass(frozen=True)
class Grid:
    """Orbits on the product of some axes, each of which sets a parameter or a component of the start."""

    model: Map
    axes: Mapping[str, Array]
    start: Array

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis) for axis in self.axes.values())

    def lanes(self, cells: range, vectors: int = 0) -> Lanes:
        indices = np.unravel_index(np.arange(cells.start, cells.stop), self.shape) if self.axes else ()
        values = {name: axis[index] for (name, axis), index in zip(self.axes.items(), indices, strict=True)}
        states = np.tile(self.start, (len(cells), 1))
        for place, name in enumerate(self.model.variables):
            if name in values:
                states[:, place] = values.pop(name)
        return Lanes(self.model, states, values, vectors)


def axis_values(name: str, values: Any) -> Array:
    """A user's values for one axis."""
    if isinstance(values, tuple) and len(values) == 2:
        raise ModelError(
            f"A simulation takes the values of {name}, not a window. "
            f"Write numpy.linspace({values[0]!r}, {values[1]!r}, 1000)."
        )
    try:
        axis = np.array(values, float)
    except (TypeError, ValueError):
        axis = np.empty(0)
    if axis.ndim != 1 or not len(axis) or not np.isfinite(axis).all():
        raise ModelError(f"The values of {name} must be a list of finite numbers, such as numpy.linspace(0, 1, 1000).")
    axis.flags.writeable = False
    return axis


def default_start(model: Map, start: State | None) -> Array:
    """The user's start, or else the model file's."""
    if start is None and "start" not in model._hints:
        raise ModelError(f"Give a start: a value for each of {', '.join(model.variables[:20])}.")
    return checked_start(model, model._hints["start"] if start is None else start)


def parameter_grid(model: Map, vary: Mapping[str, Any], start: State | None, *counts: int) -> Grid:
    """The grid that a simulation's arguments describe."""
    axes = {name: axis_values(name, values) for name, values in varied(model, vary, counts).items()}
    return Grid(model, axes, default_start(model, start))


def _memory() -> float:
    """The bytes that this process may use."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    with suppress(ValueError, OSError):
        limits.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    return min(limits)


def require_memory(size: float, remedy: str) -> None:
    """Refuse a result that cannot fit."""
    if size > 0.7 * (memory := _memory()):
        raise ModelError(
            f"The result would take {size / 1e9:,.1f} GB, and this machine has {memory / 1e9:,.1f} GB. {remedy}"
        )


@contextmanager
def _executor(options: RunOptions, tiles: int) -> Iterator[tuple[Any, int]]:
    """The executor, None to work in this thread, and how many tiles to hand it at once."""
    given = options.get("executor")
    if given is not None:
        if not hasattr(given, "submit"):
            raise ModelError(f"executor must be a concurrent.futures.Executor or a Dask client, not {given!r:.60}.")
        yield given.get_executor(pure=False) if hasattr(given, "get_executor") else given, _IN_FLIGHT
        return
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = min(tiles, cores if options.get("workers") is None else whole_number(options["workers"], "workers"))
    pool = ThreadPoolExecutor(workers) if workers > 1 else None
    try:
        yield pool, 2 * workers
    finally:
        if pool:
            pool.shutdown(wait=False, cancel_futures=True)


def _computed(
    work: Callable[..., Tile], grid: Grid, settings: Mapping[str, int], tiles: list[range], options: RunOptions
) -> Iterator[tuple[range, Tile]]:
    with _executor(options, len(tiles)) as (executor, in_flight):
        if executor is None:
            yield from ((cells, work(grid, cells, **settings)) for cells in tiles)
            return
        waiting, running = iter(tiles), dict[Future[Tile], range]()
        try:
            while True:
                for cells in islice(waiting, in_flight - len(running)):
                    running[executor.submit(work, grid, cells, **settings)] = cells
                if not running:
                    return
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            for future in running:
                future.cancel()


def run_tiles(
    work: Callable[..., Tile], grid: Grid, settings: Mapping[str, int], numbers: int, options: RunOptions
) -> Tile:
    """`work(grid, cells, **settings)` on every tile, joined. Each cell's result takes about `numbers` floats."""
    if unknown := options.keys() - RunOptions.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
    total = math.prod(grid.shape)
    require_memory(
        8.0 * total * numbers, "Use fewer values or keep fewer points, or split the range over several calls."
    )
    size = min(
        _MOST_CELLS, _MOST_STEPS // (1 + sum(settings.values())), _MOST_NUMBERS // numbers, max(1008, -(-total // 32))
    )
    size, folder = max(_FEWEST_CELLS, size // 8 * 8), None
    if (path := options.get("folder")) is not None:
        folder = TileFolder(path, work.__name__, grid.model, grid.axes, grid.start, settings, size)
        size = folder.tile_size
    tiles, whole = [range(first, min(first + size, total)) for first in range(0, total, size)], Tile()

    def place(cells: range, tile: Tile) -> None:
        for name, values in tile.items():
            if name not in whole:
                whole[name] = np.empty((*values.shape[:-1], total), values.dtype)
            whole[name][..., cells.start : cells.stop] = values
        tick()

    with progress_bar(options.get("progress"), "tiles", len(tiles)) as tick:
        missing = []
        for cells in tiles:
            if folder and (stored := folder.read(cells)):
                place(cells, stored)
            else:
                missing.append(cells)
        for cells, tile in _computed(work, grid, settings, missing, options):
            if folder:
                folder.write(cells, tile)
            place(cells, tile)
    return whole
