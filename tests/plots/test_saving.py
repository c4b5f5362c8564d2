"""A figure that is laid out once and then saved looks as it does when matplotlib saves it."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

from continuation.plots.saving import figure_bytes, new_axes


def with_a_colour_bar():
    (axes,) = new_axes(1, 1, (4, 3))
    axes.set_ylabel("a label that needs room")
    axes.figure.colorbar(axes.imshow(np.eye(3), aspect="auto"))
    return axes.figure


@pytest.mark.parametrize("setting", ["figure.autolayout", "figure.constrained_layout.use", "axes.grid"])
def test_the_layout_is_kept_whatever_the_users_settings(setting):
    with plt.rc_context({setting: True}):
        ours = figure_bytes(with_a_colour_bar(), "png", 80)
        with_a_colour_bar().savefig(theirs := io.BytesIO(), format="png", dpi=80)
    assert np.array_equal(plt.imread(io.BytesIO(ours)), plt.imread(io.BytesIO(theirs.getvalue())))
