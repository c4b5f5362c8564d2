"""The numerical example: what attracts along the window, the diagram, and orbits on each side of the bifurcations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from continuation.diagrams.diagram import principal_points, short_tables, shown_attractors
from continuation.iteration.motions import CHAOTIC
from continuation.iteration.trajectory import Trajectory, trajectory
from continuation.maps.model import network_of
from continuation.orbits.results.bifurcation import Bifurcation
from continuation.orbits.results.regime import ESCAPE, width_of
from continuation.orbits.results.regions import corners
from continuation.orbits.results.tables import is_felt, points_table
from continuation.papers.manuscript.page import ESTIMATED, PROVED, UNRESOLVED, Page, name_math, vector_math
from continuation.papers.manuscript.study import TABLE, Study, roundest
from continuation.papers.typesetting.prose import number_math
from continuation.plots.portraits import draw_approach
from continuation.plots.saving import new_axes
from continuation.plots.style import name_text
from continuation.support.arrays import Array
from continuation.support.outcomes import Hint, is_kind
from continuation.support.result import table_of
from continuation.support.table import number
from detectors.germ import generic

_MOST_SIDES = 3  # bifurcations that get a row of portraits
_STEPS = 3000
# How far a start is moved off a stable fixed point, as a share of it: the largest from which the orbit comes back.
# An orbit that leaves an unstable point starts at the second.
_DISPLACEMENTS = (0.1, 0.01, 0.001)
_FARTHEST = 0.12  # a portrait's value lies at most this share of the window from its bifurcation


class _Shot(NamedTuple):
    """One orbit to draw."""

    orbit: Trajectory
    fixed_point: Array | None


def _sides(study: Study, point: Bifurcation) -> Iterator[_Shot]:
    """An orbit on each side of a bifurcation, half way to the next change of the attractors at most."""
    diagram, value = study.diagram, point.parameters[study.name]
    low, high = diagram.vary[study.name]
    wide = (each for each in diagram.regimes() if width_of(each) > (high - low) / 200)
    changes = np.array([low, high, *(end for each in wide for end in each.interval)]) - value
    present, sizes = study.present(point.state), np.ptp(corners(diagram.region), axis=0)
    for side in (-1, 1):
        beyond = side * changes[side * changes > (high - low) / 200]
        there = roundest(value, value + side * beyond.min(initial=2 * _FARTHEST * (high - low)))
        own = (each for each in study.beside(point) if each.interval[0] < there < each.interval[1])
        stretch = min(own, key=lambda each: not each.middle.stable, default=None)
        state = stretch.at(there).state if stretch else point.state
        way = np.where(present, state * generic(len(state), 1), sizes / 10)
        for share in _DISPLACEMENTS if stretch and stretch.middle.stable else _DISPLACEMENTS[1:2]:
            orbit = _orbit(study, there, np.array([float(number(each, 4)) for each in state + share * way]))
            if not orbit.escaped and np.all(np.abs(orbit.states[-1] - state) <= share * np.abs(way)):
                break
        yield _Shot(orbit, state if stretch else None)


def _orbit(study: Study, value: float, start: Array) -> Trajectory:
    return trajectory(study.diagram.model.skeleton.with_parameters({study.name: value}), start=start, steps=_STEPS)


def _chaos(study: Study) -> list[tuple[_Shot, float]]:
    """Two chaotic attractors with their exponents: a weak one and the strongest. Those with all species come first."""
    found = [each for each in shown_attractors(study.diagram) if each.code == CHAOTIC and each.inside]
    found = sorted([each for each in found if not each.extinct] or found, key=lambda each: each.exponent)
    chosen = [found[len(found) // 4], found[-1]] if len(found) > 1 else []
    return [(_Shot(_orbit(study, each.value, each.seed), None), each.exponent) for each in chosen]


def _portraits(page: Page, study: Study) -> None:
    model, name = study.diagram.model, name_math(study.name)
    points, chaos = [each for each in study.points if is_felt(each.multipliers)][:_MOST_SIDES], _chaos(study)
    rows = [list(_sides(study, each)) for each in points] + [[shot for shot, _ in chaos]] * bool(chaos)
    if not rows:
        return
    network = network_of(model)
    axes: list[Any] = new_axes(len(rows), 4, (10, 2.15 * len(rows)))
    for shot, plane, series in zip((shot for row in rows for shot in row), axes[::2], axes[1::2], strict=True):
        # Two variables are shown. Those that are absent all along are not, and on a network they are of one patch.
        places = np.flatnonzero(study.present(np.abs(shot.orbit.states[:-1]).max(axis=0, initial=0)))
        places = places[:: network.size if network and len(network.rates) > 1 else 1][:2]
        draw_approach(shot.orbit, shot.fixed_point, places.tolist() or [0], plane, series)
        for panel in (plane, series):
            panel.set_title(
                f"{name_text(study.name)} = {number(shot.orbit.model.parameters[study.name])}", fontsize="medium"
            )
    described = [
        page.line(
            "%s at $%s = %s$, from $%s$ and $%s$",
            [f"row {place}, the two sides of {point.label}"],
            name,
            point.parameters[study.name],
            *(vector_math(each.orbit.states[0]) for each in row),
        )
        for place, (point, row) in enumerate(zip(points, rows, strict=False), 1)
    ]
    if chaos:
        exponents = (number_math(exponent, 2) for _, exponent in chaos)
        described.append(
            page.line(
                "%s, whose largest exponents are about $%s$ and $%s$",
                [f"row {len(rows)}, chaotic attractors"],
                *exponents,
            )
        )
    caption = page.line(
        "Phase portraits and time series, with the other values as in (2): %s. In a portrait the first half of the %s "
        "steps is grey, and a cross marks the fixed point.",
        [part for line in described for part in ("; ", *line)][1:],
        _STEPS,
    )
    page.figure("portraits", axes[0].figure, caption, 1.0)


def _summary(page: Page, study: Study) -> None:
    for motion in ("quasi-periodic", "chaotic"):
        if own := [row.interval for row in study.diagram.regimes().rows if row.motion == motion]:
            spans: list[list[float]] = []
            for low, high in sorted(own):
                if spans and low <= spans[-1][1]:
                    spans[-1][1] = max(high, spans[-1][1])
                else:
                    spans.append([low, high])
            ranges = [page.line("$[%s, %s]$", *(number_math(end, 4) for end in span)) for span in spans[:4]]
            ranges += [["further ranges"]] * (len(spans) > len(ranges))
            words = "Iteration finds %s motion for %s in %s, apart from any periodic windows."
            page.find(words, [motion], name_math(study.name), page.listed(ranges), evidence=ESTIMATED)


def _remarks(page: Page, study: Study, notes: list[str]) -> None:
    """Add the diagram's notes, and its certificate."""
    certificate = study.diagram.certificate
    own = (
        each
        for each in notes
        if not (certificate and each == certificate.statement) and not each.startswith(("~", "region:"))
    )
    page.notes(each for each in own if not is_kind(each, Hint.FURTHER_POINTS))
    if certificate:
        page.notes([certificate.statement], "" if certificate.proved else UNRESOLVED)
        if certificate.exhaustive:
            page.find(
                "No bifurcation of period %s in the window and the region is missed.",
                ["1" if certificate.period == 1 else f"up to {certificate.period}"],
                evidence=PROVED,
            )


def one_parameter(page: Page, study: Study) -> None:
    """Add the regimes, the bifurcations of cycles that bound them, and the figures."""
    diagram, name = study.diagram, name_math(study.name)
    page.section("Numerical example")
    page.say(
        "With the other values as in (2), the following attractors were found. A bound with a label is a bifurcation "
        "that continuation located, and one with ${\\sim}$ comes from iteration. The file %s lists every bifurcation.",
        [TABLE],
        evidence=ESTIMATED,
    )
    page.table(page.line("What attracts as %s varies.", name), table_of(diagram.regimes()))
    cycles = [each for each in principal_points(diagram) if each.period > 1]
    page.table(
        ["The bifurcations of cycles that bound those ranges."],
        points_table(diagram, "", cycles, {}),
        ("branch", "error"),
    )
    _remarks(page, study, list(short_tables(diagram)[1].notes))
    _summary(page, study)
    drawn = diagram.plot(attractors=True, exponent=True, unstable_period=1).figure
    drawn.set_size_inches(8.5, 1.7 + 1.45 * len(drawn.axes))
    caption = page.line(
        "The bifurcation diagram for $%s \\le %s \\le %s$, with the other values as in (2). Lines are branches from "
        "continuation, and the grey cloud is the attractors from iteration.%s Below is the largest Lyapunov exponent "
        "%s.",
        diagram.vary[study.name][0],
        name,
        diagram.vary[study.name][1],
        [" In a hatched range, orbits escape."] * any(each.motion == ESCAPE for each in diagram.regimes()),
        page.cite("benettin"),
    )
    page.figure("diagram", drawn, caption, 0.85)
    with page.attempt("phase portraits"):
        _portraits(page, study)


def two_parameters(page: Page, study: Study) -> None:
    """Add the curves on which stability changes, the points of codimension 2, and the chart."""
    diagram = study.diagram
    curves, points = short_tables(diagram, {}, TABLE)
    names = page.listed(map(name_math, diagram.vary))
    page.section("Numerical example")
    page.say(
        "With the other values as in (2), continuation %s found %s bifurcation curves in %s, and %s points of "
        "codimension 2 on them. The file %s lists all the points.",
        page.cite("allgower"),
        len(diagram.curves),
        names,
        len(diagram.bifurcations),
        [TABLE],
        evidence=ESTIMATED,
    )
    page.table(["The curves across which stability changes."], curves)
    page.table(["The chief points of codimension 2."], points, ("curve", "error"))
    _remarks(page, study, list(points.notes))
    caption = page.line("The bifurcation curves in %s, with the other values as in (2).", names)
    shown = page.figure("diagram", diagram.plot().figure, caption, 0.65)
    page.find(
        "%s shows the curves in %s on which the fixed points and short cycles bifurcate.",
        [shown],
        names,
        evidence=ESTIMATED,
    )
