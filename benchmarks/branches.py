"""Processor time per point, with detection on, beside AUTO-07p; and the time from new text to an answer."""

import tempfile
import time
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

import continuation as ct
import models
from benchmarks.auto import KINDS, Auto
from benchmarks.measuring import fastest, report, require_agreement

RICKER = models.load("ricker_harvest")
PLANE = {"h": (0.01, 3), "r": (2.4, 3)}


def _compare(what: str, seconds: float, points: int, their_seconds: float, their_points: int) -> None:
    ours, theirs = 1e6 * seconds / points, 1e6 * their_seconds / their_points
    report(
        f"{what} ({points} and {their_points} points)",
        f"{ours:.2f} µs a point, AUTO {theirs:.2f} µs: {theirs / ours:.1f}x",
    )


def _on_defaults(auto: Auto) -> None:
    """AUTO's step is chosen to give as many points. Its time includes starting the program, which is also shown."""
    seconds, branch = fastest(partial(ct.follow, RICKER, {"h": (0.5, 3.5)}), 60, time.process_time)
    step = 1e-3 * len(auto.run(1e-3, RL0=0.4, RL1=3.5)[1]) / len(branch)
    their_seconds, rows = auto.run(step, RL0=0.4, RL1=3.5)
    starting, _ = auto.run(step, RL0=0.4, RL1=3.5, NMX=2)
    _compare("follow on defaults", seconds, len(branch), their_seconds, len(rows))
    _compare("  without AUTO's start", seconds, len(branch), their_seconds - starting, len(rows))


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        auto = Auto(Path(folder))
        _on_defaults(auto)
        their_seconds, rows = auto.run(1e-4, RL0=0.4, RL1=3.5)
        seconds, branch = fastest(lambda: ct.follow(RICKER, {"h": (0.5, 3.5)}, max_step=3e-5), clock=time.process_time)
        special = {KINDS[int(row[2])]: row for row in rows if row[2] in KINDS}
        found = {str(point.kind): point for point in branch.bifurcations}
        require_agreement(
            "locations",
            [found[kind].parameters["h"] for kind in KINDS.values()],
            [special[kind][4] for kind in KINDS.values()],
            1e-8,
        )
        _compare("branch", seconds, len(branch), their_seconds, len(rows))
        auto.keep_solutions()
        for kind in ("flip", "neimark_sacker"):
            their_seconds, rows = auto.run(2e-5, IRS=int(special[kind][3]), ISW=2, ICP="[2, 1]", RL0=2.4, RL1=3)
            seconds, curve = fastest(
                partial(ct.follow_bifurcation, found[kind], PLANE, max_step=4e-5), clock=time.process_time
            )
            (r, h), order = np.array(rows[:-1])[:, [4, 8]].T, np.argsort(curve.parameters["r"])
            require_agreement(
                "curves", np.interp(r, curve.parameters["r"][order], curve.parameters["h"][order]), h, 1e-7
            )
            _compare(f"{kind} curve", seconds, len(curve), their_seconds, len(rows))
            seconds, _ = fastest(curve._coefficients, clock=time.process_time)
            report(
                "  reading .coefficient at every point, which AUTO lacks",
                f"{1e6 * seconds / len(curve):.2f} µs a point more",
            )
    text, serial = "x' = r*x*exp(1 - x) - b*x^2*y/({0} + x^2) - h*x; y' = b*x^2*y/({0} + x^2)", count(1)
    seconds, _ = fastest(
        lambda: ct.follow(
            ct.Map(text.format(1 + 1e-6 * next(serial)), RICKER.parameters), {"h": (0.5, 3.5)}, start=[0.5, 1]
        )
    )
    report("new text to a branch with its bifurcations", f"{1e3 * seconds:.0f} ms")
