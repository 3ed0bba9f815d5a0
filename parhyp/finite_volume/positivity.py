"""Keeping states admissible, without floors: by scaling a change, or by a first-order flux."""

from collections.abc import Sequence
from functools import reduce
from operator import and_, or_

from parhyp.discretization.geometry import Balance
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, RiemannSolver
from parhyp.finite_volume.balance import weight
from parhyp.finite_volume.reconstruction import Profile, at_lower_face
from parhyp.finite_volume.riemann.hll import rusanov
from parhyp.formulas import Formula, Vector, minimum, rarely, where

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


def admissible_rise(cell: Point, rise: Vector) -> Vector:
    """A conserved change from the centre to both edges, scaled until they keep enough."""
    edges = (cell.with_conserved(cell.conserved + change) for change in (rise, -rise))
    too_low = minimum(*(edge.positives for edge in edges)) < _KEPT * cell.positives
    share = minimum(admissible_share(cell, rise), admissible_share(cell, -rise))
    return rarely(reduce(or_, too_low, False), share * rise, rise)


def face_share(cell: Point, axis: int, lower: Vector, upper: Vector) -> Formula:
    """How much of the lower face's change both its cells bear: Hu, Adams and Shu (2013).

    A cell's new state is a mean over its faces, each of which changes the cell as if alone.
    """
    own, below = (where(cell.admissible, admissible_share(cell, x), 0) for x in (lower, upper))
    return minimum(own, below.shift(axis, -1))


def limited_rate(
    stencil: Stencil,
    profiles: Sequence[Profile],
    solver: RiemannSolver,
    safe_solver: RiemannSolver = rusanov,
) -> Vector:
    """The first-order rate, plus each face's share of its correction.

    The first-order step is admissible while the Courant numbers of the axes add up to at most 1.
    """
    cell, change = stencil.point(), stencil.geometry.change
    safe_balances = _first_order(stencil, [each.axis for each in profiles], safe_solver)
    rate = change(safe_balances)
    safe, span = (
        cell.with_conserved(cell.conserved + stencil.dt * rate),
        2 * len(profiles) * stencil.dt,
    )
    corrections, nothing = 0 * rate, 0 * rate
    for first, profile in zip(safe_balances, profiles, strict=True):
        axis, entering, leaving, within = profile.balance(solver)
        within -= first.within
        lower = change([Balance(axis, entering - first.entering, nothing, within / 2)])
        upper = change([Balance(axis, nothing, leaving - first.leaving, within / 2)])
        share = face_share(safe, axis, span * lower, span * upper)
        corrections += share * lower + share.shift(axis, 1) * upper
    return rate + corrections


def _first_order(stencil: Stencil, axes: Sequence[int], solver: RiemannSolver) -> list[Balance]:
    """The weight acts after the fluxes, and works at the mean velocity. It thus cools nothing."""
    cell, change, none = stencil.point(), stencil.geometry.change, 0 * stencil.state["cells"]
    fluxes = [Profile.flat(stencil, k).balance(solver)._replace(within=0) for k in axes]
    moved = cell.with_conserved(cell.conserved + stencil.dt * change(fluxes))
    pulls = (Balance(axis, none, none, weight(stencil, moved, axis)) for axis in axes)
    middle = moved.with_conserved(moved.conserved + change(pulls, stencil.dt / 2))
    return [each._replace(within=weight(stencil, middle, each.axis)) for each in fluxes]


def first_order_where(
    troubled: Formula, flux: Vector, stencil: Stencil, axis: int, solver: RiemannSolver = rusanov
) -> Vector:
    """The flux through the lower face, or if that is troubled the flux between the two averages."""
    cell = stencil.point()
    below = Point(cell.law, cell.conserved.shift(axis, -1), cell.medium.shift(axis, -1))
    return rarely(troubled, solver(*at_lower_face(stencil, axis, below, cell), axis), flux)
