"""A bottom's slope and a fluid's weight, kept in balance with the flux.

For non-conservative products this is the hydrostatic reconstruction of Audusse et al. (2004), and
for the weight that of Käppeli and Mishra (2016), with the state of rest derived from the law. Where
a law has no such term, every formula here reduces to nothing.
"""

from operator import mul

from parhyp.boundaries import Imposes
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, RiemannSolver, Term
from parhyp.equations.fluid_form import fluid_form
from parhyp.equations.law import DRY
from parhyp.equations.water import bottom, bottom_unit, depth_unit
from parhyp.equations.weight import weight_of
from parhyp.finite_volume.paths import on_both_sides, straight_path
from parhyp.formulas import (
    Formula,
    Vector,
    maximum,
    minimum,
    sign,
    unit_vectors,
    weighted_sum,
    where,
)
from parhyp.grid.edge_data import EdgeLine

# The terms that these formulas take over, and those of `friction` with them
BALANCED = Term.NONCONSERVATIVE | Term.WEIGHT | Term.DRAG

_DEEPEST_CUT = 1 - 1e-9  # of a positive quantity, when a step in the medium is higher than it


def resting_change(point: Point, axis: int, step: Vector) -> Vector:
    """The least change of the primitives at which a fluid stays at rest across a step.

    The step in the medium is centred on the point.
    """
    law, rest = point.law, point.at_rest
    if law.dries:
        return -depth_unit(law) * sum(bottom_unit(law) * step)
    step, change = _driving(point, axis) * step, 0 * point.primitive
    pushes, earlier = rest.product(axis, step), list[tuple[Vector, Formula]]()
    couples = law.has_state_products and any(push.value != 0 for push in pushes)
    for k, push in enumerate(pushes):
        if push.value != 0 or couples:
            row = Vector(rest.flux_rise(axis, unit)[k] for unit in unit_vectors(law.size))
            for other, size in earlier:  # Gram-Schmidt, so that the balances so far still hold
                row -= other * where(size > 0, sum(row * other) / size, 0)
            norm, excess = sum(row * row), push - rest.flux_rise(axis, change, step)[k]
            change = change + row * where(norm > 0, excess / norm, 0)
            earlier.append((row, norm))
    return change


def resting_difference(left: Point, right: Point, axis: int) -> Vector:
    """That change from one state's medium to the other's."""
    state, medium = (left.primitive + right.primitive) / 2, (left.medium + right.medium) / 2
    mean = Point(left.law, state, medium, primitive=True)
    return resting_change(mean, axis, right.medium - left.medium)


def carried(point: Point, axis: int, medium: Vector) -> Point:
    """The state in another medium, were it at rest."""
    w = point.primitive + resting_change(point, axis, medium - point.medium)
    return Point(point.law, w, medium, primitive=True)


def balanced_fluxes(
    solver: RiemannSolver, left: Point, right: Point, axis: int
) -> tuple[Vector, Vector]:
    """The flux through a face as its right and its left cell see it.

    Both states are first brought, as at rest, to the side of the step where there is less fluid.
    """
    driving, law = _driving(left, axis), left.law
    if all(flag.value == 0 for flag in driving):
        return on_both_sides(solver(left, right, axis), left, right, axis)
    if law.dries:
        return _over_step(solver, left, right, axis)
    step, change = driving * (right.medium - left.medium), resting_difference(left, right, axis)
    rise = sign(sum(left.positive_part(change)))
    face = where(rise < 0, right.medium, where(rise > 0, left.medium, left.medium + step / 2))

    def brought(point: Point, share: Formula) -> tuple[Point, Vector]:
        reach: Formula = 1
        for amount, gain in zip(point.positives, point.positive_part(share * change), strict=True):
            reach = minimum(reach, where(gain < 0, _DEEPEST_CUT * amount / -gain, 1))
        halfway, there = (
            Point(
                law,
                point.primitive + part * reach * share * change,
                where(driving, medium, point.medium),
                primitive=True,
            )
            for part, medium in ((0.5, (point.medium + face) / 2), (1, face))
        )
        push = halfway.product(axis, reach * share * step)
        return there, push + straight_path(point, there, axis)

    (low, low_push), (high, high_push) = (
        brought(left, (1 - rise) / 2),
        brought(right, (-1 - rise) / 2),
    )
    entering, leaving = on_both_sides(solver(low, high, axis), low, high, axis)
    return entering - high_push, leaving - low_push


def _over_step(
    solver: RiemannSolver, left: Point, right: Point, axis: int
) -> tuple[Vector, Vector]:
    """The same for water that dries: only what stands above the step passes."""
    law, rise = left.law, bottom(right) - bottom(left)

    def brought(point: Point, height: Formula) -> tuple[Point, Vector]:
        depth, unit = point.primitive[0], depth_unit(law)
        above = maximum(depth - maximum(height, 0), DRY)
        halfway, there = (
            point.with_primitives(where(unit, h, point.primitive))
            for h in ((depth + above) / 2, above)
        )
        return there, halfway.product(axis, bottom_unit(law) * (depth - above))

    (low, low_push), (high, high_push) = brought(left, rise), brought(right, -rise)
    flux = solver(low, high, axis)
    return flux - high_push, flux - low_push


def weight(stencil: Stencil, point: Point, axis: int) -> Formula:
    """The force along the axis and its work, integrated across the cell."""
    found = weight_of(point.law)
    if not (found and stencil.geometry.turning):
        return _across_cell(stencil, point.at(found.rates[axis]), axis) if found else 0
    # Along the normal, the force is that which the rise of the pressure bears.
    geometry, rates = stencil.geometry, [*map(point.at, found.rates)]
    momenta = [form.momentum for k in range(2) if (form := fluid_form(point.law, k))]
    force = weighted_sum(geometry.step(axis), map(sum, map(mul, momenta, rates)))
    work = geometry.difference((1 - sum(momenta)) * sum(rates) / len(rates), axis)
    return force * geometry.basis(axis).along(axis, momenta.__getitem__) + work


def hydrostatic_change(stencil: Stencil, point: Point, axis: int, cell: int = 0) -> Formula:
    """The change of the primitives that bears the weight, across the cell that many further on."""
    found = weight_of(point.law)
    if not (found and stencil.geometry.turning):
        return _across_cell(stencil, point.at(found.rest[axis]), axis, cell) if found else 0
    change = weighted_sum(stencil.geometry.step(axis).shift(axis, cell), map(point.at, found.rest))
    return _mirrored(stencil, change, axis, cell)


def _across_cell(stencil: Stencil, slope: Vector, axis: int, cell: int = 0) -> Vector:
    per_width = stencil.geometry.in_cells(1, axis).shift(axis, cell)
    return _mirrored(stencil, slope / per_width, axis, cell)


def _mirrored(stencil: Stencil, change: Vector, axis: int, cell: int) -> Vector:
    """Beyond a mirror, gravity is mirrored too."""
    return where(is_beyond(stencil, axis, Imposes.IMAGE, cell), -change, change)


def is_beyond(stencil: Stencil, axis: int, kind: Imposes, cell: int = 0) -> Formula:
    """Whether the cell that many further on is a ghost behind an edge of this kind."""
    found: Formula = False
    for edge in stencil.model.edges:
        if edge.axis == axis and edge.imposes is kind:
            distance = stencil.geometry.faces_from(axis, high=edge.high).shift(axis, cell)
            covers = EdgeLine.of(edge, stencil.cells, stencil.law).covers
            found = found | ((distance < int(edge.high)) & covers)
    return found


def _driving(point: Point, axis: int) -> Vector:
    """1 for each auxiliary field whose slope along the axis drives the flow, else 0."""
    return Vector(axis in field.driving_axes for field in point.law.fields)
