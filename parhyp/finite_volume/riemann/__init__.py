"""Approximate Riemann solvers: the flux through a face from the states on its two sides."""

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, RiemannSolver
from parhyp.equations.fluid_form import fluid_form
from parhyp.errors import UnsupportedError, choose
from parhyp.finite_volume.reconstruction import neighbours
from parhyp.finite_volume.riemann.hll import hll, rusanov
from parhyp.finite_volume.riemann.hllc import hllc, is_gas
from parhyp.finite_volume.riemann.hllem import has_contact, hllem
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where

RIEMANN_SOLVERS: dict[str, RiemannSolver] = {
    "rusanov": rusanov,
    "hll": hll,
    "hllem": hllem,
    "hllc": hllc,
}

_STRONG_SHOCK = 2  # the ratio of the pressures on a cell's two sides
_STRONG_COMPRESSION = 0.7  # their difference over ρc², which is the same for air
_FULL_TURN = 0.2  # the lesser of a wave's speeds on the two sides, over their difference


def named_solver(stencil: Stencil, name: str) -> RiemannSolver:
    """One of `RIEMANN_SOLVERS`, or for "auto" the sharpest."""
    if choose("flux", name, ("auto", *RIEMANN_SOLVERS)) == "auto":
        return sharpest_solver(stencil)
    if name == "hllc" and not is_gas(stencil.law):
        raise UnsupportedError("flux=hllc is for a gas only; use flux=hll")
    return RIEMANN_SOLVERS[name]


def sharpest_solver(stencil: Stencil, otherwise: RiemannSolver = hll) -> RiemannSolver:
    """The equation's own solver, or else one that keeps contacts, if the law has them.

    Such a solver lets a strong shock along the grid buckle, so HLL acts inside one: Quirk (1994).
    """
    law = stencil.law
    sharp = law.riemann_solver()
    if sharp is None and is_gas(law):
        sharp = hllc
    elif sharp is None:
        # The only inner wave of shallow water and its like is the shear.
        if fluid_form(law, 0) or not all(has_contact(law, axis) for axis in stencil.axes):
            return otherwise
        sharp = hllem

    def solver(left: Point, right: Point, axis: int) -> Vector:
        in_shock: Formula = False
        for other in set(stencil.axes) - {axis}:
            in_shock = in_shock | in_strong_shock(stencil, other)
            in_shock = in_shock | in_shock.shift(axis, -1)
        return rarely(in_shock, hll(left, right, axis), sharp(left, right, axis))

    return solver


def in_strong_shock(stencil: Stencil, axis: int) -> Formula:
    """Whether the pressure jumps that much from the cell below to the one above, or in a fan."""
    return _is_strong_shock(*neighbours(stencil, axis), axis)


def in_slow_shock(stencil: Stencil, axis: int) -> Formula:
    """From 0 to 1, as far as such a shock's own wave turns round. Slopes there grow a spike."""
    below, above = (Vector(side.speed_range(axis)) for side in neighbours(stencil, axis))
    drops, turns = below - above, minimum(below, -above)
    is_own = drops >= 0.999 * maximum(*drops)  # both drop alike in an isothermal gas
    own = maximum(*where(is_own & (turns > 0), turns / drops, 0))
    return rarely(in_strong_shock(stencil, axis), minimum(own / _FULL_TURN, 1), 0)


def _is_strong_shock(below: Point, above: Point, axis: int) -> Formula:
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
