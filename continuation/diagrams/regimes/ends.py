"""Where the runs of chaos and of closed curves end, by bisection on iteration, and why."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from continuation.diagrams.regimes.lifetimes import Trial, try_lifetimes
from continuation.diagrams.regimes.observations import Observation
from continuation.diagrams.regimes.stable_cycles import Stretch
from continuation.diagrams.regimes.survey import Survey
from continuation.diagrams.regimes.tracks import SHORTEST, Run
from continuation.iteration.motions import CHAOTIC, QUASI_PERIODIC, UNRESOLVED
from continuation.maps.model import can
from continuation.maps.rules import Ability
from continuation.orbits.results.regime import (
    BREAKUP,
    CASCADE,
    CHANGE,
    CRISIS,
    EXTINCTION,
    LOCKING,
    WINDOW,
    Bound,
    Regime,
    width_of,
)
from continuation.support.arrays import Array
from continuation.support.table import number
from detectors.kinds import CROSSINGS, Kind

_log = logging.getLogger(__name__)
_PROBES, _ROUNDS = 8, 2  # each round cuts the bracket into eight
_LONGEST_RUN = 8  # times the first: an attractor that needed more is too costly to bisect
_JUMP = 1.6  # chaos that fills this many times the cells has merged with its mirror image
_FEIGENBAUM = 4.6692
_UNIVERSAL = 0.01  # Feigenbaum's ratio gives the rest of a cascade to no better than this share
_SLOW = 0.04  # of the window: so far from its Neimark-Sacker point, a weak circle may first be recognised
CASCADE_REACH = (0.1, 2.0)  # where chaos may begin after a flip, in widths of the stage before; 0.27 is usual
_MOSTLY_STAYED = 0.75  # of the chaotic orbits: where fewer stay, it is not narrow windows that have taken the rest
_ROUND = 0.01  # of the region: how far a cycle may lie off a curve that it is on, or outside the box of one round it

Cycles = Mapping[Regime, Stretch]


@dataclass
class _Search:
    """A run's end lies between the value of `last` and `outer`, where the orbit reaches `beyond` or escapes."""

    run: Run
    sense: int
    last: Observation
    outer: float
    beyond: Observation | None = None

    def holds(self, other: Observation | None) -> bool:
        """Whether an orbit is still on this run's attractor."""
        if other is None or other.code != self.run.code or not self.last.is_like(other):
            return False
        return self.run.code != CHAOTIC or other.cells.bit_count() <= _JUMP * self.last.cells.bit_count()

    def leaves_open(self, other: Observation | None) -> bool:
        """Whether an orbit fails to show that the attractor has ended."""
        return other is not None and (other.code == UNRESOLVED or self.holds(other))

    @property
    def is_in_doubt(self) -> bool:
        """Whether the orbit at the outer value is unresolved, or this time seems to go on after all."""
        return self.leaves_open(self.beyond)


def _bisect(survey: Survey, searches: Sequence[_Search], steps: int) -> None:
    """Narrow each search's bracket. An unresolved orbit moves neither end, so the bracket still covers those."""
    inner = [each.outer for each in searches]
    for _ in range(_ROUNDS):
        values = np.array(
            [np.linspace(each.last.value, end, _PROBES + 1)[1:] for each, end in zip(searches, inner, strict=True)]
        )
        states = np.repeat([each.last.seed for each in searches], _PROBES, axis=0)
        found = survey.observe(states, values.ravel(), steps, patient=True)
        for place, each in enumerate(searches):
            own = found[place * _PROBES : (place + 1) * _PROBES]
            count = max((i + 1 for i in range(_PROBES - 1) if each.holds(own[i])), default=0)
            inner[place], last = float(values[place, count]), own[count - 1] if count else None
            decided = [i for i in range(count, _PROBES) if not each.leaves_open(own[i])]
            if decided:
                each.outer, each.beyond = float(values[place, decided[0]]), own[decided[0]]
            elif each.outer == values[place, -1]:
                each.beyond = own[-1]
            each.last = last or each.last


def _through_doubt(survey: Survey, search: _Search) -> None:
    """Move the outer value on to the first at which the same orbits are not unresolved."""
    index, trail = search.run.indices[-(search.sense > 0)] + search.sense, search.last
    while 0 <= index < len(survey.values):
        search.outer = float(survey.values[index])
        following = next((each for each in survey.unresolved[index] if each.meets(trail.cells)), None)
        if following is None:
            search.beyond = next((each for each in survey.seen[index] if each.meets(trail.cells)), search.beyond)
            return
        index, trail = index + search.sense, following
    search.outer = survey.window[search.sense > 0]


def _grows_from(survey: Survey, search: _Search, orbit: Array, birth: float) -> bool:
    """Whether a run's closed curves can be those born round a cycle, which iteration could not tell earlier."""
    end, sizes = -(search.sense > 0), survey.ruler.sizes
    index, own = search.run.indices[end], search.run.observations[end]

    def reach(each: Observation) -> float:
        return float(survey.ruler.distances(each.cloud[::8], orbit).max())

    past = search.sense * (survey.values - own.value) > 0
    between = np.flatnonzero(past & (search.sense * (birth - survey.values) > 0))
    if any(reach(each) < reach(own) for other in (index, *between) for each in survey.seen[other]):
        return False
    spacing = survey.ruler.distances(orbit[1:], orbit[:1]).min(initial=np.inf)
    low, high = own.cloud.min(axis=0) - _ROUND * sizes, own.cloud.max(axis=0) + _ROUND * sizes
    return bool(reach(own) < spacing / 2 and np.all((low <= orbit) & (orbit <= high)))


def _accumulation(stage: Regime, side: int, cycles: Cycles, estimate: Bound, step: float) -> Bound:
    """Where the cascade ends that goes on from a stage.

    Feigenbaum's ratio gives it too, with an error from how far the last two stages are from that ratio. Where the two
    agree, the sharper is taken. Where they do not, the error covers both.
    """
    flip, born, rest = stage.bounds[side], stage.bounds[1 - side], width_of(stage) / (_FEIGENBAUM - 1)
    value, error = flip.value + (2 * side - 1) * rest, rest / 2
    for earlier in (each for each in cycles if 2 * each.period == stage.period and each.interval[side] == born.value):
        ratio = width_of(earlier) / width_of(stage)
        if earlier.bounds[1 - side].cause == born.cause == Kind.flip and ratio > 2:
            error = abs(width_of(stage) / (ratio - 1) - rest) + _UNIVERSAL * rest + flip.error + born.error
    apart = abs(value - estimate.value)
    if apart > error + estimate.error:
        return replace(estimate, cause=CASCADE, error=apart + error)
    if error < estimate.error and born.cause == Kind.flip:
        return Bound(value, CASCADE, error, estimated=True)
    # Periodic windows crowd in on the end of a cascade, and may mislead the bisection by up to a whole step.
    return replace(estimate, cause=CASCADE, error=max(estimate.error, min(step, apart + error)))


def _at_cycle(survey: Survey, search: _Search, estimate: Bound, cycles: Cycles, slack: float) -> Bound | None:
    """The end, if a cycle on the attractor takes over within `slack` of the estimate."""
    side, code, last = int(search.sense < 0), search.run.code, search.last
    for regime, stretch in sorted(cycles.items(), key=lambda item: abs(item[0].interval[side] - estimate.value)):
        bound, orbit, width = regime.bounds[side], stretch.orbits[-side], width_of(regime)
        gap, point = search.sense * (bound.value - estimate.value), bound.bifurcation
        if abs(gap) > _SLOW * np.ptp(survey.window):
            break
        gentle = point is None or point.criticality == "supercritical"
        if bound.cause == Kind.neimark_sacker and gentle and code == QUASI_PERIODIC:
            if gap > -SHORTEST * survey.step and _grows_from(survey, search, orbit, bound.value):
                return bound
            continue
        if not last.meets(survey.ruler.cells(orbit[None])[0]):
            continue
        if bound.cause == Kind.flip and gentle and code == CHAOTIC and regime.extinct == last.extinct:
            nearest, farthest = (share * width for share in CASCADE_REACH)
            if nearest * (point is None) - slack < gap < max(survey.step, farthest):
                return _accumulation(regime, side, cycles, estimate, survey.step)
        # A cycle with a species that the attractor lacks is not on it, unless it leaves the face at this very point.
        is_on = {*last.extinct} <= {*regime.extinct} or bound.cause in CROSSINGS
        if is_on and abs(gap) <= slack + bound.error and bound.cause != CHANGE:
            return bound
    return None


def _cause(search: _Search) -> str:
    """Why the run ends, from what the orbit reaches just beyond it."""
    code, last, beyond = search.run.code, search.last, search.beyond
    if search.is_in_doubt:
        return CHANGE
    if beyond is None or not beyond.meets(last.cells):
        return CRISIS if code == CHAOTIC else CHANGE  # the attractor is gone at once
    if beyond.extinct != last.extinct:
        return EXTINCTION
    if {code, beyond.code} == {CHAOTIC, QUASI_PERIODIC}:
        return BREAKUP
    if code == beyond.code == CHAOTIC:
        return CRISIS  # it merges with its mirror image
    on_curve = code == QUASI_PERIODIC and beyond.code > 1 and last.ruler.distance(beyond.cloud, last.cloud) < _ROUND
    return LOCKING if on_curve else CHANGE


def _estimate(survey: Survey, search: _Search) -> Bound:
    """The end as bisection alone gives it."""
    cause, bracket = _cause(search), abs(search.outer - search.last.value)
    # A periodic window or a long transient may mislead the first round by two probes. Where an exponent passes zero,
    # the two motions alternate on a finer scale than runs resolve.
    error = max(bracket, survey.step * (SHORTEST if cause in (BREAKUP, EXTINCTION) else 2 / _PROBES))
    return Bound(search.last.value + search.sense * min(bracket, survey.step) / 2, cause, error, estimated=True)


def _lingering_distance(survey: Survey, search: _Search) -> float:
    """How far beyond the end of a run the survey's first runs saw chaos, if much of it then proved a transient."""
    reached, stayed = 0.0, list[bool]()
    like = (each for each in survey.lingering if each.is_like(search.last))
    for distance, stays in sorted(
        (search.sense * (each.value - search.last.value), survey.lingering[each]) for each in like
    ):
        if distance - reached > (SHORTEST + 0.5) * survey.step:
            break
        if distance > 0:
            reached, stayed = distance, [*stayed, stays]
    return reached if stayed and np.mean(stayed) < _MOSTLY_STAYED else 0.0


def _outlasting(survey: Survey, searches: Sequence[_Search], bounds: list[Bound], cycles: Cycles) -> None:
    """Move the ends of chaos inwards for as long as orbits leave it. What was seen beyond them is forgotten."""
    # The two ends of a run follow each other in `searches`, so the other end of `place` is `place ^ 1`.
    trials = {
        place: Trial(
            [*each.run.observations, each.last],
            each.last.value,
            each.sense,
            survey.step / _PROBES**_ROUNDS if bounds[place].cause == CRISIS else survey.step,
            abs(each.last.value - searches[place ^ 1].last.value),
            _lingering_distance(survey, each),
        )
        for place, each in enumerate(searches)
        if each.run.code == CHAOTIC
    }
    try_lifetimes(survey, list(trials.values()))
    for place, trial in trials.items():
        if trial.gone is None and trial.lingers and bounds[place].cause in (CRISIS, CHANGE):
            trial.gone = 0.0  # orbits have left just beyond the origin
        if trial.gone is None:
            continue
        value, error = trial.crisis() or (bounds[place ^ 1].value, 0.0)
        _log.info(
            "chaos near %s = %s is a transient: orbits leave it as far as %s",
            survey.name,
            number(trial.origin, 7),
            number(trial.origin - trial.sense * trial.gone, 7),
        )
        crisis, run = Bound(value, CRISIS, max(error, 2 * survey.step / _PROBES), estimated=True), searches[place].run
        if trial.lasts is not None and trial.lands:  # the transient led to a cycle within the chaos
            crisis = _at_cycle(survey, searches[place], crisis, cycles, crisis.error) or crisis
        bounds[place] = crisis
        for index, each in zip(run.indices, run.observations, strict=True):
            if trial.sense * (each.value - crisis.value) > 0 and each in survey.seen[index]:
                survey.seen[index].remove(each)
                survey.escapes[index] |= trial.escapes


def bounds_of(survey: Survey, runs: Sequence[Run], cycles: Cycles) -> list[tuple[Bound, Bound]]:
    """The two ends of each run. They meet or cross if it was only a transient."""
    searches = [
        _Search(run, sense, last, float(np.clip(last.value + sense * survey.step, *survey.window)))
        for run in runs
        for sense, last in ((-1, run.observations[0]), (1, run.observations[-1]))
    ]
    edges = [each.outer if each.outer in survey.window else None for each in searches]
    inner, first = [each for each, edge in zip(searches, edges, strict=True) if edge is None], survey.effort.steps
    for steps in (first, _LONGEST_RUN * first) if can(survey.model, Ability.COMPILE) else ():
        if own := [each for each in inner if (each.last.steps > 4 * first) == (steps > first)]:
            _bisect(survey, own, steps)
    bounds = []
    for search, edge in zip(searches, edges, strict=True):
        if edge is None and (search.is_in_doubt or not can(survey.model, Ability.COMPILE)):
            _through_doubt(survey, search)
        bound = _estimate(survey, search) if edge is None else Bound(edge, WINDOW)
        if bound.cause not in (WINDOW, CRISIS):  # there is a narrow window near any value, and it causes no crisis
            bound = _at_cycle(survey, search, bound, cycles, min(bound.error, survey.step)) or bound
        bounds.append(bound)
    if can(survey.model, Ability.COMPILE):
        _outlasting(survey, searches, bounds, cycles)
    return list(zip(bounds[::2], bounds[1::2], strict=True))


def mergers(run: Run, runs: Sequence[Run], bounds: Sequence[tuple[Bound, Bound]]) -> list[Bound]:
    """The crises within a run of chaos at which it merges with another run, such as its mirror image, in order.

    The merged attractor resembles both of its parts, so it was linked to one of them, and only the other has ended.
    """
    found = {}
    for other, ends in zip(runs, bounds, strict=True):
        for side, end in enumerate(ends):
            if other is run or end.cause != CRISIS or not run.code == other.code == CHAOTIC:
                continue
            below = [each for each in run.observations if each.value < end.value - end.error]
            above = [each for each in run.observations if each.value > end.value + end.error]
            if below and above:
                part, whole = (below[-1], above[0]) if side else (above[0], below[-1])
                grows = whole.cells.bit_count() > _JUMP * part.cells.bit_count()
                if grows and whole.is_like(other.observations[-side]):
                    found[end.value] = end
    return [found[value] for value in sorted(found)]
