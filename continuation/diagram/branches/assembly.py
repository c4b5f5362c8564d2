"""From a starting row to a finished `Branch`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from continuation.arrays import EPS, Array
from continuation.diagram.branches.describe import describe
from continuation.diagram.branches.detection import BranchWatch, Findings, place_of
from continuation.diagram.branches.periods import cycle_distance, least_period
from continuation.diagram.branches.search import has_its_period
from continuation.diagram.results.bifurcation import Bifurcation, Kind, labelled
from continuation.diagram.results.branch import Branch
from continuation.diagram.results.endings import ending
from continuation.diagram.results.regions import margin
from continuation.engine.events import Bracket, Zero, at_value, narrow, slide
from continuation.engine.problem import NOISE
from continuation.engine.tracer import DEFAULT_STEP, End, Path, Steps, Tracer
from continuation.errors import ModelError
from continuation.maps.arguments import Window
from continuation.maps.model import finite_number
from continuation.problems.cycles import CycleProblem
from continuation.problems.orbits import OrbitProblem
from continuation.problems.shooting import CIRCLE

_SMALLEST_MAX_STEP = 1e-7
_FINE_STEP = 0.002  # where points cost next to nothing, so that a narrow feature of the map is not stepped over


def endings(problem: CycleProblem, path: Path) -> list[str]:
    """Why a path starts and stops where it does."""
    return [ending(path.ends[side], place_of(problem, path.rows[-side])) for side in (0, 1)]


def steps_for(problem: CycleProblem, max_step: float | None = None) -> Steps:
    """Step lengths that suit a problem: long cycles have fine structure, and large systems costly steps."""
    cheap = isinstance(problem, OrbitProblem) and problem.period == 1 and problem.dimension <= 6 and problem.model.exact
    longest = (_FINE_STEP if cheap else DEFAULT_STEP) if max_step is None else finite_number(max_step, "max_step")
    if not _SMALLEST_MAX_STEP <= longest <= 1:
        raise ModelError(f"max_step is a fraction of the window, from {_SMALLEST_MAX_STEP:g} to 1, not {longest:g}.")
    finest = 1e-4 * max(1, problem.dimension / 10)
    return Steps(
        longest,
        finest,
        shortest=max(1e-10 / problem.period**2, 1e-14),
        first=finest,
        most_points=max(20_000, int(100 / longest)),
    )


def trace_and_watch(
    problem: OrbitProblem, start: Array, steps: Steps, *, both_ways: bool = True
) -> tuple[Path, Findings]:
    """The path through a row, without what lies beyond its ends, and the events on it."""
    for attempt in (steps, replace(steps, finest=1e-7)):  # finer where the first may have changed branch
        path = _single_lap(problem, Tracer(problem).trace(start, attempt, both_ways=both_ways))
        path = path.trimmed(*(end is End.FINISHED for end in path.ends))
        findings = BranchWatch(path, problem).run() if len(path.rows) > 1 else Findings()
        if not findings.near_miss:
            break
    return path, findings


def _single_lap(problem: OrbitProblem, path: Path) -> Path:
    """A closed branch of cycles may come back shifted by some points, and close only after several laps."""
    if path.ends[1] is not End.CLOSED or problem.period == 1:
        return path
    gaps, origin = problem.values(path.rows)[:, 0] - problem.values(path.rows[0]), problem.orbits(path.rows[0])
    for index in (np.flatnonzero(gaps[1:-2] * gaps[2:-1] < 0) + 1).tolist():
        row = at_value(path, index, problem.values(path.rows[0])[0])
        if cycle_distance(origin, problem.orbits(row), problem.orbits(problem.scale_at(row))[0]) < 1e-8:
            return replace(
                path, rows=np.vstack([path.rows[: index + 1], row]), corners=tuple(c for c in path.corners if c < index)
            )
    return path


def _parent_flip(problem: OrbitProblem, row: Array) -> Bifurcation | None:
    """The flip of the orbit of half the period, next to a row whose halves have nearly met."""
    parent = OrbitProblem(problem.model, problem.windows, problem.period // 2, problem.state_floor)
    halves = problem.orbits(row).reshape(2, -1)
    tracer, point = Tracer(parent), np.append(halves.mean(axis=0), problem.values(row))
    near = tracer.sample(point, parent.axis(-1), held=parent.size - 1)
    gap = np.sqrt(np.mean(((halves[0] - halves[1]) / parent.scale_at(point)[:-1]) ** 2))

    def beyond_minus_one(row: Array) -> Array:
        gaps = parent.multipliers(row) + 1
        return np.asarray(gaps[np.abs(gaps).argmin()].real)

    flip = None if near is None else slide(tracer, near, beyond_minus_one, 1e-2 * gap)
    if flip is None or not has_its_period(parent, flip):  # as at a 1:4 resonance, where the period falls to a quarter
        return None
    return describe(parent, Zero(0, flip, parent.recorded(flip, NOISE) * parent.scale_at(flip)), Kind.flip)


@dataclass
class _Draft:
    """A branch being put together. Extra rows are keyed by their position on the path."""

    problem: OrbitProblem
    path: Path
    ends: list[str]
    extra: dict[float, Array] = field(default_factory=dict)
    marks: list[tuple[float, Bifurcation]] = field(default_factory=list)
    exits: list[float] = field(default_factory=list)
    span: tuple[float, float] = (-np.inf, np.inf)

    def add_events(self, findings: Findings) -> None:
        problem = self.problem
        self.extra.update(findings.samples)
        for kind, zero in findings.events:
            period = least_period(
                problem.orbits(zero.row),
                problem.orbits(100 * zero.spread + 100 * EPS * problem.scale_at(zero.row)).max(axis=0),
            )
            if kind is Kind.branch_point and period < problem.period:
                side = int(zero.position > self.path.start)
                if self.span[0] < zero.position < self.span[1]:
                    self.span = (self.span[0], zero.position) if side else (zero.position, self.span[1])
                    self.ends[side] = f"meets an orbit of period {period} at {place_of(problem, zero.row)}"
            else:
                self.marks.append((zero.position, describe(problem, zero, kind)))
            self.extra[zero.position] = zero.row

    def join_parent(self, side: int, flip: Bifurcation | None) -> None:
        """End the branch exactly on the flip at which it is born."""
        problem, last = self.problem, self.path.rows[-side]
        if flip is None:
            return
        point = np.append(np.tile(flip.orbit, (2, 1)), flip.parameters[next(iter(problem.windows))])
        row = self.path.tracer.inspect(point, problem.tangents(last), last)
        if row is not None and problem.low[0] <= point[-1] <= problem.high[0]:
            position = len(self.path.rows) - 0.5 if side else -0.5
            self.extra[position] = row
            self.marks.append((position, flip))
            self.ends[side] = f"meets its parent of period {flip.period} at the flip at {place_of(problem, row)}"

    def add_exits(self, region: Mapping[str, Window]) -> None:
        def room(rows: Array) -> Array:
            return margin(self.problem.orbits(rows), region)

        rooms = room(self.path.rows)
        for index in np.flatnonzero((rooms[:-1] > 0) != (rooms[1:] > 0)).tolist():
            on_edge = [at for at, _ in self.marks if index <= at <= index + 1 and abs(room(self.extra[at])) < 1e-7]
            if not on_edge:
                zero = narrow(self.path, room, Bracket(index, index + 1, rooms[index], rooms[index + 1]))
                self.extra.setdefault(zero.position, zero.row)
            self.exits.append(on_edge[0] if on_edge else zero.position)


def merged_rows(rows: Array, extra: Mapping[float, Array], span: tuple[float, float]) -> tuple[Array, dict[float, int]]:
    """The rows within a span of positions, with extra ones put in at theirs; and the index of each of those."""
    first, last = max(0, np.ceil(span[0])), min(len(rows) - 1, np.floor(span[1]))
    pieces, places, taken, count = [], {}, int(first), 0
    for position in sorted(at for at in extra if span[0] <= at <= span[1]):
        upto = max(taken, int(np.ceil(position)))
        pieces += [rows[taken:upto], extra[position][None]]
        count += upto - taken
        places[position], count, taken = count, count + 1, upto + int(position == upto)
    return np.concatenate([*pieces, rows[taken : int(last) + 1]]), places


def build_branch(
    problem: OrbitProblem,
    start: Array,
    steps: Steps,
    *,
    origin: Bifurcation | None = None,
    region: Mapping[str, Window] | None = None,
) -> Branch:
    """The branch through a row: both ways, or onward only if it was born just before, at the flip `origin`."""
    path, findings = trace_and_watch(problem, start, steps, both_ways=origin is None)
    draft = _Draft(problem, path, endings(problem, path))
    draft.add_events(findings)
    for side, end in enumerate(path.ends):
        if end in (End.START, End.FINISHED) and np.isinf(draft.span[side]):
            draft.join_parent(side, origin if end is End.START else _parent_flip(problem, path.rows[-side]))
    if region is not None:
        draft.add_exits(region)
    rows, places = merged_rows(path.rows, draft.extra, draft.span)
    marks = sorted(((places[at], point) for at, point in draft.marks if at in places), key=lambda mark: mark[0])
    own = labelled(point for _, point in marks if point.period == problem.period)
    stable = problem.recorded(rows, CIRCLE) < -problem.recorded(rows, NOISE)
    stable[[index for index, _ in marks]] = False
    ((name, window),) = problem.windows.items()
    return Branch(
        model=problem.model,
        parameter=name,
        window=window,
        values=problem.values(rows)[:, 0].copy(),
        orbits=problem.orbits(rows).copy(),
        stable=stable,
        bifurcations=tuple(own.values()),
        ends=(draft.ends[0], draft.ends[1]),
        notes=tuple(findings.notes),
        region=region,
        _multipliers=problem.multipliers(rows),
        _log_excess=problem.log_excess(rows),
        _floor=problem.state_floor,
        _marks=tuple((index, own.get(point, point)) for index, point in marks),
        _exits=tuple(places[at] for at in draft.exits if at in places),
    )
