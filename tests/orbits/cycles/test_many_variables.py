"""Branches of maps with many variables, against closed forms and dense linear algebra."""

import numpy as np
import pytest
from scipy.linalg import eigvalsh_tridiagonal

import continuation as ct
from benchmarks import drawn_large
from continuation.engine.problems.sparse import spectrum
from continuation.maps import rules
from continuation.maps.model import can, rule_of

AGES = "adults = sum(n[j] for j in 12..60); n[1]' = f*adults*exp(-adults); n[i]' = 0.85*n[i-1] for i in 2..60"
RIVER = """g[i] = x[i]*exp(r*(1 + 0.3*i/N)*(1 - x[i])) for i in 1..N
x[1]' = g[1] + up*(g[2] - g[1])
x[i]' = g[i] + down*(g[i-1] - g[i]) + up*(g[i+1] - g[i]) for i in 2..N-1
x[N]' = g[N] + down*(g[N-1] - g[N])"""


def largest_in_river(size, r, down, up):
    """The Jacobian is tridiagonal, and so similar to a symmetric matrix."""
    slopes = r * (1 + 0.3 * np.arange(1, size + 1) / size) - 1
    kept = np.array([1 - up, *[1 - up - down] * (size - 2), 1 - down])
    return eigvalsh_tridiagonal(kept * slopes, np.sqrt(down * up * slopes[1:] * slopes[:-1]))[::-1]


def test_the_interpreter_gives_the_values_and_slopes_of_the_compiled_map(monkeypatch):
    text = """s = sum(x[j]^2 for j in 1..45)
    x[i]' = max(x[i-1], 0.5)/(1 + sqrt(x[i])) - a*gamma(1 + x[i+1])^a + cos(pi*s)*x[i]^-2 for i in 1..45, periodic"""
    state = np.random.default_rng(0).uniform(0.1, 1, 45)
    monkeypatch.setattr(rules, "_MOST_COMPILED", 0)
    long = ct.Map(text, {"a": 0.7})
    monkeypatch.setattr(rules, "FEW_VARIABLES", 50)
    short = ct.Map(text, {"a": 0.7})
    assert (can(long, rules.Ability.COMPILE), rule_of(short).program) == (False, None)
    assert long(state) == pytest.approx(short(state), rel=1e-13)
    assert long.jacobian(state) == pytest.approx(short.jacobian(state), rel=1e-12, abs=1e-13)


def test_a_long_lag_loses_stability_at_the_value_of_levin_and_may():
    lag = 150
    model = ct.Map("x(n+1) = x(n)*exp(r*(1 - x(n-k)))", {"r": 0.008, "k": lag})
    branch = ct.follow(model, {"r": (0.005, 0.06)}, start={"x": 1}, max_step=0.05)
    exact = [2 * np.sin((4 * j + 1) * np.pi / (4 * lag + 2)) for j in (0, 1)]
    assert [point.parameters["r"] for point in branch.bifurcations] == pytest.approx(exact, rel=1e-10)
    roots = np.roots([1, -1, *[0] * (lag - 1), branch.values[-1]])
    assert np.abs(branch.multipliers[-1]) == pytest.approx(np.sort(np.abs(roots))[::-1], rel=1e-9)


def test_ages_persist_where_a_recruit_replaces_itself():
    model = ct.Map(AGES, {"f": 1.8})
    branch = ct.follow(model, {"f": (0.5, 12)}, start=0.62 * 0.85 ** np.arange(60), max_step=0.05)
    ((low, high),) = branch.stable_intervals()
    assert low == pytest.approx(1 / np.sum(0.85 ** np.arange(11, 60)), rel=1e-10)
    slope = 1 - np.log(high / low)  # of recruitment, relative to that at replacement
    roots = np.roots([1, *[0] * 11, *(-slope * low * 0.85 ** np.arange(11, 60))])
    assert np.abs(roots).max() == pytest.approx(1, abs=1e-10)
    assert [str(point.kind) for point in branch.bifurcations] == ["transcritical", "neimark_sacker"]


@pytest.mark.parametrize(("size", "down", "last"), [(1200, 0.2, 1.545), (120, 0.3, 1.66)])
def test_a_river_flips_where_its_symmetric_twin_does(size, down, last):
    """With a current, dense eigenvalues of the Jacobian as it stands are wrong in the second digit."""
    up = 0.4 - down
    model = ct.Map(RIVER, {"r": 1.5, "N": size, "down": down, "up": up})
    branch = ct.follow(model, {"r": (1.45, last)}, start={"x": 1}, max_step=0.2)
    assert len(branch.bifurcations) == np.sum(largest_in_river(size, last, down, up) > 1) > 0
    for rank, flip in enumerate(branch.bifurcations):
        assert largest_in_river(size, flip.parameters["r"], down, up)[rank] == pytest.approx(1, abs=1e-11)
    assert -branch.multipliers[-1, 0] == pytest.approx(largest_in_river(size, last, down, up)[0])


def test_the_sparse_normal_forms_are_the_dense_ones(monkeypatch):
    def points():
        lpa = ct.Map("x' = b*z*exp(-0.02*(x + z)); y' = 0.8*x; z' = y*exp(-0.01*z) + 0.3*z", {"b": 3})
        first = ct.follow(lpa, {"b": (0.2, 60)}, start=[30, 25, 25], max_step=0.02).bifurcations
        allee = ct.Map("x' = x*exp(r*(1 - x)*(x - 0.2) - 0.1*y); y' = 0.5*y + 0.2*x", {"r": 1})
        second = ct.follow(allee, {"r": (0.05, 4)}, start=[0.9, 0.4], max_step=0.02).bifurcations
        doubled = ct.switch(next(point for point in second if point.kind == "flip"), {"r": (0.05, 4)})[0]
        return [*first, *second, *doubled.bifurcations]

    dense = points()
    monkeypatch.setattr(rules, "FEW_VARIABLES", 0)
    sparse = points()
    assert {"transcritical", "fold", "flip"} <= {str(point.kind) for point in dense}
    assert [(p.kind, p.period, p.side) for p in sparse] == [(p.kind, p.period, p.side) for p in dense]
    for a, b in zip(sparse, dense, strict=True):
        assert (*a.parameters.values(), a.coefficient) == pytest.approx(
            (*b.parameters.values(), b.coefficient), rel=1e-8
        )


@pytest.mark.parametrize("family", drawn_large.FAMILIES[::2])
def test_no_crossing_is_missed_on_drawn_models(family, monkeypatch):
    monkeypatch.setattr(spectrum, "_DENSE", 50)
    monkeypatch.setattr(spectrum, "_SHARE", 2)
    count, faults = drawn_large.checked(family, 5, 70, samples=10)
    assert (count > 0, faults) == (True, [])


def test_a_branch_ends_with_its_cause_where_too_many_multipliers_are_unstable(monkeypatch):
    for name, value in {"_LARGEST_DENSE": 0, "_SYMMETRIC": 0}.items():
        monkeypatch.setattr(spectrum, name, value)
    model = ct.Map(RIVER, {"r": 1.5, "N": 100, "down": 0.2, "up": 0.2})
    branch = ct.follow(model, {"r": (1.45, 3)}, start={"x": 1}, max_step=0.1)
    assert "too many multipliers" in branch.ends[1]
    assert len(branch.bifurcations) == np.sum(largest_in_river(100, branch.values[-1], 0.2, 0.2) > 1)
    with pytest.raises(ct.ConvergenceError, match="too many multipliers"):
        ct.follow(model.with_parameters({"r": 2.9}), {"r": (1.45, 3)}, start={"x": 1})


def test_sizes_beyond_the_limits_are_refused_with_what_works():
    model = ct.Map("x[i]' = r*x[i-1] for i in 1..N, periodic", {"r": 0.5, "N": 1001})
    with pytest.raises(ct.ModelError, match=r"up to 300 variables.*follow"):
        ct.explore(model, {"r": (0, 1)})
    with pytest.raises(ct.ModelError, match="Give a start"):
        ct.follow(model, {"r": (0, 1)})
    with pytest.raises(ct.ModelError, match="N sets the size"):
        ct.follow(model, {"N": (0, 1)}, start={"x": 0})
    assert repr(model) == "<Map of 1001 variables, x1 to x1001, with {'r': 0.5}>"


def test_an_array_is_named_in_starts_regions_and_parameters():
    model = ct.Map("n' = A*n", {"A": [[0, 2], [0.4, 0.3]]})
    assert model({"n": [1, 10]}).tolist() == pytest.approx([20, 3.4])
    assert model({"n": 1, "n2": 0}).tolist() == [0, 0.4]
    assert len(ct.find_cycles(model, 1, region={"n": (-1, 1)})) == 1
    with pytest.raises(ct.ModelError, match="n has 2 items"):
        model({"n": [1, 2, 3]})


def test_sixty_ages_have_two_regimes_and_one_panel():
    diagram = ct.explore(ct.Map(AGES, {"f": 1.8}), {"f": (2, 20)}, region={"n": (0.0, 30)}, max_period=1)
    assert [row.motion for row in diagram.regimes().rows] == ["period 1", "quasi-periodic"]
    assert diagram.plot().get_ylabel() == "total $n$"
