"""The portrait and the time series at the parameter value that was clicked."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from bokeh.events import Tap
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, Div, HoverTool, Legend, LegendItem, LinearColorMapper, TextInput
from bokeh.transform import factor_cmap, factor_mark

from continuation.app import jobs
from continuation.app.drawing import BLACK, BLUE, COLORS, GREEN, VERMILION, at_once, new_plot, set_view
from continuation.app.fields import named_for_readers
from continuation.app.running import Run, Stage
from continuation.app.scenes import Columns, padded
from continuation.app.wording import values_text

_BASINS = ["#ededed", "#b3dcf5", "#f6d4b0", "#b6e3d3", "#e8c8db", "#f7f1b0"]  # the first is for orbits that escape
_TYPES = ["sink", "source", "saddle", "non_hyperbolic"]
_SERIES_STEPS, _DASHES = 150, ("solid", "dashed", "dotted", "dashdot")
HEIGHT = 260
_INVITATION = "Click the diagram for a portrait"
_KEY = "● sink, ○ source, ■ saddle. Each shade is a basin; from grey, orbits escape or do not settle."


def _empty(*further: str) -> ColumnDataSource:
    return ColumnDataSource({name: [] for name in ("x", "y", *further)})


class PhasePanel:
    """The phase portrait and the time series. `run` starts a list of stages in place of any that are running."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._shown: tuple[jobs.Request, Mapping[str, float], jobs.PhasePlane] | None = None
        self._wanted: tuple[str, list[str]] | None = None  # the model and the varied parameters of the portrait
        plane = self.plane = new_plot("portrait", HEIGHT, "", title=_INVITATION, toolbar_location=None)
        series = self.series = new_plot("series", HEIGHT, "", toolbar_location=None, x_axis_label="time", title="")
        self._basins, self._cycles = _empty("image", "dw", "dh"), _empty("type", "words")
        self._layers = {name: _empty() for name in ("graph", "stable", "unstable", "attractors", "orbit")}
        shades = LinearColorMapper(_BASINS, low=-0.5, high=len(_BASINS) - 0.5)
        plane.image(source=self._basins, image="image", x="x", y="y", dw="dw", dh="dh", color_mapper=shades)
        lines = {
            name: plane.line(
                source=self._layers[name], x="x", y="y", line_color=color, line_dash=_DASHES[name == "stable"]
            )
            for name, color in (("graph", "grey"), ("stable", BLUE), ("unstable", VERMILION))
        }
        for name, color, size in (("attractors", BLACK, 2), ("orbit", GREEN, 3)):
            plane.scatter(source=self._layers[name], x="x", y="y", size=size, color=color, line_color=None)
        self._names = _empty("text")
        plane.text(source=self._names, x="x", y="y", text="text", text_font_size="10px", text_align="center")
        markers = factor_mark("type", ["circle", "circle", "square", "diamond"], _TYPES)
        faces = factor_cmap("type", [BLACK, "white", VERMILION, "grey"], _TYPES)
        cycles = plane.scatter(
            source=self._cycles, x="x", y="y", size=8, marker=markers, fill_color=faces, line_color=BLACK
        )
        plane.add_tools(HoverTool(renderers=[cycles], tooltips="@words"))
        look: dict[str, Any] = {
            "label_text_font_size": "11px",
            "padding": 2,
            "spacing": 0,
            "margin": 2,
            "click_policy": "hide",
        }
        self._manifold_key = Legend(
            items=[LegendItem(label=f"{name} manifold", renderers=[lines[name]]) for name in ("stable", "unstable")],
            visible=False,
            **look,
        )
        self._series_key = Legend(orientation="horizontal", **look)
        plane.add_layout(self._manifold_key)
        series.add_layout(self._series_key)
        series.line([], [])
        plane.on_event(Tap, lambda event: self._start_orbit([event.x, event.y]))
        self._start = TextInput(
            placeholder="start, as 0.5 0.2", width=130, max_length=200, css_classes=["start"], margin=(0, 5)
        )
        self._start.on_change("value", lambda _, old, new: self._typed_start(new))
        named_for_readers(self._start, "The start of an orbit")
        key = Div(text=_KEY, styles={"font-size": "11px"}, margin=(0, 5), sizing_mode="stretch_width")
        self.layout = column(
            row(plane, series, sizing_mode="stretch_width"),
            row(self._start, key, sizing_mode="stretch_width"),
            sizing_mode="stretch_width",
        )

    @property
    def shows_something(self) -> bool:
        """Whether a portrait is on the page, or was asked for."""
        return self._wanted is not None

    @property
    def is_drawn(self) -> bool:
        return self._shown is not None

    def belongs_to(self, request: jobs.Request) -> bool:
        """Whether the portrait is of this model, with the same choice of varied parameters."""
        return self._wanted == (request.text, [*dict(request.vary)])

    def request(self, request: jobs.Request, at: Mapping[str, float]) -> None:
        """Draw the portrait at these parameter values: the basins first, then the manifolds, which may take longer."""
        self.clear()
        self._wanted, self.plane.title.text = (request.text, [*at]), "The portrait has not been drawn yet"
        basins = Stage("Drawing the portrait", partial(jobs.phase_plane, request, at), partial(self._show, request, at))
        has_manifolds = len(request.region) == 2
        self._run([basins, *[self._manifold_stage(request, at)] * has_manifolds])

    def _manifold_stage(self, request: jobs.Request, at: Mapping[str, float]) -> Stage:
        return Stage("Growing the manifolds", partial(jobs.manifolds, request, at), self._show_manifolds)

    def clear(self) -> None:
        """Remove all of the last portrait, with the names and ranges of its axes."""
        self._wanted, self.plane.title.text = None, _INVITATION
        if self._shown:
            self._shown, self.series.title.text, self._start.value = None, "", ""
            self.series.renderers = self.series.renderers[:1]
            self._series_key.items, self._manifold_key.visible = [], False
            self.plane.xaxis.axis_label = self.plane.yaxis.axis_label = ""
            for plot in (self.plane, self.series):
                set_view(plot, (0, 1), (0, 1))
            for source in (self._basins, self._names, self._cycles, *self._layers.values()):
                source.data = {name: [] for name in source.data}

    def _show(self, request: jobs.Request, at: Mapping[str, float], found: jobs.PhasePlane) -> None:
        self._shown, names = (request, at, found), list(found.region)
        (left, right), (low, high) = [*found.region.values(), *found.region.values()][:2]
        shades = np.where(found.basins > 0, 1 + (found.basins - 1) % (len(_BASINS) - 1), 0).astype(np.uint8)
        self._basins.data = {"image": [shades], "x": [left], "y": [low], "dw": [right - left], "dh": [high - low]}
        self._cycles.data, self._names.data = found.cycles, found.names
        self._layers["attractors"].data, self._layers["graph"].data = found.attractors, found.graph
        self._show_manifolds({kind: {"x": [], "y": []} for kind in ("stable", "unstable")})
        self.plane.title.text = f"{values_text(at.items())}: {found.words}"
        self.plane.xaxis.axis_label, self.plane.yaxis.axis_label = names[0], [*names, f"next {names[0]}"][1]
        set_view(self.plane, padded([left, right]), padded([low, high]))
        self._show_orbit(found.orbit, dots=False)

    def _show_manifolds(self, lines: Mapping[str, Columns]) -> None:
        for kind, columns in lines.items():
            self._layers[kind].data = columns
        self._manifold_key.visible = any(len(columns["x"]) for columns in lines.values())

    def _typed_start(self, text: str) -> None:
        if self._shown and text.strip():
            try:
                start = [float(each) for each in text.replace(";", " ").replace(", ", " ").split()]
            except ValueError:
                self.series.title.text = "Write the start as numbers, such as 0.5 0.2"
                return
            self._start_orbit(start)

    def _start_orbit(self, given: list[float]) -> None:
        """Draw the orbit from these values of the first variables. The others start as they did before."""
        if self._shown:
            request, at, found = self._shown
            first = found.orbit[0][0].tolist()
            start = given[: len(first)] + first[len(given) :]
            stages = [Stage("Iterating", partial(jobs.orbit, request, at, start), self._show_orbit)]
            if not self._manifold_key.visible and len(first) == 2:  # this may have interrupted the manifolds
                stages.append(self._manifold_stage(request, at))
            self._run(stages)

    def _show_orbit(self, orbit: tuple[Any, bool], *, dots: bool = True) -> None:
        with at_once(self.series):
            self._draw_orbit(orbit, dots)

    def _draw_orbit(self, orbit: tuple[Any, bool], dots: bool) -> None:
        assert self._shown
        (states, escaped), region = orbit, self._shown[2].region
        self._layers["orbit"].data = jobs.in_plane(states[:-1], states[1:]) if dots else {"x": [], "y": []}
        shown, self.series.renderers = states[:_SERIES_STEPS, :4], self.series.renderers[:1]
        lines = [
            self.series.line(np.arange(len(shown)), each, line_color=color, line_dash=dash)
            for each, color, dash in zip(shown.T, COLORS, _DASHES, strict=False)
        ]
        self._series_key.items = [
            LegendItem(label={"value": name}, renderers=[line]) for name, line in zip(region, lines, strict=False)
        ]
        self.series.title.text = f"From {', '.join(f'{x:.3g}' for x in states[0, :4])}" + ": it escapes" * escaped
        reach = 3 * np.abs(list(region.values())).max()
        set_view(self.series, (0, max(1, len(shown) - 1)), padded(shown.clip(-reach, reach)))
