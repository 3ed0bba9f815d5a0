"""HLL with the contact restored, for a gas with any equation of state."""

from collections.abc import Callable

from parhyp.equations import Law, Point
from parhyp.equations.fan import LEAST_SPEED, contact_wave, davis_speeds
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
    contact, pressure = contact_wave(left, right, axis, slowest, fastest)

    upwind = left.where(contact > 0, right)
    outer = where(contact > 0, minimum(slowest, 0), maximum(fastest, LEAST_SPEED))
    ratio = contact / (outer - contact)
    swept = outer * upwind.conserved - upwind.flux(axis)
    flux = ratio * swept + (1 + ratio) * pressure * form.work(contact)
    if any(part.op in ("where", "min", "max", "abs") for part in walk(left.law.fluxes[axis])):
        # A branch that no trial state took may add to the flux of a gas.
        u, p = upwind.at(Vector([form.velocity, form.pressure]))
        flux += (1 + ratio) * (upwind.flux(axis) - (u * upwind.conserved + p * form.work(u)))
    mean, jump = left.flux(axis) + right.flux(axis), right.conserved - left.conserved
    return where(form.carried, (mean - abs(contact) * jump) / 2, flux)
