"""Python functions that run as machine code.

Numba translates them once; the object code is cached and loaded without importing Numba again. They use numbers,
loops and workspace fields only: no allocation, no exceptions.
"""

import ctypes
import hashlib
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

from continuation.native import machine
from continuation.native.workspace import Workspace

Function = TypeVar("Function", bound=Callable[..., Any])
Record = TypeVar("Record", bound=Workspace)
ENTRY_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p)

HELPERS: list[Callable[..., Any]] = []
_LOCK = threading.Lock()
_announced = threading.Event()


def compiled(function: Function) -> Function:
    """Mark a function that routines call."""
    HELPERS.append(function)
    return function


def call(address: int, *arguments: Any) -> None:
    """In compiled code: call the C function at `address` with pointers to the arrays or workspaces given."""
    raise NotImplementedError("only compiled code can call an address")


def _source_files(function: Callable[..., Any]) -> set[str]:
    """The files that hold the function, its workspaces and every helper it reaches."""
    files, seen, pending = set(), set(), [function]
    while pending:
        current = pending.pop()
        files.add(current.__code__.co_filename)
        for kind in current.__annotations__.values():
            for base in Workspace.classes.get(kind, Workspace).__mro__[:-1]:
                files.add(str(sys.modules[base.__module__].__file__))
        for name in current.__code__.co_names:
            target = current.__globals__.get(name)
            if callable(target) and target in HELPERS and target not in seen:
                seen.add(target)
                pending.append(target)
    return files | {str(Path(__file__).with_name("translate.py"))}


class Routine(Generic[Record]):
    """An entry point: a function of one workspace, compiled on first use."""

    def __init__(self, function: Callable[[Record], None]) -> None:
        self._function = function
        self._address = 0
        self.__doc__ = function.__doc__

    @property
    def address(self) -> int:
        """Where the machine code starts."""
        if not self._address:
            with _LOCK:
                self._load()
        return self._address

    def __call__(self, workspace: Record) -> None:
        if self.address:
            self._entry(workspace.address)

    def _load(self) -> None:
        if self._address:  # another thread was first
            return
        sources = sorted(hashlib.sha256(Path(file).read_bytes()).hexdigest() for file in _source_files(self._function))
        self._library = machine.Library(machine.cached_code(repr((self._function.__name__, sources)), self._build))
        address = self._library.address("entry")
        self._entry = ENTRY_TYPE(address)
        self._address = address

    def _build(self) -> bytes:
        if not _announced.is_set():
            _announced.set()
            print(
                "continuation: compiling for this machine. It takes some seconds, and the result is kept.",
                file=sys.stderr,
            )
        from continuation.native.translate import translate

        return machine.assemble(translate(self._function, HELPERS, call))
