"""Nodes near a jump in the medium, where no polynomial fits, for a law without an energy.

There each side's derivative comes from its own cell alone, by the third-order operator, and acts
on the flux, which stays continuous where the conserved variables do not. The node then takes from
each side the waves that come from it, as in the Riemann problem at an interface.
"""

from parhyp.discretization.closures import from_inside, with_incoming_gradient
from parhyp.discretization.lines import Line
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.fan import LEAST_SPEED
from parhyp.formulas import Vector, maximum, sign, solve_linear, unit_vectors
from parhyp.grid.layout import Site

_WEIGHTS = {-2: 2.0, -1: -6.0, 0: 4.0}  # 2up in Table 1 of Zeng (2018)
CFL_LIMITS = {2: 0.333, 3: 0.409, 4: 0.464, 5: 0.416}  # by the order of the Runge-Kutta method


def interface_rate(stencil: Stencil, node: Site, cell: Site, axis: int) -> Vector:
    """The node's rate of change due to the flux along this axis."""
    point, average = stencil.point(node.name), stencil.point(cell.name)
    flux = Line(axis, point.flux(axis), average.flux(axis))
    primitive = Line(axis, point.primitive, average.primitive)
    medium = Line(axis, point.medium, average.medium)

    def imbalance(side: int) -> Vector:
        slope, medium_slope = (line.biased_slope(_WEIGHTS, side) for line in (flux, medium))
        own = point.within(from_inside(stencil, axis, medium(-1), medium(1))[side > 0])
        carried = own.state_product(axis, primitive.biased_slope(_WEIGHTS, side))
        return (slope - point.product(axis, medium_slope)) - carried

    left, right = (
        point.within(beside) for beside in from_inside(stencil, axis, medium(-1), medium(1))
    )
    below, above = from_inside(stencil, axis, imbalance(-1), imbalance(1))
    below, above = left.primitive_change(below), right.primitive_change(above)

    def directed(side: Point, change: Vector) -> Vector:
        if stencil.law.waves(axis) is None:  # the speeds over their bound stand in for their signs
            bound = maximum(side.max_speed(axis), LEAST_SPEED)
            return side.primitive_change(side.flux_rise(axis, change)) * (1 / bound)
        return side.from_waves(axis, sign(side.speeds(axis)) * side.to_waves(axis, change))

    # (1 + sign A_left)(x - below) + (1 - sign A_right)(x - above) = 0, in the primitives
    units = unit_vectors(len(below))
    columns = [2 * unit + (directed(left, unit) - directed(right, unit)) for unit in units]
    known = (below + above) + (directed(left, below) - directed(right, above))
    change = with_incoming_gradient(stencil, node, axis, left, solve_linear(columns, known))
    return stencil.geometry.derivative(-point.conserved_change(change), axis)
