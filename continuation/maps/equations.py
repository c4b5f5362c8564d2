"""A map in symbols."""

from dataclasses import dataclass, field

from continuation.maps.expression import Expr


@dataclass(frozen=True)
class Equations:
    """What was understood from text, or traced from a function."""

    updates: dict[str, Expr]  # each variable's next value
    parameters: dict[str, Expr]  # each parameter's default, exact
    intermediates: dict[str, Expr] = field(default_factory=dict)  # kept for printing
    start: dict[str, float] = field(default_factory=dict)
