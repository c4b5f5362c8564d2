"""Proving that a small box round a computed bifurcation holds exactly one cycle with a multiplier on the unit circle.

Such a cycle is called critical. Floating point proposes the box, the pivots and the face; intervals decide. In every
case the multipliers but one, or one pair, are first shown to keep off the circle. Then, with phi as in `reduction.py`:

- At a flip or Neimark-Sacker point the box holds one branch. Its multiplier's modulus is strictly monotonic, and is on
  different sides of 1 at the two ends.
- At a fold, phi = phi_s = 0 has exactly one solution, at which neither phi_p nor phi_ss vanishes.
- At a transcritical point one branch lies on an invariant face, and its multiplier crosses 1 in the same way. Any other
  critical cycle would make phi_ss vanish, by Rolle's theorem.
- At a pitchfork, and at a flip seen in twice its period, let t be the distance in s from that branch, and phi = t g.
  Critical cycles off the branch solve g = g_t = 0. By symmetry so does the point itself, and the Jacobian of these two
  equations is regular, so there is no other solution.

The cycles born at such a point have a multiplier very near 1, so pruning them takes millions of boxes. Where one box
cannot hold them, a *tube* does: a chain of overlapping boxes along s, whose implicit solutions are shown to join.

The conditions are the usual ones for these bifurcations (Kuznetsov, Elements of Applied Bifurcation Theory). Their
arrangement as interval tests is our own.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from continuation.expressions.expression import constant
from continuation.maps.arguments import Window
from continuation.rigour.certifying.boxes import CycleBoxes, contains
from continuation.rigour.certifying.discs import Discs, exactly, solved
from continuation.rigour.certifying.enclosure import ORDERS
from continuation.rigour.certifying.faces import Face, invariant_part, is_mirror, on_face
from continuation.rigour.certifying.hyperbolic import critical_root, modulus_moves
from continuation.rigour.certifying.reduction import Implicit
from continuation.support.arrays import Array
from continuation.support.cores import on_all_cores
from continuation.support.tolerances import DOUBLE_ROOT, SAME
from detectors.kinds import Kind

_SIZES = 0.03 / 4.0 ** np.arange(14)  # of the region, tried in turn: the larger the box, the less is left to prune
_SLENDER = 0.05  # the box's share of the window, over its share of the region, where the interval allows that much
_ROOM = 2.0  # times the solution's own extent: the box must hold it with room to spare
_PIECES = 32  # of the range of s; over each, the derivatives are enclosed far more tightly than over the whole
# The most pieces round a pitchfork: in a box, for which a smaller one would do as well, and in a tube.
_MOST_PIECES, _MOST_IN_A_TUBE = 2**15, 2**18
_FINER = (1.1, 2.0)  # tried in turn: times the fineness that should just do
_BATCH = 4096  # pieces that one thread takes at a time
_OVERHANG = 1.5  # a tube's length, over that which holds the cycles born within the interval
_MOST_LINKS = 64  # a longer tube would leave too few pieces for each link
_SIMPLEST = 1000  # the largest denominator of a value on which a face is looked for


class Candidate(NamedTuple):
    """A computed bifurcation."""

    kind: Kind
    point: Array  # the cycle, then the parameter
    multiplier: complex  # the critical one; exactly 1 or -1 unless it is of a pair
    interval: Window  # of the parameter: the true point must be shown to lie in it


class Neighbourhood(NamedTuple):
    """Boxes (end, unknown, box) in which only a multiplier near the candidate's can be on the unit circle."""

    boxes: Array
    cycle: Array | None = None  # if there is exactly one critical cycle, and of the candidate's kind: a box round it
    face: Face | None = None  # on which that cycle lies


class _Branch(NamedTuple):
    """A branch over the whole range of the parameter, with exactly one critical cycle."""

    box: Array  # in which it is the only one
    cycles: Array
    tangent: Array


def _boxes(cycles: CycleBoxes, candidate: Candidate) -> Iterator[Array]:
    """Boxes of falling size round a candidate, with the parameter kept within the candidate's interval."""
    (low, high), point = candidate.interval, candidate.point
    for size in _SIZES:
        reach = size * cycles.scale * np.append(np.ones(cycles.size), _SLENDER)
        box = np.stack([point - reach, point + reach])
        box[:, -1] = box[:, -1].clip(low, high)
        yield box[..., None]


def _fitted(implicit: Implicit, box: Array) -> Array | None:
    """The box, widened to hold the implicit solution. None if the solution cannot be proved unique in it."""
    own, thin, box = implicit.unknowns, box.copy(), box.copy()
    thin[:, own] = centre = box[:, own].mean(axis=0)
    reach = _ROOM * np.abs(implicit.newton(thin)[:, own] - centre).max(axis=0)
    box[:, own] = np.minimum(box[0, own], centre - reach), np.maximum(box[1, own], centre + reach)
    return box if implicit.is_unique(box) else None


def _root(cycles: CycleBoxes, boxes: Array, multiplier: complex) -> Discs:
    return critical_root(cycles.factors(boxes), multiplier)


def _factor_rates(cycles: CycleBoxes, box: Array, tangent: Array) -> list[Discs]:
    """The derivative along a branch of the Jacobian at each point. Column i is f_sp, where x_s is the i-th axis."""
    table = np.zeros((2, len(ORDERS), cycles.size, cycles.n))
    table[:, 0], table[:, ORDERS.index("p")] = box[:, :-1], tangent
    table[:, ORDERS.index("s")] = np.tile(np.eye(cycles.n), (cycles.period, 1))
    columns = cycles.on_surface(table, box.repeat(cycles.n, axis=2), "sp")
    return [Discs.between(each[:, None]) for each in np.split(columns, cycles.period, axis=1)]


def _crossing(implicit: Implicit, box: Array, multiplier: complex) -> _Branch | None:
    """The one branch in a box, if a simple multiplier crosses the circle exactly once along it."""
    cycles, whole = implicit.cycles, implicit.narrowed(box)
    root = _root(cycles, whole, multiplier)
    if np.isnan(root.radius[0]):
        return None
    tangent = implicit.derivatives(whole, ["p"])[0]["p"]
    if not modulus_moves(cycles.factors(whole), _factor_rates(cycles, whole, tangent), root)[0]:
        return None
    ends = whole.repeat(2, axis=2)
    ends[:, -1] = box[:, -1, 0]
    roots = _root(cycles, implicit.narrowed(ends), multiplier)
    # The disc at each end must hold the same multiplier. It does if it lies in the disc for the whole branch.
    gaps = roots.plus(exactly(root.centre), -1)
    excess = roots.times(Discs(roots.centre.conjugate(), roots.radius)).plus(exactly(np.ones(2)), -1)
    excess = Discs(excess.centre.real, excess.radius)
    crosses = excess.nonzero.all() and (excess.centre[0] > 0) != (excess.centre[1] > 0)
    return _Branch(box, whole, tangent) if crosses and np.all(gaps.largest < root.radius) else None


def _branch_on(cycles: CycleBoxes, box: Array, face: Face, multiplier: complex) -> _Branch | None:
    """The one branch that the face holds near a box."""
    implicit = Implicit(cycles, face, [each for each in range(cycles.size) if cycles.image_of(each) in face])
    fitted = _fitted(implicit, on_face(box, face))
    return None if fitted is None else _crossing(implicit, fitted, multiplier)


class _Reduction:
    """The Lyapunov-Schmidt reduction to one equation phi(s, p) = 0, near a cycle with a multiplier 1.

    The unknown s and the equation phi are those at which the right and left null vectors are largest.
    """

    def __init__(self, cycles: CycleBoxes, point: Array) -> None:
        scale = cycles.scale[:-1]
        jacobian = cycles.jacobian(np.stack([point, point])[..., None]).centre[0, :, :-1]
        left, _, right = np.linalg.svd(np.nan_to_num(jacobian * scale / scale[:, None], posinf=0, neginf=0))
        self.point, self._null, self.direction = point, right[-1] * scale, np.abs(right[-1])
        self.pivot, self._equation = int(self.direction.argmax()), int(np.abs(left[:, -1]).argmax())
        self.implicit = Implicit(cycles, [self.pivot], [self._equation])

    def phi(self, boxes: Array, orders: tuple[str, ...]) -> dict[str, Discs]:
        """Enclose the derivatives of phi named in `orders`, over all these boxes together."""
        residuals = self.implicit.derivatives(boxes, orders, self.pivot)[1]
        return {order: each.part((..., self._equation)).hull() for order, each in residuals.items()}

    def tube(self, box: Array, reach: float) -> Array | None:
        """Copies of a box along the null vector, so far to both sides in s. None unless they hold one solution."""
        pivot, half = self.pivot, float(np.diff(box[:, self.pivot, 0])[0]) / 2
        if not reach < half * _MOST_LINKS / 2:
            return None
        offsets = np.linspace(-reach, reach, 2 * math.ceil(reach / half) + 1)
        links = box + np.append(self._null / self._null[pivot], 0.0)[:, None] * offsets
        links[:, pivot] = links[:, pivot].clip(*self.point[pivot] + offsets[[0, -1]])
        if (fitted := _fitted(self.implicit, links)) is None:
            return None
        # Two solutions that are unique in their boxes, and agree at one value of s, agree wherever both are defined.
        seams = fitted[..., :-1].copy()
        seams[:, pivot] = (fitted[1, pivot, :-1] + fitted[0, pivot, 1:]) / 2
        joined = contains(fitted[..., :-1], seams) & contains(fitted[..., 1:], self.implicit.narrowed(seams))
        return fitted if joined.all() else None

    def _pieces(self, links: Array, fineness: int) -> Array:
        """Boxes that cover the solution. Where two links overlap, each covers its own half."""
        pieces, ends = links.copy(), links[:, self.pivot]
        pieces[1, self.pivot, :-1] = pieces[0, self.pivot, 1:] = (ends[1, :-1] + ends[0, 1:]) / 2
        for side, count in ((self.pivot, _pieces_along(links) * fineness), (-1, fineness)):
            cuts, pieces = np.linspace(pieces[0, side], pieces[1, side], count + 1), np.tile(pieces, count)
            pieces[:, side] = cuts[:-1].ravel(), cuts[1:].ravel()
        return pieces

    def over(self, links: Array, orders: tuple[str, ...], fineness: int = 1) -> dict[str, Discs] | None:
        """The derivatives of phi on a fitted box or a tube, if only the multiplier 1 can be critical there."""

        def enclose(pieces: Array) -> dict[str, Discs] | None:
            with np.errstate(all="ignore"):
                pieces = self.implicit.narrowed(pieces)
                alone = np.isfinite(_root(self.implicit.cycles, pieces, 1).radius).all()
                return self.phi(pieces, orders) if alone else None

        every = self._pieces(links, fineness)
        batches = on_all_cores(enclose, np.array_split(every, math.ceil(every.shape[2] / _BATCH), axis=2))
        if len(found := [each for each in batches if each]) < len(batches):
            return None
        return {order: Discs(*np.array([each[order] for each in found]).T).hull() for order in orders}

    def over_box(self, box: Array, orders: tuple[str, ...]) -> tuple[Array, dict[str, Discs]] | None:
        """The box, widened so that phi is defined on it, and what `over` gives there."""
        fitted = _fitted(self.implicit, box)
        phi = None if fitted is None else self.over(fitted, orders)
        return None if fitted is None or phi is None else (fitted, phi)


def _pieces_along(links: Array) -> int:
    """Into how many pieces the range of s is cut at first. A link of a tube covers half of its own."""
    return _PIECES if links.shape[2] == 1 else _PIECES // 2


def _fold(reduction: _Reduction, box: Array) -> Neighbourhood | None:
    """The neighbourhood of a fold, if the box can be shown to hold exactly one. Otherwise None."""
    if not (found := reduction.over_box(box, ("s", "p", "ss", "sp"))):
        return None
    (box, phi), own = found, [reduction.pivot, -1]
    middle = box.copy()
    middle[:, own] = centre = box[:, own].mean(axis=0)
    values = reduction.phi(reduction.implicit.narrowed(middle), ("", "s"))
    jacobian, residuals = (
        Discs(*np.array(entries).T.reshape(2, 1, 2, -1))
        for entries in ([phi["s"], phi["p"], phi["ss"], phi["sp"]], [values[""], values["s"]])
    )
    cycle = box.copy()
    cycle[:, own] = exactly(centre).plus(solved(jacobian, residuals).part(0), -1).ends
    if not (phi["p"].nonzero and phi["ss"].nonzero and contains(box, cycle)[0]):
        return None
    return Neighbourhood(box, reduction.implicit.narrowed(cycle))


def _transcritical(reduction: _Reduction, box: Array, branch: _Branch) -> Array | None:
    """A box in which the only critical cycle is that on `branch`, or None if this cannot be shown."""
    found = reduction.over_box(box, ("s", "ss"))
    return found[0] if found and found[1]["ss"].nonzero and contains(found[0], branch.cycles)[0] else None


def _is_regular(phi: Mapping[str, Discs], slope: Discs) -> bool:
    """Whether the Jacobian of g and g_t is regular, for a branch with this slope in s."""
    # As g is the mean of phi_s from the branch outwards, g_t, g_tt, g_p and g_tp are means of these, over 2, 3, 1, 2.
    g_p, g_tp = phi["sp"].plus(phi["ss"].times(slope)), phi["ssp"].plus(phi["sss"].times(slope))
    first, second = phi["ss"].times(g_tp).times(exactly(np.array(3.0))), g_p.times(phi["sss"])
    return bool(first.plus(second.times(exactly(np.array(4.0))), -1).nonzero)


def _pitchfork(reduction: _Reduction, links: Array | None, branch: _Branch, most: int) -> Array | None:
    """Like `_transcritical` for a fitted box or a tube, where a symmetry makes phi_ss vanish at the point."""
    if links is None or not (phi := reduction.over(links, ORDERS[1:])):
        return None
    pivot, links = reduction.pivot, links.copy()
    slope = Discs.between(branch.tangent[:, pivot, 0])
    half = (links[1, pivot, -1] - links[0, pivot, 0]) / 2

    def promises(fineness: int, rough: Mapping[str, Discs] = phi) -> bool:
        """An enclosure's radius falls with the size of the pieces, down to the derivative's true range."""
        sharper = {order: Discs(each.centre, each.radius / fineness) for order, each in rough.items()}
        sharper["ss"] = sharper["ss"].plus(Discs(np.zeros(()), half * abs(rough["sss"].centre)))
        return _is_regular(sharper, slope)

    finest = math.isqrt(most // _pieces_along(links) // links.shape[2])
    least = next(filter(promises, range(1, finest + 1)), 0)
    for fineness in sorted({min(math.ceil(factor * least), finest) for factor in _FINER} - {0}):
        if phi and not _is_regular(phi, slope):
            phi = reduction.over(links, ORDERS[1:], fineness)
    if not phi or not _is_regular(phi, slope):
        return None
    # A straight line in (t, p) is bent in (s, p), by no more than the branch's own range of s.
    bend = 4 * Discs.between(branch.cycles[:, pivot, 0]).radius + np.spacing(np.abs(links[:, pivot]).max())
    links[0, pivot] = np.maximum(links[0, pivot], links[0, pivot, 0] + bend)
    links[1, pivot] = np.minimum(links[1, pivot], links[1, pivot, -1] - bend)
    return links if contains(links, branch.cycles).any() else None


def _birth(
    reduction: _Reduction, boxes: list[Array], interval: Window, branch_in: Callable[[Array], _Branch | None]
) -> Neighbourhood | None:
    """The neighbourhood of a pitchfork or a doubling: the first box that passes, and a tube if it is too small."""
    for box in boxes:
        branch = branch_in(box)
        whole = _pitchfork(reduction, _fitted(reduction.implicit, box), branch, _MOST_PIECES) if branch else None
        if branch and whole is not None:
            break
    else:
        return None
    # To leading order, the new cycles have s^2 = -6 p phi_sp / phi_sss.
    phi = reduction.phi(np.stack([reduction.point] * 2)[..., None], ORDERS[1:])
    reach = _OVERHANG * math.sqrt(abs(3 * (interval[1] - interval[0]) * phi["sp"].centre / phi["sss"].centre))
    if whole[:, -1, 0].tolist() == list(interval) and np.diff(whole[:, reduction.pivot, 0]) > 2 * reach:
        return Neighbourhood(whole, branch.cycles)
    for box in boxes:
        wide = np.concatenate([box[:, :-1], np.reshape(interval, (2, 1, 1))], axis=1)
        if (links := reduction.tube(wide, reach)) is not None and (longer := branch_in(wide)):
            links = _pitchfork(reduction, links, longer, _MOST_IN_A_TUBE)
            if links is not None and contains(links, branch.cycles).any():  # so the two critical cycles are one
                whole = np.concatenate([whole, links], axis=2)
            break
    return Neighbourhood(whole, branch.cycles)


def _proposed_face(cycles: CycleBoxes, point: Array, region: Mapping[str, Window], among: Array) -> Face:
    """Guess an invariant face through a point, from the components that are simple fractions or on an edge."""
    face = {}
    for unknown, ends in enumerate(list(region.values()) * cycles.period):
        for value in (constant(Fraction(point[unknown]).limit_denominator(_SIMPLEST)), *map(constant, ends)):
            if among[unknown] and abs(float(value.value) - point[unknown]) < SAME * cycles.scale[unknown]:
                face[unknown] = value
    for unknown in np.flatnonzero(among & (np.abs(point) < SAME * cycles.scale)[:-1]).tolist():
        face[unknown] = constant(0)
    return invariant_part(cycles, face)


def _proved(cycles: CycleBoxes, candidate: Candidate, region: Mapping[str, Window]) -> Iterator[Neighbourhood | None]:
    """Try the proof for the candidate's kind on boxes of falling size. A failed attempt yields None or nothing."""
    boxes = _boxes(cycles, candidate)
    if candidate.kind in (Kind.flip, Kind.neimark_sacker):
        for box in boxes:
            if found := _branch_on(cycles, box, {}, candidate.multiplier):
                yield Neighbourhood(found.box, found.cycles)
        return
    reduction, symmetric = _Reduction(cycles, candidate.point), candidate.kind is Kind.pitchfork
    if candidate.kind is Kind.fold:
        yield from (_fold(reduction, box) for box in boxes)
    elif symmetric or candidate.kind is Kind.transcritical:
        face = _proposed_face(cycles, candidate.point, region, reduction.direction > (DOUBLE_ROOT if symmetric else -1))
        if face and symmetric and is_mirror(cycles, face):
            born = _birth(reduction, list(boxes), candidate.interval, lambda box: _branch_on(cycles, box, face, 1))
            yield born and born._replace(face=face)
        for box in boxes if face and not symmetric else ():
            if branch := _branch_on(cycles, box, face, 1):
                whole = _transcritical(reduction, box, branch)
                yield None if whole is None else Neighbourhood(whole, branch.cycles, face)


def _unproved(cycles: CycleBoxes, candidate: Candidate) -> Neighbourhood | None:
    """A weaker result: a box in which only the candidate's multiplier can be critical, in any number of cycles."""
    boxes = _boxes(cycles, candidate)
    alone = (box for box in boxes if np.isfinite(_root(cycles, box, candidate.multiplier).radius[0]))
    return next(map(Neighbourhood, alone), None)


def neighbourhood(cycles: CycleBoxes, candidate: Candidate, region: Mapping[str, Window]) -> Neighbourhood | None:
    """The strongest result about the cycles of a bifurcation's own period near it, or None if nothing is proved."""
    with np.errstate(all="ignore"):
        return next(filter(None, _proved(cycles, candidate, region)), None) or _unproved(cycles, candidate)


def doubled_neighbourhood(cycles: CycleBoxes, doubled: CycleBoxes, flip: Candidate) -> Neighbourhood | None:
    """Like `neighbourhood`, for twice a flip's period. The one critical cycle is the flip's own, run twice."""

    def twice(array: Array) -> Array:
        return np.concatenate([array[:, : cycles.size], array], axis=1)

    def branch_in(box: Array) -> _Branch | None:
        branch = _branch_on(cycles, box[:, cycles.size :], {}, -1)
        return branch and _Branch(*map(twice, branch))

    candidate = flip._replace(point=np.append(flip.point[:-1], flip.point), multiplier=1)
    with np.errstate(all="ignore"):
        boxes = list(map(twice, _boxes(cycles, flip)))
        return _birth(_Reduction(doubled, candidate.point), boxes, flip.interval, branch_in) or _unproved(
            doubled, candidate
        )
