"""A scene on a Bokeh plot, with zoom, hover, and a legend whose entries are switches."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from bokeh.models import BoxZoomTool, ColumnDataSource, HoverTool, Legend, LegendItem, Range1d, WheelZoomTool
from bokeh.palettes import Colorblind8
from bokeh.plotting import figure

from continuation.app.scenes import Columns, Range, Scene

BLUE, ORANGE, YELLOW, GREEN, SKY, VERMILION, PURPLE, BLACK = Colorblind8
COLORS = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, "#332288", "#882255", "#999933")
_CURVES = {"fold": BLACK, "flip": BLUE, "neimark_sacker": VERMILION, "transcritical": GREEN, "pitchfork": PURPLE}
_OTHER = "#777777"


def new_plot(name: str, height: int, tools: str = "box_zoom,pan,wheel_zoom", **options: Any) -> Any:
    """Its ranges are set by hand, so that drawing again does not move the view."""
    plot = figure(
        name=name,
        height=height,
        tools=tools,
        x_range=Range1d(),
        y_range=Range1d(),
        sizing_mode="stretch_width",
        **options,
    )
    plot.toolbar.logo, plot.grid.visible = None, False
    if tools:
        plot.toolbar.update(active_scroll=plot.select_one(WheelZoomTool), active_drag=plot.select_one(BoxZoomTool))
    return plot


def set_view(plot: Any, across: Range, up: Range) -> None:
    """Also what the reset tool returns to."""
    for own, (low, high) in ((plot.x_range, across), (plot.y_range, up)):
        own.update(start=low, end=high, reset_start=low, reset_end=high)


@contextmanager
def at_once(plot: Any) -> Iterator[None]:
    """After each single change, Bokeh would go through all the page's models, and the browser would lay it out."""
    if plot.document is None:
        yield
        return
    plot.document.hold("combine")
    try:
        with plot.document.models.freeze():
            yield
    finally:
        plot.document.unhold()


class Canvas:
    """A plot that can be drawn on again."""

    def __init__(self, plot: Any) -> None:
        self.plot, self._dots = plot, ColumnDataSource({"x": [], "y": []})
        self._cloud = plot.scatter(
            source=self._dots,
            x="x",
            y="y",
            marker="square",
            size=1,
            line_color=None,
            fill_color="#333333",
            fill_alpha=0.5,
        )
        self._line_hover = HoverTool(renderers=[], visible=False, line_policy="nearest", limit=1)
        self._point_hover = HoverTool(
            renderers=[],
            visible=False,
            limit=2,
            attachment="above",
            tooltips=[
                ("point", "@label, @kind of period @period"),
                ("at", "@place"),
                ("multipliers", "@multipliers"),
                ("coefficient", "@coefficient"),
            ],
        )
        self._legend = Legend(
            click_policy="hide",
            orientation="horizontal",
            ncols=12,
            label_text_font_size="11px",
            border_line_color=None,
            padding=0,
            margin=2,
            glyph_width=14,
        )
        plot.add_tools(self._line_hover, self._point_hover)
        plot.add_layout(self._legend, "above")

    def show_dots(self, dots: Columns) -> None:
        self._dots.data = dots

    def _mark(self, points: Columns, period: int) -> list[Any]:
        own = [index for index, each in enumerate(points["period"]) if each == period]
        data = {name: [values[index] for index in own] for name, values in points.items()}
        source = ColumnDataSource(data)
        marks = self.plot.scatter(
            source=source, x="x", y="y", size=8 if period <= 2 else 6, fill_color="white", line_color=BLACK
        )
        return [
            marks,
            self.plot.text(source=source, x="x", y="y", text="text", text_font_size="11px", x_offset=5, y_offset=-4),
        ]

    def show(self, scene: Scene) -> None:
        """In place of what was there; the dots stay."""
        with at_once(self.plot):
            self._draw(scene)

    def _draw(self, scene: Scene) -> None:
        plot, chart = self.plot, any("coefficient" in each for each in scene.lines.values())
        plot.renderers, lines, marks = [self._cloud], [], list[Any]()
        periods, switches = sorted({period for period, _ in scene.lines} - {1}), defaultdict[str, list[Any]](list)
        for (period, style), columns in scene.lines.items():
            color = (
                BLACK if period == 1 else COLORS[periods.index(period)] if period in periods[: len(COLORS)] else _OTHER
            )
            lines.append(
                plot.line(
                    source=ColumnDataSource(columns),
                    x="x",
                    y="y",
                    name=f"{style}, period {period}",
                    line_color=_CURVES.get(style, ORANGE) if chart else color,
                    line_width=1 if style == "unstable" or (chart and period > 1) else 2,
                    line_dash="dashed" if style == "unstable" else "solid",
                )
            )
            switches[str(period)].insert(len(lines) * (style == "unstable"), lines[-1])
        for period in np.unique(scene.points["period"]).tolist():
            own = self._mark(scene.points, period)
            marks, switches[str(period)] = [*marks, own[0]], [*switches[str(period)], *own]
        items = [
            LegendItem(label=("period " * (not place)) + key, renderers=own)
            for place, (key, own) in enumerate(switches.items())
        ]
        kinds = {style: line for (_, style), line in reversed(list(zip(scene.lines, lines, strict=True))) if chart}
        items += [
            LegendItem(label=kind.replace("_", "-"), renderers=[each for each in lines if each.name.startswith(kind)])
            for kind in kinds
        ]
        self._legend.items = items
        fields = [(f"real{i}", f"imag{i}") for i in range(scene.multipliers)]
        tips = [("", "$name"), (scene.labels[0], "@x{%.9g}"), (scene.labels[1], "@y{%.6g}")]
        tips += [("multiplier", f"@{real}{{%.4g}} @{imag}{{%+.4g}}i") for real, imag in fields] + [
            ("coefficient", "@coefficient{%.4g}")
        ] * chart
        formats = {
            f"@{name}": "printf" for name in ("x", "y", "coefficient", *(each for pair in fields for each in pair))
        }
        self._line_hover.update(renderers=lines, tooltips=tips, formatters=formats, attachment="below")
        self._point_hover.renderers = marks
        plot.xaxis.axis_label, plot.yaxis.axis_label = scene.labels
        set_view(plot, *scene.ranges)
