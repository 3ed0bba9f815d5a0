"""What a diffusive flux is made of, and what each kind of side makes of that.

Values are imposed weakly, by a penalty on the slope. So a boundary layer that the grid cannot
resolve costs no more than its own error.
"""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import NamedTuple

from parhyp.boundaries import Edge, Imposes, Mirror
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Law, Point
from parhyp.equations.law import pairs
from parhyp.equations.turning import Basis
from parhyp.formulas import Formula, Vector, derivative, rarely, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import Site


class Face(NamedTuple):
    """A state, and the derivatives of its potentials along each axis."""

    point: Point
    slopes: Sequence[Vector]

    def flux(self, axis: int) -> Vector:
        return self.point.diffusive_flux(axis, self.slopes)

    def turned(self, basis: Basis) -> "Face":
        return Face(basis.point(self.point), basis.slopes(self.slopes))


def with_sides(
    stencil: Stencil, site: Site, axis: int, face: Face, on_side: Callable[[EdgeLine], Face]
) -> Face:
    """The face, but `on_side` where the site lies on an edge across the axis."""

    def flat(each: Face) -> Vector:
        return Vector(chain(each.point.primitive, each.point.medium, *each.slopes))

    values, law = flat(face), stencil.law
    for on_edge, line in stencil.edges(site, axis, *Imposes):
        values = _where_it_differs(on_edge, flat(on_side(line)), values)
    w, rest = values[: law.size], values[law.size :]
    medium, slopes, count = rest[: len(law.medium)], rest[len(law.medium) :], len(face.slopes[0])
    point = Point(law, w, medium, primitive=True)
    return Face(point, [slopes[k * count :][:count] for k in range(len(face.slopes))])


def flux_through(stencil: Stencil, site: Site, axis: int, face: Face) -> Vector:
    """Of a face `with_sides`."""
    flux = face.flux(axis)
    for on_edge, line in stencil.edges(site, axis, Imposes.IMAGE):
        flux = _where_it_differs(on_edge, tight_flux(line.edge, face), flux)
    return flux


def tight_flux(edge: Edge, face: Face) -> Vector:
    """Through an edge. Cross terms carry no mass or heat through a wall."""
    law, axis, mirror = face.point.law, edge.axis, edge.condition
    if not isinstance(mirror, Mirror):
        return face.flux(axis)
    signs = law.mirror_signs(axis, mirror.flipped(law, axis))
    assert signs
    holds = Vector(edge.holding(law).holds)
    tight = face._replace(slopes=[holds * slope for slope in face.slopes]).flux(axis)
    return where(Vector(signs[1]) > 0, tight, face.flux(axis))


def held_data(stencil: Stencil, line: EdgeLine) -> Vector:
    """The edge's data, or those of its `NoSlip`."""
    if not (held := line.edge.no_slip):
        return line.data
    both = zip(held.held_values.values(), stencil.plain.line(held, line.site).data, strict=False)
    return held.turned_data(Vector(x if callable(own) else own for own, x in both), line.basis)


def side_face(
    edge: Edge,
    data: Vector,
    inner: Face,
    medium: Vector,
    per_h: Formula,
    penalty: float,
    gap: float = 0,
) -> Face:
    """On an edge, in its medium, from a state that lies `gap` cells inside.

    A potential that the edge holds gains `penalty` times its misfit in its change per cell.
    """
    point, law = inner.point, inner.point.law
    assert law.diffusion
    there = Point(law, point.primitive, medium, primitive=True)
    slopes, axis = list(inner.slopes), edge.axis
    if edge.imposes is Imposes.GRADIENT:
        given = edge.outward * edge.outer_gradient(there, data)
        w = there.primitive + edge.outward * gap * (given / per_h)
        there = there.with_primitives(w).where(there.with_primitives(w).admissible, there)
        changes = derivative(law.diffusion.potentials, pairs((law.w, law.change)))
        slopes[axis] = there.at(changes, (law.change, given))
        return Face(there, slopes)
    outer, holds = held_state(edge, data, there)
    misfit = (outer.potentials - point.potentials) * per_h
    varies = Vector(x.value is None for x in outer.potentials)
    slopes = [varies * slope for slope in slopes]
    slopes[axis] = holds * (inner.slopes[axis] + edge.outward * penalty * misfit)
    # The stress works at the side's own velocity.
    w = where(_velocities(law), outer.primitive, (outer.primitive + there.primitive) / 2)
    return Face(there.with_primitives(w), slopes)


def held_state(edge: Edge, data: Vector, inner: Point) -> tuple[Point, Vector]:
    """The state that the edge asks for, and 1 for each potential that it holds."""
    if edge.imposes is Imposes.STATE:
        return inner.with_conserved(data), 1 + 0 * inner.potentials
    holding = edge.holding(inner.law)
    if edge.imposes is Imposes.IMAGE:
        given = dict(zip(edge.held_values, data, strict=False))
        data = Vector(given.get(name, 0) for name in holding.names)
    return holding.state(inner, data), Vector(holding.holds)


def _velocities(law: Law) -> Vector:
    return Vector(name in law.equation.velocity_names.split() for name in law.primitive_names) > 0


def _where_it_differs(on_edge: object, then: Vector, otherwise: Vector) -> Vector:
    """Entries that are the same stay as they are, so that what is zero or constant remains so."""
    differ = [k for k in range(len(then)) if then[k] is not otherwise[k]]
    if not differ:
        return otherwise
    merged = rarely(on_edge, *(Vector(each[k] for k in differ) for each in (then, otherwise)))
    changed = dict(zip(differ, merged, strict=True))
    return Vector(changed.get(k, old) for k, old in enumerate(otherwise))
