"""Putting the regimes together, so that they cover the window."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Array
from continuation.maps.arguments import Window
from continuation.regimes.ends import bounds_of
from continuation.regimes.stable_cycles import families
from continuation.regimes.survey import Survey
from continuation.regimes.tracks import LONGEST_DOUBT, runs_of, smoothed
from continuation.results.regime import CASCADE, CHANGE, ESCAPE, UNRESOLVED, WINDOW, Bound, Regime, width_of
from continuation.results.regimes import Regimes
from continuation.simulate import period_map
from continuation.table import number, numbers
from continuation.tolerances import PROMISED_SHARE

_SIGNED = 0.25  # a variable whose range reaches this share of its top below zero is no population
_NO_GAP = 1e-8  # of the window
_NO_FUNCTION = "the file does not hold the map's function, so only the diagram's cycles are listed"


def _extent(group: Sequence[Regime]) -> Window:
    return min(each.interval[0] for each in group), max(each.interval[1] for each in group)


def _iterated(survey: Survey, known: Mapping[Regime, Array], wide: Sequence[Regime]) -> list[Regime]:
    interrupted = np.zeros(len(survey.values), bool)
    for low, high in (regime.interval for regime in wide):
        interrupted |= (low <= survey.values) & (survey.values <= high)
    runs = list(runs_of(survey, interrupted))
    regimes = (
        Regime(
            motion=period_map.motion_name(run.code),
            period=max(run.code, 0),
            bounds=bounds,
            extinct=run.sightings[0].extinct,
            inside=bool(np.mean([each.inside for each in run.sightings]) > 0.5),
        )
        for run, bounds in zip(runs, bounds_of(survey, runs, known), strict=True)
    )
    return [regime for regime in regimes if width_of(regime) > 0]


def _with_bound(regime: Regime, side: int, bound: Bound) -> Regime:
    return replace(regime, bounds=(regime.bounds[0], bound) if side else (bound, regime.bounds[1]))


def _met(regimes: list[Regime], reach: float) -> list[Regime]:
    """An estimated end that nearly meets the opposite end of another regime is taken to be that one."""
    for place in range(len(regimes)):
        for side, sense in ((0, -1), (1, 1)):
            own = regimes[place].bounds[side]
            if not own.estimated or own.cause == CASCADE:
                continue
            others = (each.bounds[1 - side] for other, each in enumerate(regimes) if other != place)
            near = [bound for bound in others if -reach < sense * (bound.value - own.value) < reach]
            nearest = min(near, key=lambda bound: abs(bound.value - own.value), default=None)
            if nearest and sense * (nearest.value - regimes[place].bounds[1 - side].value) > 0:
                # Bisection did not single out that bifurcation as the cause, so the end stays an estimate.
                error = max(own.error, abs(nearest.value - own.value))
                regimes[place] = _with_bound(regimes[place], side, replace(own, value=nearest.value, error=error))
    return regimes


def _rejoined(regimes: list[Regime]) -> list[Regime]:
    """Aperiodic regimes of one kind that meet at an estimated end, with nothing in between, are one."""
    joined: list[Regime] = []
    for regime in sorted(regimes, key=lambda each: each.interval):
        for place, earlier in enumerate(joined):
            kinds = [(each.motion, each.extinct, each.branch) for each in (earlier, regime)]
            if kinds[0] == kinds[1] and regime.branch is None and earlier.interval[1] == regime.interval[0]:
                joined[place] = _with_bound(earlier, 1, regime.bounds[1])
                break
        else:
            joined.append(regime)
    return joined


def _tails(regimes: Sequence[Regime]) -> Iterator[Regime]:
    """The stages of each cascade that lie between its last cycle and the chaos."""
    for chaos, side in ((each, side) for each in regimes for side in (0, 1) if each.bounds[side].cause == CASCADE):
        end, sense = chaos.bounds[side], 2 * side - 1
        flips = [each.bounds[1 - side] for each in regimes if each.period and each.extinct == chaos.extinct]
        flip = min((b for b in flips if sense * (b.value - end.value) > 0), key=lambda b: sense * b.value, default=None)
        if flip and (flip.cause == "flip" or flip.estimated):
            yield Regime(motion=UNRESOLVED, bounds=(end, flip) if side else (flip, end), extinct=chaos.extinct)


def _filled(low: Bound, high: Bound, survey: Survey | None) -> Iterator[Regime]:
    """Where no attractor was found: escape if orbits leave for good there, and otherwise unresolved."""
    within = np.flatnonzero((low.value < survey.values) & (survey.values < high.value)) if survey else np.zeros(0, int)
    codes = [period_map.UNRESOLVED]
    if survey and len(within):
        shortest = LONGEST_DOUBT * len(survey.values)
        # An orbit that outlasts the survey inside the region has not escaped. One outside may be on its way.
        lost = [
            survey.escapes[i] and all(each.code == codes[0] and not each.inside for each in survey.seen[i])
            for i in within.tolist()
        ]
        codes = smoothed(np.where(lost, period_map.ESCAPED, codes[0]).tolist(), shortest, shortest)
    for place, code in enumerate(codes):
        if place + 1 == len(codes) or code != codes[place + 1]:
            end = high
            if survey and place + 1 < len(codes):
                end = Bound(float(survey.values[within[place]] + survey.step / 2), CHANGE, survey.step, estimated=True)
            yield Regime(motion=ESCAPE if code == period_map.ESCAPED else UNRESOLVED, bounds=(low, end))
            low = end


def _gaps(regimes: Sequence[Regime], window: Window, survey: Survey | None) -> Iterator[Regime]:
    reached, last = Bound(window[0], WINDOW), Bound(window[1], WINDOW)
    for low, high in [*sorted((each.bounds for each in regimes), key=lambda ends: ends[0].value), (last, last)]:
        if low.value - reached.value > _NO_GAP * (window[1] - window[0]):
            yield from _filled(reached, low, survey)
        reached = max(reached, high, key=lambda bound: bound.value)


def _creeping_notes(regimes: Sequence[Regime], survey: Survey) -> list[str]:
    """What is known of the stretches that are unresolved because their orbits slow down without settling."""
    examples = []
    for low, high in (each.interval for each in regimes if each.motion == UNRESOLVED):
        within = np.flatnonzero((low < survey.values) & (survey.values < high)).tolist()
        creeping = [own[0] for i in within if (own := [each for each in survey.seen[i] if each.creeping])]
        examples += [creeping[len(creeping) // 2]] if 2 * len(creeping) > len(within) else []
    return [
        "unresolved: some orbits creep on without settling, as they do towards a fixed point with a multiplier of 1; "
        f"at {survey.name} = {number(each.value, 4)} one has reached {numbers(each.cloud[-1], 3)}"
        for each in examples[:1]
    ]


def all_regimes(
    name: str, window: Window, known: Mapping[Regime, Array], survey: Survey | None, region: Mapping[str, Window]
) -> Regimes:
    """From the regimes of the stable cycles, and from a survey unless the map cannot be iterated."""
    groups = families(list(known))
    small = [group for group in groups if np.ptp(_extent(group)) < PROMISED_SHARE * np.ptp(window)]
    wide = [regime for group in groups if group not in small for regime in group]
    regimes = _rejoined(_met([*wide, *_iterated(survey, known, wide)], 1.5 * survey.step)) if survey else wide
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
    notes = _creeping_notes(regimes, survey) if survey else [_NO_FUNCTION]
    signed = {variable for variable, (low, high) in region.items() if low < -_SIGNED * high}
    regimes = [replace(regime, _signed=bool(signed & {*regime.extinct})) for regime in regimes]
    return Regimes(sorted(regimes, key=lambda regime: regime.interval), name, notes)


def unresolved_throughout(name: str, window: Window, why: str) -> Regimes:
    """Where iteration would tell nothing about the parameter."""
    bounds = Bound(window[0], WINDOW), Bound(window[1], WINDOW)
    return Regimes([Regime(motion=UNRESOLVED, bounds=bounds)], name, [why])
