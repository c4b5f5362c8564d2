"""A document while it is written: its numbering, its letters, its references, and the findings for its summary."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import count
from typing import Any

import numpy as np

from continuation.expressions.names import canonical
from continuation.papers.typesetting.blocks import (
    Block,
    Figure,
    Grid,
    Heading,
    Line,
    Math,
    Paragraph,
    Statement,
)
from continuation.papers.typesetting.prose import number_math, sentence, typeset
from continuation.plots.saving import figure_bytes
from continuation.reading.text.printing import latex_name
from continuation.support.arrays import EPS, Array
from continuation.support.errors import ContinuationError
from continuation.support.outcomes import without_python
from continuation.support.table import Table
from detectors.kinds import KINDS, kind_text

PROVED, TESTED, ESTIMATED, UNRESOLVED = "proved", "tested", "estimated", "unresolved"
Part = str | Math | float | complex | Line
_DPI, _MOST_LABELS = 150, 8
_ROUNDINGS = 32  # the error of a computed vector, in roundings of its largest entry
_MOST_COMPONENTS = 4  # of a state or a vector; a longer one is cut short
# The letters of the text, each with those that it gives way to if the model has a name that begins so.
_LETTERS = {
    "E": "E S Y", "J": "J G", "M": "M N W", "T": "T Tr", "D": "D Det", "tau": "tau sigma", "delta": "delta Delta",
    "lambda": "lambda mu zeta", "q": "q v xi", "p": "p w eta", "B": "B Q", "C": "C R", "L": "L ell", "F": "F Phi",
    "theta": "theta phi psi", "kappa": "kappa chi", "w": "w omega nu", "u": "u z U", "I": "I Id", "a": "a c g m e",
}  # fmt: skip


class Page:
    """Collects the blocks of a write-up about a model that has these `names`.

    The text is given as templates. In one, $...$ is LaTeX, in which @T is the letter T or what stands in for it, and %s
    is the next part. A part that is a string is never read as a template, so a user's text stays text.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names, self.letters = list(names), dict[str, str]()
        used = {re.sub(r"_?\d+$", "", canonical(name)) for name in self.names}
        for key, options in _LETTERS.items():
            spare = (key + "o" * length for length in count(1))
            self.letters[key] = next(each for own in (options.split(), spare) for each in own if each not in used)
            used.add(self.letters[key])
        self.blocks: list[Block] = []
        self.findings: list[Paragraph] = []
        self.omissions: list[str] = []
        self.cited: list[str] = []
        self._counts = Counter[str]()

    def next_number(self, what: str) -> int:
        self._counts[what] += 1
        return self._counts[what]

    def _parts(self, part: Part) -> Line:
        if isinstance(part, str):
            return typeset(without_python(part), self.names)
        if isinstance(part, Math):
            return [part]
        return [number_math(part)] if isinstance(part, int | float | complex) else part

    def math(self, template: str, *parts: Math | float | complex) -> Math:
        """Return a formula from LaTeX that has no dollar signs round it."""
        latex = re.sub(r"@([A-Za-z]+)", lambda match: "{" + latex_name(self.letters[match[1]]) + "}", template)
        forms = [part if isinstance(part, Math) else number_math(part) for part in parts]
        plain = re.sub(r"\\[a-z]*|[{}@]", "", template.replace(r"\le ", "<= ")) % tuple(form.text for form in forms)
        return Math(plain, latex % tuple(form.latex for form in forms))

    def line(self, template: str, *parts: Any) -> Line:
        """Return the words and formulas of a template."""
        found: list[str | Math] = []
        left = list(parts)
        for place, piece in enumerate(template.split("$")):
            own, left = left[: piece.count("%s")], left[piece.count("%s") :]
            if place % 2:
                found.append(self.math(piece, *own))
                continue
            for words, part in zip(piece.split("%s"), [*own, ""], strict=True):
                found += [words, *self._parts(part)]
        return [part for part in found if part]

    def paragraph(self, template: str, *parts: Part, evidence: str = "") -> Paragraph:
        return Paragraph(self.line(template, *parts), evidence)

    def say(self, template: str, *parts: Part, evidence: str = "") -> None:
        self.blocks.append(self.paragraph(template, *parts, evidence=evidence))

    def find(self, template: str, *parts: Part, evidence: str) -> None:
        """Add a sentence to the summary."""
        self.findings.append(self.paragraph(template, *parts, evidence=evidence))

    def notes(self, notes: Iterable[str], evidence: str = "") -> None:
        """Add the library's remarks as one paragraph."""
        if words := " ".join(sentence(without_python(note)) for note in notes):
            self.say("%s", words, evidence=evidence)

    @contextmanager
    def attempt(self, subject: str) -> Iterator[None]:
        """Leave out all that a block adds if it cannot be finished, and note the reason."""
        lists: tuple[list[Any], ...] = (self.blocks, self.findings, self.cited)
        lengths, counts = list(map(len, lists)), self._counts.copy()
        try:
            yield
        except ContinuationError as error:
            for own, length in zip(lists, lengths, strict=True):
                del own[length:]
            self._counts = counts
            self.omissions.append(f"The part on {subject} could not be computed. {error}")

    def section(self, title: str) -> None:
        self.blocks.append(Heading(title, 1, str(self.next_number("section"))))

    def state(self, word: str, title: Line, body: Sequence[Block], argument_word: str = "", argument: Line = ()) -> str:
        """Add a numbered statement, and return the words by which to refer to it."""
        place = self.next_number("statement")
        self.blocks.append(Statement(word, place, title, body, argument_word, argument))
        return f"{word} {place}"

    def grid(
        self, caption: Line, header: Sequence[Part], rows: Iterable[Sequence[Part]], wrapped: Collection[int] = ()
    ) -> Grid:
        """Return a table, which is numbered if it has a caption."""
        numbered = [f"Table {self.next_number('table')}: ", *caption] if caption else []
        return Grid(numbered, list(map(self._parts, header)), [list(map(self._parts, row)) for row in rows], wrapped)

    def table(self, caption: Line, table: Table, without: Collection[str] = ()) -> None:
        """Add one of the library's tables, without its notes and the columns that have these headings."""
        kept = [place for place, heading in enumerate(table.header) if heading not in without]
        header, *rows = (
            [kind_text(row[place]) if row[place] in KINDS else row[place] for place in kept]
            for row in (table.header, *table.rows)
        )
        self.blocks += [self.grid(caption, header, rows)] if rows else []

    def figure(self, name: str, figure: Any, caption: Line, width: float) -> str:
        """Add a figure, and return the words by which to refer to it."""
        png = figure_bytes(figure, "png", _DPI)
        place = self.next_number("figure")
        self.blocks.append(Figure(name, place, png, figure_bytes(figure, "pdf", 2 * _DPI), caption, width))
        return f"Figure {place}"

    def cite(self, key: str) -> str:
        """Return the number of a work in `framing.REFERENCES`, in brackets."""
        self.cited += [key] * (key not in self.cited)
        return f"[{self.cited.index(key) + 1}]"

    def label(self, label: str) -> Math:
        """Return a fixed point's label, such as E2."""
        return self.math("@E_{" + label[1:] + "}")

    def listed(self, parts: Iterable[Part], last: str = " and ") -> Line:
        """Return parts with commas between them, and `last` before the last."""
        lines = [self._parts(part) for part in parts]
        signs = [*[", "] * (len(lines) - 2), *[last] * (len(lines) > 1), ""]
        return [part for line, sign in zip(lines, signs, strict=False) for part in (*line, sign) if part]

    def labels(self, labels: Iterable[str], last: str = " and ") -> Line:
        """Return some fixed points' labels, or of a long list the first and the number of the others."""
        found = list(map(self.label, labels))
        return self.listed(found, last) if len(found) <= _MOST_LABELS else [found[0], f" and {len(found) - 1} others"]


def packed(formulas: Iterable[Math], most: int) -> list[Math]:
    """Put formulas side by side, in lines whose text has at most this many characters."""
    lines: list[Math] = []
    for each in formulas:
        if lines and len(lines[-1].text) + len(each.text) <= most:
            lines[-1] = Math(f"{lines[-1].text}, {each.text}", rf"{lines[-1].latex}, \qquad {each.latex}")
        else:
            lines.append(each)
    return lines


def name_math(name: str) -> Math:
    """A name of the model as a formula."""
    return Math(name, latex_name(name))


def vector_math(vector: Array, digits: int = 6) -> Math:
    """A state or a vector as a formula. What is only rounding beside the largest entry is shown as zero."""
    if not np.isfinite(vector).all():
        return Math("undefined", r"\text{undefined}")
    least = _ROUNDINGS * EPS * max(map(abs, vector))
    cleaned = (complex(*(part * (abs(part) > least) for part in (each.real, each.imag))) for each in vector)
    forms = [number_math(each, digits) for each in cleaned]
    if len(forms) > _MOST_COMPONENTS:
        forms[_MOST_COMPONENTS - 1 :] = [Math("...", r"\ldots")]
    text, latex = (", ".join(part) for part in zip(*forms, strict=True))
    return forms[0] if len(forms) == 1 else Math(f"({text})", f"({latex})")


def matrix_math(rows: Sequence[Sequence[Math]], gap: str = "") -> Math:
    """A matrix as a formula. With a `gap` between its rows, the entries are set in full size."""
    if len(rows) == 1:
        return rows[0][0]
    style, between = (r"\displaystyle ", rf" \\[{gap}] ") if gap else ("", r" \\ ")
    latex = between.join(" & ".join(style + entry.latex for entry in row) for row in rows)
    text = "; ".join(", ".join(entry.text for entry in row) for row in rows)
    return Math(f"[{text}]", r"\begin{pmatrix} " + latex + r" \end{pmatrix}")
