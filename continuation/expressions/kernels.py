"""A map and its first derivatives as one C function.

    void kernel(double *state, double *parameters, double *out)

Row i of `out` gets f_i, its derivatives by the variables, then those by the parameters being varied. Entries that
are zero for every state are not written, so the caller zeroes `out` once.
"""

import ctypes
import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import llvmlite.binding as llvm
import numpy as np

from continuation.expressions.algebra import Tape, nearest_float
from continuation.expressions.derivatives import limit_gradients
from continuation.expressions.equations import Equations
from continuation.expressions.expression import Expr, in_order
from continuation.expressions.native import machine
from continuation.expressions.native.emitter import Emitter, Register
from continuation.expressions.native.remembering import remembered
from continuation.expressions.native.vector_functions import FUNCTIONS
from continuation.support.arrays import Array
from continuation.support.once import once

LANES = 8
_MOST_REMEMBERED = 8  # calls of the C library in one kernel; each adds about a millisecond of compiling
NO_PARAMETER = ""  # a dummy name, for problems that need a varied parameter when all the real ones are fixed


def kernel_parameters(parameters: Mapping[str, float], varied: Sequence[str] = ()) -> tuple[Array, Array]:
    """The values that a kernel takes, with a spare one for `NO_PARAMETER`; and the places of those varied."""
    names = [*parameters, NO_PARAMETER]
    return np.array([*parameters.values(), 0.0]), np.array([names.index(name) for name in varied], np.int64)


class Kernel:
    """The address of a kernel, and whatever keeps it valid."""

    def __init__(self, address: int, owner: object) -> None:
        self.address, self._owner = address, owner

    def rough(self, sizes: Sequence[float]) -> "Kernel":
        """A kernel whose derivatives need only be good enough for Newton's method. For a black box it is cheaper.

        `sizes` gives each input's typical size, or 0 where the derivative by that input must stay accurate.
        """
        return self

    def check(self) -> None:
        """Raise any exception that a Python map met while compiled code was calling it."""


@once
def _digamma() -> Any:
    """The C library has no digamma, so kernels call back into SciPy's."""
    from scipy.special import digamma

    callback = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(digamma)
    llvm.add_symbol("continuation_digamma", ctypes.cast(callback, ctypes.c_void_p).value)
    return callback


class Registers:
    """The algebra that writes machine instructions, with the C library's functions."""

    def __init__(self, code: Emitter) -> None:
        self.code = code

    def constant(self, value: Fraction) -> Register:
        return self.code.literal(nearest_float(value))

    def apply(self, name: str, *arguments: Register) -> Register:
        match name:
            case "pi":
                return self.code.literal(math.pi)
            case "select":
                condition, positive, otherwise = arguments
                chosen = condition.compare("ogt", 0.0).choose(positive, otherwise)
                return condition.compare("uno", 0.0).choose(condition, chosen)
            case "defined_or":
                return arguments[0].compare("uno", 0.0).choose(arguments[1], arguments[0])
            case "xlogy":
                return arguments[0].compare("oeq", 0.0).choose(0.0, arguments[0] * self.apply("log", arguments[1]))
            case "sqrt" | "floor":
                return self.code.intrinsic(name, *arguments)
            case "polygamma0":
                _digamma()
                return self._external("continuation_digamma", *arguments)
        return self._external("tgamma" if name == "gamma" else name, *arguments)

    def _external(self, name: str, *arguments: Register) -> Register:
        return self.code.external(name, *arguments)


class _Remembering(Registers):
    """The algebra for what depends on fixed parameters alone, and so seldom changes between calls."""

    _count = 0

    def _external(self, name: str, *arguments: Register) -> Register:
        self._count += 1
        if self._count > _MOST_REMEMBERED:
            return super()._external(name, *arguments)
        return remembered(self.code, name, *arguments)


def compile_kernel(equations: Equations, varied: Sequence[str]) -> Kernel:
    """The kernel of a map, with derivatives by the parameters named."""
    code, images = Emitter(), list(equations.updates.values())
    columns = {name: 1 + place for place, name in enumerate([*equations.updates, *varied])}
    entries = {}
    for row, gradient in enumerate(limit_gradients(images, list(equations.updates), varied)):
        first = row * (1 + len(columns))
        entries[first] = images[row]
        entries |= {first + columns[name]: slope for name, slope in gradient.items()}
    inputs = {name: code.load("%state", place) for place, name in enumerate(equations.updates)}
    inputs |= {name: code.load("%parameters", place) for place, name in enumerate(equations.parameters)}
    roots = list(entries.values())
    fixed = [part for part in constant_parts(roots, set(columns)) if part.args]
    known = dict(zip(fixed, Tape(fixed).run(inputs, _Remembering(code)), strict=True))
    for place, value in zip(entries, Tape(roots, known).run(inputs, Registers(code)), strict=True):
        code.store(value, "%out", place)
    source = code.module("ptr %state, ptr %parameters, ptr noalias %out", [*code.body, "ret void"])
    library = machine.Library(machine.assemble(source, machine.effort_for(source)))
    return Kernel(library.address("entry"), library)


class VectorRegisters(Registers):
    """The algebra that writes machine instructions with the elementary functions inlined, so that they vectorise."""

    def apply(self, name: str, *arguments: Register) -> Register:
        if name in FUNCTIONS:
            return FUNCTIONS[name](*arguments)
        return super().apply(name, *arguments)


def constant_parts(roots: list[Expr], variables: set[str]) -> list[Expr]:
    """The largest subexpressions that do not depend on the state, other than plain numbers."""
    moving: set[Expr] = set()
    for node in in_order(roots):
        if (node.op == "symbol" and node.value in variables) or moving.intersection(node.args):
            moving.add(node)
    used = [arg for node in in_order(roots) if node in moving for arg in node.args] + roots
    return list(dict.fromkeys(node for node in used if node not in moving and not node.is_constant))
