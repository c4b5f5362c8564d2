"""One open page: its layout, and what each change on it asks for."""

import math
from base64 import b64encode
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from bokeh.document import Document
from bokeh.events import DocumentReady, RangesUpdate, Tap
from bokeh.layouts import column, row
from bokeh.models import Button, ColumnDataSource, CustomJS, Div, Select, Span

import continuation as ct
from continuation.app import downloads, jobs
from continuation.app.address import Address, decoded
from continuation.app.drawing import Canvas, Veil, new_plot, set_view
from continuation.app.fields import NAME_THE_FIELDS, fitted, html_box, named_for_readers, text_box
from continuation.app.form import Form
from continuation.app.phase_panel import PhasePanel
from continuation.app.point_panel import PointPanel
from continuation.app.questions_panel import Asked, QuestionsPanel
from continuation.app.running import Lane, Stage, Trail
from continuation.app.scenes import KEYS, Columns, Range, widened
from continuation.app.wording import plainly, values_text

_DOWNLOAD = """
const link = document.createElement("a"), bytes = Uint8Array.from(atob(cb_obj.data.content[0]), c => c.charCodeAt(0))
Object.assign(link, {href: URL.createObjectURL(new Blob([bytes])), download: cb_obj.data.name[0]}).click()
"""
_FEIGENBAUM = 4.67  # each zoom by this much shows one more doubling
_CLICK = 9  # a click within this many pixels of a bifurcation selects it
_TICK = 250  # milliseconds between looks at the progress
_OUT_OF_DATE = "Out of date: the results are for the earlier model or values."
_PREVIEW = "Preview for {values}: short cycles only.\nThe rest of the page is out of date."
_PATIENCE = 300  # milliseconds for which the whole diagram waits, so that it leaves the processors to the preview
_UNFINISHED = "<p>What attracts has not been found yet.</p>"
_SCROLLING = {"max-height": "100vh", "overflow": "hidden auto"}


def _rounded(low: float, high: float) -> Range:
    """Round the ends of a range to about a pixel."""
    digits = 3 - math.floor(math.log10(abs(high - low) or 1))
    return round(low, digits), round(high, digits)


class _Shown(NamedTuple):
    """The diagram that all the results on the page belong to."""

    request: jobs.Request
    found: jobs.Branches


class Session:
    """The state of one open page.

    It has two lanes of work, so that they do not interrupt each other: one computes the diagram, and the other computes
    portraits, answers and downloads. A third process keeps up with the sliders.
    """

    def __init__(self, document: Document, catalogue: Mapping[str, jobs.Example], first: jobs.Example | None) -> None:
        later = document.add_next_tick_callback
        self._lanes, self._trail = (Lane(later, spare=True), Lane(later)), Trail(later)
        self._catalogue, self._first = catalogue, first
        self._shown: _Shown | None = None
        self._whole: jobs.Request | None = None  # the request as it was before any zoom
        self._up: Range | None = None
        self._opened: jobs.Example | None = None  # what an address asks for, until its diagram is drawn
        self._serial, self._later, self._waiting = 0, document.add_timeout_callback, 0
        self._form = Form(catalogue, self._read, self._changed, self._dragged, self._show_portrait, self._remember)
        self._phase, self._point = PhasePanel(self._aside), PointPanel(self._aside, partial(self._lower, curve=True))
        self._canvas = Canvas(new_plot("diagram", 400))
        self._veil = Veil(self._canvas)
        self._line = Span(dimension="height", line_dash="dotted", visible=False)
        self._status, self._tables = text_box("status"), html_box("tables")
        self._stale = text_box("stale", **{"font-weight": "bold", "height": "18px"})
        results = column(self._point.layout, self._tables, sizing_mode="stretch_width")
        self._questions = QuestionsPanel(results, self._aside, self._asked, self._form.pick)
        self._variable = Select(width=70, css_classes=["variable"])
        self._stop = Button(label="Stop", button_type="warning", disabled=True)
        self._again = Button(label="Draw again", visible=False)
        self._file = ColumnDataSource({"name": [], "content": [], "serial": []})
        self._questions.mean.on_change("value", lambda _, old, new: self._remember())
        document.title = "map-continuation"
        document.add_root(row(self._form.layout, self._middle(), self._right(), sizing_mode="stretch_width"))
        document.add_root(self._file)
        self._address = Address(document, self._form.text, self._open)
        document.js_on_event(DocumentReady, CustomJS(code=NAME_THE_FIELDS))
        document.on_event(DocumentReady, lambda event: document.add_periodic_callback(self._tick, _TICK))

    def _middle(self) -> Any:
        plot, whole = self._canvas.plot, Button(label="Whole window")
        plot.add_layout(self._line)
        plot.on_event(Tap, self._clicked)
        plot.on_event(RangesUpdate, self._zoomed)
        whole.on_click(self._unzoom)
        self._stop.on_click(self._stopped)
        self._again.on_click(self._anew)
        self._variable.on_change("value", self._variable_chosen)
        named_for_readers(self._variable, "The variable that is drawn")
        self._status.align, self._stale.margin = "center", (0, 5)
        self._form.layout.styles = _SCROLLING
        top = row(self._variable, whole, self._stop, self._again, self._status, sizing_mode="stretch_width")
        return column(top, self._stale, plot, self._phase.layout, self._point.canvas.plot, sizing_mode="stretch_width")

    def _right(self) -> Any:
        rows = []
        for words, files in (("Figure", downloads.FIGURES), ("Data", downloads.DATA)):
            buttons = [Button(label=label, margin=(2, 2), width=80) for label in files]
            for button in buttons:
                button.on_click(partial(self._download, files[button.label]))
            rows.append(row(Div(text=f"↓ {words}", align="center", margin=(2, 5), width=56), *buttons))
        self._file.js_on_change("data", CustomJS(code=_DOWNLOAD))
        return column(*rows, self._questions.layout, width=420, styles=_SCROLLING)

    def close(self) -> None:
        for each in (*self._lanes, self._trail):
            each.close()

    # Running work, and saying what is on the page.

    def _tick(self) -> None:
        words = "; ".join(filter(None, (lane.progress for lane in self._lanes)))
        if words or not self._stop.disabled:
            self._status.text, self._stop.disabled = words, not words

    def _start(self, lane: Lane, stages: list[Stage], failed: Callable[[str], object]) -> None:
        lane.start(stages, lambda words: failed(plainly(words)))
        self._tick()

    def _aside(self, stages: list[Stage], failed: Callable[[str], object] | None = None) -> None:
        self._start(self._lanes[1], stages, failed or self._refuse)

    def _refuse(self, words: str) -> None:
        self._form.error.text = fitted(words)

    def _mark(self, *, stale: bool) -> None:
        """Say in words whether the results are out of date, and fade them if they are."""
        stale = stale and self._shown is not None
        self._stale.text = _OUT_OF_DATE * stale
        for each in (self._questions.layout, self._phase.layout, self._point.canvas.plot):
            each.styles = {"opacity": "0.45" if stale else "1"}

    def _give_up(self) -> None:
        """After a stop or an error, put the last diagram back in place of any preview."""
        self._trail.stop()
        self._opened, self._again.visible = None, bool(self._form.reading.variables)
        self._veil.lift()

    def _stopped(self) -> None:
        if self._lanes[0].progress:
            self._give_up()
        for lane in self._lanes:
            lane.stop()
        self._status.text, self._stop.disabled = "Stopped. The last result stays.", True

    def _failed(self, words: str) -> None:
        self._refuse(words)
        self._give_up()

    # The address.

    def _open(self, address: str, draft: str) -> None:
        """Show what an address holds. `draft` is what was typed after that, and has not been read."""
        try:
            example = decoded(address) if address else self._first
        except ct.ModelError as error:
            self._refuse(str(error))
            return
        if example:
            self._read(example, is_opened=bool(address))
        if draft:
            self._form.text.update(value=draft, value_input=draft)

    def _remember(self, *, step: bool = False) -> None:
        if self._whole and not self._opened and (example := self._form.example()):
            zoom = (next(iter(example.vary.values())), self._up) if self._up else ()
            whole = replace(example, vary=dict(self._whole.vary), period=self._whole.max_period, zoom=zoom)
            shown = replace(whole, variable=self._variable.value or "", portrait=self._phase.shows_something)
            self._address.record(replace(shown, mean=self._questions.mean.value), step=step)

    # From the form to a diagram.

    def _read(self, example: jobs.Example, *, is_opened: bool = False) -> None:
        def show(reading: jobs.Reading) -> None:
            is_new = reading.variables != self._form.reading.variables
            self._form.adopt(reading, example)
            self._opened, self._up = example if is_opened else None, None
            if example.mean or is_new or is_opened:
                self._questions.mean.value = example.mean
            self._anew()

        self._form.text.update(value=example.text, value_input=example.text)
        self._form.error.text, self._opened = "", example if is_opened else None
        self._mark(stale=True)
        self._waiting += 1
        self._trail.stop()
        self._veil.lift()
        reading = partial(jobs.read, example.text, self._form.values())
        self._start(self._lanes[0], [Stage("Reading the equations", reading, show)], self._failed)

    def _anew(self) -> None:
        """Draw again after a field has changed. A zoom is kept if the model and the window are the same."""
        self._mark(stale=True)
        if not (request := self._form.request()):
            return
        before = self._shown and (self._shown.request.text, self._shown.request.vary)
        if self._up and self._whole and before == (request.text, request.vary):
            self._whole = replace(self._whole, parameters=request.parameters)
        else:
            self._whole, self._up = request, None
        self._draw(self._up)

    def _changed(self) -> None:
        """Draw again after a field has changed, with a preview first if there can be one."""

        def when_due(turn: int) -> None:
            if turn == self._waiting:
                self._anew()

        self._waiting += 1
        if self._preview({}):
            self._later(partial(when_due, self._waiting), _PATIENCE)
        else:
            self._anew()

    def _dragged(self, name: str, value: float) -> None:
        """Follow a slider while it moves. The whole diagram is computed when it is let go."""
        self._waiting += 1
        self._preview({name: value})

    def _preview(self, moved: Mapping[str, float]) -> bool:
        """If only fixed parameters have changed, draw at once the branches that the last diagram's lead to."""
        if not ((shown := self._shown) and (request := self._form.request()) and len(request.vary) == 1):
            return False
        values, before = dict(request.parameters) | dict(moved), dict(shown.request.parameters)
        if (request.text, request.vary) != (shown.request.text, shown.request.vary) or values == before:
            self._trail.stop()
            self._veil.lift()
            return False
        self._lanes[0].stop()
        view: Any = self._canvas.plot.y_range
        request = replace(request, parameters=tuple(values.items()))
        changed = values_text((name, value) for name, value in values.items() if value != before[name])
        work = partial(jobs.preview, request, shown.found.seeds, self._place(), (view.start, view.end))
        self._trail.follow(work, partial(self._veil.show, words=_PREVIEW.format(values=changed)))
        return True

    def _place(self) -> int:
        names, chosen = self._form.reading.variables, self._opened.variable if self._opened else self._variable.value
        return names.index(chosen) if chosen in names else 0

    def _variable_chosen(self, _: str, old: str, new: str) -> None:
        if self._shown and old in self._shown.found.region and new in self._shown.found.region:
            self._unzoom()

    def _unzoom(self) -> None:
        if self._whole:
            self._form.set_view(dict(self._whole.vary), self._whole.max_period)
            self._draw(None)

    def _zoomed(self, event: RangesUpdate) -> None:
        if not (self._shown and self._whole and self._shown.request.text == self._form.reading.text):
            return  # the picture is of another model than the fields
        if self._shown.request.vary[0][0] == self._whole.vary[0][0]:
            self._zoom(_rounded(event.x0, event.x1), _rounded(event.y0, event.y1))

    def _zoom(self, across: Range, up: Range) -> None:
        assert self._whole
        (name, window), *second = self._whole.vary
        narrowing = np.ptp(window) / (np.ptp(across) or 1)
        doublings = 0 if second or not 1 < narrowing < math.inf else max(0, round(math.log(narrowing, _FEIGENBAUM)) - 1)
        self._form.set_view({name: across} | {other: up for other, _ in second}, self._whole.max_period * 2**doublings)
        self._draw(up)

    def _draw(self, up: Range | None) -> None:
        self._mark(stale=True)
        if not (request := self._form.request()):
            return
        if (shown := self._shown) and up:  # a zoom keeps the region that was chosen for the whole window
            request = replace(request, region=request.region or tuple(shown.found.region.items()))
        if shown and request.is_view_of(shown.request):
            request = replace(request, known=shown.found.known)
        place, self._up, self._again.visible, self._form.error.text = self._place(), up, False, ""
        stages = [
            Stage(
                "Following the branches",
                partial(jobs.branches, request, place, up),
                partial(self._show_branches, request, place),
            ),
            Stage("Finding what attracts", partial(jobs.attractors, request, place, up), self._show_attractors),
        ]
        # Under a zoom that an address asks for, the whole window is needed only for the names of its points.
        self._start(self._lanes[0], stages[: 1 if self._opened and self._opened.zoom else 2], self._failed)
        self._remember(step=True)

    def _show_branches(self, request: jobs.Request, place: int, found: jobs.Branches) -> None:
        opened, before, self._shown = self._opened, self._shown, None
        self._trail.stop()
        if not (before and request.is_view_of(before.request)):
            self._lanes[1].stop()
        if not before or before.request.text != request.text:  # so that the first move of a slider need not compile
            self._trail.follow(partial(jobs.preview, request, found.seeds[:1], 0, (0, 1)), lambda _: None)
        self._variable.update(
            options=list(found.region), value=list(found.region)[place], disabled=len(request.vary) == 2
        )
        self._shown = _Shown(request, found)
        # The title gives the values, as the fields may have changed since they were asked for.
        fixed = values_text(request.parameters)
        self._canvas.show(found.scene, None, ". ".join(filter(None, (fixed, KEYS[len(request.vary) - 1]))))
        self._veil.lift()
        self._tables.text = _UNFINISHED
        self._form.show_region(found.region)
        self._mark(stale=False)
        self._point.list_points(request, found.marks)
        self._lower(curve=False)
        wanted = opened.portrait if opened else self._phase.belongs_to(request)
        if not (wanted and not opened and before and request.is_view_of(before.request) and self._phase.is_drawn):
            self._phase.clear()
            self._line.visible = False
            if wanted:
                self._show_portrait()
        self._questions.renew()
        if opened and opened.zoom:
            self._opened = replace(opened, zoom=())
            self._zoom(*opened.zoom)
        else:
            self._opened = None
            self._remember()

    def _show_attractors(self, found: tuple[Columns, str]) -> None:
        assert self._shown
        across, up = self._shown.found.scene.ranges
        self._canvas.show_dots(found[0])
        self._tables.text = found[1]
        if self._up is None:
            set_view(self._canvas.plot, across, widened(up, found[0]))

    # What is asked of the diagram on the page.

    def _asked(self) -> Asked | None:
        if not self._shown:
            return None
        request, values = self._shown.request, self._form.values()
        at = {name: values.get(name, sum(window) / 2) for name, window in request.vary}
        return Asked(replace(request, region=tuple(self._shown.found.region.items())), at, self._variable.value)

    def _lower(self, *, curve: bool) -> None:
        """Show either the bifurcation curve or the phase portrait below the diagram."""
        self._phase.layout.visible, self._point.canvas.plot.visible = not curve, curve

    def _show_portrait(self) -> None:
        """Draw the portrait at the values in the fields of the varied parameters."""
        if (asked := self._asked()) and not self._stale.text:
            self._line.update(location=next(iter(asked.at.values())), visible=len(asked.at) == 1)
            self._lower(curve=False)
            self._phase.request(asked.request, asked.at)
            self._remember()

    def _clicked(self, event: Tap) -> None:
        if not self._shown or self._stale.text or self._veil.is_down:
            return
        request, points, plot = self._shown.request, self._shown.found.scene.points, self._canvas.plot
        across = (np.array(points["x"]) - event.x) / (plot.x_range.end - plot.x_range.start) * plot.inner_width
        up = (np.array(points["y"]) - event.y) / (plot.y_range.end - plot.y_range.start) * plot.inner_height
        if len(request.vary) == 1 and (gaps := np.hypot(across, up)).min(initial=np.inf) <= _CLICK:
            self._questions.show_results()
            self._point.choose(points["label"][gaps.argmin()])
            return
        places = zip(request.vary, (event.x, event.y), strict=False)
        self._form.set_values({name: _rounded(value, value + high - low)[0] for (name, (low, high)), value in places})
        self._show_portrait()

    def _download(self, name: str) -> None:
        def send(content: bytes) -> None:
            self._serial += 1  # Bokeh would otherwise see no change when the same file is asked for again
            self._file.data = {"name": [name], "content": [b64encode(content).decode()], "serial": [self._serial]}

        if not (self._shown and (asked := self._asked())):
            self._refuse("There is no diagram yet. Paste equations, or pick a model from the catalogue.")
            return
        view: Any = self._canvas.plot.y_range
        request, up = self._shown.request, (float(view.start), float(view.end))
        if name.endswith(".zip"):  # its numerical examples are at the values in the fields
            request = replace(request, parameters=(*request.parameters, *asked.at.items()))
        work = partial(downloads.file, request, name, asked.variable, up, self._questions.mean.value)
        self._aside([Stage(f"Making {name}", work, send)])
