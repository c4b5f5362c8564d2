"""A user's text: its limits, its tokens, and errors that point into it."""

import copy
import re
import sys
import warnings
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path

import lark
from lark import Lark, Token, Tree, UnexpectedToken
from lark.lark import PostLex

from continuation.expressions.native.machine import cached_code
from continuation.support.errors import ModelError
from continuation.support.once import once
from continuation.support.table import one_line

MAX_CHARACTERS = 200_000
MAX_NESTING = 100
_EXCERPT = 50  # characters shown on each side of the caret
_ESCAPED = re.compile("\frac|\begin|\beta|\big|\alpha|\right|\varepsilon")


class BeyondScalarsError(ModelError):
    """The text has what only the reader of arrays takes, such as a named lag or the new state on both sides."""


class _KeepSeparators(PostLex):
    """Statements are cut from the token stream, so the lexer keeps terminals that no rule uses."""

    always_accept = (
        "ARROW",
        "BAR",
        "STOP",
        "NEWLINE",
        "BREAK",
        "BEGIN",
        "END",
        "SUBSCRIPT",
        "COLON",
        "QUESTION",
        "AT",
        "OTHER",
    )

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


@once
def _parser() -> Lark:
    """Its tables are cached, as building them takes longer than most commands compute."""
    grammar = Path(__file__).with_name("grammar.lark").read_text("utf-8")

    def tables() -> bytes:
        Lark(grammar, parser="lalr", lexer="basic", postlex=_KeepSeparators()).save(content := BytesIO())
        return content.getvalue()

    identity = repr((grammar, _KeepSeparators.always_accept, lark.__version__, sys.version))
    return Lark.load(BytesIO(cached_code(identity, tables)))


def blanked(text: str) -> str:
    """As many spaces, on as many lines."""
    return re.sub(r"[^\n]", " ", text)


def unfenced(text: str) -> str:
    """With all that is outside Markdown's fences blanked, if there are any."""
    parts = re.split(r"(^[ \t]*(?:```+|~~~+)[\w+{} -]*$)", text, flags=re.MULTILINE)
    if len(parts) > 3:
        return "".join(part if place % 4 == 2 else blanked(part) for place, part in enumerate(parts))
    inline = re.fullmatch(r"(\s*`+)([^`]+)(`+\s*)", text)
    return blanked(inline[1]) + inline[2] + blanked(inline[3]) if inline else text


class Source:
    """The text of a model, with line ends made uniform. Errors show `text`; `code`, equally long, is what is read."""

    def __init__(self, text: str) -> None:
        if not isinstance(text, str):
            raise ModelError(
                f"Equations must be text, not {type(text).__name__}. For a function use Map.from_function."
            )
        if len(text) > MAX_CHARACTERS:
            raise ModelError(f"The text is longer than the limit of {MAX_CHARACTERS} characters. Shorten it.")
        if _ESCAPED.search(text):
            raise ModelError(
                "Python has read a backslash of this LaTeX as an escape. "
                "Write the text as r\"...\", or in TOML between '''."
            )
        self.text = "\n".join(text.splitlines())
        self.code = unfenced(self.text)

    def masked(self, code: str) -> "Source":
        """The same text, read as this code."""
        other = copy.copy(self)
        other.code = code
        return other

    def line(self, position: int) -> int:
        """The number of the line that holds a position."""
        return self.text.count("\n", 0, position) + 1

    def error(self, where: Token | Tree[Token] | int, message: str) -> ModelError:
        """An error with the line, and a caret under the place."""
        opening, excerpt = self.place(where)
        return ModelError(opening + message + excerpt)

    def place(self, where: Token | Tree[Token] | int) -> tuple[str, str]:
        """What a message about a place starts and ends with."""
        while isinstance(where, Tree):
            where = where.children[0]
        position = where if isinstance(where, int) else where.start_pos or 0
        start = max(self.text.rfind("\n", 0, position) + 1, position - _EXCERPT)
        excerpt = one_line(self.text[start : position + _EXCERPT].split("\n")[0])
        return f"Line {self.line(position)}: ", f"\n    {excerpt}\n    {' ' * (position - start)}^"

    def warn(self, where: Token | int, message: str) -> None:
        """Say which of two readings was taken."""
        warnings.warn(self.place(where)[0] + message, stacklevel=2)

    def tokens(self, start: int = 0, end: int | None = None) -> list[Token]:
        """The tokens of a stretch of the code. A character with no meaning is one of type OTHER."""
        return [
            Token(token.type, token.value, start + (token.start_pos or 0), end_pos=start + (token.end_pos or 0))
            for token in _parser().lex(self.code[start:end])
        ]

    def require_meaning(self, tokens: list[Token]) -> None:
        """Refuse a character that no equation holds."""
        for token in tokens:
            if token.type in ("OTHER", "COLON", "QUESTION", "AT"):
                message = f"{str(token)!r} has no meaning in an equation. Remove it, or start a comment with #."
                raise self.error(token, message)

    def parse(self, tokens: list[Token]) -> Tree[Token]:
        """The tree of a right-hand side."""
        self.require_meaning(tokens)
        parser = _parser().parse_interactive()
        try:
            for token in tokens:
                parser.feed_token(token)
            tree: Tree[Token] = parser.feed_eof(tokens[-1])
        except UnexpectedToken as error:
            if error.token.type == "$END":
                raise self.error(tokens[-1], f"The equation stops after '{tokens[-1]}'. Complete it.") from None
            message = f"'{error.token}' cannot stand here. Look for a missing or doubled operator."
            raise self.error(error.token, message) from None
        return tree
