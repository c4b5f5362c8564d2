"""A whole diagram."""

from collections.abc import Sequence
from typing import Any

from continuation.diagram.curves.stable_region import StableRegion
from continuation.diagram.diagram import Diagram
from continuation.maps.arguments import whole_number
from continuation.plots.branches import draw_branches
from continuation.plots.charts import draw_curves, plot_stable_region
from continuation.plots.style import single_axes


def plot_diagram(
    diagram: Diagram,
    ax: Any,
    *,
    variables: str | Sequence[str] | None = None,
    labels: bool = True,
    max_period: int | None = None,
    unstable_period: int = 2,
    shade: StableRegion | bool | None = None,
) -> Any:
    """Orbits longer than `max_period` are left out, and so are unstable ones longer than `unstable_period`.

    A chart that does not lie over an image is shaded where the fixed point is stable.
    """
    longest = diagram.max_period if max_period is None else whole_number(max_period, "max_period")
    points = [point for point in diagram.bifurcations if point.period <= longest]
    if len(diagram.vary) == 1:
        branches = [branch for branch in diagram.branches if branch.period <= longest]
        return draw_branches(
            ax,
            diagram.model,
            diagram.vary,
            branches,
            points,
            diagram.circles,
            variables=variables,
            labels=labels,
            unstable_period=unstable_period,
        )
    curves = [curve for curve in diagram.curves if curve.period <= longest]
    ax = single_axes(ax, (6.4, 5.4))
    if shade is None:
        shade = not ax.images and diagram.model.exact
    if shade:
        plot_stable_region(diagram.stable_region() if shade is True else shade, ax)
    return draw_curves(ax, diagram.vary, curves, points, labels=labels, unstable_period=unstable_period)
