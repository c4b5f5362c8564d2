"""A bifurcation point."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum

from continuation.arrays import Array
from continuation.errors import ModelError, suggestion
from continuation.maps.arguments import Window, Windows, checked_windows
from continuation.maps.model import Map
from continuation.maps.names import Named
from continuation.result import Result
from continuation.table import Table, number, numbers, within_error
from detectors.unfolding import Doubling


class Kind(StrEnum):
    """The kinds of bifurcation. Each member equals its name as a string."""

    fold = "fold"
    flip = "flip"
    neimark_sacker = "neimark_sacker"
    transcritical = "transcritical"
    pitchfork = "pitchfork"
    branch_point = "branch_point"
    border_collision = "border_collision"
    cusp = "cusp"
    generalized_flip = "generalized_flip"
    chenciner = "chenciner"
    resonance_1_1 = "resonance_1_1"
    resonance_1_2 = "resonance_1_2"
    resonance_1_3 = "resonance_1_3"
    resonance_1_4 = "resonance_1_4"
    fold_flip = "fold_flip"
    fold_neimark_sacker = "fold_neimark_sacker"
    flip_neimark_sacker = "flip_neimark_sacker"
    double_neimark_sacker = "double_neimark_sacker"


CROSSINGS = (Kind.transcritical, Kind.pitchfork, Kind.branch_point)
ONE_PARAMETER_KINDS = (Kind.fold, Kind.flip, Kind.neimark_sacker, *CROSSINGS, Kind.border_collision)
_CODES = "LP PD NS TC PF BP BC CP GPD CH R1- R2- R3- R4- LPPD LPNS PDNS NSNS"
ABBREVIATIONS = dict(zip(Kind, _CODES.split(), strict=True))


def checked_kind(kind: object, allowed: Sequence[Kind]) -> Kind:
    """A user's word for a kind."""
    word = str(kind).lower().replace("-", "_").replace(" ", "_")
    if word not in allowed:
        raise ModelError(
            f"{kind!r:.60} is not a kind of bifurcation that can be used here. {suggestion(word, map(str, allowed))}"
        )
    return Kind(word)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bifurcation(Result):
    """A bifurcation of a fixed point or cycle. A figure that does not apply or cannot be trusted is None."""

    kind: Kind
    model: Map  # at the bifurcation's parameter values
    varied: tuple[str, ...]  # the parameters in which it was located
    orbit: Array  # (period, variables)
    multipliers: Array  # by falling modulus
    error: float  # an estimate for the parameter value; with two parameters, the larger
    coefficient: float | None = None
    coefficient_error: float | None = None
    coefficients: Mapping[str, complex] = field(default_factory=Named)  # at a codimension-2 point
    criticality: str | None = None  # supercritical, subcritical or degenerate, on the centre manifold
    crossing_speed: float | None = None  # d|multiplier|/d(parameter)
    side: str | None = None  # whether the new orbits exist "above" or "below" the parameter value
    resonance: int | None = None  # q at a strong resonance 1:q
    notes: tuple[str, ...] = ()
    label: str = ""
    _heading: Array | None = None  # where two branches cross, the tangent of the one that led here
    _source: complex | None = None  # at a codimension-2 point, the critical multiplier of the curve that led here

    _doubling: Doubling | None = None  # kept from the normal form, to spare `switch` the work; not saved

    _figure = "spectra:plot_multipliers"

    @property
    def period(self) -> int:
        """The period of the orbit that bifurcates."""
        return len(self.orbit)

    @property
    def state(self) -> Array:
        """The orbit's first point, at which the coefficient is taken."""
        return self.orbit[0]

    @property
    def parameters(self) -> Mapping[str, float]:
        """The values of all parameters."""
        return self.model.parameters

    def _table(self) -> Table:
        details = [f"multipliers {numbers(self.multipliers)}"]
        if self.crossing_speed is not None:
            details.append(
                f"the multiplier's modulus changes by {number(self.crossing_speed)} per unit of {self.varied[0]}"
            )
        if self.side:
            details.append(f"the new orbits exist {self.side} this value of {self.varied[0]}")
        return bifurcation_table(f"{self.kind} of period {self.period}", [self], self.varied, details)


def labelled(points: Iterable[Bifurcation]) -> dict[Bifurcation, Bifurcation]:
    """For each point, its copy with a label such as PD2, counted within its kind."""
    counts: Counter[Kind] = Counter()
    copies = {}
    for point in points:
        counts[point.kind] += 1
        copies[point] = replace(point, label=f"{ABBREVIATIONS[point.kind]}{counts[point.kind]}")
    return copies


def bifurcation_table(
    title: str, points: Sequence[Bifurcation], varied: Sequence[str], notes: Sequence[str] = ()
) -> Table:
    """One row a point. Notes that points share are printed once."""
    rows = []
    remarks: dict[str, list[str]] = {}
    for point in points:
        named = ", ".join(f"{name} = {number(value)}" for name, value in point.coefficients.items())
        rows.append(
            [
                point.label,
                str(point.kind),
                str(point.period),
                *(within_error(point.parameters[name], point.error if len(varied) == 1 else 0) for name in varied),
                numbers(point.state),
                named or number(point.coefficient),
                point.criticality or "",
                f"{point.error:.0e}",
            ]
        )
        for note in point.notes:
            remarks.setdefault(note, []).append(point.label)
    header = ["label", "kind", "period", *varied, "state", "coefficient", "criticality", "error"]
    lines = [f"{', '.join(labels)}: {note}".removeprefix(": ") for note, labels in remarks.items()]
    return Table(title, header, rows, [*lines, *notes])


def checked_bifurcation(point: object) -> Bifurcation:
    """The first argument of the calls that start from a bifurcation."""
    if not isinstance(point, Bifurcation):
        raise ModelError(
            f"Expected a Bifurcation, not {type(point).__name__}. Take one from branch.bifurcations, or from locate."
        )
    return point


def windows_round(point: Bifurcation, vary: Windows, count: int) -> dict[str, Window]:
    """`vary`, checked to hold the bifurcation."""
    windows = checked_windows(point.model, vary, count)
    for name, (low, high) in windows.items():
        if not low - 1e-9 * (high - low) <= point.parameters[name] <= high + 1e-9 * (high - low):
            raise ModelError(
                f"The {point.kind} is at {name} = {number(point.parameters[name], 9)}, outside the window "
                f"({low:g}, {high:g}). Widen the window."
            )
    return windows


def kind_text(kind: str) -> str:
    """A kind in words, for a figure or a paper's table."""
    if kind.startswith("resonance_"):
        return f"1:{kind[-1]} resonance"
    return re.sub("^(fold|flip)_", r"\1-", kind.replace("neimark_sacker", "Neimark-Sacker")).replace("_", " ")
