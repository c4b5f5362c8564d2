"""Rules of the source's layout that import-linter cannot hold."""

import ast
from pathlib import Path

import continuation as ct
from detectors.kinds import KINDS

SOURCE = Path(ct.__file__).parents[1]
TREES = {
    str(path.relative_to(SOURCE)): ast.parse(path.read_text("utf-8"))
    for package in ("continuation", "detectors")
    for path in (SOURCE / package).rglob("*.py")
}


def test_no_function_holds_a_bare_tolerance():
    bare = {
        f"{name}:{node.lineno}"
        for name, tree in TREES.items()
        for function in ast.walk(tree)
        if isinstance(function, ast.FunctionDef)
        for node in ast.walk(function)
        if isinstance(node, ast.Constant) and isinstance(node.value, float | complex) and 0 < abs(node.value) < 0.01
    }
    assert not bare


def private_names(tree):
    """Those that the classes of a module define."""
    for kind in (node for node in ast.walk(tree) if isinstance(node, ast.ClassDef)):
        for node in ast.walk(kind):
            if isinstance(node, ast.FunctionDef):
                yield node.name
            elif isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name):
                yield node.target.id
            elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
                yield node.attr


def test_no_module_reads_the_private_fields_of_another():
    own = {name: {n for n in private_names(tree) if n[0] == "_" and n[1] != "_"} for name, tree in TREES.items()}
    every = set().union(*own.values()) - {"_repr_html_"}  # the notebooks' protocol, which is public
    reads = {
        f"{name}:{node.lineno} {node.attr}"
        for name, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and node.attr in every - own[name]
        and getattr(node.value, "id", "") not in ("self", "cls")
    }
    assert not reads


def test_every_kind_has_one_entry_and_its_own_label():
    assert set(KINDS) == set(ct.Kind)
    assert len({entry.label for entry in KINDS.values()}) == len(KINDS)
