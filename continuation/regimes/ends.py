"""Where the runs end, by bisection, and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from continuation.arrays import Array
from continuation.regimes.survey import Sighting, Survey
from continuation.regimes.tracks import Run
from continuation.results.regime import (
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
from continuation.simulate.period_map import CHAOTIC, QUASI_PERIODIC, UNRESOLVED
from detectors.kinds import Kind

_PROBES, _ROUNDS = 8, 2  # each round cuts the bracket into nine
_JUMP = 1.6  # chaos that fills this many times the cells has merged with its mirror image
_FEIGENBAUM = 4.6692
_PATIENCE = 4  # past a crisis, chaos lingers
_SNAP = 0.15  # of the survey's step: an end this near a bifurcation of a cycle on the attractor is that bifurcation
_COINCIDENT = 0.03  # and so is one this near any, which chance would hardly bring about
_SLOW = 0.04  # of the window: so far from its Neimark-Sacker point, a weak circle may first be recognised
_CASCADE_REACH = 2.0  # times the last stage's width: the rest of a cascade is 0.27 of it


@dataclass
class _Search:
    """A run's end lies between the value of `last` and `outer`, where the orbit reaches `beyond`."""

    run: Run
    sense: int
    last: Sighting
    outer: float
    beyond: Sighting | None = None

    def holds(self, survey: Survey, sighting: Sighting | None) -> bool:
        if sighting is None or not self.last.is_like(sighting) or not survey.is_news(sighting):
            return False
        if self.run.code == CHAOTIC and sighting.cells.bit_count() > _JUMP * self.last.cells.bit_count():
            return False
        return sighting.code == self.run.code or (sighting.code == UNRESOLVED and self.run.code != CHAOTIC)


def _bisect(survey: Survey, searches: Sequence[_Search]) -> None:
    for _ in range(_ROUNDS if survey.model.exact else 0):
        values = np.array([np.linspace(each.last.value, each.outer, _PROBES + 1)[1:] for each in searches])
        states = np.repeat([each.last.seed for each in searches], _PROBES, axis=0)
        found = survey.observe(states, values.ravel(), _PATIENCE)
        for place, each in enumerate(searches):
            own = found[place * _PROBES : (place + 1) * _PROBES]
            count = max((i + 1 for i in range(_PROBES - 1) if each.holds(survey, own[i])), default=0)
            each.outer, each.beyond = float(values[place, count]), own[count]
            each.last = (own[count - 1] if count else None) or each.last


def _grows_from(survey: Survey, search: _Search, orbit: Array, birth: float) -> bool:
    """Whether a run's closed curves can be those born round a cycle, which iteration could not tell earlier."""
    end = -(search.sense > 0)
    index, own = search.run.indices[end], search.run.sightings[end]

    def reach(sighting: Sighting) -> float:
        return float(np.abs((sighting.cloud[::8, None] - orbit) / survey.sizes).max(axis=2).min(axis=1).max())

    between = np.flatnonzero(
        (search.sense * (survey.values - own.value) > 0) & (search.sense * (birth - survey.values) > 0)
    )
    if any(
        each.code != UNRESOLVED and reach(each) < reach(own)
        for other in (index, *between)
        for each in survey.seen[other]
    ):
        return False
    spacing = np.abs((orbit[1:] - orbit[0]) / survey.sizes).max(axis=1).min(initial=np.inf)
    low, high = own.cloud.min(axis=0) - 0.01 * survey.sizes, own.cloud.max(axis=0) + 0.01 * survey.sizes
    return bool(reach(own) < spacing / 2 and np.all((low <= orbit) & (orbit <= high)))


def _accumulation(stage: Regime, flip: Bound, search: _Search, estimate: Bound) -> Bound:
    """Where the cascade ends that goes on from a flip: by Feigenbaum's ratio if the stage before lies between flips."""
    rest = width_of(stage) / (_FEIGENBAUM - 1)
    value = flip.value - search.sense * rest
    if all(bound.cause == Kind.flip for bound in stage.bounds) and abs(value - estimate.value) < max(
        rest / 2, 10 * estimate.error
    ):
        return Bound(value, CASCADE, 0.05 * rest, estimated=True)
    return replace(estimate, cause=CASCADE)


def _at_cycle(survey: Survey, search: _Search, estimate: Bound, known: Mapping[Regime, Array]) -> Bound | None:
    """The end, if it is where a known cycle takes over."""
    side, code, last, value = int(search.sense < 0), search.run.code, search.last, estimate.value
    for regime, orbits in sorted(known.items(), key=lambda item: abs(item[0].interval[side] - value)):
        bound, orbit = regime.bounds[side], orbits[side]
        gap, point = search.sense * (bound.value - value), bound.bifurcation
        if abs(gap) > _SLOW * np.ptp(survey.window):
            break
        on_it = last.meets(survey.cells_of(orbit[None])[0]) and (
            regime.extinct == last.extinct or bound.cause != Kind.flip
        )
        gentle = point is not None and point.criticality == "supercritical"
        if point and point.kind is Kind.neimark_sacker and gentle:
            if (
                code in (QUASI_PERIODIC, UNRESOLVED)
                and gap > -3 * survey.step
                and _grows_from(survey, search, orbit, bound.value)
            ):
                return bound
        elif point and point.kind is Kind.flip and gentle and on_it:
            if code == CHAOTIC and 0 < gap < max(survey.step, _CASCADE_REACH * width_of(regime)):
                return _accumulation(regime, bound, search, estimate)
            if code != CHAOTIC and abs(gap) < survey.step:
                return bound
        elif abs(gap) < (_SNAP if on_it else _COINCIDENT) * (survey.step if survey.model.exact else 6 * survey.step):
            return bound
    return None


def _cause(search: _Search) -> str:
    code, last, beyond = search.run.code, search.last, search.beyond
    if beyond and beyond.extinct != last.extinct and beyond.meets(last.cells):
        return EXTINCTION
    if code == CHAOTIC and not (beyond and beyond.meets(last.cells)):
        return CRISIS  # the attractor is gone at once, and its orbits escape or go elsewhere
    if beyond and beyond.meets(last.cells):
        if {code, beyond.code} == {CHAOTIC, QUASI_PERIODIC}:
            return BREAKUP
        if code == QUASI_PERIODIC and beyond.code > 0:
            return LOCKING
        if code == beyond.code == CHAOTIC:
            return CRISIS  # it merges with its mirror image
    return CHANGE


def bounds_of(survey: Survey, runs: Sequence[Run], known: Mapping[Regime, Array]) -> list[tuple[Bound, Bound]]:
    """The two ends of each run."""
    searches = [
        _Search(run, sense, last, float(np.clip(last.value + sense * survey.step, *survey.window)))
        for run in runs
        for sense, last in ((-1, run.sightings[0]), (1, run.sightings[-1]))
    ]
    edges = [each.outer if each.outer in survey.window else None for each in searches]
    if inner := [each for each, edge in zip(searches, edges, strict=True) if edge is None]:
        _bisect(survey, inner)
    bounds = []
    for search, edge in zip(searches, edges, strict=True):
        value = (search.last.value + search.outer) / 2
        # A periodic window or a long transient may mislead the first round by one probe.
        error = max(abs(search.outer - search.last.value), survey.step / _PROBES)
        estimate = Bound(value, _cause(search), error, estimated=True)
        bounds.append(
            Bound(edge, WINDOW) if edge is not None else _at_cycle(survey, search, estimate, known) or estimate
        )
    return list(zip(bounds[::2], bounds[1::2], strict=True))
