"""Approximate Riemann solvers: the flux through a face from the states on its two sides."""

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, RiemannSolver
from parhyp.finite_volume.reconstruction import neighbours
from parhyp.finite_volume.riemann.hll import hll, rusanov
from parhyp.finite_volume.riemann.hllem import hllem
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely

RIEMANN_SOLVERS: dict[str, RiemannSolver] = {"rusanov": rusanov, "hll": hll, "hllem": hllem}

_STRONG_SHOCK = 2  # the ratio of the pressures on a cell's two sides


def sharpest_solver(stencil: Stencil, otherwise: RiemannSolver = hll) -> RiemannSolver:
    """The equation's own solver, if it has one.

    One that keeps contacts lets a strong shock along the grid buckle, so HLL acts inside such a
    shock: Quirk (1994).
    """
    own, pressure = stencil.law.riemann_solver(), stencil.law.pressure_name
    if own is None or pressure is None:
        return own or otherwise

    def solver(left: Point, right: Point, axis: int) -> Vector:
        in_shock: Formula = False
        for other in set(stencil.axes) - {axis}:
            sides = [side[pressure] for side in neighbours(stencil, other)]
            in_shock = in_shock | (maximum(*sides) > _STRONG_SHOCK * minimum(*sides))
            in_shock = in_shock | in_shock.shift(axis, -1)
        return rarely(in_shock, hll(left, right, axis), own(left, right, axis))

    return solver
