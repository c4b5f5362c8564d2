"""A kernel remembers the functions of its fixed parameters, and must never give the value for other ones."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import special

import continuation as ct
from continuation.engine.problems.batch import evaluate_many
from continuation.expressions.algebra import evaluate
from continuation.expressions.expression import Expr, symbol

FRACTIONAL = ct.Map("x' = x + k^a/gamma(a + 1)*r*x", {"k": 0.0, "a": 0.0, "r": 1})


def image(k, a, count=1):
    return evaluate_many(FRACTIONAL.with_parameters({"k": k, "a": a}), np.ones((count, 1)), {"r": 1.0})[:, 0, 0]


def test_each_change_of_a_fixed_parameter_is_seen():
    """The first arguments are all zero bits, as the memory is before its first use."""
    for k, a in [(0.0, 0.0), (0.5, 0.0), (0.5, 0.9), (0.25, 0.9), (0.25, 0.9), (0.5, 0.9)]:
        assert np.allclose(image(k, a), 1 + k**a / math.gamma(a + 1), rtol=1e-14, atol=0)


def test_threads_with_different_values_do_not_mix_them():
    def distinct(pair):
        return np.unique(image(*pair, 200_000))

    pairs = [(0.5, 0.9), (0.25, 0.7), (0.5, 0.7), (0.25, 0.9)] * 2
    with ThreadPoolExecutor(4) as pool:
        for (k, a), found in zip(pairs, pool.map(distinct, pairs), strict=True):
            assert np.allclose(found, 1 + k**a / math.gamma(a + 1), rtol=1e-14, atol=0)


def test_gamma_and_erf_of_arrays_agree_with_scipy():
    x = np.array([-2.5, 0.0, 1e-320, 0.3, 5.0, 171.0, 200.0, np.inf, np.nan])
    for name in ("gamma", "erf"):
        (found,) = evaluate([Expr(name, symbol("x"))], {"x": x})
        assert np.allclose(found, getattr(special, name)(x), rtol=1e-13, atol=1e-300, equal_nan=True)


def test_gamma_is_undefined_at_a_negative_pole():
    assert np.isnan(evaluate([Expr("gamma", symbol("x"))], {"x": -1.0})[0])
