"""Orbit diagrams and largest exponents on one core, beside NumPy, pynamicalsys and C."""

import ctypes
import shutil
import tempfile
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numba
import numpy as np

import continuation as ct
import models
from benchmarks.measuring import MissingPeerError, fastest, report, require_agreement, run_quietly

COUNT, TRANSIENT, KEEP, STEPS = 2000, 1000, 200, 4000
Tasks = tuple[Callable[[], Any], Callable[[], Any]]  # give the last kept x, and the exponent, at each value


def ricker(x: Any, y: Any, h: Any) -> Any:
    eaten = 4.5 * x * x * y / (1 + x * x)
    return 2.7 * x * np.exp(1 - x) - eaten - h * x, eaten


def ricker_slopes(x: Any, y: Any, h: Any) -> Any:
    crowding = 1 / (1 + x * x)
    slope, share = 9 * x * y * crowding * crowding, 4.5 * x * x * crowding
    return 2.7 * (1 - x) * np.exp(1 - x) - slope - h, -share, slope, share


def henon(x: Any, y: Any, a: Any) -> Any:
    return 1 - a * x * x + y, 0.3 * x


def henon_slopes(x: Any, y: Any, a: Any) -> Any:
    return -2 * a * x, 1.0, 0.3, 0.0


CASES = {
    "ricker_harvest": ("h", np.linspace(1.9, 2.55, COUNT), [0.55, 0.75], ricker, ricker_slopes),
    "henon": ("a", np.linspace(0.2, 1.4, COUNT), [0.1, 0.1], henon, henon_slopes),
}


def ours(name: str, folder: Path) -> Tasks:
    (parameter, values, start, *_), model = CASES[name], models.load(name)
    shared: dict[str, Any] = {"start": start, "transient": TRANSIENT, "workers": 1}
    return (
        lambda: ct.orbit_diagram(model, {parameter: values}, keep=KEEP, **shared).states[:, -1, 0],
        lambda: ct.lyapunov(model, {parameter: values}, steps=STEPS, **shared).exponents[:, 0],
    )


def with_numpy(name: str, folder: Path) -> Tasks:
    _, values, start, step, slopes = CASES[name]

    def settled() -> Any:
        state = np.full((2, COUNT), np.array(start)[:, None])
        for _ in range(TRANSIENT):
            state = step(*state, values)
        return state

    def orbits() -> Any:
        state, out = settled(), np.empty((KEEP, 2, COUNT))
        for row in out:
            row[0], row[1] = state = step(*state, values)
        return out[-1, 0]

    def exponents() -> Any:
        state, (u, v), total = settled(), np.ones((2, COUNT)), np.zeros(COUNT)
        for _ in range(STEPS):
            (a, b, c, d), state = slopes(*state, values), step(*state, values)
            u, v = a * u + b * v, c * u + d * v
            size = np.abs(u) + np.abs(v)
            u, v, total = u / size, v / size, total + np.log(size)
        return total / STEPS

    return orbits, exponents


def with_pynamicalsys(name: str, folder: Path) -> Tasks:
    from pynamicalsys import DiscreteDynamicalSystem

    _, values, start, *functions = CASES[name]
    step, slopes = map(numba.njit, functions)

    @numba.njit
    def mapping(state: Any, parameters: Any) -> Any:
        return np.array(step(state[0], state[1], parameters[0]))

    @numba.njit
    def jacobian(state: Any, parameters: Any, *unused: Any) -> Any:
        return np.array(slopes(state[0], state[1], parameters[0])).reshape(2, 2)

    system = DiscreteDynamicalSystem(mapping=mapping, jacobian=jacobian, system_dimension=2, number_of_parameters=1)
    options = {"transient_time": TRANSIENT, "num_exponents": 1}
    return (
        lambda: system.bifurcation_diagram(start, 0, values, TRANSIENT + KEEP, transient_time=TRANSIENT)[1][:, -1],
        lambda: np.ravel([system.lyapunov(start, TRANSIENT + STEPS, [value], **options) for value in values]),
    )


def with_c(name: str, folder: Path) -> Tasks:
    _, values, start, *_ = CASES[name]
    flags = ["-O3", "-march=native", "-ffast-math", "-fPIC", *["-DRICKER"] * (name != "henon")]
    run_quietly(["gcc", *flags, "-c", Path(__file__).with_name("sweeps.c"), "-o", folder / "sweeps.o"])
    # Linked without -ffast-math, which would make this whole process flush subnormal numbers.
    run_quietly(["gcc", "-shared", folder / "sweeps.o", "-o", folder / f"{name}.so", "-lm"])
    library, origin = ctypes.CDLL(str(folder / f"{name}.so")), np.array(start)

    def call(function: Any, steps: int, out: Any) -> Any:
        count, transient, length = map(ctypes.c_long, (COUNT, TRANSIENT, steps))
        function(values.ctypes, count, origin.ctypes, transient, length, out.ctypes)
        return out

    return lambda: call(library.orbits, KEEP, np.empty((KEEP, 2, COUNT)))[-1, 0], lambda: call(
        library.exponents, STEPS, np.empty(COUNT)
    )


def run() -> None:
    if not shutil.which("gcc") or not find_spec("pynamicalsys"):
        raise MissingPeerError("install gcc, and pynamicalsys with pip")
    peers = {"NumPy": with_numpy, "pynamicalsys": with_pynamicalsys, "C": with_c}
    with tempfile.TemporaryDirectory() as folder:
        for name in CASES:
            (orbit_time, last), (exponent_time, exponent) = (fastest(task, 9) for task in ours(name, Path(folder)))
            report(f"{name}: orbit diagram", f"{1e9 * orbit_time / COUNT / (TRANSIENT + KEEP):.2f} ns a step")
            report(f"{name}: largest exponent", f"{1e9 * exponent_time / COUNT / (TRANSIENT + STEPS):.2f} ns a step")
            regular = exponent < -0.02  # in chaos, rounding parts any two programs
            for peer, tasks in peers.items():
                theirs = tasks(name, Path(folder))
                require_agreement("states", np.quantile(np.abs(last - theirs[0]())[regular], 0.98), 0, 1e-7)
                require_agreement("exponents", np.mean(np.abs(exponent - theirs[1]())), 0, 3e-3)
                both = (*ours(name, Path(folder)), *theirs)
                turns = [[fastest(task, 1)[0] for task in both] for _ in range(2 if peer == "pynamicalsys" else 30)]
                least = np.min(turns, axis=0)  # in turns, as a shared machine's speed drifts
                orbits, exponents = least[2:] / least[:2]
                report(f"  time of {peer} over ours", f"orbit diagram {orbits:.2f}x, exponent {exponents:.2f}x")
