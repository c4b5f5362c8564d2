"""The compiled parts of judging an orbit, against plain NumPy and closed forms."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import continuation as ct
from continuation.engine.problems.tails import nearest_distances, ranges_of, return_times, visited_cells
from continuation.iteration.closing import closed
from continuation.iteration.invasion_rates import rates_on_orbits
from continuation.iteration.lanes import Lanes, Pushes

LOGISTIC = ct.Map("x' = r*x*(1 - x)", {"r": 3})
CALLED = ct.Map.from_function(lambda state, r: [r * float(state[0]) * (1 - float(state[0]))], ["x"], {"r": 3})
BOTH = pytest.mark.parametrize("model", [LOGISTIC, CALLED], ids=["compiled", "black box"])


@BOTH
def test_pushes_and_samples_come_at_their_steps(model):
    rng = np.random.default_rng(0)
    states, rates, shares = rng.uniform(0.1, 0.9, (21, 1)), rng.uniform(2, 3.4, 21), rng.uniform(0, 0.01, (6, 1))
    times, x, path = np.array([0, 1, 6, 7, 20, 39]), states[:, 0], []
    for step in range(40):
        x = x + np.copysign(shares[step // 7] * x, 0.5 - x) * (step % 7 == 0)
        path.append(x := rates * x * (1 - x))
    for take, expected in (
        (lambda lanes, pushes: lanes.record(40, pushes), np.transpose(path)),
        (lambda lanes, pushes: lanes.sample(times, pushes), np.transpose(path)[:, times]),
    ):
        lanes = Lanes(model, states, {"r": rates})
        assert np.allclose(take(lanes, Pushes(shares, lanes.spread(np.array([0.5])), 7))[..., 0], expected, atol=1e-10)
        assert np.allclose(lanes.states[:, 0], x, atol=1e-10)


@BOTH
def test_closing_gives_the_two_cycle_and_its_multiplier(model):
    """Its points are (r + 1 +- sqrt((r - 3)(r + 1)))/(2 r), and its multiplier is 4 + 2 r - r^2."""
    r = np.linspace(3.05, 3.6, 12)
    low, high = ((r + 1 + sign * np.sqrt((r - 3) * (r + 1))) / (2 * r) for sign in (-1, 1))
    found = closed(model, low[:, None] + 1e-3, {"r": r}, np.tile([2, 4, 6], 4), np.ones(1))
    assert found.periods.tolist() == [2] * 12
    assert np.allclose(found.ranges[..., 0], [low, high], atol=1e-8)
    assert np.allclose(found.exponents, np.log(np.abs(4 + 2 * r - r**2)) / 2, atol=1e-6)


def test_closing_fails_where_there_is_no_cycle():
    states = np.array([[0.3], [np.nan], [0.3]])
    found = closed(ct.Map("x' = x + 1 + x^2"), states, {}, np.array([1, 1, 0]), np.ones(1))
    assert not found.periods.any()
    assert np.array_equal(found.states, states, equal_nan=True)


def test_the_rate_of_invasion_is_the_mean_of_its_logarithm():
    """Ricker's mean is 1 on every attractor, so y grows at the rate c - d, and the two stages at half of that."""
    text = "x' = x*exp(r*(1 - x)); y' = y*exp(c*x - d); u' = v*exp(c*x - d); v' = u"
    model, r = ct.Map(text, {"r": 2, "c": 0.7, "d": 0.4}), np.array([1.5, 2.3, 2.9])
    lanes = Lanes(model, np.tile([0.3, 0, 0, 0], (3, 1)), {"r": r})
    lanes.advance(500)
    single, staged = rates_on_orbits(lanes, [np.array([1]), np.array([2, 3])], 8192)
    assert np.allclose(single, 0.3, atol=1e-3)
    assert np.allclose(staged[0], 0.15, atol=1e-3)


@pytest.mark.parametrize("stages", [5, 6, 9])
def test_an_invader_may_have_too_many_stages_for_the_lanes(stages):
    text = f"x' = x*exp(2.9*(1 - x)); y1' = y{stages}*exp(0.7*x - 0.4)/(1 + sqrt(y{stages})); "
    model = ct.Map(text + "; ".join(f"y{i + 1}' = y{i}" for i in range(1, stages)))
    lanes = Lanes(model, np.eye(1, 1 + stages) * 0.3, {})
    assert np.allclose(rates_on_orbits(lanes, [np.arange(1, 1 + stages)], 8192), 0.3 / stages, atol=0.01)


def test_measurements_on_stored_orbits():
    rng = np.random.default_rng(1)
    orbits = rng.random((5, 30, 3))
    orbits[1, -1], orbits[2, -1], orbits[3, 4, 1] = orbits[1, -8], orbits[2, -4] + [2, 0, 0], np.nan
    assert return_times(orbits, 1e-9, np.array([1.0, 0, 0])).tolist() == [0, 7, 3, 0, 0]
    assert np.array_equal(ranges_of(orbits), [orbits.min(axis=1), orbits.max(axis=1)], equal_nan=True)
    assert np.allclose(nearest_distances(orbits[0].T, orbits[4].T), cdist(orbits[0], orbits[4]).min(axis=1))
    others = np.sort(cdist(orbits[0, ::4], orbits[0]), axis=1)[:, 1]
    assert np.allclose(nearest_distances(orbits[0, ::4].T, orbits[0].T, 4), others)


def test_a_cloud_marks_a_cell_of_each_grid_for_each_place():
    clouds = np.array([[[0.11], [0.11], [0.11]], [[0.11], [0.51], [0.91]], [[0.51], [0.91], [0.91]]])
    one, three, two = visited_cells(clouds, np.zeros(1), np.ones(1), np.array([[10.0]]), 4096)
    assert [each.bit_count() for each in (one, three, two)] == [2, 6, 4]
    assert one | two == three
