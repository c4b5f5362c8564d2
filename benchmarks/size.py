"""Large problems, each in a process of its own so that its peak memory can be read."""

import re
import sys
import time
from pathlib import Path

import numpy as np

import continuation as ct
import models
from benchmarks.measuring import report, require_agreement, run_quietly


def ring(size: int) -> str:
    """Ricker maps coupled to their neighbours. The uniform state flips once for each wave number."""
    lines = (f"x{i}' = 0.9*f(x{i}) + 0.05*(f(x{(i - 1) % size}) + f(x{(i + 1) % size}))" for i in range(size))
    model = ct.Map("\n".join(["f(u) = u*exp(r*(1 - u))", *lines]), {"r": 1.5})
    flips = [point.parameters["r"] for point in ct.follow(model, {"r": (1, 3)}, start=np.ones(size)).bifurcations]
    require_agreement("flips", flips, 1 + 1 / (0.9 + 0.1 * np.cos(2 * np.pi * np.arange(size // 2 + 1) / size)), 1e-9)
    return f"ring of {size} Ricker maps, {len(flips)} flips"


def plane(side: int) -> str:
    ct.period_map(models.load("henon"), {"a": np.linspace(0, 1.5, side), "b": np.linspace(-0.4, 0.4, side)})
    return f"Hénon period map of {side} x {side}, all cores"


def run() -> None:
    for case, size in (("ring", 20), ("ring", 200), ("plane", 4096)):
        print(run_quietly([sys.executable, "-m", "benchmarks.size", case, size]), end="", flush=True)


if __name__ == "__main__":
    began = time.perf_counter()
    what = {"ring": ring, "plane": plane}[sys.argv[1]](int(sys.argv[2]))
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]  # getrusage counts the parent too
    report(what, f"{time.perf_counter() - began:.1f} s, {int(peak) / 1024:.0f} MB")
