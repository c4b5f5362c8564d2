"""Figures that are made only to be saved."""

import io
from typing import Any

import matplotlib.pyplot as plt
from matplotlib.axes import Axes
from matplotlib.figure import Figure


def new_axes(rows: int, columns: int, size: tuple[float, float]) -> list[Axes]:
    """A grid of axes, row by row, on a new figure that pyplot does not know of."""
    return list(Figure(figsize=size, layout="constrained").subplots(rows, columns, squeeze=False).flat)


def figure_bytes(figure: Any, suffix: str, dpi: int) -> bytes:
    """The figure as the content of a file in this format. The figure is then closed.

    A PDF holds no date, so that it is the same each time, and has the TrueType fonts that journals ask for.
    """
    content = io.BytesIO()
    if engine := figure.get_layout_engine():  # with an engine, every saving would draw the figure twice
        figure.set_dpi(dpi)
        engine.execute(figure)
        with plt.rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)  # this takes the engine from the settings; "none" would still count as one
    with plt.rc_context({"pdf.fonttype": 42}):
        figure.savefig(content, format=suffix, dpi=dpi, metadata={"CreationDate": None} if suffix == "pdf" else None)
    plt.close(figure)
    return content.getvalue()
