"""Nodes near a jump in the medium, where no polynomial fits across cells.

There each side's derivative comes from its own cell alone, by the third-order operator, and acts
on the flux, which stays continuous where the conserved variables do not.
"""

from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, maximum
from parhyp.grid.layout import Site
from parhyp.schemes.closures import from_inside, without_incoming
from parhyp.schemes.hybrid.lines import Line
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.upwind import upwind_part
from parhyp.schemes.stencil import Stencil

INTERFACE_OPERATOR = Operator(order=3, bias=0)


def near_jump(stencil: Stencil, operator: Operator) -> Formula:
    """Whether this cell's stencils, or the ghosts that they read, reach a cell with a jump."""
    reach, near = max(2, (operator.reach + 1) // 2), stencil.medium_jumps
    for axis in stencil.axes:
        near = maximum(*(near.shift(axis, k) for k in range(-reach, reach + 1)))
    return near > 0


def interface_rate(stencil: Stencil, node: Site, cell: Site, axis: int) -> Vector:
    """The node's rate of change due to the flux along this axis."""
    point, average = stencil.point(node.name), stencil.point(cell.name)
    flux = Line(axis, point.flux(axis), average.flux(axis))
    medium = Line(axis, point.medium, average.medium)

    def slope(line: Line, side: int) -> Vector:
        return line.biased_slope(INTERFACE_OPERATOR, side)

    def from_side(side: int) -> Vector:
        change = slope(flux, side) - point.gradient_source(axis, slope(medium, side))
        # Both sides agree on the rate of the primitives, each through its own medium.
        beside = Point(stencil.law, point.primitive, medium(side), primitive=True)
        return point.conserved_change(beside.primitive_change(change))

    below, above = from_inside(stencil, axis, from_side(-1), from_side(1))
    change = (below + above) / 2 + upwind_part(point, axis, (below - above) / 2)
    return -without_incoming(stencil, node, axis, point, change) * stencil.per_h[axis]
