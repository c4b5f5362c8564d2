"""Normal forms of the eleven codimension-2 bifurcations of a cycle.

The coefficients are those of Kuznetsov and Meijer, SIAM J. Sci. Comput. 26 (2005), and each is invariant under
the changes of coordinates that keep the eigenvectors. A table gives each point's resonant terms to the one solver.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from detectors.codimension_one import natural_size
from detectors.germ import Germ
from detectors.homological import Term, reduce_to_normal_form

Coefficients = dict[str, complex]


@dataclass(frozen=True)
class _Form:
    """`read` takes the critical multipliers, then the coefficient of each resonant term in order."""

    resonant: Sequence[Term]
    read: Callable[..., Coefficients]
    jordan: bool = False


def _fold_neimark_sacker(
    m: Sequence[complex], f200: complex, f011: complex, g110: complex, _: complex, *cubic: complex
) -> Coefficients:
    """x + s |z|^2 + x^2 + c x^3 and lambda z + a x z + b x^2 z; quadratic changes remove the other two terms."""
    f300, f111, g210, g021 = cubic
    gamma = g021 / m[1] / f011
    b = g210 + g110 * (f111 / (2 * f011) + gamma.real) - m[1] * gamma * f200
    return {"s": np.sign((f200 * f011).real), "c": (f300 / f200**2).real, "a": g110 / f200.real, "b": b / f200.real**2}


def _ratios(m: Sequence[complex], values: Sequence[complex]) -> Coefficients:
    """The four cubic terms over their equation's multiplier."""
    over = (m[0], m[0], m[-2], m[-2])
    return {name: (g / own).real for name, g, own in zip(("a11", "a12", "a21", "a22"), values, over, strict=True)}


FORMS = {
    "cusp": _Form([(0, (2,)), (0, (3,))], lambda m, a, c: {"c": c.real}),
    "generalized_flip": _Form([(0, (3,)), (0, (5,))], lambda m, b, c: {"c": c.real}),
    "chenciner": _Form(
        [(0, (2, 1)), (1, (1, 2)), (0, (3, 2))],
        lambda m, c1, _, c2: {"c": (c2 / m[0] - (c1 / m[0]) ** 2 / 2).real},
    ),
    "resonance_1_1": _Form(
        [(1, (2, 0)), (1, (1, 1))], lambda m, a, b: {"s": np.sign((a * (b - 2 * a)).real)}, jordan=True
    ),
    "resonance_1_2": _Form(
        [(1, (3, 0)), (1, (2, 1))], lambda m, c, d: {"c": 4 * c.real, "d": (-2 * d - 6 * c).real}, jordan=True
    ),
    "resonance_1_3": _Form(
        [(0, (0, 2)), (1, (2, 0)), (0, (2, 1))],
        lambda m, b, _, c: {"c": (m[0] ** 2 * c / np.abs(b) ** 2 - 1).real / 3},
    ),
    "resonance_1_4": _Form(
        [(0, (2, 1)), (0, (0, 3))], lambda m, c, d: {"a": c.imag / np.abs(d), "b": -c.real / np.abs(d)}
    ),
    "fold_flip": _Form(
        [(0, (2, 0)), (0, (0, 2)), (1, (1, 1))],
        lambda m, f20, f02, g11: {"k1": (f20 / g11).real, "k2": (f02 * g11).real},
    ),
    "fold_neimark_sacker": _Form(
        [
            (0, (2, 0, 0)),
            (0, (0, 1, 1)),
            (1, (1, 1, 0)),
            (2, (1, 0, 1)),
            (0, (3, 0, 0)),
            (0, (1, 1, 1)),
            (1, (2, 1, 0)),
            (1, (0, 2, 1)),
        ],
        _fold_neimark_sacker,
    ),
    "flip_neimark_sacker": _Form(
        [(0, (3, 0, 0)), (0, (1, 1, 1)), (1, (2, 1, 0)), (1, (0, 2, 1))], lambda m, *terms: _ratios(m, terms)
    ),
    "double_neimark_sacker": _Form(
        [(0, (2, 1, 0, 0)), (0, (1, 0, 1, 1)), (2, (1, 1, 1, 0)), (2, (0, 0, 2, 1))],
        lambda m, *terms: _ratios(m, terms),
    ),
}

# The terms that a point's coefficients divide by or take the sign of. Where one vanishes the point is degenerate.
_ESSENTIAL = {
    "cusp": [1],
    "generalized_flip": [1],
    "resonance_1_1": [0],
    "resonance_1_2": [0],
    "resonance_1_3": [0],
    "resonance_1_4": [1],
    "fold_flip": [2],
    "fold_neimark_sacker": [0, 1],
}


def _is_conservative(kind: str, terms: Sequence[complex], found: Coefficients, noise: float) -> bool:
    """Whether the figure that decides if the circle attracts is zero, as in a map that preserves area."""
    if kind == "resonance_1_1":
        return abs(terms[1] - 2 * terms[0]) <= noise * abs(terms[0])
    if kind == "resonance_1_2":
        return abs(found["d"]) <= noise * abs(found["c"])
    return kind in ("resonance_1_3", "resonance_1_4") and abs(found.get("a", found.get("c", 0))) <= noise


def coefficients(germ: Germ, kind: str, critical: Sequence[complex], noise: float) -> Coefficients | None:
    """The named coefficients at one point; None if a term they rest on vanishes within the relative `noise`.

    `critical` lists 1 before -1 before pairs, each pair by its upper member, and a double multiplier once.
    """
    form, multipliers, vectors = FORMS[kind], [], []
    for multiplier in critical:
        vector = germ.eigenvector(np.array([multiplier]))
        multipliers.append(multiplier)
        vectors.append(vector)
        if form.jordan or multiplier.imag:
            multipliers.append(multiplier.conjugate())
            vectors.append(
                germ.generalized_eigenvector(np.array([multiplier]), vector) if form.jordan else vector.conj()
            )
    linear = np.diag(multipliers) + form.jordan * np.eye(len(multipliers), k=1)
    reduction = reduce_to_normal_form(germ, linear[None], vectors, form.resonant, jordan=form.jordan)
    terms = [np.complex128(reduction.terms[term][0]) for term in form.resonant]
    if any(
        not abs(terms[i]) > noise * natural_size(germ, reduction, form.resonant[i])[0] for i in _ESSENTIAL.get(kind, ())
    ):
        return None
    found = form.read(multipliers, *terms)
    if not np.isfinite(list(found.values())).all() or _is_conservative(kind, terms, found, noise):
        return None
    return {name: complex(value) if np.iscomplexobj(value) else float(value.real) for name, value in found.items()}
