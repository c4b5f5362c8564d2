"""When two results are the same, a quantity is zero, and a root is singular.

Sizes are relative to the scale of what is compared. All start from the error of a regular solution: an error e in an
equation moves its simple root by e, a double root by sqrt(e) and a triple root by cbrt(e). Where a point has its own
error estimate, the functions below widen the tolerance to it. A limit that belongs to one method stands in its module.
"""

import sys
from typing import Any

import numpy as np

# A smaller component of an orbit is set to zero: it would be slow on x86, and could stick there.
SMALLEST = sys.float_info.min
TINY = 1e-300  # keeps a divisor or a logarithm off zero
RESIDUAL = 1e-13  # of a solved equation: a few hundred roundings
ROUNDING = 1e-12  # of a regular solution: its residual, times a mild condition number
SINGULAR = 1e-10  # 100 ROUNDING: a larger error, or a smaller singular value, shows a singular matrix
SAME = 1e-9  # 1000 ROUNDING: regular results this close are one, and one this small is zero
HALF_DIGITS = 1e-8  # the square root of one rounding: the best that a double root can be known
DOUBLE_ROOT = 1e-6  # sqrt(ROUNDING): of a point at a fold or crossing, and of a double multiplier
SAME_DOUBLE_ROOT = 1e-5  # how far two computed copies of such a point may differ
TRIPLE_ROOT = 1e-4  # cbrt(ROUNDING): of a cycle where it merges with a shorter one
APART = 1e-3  # no rounding explains a larger difference

# The search should find any cycle that attracts on this share of the window, where it starts about 130 orbits.
PROMISED_SHARE = 1e-3

_SAFETY = 10.0  # an error estimate is good to an order of magnitude
_CLEAR = 30.0  # times its noise: Newton's method stops short of a double root by a few times that


def zero_below(error: Any, scale: Any = 1.0) -> Any:
    """The size under which a quantity with this error estimate is zero."""
    return np.maximum(SAME * scale, _SAFETY * error)


def same_within(error: float, parameters: int) -> tuple[float, float]:
    """How far apart two computed copies of one bifurcation may be: in the parameters, and in the state."""
    if parameters == 1:
        return SAME + _SAFETY * error, SAME_DOUBLE_ROOT
    # Where a curve ends on another, the state varies as the square root of the parameters.
    return DOUBLE_ROOT + _SAFETY * error, SAME_DOUBLE_ROOT + 3 * float(np.sqrt(error))


def root_uncertainty(gap: float, error: float) -> float:
    """The relative error of a cycle at fixed parameters, when its nearest multiplier is `gap` from 1."""
    return min(max(RESIDUAL / max(gap, TINY), _SAFETY**2 * error, SINGULAR), APART)


def is_simple_root(gap: Any, noise: Any, error: Any) -> Any:
    """Whether a cycle is a simple root: its multipliers' `gap` from 1 is clear of noise, and its error is small."""
    return (gap > _CLEAR * noise) & (error < 2 * HALF_DIGITS)
