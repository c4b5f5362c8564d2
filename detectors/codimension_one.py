"""Normal forms of the fold, the flip and the Neimark-Sacker bifurcation."""

from dataclasses import dataclass

import numpy as np

from detectors.germ import Germ
from detectors.homological import Reduction, Term, reduce_to_normal_form
from detectors.series import Array

RESONANT: dict[str, Term] = {
    "fold": (0, (2,)),  # w + a w^2
    "transcritical": (0, (2,)),
    "branch_point": (0, (2,)),
    "pitchfork": (0, (3,)),  # w + c w^3
    "flip": (0, (3,)),  # -w + c w^3
    "neimark_sacker": (0, (2, 1)),  # lambda w + c w |w|^2
}
SUPERCRITICAL_SIGN = {"flip": 1, "neimark_sacker": -1, "pitchfork": -1}


@dataclass(frozen=True)
class NormalForm:
    """The normal form at a batch of bifurcations of one kind."""

    germ: Germ
    multiplier: Array
    vector: Array
    reduction: Reduction
    term: Term

    @property
    def resonant_coefficient(self) -> Array:
        """a or c above."""
        return self.reduction.terms[self.term]

    @property
    def coefficient(self) -> Array:
        """The figure that the literature prints: a, c, or Re(conj(lambda) c)."""
        value = self.resonant_coefficient
        return (np.conjugate(self.multiplier) * value).real if len(self.term[1]) == 2 else value.real

    @property
    def natural_size(self) -> Array:
        """How large the coefficient would be if nothing cancelled: what its rounding error is relative to."""
        return natural_size(self.germ, self.reduction, self.term)


def natural_size(germ: Germ, reduction: Reduction, term: Term) -> Array:
    """The size of the terms that add up to a resonant coefficient."""

    def size(vector: Array) -> Array:
        return np.abs(vector / germ.scale).max(axis=-1)

    equation, exponent = term
    linear = [size(vector) for vector in list(reduction.manifold.values())[: len(exponent)]]
    along = np.prod([length**power for length, power in zip(linear, exponent, strict=True)], axis=0)
    following = np.roll(linear[equation], -1, axis=1)
    terms = np.maximum(size(reduction.forcing[exponent]), along) / np.where(following > 0, following, np.inf)
    if len(exponent) <= 2 and sum(exponent) == 3:  # squares of the quadratic terms enter too
        bends = [size(vector)[:, :1] for power, vector in reduction.manifold.items() if sum(power) == 2]
        terms = np.maximum(terms, (np.max(bends, axis=0) / linear[0][:, :1]) ** 2)
    return terms.max(axis=1)


def normal_form(germ: Germ, kind: str, multiplier: Array, vector: Array | None = None) -> NormalForm:
    """The normal form for the critical multiplier, with the unit eigenvector unless another is given."""
    vector = germ.eigenvector(multiplier) if vector is None else vector
    if kind == "neimark_sacker":
        linear = np.zeros((len(multiplier), 2, 2), multiplier.dtype)
        linear[:, 0, 0], linear[:, 1, 1] = multiplier, np.conjugate(multiplier)
        vectors = [vector, np.conjugate(vector)]
    else:
        linear, vectors = multiplier[:, None, None], [vector]
    lower = [RESONANT["fold"]] if kind == "pitchfork" else []
    reduction = reduce_to_normal_form(germ, linear, vectors, [*lower, RESONANT[kind]])
    return NormalForm(germ, multiplier, vector, reduction, RESONANT[kind])


def strong_resonance(multiplier: complex, tolerance: float) -> int | None:
    """The least q up to 4 for which the multiplier is this close to a q-th root of unity."""
    return next((q for q in range(1, 5) if abs(multiplier**q - 1) <= q * tolerance), None)
