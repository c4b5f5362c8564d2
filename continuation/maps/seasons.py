"""A map with periodic time, as the map of one whole round of seasons."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from continuation.errors import ModelError
from continuation.maps.algebra import Symbolic, Tape, evaluate
from continuation.maps.equations import TIME, Equations, Seasons
from continuation.maps.expression import ONE, Expr, constant, in_order, symbol, symbols_in
from continuation.tolerances import ROUNDING, SAME

COUNT = "seasons"  # the name that states their number
MOST_SEASONS = 1000
_MOST_OPERATIONS = 200_000
_TURNS = {"sin": 2 * math.pi, "cos": 2 * math.pi, "tan": math.pi}


class _Growth(NamedTuple):
    """value(t + period) = value(t) + period * rate."""

    period: int
    rate: float


class _AperiodicError(Exception):
    """An expression is not of that form."""


class _Periods:
    """Finds the period from the form of the expressions, so that it holds for all values of the other parameters."""

    def __init__(self, values: Mapping[str, float]) -> None:
        self._values = values
        self.fixed: set[str] = set()

    def _number(self, node: Expr) -> float:
        if not symbols_in([node]) <= self._values.keys():
            raise _AperiodicError
        self.fixed |= symbols_in([node])
        return float(evaluate([node], self._values)[0])

    def _repeats(self, growth: _Growth, turn: float) -> int:
        """After how many steps the value has grown by whole turns."""
        if not math.isfinite(share := growth.rate / turn):
            raise _AperiodicError
        fraction = Fraction(share).limit_denominator(MOST_SEASONS)
        if abs(share - fraction) > ROUNDING * abs(share):
            raise _AperiodicError
        return math.lcm(growth.period, fraction.denominator)

    def _growth(self, node: Expr, parts: list[_Growth | None]) -> _Growth:
        period = math.lcm(*(part.period for part in parts if part))
        rates = [part.rate if part else 0.0 for part in parts]
        if not any(rates):
            return _Growth(period, 0.0)
        if node.op in ("add", "sub"):
            rate = rates[0] + (rates[1] if node.op == "add" else -rates[1])
            return _Growth(period, rate if abs(rate) > ROUNDING * abs(rates[0]) else 0.0)  # as in mod(t, 3)
        if node.op == "neg":
            return _Growth(period, -rates[0])
        if node.op == "mul" and not all(parts):
            return _Growth(period, sum(rates) * self._number(node.args[parts.index(None)]))
        if node.op == "div" and not parts[1] and (divisor := self._number(node.args[1])):
            return _Growth(period, rates[0] / divisor)
        if node.op == "floor":
            return _Growth(self._repeats(_Growth(period, rates[0]), 1), rates[0])
        if node.op in _TURNS:
            return _Growth(self._repeats(_Growth(period, rates[0]), _TURNS[node.op]), 0.0)
        if node.op == "pow" and node.args[0] is -ONE:
            return _Growth(self._repeats(_Growth(period, rates[1]), 2), 0.0)
        raise _AperiodicError

    def period(self, roots: list[Expr]) -> int | None:
        """A common period of the expressions in time; None if they have none."""
        known = {symbol(TIME): _Growth(1, 1.0)}
        try:
            for node in in_order(roots):
                if any(arg in known for arg in node.args):
                    known[node] = self._growth(node, [known.get(arg) for arg in node.args])
        except _AperiodicError:
            return None
        timed = [known[root] for root in roots if root in known]
        return None if any(each.rate for each in timed) else math.lcm(*(each.period for each in timed))


class _InSeason(Symbolic):
    """Substitution that also works out the steps and choices that the time alone decides."""

    def apply(self, name: str, *arguments: Expr) -> Expr:
        if name in ("floor", "select") and not arguments[0].varies:
            value = float(evaluate(arguments[:1], {})[0])
            if math.isfinite(value):  # sin(pi) is zero, though its float is not
                value = round(value) if abs(value - round(value)) < SAME and not arguments[0].is_constant else value
                return constant(math.floor(value)) if name == "floor" else arguments[1 if value > 0 else 2]
        return super().apply(name, *arguments)


def _count(equations: Equations) -> tuple[int, set[str]]:
    """The number of seasons, and the names that set it."""
    defaults = equations.parameters
    values = dict(zip(defaults, map(float, evaluate(list(defaults.values()), {})), strict=True))
    periods = _Periods(values)
    period, stated = periods.period(list(equations.updates.values())), values.get(COUNT)
    if stated is None:
        if period is None or period > MOST_SEASONS:
            raise ModelError(
                f"The map depends on the time in a way that does not repeat within {MOST_SEASONS} steps, so it has no "
                "fixed points to follow. Periodic time is read, as in (-1)^n, cos(2*pi*t/12) or mod(n, 3). To let "
                f"the time start again every 12 steps, add the line {COUNT} = 12."
            )
        return period, periods.fixed
    if stated != round(stated) or not 1 <= stated <= MOST_SEASONS:
        raise ModelError(f"{COUNT} must be a whole number from 1 to {MOST_SEASONS}, not {stated:g}.")
    if period and stated % period:
        warnings.warn(
            f"The equations repeat after {period} steps, but the time starts again after {COUNT} = {stated:g}.",
            stacklevel=2,
        )
    return int(stated), {COUNT}


def whole_round(equations: Equations) -> Equations:
    """The equations themselves, unless the time is in them."""
    if TIME not in equations.used:
        return equations
    if not equations.used & equations.updates.keys():
        raise ModelError(
            "The equations hold the time, but no variable. Write the map as x' = ..., with x on the right."
        )
    count, fixed = _count(equations)
    variables, roots = list(equations.updates), list(equations.updates.values())
    if count * len(in_order(roots)) > _MOST_OPERATIONS:
        raise ModelError(f"A round of {count} seasons exceeds the limit of {_MOST_OPERATIONS} operations. Use fewer.")
    inputs = {name: symbol(name) for name in symbols_in(roots)} | {name: equations.parameters[name] for name in fixed}
    states, time = [tuple(map(symbol, variables))], 0
    try:
        step = Tape(roots).run(inputs, Symbolic())
        for time in range(count):
            now = inputs | dict(zip(variables, states[-1], strict=True)) | {TIME: constant(time)}
            states.append(tuple(Tape(step).run(now, _InSeason())))
    except ZeroDivisionError:
        raise ModelError(f"The map divides by zero at time {time}. The first season is at time 0.") from None
    return replace(
        equations,
        updates=dict(zip(variables, states[-1], strict=True)),
        parameters={name: value for name, value in equations.parameters.items() if name not in fixed},
        intermediates={},
        seasons=Seasons(count, dict(zip(variables, step, strict=True)), tuple(states[:-1]), tuple(sorted(fixed))),
    )
