"""Finding every branch in a window: from seeds, and by switching at what the branches meet."""

import heapq
from collections.abc import Callable, Iterator, Mapping
from itertools import count

import numpy as np

from continuation.arrays import Array
from continuation.diagram.branches.assembly import build_branch, steps_for
from continuation.diagram.branches.coverage import Crossings, surely_on
from continuation.diagram.branches.describe import is_identity
from continuation.diagram.branches.register import Register
from continuation.diagram.branches.search import NOT_ISOLATED, examine, has_its_period
from continuation.diagram.branches.seeds import Seeds
from continuation.diagram.branches.starting import CONTINUUM, SINGULAR, orbit_name
from continuation.diagram.branches.switching import Start, start_beyond
from continuation.diagram.results.bifurcation import CROSSINGS, Bifurcation, Kind
from continuation.diagram.results.branch import Branch
from continuation.diagram.results.regions import is_inside
from continuation.engine.problem import BLUR
from continuation.engine.tracer import Tracer
from continuation.errors import ConvergenceError
from continuation.maps.arguments import MAX_PERIOD, Window
from continuation.maps.model import Map
from continuation.problems.orbits import OrbitProblem
from continuation.problems.scales import is_undefined, natural_floor
from continuation.table import number

_NO_ACCIDENT = 25  # singular seeds at this many parameter values are no accident
_VERTICAL_SEED, _VERTICAL_ARM = 1e-6, 1e-10  # a seed can be spared, and the first point of an arm cannot
_SWITCH, _SEARCH = range(2)  # within a period, in this order


def _is_vertical(problem: OrbitProblem, row: Array, tolerance: float) -> bool:
    """Whether the branch through a row stays at one parameter value, as the fixed points of x -> p x do at p = 1."""
    return bool(
        abs(problem.tangents(row)[-1]) < tolerance * problem.floor[-1]
        and np.abs(problem.multipliers(row) - 1).min() < tolerance
    )


class Explorer:
    """Works through short periods first. `branches`, `register` and `notes` are whole after every branch."""

    def __init__(
        self,
        model: Map,
        name: str,
        window: Window,
        region: Mapping[str, Window],
        max_period: int,
        longest_seed: int = MAX_PERIOD,
    ) -> None:
        self._longest_seed = min(max_period, longest_seed)
        self.model, self.name, self.window, self.region, self.max_period = model, name, window, region, max_period
        self.branches: list[Branch] = []
        self.register = Register({name: window})
        self.notes: list[str] = []
        self._crossings: dict[int, list[Crossings]] = {}
        self._tasks: list[tuple[int, int, int, Callable[[], Iterator[Branch]]]] = []
        self._order = count()

    def run(self) -> Iterator[Branch]:
        """Each branch as it is found. The caller keeps it by asking for the next."""
        seeds = Seeds(self.model, self.name, self.window, self.region, self._longest_seed)
        for period in seeds.periods:
            self._plan(
                period, _SEARCH, lambda period=period: self._from_seeds(seeds.of_period(period), period, seeds.scale)
            )
        while self._tasks:
            for branch in heapq.heappop(self._tasks)[-1]():
                yield branch
                self._keep(branch, seeds.scale)

    def _plan(self, period: int, rank: int, task: Callable[..., Iterator[Branch]]) -> None:
        heapq.heappush(self._tasks, (period, rank, next(self._order), task))

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _keep(self, branch: Branch, scale: Array) -> None:
        for _, point in branch._marks:
            if not self.register.add(point, branch._floor, branch):
                continue
            born = point.period * (2 if point.kind is Kind.flip else 1)
            if point.period < branch.period:  # the flip of a parent that has not been followed
                parent = np.append(point.orbit, point.parameters[self.name])[None]
                self._plan(
                    point.period,
                    _SEARCH,
                    lambda parent=parent, point=point: self._from_seeds(parent, point.period, scale),
                )
            elif point.kind in (Kind.flip, *CROSSINGS) and is_inside(point.orbit, self.region):
                if born <= self.max_period:
                    self._plan(born, _SWITCH, lambda point=point: self._switch(point, branch._floor))
                else:
                    self._note(f"flips that lead beyond max_period = {self.max_period} were not followed further")
        self._crossings.setdefault(branch.period, []).append(Crossings(branch))
        self.branches.append(branch)

    def _is_known(self, point: Array, period: int) -> bool:
        return any(crossings.contains(point) for crossings in self._crossings.get(period, []))

    def _switch(self, point: Bifurcation, floor: Array) -> Iterator[Branch]:
        if len(self.register.owners(point)) > 1:
            return
        value, start = point.parameters[self.name], None
        where = f"the {point.kind} of period {point.period} at {self.name} = {number(value, 9)}"
        if is_identity(point.multipliers) or is_undefined(point.model, point.orbit, {}, floor):
            return
        try:
            start = start_beyond(point, self.name, self.window, floor)
        except ConvergenceError:
            return self._note(
                f"no switch at {where}, where several multipliers are critical; its branches rest on the search"
            )
        if start is None:
            if min(value - self.window[0], self.window[1] - value) > 1e-6 * np.ptp(self.window):
                self._note(f"the branch born at {where} could not be started")
        elif _is_vertical(start[0], start[1], _VERTICAL_ARM):
            self._note(f"at {where} the new orbits form a continuum at that one value, which is left out")
        elif not self._is_known(start[0].points(start[1]), start[0].period):
            yield build_branch(*start, origin=point if point.kind is Kind.flip else None, region=self.region)

    def _from_seeds(self, points: Array, period: int, scale: Array) -> Iterator[Branch]:
        rough = OrbitProblem(self.model, {self.name: self.window}, period, scale)
        tracer, checked, singular, continuum = Tracer(rough), 0, set[float](), False
        while True:
            for branch in self.branches[checked:]:
                if branch.period == period and len(points):
                    points = points[~surely_on(branch, points, scale)]
            if not len(points):
                break
            checked, point, points = len(self.branches), points[0], points[1:]
            row = examine(rough, tracer, point)
            if row is None:
                self._note(f"the map has no derivative at some {orbit_name(period)}, which is left out")
            elif rough.recorded(row, BLUR) > (SINGULAR if len(singular) <= _NO_ACCIDENT else CONTINUUM):
                singular.update([round(point[-1] / np.ptp(self.window), 6)] * has_its_period(rough, row))
                continuum |= bool(len(singular) > _NO_ACCIDENT and rough.recorded(row, BLUR) > CONTINUUM)
            elif has_its_period(rough, row) and not _is_vertical(rough, row, _VERTICAL_SEED):
                start = (
                    None if self._is_known(rough.points(row), period) else self._start(rough.points(row), period, scale)
                )
                if start:
                    yield build_branch(*start, region=self.region)
        if continuum:
            self._note(f"some orbits of period {period} are left out: {NOT_ISOLATED}")

    def _start(self, point: Array, period: int, scale: Array) -> Start | None:
        floor = np.minimum(natural_floor(self.model, point[:-1].reshape(period, -1), {self.name: point[-1]}), scale)
        problem = OrbitProblem(self.model, {self.name: self.window}, period, floor)
        row = Tracer(problem).sample(point, problem.axis(-1))
        return None if row is None else (problem, row, steps_for(problem))
