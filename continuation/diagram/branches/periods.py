"""Least periods, and telling whether two lists of points are one cycle."""

import numpy as np

from continuation.arrays import Array


def least_period(orbit: Array, tolerance: Array | float) -> int:
    """The least period of a cycle whose components are known to within the tolerance."""
    period = len(orbit)
    divisors = (divisor for divisor in range(1, period) if period % divisor == 0)
    return next((d for d in divisors if np.all(np.abs(orbit[d:] - orbit[:-d]) <= tolerance)), period)


def uncertainty(multipliers: Array) -> float:
    """How far rounding leaves a cycle open, relative to its scale: more, the nearer a multiplier is to 1."""
    return float(np.clip(1e-13 / max(np.abs(multipliers - 1).min(), 1e-300), 1e-10, 1e-3))


def cycle_distance(first: Array, second: Array, scale: Array) -> float:
    """The largest scaled difference between two cycles of one period, in their best alignment."""
    gaps = np.abs((second - first[0]) / scale).max(axis=1)
    shifts = np.argsort(gaps)[:3] if len(first) > 1 else [0]
    doubled = np.concatenate([second, second])
    return min(float(np.abs((doubled[shift : shift + len(first)] - first) / scale).max()) for shift in shifts)


def signatures(orbits: Array) -> Array:
    """Numbers that vary smoothly with cycles (..., point, variable) and do not depend on the first point."""
    mixed = np.roll(orbits, -1, axis=-2) @ np.sqrt(np.arange(2.0, 2 + orbits.shape[-1])) / orbits.shape[-1]
    return np.concatenate([orbits.mean(axis=-2), (orbits * np.sin(mixed + 1)[..., None]).mean(axis=-2)], axis=-1)
