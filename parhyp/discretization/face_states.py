"""The states on either side of a face, and a cell's differences, where those meet the boundary."""

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.leaving_fan import past_leaving_fan
from parhyp.equations.water import at_same_level, bottom, depth_unit
from parhyp.formulas import Formula, Vector, rarely, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import NODE, Site, face_across


def across(
    stencil: Stencil,
    face: Site | None,
    axis: int,
    below: Point,
    above: Point,
    *,
    data: bool = True,
    delay: Formula = 0,
) -> tuple[Point, Point]:
    """The states on either side of a face. On the boundary, the outer state is one of them.

    Without `data`, only a mirror differs from the inner state. Data are taken `delay` later.
    If the layout has no such `face`, ghosts hold the outer state, unless that `is_on_face`.
    """
    basis = stencil.geometry.at(face or lower_face(stencil, axis)).basis(axis)
    given = basis.point(below), basis.point(above)
    low, high = _across(stencil.turned(basis), face, axis, *given, data, delay)
    if not basis.turning:
        return low, high

    def merged(old: Point, turned: Point, new: Point, high: bool) -> Point:
        if new is turned:
            return old
        on_side, new = stencil.geometry.faces_from(axis, high=high) == 0, basis.plain_point(new)
        w, medium = (
            rarely(on_side, new.primitive, old.primitive),
            where(on_side, new.medium, old.medium),
        )
        return Point(old.law, w, medium, primitive=True)

    return merged(below, given[0], low, False), merged(above, given[1], high, True)


def _across(
    stencil: Stencil,
    face: Site | None,
    axis: int,
    below: Point,
    above: Point,
    data: bool,
    delay: Formula,
) -> tuple[Point, Point]:
    pair = [below, above]
    for on_edge, line in stencil.edges(face or lower_face(stencil, axis), axis, *Imposes):
        edge, outer = line.edge, below if line.edge.high else above
        is_mirrored = edge.has_false_ghosts or edge.no_slip or edge.is_curved_outflow
        if not (face or is_on_face(edge) or is_mirrored):
            continue
        if data and edge.imposes is Imposes.VALUES:
            if edge.has_own_bottom and not face:
                outer = at_same_level(outer, line.medium(delay))
            w = edge.outer_state(outer, line.data + delay * line.rate).primitive
            outer = outer.with_primitives(rarely(on_edge, w, outer.primitive))
        elif data and edge.over_bottom and edge.imposes is Imposes.STATE:
            medium = stencil.medium[face.name] if face else line.medium(delay)
            now, later = (Point(stencil.law, line.data + x * line.rate, medium) for x in (0, delay))
            outer = later.where(later.admissible, now)
        elif not (face or is_mirrored or (data and edge.imposes is Imposes.STATE)):
            ghost = pair[edge.high].primitive  # it continues the slope
            w = where(_is_sonic(outer, axis, ghost - outer.primitive), outer.primitive, ghost)
            outer = pair[edge.high].with_primitives(rarely(on_edge, w, ghost))
        elif data or edge.imposes is Imposes.IMAGE:
            inner, outer = outer, edge.outer_state(outer, line.data)
            if line.moves and Vector([delay])[0].value != 0:
                later = edge.outer_state(inner, line.data + delay * line.rate)
                outer = later.where(later.admissible, outer)
        pair[edge.high] = outer.where(on_edge, pair[edge.high])
    kinds = [Imposes.STATE] if data else []
    for on_edge, line in stencil.edges(lower_face(stencil, axis), axis, *kinds):
        edge, outer = line.edge, pair[line.edge.high]
        inner = pair[not edge.high]
        inner = at_same_level(inner, outer.medium) if edge.over_bottom else inner
        past = past_leaving_fan(outer, inner, axis, edge.outward)
        if past is not outer:
            w = rarely(on_edge, past.primitive, outer.primitive)
            pair[edge.high] = outer.with_primitives(w)
    return pair[0], pair[1]


def is_on_face(edge: Edge) -> bool:
    """Whether ghost cells cannot stand for its data."""
    spreads = edge.is_curved or edge.is_mapped
    spreads = spreads and edge.imposes is Imposes.STATE and not edge.condition.reads_inside
    return edge.imposes is Imposes.VALUES or edge.has_own_bottom or spreads


def edges_with_values(stencil: Stencil, face: Site, axis: int) -> list[tuple[Formula, EdgeLine]]:
    """Like `Stencil.edges`, those that hold the state to some values, which leaves it a slope."""
    edges = stencil.edges(face, axis, Imposes.STATE, Imposes.VALUES, Imposes.IMAGE)
    return [(on, x) for on, x in edges if x.edge.imposes is not Imposes.IMAGE or x.edge.no_slip]


def continued_steps(
    stencil: Stencil, axis: int, below: Vector, above: Vector, site: Site | None = None
) -> list[Vector]:
    """A cell's differences to its neighbours. Beside given data, the inner stands for both.

    Over a bottom, they are those of the water's level. They are along the cell's basis.
    """
    steps, home = [below, above], site or stencil.cells
    own = stencil.at(home).facing(stencil.point(home.name), axis)
    face = stencil.placed(site, axis, NODE) if site else lower_face(stencil, axis)
    for on_edge, line in edges_with_values(stencil, face, axis):
        if not (stencil.face(axis) or line.edge.no_slip):  # its ghosts continue the slope
            continue
        high = line.edge.high
        inner = below if high else above
        fall = 0 * inner
        if line.edge.over_bottom and stencil.face(axis):
            on_face = bottom(stencil.point(face.name))
            fall = depth_unit(own.law) * (on_face.shift(axis, 1) - on_face)
        step = where(_is_sonic(own, axis, inner - fall), fall, inner)
        steps[high] = rarely(on_edge.shift(axis, high), step, steps[high])
    # Along a curved or oblique wall, what the mirror does not reverse has a slope all the same.
    for on_edge, line in stencil.edges(face, axis, Imposes.IMAGE):
        if (edge := line.edge).is_turned and not edge.no_slip:
            image = edge.outer_state(own, line.data).primitive
            is_even = Vector(a is b for a, b in zip(image, own.primitive, strict=True))
            further = (below if edge.high else above).shift(axis, -edge.outward)
            is_there = on_edge.shift(axis, edge.high)
            steps[edge.high] = where(is_there & is_even, further, steps[edge.high])
    return steps


def _is_sonic(cell: Point, axis: int, step: Vector) -> Formula:
    """Whether an outermost wave turns round within this step to either side.

    With its full slope, the last cell could then hold a standing jump of any strength.
    """
    if not cell.law.steepens:
        return False
    before, after = (
        Vector(cell.with_primitives(cell.primitive + k * step).speed_range(axis)) for k in (-1, 1)
    )
    first, last = before * after >= 0  # false too for a state that has no speeds
    return ~(first & last)


def lower_face(stencil: Stencil, axis: int) -> Site:
    """Its mean as a site, whether or not the layout has unknowns there."""
    return stencil.face(axis) or face_across(axis, stencil.model.ndim)
