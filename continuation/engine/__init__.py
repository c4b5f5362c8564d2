"""Pseudo-arclength continuation of a curve F(u) = 0, and the zeros of functions along it. Knows nothing of maps."""
