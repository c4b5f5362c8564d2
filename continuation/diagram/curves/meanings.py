"""What each codimension-2 point means for the dynamics near it."""

from collections.abc import Mapping

from continuation.diagram.results.bifurcation import Kind

_MEANINGS = {
    Kind.cusp: "two folds meet; between them three orbits coexist, so the state can jump and show hysteresis",
    Kind.generalized_flip: "the flip changes criticality, and a fold of the doubled orbit starts here",
    Kind.chenciner: "the invariant circle changes stability; nearby two circles coexist and then merge",
    Kind.resonance_1_1: "the Neimark-Sacker curve ends on a fold; nearby the circle, {}, dies in a homoclinic tangle",
    Kind.resonance_1_2: "the Neimark-Sacker curve ends on a flip; nearby the circle collides with a doubled orbit",
    Kind.resonance_1_3: "a saddle of three times the period passes through the orbit and destroys the circle, {}",
    Kind.resonance_1_4: "orbits of four times the period {}",
    Kind.fold_flip: "a fold and a flip curve touch; the doubled orbit may have a Neimark-Sacker curve that starts here",
    Kind.fold_neimark_sacker: "a fold and a Neimark-Sacker curve touch; nearby the circle may give rise to a torus",
    Kind.flip_neimark_sacker: "a doubled orbit and a circle interact; nearby there are doubled circles",
    Kind.double_neimark_sacker: "two circles interact; nearby there may be a torus with two rotations",
}


def meaning(kind: Kind, coefficients: Mapping[str, complex]) -> str:
    """One sentence, for a generic point with these coefficients."""
    detail = ""
    if kind in (Kind.resonance_1_1, Kind.resonance_1_3):
        attracting = coefficients["s" if kind is Kind.resonance_1_1 else "c"].real < 0
        detail = "which attracts" if attracting else "which repels"
    elif kind is Kind.resonance_1_4:
        locks = abs(complex(coefficients["a"], coefficients["b"])) > 1
        detail = "are born in folds that start here" if locks else "exist all round the point, as saddles"
    return _MEANINGS[kind].format(detail)
