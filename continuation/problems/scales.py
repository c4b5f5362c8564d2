"""Finding each variable's natural size from the map itself, so that no result depends on the units."""

from collections.abc import Mapping

import numpy as np

from continuation.arrays import Array
from continuation.maps.model import Map
from continuation.problems.batch import evaluate_many
from continuation.tolerances import ROUNDING

_LADDER = 4.0 ** np.arange(-48, 49)
VANISHED = 1e-10  # of its floor, a variable is zero but for rounding
_NEGLIGIBLE = 1e-7  # of its length, a variable counts as zero
_LOWEST_RUNG = 1e-3  # of the variable's size: no shorter length is tried


def _invariants(jacobians: Array) -> Array:
    """Parts of a Jacobian that a change of units leaves alone: J_ii, and J_ij J_ji summed over j."""
    loops = np.einsum("...ij,...ji->...i", jacobians, jacobians)
    return np.concatenate([np.einsum("...ii->...i", jacobians), np.sign(loops) * np.sqrt(np.abs(loops))], axis=-1)


def nonlinear_lengths(model: Map, state: Array, varied: Mapping[str, float]) -> Array:
    """For each variable, the least move that changes the map's linear part markedly; infinite if none does."""
    size = len(state)
    lengths, chunk = np.full(size, np.inf), len(_LADDER) if size < 10 and model.exact else 12
    with np.errstate(all="ignore"):
        here = _invariants(evaluate_many(model, state, varied)[:, 1 : 1 + size])
        for variable in range(size):
            rungs = _LADDER[_LOWEST_RUNG * abs(state[variable]) < _LADDER]
            if not model.exact:  # farther out, rounding swamps a finite difference
                rungs = rungs[rungs < 1e6 * (np.abs(state).max() or 1.0)]
            for first in range(0, len(rungs), chunk):
                moved = state + rungs[first : first + chunk, None] * (np.arange(size) == variable)
                change = _invariants(evaluate_many(model, moved, varied)[..., 1 : 1 + size]) - here
                marked = np.flatnonzero(
                    ~(np.abs(change) < 0.5 * np.maximum(1, np.abs(here)))[:, np.isfinite(here)].all(axis=1)
                )
                if len(marked):
                    lengths[variable] = rungs[first + marked[0]]
                    break
    return np.where(lengths > _LADDER[0], lengths, np.inf)  # a jump at the state itself says nothing of size


def natural_floor(model: Map, orbit: Array, varied: Mapping[str, float]) -> Array:
    """For each variable, the size below which it is measured absolutely and not relative to its value."""
    sizes, lengths = np.abs(orbit).max(axis=0), nonlinear_lengths(model, orbit[0], varied)
    # A slope may just happen to be zero, so it is also taken a little to the side, in no special direction.
    aside, finite = 0.01 / np.sqrt(1 + np.arange(len(sizes))), np.isfinite(lengths)
    small = sizes < _NEGLIGIBLE * lengths
    if np.any(small & finite) and not small.all():  # as at a fold, where such a slope makes a length seem vast
        lengths = np.minimum(
            lengths, nonlinear_lengths(model, orbit[0] + aside * np.where(small, 0, np.minimum(sizes, lengths)), varied)
        )
    beside = orbit[0] + aside * np.where(np.isfinite(lengths), lengths, 0.0)
    coupling = np.abs(evaluate_many(model, np.array([orbit[0], beside]), varied)[..., 1 : 1 + len(sizes)])
    coupling = np.where(np.isfinite(coupling), coupling, 0.0).max(axis=0)
    for _ in range(len(sizes)):  # a variable that enters linearly takes its length from those that drive it
        if np.isfinite(lengths).all():
            break
        driven = (coupling * np.where(np.isfinite(lengths), lengths, 0.0)).max(axis=1)
        lengths = np.where(np.isinf(lengths) & (driven > 0), driven, lengths)
    lengths = np.where(np.isfinite(lengths), lengths, np.where(sizes > ROUNDING, 10 * sizes, 1.0))
    return np.where(sizes < _NEGLIGIBLE * lengths, 0.1 * lengths, np.minimum(0.1 * lengths, 10 * sizes))


def snap_to_boundary(model: Map, orbit: Array, varied: Mapping[str, float], tolerance: Array) -> Array:
    """The orbit with those tiny components set to zero that the map then keeps at exactly zero."""
    tiny = np.abs(orbit) <= tolerance
    while np.any(orbit[tiny] != 0):
        snapped = np.where(tiny, 0.0, orbit)
        kept = tiny & (np.roll(evaluate_many(model, snapped, varied)[..., 0], 1, axis=0) == 0)
        if np.array_equal(kept, tiny):
            return snapped
        tiny = kept
    return orbit


def is_undefined(model: Map, orbits: Array, varied: Mapping[str, Array | float], floor: Array) -> Array:
    """Whether solutions are, but for rounding, where the map is 0/0, as ratio-dependent predation is at the origin."""
    tiny = np.abs(orbits) < VANISHED * floor
    if not orbits[tiny].any():  # then they are solutions as they stand
        return np.zeros(orbits.shape[:-2], bool)
    images = evaluate_many(model, np.where(tiny, 0.0, orbits), varied)[..., 0]
    return np.asarray(~np.isfinite(images).all(axis=(-2, -1)))
