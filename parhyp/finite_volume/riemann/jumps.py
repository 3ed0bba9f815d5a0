"""Telling strong jumps between two states from mild ones."""

from parhyp.equations import Point
from parhyp.equations.fluid_form import fluid_form
from parhyp.formulas import Formula, Vector, maximum, minimum

_STRONG_SHOCK = 2  # the ratio of the pressures
_STRONG_COMPRESSION = 0.7  # their difference over ρc², which is the same for air
_CLIFF = 30  # more than a shock compresses a gas


def is_strong_jump(below: Point, above: Point, axis: int) -> Formula:
    """Whether the pressure jumps that much, in a shock or a fan."""
    law, sides = below.law, (below, above)
    form, name = fluid_form(law, axis), law.pressure_name
    if name in law.positive_names and (
        law.equation.pressure_name
        or form is None
        or form.pressure is law.w[law.primitive_names.index(name)]
    ):
        pressures = [side[name] for side in sides]
        return maximum(*pressures) > _STRONG_SHOCK * minimum(*pressures)
    if form is None:
        return Vector([False])[0]
    # A pressure that may be negative is no measure of its own jump.
    (rho_0, u_0, p_0), (rho_1, u_1, p_1) = (
        side.at(Vector([form.density, form.velocity, form.pressure])) for side in sides
    )
    c_0, c_1 = below.max_speed(axis) - abs(u_0), above.max_speed(axis) - abs(u_1)
    return abs(p_1 - p_0) > _STRONG_COMPRESSION * minimum(rho_0 * c_0**2, rho_1 * c_1**2)


def is_cliff(below: Point, above: Point, ratio: float = _CLIFF) -> Formula:
    """Whether the density jumps that much; by default, more than in any shock."""
    if not (name := below.law.density_name):
        return Vector([False])[0]
    return maximum(below[name], above[name]) >= ratio * minimum(below[name], above[name])
