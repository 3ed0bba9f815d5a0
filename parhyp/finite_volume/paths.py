"""Non-conservative products across a jump, along a path: Dal Maso, LeFloch and Murat (1995).

A Riemann solver gives the mean of the fluxes that the two cells see, and they differ by the path's
integral, as in Parés (2006). For a law without such products every formula here is zero.
"""

from parhyp.equations import Point
from parhyp.equations.algebra import depends, jacobian
from parhyp.equations.fan import contact_wave, davis_speeds
from parhyp.equations.fluid_form import fluid_form
from parhyp.formulas import Vector, where
from parhyp.grid.polynomials import gauss_rule

_POINTS = 3


def straight_path(start: Point, end: Point, axis: int) -> Vector:
    """The integral along the straight line between the primitives, in the mean medium."""
    law, change = start.law, end.primitive - start.primitive
    if not law.has_state_products:
        return 0 * change
    middle, medium = (start.primitive + end.primitive) / 2, (start.medium + end.medium) / 2

    def at(offset: float) -> Vector:
        point = Point(law, middle + offset * change, medium, primitive=True)
        return point.state_product(axis, change)

    (offset, outer), (_, inner), _ = gauss_rule(_POINTS)
    rows = zip(*jacobian(law.state_products[axis], law.w), strict=True)
    is_curved = Vector(depends(row, law.w) for row in rows)
    is_curved *= 1 - law.cleaning_rows()
    return where(is_curved, inner * at(0) + outer * (at(offset) + at(-offset)), at(0))


def across_jump(left: Point, right: Point, axis: int) -> Vector:
    """Between the two states at a face. What a gas merely carries jumps at its contact alone."""
    form = left.law.has_state_products and fluid_form(left.law, axis)
    if not (form and form.is_gas):
        return straight_path(left, right, axis)
    contact, _ = contact_wave(left, right, axis, *davis_speeds(left, right, axis))
    moved = contact * (right.conserved - left.conserved)
    return form.carried * ((right.flux(axis) - left.flux(axis)) - moved)


def on_both_sides(flux: Vector, left: Point, right: Point, axis: int) -> tuple[Vector, Vector]:
    """What enters the right cell and what leaves the left one, given a solver's flux."""
    flux, half = left.law.moves(axis) * flux, across_jump(left, right, axis) / 2
    return flux + half, flux - half


def with_powell_terms(
    entering: Vector, leaving: Vector, left: Point, right: Point, axis: int
) -> tuple[Vector, Vector]:
    """They keep a first-order step positive where a field has a divergence: Wu and Shu (2018)."""
    law = left.law
    if not law.cleans:
        return entering, leaving
    half = (right[law.solenoidal_names[axis]] - left[law.solenoidal_names[axis]]) / 2
    return entering - half * right.at(law.powell), leaving + half * left.at(law.powell)
