"""The medium within a cell, for layouts that know only its averages.

A field that only the flux reads, such as a velocity, needs more than a limited slope. Clipped at an
extremum or at the boundary, it would have a false divergence there.
"""

from parhyp.boundaries import Imposes
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.water import bottom_unit, has_bottom, held_by_drag
from parhyp.finite_volume.balance import carried, is_beyond
from parhyp.finite_volume.limiters import Limiter, minmod
from parhyp.finite_volume.shore import sheet_fall
from parhyp.formulas import Vector, maximum, minimum, rarely, where


def carriers(stencil: Stencil) -> Vector:
    """1 for each such field, else 0."""
    return Vector(field.is_carrier for field in stencil.law.fields)


def limited_medium(stencil: Stencil, axis: int, limiter: Limiter) -> Vector:
    """Its change across the cell: central where it is smooth, after Colella and Sekora (2008)."""
    medium = stencil.point().medium
    below, above = medium - medium.shift(axis, -1), medium.shift(axis, 1) - medium
    limited, bend = limiter(below, above), above - below
    # By side: how many cells lie between this one and that end, and the bend one cell that way
    ends = {
        side: stencil.geometry.faces_from(axis, high=side > 0) - (side > 0)
        for side in (() if stencil.model.periodic[axis] else (-1, 1))
    }
    bends = [where(ends.get(k, 2) > 1, bend.shift(axis, k), bend) for k in (-1, 1)]
    room = abs(minmod(bend, minmod(*bends)))
    slope = limited + maximum(-room, minimum((below + above) / 2 - limited, room))
    for side, cells in ends.items():
        near, far = ((below if side > 0 else above).shift(axis, -side * k) for k in (0, 1))
        is_rough = stencil.near_medium_jump(2)
        slope = where(cells == 0, where(is_rough, minmod(near, far), (3 * near - far) / 2), slope)
        slope = where(cells == -1, where(is_rough, 0, far), slope)  # a ghost's half step
        slope = where(is_beyond(stencil, axis, Imposes.IMAGE, side), limited, slope)
    return where(carriers(stencil), slope, limited)


def outflow_tilt(stencil: Stencil, axis: int) -> Vector:
    """In a cell beside an open side, the change of the level with which water runs through it.

    A river falls as far as the bed's drag holds it. A sheet that is thinner than the bottom's fall
    goes on as it has come.
    """
    cell, geometry, tilt = stencil.point(), stencil.geometry, 0 * stencil.medium["cells"]
    kinds = [Imposes.GRADIENT] if has_bottom(stencil.law) else []
    for on_edge, line in stencil.edges(lower_face(stencil, axis), axis, *kinds):
        edge = line.edge
        if not edge.gives_gradient or (edge.continues_bottom and stencil.face(axis)):
            inner = cell.shift(axis, -edge.outward)
            slope = geometry.derivative(edge.outward * (cell.medium - inner.medium), axis)
            held = geometry.difference(held_by_drag(stencil.facing(cell, axis), axis, slope), axis)
            sheet = edge.outward * bottom_unit(cell.law) * -sheet_fall(inner, cell)
            own = where(abs(sheet) > abs(held), sheet, held)
            tilt = rarely(on_edge.shift(axis, edge.high), own, tilt)
    return tilt


def over_sills(stencil: Stencil, axis: int, below: Point, above: Point) -> tuple[Point, Point]:
    """The states at the lower face. An outflow's bottom is that of the last inner face.

    If the last cell had a shallow face and a deep one, any flow through it would feed itself.
    """
    pair, medium = [below, above], stencil.point().medium
    driving = Vector(axis in field.driving_axes for field in stencil.law.fields)
    if stencil.face(axis) or not any(flag.value for flag in driving):
        return below, above
    for on_edge, line in stencil.edges(lower_face(stencil, axis), axis, Imposes.GRADIENT):
        if not (edge := line.edge).continues_bottom:
            outer = start = pair[edge.high]
            sill = sum(medium.shift(axis, k - edge.outward) for k in (-1, 0)) / 2
            if has_bottom(stencil.law) and not edge.gives_gradient:
                start = pair[not edge.high]
                sill += edge.outward * outflow_tilt(stencil, axis).shift(axis, -edge.high)
            level = carried(start, axis, where(driving, sill, start.medium))
            pair[edge.high] = level.where(level.admissible, start).where(on_edge, outer)
    return pair[0], pair[1]


def with_inner_medium(
    stencil: Stencil, axis: int, below: Point, above: Point
) -> tuple[Point, Point]:
    """The states at the lower face. On the boundary, both have those fields of the inner one."""
    if stencil.model.periodic[axis] or stencil.face(axis):
        return below, above

    def seen(own: Point, other: Point, high: bool) -> Point:
        is_outer = carriers(stencil) & (stencil.geometry.faces_from(axis, high=high) == 0)
        return own.within(where(is_outer, other.medium, own.medium))

    return seen(below, above, False), seen(above, below, True)
