"""The chain of boxes round a flip, against normal forms whose cycles are known."""

import numpy as np
import pytest
from scipy.optimize import fsolve

import continuation as ct
import models
from continuation.engine.problems.stacks import inverses
from continuation.rigour.certify_cycles import whole_box
from continuation.rigour.certifying.boxes import CycleBoxes, contains
from continuation.rigour.certifying.enclosure import Enclosure
from continuation.rigour.certifying.neighbourhoods import Candidate, doubled_neighbourhood
from detectors.kinds import Kind

# y decays, and in x = u + 3 y^2 + u^2/2 the map is no polynomial of low degree.
NORMAL_FORM = "u = sqrt(1 + 2*(x - 3*y^2)) - 1; v = -(1 + p)*u + c*u^3 - d*u^5; x' = v + v^2/2 + 3*(y/2)^2; y' = y/2"
REGION = {"x": (-0.3, 0.3), "y": (-0.3, 0.3)}


def around_the_flip(model, name, region, window, point, reach):
    enclosure = Enclosure(model, name)
    once, twice = (CycleBoxes(enclosure, period, whole_box(region, period, window)[1]) for period in (1, 2))
    flip = Candidate(Kind.flip, np.array(point), -1, (point[-1] - reach, point[-1] + reach))
    return doubled_neighbourhood(once, twice, flip)


def holds(found, *cycle):
    return bool(contains(found.boxes, np.tile(np.array(cycle)[:, None], (2, 1, 1))).any())


def two_cycle(u, p):
    return u + u**2 / 2, 0, -u + u**2 / 2, 0, p


def test_a_tube_holds_the_cycles_born_in_the_interval():
    model = ct.Map(NORMAL_FORM, {"p": 0, "c": 1, "d": 0})
    found = around_the_flip(model, "p", REGION, (-1, 1), [0, 0, 0], 1e-3)
    assert found.cycle is not None
    assert found.boxes.shape[2] > 1
    assert all(holds(found, *two_cycle(np.sqrt(p), p)) for p in np.linspace(0, 1e-3, 50))


@pytest.mark.parametrize("d", [260, 400, 1e3, 1e4, 1e6])
def test_no_tube_holds_a_fold_of_those_cycles(d):
    """They have p = u^2 - d u^4, which turns at u^2 = 1/(2 d), inside the interval."""
    found = around_the_flip(ct.Map(NORMAL_FORM, {"p": 0, "c": 1, "d": d}), "p", REGION, (-1, 1), [0, 0, 0], 1e-3)
    assert found.cycle is not None
    assert not holds(found, *two_cycle((2 * d) ** -0.5, 1 / (4 * d)))


@pytest.mark.slow
def test_the_cycles_born_at_rickers_first_flip_lie_in_its_tube():
    model = models.load("ricker_harvest")
    flip = ct.locate(model, "flip", "h", start=[0.53, 0.72])
    h, (r, b) = flip.parameters["h"], (model.parameters[name] for name in "rb")
    found = around_the_flip(model, "h", {"x": (0, 5), "y": (0, 5)}, (0.5, 3), [*flip.state, h], 2.5e-5)

    def step(state):
        eaten = b * state[0] ** 2 * state[1] / (1 + state[0] ** 2)
        return np.array([r * state[0] * np.exp(1 - state[0]) - eaten - (h + 2e-5) * state[0], eaten])

    point = fsolve(lambda state: step(step(state)) - state, flip.state + np.array([2e-3, -3e-3]), xtol=1e-10)
    assert np.abs(step(point) - point).max() > 1e-3
    assert holds(found, *point, *step(point), h + 2e-5)


@pytest.mark.parametrize("size", [1, 2, 5, 28])
def test_inverses_agree_with_lapack(size):
    matrices = np.random.default_rng(size).standard_normal((20, size, size))
    matrices[0], matrices[1, 0, 0] = 0.0, np.nan
    found = inverses(matrices)
    assert np.array_equal(found[:2], [np.eye(size)] * 2)
    assert np.allclose(found[2:], np.linalg.inv(matrices[2:]), rtol=1e-7, atol=1e-9)
