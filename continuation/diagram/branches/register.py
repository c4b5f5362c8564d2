"""Recording once a bifurcation that several branches or curves meet."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from continuation.arrays import Array
from continuation.diagram.branches.periods import cycle_distance
from continuation.diagram.results.bifurcation import CROSSINGS, Bifurcation, Kind, labelled
from continuation.maps.arguments import Window


@dataclass
class _Entry:
    best: Bifurcation  # the most accurate sighting
    owners: list[object] = field(default_factory=list)


class Register:
    """Sightings of bifurcations, grouped by the point they are."""

    def __init__(self, windows: Mapping[str, Window]) -> None:
        self._windows = windows
        self._groups: dict[tuple[Kind, int], list[_Entry]] = {}
        self._entries: dict[Bifurcation, _Entry] = {}

    def _same(self, a: Bifurcation, b: Bifurcation, floor: Array) -> bool:
        widths, error = {name: high - low for name, (low, high) in self._windows.items()}, a.error + b.error
        closeness, doubt = 1e-9, 0.0
        if len(widths) == 2:  # where a curve ends on another, the state varies as the square root of the parameters
            closeness, doubt = 1e-6, 3 * np.sqrt(error / list(widths.values())[-1])
        for name, width in widths.items():
            if abs(a.parameters[name] - b.parameters[name]) > closeness * width + 10 * error:
                return False
        return bool(cycle_distance(a.orbit, b.orbit, np.maximum(np.abs(a.orbit).max(axis=0), floor)) < 1e-5 + doubt)

    def add(self, point: Bifurcation, floor: Array, owner: object) -> bool:
        """Record a sighting by a branch or curve. Returns whether the point is new."""
        group = self._groups.setdefault(
            (Kind.branch_point if point.kind in CROSSINGS else point.kind, point.period), []
        )
        entry = self._entries.get(point) or next(
            (entry for entry in group if self._same(entry.best, point, floor)), None
        )
        if new := entry is None:
            group.append(entry := _Entry(point))
        if point.error < entry.best.error / 10:
            entry.best = point
        entry.owners.append(owner)
        self._entries[point] = entry
        return new

    def owners(self, point: Bifurcation) -> list[object]:
        """What passes through the point, or ends there."""
        return self._entries[point].owners

    def final(self) -> tuple[tuple[Bifurcation, ...], dict[Bifurcation, Bifurcation]]:
        """The distinct points, labelled in order of period and parameter, and the one for each sighting."""
        points = (entry.best for group in self._groups.values() for entry in group)
        copies = labelled(
            sorted(points, key=lambda p: (len(p.varied), p.period, *(p.parameters[n] for n in self._windows)))
        )
        return tuple(copies.values()), {point: copies[entry.best] for point, entry in self._entries.items()}
