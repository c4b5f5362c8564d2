"""What the example scripts share: rows of panels, written to the folder given on the command line."""

import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np

import continuation as ct


class Sheet:
    """A figure filled from left to right, three panels a row."""

    def __init__(self, name: str, panels: int) -> None:
        rows = -(-panels // 3)
        self.name = name
        self.figure, axes = plt.subplots(rows, 3, figsize=(12, 3.3 * rows), layout="constrained", squeeze=False)
        self._free = list(axes.ravel())

    def panel(self, title: str = "") -> Any:
        ax = self._free.pop(0)
        ax.set_title(title, y=0, pad=-44, fontsize=9)
        return ax

    def sweep(
        self,
        model: ct.Map,
        name: str,
        low: float,
        high: float,
        start: Sequence[float],
        title: str,
        *,
        exponent: bool = True,
    ) -> None:
        """The orbit diagram of each variable, with the coexistence branch over it, and the largest exponent."""
        values, axes = {name: np.linspace(low, high, 1000)}, [self.panel(title) for _ in model.variables]
        ct.orbit_diagram(model, values, start=start, transient=5000, keep=400).plot(axes)
        middle = model.with_parameters({name: (low + high) / 2})
        points = ct.find_cycles(middle, 1, region={"x": (1e-3, 5), "y": (0, 100)})
        coexistence = max(points, key=lambda point: point.state[1])
        ct.follow(middle, {name: (low, high)}, start=coexistence.state).plot(axes)
        if exponent:
            ct.lyapunov(model, values, start=start).plot(self.panel(title))

    def portraits(self, model: ct.Map, name: str, values: Sequence[float], start: Sequence[float], title: str) -> None:
        for value in values:
            orbit = ct.trajectory(model.with_parameters({name: value}), start=start, steps=5000)
            orbit.plot(self.panel(f"{title}, {name} = {value}"))

    def series(self, model: ct.Map, start: Sequence[float], title: str, steps: int = 400) -> None:
        ct.trajectory(model, start=start, steps=steps).plot([self.panel(title), self.panel(title)], kind="series")

    def save(self) -> None:
        for ax in self._free:
            ax.remove()
        save(self.figure, self.name, dpi=80)


def save(figure: Any, name: str, dpi: int = 110) -> None:
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "figures")
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / f"{name}.png", dpi=dpi)
    plt.close(figure)
    print(folder / f"{name}.png")


def chart(name: str, model: ct.Map, plane: Mapping[str, tuple[float, float]]) -> None:
    """The stability chart in two parameters."""
    save(ct.explore(model, plane, max_period=1).plot().figure, f"{name}_chart")
