"""The compiled loop that iterates a map, generated as LLVM text for each model and cached on disk.

    void sweep(double *table, int64 blocks, int64 steps, double *out, int64 stride)

One vector instruction steps LANES orbits, each in its own lane, and these make up a block. `table` has the shape
(blocks, rows, LANES), and `Layout` says what its rows hold. If `out` is not null, variable i after step s goes to
out[(s * n + i) * stride + lane]. The inner loop runs over the blocks, so that the processor can overlap their
independent work.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

from continuation.expressions.algebra import Tape
from continuation.expressions.derivatives import limit_gradients
from continuation.expressions.equations import Equations
from continuation.expressions.expression import ZERO, Expr, in_order, symbol, symbols_in
from continuation.expressions.kernels import LANES, VectorRegisters, constant_parts
from continuation.expressions.native import machine
from continuation.expressions.native.elementary import BIAS, FRACTION_BITS, bits, fused
from continuation.expressions.native.emitter import Emitter, Register
from continuation.expressions.native.random_numbers import Place, drawn, normal_pair, round_keys
from continuation.expressions.noise import COUNTS, LAWS, first_fault, key_number, standardised
from continuation.iteration.extinction import iterated_images
from continuation.support.errors import ModelError
from continuation.support.tolerances import TINY

ESCAPE = 1e50  # an orbit has escaped once the sum of the squares of its states passes the square of this
# A step of fewer than _CHEAP instructions is mostly loads and stores, so _LEAP such steps are taken at once in
# registers.
_CHEAP, _LEAP = 36, 4
_PAIRED = 3  # so many normal draws are made in line, in pairs. Further ones are calls, which keep the code short
_MOST_NOISY = 40_000  # operations of a map with noise, which then takes about a minute to compile


@dataclass(frozen=True)
class Layout:
    """The rows of the kernel's table, in order.

    First comes the state, and then the mark: the sum of the squares of all states so far, which shows whether the orbit
    has ever escaped. Then come the tangent vectors, and for each the power of two by which it has been scaled down.
    With `ranges`, the least and then the greatest value of each variable follow. With noise, three integers
    come next, which are the seed, the orbit's number and the time, and then the number of the first fault, at which the
    time stops. Some rows for normal draws follow. Last are the constants, which depend
    only on the parameters.
    """

    size: int
    vectors: int
    ranges: bool = False
    noisy: bool = False

    @cached_property
    def mark(self) -> int:
        return self.size

    @cached_property
    def tangents(self) -> slice:
        return slice(self.size + 1, self.size + 1 + self.vectors * self.size)

    @cached_property
    def doublings(self) -> slice:
        return slice(self.tangents.stop, self.tangents.stop + self.vectors)

    @cached_property
    def extremes(self) -> slice:
        return slice(self.doublings.stop, self.doublings.stop + 2 * self.size * self.ranges)

    @cached_property
    def draws(self) -> slice:
        return slice(self.extremes.stop, self.extremes.stop + 4 * self.noisy)

    @cached_property
    def constants(self) -> slice:
        return slice(self.draws.stop + _PAIRED * self.noisy, None)


@dataclass(frozen=True)
class SweepKernel:
    """The loop, and the expressions in the parameters whose values it expects in the constant rows."""

    constants: Tape
    library: machine.Library
    address: int
    faults: tuple[str, ...] = ()  # what each number of a fault means, from 1


class _Drawing(VectorRegisters):
    """The algebra in which a standardised draw is a call of its sampler. A key's value is its number."""

    def __init__(self, code: Emitter, layout: Layout) -> None:
        super().__init__(code)
        self._rows = range(layout.draws.start, layout.draws.stop)
        round_keys(seed := bits(code.load("%table", self._rows[0])))
        code.set_aside()
        self._place = [seed, *(bits(code.load("%block", row)) for row in self._rows[1:3])]
        self._spare = list(range(layout.draws.stop, layout.constants.start))

    def apply(self, name: str, *arguments: Register) -> Register:
        if name not in LAWS:
            return super().apply(name, *arguments)
        seed, orbit, time = self._place
        place = Place(seed, orbit, time, arguments[0])
        if name == "normal" and self._spare:
            return self._paired(place, self._spare.pop())
        return drawn(name, place, *(arguments[1:] if name in COUNTS else ()))

    def _paired(self, place: Place, row: int) -> Register:
        """Normal draws come in pairs. An even step keeps the second in a row, from which the next step takes it."""
        code = self.code

        def both() -> Register:
            own, later = normal_pair(place)
            code.store(later, "%block", row)
            return own

        is_even = code.any(place.step.binary("xor", 1).convert("trunc", "i1"))
        needed = code.emit(f"or i1 {is_even}, {code.emit('icmp eq i64 %step, 0').name}").name
        return code.only_if(needed, both, code.load("%block", row))

    def tick(self, fault: Register | None, mark: Register) -> None:
        """Let the time go on, unless this or an earlier step had a fault before the orbit escaped."""
        time = self._place[2].binary("add", 1)
        if fault is not None:
            earlier = self.code.load("%block", self._rows[3])
            counts = earlier.compare("oeq", 0.0).binary("and", mark.compare("olt", ESCAPE**2))
            fault = counts.binary("and", fault.compare("ogt", 0.0)).choose(fault, earlier)
            time = fault.compare("ogt", 0.0).choose(self._place[2], time)
            self.code.store(fault, "%block", self._rows[3])
        self.code.store(time.convert("bitcast", "double"), "%block", self._rows[2])


def _dot(a: list[Register], b: list[Register]) -> Register:
    return reduce(lambda total, pair: fused(pair[0], pair[1], total), zip(a[1:], b[1:], strict=True), a[0] * b[0])


def _step_tangents(code: Emitter, layout: Layout, jacobian: list[dict[int, Register]]) -> dict[int, Register]:
    """Map the vectors, make each orthogonal to those before, and rescale by a power of two, which is exact."""
    stores: dict[int, Register] = {}
    done: list[list[Register]] = []
    for index in range(layout.vectors):
        first = layout.tangents.start + index * layout.size
        vector = [
            _dot(list(row.values()), [code.load("%block", first + j) for j in row]) if row else code.literal(0.0)
            for row in jacobian
        ]
        for other in done:
            share = -_dot(other, vector) / (_dot(other, other) + TINY)
            vector = [fused(share, a, b) for a, b in zip(other, vector, strict=True)]
        exponent = bits(reduce(Register.__add__, map(abs, vector))).binary("lshr", FRACTION_BITS)
        factor = code.literal(2 * BIAS, "i64").binary("sub", exponent).binary("shl", FRACTION_BITS)
        done.append([component * factor.convert("bitcast", "double") for component in vector])
        stores |= dict(enumerate(done[-1], first))
        count = bits(code.load("%block", layout.doublings.start + index)).binary("add", exponent.binary("sub", BIAS))
        stores[layout.doublings.start + index] = count.convert("bitcast", "double")
    return stores


def _leaping(body: list[str], rows: int) -> list[str]:
    """The loops that take `_LEAP` steps on each visit to a block.

    They run only if no states are recorded, and leave at least one step for the ordinary loop.
    """
    return [
        f"""br label %leap
      leap:
        %first = phi i64 [0, %start], [%landing, %leapt]
        %landing = add i64 %first, {_LEAP}
        %fits = icmp slt i64 %landing, %steps
        %leaps = select i1 %records, i1 false, i1 %fits
        br i1 %leaps, label %visit, label %begin
      visit:
        %place = phi i64 [0, %leap], [%next_place, %visited]
        %visited_block = getelementptr [{rows * LANES} x double], ptr %table, i64 %place""",
        *body,
        """br label %visited
      visited:
        %next_place = add i64 %place, 1
        %more_places = icmp slt i64 %next_place, %blocks
        br i1 %more_places, label %visit, label %leapt
      leapt:
        br label %leap""",
    ]


def _loops(code: Emitter, rows: int, size: int, recording: list[str], leap: list[str]) -> str:
    """The LLVM module with the loops over steps and blocks.

    The emitter's body holds the instructions of a single step, followed by those of `leap`, which may be empty.
    """
    lines = [
        *code.prologue,
        f"""%records = icmp ne ptr %out, null
        %pitch = mul i64 %stride, {size}
        br label %start
      start:""",
        *(_leaping(leap, rows) if leap else ["br label %begin"]),
        f"""begin:
        br label %outer
      outer:
        %step = phi i64 [{"%first" if leap else 0}, %begin], [%next_step, %stepped]
        %line = mul i64 %step, %pitch
        br label %inner
      inner:
        %index = phi i64 [0, %outer], [%next_index, %recorded]
        %block = getelementptr [{rows * LANES} x double], ptr %table, i64 %index""",
        *code.body[: len(code.body) - len(leap)],
        f"""br i1 %records, label %record, label %recorded
      record:
        %lane = mul i64 %index, {LANES}
        %offset = add i64 %line, %lane
        %target0 = getelementptr double, ptr %out, i64 %offset""",
        *recording,
        """br label %recorded
      recorded:
        %next_index = add i64 %index, 1
        %more_blocks = icmp slt i64 %next_index, %blocks
        br i1 %more_blocks, label %inner, label %stepped
      stepped:
        %next_step = add i64 %step, 1
        %more_steps = icmp slt i64 %next_step, %steps
        br i1 %more_steps, label %outer, label %done
      done:""",
        "ret void",
    ]
    return code.module("ptr noalias %table, i64 %blocks, i64 %steps, ptr noalias %out, i64 %stride", lines, flush=True)


def _write_leap(code: Emitter, variables: Sequence[str], images: Sequence[Expr], constants: Sequence[Expr]) -> None:
    """Emit the instructions for `_LEAP` steps whose intermediate states stay in registers."""
    code.forget()
    *state, mark = (code.load("%visited_block", row) for row in range(len(variables) + 1))
    known = {node: code.load("%visited_block", row) for row, node in enumerate(constants, len(variables) + 1)}
    visited = []
    for _ in range(_LEAP):
        state = Tape(images, known | dict(zip(map(symbol, variables), state, strict=True))).run(
            {}, VectorRegisters(code)
        )
        visited += state
    for x in visited:  # a square that the next step needs anyway only has to be added, which spares the multiplier
        mark = mark + x * x if code.has_product(x, x) else fused(x, x, mark)
    for row, value in enumerate([*state, mark]):
        code.store(value, "%visited_block", row)


@lru_cache(maxsize=32)
def _compile(variables: tuple[str, ...], images: tuple[Expr, ...], layout: Layout) -> SweepKernel:
    code, vectors = Emitter(LANES), layout.vectors
    fault, faults = ZERO, list[str]()
    if layout.noisy:
        fault, faults = first_fault(images)
        fault, *standard = standardised([fault, *images])
        images = tuple(standard)
    slopes = limit_gradients(images, variables) if vectors else []
    roots = [*images, *(slope for row in slopes for slope in row.values()), *[fault] * layout.noisy]
    keys = {name: code.literal(n, "i64") for name in symbols_in(roots) if (n := key_number(name)) is not None}
    algebra = _Drawing(code, layout) if layout.noisy else VectorRegisters(code)
    constants = constant_parts(roots, {*variables, *keys})
    known = {symbol(name): code.load("%block", row) for row, name in enumerate(variables)}
    known |= {node: code.load("%block", row) for row, node in enumerate(constants, layout.constants.start)}
    values = iter(Tape(roots, known).run(keys, algebra))
    state = [next(values) for _ in variables]
    jacobian = [{variables.index(name): next(values) for name in row} for row in slopes]
    if isinstance(algebra, _Drawing):
        algebra.tick(None if fault is ZERO else next(values), code.load("%block", layout.mark))
    mark = reduce(lambda total, x: fused(x, x, total), state, code.load("%block", layout.mark))
    for row, value in (dict(enumerate(state)) | {layout.mark: mark} | _step_tangents(code, layout, jacobian)).items():
        code.store(value, "%block", row)
    for row, value in enumerate(2 * layout.ranges * state, layout.extremes.start):
        extreme = code.load("%block", row)
        beyond = value.compare("olt" if row < layout.extremes.start + layout.size else "ogt", extreme)
        code.store(beyond.choose(value, extreme), "%block", row)
    recording = [
        f"store {value.typed}, ptr %target{i}, align 8\n%target{i + 1} = getelementptr double, ptr %target{i}, i64 "
        "%stride"
        for i, value in enumerate(state)
    ]
    single = len(code.body)
    if not vectors and not layout.ranges and not layout.noisy and single < _CHEAP:
        _write_leap(code, variables, images, constants)
    source = _loops(code, layout.constants.start + len(constants), len(variables), recording, code.body[single:])
    library = machine.cached_library(source)
    return SweepKernel(Tape(constants), library, library.address("entry"), tuple(faults))


def sweep_kernel(equations: Equations, vectors: int, ranges: bool = False, *, noisy: bool = False) -> SweepKernel:
    """The loop for a map that carries this many tangent vectors along; unless `noisy`, for its skeleton."""
    images = iterated_images(equations, noisy=noisy)
    if noisy and len(in_order(images)) * (1 + 2 * vectors) > _MOST_NOISY:
        raise ModelError(
            f"A map with noise may have {_MOST_NOISY} operations, those for its exponents included, and this one has "
            "more. Use fewer patches, stages or seasons."
        )
    return _compile(tuple(equations.updates), images, Layout(len(equations.updates), vectors, ranges, noisy))
