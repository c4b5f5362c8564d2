"""Timing and reporting."""

import resource
import subprocess
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np


class MissingPeerError(Exception):
    """A program to compare with is not installed."""


def fastest(
    work: Callable[[], Any], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> tuple[float, Any]:
    """The least time of several runs after one to warm up, and the result. With no repeats, that of the first."""
    began = clock()
    result = work()
    times = [] if repeats else [clock() - began]
    for _ in range(repeats):
        began = clock()
        result = work()
        times.append(clock() - began)
    return min(times), result


def children_cpu() -> float:
    """The processor time of finished child processes."""
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def run_quietly(command: Sequence[Any], **options: Any) -> str:
    return subprocess.run([str(word) for word in command], check=True, capture_output=True, text=True, **options).stdout


def require_agreement(what: str, ours: Any, theirs: Any, tolerance: float) -> None:
    if np.shape(ours) != np.shape(theirs) or not np.allclose(ours, theirs, rtol=0, atol=tolerance):
        raise AssertionError(f"{what} differ: {ours} and {theirs}")


def report(what: str, figure: str) -> None:
    print(f"{what:62} {figure}", flush=True)
