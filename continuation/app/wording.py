"""The library's messages, worded for someone who has the page and no Python."""

import re
from collections.abc import Iterable

_WORDS = {
    r"neimark_sacker": "Neimark-Sacker",
    r"non_hyperbolic": "non-hyperbolic",
    r"\b(branch|border|generalized|fold|flip|double)_(?=point|collision|flip|Neimark)": r"\1 ",
    r"resonance_(\d)_(\d)": r"resonance \1:\2",
    r"max_branches = (\d+)": r"\1 branches",
    r"max_period = ": "period ",
    r"max_period": "the longest period",
    r"\bfailed \(\w+Error: (.*)\)": r"failed unexpectedly (\1)",
}
# Advice that only a program can follow names an argument or a function.
_CODE = re.compile(
    r"`|\w\(\)|\b(?:ct|discretize|control)\.\w|\b(?:start|region|vary|certify|seed|period|parameters)=|"
    r"\b(?:max|time|memory)_(?:step|branches|limit)\b|\b(?:find|follow|prove|arnold|first)_[a-z]+\b|"
    r"\b(?:[Uu]se|[Gg]ive|[Cc]all|or|with) (?:explore|follow|locate|switch|derive|couple|trajectory)\b"
)


def values_text(values: Iterable[tuple[str, float]]) -> str:
    """Return parameter values as the page shows them, such as "a = 1.4, b = 0.3"."""
    return ", ".join(f"{name} = {value:.6g}" for name, value in values)


def plain_words(text: str) -> str:
    """Replace the names that the library has for kinds and settings by those of the page."""
    for pattern, words in _WORDS.items():
        text = re.sub(pattern, words, text)
    return text


def plainly(message: str) -> str:
    """Return a message without the advice that cannot be followed on the page. The cause, which is first, stays.

    Further lines quote the user's own text, and are left as they are.
    """
    first, *quoted = message.split("\n")
    cause, *rest = re.split(r"(?<=[.;]) ", plain_words(first))
    kept = " ".join([cause.replace("`", ""), *(each for each in rest if not _CODE.search(each))])
    return "\n".join([kept.removesuffix(";") + "." * (kept.endswith(";") and first.endswith(".")), *quoted])
