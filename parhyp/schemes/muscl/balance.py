"""Sources that hold the medium's slope, such as a bottom's, kept in balance with the flux.

This is the hydrostatic reconstruction of Audusse et al. (2004), with the state of rest derived from
the law. Where no source holds a slope, every formula here reduces to nothing.
"""

from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends
from parhyp.finite_volume.riemann import RiemannSolver
from parhyp.formulas import Formula, Vector, minimum, sign, unit_vectors, where

_DEEPEST_CUT = 1 - 1e-9  # of a positive quantity, when a step in the medium is higher than it


def is_balanced(law: Law) -> bool:
    """Whether the source is linear in the medium's slopes, so that this module can carry them."""
    slopes = Vector(slope for along in law.slopes for slope in along)
    return not any(depends(source, slopes) for source in law.gradient_sources)


def slope_source(point: Point, axis: int, step: Vector) -> Vector:
    """The integral of the source over a stretch in which the medium changes by `step`."""
    return point.gradient_source(axis, step) if is_balanced(point.law) else 0 * point.conserved


def resting_change(left: Point, right: Point, axis: int) -> Vector:
    """The least change of the primitives from left to right at which a fluid at rest stays so."""
    law, velocities = left.law, left.law.equation.velocity_names.split()
    still = Vector(name not in velocities for name in law.primitive_names)
    state, medium = (left.primitive + right.primitive) / 2, (left.medium + right.medium) / 2
    rest = Point(law, still * state, medium, primitive=True)

    def flux_change(change: Vector, step: Vector) -> Vector:
        return rest.at(law.flux_changes[axis], (law.change, change), (law.medium_change, step))

    step, change = _driving(left, axis) * (right.medium - left.medium), 0 * state
    columns = [flux_change(unit, 0 * step) for unit in unit_vectors(law.size)]
    for k, push in enumerate(slope_source(rest, axis, step)):
        if push.value != 0:
            row = Vector(column[k] for column in columns)
            norm, excess = sum(row * row), push - flux_change(change, step)[k]
            change = change + row * where(norm > 0, excess / norm, 0)
    return change


def balanced_fluxes(
    solver: RiemannSolver, left: Point, right: Point, axis: int
) -> tuple[Vector, Vector]:
    """The flux through a face as its left and its right cell see it.

    Both states are first brought, as at rest, to the side of the step where there is less fluid.
    """
    driving, law = _driving(left, axis), left.law
    if all(flag.value == 0 for flag in driving):
        flux = solver(left, right, axis)
        return flux, flux
    step, change = driving * (right.medium - left.medium), resting_change(left, right, axis)
    rise = sign(sum(_positives(law, change)))
    face = where(rise < 0, right.medium, where(rise > 0, left.medium, left.medium + step / 2))

    def brought(point: Point, share: Formula) -> tuple[Point, Vector]:
        reach: Formula = 1
        for amount, gain in zip(point.positives, _positives(law, share * change), strict=True):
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
        return there, slope_source(halfway, axis, reach * share * step)

    (low, low_push), (high, high_push) = (
        brought(left, (1 - rise) / 2),
        brought(right, (-1 - rise) / 2),
    )
    flux = solver(low, high, axis)
    return flux - low_push, flux - high_push


def _driving(point: Point, axis: int) -> Vector:
    """1 for each parameter whose slope drives the flow, else 0."""
    sources = (slope_source(point, axis, unit) for unit in unit_vectors(len(point.medium)))
    return Vector(any(rate.value != 0 for rate in source) for source in sources)


def _positives(law: Law, change: Vector) -> list[Formula]:
    return [change[law.primitive_names.index(name)] for name in law.positive_names]
