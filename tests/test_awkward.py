"""Awkward mathematics gets the right answer or a plain statement."""

import numpy as np
import pytest
from support import near, summary

import continuation as ct
import models


def test_a_hill_exponent_is_continued_along_zero():
    model = ct.Map("x' = 2*x^n/(1 + x^n) + 0.5*x; y' = 2*(n - 2.5)*y - y^3 + x", {"n": 2.2})
    branch = ct.follow(model, {"n": (1.5, 3.5)}, start=[0, 0])
    assert summary(branch) == near(("flip", 2), ("pitchfork", 3))
    assert not branch.states.any()
    assert branch.bifurcations[0].coefficient == pytest.approx(-1)


@pytest.mark.parametrize("text", ["x' = r*sqrt(x)", "x' = x - r*x*log(x)"])
def test_a_start_on_the_edge_of_the_domain_is_refused_plainly(text):
    with pytest.raises(ct.ConvergenceError, match="not defined"):
        ct.follow(ct.Map(text, {"r": 1}), {"r": (0.5, 1.5)}, start=[0])


def test_a_pole_in_the_multiplier_is_no_bifurcation():
    branch = ct.follow(ct.Map("x' = 0.2*x/(p - 1) + x^2", {"p": 0.2}), {"p": (0, 2)}, start=[0])
    assert summary(branch) == near(("flip", 0.8), ("transcritical", 1.2))
    assert "pole near p = 1" in branch.notes[0]


@pytest.mark.parametrize(("left", "right", "last"), [(0.5, -1.5, 1), (-0.98, -1.03, 1), (0.5, 1.5, -1)])
@pytest.mark.parametrize("start", [-0.5, 0.5])
def test_a_kink_is_a_border_collision(left, right, last, start):
    p = start if last > 0 else -0.5
    model = ct.Map("x' = p + a*min(x, 0) + b*max(x, 0)", {"p": p, "a": left, "b": right})
    branch = ct.follow(model, {"p": (-1, 1)}, start=[start])
    (point,) = branch.bifurcations
    assert (point.kind, point.coefficient, point.criticality) == ("border_collision", None, None)
    assert abs(point.parameters["p"]) <= point.error < 1e-8
    assert sorted(branch.values[[0, -1]]) == [-1, last]


@pytest.mark.parametrize("patches", [3, 4, 6])
def test_many_multipliers_crossing_together_are_located_to_rounding(patches):
    """With all-to-all dispersal of a share 0.1, all but one multiplier of a uniform state are 0.9 f'."""
    mean = "+".join(f"f(x{i})" for i in range(patches))
    lines = [f"x{i}' = 0.9*f(x{i}) + 0.1*({mean})/{patches}" for i in range(patches)]
    model = ct.Map("\n".join(["f(u) = u*exp(r*(1 - u))", *lines]), {"r": 1})
    for level, window, expected in ((1, (1, 3.1), [2, 1 + 1 / 0.9]), (0, (-0.53, 1), [0, -np.log(0.9)])):
        points = ct.follow(model, {"r": window}, start=np.full(patches, level)).bifurcations
        assert [point.parameters["r"] for point in points] == pytest.approx(expected, abs=1e-13)


def test_identical_patches_flip_together():
    model = ct.Map("x' = x*exp(r*(1 - x)); y' = y*exp(r*(1 - y))", {"r": 1})
    (point,) = ct.follow(model, {"r": (0.5, 3)}, start=[1, 1]).bifurcations
    assert (point.kind, point.criticality, point.coefficient) == ("flip", "degenerate", None)
    assert "2 multipliers" in point.notes[0]
    diagram = ct.explore(model, {"r": (1.5, 2.3)}, region={"x": (0.1, 3), "y": (0.1, 3)}, max_period=2)
    assert (
        len([cycle for cycle in diagram.at(2.2, unstable=True) if cycle.period == 2]) == 4
    )  # both, or one patch alone


@pytest.mark.parametrize("size", [20, 60])
def test_a_ring_flips_once_for_each_wave_number(size):
    lines = [f"x{i}' = 0.9*f(x{i}) + 0.05*(f(x{(i - 1) % size}) + f(x{(i + 1) % size}))" for i in range(size)]
    branch = ct.follow(
        ct.Map("\n".join(["f(u) = u*exp(r*(1 - u))", *lines]), {"r": 1.5}), {"r": (1, 3)}, start=np.ones(size)
    )
    flips = 1 + 1 / (0.9 + 0.1 * np.cos(2 * np.pi * np.arange(size // 2 + 1) / size))
    assert summary(branch) == near(*(("flip", value) for value in flips))


def test_an_area_preserving_map_gives_no_false_points(henon):
    branch = ct.follow(henon.with_parameters({"a": 0, "b": -1}), {"a": (-2, 4)}, start=[0.5, -0.5])
    assert summary(branch) == near(("fold", -1), ("flip", 3))
    assert "stay on the unit circle" in branch.notes[0]
    assert not branch.stable.any()


def test_a_line_of_fixed_points():
    model = ct.Map("S' = S - p*S*I + 0.1*I; I' = I + p*S*I - 0.1*I", {"p": 1})
    with pytest.raises(ct.ConvergenceError, match="not isolated"):
        ct.follow(model, {"p": (0.5, 2)}, start=[0.1, 0.5])
    with pytest.raises(ct.ConvergenceError, match="continuum"):
        ct.find_cycles(model, 1, region={"S": (0, 1), "I": (0, 1)})
    assert "continuum" in " ".join(ct.explore(model, {"p": (0.5, 2)}, max_period=1).notes)


def test_a_linear_map_has_one_branch():
    diagram = ct.explore(ct.Map("x' = p*x", {"p": 0}), {"p": (-2, 2)})
    assert len(diagram.branches) == 1
    assert summary(diagram) == near(("flip", -1), ("branch_point", 1))


@pytest.mark.parametrize("low", [0, -0.2])
@pytest.mark.parametrize("step", [0, 0.5])
def test_the_euler_step_zero(low, step):
    model = models.load("lotka_volterra_harvest").with_parameters({"h": step})
    branch = ct.follow(model, {"h": (low, 0.85)}, start=[0.35, 0.2])
    assert summary(branch) == near(("branch_point", 0), ("neimark_sacker", 0.7743362831858407))
    assert "every multiplier is 1" in branch.bifurcations[0].notes[0]
    assert len(ct.explore(model, {"h": (low, 0.7)}, max_period=1).branches) == 3


def test_starts_and_edges_exactly_on_bifurcations(logistic):
    assert summary(ct.follow(logistic.with_parameters({"r": 3}), {"r": (2, 3.4)}, start=[0.6])) == near(("flip", 3))
    assert summary(ct.follow(logistic.with_parameters({"r": 2}), {"r": (1, 3)}, start=[0.5])) == near(
        ("transcritical", 1), ("flip", 3)
    )
    crossing = ct.Map("x' = x + (x - 1)*(p - x)", {"p": 1})
    assert summary(ct.follow(crossing, {"p": (0, 2)}, start=[1])) == near(("transcritical", 1))
    for p, window in ((0, (-1, 0.5)), (0.25, (0, 0.5))):
        branch = ct.follow(ct.Map("x' = x + p - x^2", {"p": p}), {"p": window}, start=[p**0.5])
        assert summary(branch) == near(("fold", 0))
        assert sorted(branch.states[[0, -1], 0]) == pytest.approx([-(0.5**0.5), 0.5**0.5])


def test_a_parameter_that_the_map_does_not_use():
    with pytest.raises(ct.ModelError, match="does not use q"):
        ct.follow(ct.Map("x' = r*x", {"r": 0.5, "q": 1}), {"q": (0, 2)})


def test_a_value_outside_the_window(logistic):
    branch = ct.follow(logistic.with_parameters({"r": 1.2}), {"r": (2.5, 3.2)}, start=[0.17])
    assert summary(branch) == near(("flip", 3))
    assert "outside the window" in branch.notes[0]
