"""The exact Riemann solver of linear waves between two media, of which either may be a fluid."""

from parhyp.equations import Point
from parhyp.equations.energy import EnergyForm
from parhyp.formulas import Vector, sqrt, where


def impedance_flux(form: EnergyForm, left: Point, right: Point, axis: int) -> Vector:
    """Each stress and its velocity are weighted by the impedances: LeVeque (2002), section 9.9.

    The impedance is a ratio of the roots of two entries of C, so nothing divides by a stiffness.
    """
    flux = list((left.flux(axis) + right.flux(axis)) / 2)
    (w_0, root_0), (w_1, root_1) = (
        (side.at(form.variables), sqrt(form.diagonal(side.medium))) for side in (left, right)
    )
    for i, (j, entry) in form.partners[axis].items():
        low, high = root_1[j] * root_0[i], root_0[j] * root_1[i]
        damping = abs(entry) * (root_0[j] * root_1[j]) * (w_1[i] - w_0[i])
        upwind = (entry * (low * w_0[j] + high * w_1[j]) - damping) / (low + high)
        flux[i] = where(low + high > 0, upwind, flux[i])
    return Vector(flux)
