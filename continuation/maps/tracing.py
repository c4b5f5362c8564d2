"""Recording what a NumPy function does to its arguments, to get its equations."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from continuation.maps.algebra import evaluate
from continuation.maps.equations import Equations
from continuation.maps.expression import Expr, constant, symbol
from continuation.maps.text.functions import FUNCTIONS, compare

_UFUNCS: dict[str, Callable[..., Expr]] = {name: function.build for name, function in FUNCTIONS.items()} | {
    "add": operator.add, "subtract": operator.sub, "multiply": operator.mul, "divide": operator.truediv,
    "negative": operator.neg, "positive": lambda x: x, "square": lambda x: x**2, "reciprocal": lambda x: x**-1,
    "conjugate": lambda x: x, "greater": lambda a, b: compare(">", a, b), "less": lambda a, b: compare("<", a, b),
    "greater_equal": lambda a, b: compare(">=", a, b), "less_equal": lambda a, b: compare("<=", a, b),
}  # fmt: skip
del _UFUNCS["heaviside"]  # NumPy's takes two arguments


def _expression(value: Any) -> Expr:
    return value.node if isinstance(value, _Tracer) else constant(value)


def _lifted(build: Callable[..., Expr], arguments: Sequence[Any]) -> Any:
    """`build` on tracers and numbers, element by element where some are arrays."""
    on_elements = np.frompyfunc(lambda *items: _Tracer(build(*map(_expression, items))), len(arguments), 1)
    return on_elements(
        *(np.array([item], object).reshape(()) if isinstance(item, _Tracer) else item for item in arguments)
    )


class _Tracer(np.lib.mixins.NDArrayOperatorsMixin):
    """Stands in for a number. Whatever needs the number itself, such as `if` or math.exp, fails."""

    def __init__(self, node: Expr) -> None:
        self.node = node

    def __array_ufunc__(self, ufunc: Any, method: str, *arguments: Any, **options: Any) -> Any:
        if method != "__call__" or ufunc.__name__ not in _UFUNCS:
            return NotImplemented
        return _lifted(_UFUNCS[ufunc.__name__], arguments)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function is np.where:
            return _lifted(_UFUNCS["if"], arguments)
        return function._implementation(*arguments, **options)

    def __getattr__(self, name: str) -> Callable[[], _Tracer]:
        """On an array of tracers, np.exp calls each one's method `exp`."""
        if name not in _UFUNCS:
            raise AttributeError(name)
        return lambda: _Tracer(_UFUNCS[name](self.node))

    def __bool__(self) -> NoReturn:
        raise TypeError("the function branches on a value")


def trace(function: Callable[..., Any], variables: Sequence[str], parameters: Mapping[str, float]) -> Equations | None:
    """The function's equations, or None where tracing fails or does not reproduce it."""
    state = np.array([_Tracer(symbol(name)) for name in variables], object)
    try:
        with np.errstate(all="ignore"):
            returned = function(state, **{name: _Tracer(symbol(name)) for name in parameters})
            images = [_expression(item) for item in np.ravel(np.array(returned, object))]
            equations = Equations(
                dict(zip(variables, images, strict=True)), {n: constant(v) for n, v in parameters.items()}
            )
            for probe in np.random.default_rng(0).uniform(0.1, 1, (3, len(variables))):
                traced = evaluate(images, {**dict(zip(variables, probe, strict=True)), **parameters})
                called = np.ravel(function(probe.copy(), **parameters))
                if not np.allclose(traced, called, rtol=1e-9, atol=0, equal_nan=True):
                    return None
    except Exception:  # a function may refuse a tracer in any way; a real fault shows when it is called with numbers
        return None
    return equations
