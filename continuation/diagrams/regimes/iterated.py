"""The regimes that iteration finds beside the diagram's cycles, each with its evidence."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from continuation.diagrams.regimes.cycle_ends import cycle_ends
from continuation.diagrams.regimes.doubling import doublings
from continuation.diagrams.regimes.ends import bounds_of, mergers
from continuation.diagrams.regimes.invasion_ends import invasion_end
from continuation.diagrams.regimes.observations import Observation
from continuation.diagrams.regimes.stable_cycles import Stretch
from continuation.diagrams.regimes.survey import Survey
from continuation.diagrams.regimes.tracks import SHORTEST, Run, runs_of
from continuation.iteration.motions import CHAOTIC, DOUBTS, QUASI_PERIODIC, UNRESOLVED, Doubt, motion_name
from continuation.maps.model import can
from continuation.maps.rules import Ability
from continuation.orbits.results.evidence import ITERATION, NEWTON, Evidence
from continuation.orbits.results.regime import CHANGE, CRISIS, EXTINCTION, WINDOW, Bound, Regime, width_of
from detectors.kinds import Kind


def evidence_of(observations: Sequence[Observation]) -> Evidence:
    """What these orbits showed."""
    rows = [(each.value, each.exponent, each.error, each.steps) for each in observations]
    values, exponents, errors, steps = np.reshape(rows, (-1, 4)).T
    doubts = Counter(DOUBTS[each.doubt] for each in observations if each.doubt)
    method = NEWTON if observations and observations[0].is_cycle else ITERATION
    reasons, states = (
        tuple(why for why, _ in doubts.most_common()),
        np.array([each.cloud[-1:] for each in observations]),
    )
    return Evidence(method, values, exponents, errors, steps.astype(int), reasons, states)


def _regime(run: Run, bounds: tuple[Bound, Bound]) -> Regime:
    within = [each for each in run.observations if bounds[0].value <= each.value <= bounds[1].value]
    return Regime(
        motion=motion_name(run.code),
        period=max(run.code, 0),
        bounds=bounds,
        extinct=run.observations[0].extinct,
        inside=bool(np.mean([each.inside for each in run.observations]) > 0.5),
        evidence=evidence_of(within or run.observations),
    )


def _shared(survey: Survey, bound: Bound, last: Observation, side: int, others: Mapping[Regime, Stretch]) -> Bound:
    """The end of a cycle's regime, or the end of the regime before it if that is the same point."""
    for regime, stretch in others.items():
        other = regime.bounds[1 - side]
        better = not other.estimated or (other.cause == Kind.flip and 2 * regime.period == last.code)
        reach = min(2 * (bound.error + other.error), survey.step)  # a vague end is no reason to stretch a regime
        close = bound.estimated and better and abs(other.value - bound.value) <= reach
        if close and last.meets(survey.ruler.cells(stretch.orbits[side - 1][None])[0]):
            return other
    return bound


def _cycles(survey: Survey, runs: Sequence[Run], known: Mapping[Regime, Stretch]) -> dict[Regime, Stretch]:
    runs, found = sorted(runs, key=lambda run: run.code), dict[Regime, Stretch]()
    ends = iter(cycle_ends(survey, runs))
    for run in runs:
        own, others = [next(ends), next(ends)], {**known, **found}
        low, high = (_shared(survey, *end, side, others) for side, end in enumerate(own))
        stretch = Stretch(np.array([low.value, high.value]), np.array([last.cloud for _, last in own]))
        found[_regime(run, (low, high))] = stretch
    return found


def _invaded(survey: Survey, run: Run, ends: tuple[Bound, Bound], side: int, runs: Sequence[Run]) -> Bound:
    """One end of a run, which becomes the threshold of invasion if that is what ends it."""
    end, last, sense = ends[side], run.observations[-side], 2 * side - 1
    if not last.extinct or end.cause not in (EXTINCTION, CHANGE, CRISIS) or not can(survey.model, Ability.COMPILE):
        return end
    found = invasion_end(survey, last, end, sense)
    if found is None or sense * (found.value - ends[1 - side].value) <= 0:
        return end
    # The threshold belongs to the last run before it, and a crisis that is clear of it stands.
    beyond = (each.observations[side - 1] for each in runs if each is not run)
    between = any(
        each.extinct == last.extinct and 0 < sense * (each.value - last.value) < sense * (found.value - last.value)
        for each in beyond
    )
    apart = end.cause == CRISIS and sense * (found.value - end.value) > found.error + end.error + SHORTEST * survey.step
    return end if between or apart else found


def iterated_regimes(survey: Survey, known: Mapping[Regime, Stretch], wide: Sequence[Regime]) -> Iterator[Regime]:
    """The regimes of the survey's runs. `wide` are the known regimes that are too wide to be windows in another."""
    runs = list(runs_of(survey, [end for regime in wide for end in regime.interval]))
    cycles = _cycles(survey, [run for run in runs if run.observations[0].is_cycle], known)
    yield from (regime for regime in cycles if width_of(regime) > 0)
    others = [run for run in runs if not run.observations[0].is_cycle]
    bounds = bounds_of(survey, others, {**known, **cycles})
    for run, own in zip(others, bounds, strict=True):
        low, high = (_invaded(survey, run, own, side, runs) for side in (0, 1))
        between = doublings(survey, run) if run.code == QUASI_PERIODIC else mergers(run, others, bounds)
        yield from (_regime(run, ends) for ends in pairwise([low, *between, high]) if ends[0].value < ends[1].value)


def lingering_chaos(survey: Survey, regimes: Sequence[Regime]) -> Iterator[Regime]:
    """The stretches beyond a crisis on which chaos outlasts the survey's longest runs.

    Orbits have left at the few values that were tried for longer, so it is no attractor there. The rest is unresolved.
    """
    chaos = [each for each in regimes if each.motion == motion_name(CHAOTIC)]
    groups: list[list[Observation]] = []
    for each in survey.lingering:
        if each.inside and not any(
            r.extinct == each.extinct and r.interval[0] <= each.value <= r.interval[1] for r in chaos
        ):
            near = (
                g for g in groups if each.value - g[-1].value < (SHORTEST + 0.5) * survey.step and each.is_like(g[-1])
            )
            if group := next(near, None):
                group.append(each)
            else:
                groups.append([each])
    for group in groups:
        stayed = [replace(each, doubt=Doubt.LINGERS) for each in group if survey.lingering[each]]
        if len(stayed) > 1:
            ends = np.clip([stayed[0].value - survey.step / 2, stayed[-1].value + survey.step / 2], *survey.window)
            low, high = (
                Bound(end, WINDOW)
                if end in survey.window
                else Bound(end, CHANGE, (ends[1] - ends[0]) / 2, estimated=True)
                for end in ends.tolist()
            )
            yield Regime(
                motion=motion_name(UNRESOLVED),
                bounds=(low, high),
                extinct=group[0].extinct,
                evidence=evidence_of(stayed),
            )
