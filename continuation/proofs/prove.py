"""`prove`."""

from collections.abc import Iterable

from continuation.errors import ProofError
from continuation.extras import require_extra
from continuation.proofs.proof import Proof
from continuation.results.bifurcation import Bifurcation, checked_bifurcation
from detectors.kinds import Kind

PROVABLE = (Kind.fold, Kind.flip, Kind.neimark_sacker)
_MOST_COMPONENTS = 64  # period times dimension


def prove(bifurcation: Bifurcation) -> Proof:
    """Prove that a generic fold, flip or Neimark-Sacker point lies in a narrow interval, and its criticality.

    Numbers in the model count as the decimals they were written as. Raises ProofError when it cannot.
    """
    point = checked_bifurcation(bifurcation)
    if not point.model.exact:
        raise ProofError("A black box cannot be proved, as nothing bounds it between its values. Give the map as text.")
    if point.kind not in PROVABLE:
        cause = (
            "The orbit lies on a kink of the map"
            if point.kind is Kind.border_collision
            else f"This is a {point.kind} point"
        )
        raise ProofError(f"{cause}; only fold, flip and Neimark-Sacker points can be proved.")
    if point.orbit.size > _MOST_COMPONENTS:
        raise ProofError(
            f"Proofs are limited to {_MOST_COMPONENTS} components, period times dimension. Prove a shorter cycle."
        )
    require_extra("proof")
    from continuation.proofs.theorem import establish

    return establish(point)


def proof_marks(points: Iterable[Bifurcation]) -> dict[Bifurcation, tuple[str, str | None]]:
    """For each point a table cell, and why the proof failed if it was tried and did."""
    require_extra("proof")
    marks: dict[Bifurcation, tuple[str, str | None]] = {}
    for point in points:
        try:
            marks[point] = ("proved", None) if point.kind in PROVABLE and prove(point) else ("", None)
        except ProofError as error:
            marks[point] = ("not proved", str(error))
    return marks
