"""A map that can only be called: a Python function that could not be traced."""

import ctypes
import math
from collections.abc import Callable, Sequence
from contextvars import copy_context
from functools import cached_property, lru_cache, partial
from operator import itemgetter
from typing import Any, NoReturn

import numpy as np

from continuation.expressions.equations import Equations
from continuation.expressions.expression import Expr
from continuation.expressions.kernels import NO_PARAMETER, Kernel
from continuation.expressions.native.callbacks import Callback
from continuation.maps import differences
from continuation.maps.polynomials import expanded_by_polynomials
from continuation.maps.rules import Ability, step_by_jacobians
from continuation.reading.functions.calling import binder
from continuation.support.arrays import Array
from continuation.support.errors import ContinuationError, ModelError
from continuation.support.tolerances import HALF_DIGITS

_POINTER = ctypes.POINTER(ctypes.c_double)
_KERNEL_TYPE = ctypes.CFUNCTYPE(None, _POINTER, _POINTER, _POINTER)
_SAME_SLOPES, _MOST_REMEMBERED = 1e-4, 2000  # of each input's size; points


class _CallingKernel(Kernel):
    """A kernel that calls back into Python."""

    def __init__(self, rule: "BlackBoxRule", varied: Sequence[str], sizes: Sequence[float] = ()) -> None:
        size, self._rule, self._varied = len(rule.variables), rule, varied
        places = [*range(size), *(size + rule.parameters.index(name) for name in varied if name != NO_PARAMETER)]
        width, count = 1 + size + len(varied), len(rule.parameters)
        order = [row * width + column for column in range(1 + len(places)) for row in range(size)]
        cells = [_SAME_SLOPES * each for each in sizes[: len(places)] if all(sizes)]
        near: dict[tuple[float, ...], list[float]] = {}
        steps = [*sizes, *[0.0] * len(places)][: len(places)]
        pick = itemgetter(*places, 0)  # the spare place makes it give a tuple even for one input

        def evaluate(state: Any, parameters: Any, out: Any) -> None:
            """Newton's last steps hardly move, so rough slopes are kept for each small cell of the inputs.

            Zero is a cell of its own, as a boundary shows in slopes that are 0.
            """
            state, parameters = state[:size], parameters[:count]
            key = tuple([x and x // cell + 0.5 for x, cell in zip(pick(state + parameters), cells)])  # noqa: B905
            if slopes := near.get(key):
                entries = rule.value(state, parameters) + slopes
            else:
                entries = rule.with_slopes(state, parameters, places, steps)
                if len(near) > _MOST_REMEMBERED:
                    near.clear()
                if key and entries[0] == entries[0]:
                    near[key] = entries[size:]
            for place, value in zip(order, entries):  # noqa: B905
                out[place] = value

        def give_up(state: Any, parameters: Any, out: Any) -> None:
            np.ctypeslib.as_array(out, (size, width))[:, : 1 + len(places)] = np.nan

        with np.errstate(all="ignore"):  # entering this for every call would cost as much as the user's function
            quietly: Callable[..., None] = copy_context().run
        self._callback = Callback(_KERNEL_TYPE, partial(quietly, evaluate), give_up)
        super().__init__(self._callback.address, self._callback)

    def rough(self, sizes: Sequence[float]) -> Kernel:
        return _CallingKernel(self._rule, self._varied, sizes)

    def check(self) -> None:
        self._callback.check()


class BlackBoxRule:
    """A map that can only be called. Its derivatives are finite differences."""

    abilities = Ability.RUN
    equations: Equations | None = None
    description, cost = "is a black box. Give the map as text", 1.0
    slope_noise, series_noise = 1e-11, 1e-7
    kinks: frozenset[Expr] = frozenset()  # none are known

    def __init__(self, function: Callable[..., Any], variables: Sequence[str], parameters: Sequence[str]) -> None:
        self.function, self.variables, self.parameters = function, tuple(variables), tuple(parameters)
        self.used = frozenset((*variables, *parameters))

    @cached_property
    def _bound(self) -> Callable[..., Callable[[Array], Any]]:
        """All the points of a cycle have the same parameter values."""
        return lru_cache(maxsize=32)(binder(self.function, self.parameters))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.function, self.variables, self.parameters)

    def _values(self, state: Array, function: Callable[[Array], Any]) -> list[float]:
        """The function may overwrite the state. NumPy's warnings are the caller's to silence."""
        try:
            returned = function(state)
        except (ArithmeticError, ValueError):  # how the math module says "outside the domain"
            return [math.nan] * len(state)
        try:  # `suppress` would cost as much as the user's function
            if len(floats := [*map(float.__float__, returned)]) == len(state):  # it refuses any other kind of number
                return floats
        except TypeError:
            pass
        result = np.ravel(returned)
        if result.size != len(state) or result.dtype.kind not in "fiuc":
            raise ModelError(f"The function must return {len(state)} number(s), one a variable, not {returned!r:.80}.")
        return (result if result.dtype.kind == "f" else np.where(result.imag == 0, result.real, np.nan)).tolist()

    def value(self, state: list[float], parameters: list[float]) -> list[float]:
        """The image alone. NumPy's warnings are the caller's to silence."""
        return self._values(np.array(state), self._bound(*parameters))

    def _call(self, inputs: Array) -> Array:
        """For each row."""
        size, values, bound = len(self.variables), self._values, self._bound
        rows = zip(inputs[:, :size].copy(), inputs[:, size:].tolist(), strict=True)
        return np.array([values(state, bound(*parameters)) for state, parameters in rows])

    def with_slopes(
        self, state: list[float], parameters: list[float], places: Sequence[int], sizes: Sequence[float]
    ) -> list[float]:
        """The image, followed by its derivative by the input at each of these places.

        Where a typical size is given for the input, and not 0, that is good to half the digits only. NumPy's warnings
        are the caller's to silence.
        """
        function, size, values = self._bound(*parameters), len(state), self._values
        value, array = values(np.array(state), function), np.array(state)
        if not math.isfinite(sum(value)):
            return [math.nan] * (size * (1 + len(places)))

        def at(moved: float) -> list[float]:
            point = array.copy()
            if place < size:
                point[place] = moved
                return values(point, function)
            return values(point, self._bound(*parameters[: place - size], moved, *parameters[place - size + 1 :]))

        entries, inputs = value.copy(), state + parameters
        for place, own_size in zip(places, sizes):  # noqa: B905
            origin = inputs[place]
            if own_size:  # from one further value
                step = HALF_DIGITS * max(abs(origin), own_size)
                slopes = [(a - b) / step for a, b in zip(at(origin + step), value)]  # noqa: B905
            entries += slopes if own_size and math.isfinite(sum(slopes)) else differences.slope(at, origin, value)
        return entries

    def image(self, inputs: Sequence[Any]) -> list[Any]:
        points = np.stack(np.broadcast_arrays(*inputs), axis=-1).astype(float)
        with np.errstate(all="ignore"):
            images = self._call(points.reshape(-1, len(inputs)))
        return list(np.moveaxis(images.reshape(*points.shape[:-1], len(self.variables)), -1, 0))

    def jacobian(self, inputs: Sequence[float]) -> Array:
        values, size = list(map(float, inputs)), len(self.variables)
        with np.errstate(all="ignore"):
            entries = self.with_slopes(values[:size], values[size:], range(size), [0.0] * size)
        return np.reshape(entries[size:], (size, size)).T

    def kernel(self, varied: tuple[str, ...]) -> Kernel:
        return _CallingKernel(self, varied)

    def step(self, inputs: Array, vectors: Array) -> tuple[Array, Array]:
        return step_by_jacobians(self, inputs, vectors)

    def why_undefined(self, inputs: Sequence[float]) -> None:
        return None

    def _polynomial(self, point: Array, axes: Array, order: int) -> Array:
        return differences.taylor_coefficients(lambda offset: self._call(point + offset @ axes), len(axes), order)

    def expand(self, inputs: Sequence[Any], scales: Sequence[float]) -> list[Any]:
        return expanded_by_polynomials(self, self._polynomial, inputs, scales)


LOST = "this map came from a Python function, which a file cannot hold. Explore it again to compute with it."


def _lost_function(state: Array, /, **parameters: float) -> NoReturn:
    raise ContinuationError(f"The map cannot be run: {LOST}")


class LostRule(BlackBoxRule):
    """A black box that was read from a file. Only its names are left."""

    abilities = Ability(0)

    def __init__(self, variables: Sequence[str], parameters: Sequence[str]) -> None:
        super().__init__(_lost_function, variables, parameters)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.variables, self.parameters)
