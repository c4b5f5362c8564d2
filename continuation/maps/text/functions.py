"""The functions that an equation may call, by every name they go by."""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from continuation.maps.derivatives import SLOPES
from continuation.maps.expression import ONE, ZERO, Expr, absolute, constant, maximum, minimum, select

MANY = 1000


class Function(NamedTuple):
    """How to build a call, and the least and most arguments it takes."""

    build: Callable[..., Expr]
    least: int = 1
    most: int = 1


def truth(x: Expr) -> Expr:
    """Positive exactly where x is not zero."""
    if x.op == "select" and x.args[1:] == (ONE, ZERO):
        return x.args[0]
    return absolute(x)


def compare(sign: str, a: Expr, b: Expr) -> Expr:
    """1 where the comparison holds and 0 elsewhere."""
    excess = {">": a - b, "<=": a - b, "<": b - a, ">=": b - a}.get(sign) or absolute(a - b)
    return select(excess, ONE, ZERO) if sign in (">", "<", "!=") else select(excess, ZERO, ONE)


def _choose(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    if condition.op == "select" and condition.args[1:] == (ZERO, ONE):
        return select(condition.args[0], otherwise, then)
    return select(truth(condition), then, otherwise)


FUNCTIONS = {name: Function(partial(Expr, name)) for name in SLOPES if not name.startswith("polygamma")} | {
    "abs": Function(absolute),
    "max": Function(lambda *values: reduce(maximum, values), 2, MANY),
    "min": Function(lambda *values: reduce(minimum, values), 2, MANY),
    "log10": Function(lambda x: Expr("log", x) / Expr("log", constant(10))),
    "log2": Function(lambda x: Expr("log", x) / Expr("log", constant(2))),
    "cot": Function(lambda x: Expr("cos", x) / Expr("sin", x)),
    "coth": Function(lambda x: ONE / Expr("tanh", x)),
    "sech": Function(lambda x: ONE / Expr("cosh", x)),
    "ceil": Function(lambda x: -Expr("floor", -x)),
    "mod": Function(lambda x, m: x - m * Expr("floor", x / m), 2, 2),
    "sign": Function(lambda x: select(x, ONE, select(-x, -ONE, ZERO))),
    "heaviside": Function(lambda x: compare(">=", x, ZERO)),
    "pow": Function(lambda x, y: x**y, 2, 2),
    "if": Function(_choose, 3, 3),
}
_ALIASES = {
    "ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "tgamma": "gamma", "fabs": "abs",
    "absolute": "abs", "maximum": "max", "minimum": "min", "power": "pow", "flr": "floor", "heav": "heaviside",
    "where": "if", "ifelse": "if", "sgn": "sign", "remainder": "mod", "arcsinh": "asinh", "arccosh": "acosh",
    "arctanh": "atanh",
}  # fmt: skip
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in _ALIASES.items()}
