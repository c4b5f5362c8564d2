"""Enclosures of a map and its derivatives over many boxes at once.

Each expression is evaluated operation by operation in interval arithmetic, which is its natural interval extension
(Moore, Kearfott and Cloud, Introduction to Interval Analysis, chapter 5).
"""

import ctypes
import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import product

import numpy as np

from continuation.expressions.algebra import Tape, nearest_float, substituted
from continuation.expressions.derivatives import along, jacobian_entries
from continuation.expressions.equations import Equations, Guess
from continuation.expressions.expression import ONE, ZERO, Expr, constant, in_order, symbol, symbols_in
from continuation.expressions.kernels import LANES
from continuation.expressions.native import machine
from continuation.expressions.native.emitter import Emitter, Register
from continuation.maps.model import Map, equations_of, require
from continuation.maps.rules import Ability
from continuation.rigour.certifying.intervals import Interval, Intervals
from continuation.support.arrays import Array
from continuation.support.errors import ProofError

MOST_UNKNOWNS = 64
# The derivatives of a surface x(s, p) that the proof at a bifurcation needs. Each follows those it is computed from.
ORDERS = ("", "s", "p", "ss", "sp", "sss", "ssp")
_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
_LONGEST_OPTIMISED = 20_000  # lines; the boxes are so many that it pays to wait for good code
_MOST_SIDES = 3  # kinks and steps whose sides are told apart; each doubles the work on a box that lies across one


class IntervalKernel:
    """Expressions on intervals. Arrays are (end, row, box), with the low ends first."""

    def __init__(
        self, roots: Sequence[Expr], names: Sequence[str], smooth_from: int, sides: int = 0, *, optimise: bool = True
    ) -> None:
        """Compile `roots` as functions of `names`, followed by `sides` more inputs that `Intervals` describes.

        The roots from the index `smooth_from` on are meant for derivatives. They are NaN if the box contains a kink, or
        if an earlier root is NaN.
        """
        code, rows = Emitter(LANES), len(names) + sides

        def address(array: str, row: int) -> str:
            start = code.emit(f"mul i64 %count, {row}").name
            return code.emit(f"getelementptr double, ptr {array}, i64 {code.emit(f'add i64 {start}, %box').name}").name

        def load(row: int) -> Register:
            return code.load(address("%in", row), 0)

        algebra = Intervals(code, [load(row) for row in range(len(names), rows)])
        inputs = {name: Interval(load(row), load(rows + row)) for row, name in enumerate(names)}
        values = Tape(roots).run(inputs, algebra)
        smooth = algebra.smooth
        for row, value in enumerate(values):
            if row < smooth_from:
                smooth = smooth.binary("and", value.known)
            value = value.where(value.known if row < smooth_from else value.known.binary("and", smooth))
            code.store(value.low, address("%out", row), 0)
            code.store(value.high, address("%out", len(roots) + row), 0)
        lines = [
            "begin:\nbr label %loop\nloop:\n%box = phi i64 [0, %begin], [%next, %last]",
            *code.body,
            f"br label %last\nlast:\n%next = add i64 %box, {LANES}\n%more = icmp slt i64 %next, %count",
            "br i1 %more, label %loop, label %done\ndone:\nret void",
        ]
        source = code.module("ptr noalias %in, ptr noalias %out, i64 %count", lines)
        level = 2 if optimise and len(code.body) < _LONGEST_OPTIMISED else 0
        self._library = machine.cached_library(source, level)
        self._run, self._rows = _TYPE(self._library.address("entry")), (rows, len(roots))

    def __call__(self, *parts: Array) -> Array:
        """The inputs are the rows of the parts, in order. A part may have one box, which then serves for all."""
        count = parts[0].shape[2]
        padded = max(1, -(-count // LANES)) * LANES
        inputs, outputs = (np.empty((2, rows, padded)) for rows in self._rows)
        inputs[..., count:], row = 1.0, 0
        for part in parts:
            inputs[:, row : row + part.shape[1], :count] = part
            row += part.shape[1]
        self._run(inputs.ctypes.data, outputs.ctypes.data, padded)
        return outputs[..., :count]


@lru_cache(maxsize=16)
def _kernels(
    images: tuple[Expr, ...], unknowns: tuple[str, ...], others: tuple[str, ...], sides: int
) -> tuple[IntervalKernel, IntervalKernel]:
    """The kernel of the images, and that of the images and their derivatives.

    The first has one more output, which is NaN where the map is not smooth on the box.
    """
    names = (*unknowns, *others)
    return (
        IntervalKernel([*images, ZERO], names, len(images), sides),
        IntervalKernel([*images, *jacobian_entries(images, unknowns)], names, len(images)),
    )


@lru_cache(maxsize=16 * len(ORDERS))
def _surface_kernel(
    images: tuple[Expr, ...], unknowns: tuple[str, ...], others: tuple[str, ...], order: str
) -> IntervalKernel:
    """The kernel that takes the derivatives of a surface x(s, p) to the images, and one derivative of f(x(s, p), p)."""
    *variables, varied = unknowns

    def name(variable: str, own: str) -> str:
        return f"{variable}#{''.join(sorted(own, reverse=True))}" if own else variable

    found = list(images)
    for letter in order:
        rates = {name(each, lower): symbol(name(each, lower + letter)) for each in variables for lower in ORDERS}
        found = along(found, rates | {varied: ONE if letter == "p" else ZERO})
    names = [*(name(each, own) for own in ORDERS for each in variables), varied, *others]
    return IntervalKernel([*images, *found], names, len(images) * (1 if order else 2), optimise=False)


def enclosing(number: Expr | float) -> tuple[float, float]:
    """The nearest floats on both sides of an exact number. A float stands for its shortest decimal."""
    exact = constant(number).value
    near = nearest_float(exact)
    return (
        near if near <= exact else math.nextafter(near, -math.inf),
        near if near >= exact else math.nextafter(near, math.inf),
    )


def require_certifiable(model: Map, period: int) -> None:
    """Refuse a black box, and more unknowns than bisection can ever get through."""
    if period * len(model.variables) > MOST_UNKNOWNS:
        raise ProofError(
            f"Certifying is limited to {MOST_UNKNOWNS} components (period times dimension). Lower the period."
        )
    require(model, Ability.INTERVALS, "A certificate")


def unconfirmed_reading(equations: Equations) -> Guess | None:
    """A sign that floating point decided when a seasonal map was read, and that intervals cannot confirm.

    Returns None if there is none. Otherwise a proof might be about another map than the one that was written.
    """
    guesses = equations.seasons.guesses if equations.seasons else ()
    if not guesses:
        return None
    kernel = IntervalKernel([guess.number for guess in guesses], [], len(guesses), optimise=False)
    for guess, (low, high) in zip(guesses, kernel(np.empty((2, 0, 1)))[..., 0].T, strict=True):
        if not ((guess.sign > 0 and low > 0) or (guess.sign < 0 and high < 0)):
            return guess
    return None


class Enclosure:
    """Encloses a map with one parameter varied. The others have their exact decimal values: 0.1 is one tenth."""

    def __init__(self, model: Map, varied: str) -> None:
        self.equations, self.varied = equations_of(model, ""), varied
        images = list(self.equations.updates.values())
        # A whole exponent must be seen to be one, for x^n to be defined at x <= 0.
        exponents = symbols_in(node.args[1] for node in in_order(images) if node.op == "pow")
        self.fixed = {name: value for name, value in self.equations.parameters.items() if name != varied}
        written = {name: value for name, value in self.fixed.items() if name in exponents or not value.is_constant}
        images = substituted(images, written)
        others = tuple(name for name in self.fixed if name not in written)
        self._others = np.array([enclosing(self.fixed[name]) for name in others]).reshape(-1, 2).T[..., None]
        self._graph = (tuple(images), (*model.variables, varied), others)
        self._sides = min(_MOST_SIDES, sum(node.op in ("select", "floor") for node in in_order(images)))
        self._images, self._slopes = _kernels(*self._graph, self._sides)
        self.dimension = len(images)

    def images(self, states: Array, values: Array) -> Array:
        """Enclose the images of states (end, variable, box) at the parameter's values (end, 1, box)."""
        return self._images(states, values, self._others, np.zeros((2, self._sides, 1)))[:, :-1]

    def images_in(self, states: Array, values: Array, targets: Array) -> Array:
        """Intersect each target with the image of its box.

        Each side of a jump is enclosed by itself, so that the values which the map jumps over are left out.
        """
        table = self._images(states, values, self._others, np.zeros((2, self._sides, 1)))
        reached = np.stack([np.fmax(targets[0], table[0, :-1]), np.fmin(targets[1], table[1, :-1])])
        if self._sides and (rough := np.isnan(table[0, -1])).any():
            lows, highs, (low, high) = [], [], reached[..., rough]
            for sides in product((-1.0, 1.0), repeat=self._sides):
                chosen = np.tile(np.array(sides)[:, None], (2, 1, 1))
                piece = self._images(states[..., rough], values[..., rough], self._others, chosen)
                least, most = np.fmax(low, piece[0, :-1]), np.fmin(high, piece[1, :-1])
                missed = np.any(least > most, axis=0)
                lows.append(np.where(missed, np.inf, least))
                highs.append(np.where(missed, -np.inf, most))
            reached[..., rough] = np.min(lows, axis=0), np.max(highs, axis=0)
        return reached

    def with_slopes(self, states: Array, values: Array) -> tuple[Array, Array]:
        """Enclose the images, and also the derivatives as (end, image, variable or parameter, box)."""
        table, n = self._slopes(states, values, self._others), self.dimension
        return table[:, :n], table[:, n:].reshape(2, n, n + 1, states.shape[2])

    def on_surface(self, derivatives: Array, values: Array, order: str) -> Array:
        """From the derivatives of x(s, p) in `ORDERS`, as (end, order, variable, box), one of f(x(s, p), p)."""
        flat = derivatives.reshape(2, -1, derivatives.shape[-1])
        return _surface_kernel(*self._graph, order)(flat, values, self._others)[:, self.dimension :]
