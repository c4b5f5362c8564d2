"""Each threshold on the way from orbits to printed regimes, with a known answer that is missed without it."""

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np
from switching import assert_it_matters, each_threshold

import continuation as ct
from continuation.diagrams.regimes import (
    covering,
    crises,
    cycle_ends,
    doubling,
    ends,
    lifetimes,
    observations,
    observer,
    survey,
)
from continuation.diagrams.regimes.stable_cycles import Stretch
from continuation.diagrams.regimes.tracks import Run
from continuation.iteration.motions import CHAOTIC, QUASI_PERIODIC, UNRESOLVED, Doubt
from continuation.orbits.results import regime_rows
from continuation.orbits.results.regime import Bound, Regime
from continuation.orbits.results.regimes import Regimes

LOGISTIC, CUBIC = "x' = r*x*(1 - x)", "x' = r*x - x^3"
CIRCLE = "g = 1 + r - x^2 - y^2; x' = g*(0.6*x - 0.8*y); y' = g*(0.8*x + 0.6*y)"  # its radius is sqrt(r)
FLIPS, FEIGENBAUM_POINT = (3, 1 + 6**0.5, 3.5440903596, 3.5644072661), 3.569945672  # of the logistic map
TURNS = 2 * np.pi * np.arange(1024) / 1024


class Blank(survey.Survey):
    """A survey that has followed no orbit yet."""

    def _sift(self, starts, indices):
        return []


def blank(text, window=(0, 1), box=(0, 1)):
    model = ct.Map(text, {"r": window[0]})
    return Blank(model, "r", window, dict.fromkeys(model.variables, box), {})


def seen(own, value, start):
    return own.observe(np.array([start], float), np.array([value], float), 8192)[0]


def planted(own, code, *coordinates, value=0.0):
    cloud = np.column_stack(coordinates)
    cells = own.ruler.cells(cloud[None])[0]
    return observations.Observation(
        ruler=own.ruler, value=value, code=code, exponent=0.0, cloud=cloud, cells=cells, extinct=(), inside=True
    )


def regime(motion, low, high, cause="change", **others):
    """A whole number stands for a cycle of that period."""
    name, period = (f"period {motion}", motion) if isinstance(motion, int) else (motion, 0)
    return Regime(motion=name, period=period, bounds=(Bound(low, cause), Bound(high, cause)), **others)


def holds(bound, value):
    return abs(bound.value - value) <= bound.error


# Telling attractors apart


def mirrored_points_are_not_alike():
    own = blank(CUBIC, box=(-2, 2))
    first, moved, mirrored = seen(own, 1.5, [1]), seen(own, 1.501, [1]), seen(own, 1.5, [-1])
    return first.is_like(moved) and not first.is_like(mirrored)


def chaos_on_two_close_lines_is_two_attractors():
    own = blank("x' = 3.9*x*(1 - x); y' = r")
    first, again, beside = seen(own, 0.5, [0.3, 0]), seen(own, 0.5, [0.4, 0]), seen(own, 0.51, [0.3, 0])
    return first.is_same(again) and not first.is_same(beside)


def concentric_circles_are_two_attractors():
    own = blank(CIRCLE, box=(-4, 4))
    first, second = (planted(own, QUASI_PERIODIC, size * np.cos(TURNS), size * np.sin(TURNS)) for size in (1, 1.1))
    return not first.is_same(second)


def crossed_ellipses_in_one_box_are_two_attractors():
    own = blank(CIRCLE, box=(-20, 20))
    first, second = (planted(own, QUASI_PERIODIC, np.cos(TURNS), sign * np.cos(TURNS + 0.3)) for sign in (1, -1))
    return not first.is_same(second)


def only_a_short_orbit_elsewhere_is_a_new_candidate():
    own = blank(CUBIC, box=(-2, 2))
    orbits = own.lanes(np.array([[1.0], [0.9], [-1.0]]), np.full(3, 2.52)).record(65)
    first, again, mirrored = own.ruler.cells(orbits)
    return survey._differs(mirrored, first) and not survey._differs(again, first)


def chaos_may_reach_a_little_over_the_edge():
    """At r = 4, the share of the time below x is 2 asin(sqrt(x)) / pi: 0.89 for x = 0.97, and 0.5 for 0.5."""
    return [seen(blank(LOGISTIC, box=(0, top)), 4 - 1e-9, [0.3]).inside for top in (0.97, 0.5)] == [True, False]


def a_distant_cycle_is_not_the_one_that_was_meant():
    cycles = blank("x' = r*x").solve(np.array([[0.05], [0.9]]), np.full(2, 0.5), np.ones(2, int))
    return cycles.periods.tolist() == [1, 0]


# The ends of cycles


def ends_of_cycle(text, window, value, box=(0, 1), start=(0.5,)):
    own = blank(text, window, box)
    cycle = seen(own, value, start)
    return [bound for bound, _ in cycle_ends.cycle_ends(own, [Run(cycle.code, [0], [cycle])])]


def the_three_cycle_is_born_at_a_fold():
    low, _ = ends_of_cycle(LOGISTIC, (0, 4), 3.83)
    return low.cause == "fold" and holds(low, 1 + 8**0.5) and low.error < 1e-5


def a_kink_is_no_flip():
    """The fixed point r/1.95 has the multiplier -0.95 until it reaches the kink at r = 0."""
    _, high = ends_of_cycle("x' = r - 0.95*x - 2*max(x, 0)", (-1, 1), -0.0013, (-1, 1), [-0.001])
    return high.cause == "change" and holds(high, 0)


def a_flip_in_a_narrow_window_is_within_its_error():
    own = blank(LOGISTIC, (3.4494, 3.4496))
    cycles = own.attracting(np.array([[0.44]]), np.array([FLIPS[1] - 5e-7]), np.array([2]))
    _, (high, _) = cycle_ends.cycle_ends(own, [Run(2, [0], cycles)])
    return high.cause == "flip" and holds(high, FLIPS[1]) and high.error < 1e-6


# The ends of other motion


def chaos_ends_where_it_merges_with_its_mirror_image():
    """That is at r = sqrt(27)/2 = 2.598."""
    own = blank(CUBIC, box=(-2, 2))
    last, before, after = (seen(own, r, [1]) for r in (2.59, 2.595, 2.62))
    search = ends._Search(Run(CHAOTIC, [0], [last]), 1, last, 2.62)
    return search.holds(before) and not search.holds(after)


def accumulation(flips):
    stages = [regime(2 ** (i + 1), *pair, "flip") for i, pair in enumerate(pairwise(flips))]
    return ends._accumulation(stages[-1], 1, dict.fromkeys(stages), Bound(flips[-1], "change", 10.0), 0.0)


def three_stages_give_feigenbaums_point():
    end = accumulation(FLIPS)
    return holds(end, FEIGENBAUM_POINT) and end.error < 1e-4


def a_ratio_that_is_right_by_chance_leaves_an_error():
    """The first two stages have Feigenbaum's ratio, and all later ones the ratio 4.65."""
    return holds(accumulation((-4.6692, 0, 1)), 1 + 1 / 3.65)


def cycle_at_low_end(own, last, stage, orbit):
    """The end that the stage gives to a run which begins with that observation."""
    search, cycles = (
        ends._Search(Run(last.code, [0], [last]), -1, last, last.value),
        {stage: Stretch(None, orbit[None])},
    )
    return ends._at_cycle(own, search, Bound(last.value, "change", own.step), cycles, own.step)


def a_circle_first_seen_late_begins_at_its_birth():
    own, point = blank(CIRCLE, (-0.5, 0.5), (-1, 1)), regime(1, -0.5, 0, "neimark_sacker")
    return cycle_at_low_end(own, seen(own, 0.02, [0.1, 0]), point, np.zeros((1, 2))) is point.bounds[1]


def a_cascade_ends_only_the_chaos_that_follows_it():
    """The chaos at r = 3.86 begins after the window of period 3."""
    own, stage = blank(LOGISTIC, (0, 10)), regime(4, *FLIPS[1:3], "flip")
    orbit = seen(own, 3.54, [0.5]).cloud
    near, far = (cycle_at_low_end(own, seen(own, r, [0.3]), stage, orbit) for r in (3.572, 3.86))
    return near.cause == "cascade" and far is None


def one_orbit_lost_in_ten_shows_no_transient():
    own = blank(LOGISTIC)
    last, *beyond = (planted(own, CHAOTIC, np.linspace(0, 1), value=value) for value in own.values[:11])
    search, distances = ends._Search(Run(CHAOTIC, [0], [last]), 1, last, 1.0), []
    for lost in (1, 5):
        own.lingering = {each: place >= lost for place, each in enumerate(beyond)}
        distances.append(ends._lingering_distance(own, search))
    return np.allclose(distances, [0, 10 * own.step])


def only_a_cycle_on_the_curve_is_locking():
    own = blank(CIRCLE, box=(-2, 2))
    curve = planted(own, QUASI_PERIODIC, np.cos(TURNS), np.sin(TURNS))
    cycles = (planted(own, 8, *(size * curve.cloud[::128].T)) for size in (1, 1.06))
    causes = [ends._cause(ends._Search(Run(QUASI_PERIODIC, [0], [curve]), 1, curve, 1.0, each)) for each in cycles]
    return causes == ["locking", "change"]


def doublings_of(offset, window):
    """x and y turn on the unit circle, and u = z - x/2 goes to `offset`."""
    text = f"""
        g = 1.3 - 0.3*(x^2 + y^2); u = z - x/2; turned = g*(x*cos(2) - y*sin(2))
        x' = turned; y' = g*(x*sin(2) + y*cos(2)); z' = turned/2 + {offset}
    """
    own, indices = blank(text, window, (-2, 2)), list(range(0, 1000, 10))
    curves = own.observe(np.tile([1.0, 0.0, 0.8], (100, 1)), own.values[indices], 1024)
    return list(doubling.doublings(own, Run(QUASI_PERIODIC, indices, curves)))


def a_curve_doubles_at_each_flip_of_its_offset():
    found = doublings_of("r*u*(1 - u)", (2.6, 3.53))
    return len(found) == 2 and all(map(holds, found, FLIPS))


def an_exponent_that_only_touches_zero_is_no_doubling():
    return not doublings_of("(1 - abs(r))*u - u^3", (-0.5, 0.51))


# Transient chaos


def stays(text, start, distance=0.0):
    """Whether the chaos that is seen at r = 0.5 is found to last at that distance."""
    own = blank(text)
    return not lifetimes._leaves(own, lifetimes.Trial([seen(own, 0.5, start)], 0.5, 1, 0.0, 1.0, 0.0), distance)


def chaos_that_has_moved_a_little_lasts():
    return stays("x' = 3.9*x*(1 - x); y' = r", [0.3, 0.5], 0.008)


def chaos_in_many_variables_lasts():
    """The points of its cloud are far apart."""
    return stays("; ".join(f"{x}' = 7.8*r*{x}*(1 - {x})" for x in "wxyz"), [0.1, 0.2, 0.3, 0.4])


def orbits_that_begin_beside_the_attractor_get_time_to_land():
    """Its cloud is planted 0.05 from the line y = 0.5, to which orbits come by 3% in a step."""
    own = blank("x' = 3.9*x*(1 - x); y' = r + 0.97*(y - r)")
    chaos = seen(own, 0.5, [0.3, 0.5])
    chaos.cloud[:: len(chaos.cloud) // 16, 1] += 0.05 + 0.05 * np.arange(16) / 16
    return not lifetimes._leaves(own, lifetimes.Trial([chaos], 0.5, 1, 0.0, 1.0, 0.0), 0.0)


def a_crisis_with_long_transients_is_within_its_error():
    """The crisis is at 0, and the lifetime is r^-3. No orbit leaves where that is 15 times its value at r = 1."""
    value, error = lifetimes.Trial([], 1.0, 1, 0.0, 1.0, 0.0, gone=0.5, lasts=1 - 15 ** (-1 / 3)).crisis()
    return abs(value) <= error


@cache
def henon():
    model = ct.Map("x' = 1 - a*x^2 + y; y' = 0.3*x", {"a": 1.4})
    return ct.explore(model, {"a": (1.41, 1.435)}, region={"x": (-2, 2), "y": (-1, 1)}, max_period=1)


def henons_crisis_is_found_from_an_estimate_short_of_it():
    """It is at a = 1.4269211 (Grebogi, Ott and Yorke)."""
    chaos = regime("chaotic", 1.41, 1.435)
    chaos = replace(chaos, bounds=(chaos.bounds[0], Bound(1.42685, "crisis", 1e-4, estimated=True)))
    (exact,) = crises.with_crises(Regimes([chaos]), henon()._survey, lambda a: henon().at(a, unstable=True))
    return abs(exact.interval[1] - 1.4269211) < 1e-7


# Covering the window


def covered(regimes, box=(0, 1)):
    return covering.all_regimes("r", (0, 1), dict.fromkeys(regimes), None, {"x": box})


def only_a_population_is_extinct():
    texts = [str(covered([regime(1, 0, 1, extinct=("x",))], box)[0]) for box in ((-0.1, 2), (-2, 2))]
    return "x extinct" in texts[0] and "x = 0" in texts[1]


def rounding_leaves_no_gap():
    return len(covered([regime(1, 0, 0.5), regime(2, 0.5 + 1e-12, 1)])) == 2


def only_many_unresolved_orbits_get_a_note():
    own, counts = blank(LOGISTIC), []
    orbit = replace(planted(own, UNRESOLVED, [0.5]), doubt=Doubt.DRIFTS)
    for count in (3, 100):
        own.unresolved[:count] = [[orbit]] * count
        counts.append(len(covering._notes([], own)))
    return counts == [0, 1]


def a_narrow_window_interrupts_no_escape():
    """Nor is the value at which an orbit stayed counted as evidence for the escape."""
    own = blank(LOGISTIC)
    own.escapes[:], own.seen[500] = True, [planted(own, 1, [0.5])]
    found = covering._filled(Bound(0, "window"), Bound(1, "window"), own)
    return [(each.motion, each.evidence and len(each.evidence.values)) for each in found] == [("escape", 999)]


# The printed rows


def texts(regimes):
    return [row.text for row in regime_rows.regime_rows(sorted(regimes, key=lambda each: each.interval), 1.0)[0]]


def chaos_around(windows):
    edges = [0, *(end for each in windows for end in each.interval), 1]
    return [*windows, *(regime("chaotic", *pair) for pair in zip(edges[::2], edges[1::2], strict=True))]


def many_windows_share_the_row_of_their_chaos():
    windows = [regime(3 + i, 0.1 + 0.08 * i, 0.107 + 0.08 * i) for i in range(10)]
    return texts(chaos_around(windows)) == ["chaotic, with 10 periodic windows"]


def coexisting_cycles_do_not_fill_the_page():
    return len(texts([regime(period, 0, 1) for period in range(2, 50)])) < 20


def a_narrow_fixed_point_has_its_own_row():
    return "period 1" in texts(chaos_around([regime(1, 0.5, 0.504)]))


def only_narrow_stages_share_a_row():
    stages = [regime(2 ** (i + 1), *pair) for i, pair in enumerate(pairwise([0, 0.8, 0.97, 0.995, 1]))]
    return texts(stages) == ["period 2", "period 4", "period 8, 16"]


def distant_cycles_are_no_cascade():
    return texts([regime(2, 0.1, 0.12), regime(4, 0.8, 0.82)]) == ["period 2", "period 4"]


THRESHOLDS = [
    (observations, "_CELLS", 1e-9, mirrored_points_are_not_alike),
    (observations, "_SHARED", 0.0, mirrored_points_are_not_alike),
    (observations, "_CROWDED", np.inf, chaos_on_two_close_lines_is_two_attractors),
    (observations, "_SAME_BOX", np.inf, concentric_circles_are_two_attractors),
    (observations, "_CLUMPS", np.inf, crossed_ellipses_in_one_box_are_two_attractors),
    (survey, "_NEW_CELLS", -1.0, only_a_short_orbit_elsewhere_is_a_new_candidate),
    (observer, "_MOSTLY", 0.0, chaos_may_reach_a_little_over_the_edge),
    (observer, "_REACH", np.inf, a_distant_cycle_is_not_the_one_that_was_meant),
    (cycle_ends, "_BRACKETS", (2.0, 2.0), the_three_cycle_is_born_at_a_fold),
    (cycle_ends, "_SAFETY", 0.0, the_three_cycle_is_born_at_a_fold),
    (cycle_ends, "_CRITICAL", 0.0, the_three_cycle_is_born_at_a_fold),
    (cycle_ends, "_BEFORE", 0.0, the_three_cycle_is_born_at_a_fold),
    (cycle_ends, "_BEYOND", 0.0, the_three_cycle_is_born_at_a_fold),
    (cycle_ends, "_NEARING", np.inf, a_kink_is_no_flip),
    (cycle_ends, "NEUTRAL", 0.0, a_flip_in_a_narrow_window_is_within_its_error),
    (ends, "_JUMP", np.inf, chaos_ends_where_it_merges_with_its_mirror_image),
    (ends, "_FEIGENBAUM", np.inf, three_stages_give_feigenbaums_point),
    (ends, "_UNIVERSAL", 0.0, a_ratio_that_is_right_by_chance_leaves_an_error),
    (ends, "_SLOW", 0.0, a_circle_first_seen_late_begins_at_its_birth),
    (ends, "CASCADE_REACH", (0.0, np.inf), a_cascade_ends_only_the_chaos_that_follows_it),
    (ends, "_MOSTLY_STAYED", np.inf, one_orbit_lost_in_ten_shows_no_transient),
    (ends, "_ROUND", np.inf, only_a_cycle_on_the_curve_is_locking),
    (doubling, "_NOISE", np.inf, a_curve_doubles_at_each_flip_of_its_offset),
    (doubling, "_SIDE", 1000, a_curve_doubles_at_each_flip_of_its_offset),
    (doubling, "_BACK", np.inf, a_curve_doubles_at_each_flip_of_its_offset),
    (doubling, "_SMALLER", 0.0, an_exponent_that_only_touches_zero_is_no_doubling),
    (lifetimes, "_AWAY", 0.0, chaos_that_has_moved_a_little_lasts),
    (lifetimes, "_SPACINGS", 0.0, chaos_in_many_variables_lasts),
    (lifetimes, "_LANDING", 0, orbits_that_begin_beside_the_attractor_get_time_to_land),
    (lifetimes, "_FARTHEST", 1.0, a_crisis_with_long_transients_is_within_its_error),
    (crises, "_CROWD", 1, henons_crisis_is_found_from_an_estimate_short_of_it),
    (crises, "_ON_IT", np.inf, henons_crisis_is_found_from_an_estimate_short_of_it),
    (crises, "_BESIDE", 0.0, henons_crisis_is_found_from_an_estimate_short_of_it),
    (crises, "_DOUBT", 0.0, henons_crisis_is_found_from_an_estimate_short_of_it),
    (covering, "_SIGNED", np.inf, only_a_population_is_extinct),
    (covering, "_NO_GAP", 0.0, rounding_leaves_no_gap),
    (covering, "_WORTH_A_NOTE", 1e-9, only_many_unresolved_orbits_get_a_note),
    (covering, "SHORTEST", 1, a_narrow_window_interrupts_no_escape),
    (regime_rows, "_FEW_ROWS", 1000, many_windows_share_the_row_of_their_chaos),
    (regime_rows, "_NARROW", (0.0,), many_windows_share_the_row_of_their_chaos),
    (regime_rows, "_MOST_ROWS", 1000, coexisting_cycles_do_not_fill_the_page),
    (regime_rows, "_PROMISED", np.inf, a_narrow_fixed_point_has_its_own_row),
    (regime_rows, "_CASCADE_STAGE", np.inf, only_narrow_stages_share_a_row),
    (regime_rows, "_TOUCHING", np.inf, distant_cycles_are_no_cascade),
]


@each_threshold(THRESHOLDS)
def test_the_threshold_matters(module, name, off, check):
    assert_it_matters(module, name, off, check)


def test_a_cycle_that_outlasts_the_search_has_an_error_that_holds():
    assert all(map(holds, ends_of_cycle(LOGISTIC, (0.5, 4), 2.0), (1, 3)))


def test_both_mirror_images_end_where_they_merge_and_begin_within_their_errors():
    """The superstable cycles of periods 4 to 128, solved with mpmath, accumulate at 2.5494736."""
    regimes = ct.explore(ct.Map(CUBIC, {"r": 2}), {"r": (2.5, 2.69)}, region={"x": (-2, 2)}, max_period=2).regimes()
    apart, merged = (
        [each for each in regimes if each.motion == "chaotic" and each.interval[0] < r < each.interval[1]]
        for r in (2.59, 2.61)
    )
    assert (len(apart), len(merged)) == (2, 1)
    for end in (apart[0].bounds[1], apart[1].bounds[1], merged[0].bounds[0]):
        assert (end.cause, holds(end, 27**0.5 / 2)) == ("crisis", True)
    assert all(holds(each.bounds[0], 2.5494736) for each in apart)
    assert [row.text[:4] for row in regimes.rows if row.interval[0] < 2.59 < row.interval[1]] == ["2 x "]


def test_a_window_that_stops_the_bisection_is_within_the_error_of_a_cascade():
    """The estimate lies 0.8 steps into the chaos, and claims a quarter of a step."""
    stage, step = regime(8, *FLIPS[2:], "flip"), 1e-4
    estimate = Bound(FEIGENBAUM_POINT + 0.8 * step, "change", step / 4, estimated=True)
    assert holds(ends._accumulation(stage, 1, {}, estimate, step), FEIGENBAUM_POINT)


def test_a_transient_wave_is_not_taken_to_lock():
    """In a ring of twelve patches, waves pass for closed curves and then fall onto 2-cycles that contract strongly."""
    text = "; ".join(f"x{i}' = 0.9*r*x{i}*(1 - x{i}) + 0.1*x{(i + 1) % 12}" for i in range(12))
    model = ct.Map(text, {"r": 3})
    diagram = ct.explore(model, {"r": (2.5, 3.3)}, region=dict.fromkeys(model.variables, (0, 1)), max_period=1)
    assert "locking" not in {end.cause for each in diagram.regimes() for end in each.bounds}


def test_a_fixed_point_far_outside_the_region_is_one_regime():
    """It is 1/(1 - r), from 200 to 500 times the region's size away."""
    regimes = ct.explore(ct.Map("x' = r*x + 1", {"r": 0.5}), {"r": (0.5, 0.8)}, region={"x": (0, 0.01)}).regimes()
    assert [(each.motion, each.inside, each.interval) for each in regimes] == [("period 1", False, (0.5, 0.8))]


def test_a_vague_end_of_a_cascade_does_not_reach_back_to_another_cascade():
    def tails(stage):
        chaos = Regime(motion="chaotic", bounds=(Bound(3.0, "cascade", 0.05, estimated=True), Bound(4.0, "window")))
        return [each.interval for each in covering._tails([stage, chaos])]

    assert tails(regime(16, 2.9, 2.98, "flip")) == [(2.98, 3.0)]
    assert tails(regime(16, 0.9, 0.98, "flip")) == []
