"""Printing a write-up's formulas: with stars on coordinates, a few abbreviations, and the long ones in an appendix."""

from collections.abc import Iterable, Sequence

import sympy as sp

from continuation.papers.formulas.derivation import EXACT, NECESSARY, SUFFICIENT
from continuation.papers.formulas.naming import Namer, joined
from continuation.papers.formulas.simplifying import size
from continuation.papers.formulas.symbols import SymbolicMap
from continuation.papers.manuscript.page import Page, packed
from continuation.papers.manuscript.study import FULL_FORMULAS
from continuation.papers.typesetting.blocks import Block, Display, Heading, Line, Math

MOST_ABBREVIATIONS = 12
# The most names and numbers in a formula that fits a table's cell, a line of the text, and a line of the appendix.
CELL, LINE, APPENDIX = 20, 36, 64
_PLAIN = 3  # a reader sees at once that two factors of this length differ only in sign
_CHARACTERS = 80  # in a line of formulas
_DOUBTS = {EXACT: "", NECESSARY: " (necessary only)", SUFFICIENT: " (sufficient only)"}


class Notation:
    """Prints the formulas of one page. It abbreviates the repeated parts of those in `expected`.

    `shown` collects what is printed, so a draft of the page tells the final one what to expect.
    """

    def __init__(self, page: Page, source: SymbolicMap, expected: Sequence[sp.Expr] = ()) -> None:
        self.page, self.shown = page, list[sp.Expr]()
        self._namer = Namer(expected, [*page.names, *page.letters.values()], MOST_ABBREVIATIONS)
        moving = [name for name, term in source.terms.items() if term.has(*source.variables)]
        self._stars = {x: sp.Symbol(f"{x.name}*") for x in (*source.variables, *moving)}
        self._factors: dict[sp.Expr, sp.Expr] = {}
        self._appendix: list[Block] = []
        self._numbers: dict[Math, str] = {}

    def _factor(self, factor: sp.Expr) -> sp.Expr:
        """Return a factor as it was first written, so that a long u - v does not come back as v - u."""
        base, power = factor.as_base_exp()
        if not (base.is_Add and power.is_Integer and _PLAIN < size(base) <= CELL):
            return factor
        key = sp.expand(base, power_exp=False, log=False)
        if -key in self._factors:
            return sp.Mul((-1) ** power, self._factors[-key] ** power, evaluate=False)
        return self._factors.setdefault(key, base) ** power

    def _uniform(self, expression: sp.Expr) -> sp.Expr:
        if not expression.args:
            return expression
        rebuilt = expression.func(*map(self._uniform, expression.args))
        if not (rebuilt.is_Mul or rebuilt.is_Pow):
            return rebuilt
        return sp.Mul(*(part for each in sp.Mul.make_args(rebuilt) for part in sp.Mul.make_args(self._factor(each))))

    def _printed(self, expression: sp.Expr) -> Math:
        self.shown.append(expression)
        return self._namer.math(expression, whole=True)

    def math(self, formula: sp.Basic, *, starred: bool = True) -> Math:
        """Print an expression or an inequality, however long it is."""
        stars = self._stars if starred else {}
        if not isinstance(formula, sp.Rel):
            return self._printed(self._uniform(formula.xreplace(stars)))
        sides, sign = [self._uniform(side.xreplace(stars)) for side in formula.args], formula.rel_op
        if sides[1] == 0:
            sides[0] = self._factor(sides[0])
            if sides[0].is_Mul and sides[0].args[0] == -1:
                sides[0], sign = sp.Mul(*sides[0].args[1:]), {">": "<", "<": ">"}[sign]
        return joined(f" {sign} ", list(map(self._printed, sides)))

    def equation(self, left: Math, value: sp.Expr) -> Math:
        return joined(" = ", [left, self.math(value)])

    def _appended(self, formula: Math) -> str:
        """Put a formula in the appendix, and return its number."""
        if formula not in self._numbers:
            self._numbers[formula] = f"A.{len(self._numbers) + 1}"
            self._appendix.append(Display([formula], self._numbers[formula]))
        return f"({self._numbers[formula]})"

    def value(self, left: Math, value: sp.Expr, most: int = CELL) -> Line:
        """Return `left = value`, or where that is too long, the place at which it is given."""
        if size(value) > APPENDIX:
            return [left, f" in {FULL_FORMULAS}"]
        whole = self.equation(left, value)
        return [whole] if size(value) <= most else [left, f" from {self._appended(whole)}"]

    def vanishing(self, expression: sp.Expr, most: int = CELL) -> Line:
        """Return the equation that an expression is zero, or the place at which it is given."""
        if size(expression) > APPENDIX:
            return [f"an equation in {FULL_FORMULAS}"]
        whole = joined(" = ", [self.math(expression), Math("0", "0")])
        return [whole if size(expression) <= most else self._appended(whole)]

    def conditions(self, conditions: Sequence[sp.Basic], status: str = EXACT) -> Line:
        """Return conditions that must all hold, with any doubt that the tests have left."""
        if status not in _DOUBTS:
            return ["unresolved"]
        if not conditions or sp.false in conditions:
            return ["unresolved" if status != EXACT else "never" if conditions else "always"]
        printable = [each for each in conditions if size(each) <= APPENDIX]
        parts = [self.math(each) if size(each) <= CELL else self._appended(self.math(each)) for each in printable]
        parts += [f"the conditions in {FULL_FORMULAS}"] * (len(printable) < len(conditions))
        return [*self.page.listed(([each] for each in parts), ", "), _DOUBTS[status]]

    def displayed(self, values: Iterable[tuple[Math, sp.Expr]]) -> list[Block]:
        """Return some equations on lines of their own, followed by the places of those that are too long for that."""
        lines = [self.value(left, value, LINE) for left, value in values]
        short = [line[0] for line in lines if len(line) == 1 and isinstance(line[0], Math)]
        long = [line for line in lines if len(line) > 1]
        blocks: list[Block] = [Display(packed(short, _CHARACTERS))] * bool(short)
        return blocks + [self.page.paragraph("with %s.", self.page.listed(long))] * bool(long)

    def definitions(self) -> list[Block]:
        """Return the definitions of the abbreviations that have come into use since the last call."""
        names = [Math(each.text, r"\displaystyle " + each.latex) for each in self._namer.definitions()]
        return [self.page.paragraph("Here %s.", self.page.listed(names))] if names else []

    def appendix(self) -> list[Block]:
        return [Heading("Long formulas", 1, "A"), *self._appendix] if self._appendix else []
