"""Records that Python and compiled code share.

A subclass declares its fields by annotation. Python sees attributes; compiled code gets one pointer to a table
of 8-byte slots, which holds each number, and the address and shape of each array. Nothing is copied or allocated
in a call, and a subclass can stand in for its base because the base's slots come first.
"""

from __future__ import annotations

import ctypes
import inspect
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Cube = NDArray[np.float64]
Indices = NDArray[np.int64]

ARRAY_FIELDS = {"Vector": ("float64", 1), "Matrix": ("float64", 2), "Cube": ("float64", 3), "Indices": ("int64", 1)}


def address_of(array: NDArray[Any]) -> int:
    """Of a contiguous array's data. NumPy's own way costs four times as much."""
    try:
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    except (TypeError, ValueError):  # read-only, or empty
        return int(array.ctypes.data)


class Field(NamedTuple):
    """A field's annotation and its first slot."""

    kind: str
    slot: int


class _Number:
    """A field that lives in the table, so that each side sees what the other wrote."""

    def __init__(self, field: Field) -> None:
        self.view, self.slot = "_floats" if field.kind == "float" else "_integers", field.slot

    def __get__(self, workspace: Workspace, owner: type) -> float:
        return workspace.__dict__[self.view][self.slot]

    def __set__(self, workspace: Workspace, value: float) -> None:
        workspace.__dict__[self.view][self.slot] = value


class _Reference:
    """A field that points to an array or another workspace, and keeps it alive."""

    def __init__(self, name: str, field: Field) -> None:
        self.name, self.field = name, field

    def __set__(self, workspace: Workspace, value: Any) -> None:
        kind, slot = self.field
        if kind in ARRAY_FIELDS:
            dtype, dimensions = ARRAY_FIELDS[kind]
            value = np.ascontiguousarray(value, dtype=dtype)
            if value.ndim != dimensions:
                raise TypeError(f"{self.name} must be a {kind}")
            table = workspace._integers
            for entry in (address_of(value), *value.shape):
                table[slot], slot = entry, slot + 1
        else:
            workspace._integers[slot] = value.address
        workspace.__dict__[self.name] = value


class Workspace:
    """Base of the shared records. Fields are `int`, `float`, an array kind above, or another workspace."""

    classes: ClassVar[dict[str, type[Workspace]]] = {}
    fields: ClassVar[dict[str, Field]] = {}
    slots: ClassVar[int] = 0

    def __init_subclass__(cls) -> None:
        Workspace.classes[cls.__name__] = cls
        cls.fields = dict(cls.fields)
        for name, kind in inspect.get_annotations(cls).items():
            field = cls.fields[name] = Field(kind, cls.slots)
            cls.slots += 1 + ARRAY_FIELDS.get(kind, ("", 0))[1]
            setattr(cls, name, _Number(field) if kind in ("int", "float") else _Reference(name, field))

    def __init__(self) -> None:
        table = np.zeros(self.slots, np.int64)
        self._integers: Any = table.data.cast("B").cast("q")
        self._floats: Any = table.data.cast("B").cast("d")
        self.address = address_of(table)
