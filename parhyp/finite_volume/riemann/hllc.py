"""HLL with the contact restored, for a gas with any equation of state."""

from collections.abc import Callable

from parhyp.equations import Law, Point
from parhyp.equations.fan import LEAST_SPEED, davis_speeds
from parhyp.equations.fluid_form import fluid_form
from parhyp.formulas import Vector, maximum, minimum, walk, where


def is_gas(law: Law) -> bool:
    """Whether `hllc` serves the law."""
    forms = (fluid_form(law, axis) for axis in range(law.ndim))
    return all(form and form.is_gas for form in forms)


def hllc(left: Point, right: Point, axis: int, speeds: Callable = davis_speeds) -> Vector:
    """(10.37) and (10.44) of Toro (2009)."""
    form = fluid_form(left.law, axis)
    assert form
    slowest, fastest = speeds(left, right, axis)
    (rho_left, u_left, p_left), (rho_right, u_right, p_right) = (
        side.at(Vector([form.density, form.velocity, form.pressure])) for side in (left, right)
    )
    mass_left, mass_right = rho_left * (slowest - u_left), rho_right * (fastest - u_right)
    push = (p_right - p_left) + (mass_left * u_left - mass_right * u_right)
    contact = push / (mass_left - mass_right)
    compression = mass_left * (contact - u_left) + mass_right * (contact - u_right)
    pressure = ((p_left + p_right) + compression) / 2

    upwind = left.where(contact > 0, right)
    outer = where(contact > 0, minimum(slowest, 0), maximum(fastest, LEAST_SPEED))
    ratio = contact / (outer - contact)
    swept = outer * upwind.conserved - upwind.flux(axis)
    flux = ratio * swept + (1 + ratio) * pressure * form.work(contact)
    if any(part.op in ("where", "min", "max", "abs") for part in walk(left.law.fluxes[axis])):
        # A branch that no trial state took may add to the flux of a gas.
        u, p = upwind.at(Vector([form.velocity, form.pressure]))
        flux += (1 + ratio) * (upwind.flux(axis) - (u * upwind.conserved + p * form.work(u)))
    return flux
