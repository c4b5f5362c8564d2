"""Standard output. A reader that leaves early, as `head` does, changes neither the files written nor the status."""

import json
import os
import sys
from typing import Any


def say(text: object) -> None:
    """Print a result."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def say_json(what: str, content: dict[str, Any]) -> None:
    """Print a document that names its format."""
    say(json.dumps({"format": f"map-continuation {what}", "version": 1, **content}))
