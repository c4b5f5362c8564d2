"""The errors this package raises. Each message names the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class ContinuationError(Exception):
    """Base of every error raised by this package."""


class ModelError(ContinuationError, ValueError):
    """A model, a file or an argument is not acceptable."""


class ConvergenceError(ContinuationError):
    """A solve failed: what was asked for was not found."""


class ProofError(ContinuationError):
    """A statement could not be proved. It may still be true."""


class MissingExtraError(ProofError, ModelError):
    """The library that proofs need is not installed. The command treats it as bad input, not as a failed claim."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that points from a wrong name to the right ones."""
    names = list(known)
    close = [other for other in names if other.lower() == name.lower()] or get_close_matches(name, names, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    if not names:
        return "There are none."
    return "Choose from: " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else ".")
