"""An outflow for water over an uneven bottom: the incoming wave stays as it is.

With zero gradient it would add up whatever flows along the side. Where the depth varies, that feeds
currents which grow without end. Over a bottom that is level across the side, the zero gradient
stays, since it keeps a wave plane that runs along the side.
"""

from collections.abc import Iterator

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point, Term
from parhyp.equations.water import TRACE, bottom, gravity, has_bottom, held_by_drag
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, sqrt, unit_vectors, where
from parhyp.grid.layout import Site

UNEVEN = 0.05  # of the depth: the bottom's rise across the domain at a slope that counts in full


def holding_incoming(stencil: Stencil, site: Site, change: Vector, free: Vector) -> Vector:
    """The nearest small change of the conserved state whose incoming waves are those of `free`."""
    return _held(stencil, site, change, free, list(_shares(stencil, site)))


def without_incoming(stencil: Stencil, face: Site, change: Vector) -> Vector:
    """A change that leaves alone the incoming waves that are held, or that an inflow gives."""
    shares = list(_shares(stencil, face))
    for axis in stencil.axes if has_bottom(stencil.law) else ():
        if face.places[axis].on_face:
            inflows = stencil.edges(face, axis, Imposes.STATE)
            shares += [(line.edge, where(on_edge, 1, 0)) for on_edge, line in inflows]
    return _held(stencil, face, change, 0 * change, shares)


def _held(
    stencil: Stencil, site: Site, change: Vector, free: Vector, shares: list[tuple[Edge, Formula]]
) -> Vector:
    if not shares:
        return change
    point = stencil.point(site.name)
    (depth, *others), units = point.primitive, unit_vectors(point.law.size)
    per_depth, excess = sqrt(gravity(point.law) / depth), point.primitive_change(change - free)
    geometry = stencil.geometry.at(site)
    normals = [geometry.basis(e.axis).along(e.axis, units[1:].__getitem__) for e, _ in shares]
    waves = [
        edge.outward * sum(normal * excess) - per_depth * excess[0]
        for (edge, _), normal in zip(shares, normals, strict=True)
    ]
    weights = [share for _, share in shares]
    rise = sum(Vector(weights) * Vector(waves)) / (1 + sum(weights))
    undone = rise / per_depth * Vector([1, *others])
    for (edge, share), wave, normal in zip(shares, waves, normals, strict=True):
        undone -= edge.outward * depth * share * (wave - rise) * normal
    return rarely(sum(weights) > 0, change + undone, change)


def held_at_nodes(stencil: Stencil, rates: BySite, sources: Sources) -> BySite:
    """The rates, where incoming waves on the sides feel only sources and a river's fall."""
    held = dict(rates)
    for site in stencil.shown[1:] if has_bottom(stencil.law) and stencil.model.ndim > 1 else ():
        free = sources.rate(site, sources.samples[site], Term.NONCONSERVATIVE)
        for edge, share in _shares(stencil, site):
            point, axis = stencil.point(site.name), edge.axis
            step = edge.outward * (point.medium - point.medium.shift(axis, -edge.outward))
            own = stencil.at(site)
            slope = held_by_drag(own.facing(point, axis), axis, own.geometry.derivative(step, axis))
            free += where(share > 0, normal_product(own, point, axis, slope), 0)
        held[site.name] = holding_incoming(stencil, site, rates[site.name], free)
    return held


def normal_product(stencil: Stencil, point: Point, axis: int, change: Vector) -> Vector:
    """For a change of the medium along the cell's normal."""
    return stencil.geometry.basis(axis).along(axis, lambda k: point.product(k, change))


def _shares(stencil: Stencil, site: Site) -> Iterator[tuple[Edge, Formula]]:
    """For each open side, how far its incoming wave is held at the site."""
    point, geometry = stencil.point(site.name), stencil.geometry
    for edge in stencil.model.edges if has_bottom(stencil.law) else ():
        axis = edge.axis
        is_node = site.places[axis].on_face
        if edge.imposes is not Imposes.GRADIENT or edge.gives_gradient:
            continue
        if is_node or site == stencil.cells:
            face = site if is_node else lower_face(stencil, axis)
            [on_edge] = (
                on for on, line in stencil.edges(face, axis, edge.imposes) if line.edge is edge
            )
            on_edge = on_edge if is_node else on_edge.shift(axis, edge.high)
            first, second, third = (bottom(point).shift(axis, -edge.outward * k) for k in range(3))
            cells = sum(geometry.faces_from(axis, high=high) for high in (False, True))
            rise = cells * maximum(abs(second - first), abs(third - second))
            depth, *velocity = stencil.at(site).facing(point, axis).primitive
            speed = velocity[axis]
            is_slow = (speed * speed < gravity(point.law) * depth) & (depth > TRACE)
            yield edge, where(on_edge & is_slow, minimum(rise / (UNEVEN * depth), 1), 0)
