"""Text in, equations out. Text is only ever parsed, never run."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager

from continuation.errors import ModelError
from continuation.maps.equations import Equations
from continuation.maps.expression import Expr
from continuation.maps.text.builder import Builder
from continuation.maps.text.scope import Scope
from continuation.maps.text.source import Source
from continuation.maps.text.statements import Role, read_statements
from continuation.maps.text.xpp import looks_like_xpp, read_xpp


@contextmanager
def _bounded_depth() -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise ModelError("The equations nest too deeply. Define each part before it is used.") from None


def read_equations(text: str, given: Mapping[str, float], *, xpp: bool = False, flow: bool = False) -> Equations:
    """The equations of a map, or with `flow` of a vector field."""
    source = Source(text)
    xpp = xpp or looks_like_xpp(source.text)
    with _bounded_depth():
        if xpp:
            source = Source(source.text.lower())
            statements, discrete = read_xpp(source)
            given = {name.lower(): value for name, value in given.items()}
        else:
            statements, discrete = read_statements(source), False
        for item in statements:
            is_rate = item.role is Role.RATE or (xpp and item.role is Role.UPDATE and item.index is None)
            if is_rate and not (flow or discrete):
                raise source.error(
                    item.where,
                    "This is a differential equation, not a map. Make a map of it with "
                    "continuation.discretize.euler" + (", or add @ meth=discrete." if xpp else "."),
                )
            if (
                item.role in (Role.UPDATE, Role.RATE)
                and item.body.data == "comparison"
                and item.body.children[1] != "="
            ):
                raise source.error(
                    item.body.children[1],
                    "The whole right-hand side is a comparison. Remove a condition that follows the equation; "
                    "for 1 or 0 write if(condition, 1, 0).",
                )
            if flow and item.role is Role.UPDATE and item.index:
                raise source.error(item.where, "This is a map already. Write a vector field as dx/dt = ...")
        equations = Scope(source, statements, given, implied_products=not xpp).equations()
    if flow and len(equations.updates) > sum(item.role in (Role.UPDATE, Role.RATE) for item in statements):
        raise ModelError("A vector field cannot have a delay. Write the discrete map yourself, with x(n-k) for it.")
    return equations


def read_formula(text: str, names: Iterable[str], definitions: str = "") -> Expr:
    """One expression in the given names, which may use the `name = ...` lines of `definitions`."""
    source = Source(f"formula = {text}\n{definitions}")
    with _bounded_depth():
        formula, *statements = read_statements(source)
        inside = any((item.where.start_pos or 0) < len(f"formula = {text}") for item in statements)
        if inside or any(item.role not in (Role.VALUE, Role.FUNCTION) for item in statements):
            raise ModelError(f"Expected one expression, not {text!r:.80}, and only name = ... lines as definitions.")
        scope = Scope(source, statements, dict.fromkeys(names, 0.0))
        return scope.with_constants(Builder(scope).build(formula.body))
