"""The public function `write_up`, which writes an analysis as a document together with the script that repeats it."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from continuation.diagrams.averages.quantity import Quantity
from continuation.diagrams.diagram import Diagram
from continuation.diagrams.exploring.explore import explore_quietly
from continuation.maps.arguments import Windows, checked_windows, whole_number
from continuation.maps.model import Map, can, hints_of, network_of, require, rule_of
from continuation.maps.rules import Ability
from continuation.papers.formulas.derivation import Derivation
from continuation.papers.formulas.derive import STEP_SECONDS, derived
from continuation.papers.manuscript.study import FULL_FORMULAS, TABLE, Study
from continuation.papers.typesetting.blocks import Figure
from continuation.papers.typesetting.latex import latex_document
from continuation.rigour.certify_cycles import QUICK_WORK
from continuation.rigour.certifying.enclosure import require_certifiable
from continuation.support.cores import meanwhile
from continuation.support.errors import ContinuationError
from continuation.support.extras import require_extra
from continuation.support.outcomes import Note
from continuation.support.result import Printable
from continuation.support.storage import PathLike, made_folder, write_atomically
from continuation.support.table import Table

if TYPE_CHECKING:
    from continuation.papers.formulas.deriving import Deriver

_SCRIPT, _DIAGRAM = "make.py", "diagram.json"
_CATCHES = ("harvest", "catch")  # a named term that is called so is the harvest, unless another is given
_MOST_CERTIFIED = 6  # with more variables, the few seconds that a certificate is given decide nothing
_LONGEST_TEXT = 10_000  # characters; the script reads a longer model from the saved diagram


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WriteUp(Printable):
    """The files that `write_up` wrote, and the results in them.

    `html`, `latex` and `script` are the paths of the web page, the LaTeX source and the script that makes both again.
    `diagram` is the bifurcation diagram, and `derivation` holds the closed forms, or is None if there are none. `notes`
    tells which parts were left out, and why.
    """

    html: Path
    latex: Path
    script: Path
    diagram: Diagram
    derivation: Derivation | None
    notes: tuple[str, ...]

    def _table(self) -> Table:
        rows = [
            [str(self.html), "to read in a browser"],
            [str(self.latex), "for pdflatex"],
            [str(self.script), "makes it all again"],
        ]
        return Table("Written", ["file", "use"], rows, self.notes)


def _script(model: Map, vary: Windows, settings: Mapping[str, Any]) -> str:
    """Return the script that repeats the write-up. A model that its text does not give back comes from the diagram."""
    if can(model, Ability.SYMBOLS) and not network_of(model) and len(text := str(model)) <= _LONGEST_TEXT:
        made = (
            "ct.Map(\n"
            + "\n".join(f"    {line!r}" for line in text.splitlines(True))
            + f",\n    {dict(model.parameters)!r},\n)"
        )
    else:
        made = f'ct.load(folder / "{_DIAGRAM}").model'
    options = "".join(f"    {name}={value!r},\n" for name, value in settings.items())
    return (
        "from pathlib import Path\n\nimport continuation as ct\n\nfolder = Path(__file__).parent\n"
        f"model = {made}\nct.write_up(\n    model,\n    {dict(vary)!r},\n    folder,\n{options})\n"
    )


def _harvest(model: Map, name: str, given: str | None) -> str:
    """Return the expression of the catch, or "" if there is none. A wrong one is refused before any work is done."""
    equations = rule_of(model).equations
    named = (each for each in _CATCHES if equations and each in equations.intermediates)
    text = hints_of(model).get("harvest", next(named, "")) if given is None else given
    return "" if text == "" else Quantity(model, name, text).text


def _formulas(study: Study, region: Windows | None, progress: bool | None, notes: list[str]) -> Derivation | None:
    """Derive the closed forms, and give the study their short forms. If there are none, `notes` gets the reason."""
    from continuation.papers.formulas.confirming import sketches_of

    def sketch(deriver: "Deriver") -> None:
        study.sketches = sketches_of(deriver, study.points) if deriver.orbits else None

    model, window = study.diagram.model, study.diagram.vary[study.name]
    try:
        derivation = derived(model, study.name, 1, window, region, STEP_SECONDS, progress, sketch)
    except ContinuationError as error:
        notes.append(f"There are no closed forms. {error}")
        return None
    if Note.DERIVING_INTERRUPTED.among(derivation.notes):
        raise KeyboardInterrupt
    notes += derivation.notes
    return derivation


def _certifiable(model: Map, period: int, notes: list[str]) -> int | None:
    """Return the period if cycles of it can be certified. If not, add the reason to `notes` and return None."""
    if len(model.variables) > _MOST_CERTIFIED:
        notes.append(f"No certificate was tried, as the map has more than {_MOST_CERTIFIED} variables.")
        return None
    try:
        require_certifiable(model, period)
    except ContinuationError as error:
        notes.append(f"There is no certificate. {error}")
        return None
    return period


def write_up(
    model: Map,
    vary: Windows,
    folder: PathLike,
    *,
    region: Windows | None = None,
    max_period: int = 16,
    certify: int = 1,
    title: str | None = None,
    source: str | None = None,
    harvest: str | None = None,
    progress: bool | None = None,
) -> WriteUp:
    """Write the analysis of a model as a paper, in LaTeX and as one HTML page.

    It has a summary, theorems on the fixed points and their bifurcations, worked examples and figures; and where they
    apply, control, yield, coexistence and global stability. Each statement says whether it is proved, tested or
    estimated. A part that cannot be computed is left out, and the document says why. The folder also gets the results
    as data, and a script that makes everything again.

    Parameters
    ----------
    model : Map
        A map with equations or the map of a flow, so not a black box.
    vary : dict of str to (float, float)
        One or two parameters, each with its window. The formulas are solved for the first.
    folder : str or path
        The folder to write into, which is made if needed. Files of an earlier write-up in it are replaced.
    region : dict of str to (float, float), optional
        The range of each variable in which to search. The default is the model file's, or else one is chosen.
    max_period : int, default 16
        The longest period to follow.
    certify : int, default 1
        With one parameter, try for a few seconds a period to prove that no bifurcation up to this period is missed.
        0 leaves that out.
    title : str, optional
        The document's title. The default is the model file's, or else "Bifurcation analysis".
    source : str, optional
        Where the model comes from, such as a paper. The default is the model file's.
    harvest : str, optional
        The catch, such as "h*x", for the section on yield. The default is the model file's, or else a term
        that the model names `harvest` or `catch`.
    progress : bool, optional
        Whether to show progress bars. By default they show after a second, in a terminal or a notebook.

    Returns
    -------
    WriteUp
        The paths of the page, the LaTeX source and the script, with the diagram and the formulas in them.

    Raises
    ------
    ModelError
        If an argument is not valid, the map is a black box, the folder cannot be written, or the extra `formulas` is
        not installed.

    Examples
    --------
    The logistic map's fixed point flips at r = 3.

    >>> model = ct.Map("x' = r*x*(1 - x)", {"r": 2.8})
    >>> written = ct.write_up(model, {"r": (2.5, 3.2)}, "paper", max_period=2)
    >>> written.html.name, written.latex.name
    ('write-up.html', 'write-up.tex')
    >>> round(written.diagram["PD1"].parameters["r"], 9)
    3.0
    """
    windows, notes = checked_windows(model, vary, 1, 2), list[str]()
    require(model, Ability.SAVE, "A write-up")
    require_extra("formulas")
    title = str(hints_of(model).get("title", "Bifurcation analysis") if title is None else title)
    source = str(hints_of(model).get("source", "") if source is None else source)
    catch = _harvest(model, next(iter(windows)), harvest)
    certify, home = whole_number(certify, "certify", 0), made_folder(folder)
    period = _certifiable(model, certify, notes) if certify and len(windows) == 1 else None
    diagram = explore_quietly(model, windows, region, max_period, progress=progress, certify=period, work=QUICK_WORK)
    diagram.save(home / _DIAGRAM)
    diagram.export(home / TABLE)
    if Note.INTERRUPTED.among(diagram.notes):
        raise KeyboardInterrupt
    region = dict(diagram.region) if region is not None or "region" in hints_of(model) else None
    study = Study(diagram)
    with meanwhile(lambda _: import_module("continuation.plots.saving"), threaded=True):  # the algebra leaves time
        if derivation := _formulas(study, region, progress, notes):
            derivation.export(home / "claims.toml")
            derivation.export(home / FULL_FORMULAS)
    from continuation.papers.manuscript.composing import compose
    from continuation.papers.typesetting.web import html_document

    blocks = compose(study, source, catch, notes)
    settings = {"region": region, "max_period": max_period, "certify": certify, "title": title}
    settings |= {name: text for name, text in (("source", source), ("harvest", catch)) if text}
    files = {_SCRIPT: _script(model, windows, settings).encode()}
    for figure in (block for block in blocks if isinstance(block, Figure)):
        files |= {f"{figure.name}.png": figure.png, f"{figure.name}.pdf": figure.pdf}
    files |= {
        "write-up.tex": latex_document(title, blocks).encode(),
        "write-up.html": html_document(title, blocks).encode(),
    }
    for file, content in files.items():
        write_atomically(home / file, content)
    return WriteUp(
        html=home / "write-up.html",
        latex=home / "write-up.tex",
        script=home / _SCRIPT,
        diagram=diagram,
        derivation=derivation,
        notes=tuple(notes),
    )
