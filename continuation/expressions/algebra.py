"""Running expressions on any kind of number: arrays, Taylor series, balls, machine registers, other expressions.

An *algebra* supplies the constants and functions for one kind of number. A `Tape` lists an expression's operations in
order, and runs them in any algebra.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from continuation.expressions import expression
from continuation.expressions.expression import Expr, in_order, symbol, symbols_in

_OPERATORS: dict[str, Any] = {
    "add": operator.add, "sub": operator.sub, "mul": operator.mul, "div": operator.truediv, "neg": operator.neg,
}  # fmt: skip


class Algebra(Protocol):
    """What a kind of number supplies beyond + - * /."""

    def constant(self, value: Fraction) -> Any:
        """The number nearest to, or enclosing, an exact one."""

    def apply(self, name: str, *arguments: Any) -> Any:
        """A function by its node's name: pi, pow, xlogy, select, exp, ..."""


def integer_power(base: Any, exponent: int) -> Any:
    """base^exponent by repeated squaring, for an exponent of at least 1."""
    if exponent == 1:
        return base
    half = integer_power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


class Tape:
    """Expressions laid out as a sequence of operations. Nodes in `known` have the values given there."""

    def __init__(self, roots: Sequence[Expr], known: Mapping[Expr, Any] | None = None) -> None:
        known = known or {}
        nodes = in_order(roots, known)
        place = {node: index for index, node in enumerate([*known, *nodes])}
        self._known = list(known.values())
        self._steps = [(node.op, node.value, [place[arg] for arg in node.args]) for node in nodes]
        self._outputs = [place[root] for root in roots]

    def run(self, inputs: Mapping[str, Any], algebra: Algebra) -> list[Any]:
        """The value of each root, given the value of each symbol."""
        values = list(self._known)
        for op, value, places in self._steps:
            arguments = [values[place] for place in places]
            if op in _OPERATORS:
                result = _OPERATORS[op](*arguments)
            elif op == "symbol":
                result = inputs[value]
            elif op == "const":
                result = algebra.constant(value)
            elif op != "powi":
                result = algebra.apply(op, *arguments)
            elif isinstance(arguments[0], Expr):
                result = arguments[0] ** value
            else:
                result = integer_power(arguments[0], abs(value))
                result = result if value > 0 else algebra.constant(Fraction(1)) / result
            values.append(result)
        return [values[place] for place in self._outputs]

    def floats(self, inputs: Mapping[str, Any]) -> list[Any]:
        """The value of each root in floating point, given numbers or arrays for the symbols."""
        with np.errstate(all="ignore"):
            return self.run({name: np.asarray(value, float) for name, value in inputs.items()}, Floats())


def nearest_float(value: Fraction) -> float:
    """The float nearest to an exact number; infinite beyond the range of floats."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def _gamma(x: float) -> float:
    try:
        return math.gamma(x)
    except OverflowError:
        return math.copysign(math.inf, x)
    except ValueError:  # at a pole
        return math.copysign(math.inf, x) if x == 0 else math.nan


# NumPy lacks these. SciPy has them, but takes longer to load than most diagrams take to compute.
_ONE_BY_ONE = {"gamma": np.frompyfunc(_gamma, 1, 1), "erf": np.frompyfunc(math.erf, 1, 1)}


class Floats:
    """NumPy floats and arrays. Outside a function's domain the value is NaN."""

    def constant(self, value: Fraction) -> Any:
        return np.float64(nearest_float(value))

    def apply(self, name: str, *arguments: Any) -> Any:
        if name == "pi":
            return np.float64(math.pi)
        if name == "select":
            condition, positive, otherwise = arguments
            return np.where(condition > 0, positive, np.where(np.isnan(condition), np.nan, otherwise))
        if name == "defined_or":
            return np.where(np.isnan(arguments[0]), arguments[1], arguments[0])
        if name == "xlogy":
            return np.where(arguments[0] == 0, 0.0, arguments[0] * np.log(arguments[1]))
        if name in _ONE_BY_ONE:
            return np.asarray(_ONE_BY_ONE[name](*arguments), float)[()]
        if name.startswith("polygamma"):
            from scipy import special

            return special.polygamma(int(name[-1]), *arguments)
        return getattr(np, name)(*arguments)


class Symbolic:
    """The algebra of expressions themselves. Running a tape in it substitutes expressions for the symbols."""

    def constant(self, value: Fraction) -> Expr:
        return expression.constant(value)

    def apply(self, name: str, *arguments: Expr) -> Expr:
        if name == "pow":
            return arguments[0] ** arguments[1]
        return expression.select(*arguments) if name == "select" else Expr(name, *arguments)


def substituted(roots: Sequence[Expr], values: Mapping[str, Expr]) -> list[Expr]:
    """The expressions with each symbol named in `values` replaced by the expression given there."""
    return Tape(roots).run({name: symbol(name) for name in symbols_in(roots)} | dict(values), Symbolic())


def evaluate(roots: Sequence[Expr], values: Mapping[str, Any]) -> list[Any]:
    """The expressions in floating point."""
    return Tape(roots).floats(values)
