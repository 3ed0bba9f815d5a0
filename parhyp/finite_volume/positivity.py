"""Keeping states admissible, without floors: by scaling a change, or by a first-order flux."""

from collections.abc import Sequence
from functools import partial, reduce
from operator import and_, or_
from typing import Any

from parhyp.discretization.geometry import Balance
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, RiemannSolver
from parhyp.finite_volume.balance import weight
from parhyp.finite_volume.paths import on_both_sides, with_powell_terms
from parhyp.finite_volume.reconstruction import Profile, at_lower_face, through_face
from parhyp.finite_volume.riemann.hll import rusanov
from parhyp.finite_volume.sweeps import sweep_closure
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where

_KEPT = 0.1  # the share of each positive quantity that a limited change leaves


def keeps_enough(point: Point, positives: Vector) -> Formula:
    """Whether the state is admissible, and not far below these positive quantities."""
    return reduce(and_, point.positives > _KEPT * positives, point.admissible)


def admissible_share(point: Point, change: Vector) -> Formula:
    """How much of a change of the conserved variables keeps enough of each positive quantity.

    Each is taken to be concave where the earlier ones are positive, as the pressure is. It then
    lies above its chord: Zhang and Shu (2010).
    """
    share: Formula = 1
    for k, amount in enumerate(point.positives):
        left = point.with_conserved(point.conserved + share * change).positives[k]
        share *= where(left < _KEPT * amount, (1 - _KEPT) * amount / (amount - left), 1)
    return share


def admissible_rise(cell: Point, rise: Vector, push: Formula = 0) -> Vector:
    """A conserved change from the centre to both edges, scaled until they keep enough.

    It may come on top of a `push`, which is not scaled.
    """
    too_low: Formula = False
    share: Formula = 1
    for side in (1, -1):
        start = cell.with_conserved(cell.conserved + side * push)
        edge = cell.with_conserved(start.conserved + side * rise)
        too_low = reduce(or_, edge.positives < _KEPT * start.positives, too_low)
        share = minimum(share, admissible_share(start, side * rise))
    return rarely(too_low, maximum(share, 0) * rise, rise)


def face_share(cell: Point, axis: int, lower: Vector, upper: Vector) -> Formula:
    """How much of the lower face's change both its cells bear: Hu, Adams and Shu (2013).

    A cell's new state is a mean over its faces, each of which changes the cell as if alone.
    """
    own, below = (where(cell.admissible, admissible_share(cell, x), 0) for x in (lower, upper))
    return minimum(own, below.shift(axis, -1))


def limited_balances(
    stencil: Stencil,
    profiles: Sequence[Profile],
    solver: RiemannSolver,
    safe: RiemannSolver = rusanov,
) -> list[Balance]:
    """Those of the `safe` solver at first order, plus each face's share of its correction."""
    sharp = [_on_faces(each, each.balance(solver)) for each in profiles]
    sharp = [x._replace(within=x.within + sweep_closure(stencil, x.axis)) for x in sharp]
    return _drawn_to(stencil, _first_order(stencil, safe), sharp)


def _on_faces(profile: Profile, balance: Balance) -> Balance:
    """Each face takes over the non-conservative product from the cell's average up to it.

    Its share of the correction then leaves no gap in the path.
    """
    (axis, entering, leaving, within), (low, high) = balance, profile.ends()
    cell = profile.stencil.point()
    lower, upper = profile.path(low, cell), profile.path(cell, high)
    return Balance(
        axis, entering + lower, leaving - upper.shift(axis, -1), within - (lower + upper)
    )


def limited_fluxes(stencil: Stencil, fluxes: Sequence[Vector]) -> list[Vector]:
    """Fluxes through the lower faces, each drawn towards Rusanov's as far as its cells need."""
    safe = (first_order_where(True, flux, stencil, axis) for axis, flux in enumerate(fluxes))
    balances = (list(map(Balance.of, each, stencil.axes)) for each in (safe, fluxes))
    return [each.entering for each in _drawn_to(stencil, *balances)]


def _drawn_to(stencil: Stencil, safe: list[Balance], sharp: list[Balance]) -> list[Balance]:
    """The first-order step is admissible while the Courant numbers of the axes add up to 1."""
    cell, change = stencil.point(), stencil.geometry.change
    moved = cell.with_conserved(cell.conserved + stencil.dt * change(safe))
    span, nothing, balances = 2 * len(safe) * stencil.dt, 0 * cell.conserved, []
    for (axis, *first), (_, *second) in zip(safe, sharp, strict=True):
        entering, leaving, within = (b - a for a, b in zip(first, second, strict=True))
        lower = change([Balance(axis, entering, nothing, within / 2)])
        upper = change([Balance(axis, nothing, leaving, within / 2)])
        share = face_share(moved, axis, span * lower, span * upper)
        gains = [where(share > 0, share * x, 0) for x in (entering, leaving)]  # x may be NaN
        gains.append((share + share.shift(axis, 1)) / 2 * within)
        balances.append(Balance(axis, *(a + gain for a, gain in zip(first, gains, strict=True))))
    return balances


def admissible_rate(cell: Point, rate: Vector, duration: Formula) -> Vector:
    """For primitives that need not be conserved: each positive one falls no faster than it may."""
    positive = Vector(name in cell.law.positive_names for name in cell.law.primitive_names)
    return where(positive, maximum(rate, (_KEPT - 1) / duration * cell.primitive), rate)


def _first_order(stencil: Stencil, solver: RiemannSolver) -> list[Balance]:
    """The weight acts after the fluxes, and works at the mean velocity. It thus cools nothing."""
    cell, change, none = stencil.point(), stencil.geometry.change, 0 * stencil.state["cells"]
    fluxes = []
    for flat in (Profile.flat(stencil, axis) for axis in stencil.axes):
        axis, entering, leaving, _ = flat.balance(solver)
        nothing = partial(with_powell_terms, none, none)
        low, high = through_face(stencil, axis, nothing, *flat.sides())
        within = flat.hoop(cell) + sweep_closure(stencil, axis)
        fluxes.append(Balance(axis, entering + low, leaving + high, within))
    moved = cell.with_conserved(cell.conserved + stencil.dt * change(fluxes))
    pulls = (Balance(axis, none, none, weight(stencil, moved, axis)) for axis in stencil.axes)
    middle = moved.with_conserved(moved.conserved + change(pulls, stencil.dt / 2))
    return [
        each._replace(within=each.within + weight(stencil, middle, each.axis)) for each in fluxes
    ]


def first_order_where(
    troubled: Formula, flux: Vector, stencil: Stencil, axis: int, solver: RiemannSolver = rusanov
) -> Vector:
    """The flux through the lower face, or if that is troubled the flux between the two averages."""
    return rarely(troubled, solver(*_averages(stencil, axis), axis), flux)


def first_order_balance(troubled: Formula, balance: Balance, stencil: Stencil) -> Balance:
    """With Rusanov's fluxes between the two averages, if the lower face is troubled."""
    axis, entering, leaving, within = balance

    def plain(*face: Any) -> tuple[Vector, Vector]:
        return with_powell_terms(*on_both_sides(rusanov(*face), *face), *face)

    safe = through_face(stencil, axis, plain, *_averages(stencil, axis))
    fluxes = (rarely(troubled, a, b) for a, b in zip(safe, (entering, leaving), strict=True))
    return Balance(axis, next(fluxes), next(fluxes), within)


def _averages(stencil: Stencil, axis: int) -> tuple[Point, Point]:
    cell = stencil.point()
    below = Point(cell.law, cell.conserved.shift(axis, -1), cell.medium.shift(axis, -1))
    return at_lower_face(stencil, axis, below, cell)
