"""The lines in a cell whose water is shallower than its bottom is uneven.

There the depth and the level are limited, and the bottom is what lies between them: Audusse et al.
(2004), section 3. Still water stays still, no edge runs dry, and a thin sheet feels all the slope.
"""

from parhyp.boundaries import Imposes
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.law import DRY
from parhyp.equations.water import bottom, bottom_unit, depth_unit, has_bottom
from parhyp.finite_volume.limiters import Limiter, minmod
from parhyp.formulas import Formula, Vector, maximum, minimum, where

_MOST = 1 - 1e-12  # of the depth, that it may fall by towards an edge
_WET = 0.1  # of its lower neighbour's depth, from which a cell's level counts in full at a side
_ROUGH = 0.02  # of the depth: a second difference of the bottom from which a side loses its slopes


def is_shallow(stencil: Stencil, axis: int, before: Point, after: Point) -> Formula:
    """Whether the cell or one of these neighbours is."""
    cell = stencil.point()
    around = [bottom(before), bottom(after)]
    if face := stencil.face(axis):
        own = bottom(stencil.point(face.name))
        around += [2 * own.shift(axis, k) - bottom(cell) for k in (0, 1)]
    least = minimum(*(point.primitive[0] for point in (before, cell, after)))
    return least < maximum(*(abs(height - bottom(cell)) for height in around))


def shore_slopes(
    stencil: Stencil, axis: int, before: Point, after: Point, limiter: Limiter
) -> tuple[Vector, Vector]:
    """The changes of the primitives and of the medium across the cell.

    With a steeper limiter than minmod for the level, a face could block the flow down a slope.
    """
    cell = stencil.point()
    slope = limiter(cell.primitive - before.primitive, after.primitive - cell.primitive)
    low, own, high = (point.primitive[0] + bottom(point) for point in (before, cell, after))
    level = minmod(own - low, high - own) * _share_at_sides(stencil, axis, before, after)
    # The bottom gets no new crest, or a weir would pass too little. Ghosts do not show its shape.
    most = 2 * minmod(bottom(cell) - bottom(before), bottom(after) - bottom(cell))
    ground = where(stencil.is_inner_cell(axis), minmod(level - slope[0], most), level - slope[0])
    return Vector([minmod(slope[0], level - ground), *slope[1:]]), bottom_unit(cell.law) * ground


def within_depth(centre: Point, rise: Vector, medium_rise: Vector) -> tuple[Point, Vector, Vector]:
    """The same lines of the level, with water on both edges."""
    law, depth = centre.law, maximum(centre.primitive[0], DRY)
    kept, unit = maximum(-_MOST * depth, minimum(rise[0], _MOST * depth)), depth_unit(law)
    centre = centre.with_primitives(where(unit, depth, centre.primitive))
    return centre, where(unit, kept, rise), medium_rise + bottom_unit(law) * (rise[0] - kept)


def sheet_fall(upper: Point, lower: Point) -> Formula:
    """How far the level falls from one cell to the next, if the water there is that thin."""
    drop, depths = bottom(upper) - bottom(lower), (upper.primitive[0], lower.primitive[0])
    fall = minimum(drop, drop + (depths[0] - depths[1])) * _wetness(*depths)
    return where(depths[1] < drop, fall, 0)


def share_at_rough_sides(stencil: Stencil, axis: int) -> Formula:
    """Of its slopes, what a cell keeps beside given values. There its lines are one-sided.

    Over a rough bottom they would amplify the waves that the side reflects.
    """
    cell, share = stencil.point(), Vector([1])[0]
    kinds = [Imposes.VALUES] if has_bottom(stencil.law) and not stencil.face(axis) else []
    for on_edge, line in stencil.edges(lower_face(stencil, axis), axis, *kinds):
        own, near, far = (bottom(cell).shift(axis, -line.edge.outward * k) for k in range(3))
        bend = abs((own + far) - 2 * near) / (_ROUGH * cell.primitive[0])
        share = where(on_edge.shift(axis, line.edge.high), minimum(maximum(2 - bend, 0), 1), share)
    return share


def slopes_lost(stencil: Stencil) -> Formula:
    """The largest share that the cell loses so, along any axis."""
    return 1 - minimum(*(share_at_rough_sides(stencil, axis) for axis in stencil.axes))


def _wetness(upper: Formula, lower: Formula) -> Formula:
    return minimum(maximum(upper - 2 * DRY, 0) / (_WET * lower), 1)


def _share_at_sides(stencil: Stencil, axis: int, before: Point, after: Point) -> Formula:
    """Ghosts may continue the slope between the last two cells, which dry land must not give."""
    share: Formula = 1
    cell = stencil.point()
    for high, inner in () if stencil.model.periodic[axis] else ((False, after), (True, before)):
        depths = cell.primitive[0], inner.primitive[0]
        is_above = bottom(cell) > bottom(inner)
        upper, lower = where(is_above, *depths), where(is_above, *depths[::-1])
        wetness = _wetness(upper, lower)
        share = where(stencil.geometry.faces_from(axis, high=high) == int(high), wetness, share)
    return share
