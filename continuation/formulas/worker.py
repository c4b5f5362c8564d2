"""Algebra with a time limit. It runs in a second process, as a thread cannot be stopped inside a library's C code."""

import faulthandler
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any, Self, TypeVar

from continuation.errors import ContinuationError

Result = TypeVar("Result")
_READY = b"ready\n"


class UnfinishedError(Exception):
    """A step ran out of time, or its algebra grew too large."""


class Worker:
    """Calls functions of this package. After a step that ran out of time, the process is started again."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._process: subprocess.Popen[bytes] | None = None
        self._ready = False

    def __enter__(self) -> Self:
        self._start()
        return self

    def __exit__(self, *exception: object) -> None:
        if process := self._process:
            self._process = None
            process.kill()
            with suppress(OSError):
                process.__exit__(None, None, None)

    def _start(self) -> None:
        self._process, self._ready = (
            subprocess.Popen(
                [sys.executable, "-P", "-m", __name__],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                # One order of sets, and so the same formulas on every run.
                env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "PYTHONHASHSEED": "0"},
            ),
            False,
        )

    def run(self, function: Callable[..., Result], *arguments: Any) -> Result:
        if self._process is None:
            self._start()
        assert self._process
        requests: IO[bytes] = self._process.stdin  # type: ignore[assignment]
        answers: IO[bytes] = self._process.stdout  # type: ignore[assignment]
        if not self._ready and _READY not in iter(answers.readline, b""):
            raise ContinuationError(
                f"The process for the algebra did not start. Check that {sys.executable} can import sympy and flint."
            )
        self._ready = True
        try:
            pickle.dump((self.seconds, function, arguments), requests)
            requests.flush()
            done, answer = pickle.load(answers)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.__exit__()
            raise UnfinishedError(f"was not finished in {self.seconds:g} s") from None
        if not done:
            raise UnfinishedError(answer)
        return answer


def serve(requests: IO[bytes], answers: IO[bytes]) -> None:
    """Answer until the other side closes. The watchdog is a C thread that ends the process, on every platform."""
    from continuation.formulas import critical  # noqa: F401  # importing is not charged to the first step

    answers.write(_READY)
    answers.flush()
    with suppress(EOFError):
        while True:
            seconds, function, arguments = pickle.load(requests)
            faulthandler.dump_traceback_later(seconds, exit=True)
            try:
                answer = True, function(*arguments)
            except (ArithmeticError, RecursionError, MemoryError):
                answer = False, "grew too large"
            except Exception as error:
                answer = False, f"failed ({type(error).__name__}: {error})"
            content = pickle.dumps(answer)
            faulthandler.cancel_dump_traceback_later()
            answers.write(content)
            answers.flush()


if __name__ == "__main__":
    serve(sys.stdin.buffer, sys.stdout.buffer)
