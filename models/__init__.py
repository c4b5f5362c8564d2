"""A catalogue of maps: one TOML file each, with its paper's claims."""

from pathlib import Path as _Path

import continuation as _continuation

__all__ = ["load", "names", "path"]


def names() -> list[str]:
    """The names of the maps."""
    return sorted(file.stem for file in _Path(__file__).parent.glob("*.toml"))


def path(name: str) -> _Path:
    """The file of a map, to check its claims or to copy."""
    if name not in names():
        raise _continuation.ModelError(f"The catalogue has no map {name!r:.60}. Choose from: {', '.join(names())}.")
    return _Path(__file__).with_name(f"{name}.toml")


def load(name: str) -> _continuation.Map:
    """A map, which remembers its file's region and start."""
    return _continuation.load_model(path(name))
