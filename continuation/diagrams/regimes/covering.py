"""Putting the regimes together, so that they cover the window."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from continuation.diagrams.regimes.ends import CASCADE_REACH
from continuation.diagrams.regimes.iterated import evidence_of, iterated_regimes, lingering_chaos
from continuation.diagrams.regimes.stable_cycles import Stretch, families
from continuation.diagrams.regimes.survey import Survey
from continuation.diagrams.regimes.tracks import SHORTEST
from continuation.expressions.expression import ZERO
from continuation.iteration.motions import DOUBTS, Doubt
from continuation.maps.arguments import Window
from continuation.maps.flows import FlowRule
from continuation.maps.model import rule_of
from continuation.orbits.results.evidence import ESCAPES, joined_evidence, unmeasured
from continuation.orbits.results.regime import (
    CASCADE,
    CHANGE,
    CRISIS,
    DOUBLING,
    ESCAPE,
    INVASION,
    UNRESOLVED,
    WINDOW,
    Bound,
    Regime,
    width_of,
)
from continuation.orbits.results.regimes import Regimes
from continuation.support.outcomes import Note
from continuation.support.table import number, numbers
from continuation.support.tolerances import PROMISED_SHARE

_log = logging.getLogger(__name__)
_WORTH_A_NOTE = 0.02  # of the values: beside any bifurcation, orbits at a few are slow to settle
_SIGNED = 0.25  # a variable whose range reaches this share of its top below zero is no population
_NO_GAP = 1e-8  # of the window
_NO_FUNCTION = "the file does not hold the map's function, so only the diagram's cycles are listed"


def _extent(group: Sequence[Regime]) -> Window:
    return min(each.interval[0] for each in group), max(each.interval[1] for each in group)


def _with_bound(regime: Regime, side: int, bound: Bound) -> Regime:
    return replace(regime, bounds=(regime.bounds[0], bound) if side else (bound, regime.bounds[1]))


def _met(regimes: list[Regime], reach: float) -> list[Regime]:
    """An end found by iteration that nearly meets the opposite, sharper end of another regime is taken to be that."""
    for place in range(len(regimes)):
        for side, sense in ((0, -1), (1, 1)):
            own = regimes[place].bounds[side]
            if not own.estimated or own.cause in (CASCADE, DOUBLING, INVASION):
                continue
            others = (each.bounds[1 - side] for other, each in enumerate(regimes) if other != place)
            limit = min(own.error, reach) if regimes[place].period else reach
            near = [
                each
                for each in others
                if abs(each.value - own.value) < limit and (each.error <= own.error or each.cause == CASCADE)
            ]
            nearest = min(near, key=lambda bound: abs(bound.value - own.value), default=None)
            if nearest and sense * (nearest.value - regimes[place].bounds[1 - side].value) > 0:
                # Bisection did not single out that bifurcation as the cause, so the end stays an estimate.
                error = own.error + abs(nearest.value - own.value)
                regimes[place] = _with_bound(regimes[place], side, replace(own, value=nearest.value, error=error))
    return regimes


def _is_one(earlier: Regime, later: Regime, regimes: Sequence[Regime]) -> bool:
    """Whether two aperiodic regimes of one kind meet, at an end that is neither a doubling nor a merger."""
    end = later.bounds[0]
    if later.period or earlier.interval[1] != end.value or end.cause == DOUBLING:
        return False
    kind = later.motion, later.extinct, later.inside
    alike = [each for each in regimes if (each.motion, each.extinct, each.inside) == kind]
    beginning, ending = (sum(each.interval[side] == end.value for each in alike) for side in (0, 1))
    merges = end.cause == CRISIS and beginning != ending
    return (earlier.motion, earlier.extinct, earlier.inside) == kind and not merges


def _rejoined(regimes: list[Regime]) -> list[Regime]:
    """The same regimes, with those joined that are only pieces of one."""
    joined: list[Regime] = []
    for regime in sorted(regimes, key=lambda each: each.interval):
        for place, earlier in enumerate(joined):
            if _is_one(earlier, regime, regimes) and earlier.evidence and regime.evidence:
                evidence = joined_evidence(earlier.evidence, regime.evidence)
                joined[place] = replace(earlier, bounds=(earlier.bounds[0], regime.bounds[1]), evidence=evidence)
                break
        else:
            joined.append(regime)
    return joined


def _tails(regimes: Sequence[Regime]) -> Iterator[Regime]:
    """The stages of each cascade that lie between its last cycle and the chaos."""
    for chaos, side in ((each, side) for each in regimes for side in (0, 1) if each.bounds[side].cause == CASCADE):
        end, sense = chaos.bounds[side], 2 * side - 1
        gaps = {each: sense * (each.bounds[1 - side].value - end.value) for each in regimes if each.period}
        beyond = (each for each, gap in gaps.items() if gap > 0 and each.extinct == chaos.extinct)
        if (stage := min(beyond, key=gaps.__getitem__, default=None)) is None:
            continue
        # A vague end may have passed its own last flip. The nearest one beyond it then belongs to another cascade.
        flip = stage.bounds[1 - side]
        if flip.cause == "flip" and gaps[stage] <= CASCADE_REACH[1] * width_of(stage) + 2 * end.error:
            yield Regime(motion=UNRESOLVED, bounds=(end, flip) if side else (flip, end), extinct=chaos.extinct)


def _filled(low: Bound, high: Bound, survey: Survey | None) -> Iterator[Regime]:
    """Where no attractor was found: escape if orbits leave for good there, and otherwise unresolved."""
    within = np.flatnonzero((low.value < survey.values) & (survey.values < high.value)) if survey else np.zeros(0, int)
    if not survey or not len(within):
        yield Regime(motion=UNRESOLVED, bounds=(low, high))
        return
    # An orbit that outlasts the survey inside the region has not escaped. One outside may be on its way.
    lost = [
        survey.escapes[i] and not any(each.inside for each in survey.seen[i] + survey.unresolved[i]) for i in within
    ]
    witnesses = within[lost]
    stretches = [(flag, len(list(group))) for flag, group in groupby(lost)]
    if any(flag and count >= SHORTEST for flag, count in stretches):  # a narrow window interrupts no escape
        lost = [flag or count < SHORTEST for flag, count in stretches for _ in range(count)]
    elif not all(lost):
        lost = [False] * len(lost)
    for escapes, group in groupby(zip(lost, within, strict=True), lambda pair: pair[0]):
        own, end = [index for _, index in group], high
        if own[-1] != within[-1]:
            end = Bound(float(survey.values[own[-1]] + survey.step / 2), CHANGE, SHORTEST * survey.step, estimated=True)
        evidence = unmeasured(ESCAPES, survey.values[np.intersect1d(own, witnesses)]) if escapes else None
        yield Regime(motion=ESCAPE if escapes else UNRESOLVED, bounds=(low, end), evidence=evidence)
        low = end


def _gaps(regimes: Sequence[Regime], window: Window, survey: Survey | None) -> Iterator[Regime]:
    reached, last = Bound(window[0], WINDOW), Bound(window[1], WINDOW)
    for low, high in [*sorted((each.bounds for each in regimes), key=lambda ends: ends[0].value), (last, last)]:
        if low.value - reached.value > _NO_GAP * (window[1] - window[0]):
            yield from _filled(reached, low, survey)
        reached = max(reached, high, key=lambda bound: bound.value)


def _with_doubts(regime: Regime, survey: Survey) -> Regime:
    """An unresolved regime, with what its orbits did."""
    within = np.flatnonzero((regime.interval[0] < survey.values) & (survey.values < regime.interval[1]))
    return replace(regime, evidence=evidence_of([each for i in within.tolist() for each in survey.unresolved[i][:1]]))


def _notes(regimes: Sequence[Regime], survey: Survey) -> list[str]:
    """Why orbits are unresolved, where many are: in regimes of that name, or else beside what attracts."""
    open_ = np.zeros(len(survey.values), bool)
    for low, high in (each.interval for each in regimes if each.motion == UNRESOLVED):
        open_ |= (low < survey.values) & (survey.values < high)
    notes = []
    for lead, chosen in (("unresolved", open_), ("beside these, some orbits are unresolved", ~open_)):
        rows = ([each for each in survey.unresolved[i] if each.inside or open_[i]] for i in np.flatnonzero(chosen))
        orbits = [own[0] for own in rows if own]
        if len(orbits) < _WORTH_A_NOTE * len(survey.values):
            continue
        ((doubt, _),) = Counter(each.doubt for each in orbits).most_common(1)
        own = [each for each in orbits if each.doubt == doubt]
        example, why = own[len(own) // 2], DOUBTS[doubt]
        if doubt == Doubt.CREEPS:
            why = f"orbits creep on, as they do towards a multiplier of 1; this one reached {numbers(example.seed, 3)}"
        place = f"{survey.name} = {number(example.value, 4)}"
        notes.append(f"{lead} at {len(orbits)} of {len(survey.values)} values: at {place}, for example, {why}")
    return notes[:1]


def all_regimes(
    name: str, window: Window, known: Mapping[Regime, Stretch], survey: Survey | None, region: Mapping[str, Window]
) -> Regimes:
    """From the regimes of the stable cycles, and from a survey unless the map cannot be iterated."""
    groups = families(list(known))
    small = [group for group in groups if np.ptp(_extent(group)) < PROMISED_SHARE * np.ptp(window)]
    wide = [regime for group in groups if group not in small for regime in group]
    regimes = _rejoined(_met([*wide, *iterated_regimes(survey, known, wide)], 1.5 * survey.step)) if survey else wide
    for group in small:
        low, high = _extent(group)
        hosts = [
            i
            for i, each in enumerate(regimes)
            if not each.period and each.interval[0] <= low < high <= each.interval[1]
        ]
        if hosts:
            first = min(group, key=lambda each: each.period)
            regimes[hosts[0]] = replace(regimes[hosts[0]], windows=(*regimes[hosts[0]].windows, first))
        else:
            regimes += group
    regimes += list(_tails(regimes))
    regimes += list(_gaps(regimes, window, survey))
    if survey:
        regimes = [_with_doubts(each, survey) if each.motion == UNRESOLVED else each for each in regimes]
        regimes += list(lingering_chaos(survey, regimes))
    notes = _notes(regimes, survey) if survey else [_NO_FUNCTION]
    notes = [Note.SKELETON(), *notes] if survey and survey.model.noisy else notes
    signed = {variable for variable, (low, high) in region.items() if low < -_SIGNED * high}
    if survey and isinstance(rule := rule_of(survey.model), FlowRule):  # what a pulse empties has not died out
        signed |= {variable for variable, value in rule.flow.pulse.items() if value is ZERO}
    regimes = [replace(regime, _signed=bool(signed & {*regime.extinct})) for regime in regimes]
    regimes.sort(key=lambda regime: regime.interval)
    for regime in regimes:
        _log.info("%s: %s", regime, regime.evidence or "not examined")
    return Regimes(regimes, name, notes)


def unresolved_throughout(name: str, window: Window, why: str) -> Regimes:
    """Where iteration would tell nothing about the parameter."""
    bounds = Bound(window[0], WINDOW), Bound(window[1], WINDOW)
    return Regimes([Regime(motion=UNRESOLVED, bounds=bounds)], name, [why])
