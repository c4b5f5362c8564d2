"""Naming the motion of an orbit. Regimes, basins and period maps all use these rules, one for each motion.

The orbit is followed for a run in eight stretches, with a small push before each.

- A cycle: Newton's method finds one beside the orbit, no multiplier lies outside the unit circle, and the orbit has
  reached it or is closing in.
- Chaos: the largest exponent exceeds three standard errors, and both halves of the run cover about the same range.
- A closed curve: the exponent is zero within three standard errors, that error is small, and both halves of the run
  cover the very same range.

Any other orbit is unresolved, and a `Doubt` says which test it failed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import lru_cache

import numpy as np

from continuation.engine.problems.tails import distances_from, ranges_of
from continuation.iteration.closing import Cycles, closed, no_cycles
from continuation.iteration.extinction import is_at_rest
from continuation.iteration.lanes import Lanes
from continuation.iteration.lyapunov import measure
from continuation.iteration.pushes import OFTEN, SELDOM, Pushed, revived
from continuation.iteration.recurrence import CASCADE_TAIL, is_deep_in_a_cascade, returns
from continuation.support.arrays import Array
from continuation.support.tolerances import DOUBLE_ROOT, SAME, SINGULAR, TINY

QUASI_PERIODIC, CHAOTIC, ESCAPED, UNRESOLVED = range(-1, -5, -1)  # beside the periods, which are positive
NAMES = {QUASI_PERIODIC: "quasi-periodic", CHAOTIC: "chaotic", ESCAPED: "escaped", UNRESOLVED: "unresolved"}
EXTINCT = 1e-9  # of a variable's typical size: one that stays below this is extinct
NEUTRAL = DOUBLE_ROOT  # the logarithm of a multiplier that cannot be told from 1

_SURE = 3.0  # an exponent differs from zero if it is this many standard errors away
_BOUNDED = 5.0  # without chaos, shear still stretches a tangent vector, by less than this logarithm in a whole run
_RESOLUTION = 3e-4  # an exponent is called zero only if its error is below this, or below 2 * _BOUNDED / steps
_ARRIVED, _NEAR = 1e-7, 2e-2  # so close to a cycle, relative to its own size, an orbit has reached it, or is beside it
_DWINDLED = 1e-3  # distances in a variable that dies out are relative to this share of its typical size
_SAME_CURVE = 5e-3  # the range of a closed curve differs by less than this share between the halves of a run
_SAME_CLOUD = 0.5  # the same for chaos, which reaches its extremes only rarely
_SHORTEST_TAIL = 16  # at least so many states are recorded after a run


class Doubt(IntEnum):
    """Why an orbit is unresolved."""

    NONE = 0
    DRIFTS = 1
    CREEPS = 2
    UNCERTAIN = 3
    CONTRACTS = 4
    REPELLED = 5
    UNDERFLOWS = 6
    CASCADE = 7
    INVADED = 8
    NEUTRAL = 9
    LINGERS = 10


DOUBTS = {
    Doubt.DRIFTS: "the orbit's range was still changing",
    Doubt.CREEPS: "the orbit crept on in one direction",
    Doubt.UNCERTAIN: "the exponent was neither clearly positive nor clearly zero",
    Doubt.CONTRACTS: "the exponent was negative, but no cycle was found",
    Doubt.REPELLED: "the orbit stayed on a cycle that does not attract",
    Doubt.UNDERFLOWS: "a population crashed to exactly zero",
    Doubt.CASCADE: "the orbit was deep in a cascade of doublings",
    Doubt.INVADED: "a species that died out would invade again",
    Doubt.NEUTRAL: "the map preserved volume there, or a multiplier lay on the unit circle",
    Doubt.LINGERS: "the orbit was still chaotic, though orbits at nearby values left after a long time",
}


def motion_name(code: int) -> str:
    """A code in words."""
    return NAMES.get(code, f"period {code}")


@dataclass(frozen=True)
class Verdicts:
    """For each orbit, its motion and the evidence for it."""

    codes: Array
    doubts: Array
    exponents: Array  # the largest
    errors: Array  # its standard error; 0 on a cycle
    steps: Array  # of the run that decided
    states: Array  # a point of the cycle, or where the orbit has got to
    extinct: Array  # (orbit, variable)
    intervals: Array  # the steps between pushes in that run

    def take(self, places: Array, later: "Verdicts") -> None:
        """Put later verdicts in these places."""
        for field in fields(self):
            getattr(self, field.name)[places] = getattr(later, field.name)

    def doubt(self, places: Array, why: Doubt) -> None:
        """Take the verdicts in these places back."""
        self.codes[places], self.doubts[places] = UNRESOLVED, why


def _mismatch(first: Array, second: Array) -> Array:
    """How far the ends of two ranges (2, orbit, variable) differ, for each orbit and variable."""
    return np.asarray(np.abs(first - second).max(axis=0))


def _cycles_beside(
    lanes: Lanes, tails: Array, scale: Array, held: Array, longest: int, chaos: Array
) -> tuple[Cycles, Array]:
    """The cycle that each orbit is near, if any, and the orbit's distance from it.

    `tails` are the orbits' last states, `held` marks variables that stay zero, and `chaos` orbits that expand.
    """
    anchors, gaps = returns(lanes, tails, scale, longest)
    least, found = gaps.min(axis=1), no_cycles(anchors)
    near = least < np.where(chaos, _ARRIVED, _NEAR)  # chaos passes close to countless cycles
    best = np.argmax(gaps <= 2 * least[:, None] + SAME, axis=1) + 1  # the first return that is about as close as any
    first = np.argmax(gaps <= _NEAR, axis=1) + 1
    # An orbit that spirals slowly returns best after many turns, over which Newton's method may fail.
    for lags in (best, np.where((first < best) & ~chaos, first, 0)):
        wanted = near & (lags > 0) & ~(found.exponents < 0)
        cycles = closed(lanes.model, anchors, lanes.varied, lags * wanted, scale, reach=2 * _NEAR, held=held)
        better = np.flatnonzero((cycles.periods > 0) & ((found.periods == 0) | (cycles.exponents < 0)))
        found.take(
            better,
            Cycles(cycles.periods[better], cycles.states[better], cycles.ranges[:, better], cycles.multipliers[better]),
        )
    return found, np.abs(lanes.angles.difference(found.states, anchors) / scale).max(axis=1)


def _one_run(lanes: Lanes, targets: Array, sizes: Array, steps: int, longest: int, interval: int) -> Verdicts:
    """Apply the rules to one run. `early` and `late` are the ranges that its two halves cover."""
    ranges: list[Array] = []
    orbits = Pushed(lanes, targets, interval)

    def advance(length: int) -> None:
        orbits.advance(length)
        ranges.append(lanes.take_ranges())

    lanes.take_ranges()
    measured = measure(lanes, steps, advance)
    rate, error, half = measured["exponents"][0], measured["error"][0], len(ranges) // 2
    early, late = (np.stack([np.min(own, axis=0)[0], np.max(own, axis=0)[1]]) for own in (ranges[:half], ranges[half:]))
    early_peak, peak = np.abs(early).max(axis=0), np.abs(late).max(axis=0)
    scale = np.maximum(peak, _DWINDLED * sizes) + lanes.angles.length
    plain = lanes.restarted(lanes.states)
    times = np.arange(max(longest + 1, _SHORTEST_TAIL))
    tails = (plain if interval == SELDOM else Pushed(plain, targets, interval)).sample(times)
    escaped = measured["escaped"] | plain.escaped
    expands = rate > np.maximum(_BOUNDED / steps, _SURE * error)

    # The rule for a cycle.
    held = (targets == 0) & (peak == 0)  # an orbit that starts on a boundary is judged within it
    cycles, distance = _cycles_beside(plain, tails, scale, held, longest, expands | escaped)
    early_gap, gap = ((_mismatch(own, cycles.ranges) / scale).max(axis=1) for own in (early, late))
    growth, beside = cycles.exponents * cycles.periods, (cycles.periods > 0) & (distance < _NEAR)
    closing_in = (distance < _ARRIVED) | (gap < (1 - _SAME_CURVE) * early_gap)
    on_neutral_cycle = (growth < NEUTRAL) & (distance < SINGULAR)  # no orbit closes in on such a cycle
    periodic = beside & np.where(growth < -NEUTRAL, closing_in, on_neutral_cycle)
    resting = is_at_rest(lanes.model, tails[:, -1])

    # How much the range changes between the halves, relative to the orbit's extent. Beside a cycle, that extent is
    # the distance from the cycle. Variables that are dying out are left out.
    extent = np.where(beside & (gap < _NEAR), gap, ((late[1] - late[0]) / scale).max(axis=1))
    dying = (peak < EXTINCT * sizes) & (early_peak < DOUBLE_ROOT * sizes) & (peak <= np.maximum(early_peak, TINY))
    change = np.where(dying, 0.0, _mismatch(early, late) / np.minimum(extent[:, None] * scale, peak)).max(axis=1)
    change[~(extent > DOUBLE_ROOT)] = np.inf  # too small to be told from a cycle
    lost = np.any(~dying & (np.abs(ranges_of(tails)).max(axis=0) < TINY), axis=1)

    # The rules for chaos and for a closed curve.
    contracts = rate < -np.maximum(1 / steps, _SURE * error)
    flat = ~expands & ~contracts & (error < max(_RESOLUTION, 2 * _BOUNDED / steps))
    drifts = ~(change < np.where(flat, _SAME_CURVE, _SAME_CLOUD))
    liveliest = np.arange(len(scale)), np.nan_to_num((late[1] - late[0]) / scale).argmax(axis=1)
    # An orbit creeps one way if the two ranges of the variable that moves most do not overlap.
    one_way = (late[0][liveliest] >= early[1][liveliest]) | (late[1][liveliest] <= early[0][liveliest])
    in_cascade = flat & ~drifts & ~periodic
    if len(curves := np.flatnonzero(in_cascade)):
        longer = tails[curves]
        if longer.shape[1] < CASCADE_TAIL:
            longer = lanes.restarted(longer[:, -1], chosen=curves).record(min(CASCADE_TAIL, steps))
        in_cascade[curves] = is_deep_in_a_cascade(longer, scale[curves], lanes.angles)
    failed = {
        Doubt.REPELLED: beside & (distance < _ARRIVED),
        Doubt.UNDERFLOWS: lost,
        Doubt.CREEPS: one_way,
        Doubt.DRIFTS: drifts,
        Doubt.CONTRACTS: contracts,
        Doubt.UNCERTAIN: ~expands & ~flat,
        Doubt.CASCADE: in_cascade,
    }
    doubts = np.select(list(failed.values()), list(failed), Doubt.NONE) * ~(escaped | periodic | resting)
    cases = [escaped, resting, periodic, doubts > 0, expands]
    exact = periodic & ~held.any(axis=1)
    return Verdicts(
        codes=np.select(cases, [ESCAPED, 1, cycles.periods, UNRESOLVED, CHAOTIC], QUASI_PERIODIC).astype(np.int16),
        doubts=doubts,
        exponents=np.select([escaped, resting, exact], [np.nan, -np.inf, cycles.exponents], rate),
        errors=np.where(exact | resting, 0.0, error),
        steps=np.full(len(scale), steps),
        states=np.where(periodic[:, None], cycles.states, tails[:, -1]),
        extinct=np.where(
            periodic[:, None], np.abs(cycles.ranges).max(axis=0) < EXTINCT * sizes, dying | resting[:, None]
        ),
        intervals=np.full(len(scale), interval),
    )


def _run(lanes: Lanes, targets: Array, sizes: Array, steps: int, longest: int, interval: int) -> Verdicts:
    """One run, after giving a trace to variables that have underflowed, except at an origin where the map is 0/0."""
    states = lanes.states
    lanes.states = np.where(is_at_rest(lanes.model, states)[:, None], states, revived(states, targets))
    with np.errstate(all="ignore"):
        return _one_run(lanes, targets, sizes, steps, longest, interval)


def arrived(lanes: Lanes, targets: Array, longest: int) -> tuple[Array, Array]:
    """The period and the exponent of each orbit that has already reached a cycle that attracts; elsewhere, 0 and 0.

    A run would only confirm these by the rule for a cycle. An orbit that keeps to a boundary is left to the run, which
    judges it within that boundary.
    """
    periods, exponents = np.zeros(len(lanes.escaped), np.int16), np.zeros(len(lanes.escaped))
    with np.errstate(all="ignore"):
        first = lanes.states
        tails = lanes.restarted(first).sample(np.arange(longest))
        peak = np.abs(ranges_of(tails)).max(axis=0)
        scale = np.maximum(peak, _DWINDLED * _typical(targets)) + lanes.angles.length
        back = distances_from(first, tails, scale, lanes.angles.length) < _ARRIVED
        own = np.flatnonzero(back.any(axis=1) & ~lanes.escaped & np.all(peak > 0, axis=1))
        varied = {name: values[own] for name, values in lanes.varied.items()}
        cycles = closed(lanes.model, first[own], varied, back.argmax(axis=1)[own] + 1, scale[own], reach=_ARRIVED)
        gaps = np.abs(lanes.angles.difference(cycles.states, first[own]) / scale[own]).max(axis=1, initial=0)
        sure = (cycles.exponents * cycles.periods < -NEUTRAL) & (gaps < _ARRIVED)
    periods[own[sure]], exponents[own[sure]] = cycles.periods[sure], cycles.exponents[sure]
    return periods, exponents


def _typical(sizes: Array) -> Array:
    """The size of each variable. One whose size is given as zero takes the largest."""
    return np.where(sizes == 0, np.abs(sizes).max() or 1.0, np.abs(sizes))


def aligned(lanes: Lanes, targets: Array, steps: int, interval: int = SELDOM) -> Lanes:
    """The same orbits after these steps, with a tangent vector that has turned to the direction of fastest growth."""
    lanes = lanes.with_vectors(1, ranges=True)
    Pushed(lanes, targets, interval).advance(steps)
    lanes.take_growth()
    return lanes


def judge(lanes: Lanes, targets: Array, sizes: Array, runs: Sequence[int], longest: int) -> Verdicts:
    """The motion of each of some `aligned` orbits. Those that one run leaves unresolved go on to the next.

    `runs` are numbers of steps, `targets` are the states towards which the orbits are pushed, `sizes` are typical of
    the variables, and `longest` is the longest period that is sought.
    """
    targets = np.broadcast_to(targets, (len(lanes.escaped), len(sizes)))
    sizes = _typical(sizes)
    found = _run(lanes, targets, sizes, runs[0], longest, SELDOM)

    def again(chosen: Array, steps: int, interval: int) -> None:
        if len(places := np.flatnonzero(chosen)):
            states = revived(found.states[places], targets[places])
            own = aligned(lanes.restarted(states, chosen=places), targets[places], steps // 4, interval)
            found.take(places, _run(own, targets[places], sizes, steps, longest, interval))

    again((found.doubts == Doubt.REPELLED) & (found.exponents > 0), runs[0], OFTEN)
    for steps in runs[1:]:
        again((found.codes == UNRESOLVED) & (found.intervals == SELDOM), steps, SELDOM)
    return found


@lru_cache(maxsize=32)
def _times(span: int, count: int) -> Array:
    """Steps at random within a span. Even ones could keep pace with a cycle."""
    return np.sort(np.random.default_rng(0).permutation(span)[:count])


def clouds_of(lanes: Lanes, targets: Array, found: Verdicts, count: int) -> Array:
    """`count` states of each of these judged orbits, in order, as (orbit, point, variable).

    They are successive points of a cycle. Otherwise they are spread over half a run, which covers the attractor.
    """
    targets, size = np.broadcast_to(targets, found.states.shape), found.states.shape[1]
    clouds = np.empty((len(targets), count, size))
    spans = np.where(found.codes > 0, count, np.maximum(found.steps // 2, count))
    intervals = np.where(found.codes > 0, 0, found.intervals)
    for span, interval in set(zip(spans.tolist(), intervals.tolist(), strict=True)):
        own = np.flatnonzero((spans == span) & (intervals == interval))
        plain = lanes.restarted(found.states[own], chosen=own)
        clouds[own] = (Pushed(plain, targets[own], interval) if interval else plain).sample(_times(span, count))
    return clouds
