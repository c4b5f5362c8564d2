"""The files that the page offers. They are made in a second process."""

import io
import tempfile
import zipfile
from pathlib import Path
from typing import Any

import continuation as ct
from continuation.app.jobs import Request, diagram_of
from continuation.app.scenes import Range

FIGURES = {"PNG": "diagram.png", "PDF": "diagram.pdf", "SVG": "diagram.svg", "Write-up": "write-up.zip"}
DATA = {"Table": "bifurcations.csv", "Diagram": "diagram.json", "Page": "diagram.html", "Script": "draw.py"}


def script(request: Request, variable: str, up: Range) -> str:
    """Return a Python script that draws the same view. The model's text appears in it only as string literals."""
    if request.is_plain:
        lines = "".join(f"    {line!a}\n" for line in str(request.model()).splitlines(keepends=True))
        model = f"model = ct.Map(\n{lines})"
    else:
        model = f'# Download the diagram too, which holds the model.\nmodel = ct.load("{DATA["Diagram"]}").model'
    options = f"variables=[{variable!a}], attractors=True" * (len(request.vary) == 1)
    return (
        f"import continuation as ct\n\n{model}\n"
        f"diagram = ct.explore(\n    model,\n    {dict(request.vary)!a},\n    region={request.box!a},\n"
        f"    max_period={request.max_period},\n)\nprint(diagram)\n"
        f'axes = diagram.plot({options})\naxes.set_ylim{up!a}\naxes.figure.savefig("diagram.png", dpi=200)\n'
    )


def _write_up(request: Request, folder: Path, mean: str) -> bytes:
    settings: dict[str, Any] = {"region": request.box, "max_period": request.max_period, "harvest": mean}
    ct.write_up(request.model(), dict(request.vary), folder, progress=False, **settings)
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in sorted(folder.iterdir()):
            archive.write(path, f"write-up/{path.name}")
    return content.getvalue()


def file(request: Request, name: str, variable: str, up: Range, mean: str) -> bytes:
    """Return the content of one of the downloads. `mean` is the catch for the write-up, or is empty."""
    suffix = name.partition(".")[2]
    if suffix == "py":
        return script(request, variable, up).encode()
    if suffix in ("png", "pdf", "svg"):
        from continuation.plots.saving import figure_bytes

        diagram = diagram_of(request)
        axes = diagram.plot(variables=[variable], attractors=True) if len(request.vary) == 1 else diagram.plot()
        axes.set_ylim(up)
        return figure_bytes(axes.figure, suffix, 200)
    with tempfile.TemporaryDirectory() as folder:
        if suffix == "zip":
            return _write_up(request, Path(folder), mean)
        path, diagram = Path(folder, name), diagram_of(request)
        (diagram.save if suffix == "json" else diagram.export)(path)
        return path.read_bytes()
