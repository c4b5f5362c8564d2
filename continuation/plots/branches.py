"""Branches against their parameter: solid where stable, dashed where unstable, faint outside the region."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from continuation.diagram.bifurcation import Bifurcation
from continuation.diagram.branch import Branch
from continuation.diagram.circle import CircleBranch
from continuation.diagram.endings import ends_as
from continuation.diagram.regions import is_inside
from continuation.engine.tracer import End
from continuation.maps.arguments import Window
from continuation.maps.model import Map
from continuation.plots.labels import label_points
from continuation.plots.style import (
    FAINT,
    GREY,
    MARKERS,
    VERMILION,
    joined,
    key,
    kind_text,
    legend,
    name_text,
    padded,
    panels,
    period_colors,
)

_MOST_LABELS, _LONGEST_LABELLED = 16, 4
_MOST_PHASES = 256  # more lines than this cannot be told apart
_CIRCLE_COLOR = "#8a7fb5"


def _draw_branch(ax: Axes, place: int, branch: Branch, color: str) -> None:
    groups: dict[tuple[bool, bool], list[Any]] = {}
    for first, last, stable, inside in branch._segments:
        values, orbits = branch.values[first : last + 1], branch.orbits[first : last + 1, :_MOST_PHASES, place]
        groups.setdefault((stable, inside), []).extend(np.column_stack([values, line]) for line in orbits.T)
    weight = max(branch.period**-0.4, 0.3)
    for (stable, inside), pieces in groups.items():
        if inside or branch.period <= 2:
            ax.plot(
                *joined(pieces).T,
                color=color,
                linestyle="-" if stable else "--",
                linewidth=weight * (2.0 if stable else 1.0),
                alpha=FAINT if not inside else 1.0 if stable or branch.period <= 2 else 0.55,
                zorder=2 + stable + 0.5 / branch.period,
            )


def _draw_circles(ax: Axes, place: int, family: CircleBranch) -> Any:
    """The envelope of the circles, from their birth. Returns its extent."""
    origin = family.origin
    loops = [circle._loops()[..., place] for circle in family.circles]
    values, stable = (
        np.append(origin.parameters[family.parameter], family.values),
        np.append(family.stable[0], family.stable),
    )
    low, high = (
        np.array([origin.orbit[: len(loops[0]), place], *(pick(each, axis=1) for each in loops)])
        for pick in (np.min, np.max)
    )
    for phase in range(low.shape[1]):
        ax.fill_between(values, low[:, phase], high[:, phase], color=_CIRCLE_COLOR, alpha=0.25, linewidth=0, zorder=1)
    for shown, style in ((stable, "-"), (~stable, "--")):
        ax.plot(
            values,
            np.where(shown[:, None], np.hstack([low, high]), np.nan),
            color=_CIRCLE_COLOR,
            linestyle=style,
            linewidth=1.4,
        )
    return np.array([low.min(), high.max()])


def _shown_states(branch: Branch, place: int) -> Any:
    """The states that the limits should hold: those in the region, but not the far part of a run to infinity."""
    states = branch.orbits[branch.inside][..., place]
    if branch.region is None and any(ends_as(end, End.UNBOUNDED) for end in branch.ends):
        order, share = np.argsort(np.abs(states).max(axis=1)), np.abs(np.gradient(branch.values))
        return states[order[np.cumsum(share[order]) <= 0.85 * share.sum()]].ravel()
    return states.ravel()


def draw_branches(
    ax: Any,
    model: Map,
    vary: Mapping[str, Window],
    branches: Sequence[Branch],
    points: Sequence[Bifurcation],
    families: Sequence[CircleBranch] = (),
    *,
    variables: str | Sequence[str] | None = None,
    labels: bool = True,
) -> Any:
    """Any number of branches, bifurcations and circle families, a panel for each variable."""
    ((name, window),) = vary.items()
    axes, result = panels(ax, model, variables, name_text(name))
    colors, region = period_colors(branch.period for branch in branches), branches[0].region if branches else None
    inside = [bool(is_inside(point.orbit, region)) for point in points]
    named = sorted((point for point, flag in zip(points, inside, strict=True) if flag), key=lambda point: point.period)
    named = [point for point in named if point.period <= max(_LONGEST_LABELLED, named[0].period)][
        : _MOST_LABELS * labels
    ]
    for panel, place in axes:
        over_image, limits = bool(panel.images), (panel.get_xlim(), panel.get_ylim())
        shown = [np.array(limits[1])] * panel.has_data() + [_draw_circles(panel, place, family) for family in families]
        for branch in branches:
            _draw_branch(
                panel, place, branch, VERMILION if over_image and branch.period == 1 else colors[branch.period]
            )
            shown.append(_shown_states(branch, place))
        for point, flag in zip(points, inside, strict=True):
            if flag or point.period <= 2:
                size = 5.5 if point in named or point.period == 1 else 2.5
                panel.plot(
                    point.parameters[name],
                    point.orbit[:, place].max(),
                    MARKERS[point.kind],
                    markersize=size,
                    color="black",
                    markerfacecolor="white",
                    markeredgewidth=size / 6,
                    alpha=1 if flag else FAINT,
                    zorder=4 + 0.5 / point.period,
                )
        label_points(panel, [(point.label, point.parameters[name], point.orbit[:, place].max()) for point in named])
        states = np.concatenate([np.empty(0), *shown, *(point.orbit[:, place] for point in named)])
        if over_image:
            panel.set(xlim=limits[0], ylim=limits[1])
        else:
            panel.set(
                xlim=padded(*window, 0.01), ylim=padded(states.min(), states.max(), 0.07) if len(states) else None
            )
    keys: list[Any] = [key("stable", linewidth=1.8), key("unstable", linestyle="--", linewidth=1)]
    keys += [key("outside the region", alpha=FAINT)] * any(
        not branch.inside.all() for branch in branches if branch.period <= 2
    )
    periods = sorted({branch.period for branch in branches} - {1})
    keys += [
        key(f"period {period}" if colors[period] != GREY else "longer periods", colors[period]) for period in periods
    ]
    keys += [Patch(label="invariant circles", color=_CIRCLE_COLOR, alpha=0.4, linewidth=0)] * bool(families)
    keys += [
        key(kind_text(kind), linestyle="", marker=marker, markerfacecolor="white", markersize=5)
        for kind, marker in MARKERS.items()
        if any(point.kind is kind for point in points)
    ]
    legend(axes[0][0], keys)
    return result


def plot_branch(branch: Branch, ax: Any, **options: Any) -> Any:
    return draw_branches(ax, branch.model, {branch.parameter: branch.window}, [branch], branch.bifurcations, **options)


def plot_circle_branch(family: CircleBranch, ax: Any, **options: Any) -> Any:
    values = [family.origin.parameters[family.parameter], *family.values]
    return draw_branches(
        ax,
        family.origin.model,
        {family.parameter: padded(min(values), max(values))},
        [],
        [family.origin],
        [family],
        **options,
    )
