"""What was confirmed, as the public results and the words that go with them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import reduce

import numpy as np
import sympy as sp

from continuation.formulas.deriving import Deriver, Event, Orbit
from continuation.formulas.matrices import characteristic_coefficients, jury_tests
from continuation.formulas.naming import Namer, joined
from continuation.formulas.symbols import holds, value_of
from continuation.formulas.trials import Evidence
from continuation.results.derivation import BifurcationFormula, OrbitFormula
from continuation.table import counted, number, numbers
from continuation.tolerances import DOUBLE_ROOT
from continuation.typesetting.blocks import Block, Display, Heading, Math, paragraph
from detectors.kinds import KINDS, Kind, kind_text

Definitions = Mapping[sp.Expr, sp.Expr]
_ONE_LINE = 70  # characters
_ZERO = Math("0", "0")


def _expanded(expression: sp.Basic, definitions: Definitions) -> sp.Basic:
    """Later definitions may use earlier ones."""
    if isinstance(expression, sp.Rel):
        return expression.func(*(_expanded(side, definitions) for side in expression.args), evaluate=False)
    return reduce(lambda form, name: form.xreplace({name: definitions[name]}), reversed(list(definitions)), expression)


def _own(definitions: Definitions) -> dict[sp.Expr, sp.Expr]:
    """Those of a cycle's own unknowns, which no reader knows."""
    return dict(definitions) if any(name.name.startswith("#") for name in definitions) else {}


def _is_neutral(orbit: Orbit) -> bool:
    """Whether Jury's conditions fail by an equality, wherever it was tested."""
    radii = (np.abs(cycle.multipliers).max() for cycle in orbit.evidence.found)
    return all(abs(radius - 1) < DOUBLE_ROOT for radius in radii)


def _tested(evidence: Evidence) -> str:
    where = "at its one value" if evidence.alone else f"at {counted(evidence.samples, 'set')} of parameter values"
    return f"Tested against continuation {where}."


class Presenter:
    """Two passes: the first only collects what will be printed, so that the second can name the repeated parts."""

    def __init__(self, deriver: Deriver) -> None:
        self.deriver, self.source, self.trials = deriver, deriver.source, deriver.trials
        self._shown: list[sp.Expr] = []
        self._start([])
        self.results()
        self._start(self._shown)

    def _start(self, expressions: Sequence[sp.Expr]) -> None:
        model = self.trials.model
        self.namer = Namer(expressions, [*model.variables, *model.parameters, *map(str, self.source.names)])
        self._multiplier, n = self.namer.fresh("lambda", "mu", "z"), len(model.variables)
        self._letters = (
            [self.namer.fresh(*stems) for stems in (("T", "Tr"), ("D", "Det"))]
            if n == 2
            else [self.namer.fresh("p", numbered=True) for _ in range(n)]
        )
        self._jacobian = self.namer.fresh("J")

    def _math(self, expression: sp.Basic, own: Definitions) -> Math:
        expression = _expanded(expression, own)
        self._shown += expression.args if isinstance(expression, sp.Rel) else [expression]
        return self.namer.inequality(expression) if isinstance(expression, sp.Rel) else self.namer.math(expression)

    def _display(self, words: str, lines: Iterable[Math]) -> list[Block]:
        if not (lines := list(lines)):
            return []
        names = self.namer.definitions()
        if sum(len(line.text) for line in lines) <= _ONE_LINE and not any(", " in line.text for line in lines):
            lines = [joined(",   ", lines, r", \qquad ")]
        blocks: list[Block] = [paragraph(words), Display(lines), paragraph("with"), Display(names)]
        return blocks[0 if words else 1 : 4 if names else 2]

    def _assignments(self, values: Definitions, own: Definitions) -> list[Math]:
        return [joined(" = ", [self.namer.plain(name), self._math(value, own)]) for name, value in values.items()]

    def _zeros(self, equations: Iterable[sp.Expr], own: Definitions) -> list[Math]:
        return [joined(" = ", [self._math(each, own), _ZERO]) for each in equations]

    def _public(self, expression: sp.Basic, definitions: Definitions) -> sp.Basic:
        return _expanded(_expanded(expression, definitions), self.source.names)

    def _linear_part(self, orbit: Orbit, own: Definitions) -> Iterator[Block]:
        formulas, z, n = orbit.formulas, self._multiplier, len(self.source.variables)
        if not own:
            rows = [[self._math(entry, own) for entry in row] for row in formulas.jacobian.tolist()]
            text = ", ".join("[" + joined(", ", row).text + "]" for row in rows)
            latex = r" \\ ".join(joined(" & ", row).latex for row in rows)
            matrix = Math(f"[{text}]", r"\begin{pmatrix} " + latex + r" \end{pmatrix}") if n > 1 else rows[0][0]
            yield from self._display("The Jacobian there is", [joined(" = ", [self._jacobian, matrix])])
        if n == 1:
            yield from self._display("Its multiplier is", [self._math(-formulas.coefficients[0], own)] if own else [])
        else:
            letters, signs = [sp.Symbol(each.text) for each in self._letters], (-1, 1) if n == 2 else (1,) * n
            powers = [sp.Symbol(z.text) ** k for k in range(n, -1, -1)]
            terms = [self.namer.plain(a * power) for a, power in zip([1, *letters], powers, strict=True)]
            polynomial = joined(" + ", [joined(" - ", terms[:2]), terms[2]] if n == 2 else terms)
            yield paragraph("The characteristic polynomial is ", polynomial, ", where")
            values = {name: sign * each for name, sign, each in zip(letters, signs, formulas.coefficients, strict=True)}
            yield from self._display("", self._assignments(values, own))
        if _is_neutral(orbit):
            yield paragraph("Its spectral radius is always 1, so the Jacobian does not decide its stability.")
        elif sp.false in formulas.jury or not formulas.jury:
            yield paragraph(f"By Jury's conditions it is {'never' if formulas.jury else 'always'} stable.")
        else:
            yield from self._display(
                "There it is stable just where (Jury's conditions)", (self._math(each, own) for each in formulas.jury)
            )

    def _orbit_blocks(self, orbit: Orbit) -> Iterator[Block]:
        formulas, variables = orbit.formulas, self.source.variables
        own, system = _own(formulas.values), formulas.family.system
        self.namer.new_section()
        yield Heading(f"{'2-cycle' if own else 'Fixed point'} {orbit.label}", 2)
        if own:
            points = (self._assignments(dict(zip(variables, state, strict=True)), own) for state in formulas.orbit)
            yield from self._display("", (joined(", ", each, r", \quad ") for each in points))
        elif formulas.closed:
            yield from self._display("", self._assignments({x: formulas.values[x] for x in variables}, own))
        else:
            unknowns = " and ".join(map(str, system.unknowns))
            yield from self._display(
                f"No closed form was found. It stands for each solution {unknowns} of",
                self._zeros(system.equations, own),
            )
            yield from self._display("and then", self._assignments(formulas.values, own))
        exists = (
            "It is real, and its populations are positive, where" if self.source.populations else "It is real where"
        )
        yield from self._display(exists, (self._math(each, own) for each in formulas.conditions))
        yield from self._linear_part(orbit, own)
        here, values = (
            "",
            self.trials.completed(self.trials.model.parameters, formulas.values if formulas.closed else {}),
        )
        if (
            formulas.closed
            and np.isfinite(state := [float(value_of(each, values)) for each in formulas.orbit[0]]).all()
        ):
            stable = "stable" if holds(formulas.jury, values) else "not stable"
            stable = "neutral to first order" if _is_neutral(orbit) else stable
            stable = stable if holds(formulas.conditions, values) else "the conditions fail"
            here = f" At the model's values it is {'through ' * bool(own)}{numbers(state)}, and {stable}."
        yield paragraph(_tested(orbit.evidence) + here)

    def _cycle_equations(self, test: int | None) -> list[sp.Expr]:
        source = self.source
        twice = [image.xreplace(dict(zip(source.variables, source.images, strict=True))) for image in source.images]
        gaps = [image - x for image, x in zip(twice, source.variables, strict=True)]
        return (
            gaps
            if test is None
            else [*gaps, jury_tests(characteristic_coefficients(sp.Matrix(twice).jacobian(source.variables)))[test]]
        )

    def _orbit(self, orbit: Orbit) -> OrbitFormula:
        formulas, period = orbit.formulas, len(orbit.formulas.orbit)
        values = formulas.values if formulas.closed else {}
        equations = formulas.family.equations if period == 1 else self._cycle_equations(None)
        return OrbitFormula(
            label=orbit.label,
            period=period,
            orbit=tuple(tuple(self._public(x, values) for x in state) for state in formulas.orbit)
            if formulas.closed
            else None,
            equations=tuple(self._public(each, {}) for each in equations),
            conditions=tuple(self._public(each, values) for each in formulas.conditions),
            jacobian=self._public(formulas.jacobian, values),
            characteristic=(sp.S.One, *(self._public(each, values) for each in formulas.coefficients)),
            jury=tuple(self._public(each, values) for each in formulas.jury),
            tests=orbit.evidence.samples,
            _blocks=tuple(self._orbit_blocks(orbit)),
        )

    def _at_own_values(self, event: Event) -> str:
        formulas, name = event.formulas, self.trials.name
        if formulas.left:
            own = [
                p
                for p in event.points
                if all(self.trials.model.parameters[k] == v for k, v in p.parameters.items() if k != name)
            ]
            places = " and ".join(number(point.parameters[name], 9) for point in own[:4])
            return f" At the model's other values, continuation finds it at {name} = {places}." * bool(own)
        values = self.trials.completed(self.trials.model.parameters, formulas.values)
        if not np.isfinite(values[name]):
            return " At the model's other values it is not real."
        valid = holds((*formulas.existence, *formulas.conditions), values)
        place = f"{name} = {number(float(values[name]), 9)}"
        return f" At the model's other values this is {place}{'' if valid else ', where the conditions fail'}."

    def _event_blocks(self, event: Event) -> Iterator[Block]:
        formulas, parameter = event.formulas, self.source.parameter
        own, words = _own(formulas.values), kind_text(event.kind)
        self.namer.new_section()
        yield Heading(f"{words[0].upper()}{words[1:]} point of {' and '.join(each.label for each in event.orbits)}", 2)
        if formulas.left:
            yield from self._display("No closed form was found. It lies where", self._zeros(formulas.left, {}))
            solved = {name: value for name, value in formulas.values.items() if not name.name.startswith("#")}
            yield from self._display("and then", self._assignments(solved, {}))
        else:
            states = {} if own else {x: formulas.values[x] for x in self.source.variables}
            yield from self._display("", self._assignments({parameter: formulas.values[parameter]} | states, own))
        yield from self._display("provided that", (self._math(each, own) for each in formulas.existence))
        yield from self._display(
            "The multipliers are complex, and it is no neutral saddle, where",
            (self._math(each, own) for each in formulas.conditions),
        )
        for q, zero in formulas.resonances.items():
            yield from self._display(f"The strong resonance 1:{q} is at", self._zeros([zero], own))
        if formulas.coefficient is not None:
            sign = KINDS[event.kind].supercritical
            meaning = f", which is {'positive' if sign > 0 else 'negative'} where it is supercritical," * bool(sign)
            yield from self._display(
                f"The normal-form coefficient{meaning} is", [self._math(formulas.coefficient, own)]
            )
        elif event.kind in (Kind.flip, Kind.neimark_sacker):
            yield paragraph("No readable formula was found for the normal-form coefficient.")
        yield paragraph(_tested(event.evidence) + self._at_own_values(event))

    def _event(self, event: Event) -> BifurcationFormula:
        formulas, family = event.formulas, event.formulas.family
        values, period = {} if formulas.left else formulas.values, len(family.orbit)
        test = jury_tests(family.coefficients)[formulas.test]
        equations = (*family.equations, test) if period == 1 else self._cycle_equations(formulas.test)
        shown = values or _own(formulas.values)
        return BifurcationFormula(
            kind=event.kind,
            period=period,
            orbits=tuple(each.label for each in event.orbits),
            value=self._public(self.source.parameter, values) if values else None,
            state=tuple(self._public(each, values) for each in family.orbit[0]) if values else None,
            equations=tuple(self._public(each, {}) for each in equations),
            conditions=tuple(self._public(each, shown) for each in (*formulas.existence, *formulas.conditions)),
            resonances={q: self._public(zero, shown) for q, zero in formulas.resonances.items()},
            coefficient=None if formulas.coefficient is None else self._public(formulas.coefficient, values),
            tests=event.evidence.samples,
            _blocks=tuple(self._event_blocks(event)),
        )

    def opening(self) -> list[Block]:
        """What is assumed."""
        positive = sorted(map(str, self.source.positive - self.source.names.keys()))
        counted_only = sorted(map(str, self.source.populations))
        words = f"The other parameters keep their names, and {self.trials.name} is solved for."
        words += f" It is assumed that {', '.join(positive)} > 0." * bool(positive)
        words += f" Orbits with a negative {' or '.join(counted_only)} are left out." * bool(counted_only)
        names = [
            joined(" = ", [self.namer.plain(name), self.namer.plain(value)])
            for name, value in self.source.names.items()
        ]
        return [paragraph(words), *[Display(names)] * bool(names)]

    def results(self) -> tuple[list[OrbitFormula], list[BifurcationFormula]]:
        """In the order in which they are printed."""
        return list(map(self._orbit, self.deriver.orbits)), list(map(self._event, self.deriver.events))
