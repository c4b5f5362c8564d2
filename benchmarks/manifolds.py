"""Hénon's unstable manifold beside pynamicalsys; its stable one; and a tangency."""

from functools import partial
from importlib.util import find_spec
from typing import Any

import numpy as np
from scipy.spatial import KDTree

import continuation as ct
import models
from benchmarks.measuring import MissingPeerError, fastest, report, require_agreement

HENON, START, LENGTH = models.load("henon"), [0.63, 0.19], 100
CRISIS = 1.426921110802


def _miss(points: Any, lines: Any) -> float:
    """The largest distance from points to polylines."""
    starts, chords = np.vstack([line[:-1] for line in lines]), np.vstack([np.diff(line, axis=0) for line in lines])
    near = KDTree(starts + chords / 2).query(points, 32)[1]
    offsets, chords = points[:, None] - starts[near], chords[near]
    shares = np.clip((offsets * chords).sum(axis=2) / (chords**2).sum(axis=2).clip(1e-300), 0, 1)
    return float(np.linalg.norm(offsets - shares[..., None] * chords, axis=2).min(axis=1).max())


def _peer(ours: ct.Manifold) -> None:
    """It has no length or accuracy to ask for, so the fewest steps that reach our length are sought, untimed."""
    from pynamicalsys import DiscreteDynamicalSystem

    system, points = DiscreteDynamicalSystem(model="henon map"), np.vstack(ours.arms)[::5]

    def images(seeds: int, steps: int) -> Any:
        clouds = system.manifold(ours.cycle.state, 1, [1.4, 0.3], 1e-3, seeds, steps)
        return [cloud.reshape(seeds, steps, 2)[:, -1] for cloud in clouds]  # in order, the last images are the arms

    steps = next(
        steps
        for steps in range(10, 40)
        if all(np.linalg.norm(np.diff(arm, axis=0), axis=1).sum() > LENGTH for arm in images(20_000, steps))
    )
    for seeds in (2**14, 2**16, 2**18):
        seconds, arms = fastest(partial(images, seeds, steps), 3)
        require_agreement("the manifolds", miss := _miss(points, arms), 0, 0.01)
        report(f"  pynamicalsys, from {seeds} seeds", f"{1e3 * seconds:.0f} ms, error {miss:.0e}")


def run() -> None:
    found = {}
    for kind in ("stable", "unstable"):
        seconds, found[kind] = fastest(lambda kind=kind: ct.manifold(HENON, kind, start=START, length=LENGTH), 9)
        figures = f"{sum(map(len, found[kind].arms))} points, error {found[kind].error:.0e}"
        report(f"Hénon's {kind} manifold, both arms to length {LENGTH}", f"{1e3 * seconds:.1f} ms, {figures}")
    seconds, points = fastest(lambda: ct.find_tangencies(HENON, {"a": (1.4, 1.45)}, start=START, target=[-1.1, -0.3]))
    require_agreement("tangencies", points[0].parameters["a"], CRISIS, 1e-12)
    report("the tangency of its boundary crisis", f"{seconds:.2f} s")
    if not find_spec("pynamicalsys"):
        raise MissingPeerError("install pynamicalsys with pip")
    _peer(found["unstable"])
