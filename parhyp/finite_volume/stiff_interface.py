"""Where a liquid meets a gas. Slopes across so large a step in stiffness would feed its sound."""

from parhyp.equations import Law, Point
from parhyp.equations.fluid_form import fluid_form
from parhyp.formulas import Formula, Vector

_CONTRAST = 1.5  # of the bulk moduli of two neighbours
_STIFF = 3  # a bulk modulus over the pressure, which is γ in a gas


def is_stiff_interface(cell: Point, other: Point, axis: int) -> Formula:
    """Whether the two mixtures would differ that much at the same pressure."""
    if not (form := cell.law.equation._is_mixture and fluid_form(cell.law, axis)):
        return False
    shared = continuous(cell.law)
    p = (abs(cell.primitive) + abs(other.primitive)) / 2

    def modulus(point: Point) -> Formula:
        point = point.with_primitives(shared * p + (1 - shared) * point.primitive)
        slowest, fastest = point.speed_range(axis)
        return point.at(Vector([form.density]))[0] * (fastest - slowest) ** 2

    own, rival = modulus(cell), modulus(other)
    return (own > _CONTRAST * rival) | (rival > _CONTRAST * own)


def is_liquid(cell: Point, axis: int) -> Formula:
    """Whether it is a mixture, and far stiffer than a gas. At high order a drop rings on."""
    if not (form := cell.law.has_state_products and fluid_form(cell.law, axis)):
        return False
    rho, p = cell.at(Vector([form.density, form.pressure]))
    slowest, fastest = cell.speed_range(axis)
    return rho * ((fastest - slowest) / 2) ** 2 > _STIFF * p


def continuous(law: Law) -> Vector:
    """1 for the pressure and the velocities, which sound carries across an interface."""
    names = ["p", *law.equation.velocity_names.split()]
    return Vector(name in names for name in law.primitive_names)
