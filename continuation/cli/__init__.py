"""The `continuation` command."""

import sys
import warnings
from collections.abc import Sequence
from pkgutil import resolve_name

from continuation.cli.parser import parse
from continuation.errors import ContinuationError, ModelError

__all__ = ["main"]


def main(arguments: Sequence[str] | None = None) -> int:
    """Returns 0 when done, 1 when a claim fails or nothing converged, 2 on bad input, and 130 after Ctrl-C."""
    options = parse(sys.argv[1:] if arguments is None else arguments)
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: print(f"continuation: {message}", file=sys.stderr)
            warnings.filterwarnings("ignore", "(explore|find_cycles): ")  # the table says it
            return int(resolve_name(f"continuation.cli.{options.run}")(options))
    except ContinuationError as error:
        print(f"continuation: {error}", file=sys.stderr)
        return 2 if isinstance(error, ModelError) else 1
    except KeyboardInterrupt:
        print("continuation: interrupted", file=sys.stderr)
        return 130
