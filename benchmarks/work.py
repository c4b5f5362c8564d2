"""The work that people run, timed. It uses only names of the first release, so that `release` can run it there too."""

import json
import math
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import continuation as ct
import models
from benchmarks.measuring import fastest

RICKER, HENON = models.load("ricker_harvest"), models.load("henon")
Task = tuple[Callable[[], Any], Callable[[Any], list[float]], int]  # the work, figures of its answer, and repeats


def _ricker_black_box(state: Any, r: float, b: float, h: float) -> list[float]:
    x, y = map(float, state)
    eaten = b * x * x * y / (1 + x * x)
    return [r * x * math.exp(1 - x) - eaten - h * x, eaten]


def _fixed_points(result: Any) -> list[float]:
    """Where those of the fixed points are."""
    return sorted(point.parameters[point.varied[0]] for point in result.bifurcations if point.period == 1)


def _circles() -> Task:
    birth = ct.locate(RICKER, "neimark_sacker", "h", start=[0.5, 1.2])
    return partial(ct.follow_circle, birth, {"h": (0.8, 1.1)}), lambda family: [family.values.max()], 1


def _sweep(function: str) -> Task:
    model = ct.Map(f"x' = a*{function}(x) - b*{function}(2*x - y); y' = x/2", {"a": 0.5, "b": 0.3})
    work = partial(ct.orbit_diagram, model, {"a": np.linspace(2, 4, 2000)}, start=[0.3, 0.1], workers=1)
    return work, lambda sweep: [float(np.median(np.abs(sweep.states[:, -1, 0])))], 5


def _explore(name: str) -> Task:
    model = models.load(name)
    return partial(ct.explore, model, model._hints["vary"]), _fixed_points, 5


def _black_box() -> Task:
    model = ct.Map.from_function(_ricker_black_box, ["x", "y"], RICKER.parameters)
    return partial(ct.explore, model, {"h": (0.5, 3)}, region={"x": (0, 5), "y": (0, 5)}), _fixed_points, 0


TASKS: dict[str, Callable[[], Task]] = {
    "follow on defaults": lambda: (partial(ct.follow, RICKER, {"h": (0.5, 3.5)}), _fixed_points, 60),
    **{f"explore {name}": partial(_explore, name) for name in models.names() if name.endswith("_harvest")},
    "circles up to their locking": _circles,
    "chart": lambda: (partial(ct.explore, RICKER, {"h": (0.5, 3), "r": (2, 3)}), _fixed_points, 1),
    "find_cycles, period 16": lambda: (
        partial(ct.find_cycles, HENON, 16, region={"x": (-1.5, 1.5), "y": (-0.5, 0.5)}),
        lambda cycles: [len(cycles)],
        2,
    ),
    **{f"sweep with {function}": partial(_sweep, function) for function in ("tanh", "atan", "erf")},
    "explore a black box": _black_box,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    work, figures, repeats = TASKS[sys.argv[1]]()
    seconds, result = fastest(work, repeats)
    print(json.dumps([seconds, figures(result)]))
