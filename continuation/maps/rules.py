"""What the rest of the library may ask of a map, and the answers of a map in symbols."""

from collections.abc import Sequence
from enum import Flag, auto
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from continuation.expressions.algebra import Algebra, Floats, Tape
from continuation.expressions.derivatives import limit_gradients
from continuation.expressions.equations import Equations
from continuation.expressions.expression import Expr, in_order
from continuation.expressions.graph_data import graph_data, read_graph
from continuation.expressions.interpreter import InterpretedKernel, Program
from continuation.expressions.kernels import Kernel, compile_kernel
from continuation.expressions.taylor import Taylor
from continuation.support.arrays import EPS, Array
from continuation.support.errors import ModelError
from continuation.support.memory import require_memory

FEW_VARIABLES = 40  # up to here, dense linear algebra in compiled code is quicker than sparse
# With more nodes, or more operations for the Jacobian, compiling takes several seconds.
_MOST_COMPILED, _MOST_COMPILED_SLOPES = 6000, 20_000
_FREE_SEASONS = 12  # a longer round costs so much more to evaluate that it gets fewer guesses
MOST_DENSE = 1000  # variables for which full Jacobians and all multipliers are formed


class Ability(Flag):
    """What a kind of map can do. An algorithm asks for what it needs with `can` or `require`."""

    RUN = auto()  # It gives images and derivatives, by whatever means.
    COMPILE = (
        auto()
    )  # Its kernel is machine code: a step takes nanoseconds times its `cost`, and threads may share work.
    SERIES = auto()  # Its derivatives of every order are exact to rounding, and need no step size.
    INTERVALS = auto()  # Its values over a whole box can be enclosed, so that proofs are possible.
    SYMBOLS = auto()  # It has `equations`, and all its kinks are known.
    SAVE = auto()  # A file can hold all of it.


class Rule(Protocol):
    """A map apart from its parameter values. This is the contract for a new kind of map.

    `inputs` always lists the variables and then the parameters, in the order of those two attributes.

    - A rule never changes, and the same inputs give the same results. Caches use it as a key.
    - Outside the map's domain the results are NaN. Nothing is raised there, and nothing warns.
    - `image`, `step`, `jacobian`, `kernel` and `expand` describe one function, to within the two noises.
    - It claims only the `abilities` that it has. Without `RUN`, those methods raise `ContinuationError`.
    - With `SYMBOLS` it has `equations`, and otherwise they are None. `INTERVALS` works from these.
    - It can be pickled, if what it was made from can.

    `tests/maps/test_rules.py` holds every kind to this; add a new kind to its list.
    """

    variables: tuple[str, ...]
    parameters: tuple[str, ...]
    abilities: Ability
    equations: Equations | None
    description: str  # what follows "this map" in a refusal, with the remedy
    used: frozenset[str]  # the names on which the next state may depend
    cost: float  # of a step, if it is far more than that of a short formula; otherwise 1. Searches shrink to suit it
    slope_noise: float  # the relative error of a first derivative
    series_noise: float  # and of a higher one
    kinks: frozenset[Expr]  # the nodes at which the derivative may jump, as far as they are known

    def __hash__(self) -> int: ...

    def image(self, inputs: Sequence[Any]) -> list[Any]:
        """Each variable's next value. The inputs are floats, or arrays that broadcast together."""

    def step(self, inputs: Array, vectors: Array) -> tuple[Array, Array]:
        """For rows of inputs, each with some tangent vectors (row, vector, variable): the next states and vectors."""

    def why_undefined(self, inputs: Sequence[float]) -> str | None:
        """The cause, if the map is undefined at one state and more can be said than that a formula is."""

    def jacobian(self, inputs: Sequence[float]) -> Array:
        """The derivatives at one state, as (variable's next value, variable)."""

    def kernel(self, varied: tuple[str, ...]) -> Kernel:
        """A C function for compiled code. It writes a row for each variable: its next value, its derivatives by the
        variables, and those by the `varied` parameters."""

    def expand(self, inputs: Sequence[Any], scales: Sequence[float]) -> list[Any]:
        """The next state when some inputs are Taylor series. `scales` are the inputs' typical sizes."""


def is_kinked(node: Expr) -> bool:
    """A choice, a step, or an inverse that folds, as in sqrt(x^2) and asin(sin(x))."""
    folds = node.op in ("sqrt", "pow", "asin", "acos", "atan") and node.args[0].op in ("powi", "sin", "cos", "tan")
    return folds or node.op in ("select", "floor")


def step_by_jacobians(rule: Rule, inputs: Array, vectors: Array) -> tuple[Array, Array]:
    """`Rule.step` for a rule that has no quicker way."""
    images = np.column_stack(np.broadcast_arrays(*rule.image(list(inputs.T)), inputs[:, 0])[:-1])
    if not vectors.size:
        return images, vectors
    return images, vectors @ np.array([rule.jacobian(list(row)).T for row in inputs])


class SymbolicRule:
    """A map given by equations. Its derivatives are exact.

    With many variables it also has a `program`, which gives a sparse Jacobian. A long program is not compiled at all.
    """

    slope_noise = series_noise = EPS
    description = "has too many operations. Use fewer variables"

    def __init__(self, equations: Equations) -> None:
        self.equations: Equations | None = equations
        self.variables, self.parameters = tuple(equations.updates), tuple(equations.parameters)
        self._equations = equations
        nodes = in_order(equations.updates.values())
        self.kinks = frozenset(filter(is_kinked, nodes))
        self.program = Program(equations, nodes) if len(self.variables) > FEW_VARIABLES else None
        is_long = self.program and (len(nodes) > _MOST_COMPILED or self.program.cost > _MOST_COMPILED_SLOPES)
        self._interpreted = self.program if is_long else None
        self.abilities = ~Ability.COMPILE if is_long else ~Ability(0)
        self.used = frozenset(node.value for node in nodes if node.op == "symbol")
        self.used |= equations.noisy.used if equations.noisy else frozenset()
        self.cost = max(1.0, equations.seasons.count / _FREE_SEASONS) if equations.seasons else 1.0
        self._kernels: dict[tuple[str, ...], Kernel] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Machine code does not travel between processes; the graph does."""
        return _from_graph, (graph_data(self._equations),)

    def _run(self, tape: Tape, inputs: Sequence[Any], algebra: Algebra) -> list[Any]:
        with np.errstate(all="ignore"):
            return tape.run(dict(zip(self.variables + self.parameters, inputs, strict=True)), algebra)

    @cached_property
    def _tape(self) -> Tape:
        return Tape(list(self._equations.updates.values()))

    @cached_property
    def _slopes(self) -> tuple[list[tuple[int, int]], Tape]:
        rows = limit_gradients(list(self._equations.updates.values()), self.variables)
        column = {name: place for place, name in enumerate(self.variables)}
        entries = {(row, column[name]): slope for row, found in enumerate(rows) for name, slope in found.items()}
        return list(entries), Tape(list(entries.values()))

    def image(self, inputs: Sequence[Any]) -> list[Any]:
        if not self._interpreted:
            return self._run(self._tape, inputs, Floats())
        points = np.stack(np.broadcast_arrays(*inputs), axis=-1) if any(map(np.ndim, inputs)) else np.array(inputs)
        images = self._interpreted.run(points.reshape(-1, len(inputs)))[0]
        return list(np.moveaxis(images.reshape(*points.shape[:-1], -1), -1, 0))

    @cached_property
    def _entries(self) -> tuple[Array, Array, Array]:
        assert self.program
        return self.program.entries(())

    def step(self, inputs: Array, vectors: Array) -> tuple[Array, Array]:
        if not self.program:
            return step_by_jacobians(self, inputs, vectors)
        (images, slopes), mapped = self.program.run(inputs, slopes=bool(vectors.size)), np.empty(vectors.shape)
        for row, vector in np.ndindex(vectors.shape[:2]):
            kept, rows, columns = self._entries
            mapped[row, vector] = np.bincount(rows, slopes[row, kept] * vectors[row, vector, columns], images.shape[1])
        return images, mapped

    def why_undefined(self, inputs: Sequence[float]) -> None:
        return None

    def jacobian(self, inputs: Sequence[float]) -> Array:
        size = len(self.variables)
        require_memory(8.0 * size**2, "A full Jacobian of so many variables cannot be held; follow needs none.")
        matrix = np.zeros((size, size))
        if self.program:
            kept, rows, columns = self._entries
            matrix[rows, columns] = self.program.run(np.array([inputs]), slopes=True)[1][0, kept]
            return matrix
        places, tape = self._slopes
        for place, value in zip(places, self._run(tape, inputs, Floats()), strict=True):
            matrix[place] = value
        return matrix

    def kernel(self, varied: tuple[str, ...]) -> Kernel:
        if len(self.variables) > MOST_DENSE:
            raise ModelError(
                f"This call needs the full Jacobian, which is kept for at most {MOST_DENSE} variables, and the map has "
                f"{len(self.variables)}. At this size follow, locate, switch and iteration work."
            )
        if varied not in self._kernels:
            own = self._interpreted
            made = (
                InterpretedKernel(own, len(self.variables), varied) if own else compile_kernel(self._equations, varied)
            )
            self._kernels.setdefault(varied, made)  # another thread's stays
        return self._kernels[varied]

    def expand(self, inputs: Sequence[Any], scales: Sequence[float]) -> list[Any]:
        return self._run(self._tape, inputs, Taylor(Floats()))


def _from_graph(data: Any) -> SymbolicRule:
    return SymbolicRule(read_graph(data))
