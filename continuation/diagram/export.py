"""A diagram for other programs: CSV, LaTeX and GraphML."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from continuation.diagram.results.bifurcation import kind_text
from continuation.diagram.results.branch import Branch
from continuation.diagram.results.curve import Curve
from continuation.diagram.results.regions import is_inside
from continuation.errors import ModelError
from continuation.maps.text.printing import latex_name
from continuation.storage import PathLike, write_atomically
from continuation.table import csv_text

if TYPE_CHECKING:
    from continuation.diagram.diagram import Diagram


_OWN_COLUMNS = {
    "label", "kind", "period", "coefficient", "criticality", "error", "inside", "branch", "curve", "index", "phase",
    "stable",
}  # fmt: skip


def _user_columns(diagram: Diagram) -> list[str]:
    """The varied parameters and the variables, with a prefix where a name is that of one of our columns."""
    groups = {"parameter": list(diagram.vary), "state": diagram.model.variables}
    return [f"{what} {name}" if name in _OWN_COLUMNS else name for what, names in groups.items() for name in names]


def _latex(diagram: Diagram) -> str:
    """A tabular, under comments that hold the title and the notes."""
    table, first = diagram._table(), 3  # the parameters follow label, kind and period
    names = {first + place: f"${latex_name(name)}$" for place, name in enumerate(diagram.vary)}
    rows = [[label, kind_text(kind), *rest] for label, kind, *rest in table.rows]
    return replace(table, rows=rows).as_latex(names)


def _bifurcation_rows(diagram: Diagram) -> Iterator[list[Any]]:
    named = sorted({name for point in diagram.bifurcations for name in point.coefficients})
    yield [
        "label",
        "kind",
        "period",
        *_user_columns(diagram),
        "coefficient",
        *(f"coefficient {name}" for name in named),
        "criticality",
        "error",
        "inside",
    ]
    for point in diagram.bifurcations:
        yield [
            point.label,
            str(point.kind),
            point.period,
            *(point.parameters[name] for name in diagram.vary),
            *point.state.tolist(),
            point.coefficient,
            *map(point.coefficients.get, named),
            point.criticality,
            point.error,
            bool(is_inside(point.orbit, diagram.region)),
        ]


def _point_rows(diagram: Diagram) -> Iterator[list[Any]]:
    """One row for each point of each orbit."""
    own = ["curve", "criticality"] if diagram.curves else ["branch", "stable"]
    yield [own[0], "period", "index", "phase", *_user_columns(diagram), own[1], "inside"]
    lines: Sequence[Branch | Curve] = diagram.curves or diagram.branches
    for number, line in enumerate(lines):
        for index, phase in np.ndindex(len(line), line.period):
            yield [
                number,
                line.period,
                index,
                phase,
                *line.values[index].reshape(-1).tolist(),
                *line.orbits[index, phase].tolist(),
                getattr(line, own[1])[index].item(),
                bool(line.inside[index]),
            ]


def _graphml(diagram: Diagram) -> str:
    """GraphML holds only scalars, so arrays give way to their ends."""
    import networkx as nx

    def scalars(data: dict[str, Any]) -> dict[str, Any]:
        flat = {key: value for key, value in data.items() if isinstance(value, str | int | float)}
        flat |= {f"parameter {name}": value for name, value in data.get("parameters", {}).items()}
        if "state" in data:
            flat |= {
                f"state {name}": x for name, x in zip(diagram.model.variables, data["state"].tolist(), strict=True)
            }
        return flat

    graph = nx.MultiGraph()
    graph.add_nodes_from((node, scalars(data)) for node, data in diagram.graph.nodes(data=True))
    graph.add_edges_from((a, b, key, scalars(data)) for key, (a, b, data) in enumerate(diagram.graph.edges(data=True)))
    return "\n".join(nx.generate_graphml(graph))


def checked_suffix(path: PathLike, *, points: bool = False) -> str:
    """The format that a file's name asks for."""
    suffix, known = Path(path).suffix.lower(), (".csv",) if points else (".csv", ".tex", ".graphml")
    if suffix not in known:
        raise ModelError(f"Cannot tell the format of {path}. End the name with {' or '.join(known)}.")
    return suffix


def export(diagram: Diagram, path: PathLike, *, points: bool) -> None:
    """Write the format that the file's name asks for."""
    suffix = checked_suffix(path, points=points)
    if suffix == ".csv":
        text = csv_text(_point_rows(diagram) if points else _bifurcation_rows(diagram))
    else:
        text = _graphml(diagram) if suffix == ".graphml" else _latex(diagram)
    write_atomically(path, text.encode())
