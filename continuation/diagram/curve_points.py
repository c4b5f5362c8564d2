"""Finding and describing the codimension-2 points on a curve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from continuation.arrays import Array
from continuation.diagram.bifurcation import Bifurcation, Kind
from continuation.diagram.describe import common_fields, germ_at
from continuation.diagram.detection import Findings, MultiplierWatch
from continuation.diagram.meanings import meaning
from continuation.engine.events import Bracket, Test, Zero, narrow, scan
from continuation.engine.tracer import Path
from continuation.maps.names import Named
from continuation.problems.curves import QUARTER, SINE_SQUARED, THIRD, CurveProblem
from continuation.problems.scales import snap_to_boundary
from continuation.problems.shooting import MINUS_ONE, PLUS_ONE
from detectors import codimension_two
from detectors.codimension_one import natural_size, normal_form
from detectors.homological import reduce_to_normal_form

# By the curve's critical multiplier (0 for a pair): the point that each further event makes.
_MEETINGS = {
    1: {
        Kind.branch_point: Kind.resonance_1_1,
        Kind.flip: Kind.fold_flip,
        Kind.neimark_sacker: Kind.fold_neimark_sacker,
    },
    -1: {
        Kind.branch_point: Kind.fold_flip,
        Kind.flip: Kind.resonance_1_2,
        Kind.neimark_sacker: Kind.flip_neimark_sacker,
    },
    0: {
        Kind.branch_point: Kind.fold_neimark_sacker,
        Kind.flip: Kind.flip_neimark_sacker,
        Kind.neimark_sacker: Kind.double_neimark_sacker,
    },
}
_VANISHING = {1: Kind.cusp, -1: Kind.generalized_flip, 0: Kind.chenciner}
# The real critical multipliers of each kind, its number of pairs, and its number of critical multipliers in all.
CRITICAL: dict[Kind, tuple[tuple[float, ...], int, int]] = {
    Kind.cusp: ((1.0,), 0, 1),
    Kind.generalized_flip: ((-1.0,), 0, 1),
    Kind.chenciner: ((), 1, 2),
    Kind.resonance_1_1: ((1.0,), 0, 2),
    Kind.resonance_1_2: ((-1.0,), 0, 2),
    Kind.resonance_1_3: ((), 1, 2),
    Kind.resonance_1_4: ((), 1, 2),
    Kind.fold_flip: ((1.0, -1.0), 0, 2),
    Kind.fold_neimark_sacker: ((1.0,), 1, 3),
    Kind.flip_neimark_sacker: ((-1.0,), 1, 3),
    Kind.double_neimark_sacker: ((), 2, 4),
}
_BATCH_NUMBERS = 8192
_SINGULAR = 1e-5  # a smaller singular value is zero, at a point that may be known to 1e-8 only
_LARGEST_DENSE = 600


def critical_multipliers(kind: Kind, multipliers: Array) -> list[complex]:
    """1 before -1 before pairs, which go by rising angle."""
    real, pairs, _ = CRITICAL[kind]
    upper = multipliers[multipliers.imag > 0]
    nearest = upper[np.argsort(np.abs(np.abs(upper) - 1))[:pairs]]
    return [*real, *sorted((complex(m / abs(m)) for m in nearest), key=lambda m: -m.real)]


def coefficients_along(problem: CurveProblem, kind: Kind, rows: Array) -> tuple[Array, Array, Array]:
    """For each row: the coefficient, its natural size, and the eigenvector at the cycle's first point."""
    parts, chunk = [], max(1, _BATCH_NUMBERS // (problem.period * problem.dimension) ** 2)
    with np.errstate(all="ignore"):
        for first in range(0, len(rows), chunk):
            batch = rows[first : first + chunk]
            germ, multiplier = germ_at(problem, batch), problem.critical(batch)
            if kind is Kind.pitchfork:
                vector, cubic = germ.eigenvector(multiplier), (0, (3,))
                reduction = reduce_to_normal_form(germ, multiplier[:, None, None], [vector], [(0, (2,)), cubic])
                parts.append((reduction.terms[cubic], natural_size(germ, reduction, cubic), vector[:, 0]))
            else:
                form = normal_form(germ, Kind.fold if problem.target == 1 else kind, multiplier)
                parts.append((form.coefficient, form.natural_size, form.vector[:, 0]))
    values, sizes, vectors = (np.concatenate(part) for part in zip(*parts, strict=True))
    return np.where(np.isfinite(values), values, np.nan), sizes, vectors


class CurveWatch(MultiplierWatch):
    """The other multipliers, the pair's angle, and the coefficient."""

    problem: CurveProblem

    def __init__(self, path: Path, problem: CurveProblem, kind: Kind) -> None:
        super().__init__(path, problem, problem.others.shape[1])
        self.kind = kind
        self.coefficients, self._sizes, self._vectors = coefficients_along(problem, kind, path.rows)

    def watched_multipliers(self, row: Array) -> Array:
        multipliers, critical = self.problem.multipliers(row), complex(self.problem.critical(row))
        for own in (critical,) if self.problem.target else (critical, critical.conjugate()):
            multipliers = np.delete(multipliers, np.abs(multipliers - own).argmin())
        return multipliers

    def run(self) -> Findings:
        findings, meetings = super().run(), _MEETINGS[int(self.problem.target)]
        findings.events = [(meetings.get(kind, kind), zero) for kind, zero in findings.events]
        if not self.problem.target:
            for kind, which in ((Kind.resonance_1_3, THIRD), (Kind.resonance_1_4, QUARTER), (None, SINE_SQUARED)):
                self._watch_angle(kind, lambda rows, which=which: self.problem.angle_test(rows, which))  # type: ignore[misc]
        self._watch_coefficient()
        findings.events.sort(key=lambda event: event[1].position)
        return findings

    def _watch_angle(self, kind: Kind | None, test: Test) -> None:
        for bracket in self.scan(test).brackets:
            zero = narrow(self.path, test, bracket)
            ending = Kind.resonance_1_1 if self.problem.angle_test(zero.row, QUARTER) > 0 else Kind.resonance_1_2
            self.add(kind or ending, zero)

    def _clearing(self, rows: Array) -> Array:
        """A factor that vanishes at the coefficient's poles, so that they hide no zero."""
        factor = self.problem.recorded(rows, PLUS_ONE)
        return factor * self.problem.recorded(rows, MINUS_ONE) if self.problem.target == -1 else factor

    def _watch_coefficient(self) -> None:
        problem, rows = self.problem, self.path.rows
        odd = problem.target == 1 and self.kind is not Kind.pitchfork  # the sign goes with the eigenvector's
        scale = np.maximum(np.abs(problem.orbits(rows)[:, 0]).max(axis=0), problem.state_floor)
        vectors = np.nan_to_num(self._vectors.real) / scale
        signs = np.ones(len(rows))
        if odd:
            signs[1:] = np.cumprod(np.where(np.sum(vectors[1:] * vectors[:-1], axis=1) < 0, -1.0, 1.0))
        values = np.nan_to_num(self.coefficients * signs * self._clearing(rows))
        noise = np.nan_to_num(self._sizes * np.abs(self._clearing(rows)), nan=np.inf) * max(
            1e-10, 100 * problem.model._rule.series_noise
        )
        if not problem.target:  # the coefficient means nothing at the curve's end and beyond
            noise[problem.angle_test(rows, SINE_SQUARED) < 1e-7] = np.inf
        points = problem.points(rows)

        def test(row: Array) -> Array:
            value, _, vector = coefficients_along(problem, self.kind, row[None])
            near = np.abs((points - problem.points(row)) / problem.scale_at(row)).max(axis=1).argmin()
            sign = signs[near] * np.sign(vector[0].real / scale @ vectors[near]) if odd else 1.0
            return np.asarray(value[0] * sign * self._clearing(row))

        for bracket in scan(self.path, test, values, noise).brackets:
            height = abs(bracket.right_value - bracket.left_value)
            if bracket.left == bracket.right and not np.isfinite(noise[int(bracket.left)]):
                continue
            scaled = Bracket(bracket.left, bracket.right, bracket.left_value / height, bracket.right_value / height)
            zero = narrow(self.path, lambda row, height=height: test(row) / height, scaled)  # type: ignore[misc]
            if not zero.jump and abs(self._clearing(zero.row)) > 1e-7:
                self.add(_VANISHING[int(problem.target)], zero)


def _degeneracy(problem: CurveProblem, row: Array, kind: Kind, critical: Sequence[complex]) -> str | None:
    """Why the generic normal form does not apply, if it does not."""
    real, pairs, count = CRITICAL[kind]
    multipliers, n, size = problem.multipliers(row), problem.dimension, problem.size - 2
    if np.sum(np.abs(np.abs(multipliers) - 1) < 1e-6) > count or len(critical) < len(real) + pairs:
        return "further multipliers are on the unit circle"
    if size > _LARGEST_DENSE:
        return None
    (matrix,) = problem.chain_matrices(problem.points(row)[None], problem.scale_at(row))[1]
    if not np.isfinite(matrix).all():
        return "the map has no derivative here"
    absent = problem.orbits(row).ravel() == 0
    cause = "an invariant axis" if absent.any() else "the structure of the map"
    if 1 in real and np.linalg.svd(matrix, compute_uv=False)[-1] < _SINGULAR:
        return f"{cause} makes two branches cross here"
    if kind in (Kind.resonance_1_1, Kind.resonance_1_2):
        shifted = matrix[:, :size].copy()
        shifted[-n:, :n] += (1 - real[0]) * np.eye(n)
        if np.linalg.svd(shifted, compute_uv=False)[-2] < _SINGULAR:
            return "the double multiplier has two eigenvectors"
        rows = np.roll(absent, -n)
        invariant = absent.any() and not absent.all() and not shifted[np.ix_(rows, ~absent)].any()
        blocks = (shifted[np.ix_(rows, absent)], shifted[np.ix_(~rows, ~absent)])
        if invariant and all(np.linalg.svd(block, compute_uv=False)[-1] < _SINGULAR for block in blocks):
            return "an invariant axis keeps the two multipliers real"
    return None


def describe_curve_point(problem: CurveProblem, zero: Zero, kind: Kind) -> Bifurcation:
    """The codimension-2 point at a zero."""
    row, values = zero.row.copy(), dict(zip(problem.windows, problem.values(zero.row), strict=True))
    problem.orbits(row)[:] = snap_to_boundary(problem.model, problem.orbits(row), values, 1e-6 * problem.state_floor)
    fields = common_fields(problem, replace(zero, row=row))
    # A pair keeps an imaginary part even where it turns real, so that its curve can be told from a fold or flip.
    fields.update(kind=kind, _source=complex(problem.critical(row)) + 1e-9j * (not problem.target))
    if kind is Kind.border_collision:
        return Bifurcation(
            **fields,
            notes=("the orbit meets a kink of the map, where another multiplier jumps across the unit circle",),
        )
    critical = critical_multipliers(kind, fields["multipliers"])
    why, found = _degeneracy(problem, row, kind, critical), None
    if why is None:
        with np.errstate(all="ignore"):
            noise = max(1e-8, 100 * problem.model._rule.series_noise)
            found = codimension_two.coefficients(germ_at(problem, row[None]), kind, critical, noise)
    if found is None:
        why = why or "a term that the normal form needs is zero"
        return Bifurcation(
            **fields, criticality="degenerate", notes=(f"degenerate, and so without coefficients: {why}",)
        )
    return Bifurcation(**fields, coefficients=Named(found), notes=(meaning(kind, found),))
