"""The work behind the page. Each function runs in a second process, and takes and gives plain data."""

import pickle
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from latex2mathml.converter import convert

import continuation as ct
from continuation.app.narrow_tables import for_the_page
from continuation.app.scenes import (
    Columns,
    Range,
    Scene,
    coefficient_text,
    dots_of,
    numbers,
    preview_lines,
    scene_of,
    stacked,
)
from continuation.app.typed_models import MOST_VARIABLES, is_plain, typed_model
from continuation.app.wording import plain_words

MOST_CHARACTERS, MOST_PARAMETERS, LONGEST_PERIOD, DEFAULT_PERIOD = 20_000, 40, 256, 16
_SEED = 0  # of all noisy orbits, so that an address always gives the same page
_RESOLUTION, _ORBIT_STEPS = 160, 3000
_MOST_LINES, _LONGEST_LINE = 8, 1000  # equations that are typeset, and the characters in the LaTeX of one
_FEW = 6  # with more variables, those of one array share a row of the region, and a portrait is coarser
_PREVIEWED, _PREVIEW_PERIOD = 10, 4  # the branches that a preview follows, and their longest period
Pairs = tuple[tuple[str, Any], ...]


@dataclass(frozen=True)
class Example:
    """A model to start from, and how it is to be shown. An address holds one.

    `values` are those of the parameters, and `sliders` their ranges. `zoom` holds the ranges of the two axes, if they
    are not the whole window. `mean` is the expression to average, and `portrait` tells whether one is drawn.
    """

    text: str
    vary: Mapping[str, Range] = field(default_factory=dict)
    region: Mapping[str, Range] = field(default_factory=dict)
    values: Mapping[str, float] = field(default_factory=dict)
    sliders: Mapping[str, Range] = field(default_factory=dict)
    period: float = DEFAULT_PERIOD
    variable: str = ""
    zoom: tuple[Range, ...] = ()
    mean: str = ""
    portrait: bool = False


class Reading(NamedTuple):
    """A model as the library understood it.

    `typeset` is its equations as HTML, and `remarks` says in plain text what else was understood. `guessed` names the
    parameters to which the text gave no value. `groups` lists the variables that share each row of the region.
    """

    text: str
    typeset: str
    remarks: str
    variables: tuple[str, ...]
    parameters: dict[str, float]
    guessed: list[str]
    groups: dict[str, list[str]]


@dataclass(frozen=True)
class Request:
    """Everything that decides a diagram.

    `parameters` are the fixed ones, and `guessed` are those that the text gives no value. `known` holds the points
    that earlier views of this diagram have named, as a process of ours has pickled them.
    """

    text: str
    parameters: Pairs
    vary: Pairs
    region: Pairs
    max_period: int
    guessed: tuple[str, ...] = ()
    known: bytes = b""

    @property
    def box(self) -> dict[str, Range] | None:
        """The region as the library takes it, which is None if the library is to choose one."""
        return dict(self.region) or None

    @property
    def is_plain(self) -> bool:
        """Whether the model is a map that its own text gives back, and neither a flow nor coupled patches."""
        return is_plain(self.text)

    @property
    def seed(self) -> int | None:
        """The seed of the random draws, if the model has any."""
        return _SEED if self.model().noisy else None

    def model(self, changed: Mapping[str, float] | None = None) -> ct.Map:
        return _model(self.text, self.guessed).with_parameters(dict(self.parameters) | dict(changed or {}))

    def is_view_of(self, other: "Request") -> bool:
        """Whether the two have the same bifurcations, as they differ at most in window, region and period."""
        return (self.text, self.parameters, [*dict(self.vary)]) == (other.text, other.parameters, [*dict(other.vary)])


class Mark(NamedTuple):
    """A bifurcation as the page knows it. `details` gives its state and its coefficient in words."""

    label: str
    kind: str
    period: int
    parameters: dict[str, float]
    details: str


class Seed(NamedTuple):
    """An orbit from which a branch can be followed again."""

    value: float
    orbit: Any


class Branches(NamedTuple):
    scene: Scene
    region: dict[str, Range]
    marks: dict[str, Mark]
    known: bytes  # for a later `Request`
    seeds: list[Seed]


class PhasePlane(NamedTuple):
    """The data of a phase portrait.

    `basins` gives each cell the number of its attractor, from 1, and `names` a place for the name of each basin.
    `orbit` holds the states of an orbit that starts beside the attractor with the largest basin, and whether it
    escapes.
    """

    region: dict[str, Range]
    basins: Any
    names: Columns
    words: str
    cycles: Columns
    attractors: Columns
    graph: Columns
    orbit: tuple[Any, bool]


@lru_cache(maxsize=4)
def _model(text: str, guessed: tuple[str, ...]) -> ct.Map:
    return typed_model(text, dict.fromkeys(guessed, 1.0))[0]


_DIAGRAMS: dict[Request, ct.Diagram] = {}


def diagram_of(request: Request) -> ct.Diagram:
    """Return the diagram, with the labels that its points already have. The last one is kept."""
    for earlier, diagram in _DIAGRAMS.items():  # the region that was chosen for it may now be given
        if request in (earlier, replace(earlier, region=tuple(diagram.region.items()))):
            return diagram
    diagram = ct.explore(request.model(), dict(request.vary), region=request.box, max_period=request.max_period)
    _DIAGRAMS.clear()
    return _DIAGRAMS.setdefault(
        request, diagram.labelled_like(pickle.loads(request.known)) if request.known else diagram
    )


def warm_up() -> None:
    """Load the compiled code before the first request. Warnings are silenced, as the tables repeat them."""
    warnings.simplefilter("ignore")
    ct.explore(ct.Map("x' = r*x*(1 - x)", {"r": 3}), {"r": (2.9, 3.1)}, region={"x": (0, 1)}, max_period=2).regimes()


def _typeset(model: ct.Map) -> str:
    """The first few equations as MathML. Their LaTeX is the library's, in which the user's names are only letters."""
    lines = [
        each.removesuffix(r" \\").replace("&=", "=", 1).replace("'", "′")
        for each in model.to_latex().splitlines()[1:-1]
    ]
    shown = [convert(each) for each in lines[:_MOST_LINES] if len(each) <= _LONGEST_LINE]
    more = [f"and {len(lines) - len(shown)} of the {len(lines)} lines are not shown"] * (len(shown) < len(lines))
    return "".join(f'<div style="padding:3px 0;white-space:nowrap">{each}</div>' for each in (*shown, *more))


def _groups(variables: Sequence[str]) -> dict[str, list[str]]:
    groups: dict[str, list[str]] = {}
    for name in variables:
        groups.setdefault(name if len(variables) <= _FEW else re.sub(r"(?<=.)[\d_]+$", "", name), []).append(name)
    return groups


def read(text: str, known: Mapping[str, float]) -> Reading:
    """Read a model's text. A parameter that has no value there keeps its `known` one from the page, or gets 1."""
    if len(text) > MOST_CHARACTERS:
        raise ct.ModelError(f"The page takes up to {MOST_CHARACTERS:,} characters. Keep only the model's equations.")
    guessed: dict[str, float] = {}
    while True:
        try:
            model, patch = typed_model(text, guessed)
            break
        except ct.ModelError as error:
            if error.missing is None or error.missing in guessed or len(guessed) > MOST_PARAMETERS:
                raise
            guessed[error.missing] = known.get(error.missing, 1.0)
    if not 0 < len(model.parameters) <= MOST_PARAMETERS or len(model.variables) > MOST_VARIABLES:
        raise ct.ModelError(
            f"The page takes 1 to {MOST_PARAMETERS} parameters and up to {MOST_VARIABLES} variables. "
            "Give a number a name to vary it, or make the model smaller."
        )
    patches = len(model.variables) // len(patch.variables)
    remarks = [
        *[f"This is one of {patches} patches, whose ends are joined."] * (patches > 1),
        *["The diagram has each random term at its mean. See Noise for the rest."] * model.noisy,
        *patch.assumptions,
        *[f"No value was given for {', '.join(guessed)} in the text, so set it below."] * bool(guessed),
    ]
    values = dict(model.parameters)
    return Reading(
        text, _typeset(patch), "\n".join(remarks), model.variables, values, list(guessed), _groups(model.variables)
    )


def _mark(point: ct.Bifurcation) -> Mark:
    details = f"State ({numbers(point.state)}), coefficient {coefficient_text(point)}."
    return Mark(point.label, str(point.kind), point.period, dict(point.parameters), details)


def _seeds(diagram: ct.Diagram) -> list[Seed]:
    """An orbit in the middle of each branch of fixed points, and of the stable part of each branch of short cycles."""
    seeds = []
    for branch in sorted(diagram.branches, key=lambda each: each.period):
        places = np.flatnonzero(branch.inside & (branch.stable | (branch.period == 1)))
        if len(places) and branch.period <= _PREVIEW_PERIOD:
            middle = places[len(places) // 2]
            seeds.append(Seed(float(branch.values[middle]), np.array(branch.orbits[middle])))
    return seeds[:_PREVIEWED]


def branches(request: Request, place: int, up: Range | None) -> Branches:
    """Compute the diagram, and return its picture for variable number `place` within the vertical range `up`."""
    diagram = diagram_of(request)
    marks = {point.label: _mark(point) for point in diagram.bifurcations}
    earlier = [each for each in pickle.loads(request.known) if each.label not in marks] if request.known else []
    known = pickle.dumps([*earlier, *diagram.bifurcations])
    return Branches(scene_of(diagram, place, up), dict(diagram.region), marks, known, _seeds(diagram))


def preview(request: Request, seeds: Sequence[Seed], place: int, up: Range) -> Columns:
    """Follow the branches from these orbits of another diagram. That takes no search, and may miss a branch."""
    ((name, window),), found = request.vary, []
    for value, orbit in seeds:
        with suppress(ct.ContinuationError):
            start = orbit if len(orbit) > 1 else orbit[0]
            found.append(ct.follow(request.model({name: value}), {name: window}, start=start, period=len(orbit)))
    return preview_lines(found, place, (window, up))


def attractors(request: Request, place: int, up: Range | None) -> tuple[Columns, str]:
    """Return the points on the attractors that are drawn behind the branches, and the diagram's tables as HTML."""
    return dots_of(diagram_of(request), place, up), for_the_page(diagram_of(request)._repr_html_())


def in_plane(states: Any, following: Any) -> Columns:
    """Return the coordinates at which states are drawn: the first two variables, or the only one and its next value."""
    return {"x": states[:, 0], "y": states[:, 1] if states.shape[1] > 1 else following[:, 0]}


def _basin_names(basins: Any, motions: Sequence[str], low: Any, high: Any) -> Columns:
    """Words at the place that is deepest in each of the first few basins, so that colour is not their only sign."""
    from scipy.ndimage import distance_transform_edt

    rows = []
    basins = np.repeat(basins, basins.shape[1] if len(basins) == 1 else 1, axis=0)
    for number in np.unique(basins)[:_FEW]:
        depth = distance_transform_edt(np.pad(basins == number, 1))[1:-1, 1:-1]
        shares = (np.array(np.unravel_index(depth.argmax(), depth.shape))[::-1] + 0.5) / basins.shape[::-1]
        x, y = np.resize(low, 2) + shares * np.resize(high - low, 2)
        rows.append(
            {
                "x": [x],
                "y": [y],
                "text": [f"to {number}: {motions[number - 1]}" if number > 0 else "escapes or unsettled"],
            }
        )
    return stacked(rows * (len(rows) > 1), "x", "y", "text")


def phase_plane(request: Request, at: Mapping[str, float]) -> PhasePlane:
    model = request.model(at).skeleton
    is_cheap = request.is_plain and len(model.variables) <= _FEW
    portrait = ct.portrait(model, region=request.box, resolution=_RESOLUTION if is_cheap else _RESOLUTION // 4)
    found, (low, high) = portrait.basins.attractors, np.array(list(portrait.region.values())).T
    cycles = [
        in_plane(cycle.orbit, np.roll(cycle.orbit, -1, axis=0))
        | {
            "type": [cycle.type] * cycle.period,
            "words": [f"{plain_words(cycle.type)}, period {cycle.period}"] * cycle.period,
        }
        for cycle in portrait.cycles
    ]
    clouds = [
        in_plane(each.states[:_ORBIT_STEPS], np.roll(each.states, -1, axis=0)[:_ORBIT_STEPS]) for each in found[:8]
    ]
    grid = np.linspace(low, high, 400) if len(low) == 1 else np.zeros((0, 1))
    diagonal = np.array([[np.nan], low, high]) if len(low) == 1 else grid
    shares = np.bincount(portrait.basins.labels.ravel() + 1, minlength=len(found) + 1)[1:]
    centre = found[int(shares.argmax())].states[0] if found else (low + high) / 2
    beside = orbit(request, at, (centre + 0.02 * (high - low)).tolist())
    basins = np.atleast_2d(portrait.basins.labels.T + 1)
    return PhasePlane(
        dict(portrait.region),
        basins,
        _basin_names(basins, [each.motion for each in found], low, high),
        ", ".join(dict.fromkeys(each.motion for each in found[:8])) or "nothing attracts",
        stacked(cycles, "x", "y", "type", "words"),
        stacked(clouds, "x", "y"),
        in_plane(np.vstack([grid, diagonal]), np.vstack([np.array([model(x) for x in grid]).reshape(-1, 1), diagonal])),
        # If that start escapes from a thin basin, start on the attractor itself.
        orbit(request, at, centre.tolist()) if beside[1] else beside,
    )


def manifolds(request: Request, at: Mapping[str, float]) -> dict[str, Columns]:
    """Return the saddles' stable manifolds as one polyline and the unstable ones as another, with NaN at each gap."""
    portrait = ct.portrait(request.model(at).skeleton, region=request.box, resolution=2, manifolds=True)
    sizes, lines = np.ptp(list(portrait.region.values()), axis=1)[:2], {"stable": [], "unstable": []}  # type: ignore[var-annotated]
    for each in portrait.manifolds:
        for line in (*each.arms, *each.pieces):
            points = np.vstack([line[::3, :2], line[-1:, :2], [np.nan] * 2])
            points[1:][np.any(np.abs(np.diff(points, axis=0)) > sizes / 2, axis=1)] = np.nan
            lines[each.kind].append(in_plane(points.astype(np.float32), points))
    return {kind: stacked(own, "x", "y") for kind, own in lines.items()}


def orbit(request: Request, at: Mapping[str, float], start: list[float]) -> tuple[Any, bool]:
    """Return the states of the orbit from `start`, and whether it escapes."""
    model = request.model(at)
    found = ct.trajectory(model, start=start, steps=_ORBIT_STEPS, seed=request.seed)
    return np.array(found.states), bool(found.escaped)
