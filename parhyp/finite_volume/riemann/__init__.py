"""Approximate Riemann solvers: the flux through a face from the states on its two sides."""

from functools import partial

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Law, Point, RiemannSolver
from parhyp.equations.fluid_form import fluid_form
from parhyp.errors import UnsupportedError, choose
from parhyp.finite_volume.reconstruction import neighbours
from parhyp.finite_volume.riemann.cleaning import cleaned
from parhyp.finite_volume.riemann.hll import hll, rusanov
from parhyp.finite_volume.riemann.hllc import hllc, is_gas
from parhyp.finite_volume.riemann.hllem import has_contact, hllem
from parhyp.finite_volume.riemann.jumps import is_cliff, is_strong_jump
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where

RIEMANN_SOLVERS: dict[str, RiemannSolver] = {
    "rusanov": rusanov,
    "hll": hll,
    "hllem": hllem,
    "hllc": hllc,
}

_FULL_TURN = 0.2  # the lesser of a wave's speeds on the two sides, over their difference


def named_solver(stencil: Stencil, name: str) -> RiemannSolver:
    """One of `RIEMANN_SOLVERS`, or for "auto" the sharpest."""
    if choose("flux", name, ("auto", *RIEMANN_SOLVERS)) == "auto":
        return sharpest_solver(stencil)
    if name == "hllc" and not is_gas(stencil.model.normal_law):
        raise UnsupportedError("flux=hllc is for a gas only; use flux=hll")
    return RIEMANN_SOLVERS[name]


def sharpest_solver(
    stencil: Stencil, otherwise: RiemannSolver = hll, for_gas: RiemannSolver = hllc
) -> RiemannSolver:
    """The equation's own solver, or else one that keeps contacts, if the law has them.

    Such a solver lets a strong shock along the grid buckle, so HLL acts inside one: Quirk (1994).
    """
    if not (sharp := contact_solver(stencil.model.normal_law, for_gas)):
        return otherwise

    def solver(left: Point, right: Point, axis: int) -> Vector:
        in_shock: Formula = False
        for other in set(stencil.axes) - {axis}:
            in_shock = in_shock | in_strong_shock(stencil, other)
            in_shock = in_shock | in_shock.shift(axis, -1)
        return rarely(in_shock, hll(left, right, axis), sharp(left, right, axis))

    return solver


def contact_solver(law: Law, for_gas: RiemannSolver = hllc) -> RiemannSolver | None:
    """The equation's own, or one that keeps contacts; None if the law has no need of either."""
    if own := law.riemann_solver():
        return partial(cleaned, own) if law.cleans else own
    if is_gas(law):
        return for_gas
    # The only inner wave of shallow water and its like is the shear.
    has_contacts = not fluid_form(law, 0) and all(has_contact(law, k) for k in range(law.ndim))
    return hllem if has_contacts else None


def in_strong_shock(stencil: Stencil, axis: int) -> Formula:
    """Whether the pressure jumps strongly from the cell below to the one above, or in a fan."""
    return is_strong_jump(*neighbours(stencil, axis), axis)


def in_slow_shock(stencil: Stencil, axis: int) -> Formula:
    """From 0 to 1, as far as such a shock's own wave turns round. Slopes there grow a spike."""
    sides = (stencil.facing(side, axis) for side in neighbours(stencil, axis))
    below, above = (Vector(side.speed_range(axis)) for side in sides)
    drops, turns = below - above, minimum(below, -above)
    is_own = drops >= 0.999 * maximum(*drops)  # both drop alike in an isothermal gas
    own = maximum(*where(is_own & (turns > 0), turns / drops, 0))
    return rarely(in_strong_shock(stencil, axis), minimum(own / _FULL_TURN, 1), 0)


def spike_risk(stencil: Stencil, axis: int) -> Formula:
    """`in_slow_shock`, but 0 at a cliff of the density, which is no shock and needs its slopes.

    A fluid without an energy has no such contacts, and its shocks may be of any height.
    """
    form, share = fluid_form(stencil.law, axis), in_slow_shock(stencil, axis)
    if form and not form.is_gas:
        return share
    return where(is_cliff(*neighbours(stencil, axis)), 0, share)
