"""Compiling a function that updates the columns of a table in place, several columns at once."""

import ctypes
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from continuation.expressions.native import machine
from continuation.expressions.native.emitter import Emitter, Register
from continuation.support.arrays import Array

_LANES = 4
_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)
_LONGEST_OPTIMISED = 40_000  # lines; beyond this the wait for good code is longer than most proofs

Update = Callable[[Emitter, Sequence[Register], Sequence[Register]], Mapping[int, Register]]


class LaneKernel:
    """`update` gets a column's rows and some numbers that all columns share. It gives new values for some rows."""

    def __init__(self, update: Update, rows: int, shared: int = 0) -> None:
        code = Emitter(_LANES)
        starts = [code.emit(f"add i64 {code.emit(f'mul i64 %count, {row}').name}, %column") for row in range(rows)]
        addresses = [code.emit(f"getelementptr double, ptr %table, i64 {start.name}").name for start in starts]
        column = [code.load(address, 0) for address in addresses]
        for row, value in update(code, column, [code.load("%shared", place) for place in range(shared)]).items():
            code.store(value, addresses[row], 0)
        lines = [
            "begin:\nbr label %loop\nloop:\n%column = phi i64 [0, %begin], [%next, %last]",
            *code.body,
            f"br label %last\nlast:\n%next = add i64 %column, {_LANES}\n%more = icmp slt i64 %next, %count",
            "br i1 %more, label %loop, label %done\ndone:\nret void",
        ]
        source = code.module("ptr noalias %table, ptr noalias %shared, i64 %count", lines)
        self._library = machine.cached_library(source, 2 if len(code.body) < _LONGEST_OPTIMISED else 0)
        self._run, self.rows, self._shared = _TYPE(self._library.address("entry")), rows, shared

    def __call__(self, table: Array, shared: Array | None = None, times: int = 1) -> Array:
        """The table (row, column) after so many updates. Rows that are left off its end start as zeros."""
        rows, count = table.shape
        padded = np.zeros((self.rows, max(1, -(-count // _LANES)) * _LANES))
        padded[:rows, :count] = table
        if count:  # Spare lanes repeat a real column, because zeros would make slow subnormal numbers.
            padded[:rows, count:] = table[:, -1:]
        common = np.zeros((self._shared, _LANES))
        common[:] = 0.0 if shared is None else shared[:, None]
        arguments = padded.ctypes.data, common.ctypes.data, padded.shape[1]
        for _ in range(times):
            self._run(*arguments)
        return padded[:, :count]
