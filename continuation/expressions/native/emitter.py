"""Writing LLVM text by doing arithmetic on registers."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from continuation.expressions.native.machine import flushing

_ATTRIBUTES = 'nounwind "min-legal-vector-width"="512"'


@dataclass(frozen=True, eq=False)
class Register:
    """An LLVM value with one element for each SIMD lane. Arithmetic on it emits instructions into `code`."""

    code: Emitter
    name: str
    element: str = "double"

    @property
    def typed(self) -> str:
        return f"{self.code.type_of(self.element)} {self.name}"

    def binary(self, instruction: str, other: Register | float, element: str | None = None) -> Register:
        """`instruction` on this and the other; `element` is the result's type where it differs."""
        other = self.code.literal(other, self.element)
        return self.code.emit(f"{instruction} {self.typed}, {other.name}", element or self.element)

    def __add__(self, other: Register | float) -> Register:
        return self.binary("fadd", other)

    def __sub__(self, other: Register | float) -> Register:
        return self.binary("fsub", other)

    def __mul__(self, other: Register | float) -> Register:
        return self.binary("fmul", other)

    def __truediv__(self, other: Register | float) -> Register:
        return self.binary("fdiv", other)

    def __neg__(self) -> Register:
        return self.code.emit(f"fneg {self.typed}")

    def __abs__(self) -> Register:
        return self.code.intrinsic("fabs", self)

    def compare(self, predicate: str, other: Register | float) -> Register:
        """A mask, by one of LLVM's floating-point predicates: ogt, olt, oeq, uno, ..."""
        return self.binary(f"fcmp {predicate}", other, "i1")

    def choose(self, chosen: Register | float, otherwise: Register | float) -> Register:
        """Select, lane by lane, `chosen` where this mask is set and `otherwise` where it is not."""
        a, b = self.code.literal(chosen), self.code.literal(otherwise)
        return self.code.emit(f"select {self.typed}, {a.typed}, {b.typed}", a.element)

    def convert(self, instruction: str, element: str) -> Register:
        """This value as another type, by bitcast, sitofp or the like."""
        return self.code.emit(f"{instruction} {self.typed} to {self.code.type_of(element)}", element)


class Emitter:
    """Collects instructions on `lanes` values at once."""

    def __init__(self, lanes: int = 1) -> None:
        self.lanes = lanes
        self.body: list[str] = []
        self.prologue: list[str] = []
        self.declarations: set[str] = set()
        self._known: dict[str, Register] = {}

    def type_of(self, element: str) -> str:
        return element if self.lanes == 1 else f"<{self.lanes} x {element}>"

    def literal(self, value: Register | float, element: str = "double") -> Register:
        """The same number in every lane. A register is returned as it is."""
        if isinstance(value, Register):
            return value
        text = "0x" + struct.pack(">d", value).hex().upper() if element == "double" else str(value)
        return Register(self, text if self.lanes == 1 else f"splat ({element} {text})", element)

    def emit(self, text: str, element: str = "double") -> Register:
        """The result of an instruction, computed once however often it is asked for."""
        if text not in self._known:
            self._known[text] = Register(self, f"%r{len(self.body)}", element)
            self.body.append(f"%r{len(self.body)} = {text}")
        return self._known[text]

    def has_product(self, a: Register, b: Register) -> bool:
        """Whether the product a * b has been emitted already, so that using it costs nothing."""
        return f"fmul {a.typed}, {b.name}" in self._known

    def set_aside(self) -> None:
        """Move the instructions so far to the `prologue`, which goes before a loop. Registers keep their names."""
        self.prologue, self.body = self.body, [""] * len(self.body)

    def forget(self) -> None:
        """Stop reusing earlier results. Call it before code that can be reached without running the earlier code."""
        self._known = {}

    def _row(self, pointer: str, index: int) -> str:
        return self.emit(f"getelementptr double, ptr {pointer}, i64 {index * self.lanes}").name

    def load(self, pointer: str, index: int) -> Register:
        """Row `index` of an array of rows of `lanes` doubles, as it was when first read."""
        return self.emit(f"load {self.type_of('double')}, ptr {self._row(pointer, index)}, align 8")

    def store(self, value: Register, pointer: str, index: int) -> None:
        self.body.append(f"store {value.typed}, ptr {self._row(pointer, index)}, align 8")

    def intrinsic(self, name: str, *arguments: Register) -> Register:
        """One of LLVM's own functions of doubles: sqrt, fabs, floor, fma, ..."""
        kind, suffix = self.type_of("double"), "f64" if self.lanes == 1 else f"v{self.lanes}f64"
        self.declarations.add(f"declare {kind} @llvm.{name}.{suffix}({', '.join([kind] * len(arguments))})")
        return self.emit(f"call {kind} @llvm.{name}.{suffix}({', '.join(a.typed for a in arguments)})")

    def declare_external(self, name: str, count: int) -> None:
        self.declarations.add(f"declare double @{name}({', '.join(['double'] * count)}) nounwind")

    def external(self, name: str, *arguments: Register) -> Register:
        """A function of the C library, called lane by lane."""
        self.declare_external(name, len(arguments))
        if self.lanes == 1:
            return self.emit(f"call double @{name}({', '.join(a.typed for a in arguments)})")
        result = self.literal(0.0)
        for lane in range(self.lanes):
            scalars = ("double " + self.emit(f"extractelement {a.typed}, i32 {lane}").name for a in arguments)
            value = self.emit(f"call double @{name}({', '.join(scalars)})")
            result = self.emit(f"insertelement {result.typed}, double {value.name}, i32 {lane}")
        return result

    def any(self, mask: Register) -> str:
        """The name of a flag that tells whether any lane is set."""
        lanes = self.emit(f"bitcast {mask.typed} to i{self.lanes}").name
        return self.emit(f"icmp ne i{self.lanes} {lanes}, 0").name

    def only_if(self, needed: str, compute: Callable[[], Register], usual: Register) -> Register:
        """What `compute` gives if the flag is set, and otherwise `usual`. It must not branch itself."""
        label = f"rare{len(self.body)}"
        self.body += [
            f"br label %{label}.if",
            f"{label}.if:",
            f"br i1 {needed}, label %{label}, label %{label}.end",
            f"{label}:",
        ]
        known = dict(self._known)  # what is computed in the branch does not exist after it
        rare = compute()
        self._known = known
        self.body += [f"br label %{label}.end", f"{label}.end:"]
        return self.emit(f"phi {self.type_of('double')} [{usual.name}, %{label}.if], [{rare.name}, %{label}]")

    def rarely_external(self, mask: Register, name: str, argument: Register, usual: Register) -> Register:
        """The C library's function where the mask is set, and `usual` elsewhere. Called only if a lane needs it."""
        return self.only_if(self.any(mask), lambda: mask.choose(self.external(name, argument), usual), usual)

    def repeat(self, start: Sequence[Register], turn: Callable[..., tuple[list[Register], Register]]) -> list[Register]:
        """A loop. `turn` gives the next state and a mask, without branching; it runs until no lane of that is set."""
        label = f"loop{len(self.body)}"
        self.body += [f"br label %{label}.in", f"{label}.in:", f"br label %{label}", f"{label}:"]
        first = len(self.body)
        state = [Register(self, f"%r{first + place}", each.element) for place, each in enumerate(start)]
        self.body += [""] * len(state)  # the phi nodes, which need the registers of the next state
        following, mask = turn(*state)
        for place, (own, old, new) in enumerate(zip(state, start, following, strict=True), first):
            self.body[place] = (
                f"{own.name} = phi {self.type_of(own.element)} [{old.name}, %{label}.in], [{new.name}, %{label}]"
            )
        again = self.any(mask)
        self.body += [f"br i1 {again}, label %{label}, label %{label}.end", f"{label}.end:"]
        return following

    def function(self, name: str, arguments: Sequence[Register], result: Register) -> frozenset[str]:
        """The body as a function that other code can call, once this is among its `declarations`."""
        head = f"define internal {self.type_of(result.element)} @{name}({', '.join(x.typed for x in arguments)})"
        text = "\n".join([f"{head} {_ATTRIBUTES} {{", *self.body, f"ret {result.typed}", "}"])
        return frozenset([*self.declarations, text])

    def module(self, arguments: str, lines: Sequence[str], *, flush: bool = False) -> str:
        """A module whose one function, `entry`, has these arguments and lines; with `flush`, no subnormal results."""
        if flush and (wrapped := flushing(list(lines))):
            lines, self.declarations = wrapped[0], self.declarations | wrapped[1]
        return "\n".join([*sorted(self.declarations), f"define void @entry({arguments}) {_ATTRIBUTES} {{", *lines, "}"])
