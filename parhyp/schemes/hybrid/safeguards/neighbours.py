"""A cell's neighbours, with plain finite-volume values beyond the boundary.

The hybrid scheme's own ghost cells are extrapolations of a high degree, useless near a shock.
"""

from parhyp.boundaries import Condition, Inflow, Wall
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.layout import NODE, Site
from parhyp.schemes.muscl.balance import resting_change


def face_site(stencil: Stencil, axis: int) -> Site:
    """A cell's lower face across the axis."""
    return stencil.placed(stencil.sites["cells"], axis, NODE)


def is_inner(stencil: Stencil, axis: int) -> Formula:
    """Whether the lower face has a cell of the domain on either side."""
    if stencil.model.periodic[axis]:
        return True
    return (stencil.faces_from(axis, high=False) > 0) & (stencil.faces_from(axis, high=True) > 0)


def sides(
    stencil: Stencil, face: Site, axis: int, below: Vector, above: Vector, *, inflow: bool = False
) -> tuple[Vector, Vector]:
    """The primitives below and above a face. One that lies outside copies or mirrors the other.

    With `inflow`, it is the inflow state where there is one.
    """
    pair = [below, above]
    for on_edge, line in stencil.edges(face, axis, Condition):
        high, condition = line.edge.high, line.edge.condition
        outside = below if high else above
        if inflow and isinstance(condition, Inflow):
            outside = stencil.point(face.name, line.value).primitive
        elif isinstance(condition, Wall):
            outside = stencil.wall_signs(axis, primitive=True) * outside
        pair[high] = where(on_edge, outside, pair[high])
    return pair[0], pair[1]


def at_rest(point: Point, axis: int, step: Vector) -> Vector:
    """How the primitives of a fluid at rest change where the medium changes by `step`."""
    low, high = (
        Point(point.law, point.primitive, point.medium + end * step, primitive=True)
        for end in (-0.5, 0.5)
    )
    return resting_change(low, high, axis)


def carried_to_faces(stencil: Stencil, cell: Point, face: Site, axis: int) -> tuple[Vector, Vector]:
    """The primitives on a cell's lower and upper face, were it at rest over a bottom, say."""
    medium = stencil.medium[face.name]
    low, high = (
        cell.primitive + at_rest(cell, axis, medium.shift(axis, k) - cell.medium) for k in (0, 1)
    )
    return low, high


def largest_touching(site: Site, per_cell: Formula) -> Formula:
    """The largest value among the cells that touch the site."""
    for axis, place in enumerate(site.places):
        if place.on_face:
            per_cell = maximum(per_cell, per_cell.shift(axis, -1))
    return per_cell


def largest_on_cell(site: Site, per_site: Formula) -> Formula:
    """The largest value among the site's unknowns that touch the cell."""
    for axis, place in enumerate(site.places):
        if place.on_face:
            per_site = maximum(per_site, per_site.shift(axis, 1))
    return per_site


def largest_nearby(stencil: Stencil, per_cell: Formula) -> Formula:
    """The largest value in the cell and the ring of cells around it."""
    for axis in stencil.axes:
        per_cell = maximum(per_cell, per_cell.shift(axis, -1), per_cell.shift(axis, 1))
    return per_cell
