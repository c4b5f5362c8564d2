"""The machine code of a flow's integrator: Taylor's method, with the derivatives of the map as further variables.

Every variable is a series in a displacement of the inputs, up to some degree. The terms of these series obey
differential equations too, and are integrated with the same control of errors. Each one's error is measured against
its own size, so that a rare population keeps its digits.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np

from continuation.expressions.algebra import Symbolic, Tape, substituted
from continuation.expressions.equations import TIME
from continuation.expressions.expression import ONE, ZERO, Expr, constant, in_order, select, symbol, symbols_in
from continuation.expressions.flows import driving
from continuation.expressions.flows.driving import FACTOR, MOVES, ORDER, SCALE, SHORTEST, STEP, Flight
from continuation.expressions.flows.expansion import Expansion, expanded, product_term, total
from continuation.expressions.flows.flow import Flow
from continuation.expressions.kernels import Registers, VectorRegisters
from continuation.expressions.native import machine
from continuation.expressions.native.emitter import Emitter, Register
from continuation.support.arrays import EPS, aligned
from continuation.support.errors import ModelError
from continuation.support.once import LOCK
from continuation.support.tolerances import TINY

_TOLERANCE = EPS  # for the last two terms of a step, relative to the variable
_FIRST_STEPS = 16  # the first step is tried as this share of the period, or of one unit of time
_MOST_OPTIMISED = 12_000  # instructions; optimising more takes longer than it saves
_MOST_PRODUCTS = 2500  # of series in time. Their code then takes about a minute to write


def _cell(row: int) -> Expr:
    return symbol(f"#{row}")


def _size(x: Expr) -> Expr:
    return constant(abs(x.value)) if x.is_constant else Expr("fabs", x)


class _Scalars(Registers):
    def apply(self, name: str, *arguments: Register) -> Register:
        if name in ("fabs", "fmuladd"):
            return self.code.intrinsic(name, *arguments)
        return super().apply(name, *arguments)


class _Vectors(_Scalars, VectorRegisters):
    pass


def _fused(roots: Sequence[Expr]) -> list[Expr]:
    """The expressions with each sum of a product as one operation, where nothing else needs that product."""
    nodes, done = in_order(roots), dict[Expr, Expr]()
    uses = Counter([*roots, *(each for node in nodes for each in node.args)])
    for node in nodes:
        products = [each for each in node.args if node.op == "add" and each.op == "mul" and uses[each] == 1]
        if products:
            other = node.args[node.args[0] is products[-1]]
            done[node] = Expr("fmuladd", *(done[each] for each in (*products[-1].args, other)))
        else:
            done[node] = Expr(node.op, *(done[each] for each in node.args), value=node.value)
    return [done[root] for root in roots]


def _compiled(stores: Mapping[int, Expr], lanes: int, optimised: bool) -> machine.Library:
    """The function of the table that writes these rows."""
    code, roots = Emitter(lanes), _fused(list(stores.values()))
    inputs = {name: code.load("%table", int(name[1:])) for name in sorted(symbols_in(roots))}
    for row, value in zip(stores, Tape(roots).run(inputs, (_Vectors if lanes > 1 else _Scalars)(code)), strict=True):
        code.store(value, "%table", row)
    source = code.module("ptr %table", [*code.body, "ret void"], flush=True)
    effort = 2 if optimised and len(code.body) < _MOST_OPTIMISED else 0
    return machine.cached_library(source, effort)


class Integrator:
    """For one flow, with the terms up to `degree` in the displacement, and this many lanes.

    A row of its inputs has the map's variables and then the parameters, and after them their displacements if the
    degree is not 0. A row of its results has the series of each variable of the map, and then that of the time taken.
    """

    def __init__(self, flow: Flow, degree: int, lanes: int) -> None:
        self._flow, self._degree, self._lanes, self._rows = flow, degree, lanes, STEP + degree + 1
        self._names = names = [*flow.field.updates, TIME]
        self._switches: dict[int, Expr] = {}  # the row of each, and its value at the start
        self._events: list[tuple[int, int, Expr]] = []
        given = [*flow.variables, *flow.field.parameters]
        self._first_input = self._reserve(len(given) * min(degree + 1, 2))
        self._inputs = {
            name: [_cell(self._first_input + place + len(given) * term) for term in range(min(degree + 1, 2))]
            for place, name in enumerate(given)
        }
        self._add_end()
        rates = [*self._smooth(list(flow.field.updates.values())), ONE]
        self._first_result = self._reserve((len(flow.variables) + 1) * (degree + 1))
        self._first_coefficient = self._reserve((len(names) + len(self._events)) * (degree + 1) * (ORDER + 1))
        self._state = {name: [_cell(row) for row in self._series_rows(place)] for place, name in enumerate(names)}
        parts = self._entry(), self._coefficients(rates), self._advanced(), self._exit()
        self._libraries = [_compiled(stores, lanes, degree < 2) for stores in parts]
        self._addresses = [library.address("entry") for library in self._libraries]

    def _reserve(self, count: int) -> int:
        self._rows += count
        return self._rows - count

    def _series_rows(self, which: int) -> list[int]:
        """The row at which the coefficients in time start, for each term of a variable's or an event's series."""
        terms = self._degree + 1
        return [self._first_coefficient + (which * terms + term) * (ORDER + 1) for term in range(terms)]

    def _switch(self, start: Expr) -> tuple[int, Expr]:
        row = self._reserve(1)
        self._switches[row] = start
        return row, _cell(row)

    def _add_end(self) -> None:
        if self._flow.crossed:  # the switch tells the side of the section
            row, side = self._switch(ONE)
            self._events.append((driving.CROSSES, row, side * self._flow.end))
        else:
            self._events.append((driving.ENDS, 0, self._flow.end - symbol(TIME)))

    def _smooth(self, roots: Sequence[Expr]) -> list[Expr]:
        """The expressions with each choice and each floor held by a switch, which an event changes."""
        done: dict[Expr, Expr] = {}
        held: dict[Expr, Expr] = {}
        for node in in_order(roots):
            arguments = [done[each] for each in node.args]
            if node.op not in ("select", "floor") or not symbols_in(node.args[:1]) & set(self._names):
                done[node] = Expr(node.op, *arguments, value=node.value)
            elif node.op == "floor":
                row, done[node] = self._switch(node)
                self._events.append((driving.FALLS, row, arguments[0] - done[node]))
                self._events.append((driving.RISES, row, done[node] + 1 - arguments[0]))
            else:
                if node.args[0] not in held:
                    row, held[node.args[0]] = self._switch(select(node.args[0], ONE, -ONE))
                    self._events.append((driving.SWITCHES, row, _cell(row) * arguments[0]))
                done[node] = Symbolic().apply("select", held[node.args[0]], *arguments[1:])
        return [done[root] for root in roots]

    def _series(self, roots: Sequence[Expr], state: Mapping[str, Sequence[Expr]]) -> list[list[Expr]]:
        return expanded(roots, {**self._inputs, **state}, self._degree)

    def _entry(self) -> dict[int, Expr]:
        flow = self._flow
        start = (flow.pulsed(flow.on_section) if flow.crossed else flow.on_section) | {TIME: ZERO}
        length = ONE if flow.crossed else select(flow.end, flow.end, ONE)
        others = {SCALE: length / _FIRST_STEPS} | dict(
            zip(self._switches, substituted(list(self._switches.values()), start), strict=True)
        )
        stores = {row: series[0] for row, series in zip(others, self._series(list(others.values()), {}), strict=True)}
        for place, series in enumerate(self._series(list(start.values()), {})):
            stores |= dict(zip(self._series_rows(place), series, strict=True))
        return stores

    def _coefficients(self, rates: Sequence[Expr]) -> dict[int, Expr]:
        count = len(rates) * (self._degree + 1)
        roots = [
            term for series in self._series([*rates, *(e[2] for e in self._events)], self._state) for term in series
        ]
        rows = [row for which in range(len(rates) + len(self._events)) for row in self._series_rows(which)]
        states = [[_cell(row)] for row in rows[:count]]
        if sum(node.op in ("mul", "div") for node in in_order(roots)) > _MOST_PRODUCTS:
            raise ModelError(
                f"This field is too large to compile its derivatives of order {self._degree}. Use fewer variables."
            )
        expansion = Expansion(roots, [series[0].value for series in states])
        for order in range(ORDER + 1):
            expansion.extend({series[0].value: series[order] for series in states})
            share = _cell(SCALE) * constant(Fraction(1, order + 1))
            for series, rate in zip(states, roots, strict=False):
                series.append(expansion.of(rate)[order] * share)
        every = [*(series[:-1] for series in states), *map(expansion.of, roots[count:])]
        self._tops = [max(k for k, term in enumerate(each) if k < 2 or term is not ZERO) for each in every[count:]]
        self._is_zero = {
            row + k for row, each in zip(rows, every, strict=True) for k, x in enumerate(each) if x is ZERO
        }
        stores = {row + k: term for row, each in zip(rows, every, strict=True) for k, term in enumerate(each)}
        stores = {row: term for row, term in stores.items() if term not in (ZERO, _cell(row))}
        return stores | {FACTOR: _safe_step(every, [expansion.of(base) for base in expansion.bases])}

    def _advanced(self) -> dict[int, Expr]:
        """Horner's rule, in which the step and the coefficients are series in the displacement."""
        step, stores = [_cell(STEP + term) for term in range(self._degree + 1)], dict[int, Expr]()
        for which in range(len(self._names)):
            rows, value = self._series_rows(which), [ZERO] * len(step)
            for order in range(ORDER, -1, -1):
                own = [ZERO if row + order in self._is_zero else _cell(row + order) for row in rows]
                value = [product_term(value, step, term) + own[term] for term in range(len(step))]
            stores |= {row: select(_cell(MOVES), new, _cell(row)) for row, new in zip(rows, value, strict=True)}
        return stores

    def _exit(self) -> dict[int, Expr]:
        flow, state = self._flow, {name: symbol(name) for name in self._names}
        last = state if flow.crossed else flow.pulsed(state)
        results = self._series([last[name] for name in (*flow.variables, TIME)], self._state)
        return dict(enumerate((term for series in results for term in series), self._first_result))

    def flight(self, count: int) -> Flight:
        """A workspace for this many orbits, whose `inputs` are still to be filled."""
        terms, flight = self._degree + 1, Flight(counts=(self._lanes, 4), series=(ORDER + 1,), shifts=(1, 8))
        flight.enter, flight.expand, flight.advance, flight.leave = self._addresses
        vars(flight)["libraries"] = self._libraries  # the machine code must live as long as its addresses
        flight.table = aligned((self._rows, self._lanes))
        flight.table[:] = 0.0
        flight.terms, flight.size, flight.first_input = terms, len(self._names) - 1, self._first_input
        flight.first_result, flight.first_coefficient = self._first_result, self._first_coefficient
        tops = np.reshape(self._tops, (-1, terms)).max(axis=1)
        flight.events = np.ravel([(action, row, top) for (action, row, _), top in zip(self._events, tops, strict=True)])
        flight.inputs = np.zeros((count, len(self._inputs) * min(terms, 2)))
        flight.results = np.zeros((count, (len(self._flow.variables) + 1) * terms))
        flight.causes, flight.times = np.zeros(count, np.int64), np.zeros(count)
        return flight


def _safe_step(every: Sequence[Sequence[Expr]], bases: Sequence[Sequence[Expr]]) -> Expr:
    """The step at which the last two terms of each series are within the tolerance of its first ones.

    It is 0 or NaN if a series is not finite, or if the base of a power leaves zero, where there is no series.
    """
    errors = [select(_size(base[0]), ZERO, total(map(_size, base[1:4])) / TINY / TINY) for base in bases]
    for series in every:
        size = total(_size(term) * SHORTEST**order for order, term in enumerate(series[: ORDER // 2]))
        errors += [(_size(series[-1]) + _size(series[-2])) / (size + TINY)]
    return Expr("exp", Expr("log", (total(errors) + TINY) / _TOLERANCE) / -ORDER)


_known = lru_cache(maxsize=64)(Integrator)


def integrator(flow: Flow, degree: int, lanes: int) -> Integrator:
    """The integrator, compiled on first use by one thread."""
    with LOCK:
        return _known(flow, degree, lanes)
