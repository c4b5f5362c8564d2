"""The commands that find and draw orbits and their bifurcations: explore, plot, portrait and cycles."""

import json
from argparse import Namespace
from functools import cache, partial
from typing import Any

import continuation as ct
from continuation.cli import inputs
from continuation.cli.outputs import check_outputs, chosen, deliver, read_and_check, write_figure
from continuation.cli.printing import remark, say, say_json
from continuation.diagrams.averages.quantity import Quantity
from continuation.diagrams.diagram import principal_points, short_tables
from continuation.diagrams.files import saved_diagram
from continuation.diagrams.files.export import Selection, export
from continuation.expressions.kernels import NO_PARAMETER
from continuation.maps.model import can
from continuation.maps.rules import Ability
from continuation.orbits.cycles.default_region import default_region
from continuation.orbits.cycles.examining import NOT_ISOLATED
from continuation.orbits.results.regimes import regime_data
from continuation.orbits.results.tables import Marks, chosen_points, whole_table
from continuation.rigour.proofs.prove import proof_marks
from continuation.support.errors import ModelError
from continuation.support.extras import require_extra
from continuation.support.outcomes import Cause, Note, is_kind
from continuation.support.result import table_of
from continuation.support.table import tables_as_text

_FOR_DIAGRAMS = (
    "crises",
    "prove",
    "exponent",
    "average",
    "plot_graph",
    "export_inside",
    "export_max_period",
    "export_regimes",
)


def _print(options: Namespace, diagram: ct.Diagram, marks: Marks) -> None:
    crises = bool(options.crises)
    if options.json:
        proofs = {point.label: why or mark for point, (mark, why) in marks.items() if mark}
        regimes = {"regimes": regime_data(diagram.regimes(crises=crises))} if len(diagram.vary) == 1 else {}
        say(json.dumps(saved_diagram.diagram_data(diagram) | regimes | ({"proofs": proofs} if options.prove else {})))
    elif options.all:
        certificate = [table_of(diagram.certificate)] if diagram.certificate else []
        regimes_table = [table_of(diagram.regimes(crises=crises))] if len(diagram.vary) == 1 else []
        say(tables_as_text([*regimes_table, whole_table(diagram, diagram.bifurcations, marks), *certificate]))
    else:
        say(tables_as_text(short_tables(diagram, marks, "--all", crises=crises)))


def _report(options: Namespace, diagram: ct.Diagram, **drawing: Any) -> None:
    """Save, print, export and draw a diagram. With --prove, only the points that are shown or written are proved."""
    everything = options.json or options.all or options.export
    inside, longest, regimes_path = bool(options.export_inside), options.export_max_period, options.export_regimes
    tongues: list[Any] = []

    @cache
    def marks() -> Marks:
        return proof_marks(diagram.bifurcations if everything else principal_points(diagram)) if options.prove else {}

    def add_tongues() -> None:
        for curve in diagram.curves if options.tongues and diagram.complete else ():
            if curve.kind == "neimark_sacker" and curve.period == 1:
                tongues.append(ct.arnold_tongues(curve, max_denominator=options.tongues))
                (remark if options.json else say)(f"\n{tongues[-1]}")

    def write_table(path: str) -> None:
        points = chosen_points(diagram, inside, longest)
        own = {point: mark for point, mark in marks().items() if point in points}
        export(diagram, path, Selection(points, own, inside, longest), points=False)

    def draw() -> Any:
        behind = len(diagram.vary) == 1 and not options.no_attractors and can(diagram.model, Ability.RUN)
        drawing.update(
            attractors=behind and not diagram.model.noisy,
            noise=behind and diagram.model.noisy,
            seed=options.seed,
            exponent=bool(options.exponent),
            unstable_period=1 if behind else 2,
            average=options.average,
        )
        axes = diagram.plot(**chosen(options), **drawing)
        for each in tongues:
            each.plot(axes)
        return axes

    deliver(
        lambda: diagram.save(options.save) if options.save else None,
        lambda: _print(options, diagram, marks()),
        add_tongues,
        *(partial(write_table, path) for path in options.export or ()),
        lambda: diagram.regimes(crises=bool(options.crises)).export(regimes_path) if regimes_path else None,
        partial(write_figure, options.plot, draw),
        partial(write_figure, options.plot_graph, diagram.plot_graph),
    )


def explore(options: Namespace) -> int:

    model = inputs.read_model(options)
    vary = inputs.windows(options, model)
    check_outputs(options, model, chart=len(vary) == 2)
    if options.tongues is not None and (len(vary) != 2 or options.tongues < 4):
        raise ModelError("--tongues needs two --vary, and a Q of at least 4.")
    if options.average is not None:  # a mistake in the expression is told before the work starts
        Quantity(model, next(iter(vary)), options.average)
    if options.prove:
        require_extra("proof")
    diagram = ct.explore(
        model,
        vary,
        region=inputs.region(options, model),
        circles=bool(options.circles),
        **inputs.given(options, "max_period", "max_branches", "certify"),
    )
    _report(options, diagram)
    if Note.INTERRUPTED.among(diagram.notes):
        return 130
    if not diagram.branches and not diagram.curves:
        if any(is_kind(note, Note.ORBITS_NOT_ISOLATED, Note.BRANCH_NOT_ISOLATED) for note in diagram.notes):
            raise ct.ConvergenceError(f"None of the orbits found can be followed: {NOT_ISOLATED}.")
        raise ct.ConvergenceError("Nothing was found in this window and region. Widen --vary or --region.")
    return 0


def plot(options: Namespace) -> int:
    diagram = ct.load(options.saved)
    if not isinstance(diagram, ct.Diagram):
        if unused := [name for name in _FOR_DIAGRAMS if getattr(options, name)]:
            raise ModelError(f"--{unused[0].replace('_', '-')} is for a saved diagram, and this file holds none.")
        from continuation.cli.global_dynamics import report

        return report(options, diagram)
    check_outputs(options, diagram.model, chart=len(diagram.vary) == 2)
    if options.max_period is not None and not options.plot:
        raise ModelError("Here --max-period chooses what --plot draws. Add --plot FILE, or leave it out.")
    _report(options, diagram, **inputs.given(options, "max_period"))
    if not (options.plot or options.plot_graph or options.export or options.export_regimes):
        remark("continuation: add --plot FILE to write the figure")
    return 0


def portrait(options: Namespace) -> int:
    model = read_and_check(options)
    found = ct.portrait(
        model,
        region=inputs.region(options, model),
        start=inputs.start(options),
        **inputs.given(options, "max_period", "resolution", "manifolds"),
    )

    def draw() -> Any:
        axes = found.plot()
        return ct.critical_curves(model, region=found.region).plot(axes) if options.critical_curves else axes

    deliver(partial(say, found), partial(write_figure, options.plot, draw))
    return 0


def cycles(options: Namespace) -> int:
    model = read_and_check(options)
    region = inputs.region(options, model) or default_region(model, NO_PARAMETER, (0.0, 1.0))
    period = next(each for each in (options.period, options.certify or None, 1) if each is not None)
    if options.certify not in (None, 0, period):
        raise ModelError("Here --certify is for the cycles of one period. Leave out its number, or --period.")
    found = ct.find_cycles(model, period, region=region, certify=options.certify is not None)
    if options.json:
        content = {"region": region, "notes": found.notes, "cycles": list(map(saved_diagram.cycle_data, found))}
        show = partial(say_json, "cycles", content | saved_diagram.certificate_data(found.certificate))
    else:
        box = ", ".join(f"{name} in [{low:g}, {high:g}]" for name, (low, high) in region.items())
        show = partial(say, f"{found}\n\nregion: {box}")
    deliver(show, lambda: write_figure(options.plot, lambda: found.plot(**chosen(options))))
    return 130 if found.certificate and Cause.INTERRUPTED.among(found.certificate.causes) else 0
