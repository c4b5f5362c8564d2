"""Array types, and the one way to make an array read-only."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
EPS = float(np.finfo(float).eps)


def frozen(values: ArrayLike) -> Array:
    """A read-only view, for handing out as part of a result."""
    view = np.asarray(values).view()
    view.flags.writeable = False
    return view
