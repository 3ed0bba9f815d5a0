"""Boundary conditions for unknowns that lie on the boundary, derived from the outer state.

The waves that leave are computed from the interior. Only those that enter are prescribed, so a
condition never fights the interior, whichever way the flow goes.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import permutations, starmap

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.entering import entering_part
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.lines import Line
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point, Term
from parhyp.equations.diffusivity import largest_diffusivity
from parhyp.equations.fan import states_on_the_way
from parhyp.equations.law import pairs
from parhyp.equations.water import TRACE, held_by_drag
from parhyp.formulas import Formula, Vector, derivative, maximum, minimum, rarely, symbol, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import CELL, NODE, Site
from parhyp.grid.polynomials import gauss_rule

_STILL = 1e-4  # of the fastest wave: the speed of noise on a state of rest
_OUTRUN = 20  # about the fastest decay by diffusion, in units of the diffusivity over h²
_SHALLOW = 0.1  # a ratio of two depths of water below which no linear split holds

Correction = Callable[[Stencil, Site, int, Vector], Vector]  # of a site's value, along an axis


def from_inside(stencil: Stencil, axis: int, below: Vector, above: Vector) -> tuple[Vector, Vector]:
    """Derivatives from either side of a node. On the boundary, the inner one stands for both."""
    if stencil.model.periodic[axis]:
        return below, above
    low, high = (stencil.geometry.faces_from(axis, high=high) == 0 for high in (False, True))
    return where(low, above, below), where(high, below, above)


def one_sided(
    stencil: Stencil,
    axis: int,
    interior: Vector,
    closure: Callable[[int, int], Vector],
    rows: int,
    *,
    of_cells: bool = False,
) -> Vector:
    """`interior`, but `closure(row, inward)` in the first rows from each boundary.

    `inward` is 1 at the low end and -1 at the high end. The rows are faces, or else cells.
    """
    for high in (False, True) if not stencil.model.periodic[axis] else ():
        distance = stencil.geometry.faces_from(axis, high=high) - (high and of_cells)
        for row in range(rows):
            interior = where(distance == row, closure(row, -1 if high else 1), interior)
    return interior


# Conditions that impose a gradient


def open_boundary_rate(
    stencil: Stencil,
    site: Site,
    axis: int,
    point: Point,
    slope: Vector,
    medium_slope: Vector | None = None,
) -> Vector:
    """What to add to -A·slope so that incoming waves have the prescribed gradient instead.

    The slopes are derivatives from the interior, times the cell width.
    """
    correction, geometry = 0 * slope, stencil.geometry
    if stencil.law.wave_medium:  # it is the primitives whose gradient is prescribed
        slope = point.conserved_change(point.primitive_change(slope, medium_slope))
    for on_edge, line in stencil.edges(site, axis, Imposes.GRADIENT, Imposes.VALUES):
        excess = geometry.derivative(slope, axis) - point.conserved_change(
            given_gradient(line, point)
        )
        pull = 0 * slope
        if medium_slope is not None and not line.edge.continues_bottom:
            # Over a slope, it is still water that has no gradient, or a river at its normal depth.
            step = geometry.derivative(medium_slope, axis)
            if not line.edge.gives_gradient:
                step = step - held_by_drag(point, axis, step)
            pull = point.product(axis, step)
        if stencil.law.waves(axis) is None:
            change = geometry.derivative(point.flux_change(axis, slope), axis) - pull
            change -= point.flux_rise(axis, given_gradient(line, point))
            incoming = entering_part(line, point, change)
        else:
            inward = partial(_inward_speeds, stencil, line.edge)
            incoming = point.scale_waves(axis, excess, inward)
            incoming -= point.scale_waves(axis, pull, partial(_takes_gradient, stencil, line.edge))
        correction = correction + rarely(on_edge, incoming, 0)
    return correction


def with_incoming_gradient(
    stencil: Stencil,
    site: Site,
    axis: int,
    point: Point,
    change: Vector,
    kinds: Sequence[Imposes] = (Imposes.GRADIENT, Imposes.VALUES),
) -> Vector:
    """M W_x Δx from the interior, in the primitives, with the incoming waves' part prescribed."""
    for on_edge, line in stencil.edges(site, axis, *kinds):
        slope = stencil.geometry.difference(given_gradient(line, point), axis)
        if stencil.law.waves(axis) is None:
            lack = point.flux_rise(axis, slope) - point.conserved_change(change)
            lack = point.primitive_change(entering_part(line, point, lack))
            change = rarely(on_edge, change + lack, change)
            continue
        speeds = point.speeds(axis)
        wanted = speeds * point.to_waves(axis, slope)
        taken = _takes_gradient(stencil, line.edge, speeds)
        waves = where(taken, wanted, point.to_waves(axis, change))
        change = rarely(on_edge, point.from_waves(axis, waves), change)
    return change


def held_at_windows(stencil: Stencil, rates: BySite, sources: Sources) -> BySite:
    """Where an outflow shares its side with a reflector, incoming waves change by sources alone.

    With zero gradient, any flow along the side past the end of the window would pump without end.
    """
    walled = {edge.side for edge in stencil.model.edges if edge.reflects}

    def held(stencil: Stencil, site: Site, axis: int, rate: Vector) -> Vector:
        for on_edge, line in stencil.edges(site, axis, Imposes.GRADIENT):
            if line.edge.side in walled and not line.edge.gives_gradient:
                samples, point = sources.samples.get(site), stencil.point(site.name)
                wanted = sources.rate(site, samples, Term.NONCONSERVATIVE) if samples else 0 * rate
                wanted = stencil.basis.conserved(wanted)
                rate = rarely(on_edge, rate + _incoming(stencil, line, point, wanted - rate), rate)
        return rate

    return _along_all_axes(stencil, rates, held)


def held_part(stencil: Stencil, site: Site, axis: int, point: Point, change: Vector) -> Vector:
    """Of a conserved change, the waves that enter through a subsonic, curved outflow; else zero.

    With zero gradient they would add up what a spreading flow loses there, and drain the domain.
    """
    held, is_node = 0 * change, site.places[axis].on_face
    face = site if is_node else lower_face(stencil, axis)
    for on_edge, line in stencil.edges(face, axis, Imposes.GRADIENT):
        if line.edge.is_curved_outflow and stencil.law.size > 1:
            on_edge = on_edge if is_node else on_edge.shift(axis, line.edge.high)
            slowest, fastest = point.speed_range(axis)
            is_subsonic = (slowest < 0) & (fastest > 0)
            held = rarely(on_edge & is_subsonic, _incoming(stencil, line, point, change), held)
    return held


def _takes_gradient(stencil: Stencil, edge: Edge, speeds: Vector) -> Vector:
    """The waves that enter and are given no value.

    The others keep the interior's rate until their value corrects it. That correction is then
    small, as it must be for the order in a corner or a medium.
    """
    given = edge.incoming(stencil.law).waves if edge.imposes is Imposes.VALUES else ()
    return Vector(k not in given and enters for k, enters in enumerate(_enters(edge, speeds)))


def _inward_speeds(stencil: Stencil, edge: Edge, speeds: Vector) -> Vector:
    return where(_takes_gradient(stencil, edge, speeds), speeds, 0)


def given_gradient(line: EdgeLine, point: Point) -> Vector:
    """Of the primitives, along the axis."""
    return line.edge.outward * line.edge.outer_gradient(point, line.data)


# Conditions that impose a state or an image


def with_incoming_rates(stencil: Stencil, rates: BySite, *, mirrors: bool) -> BySite:
    """Incoming waves change as the outer state does; at mirrors only if asked.

    Integrating the data's time derivative keeps the order of a Runge-Kutta method; setting the
    data at each stage would not.
    """

    def corrected(stencil: Stencil, site: Site, axis: int, rate: Vector) -> Vector:
        inner, kinds = stencil.point(site.name), [Imposes.STATE] + [Imposes.IMAGE] * mirrors
        for on_edge, line in stencil.edges(site, axis, *kinds):
            outer, wanted = _outer(line, inner), outer_rate(stencil, line, rate)
            if line.edge.imposes is Imposes.IMAGE:
                lack = _upwind_share(stencil.at(site), inner, axis) * (wanted - rate)
                new = rate + _incoming(stencil, line, inner, lack)
                new = _mean(new, _outer_change(line, inner, new, line.rate))
            else:
                new = rate + _incoming(stencil, line, outer, wanted - rate, [inner])
            rate = rarely(on_edge, new, rate)
        for on_edge, line in stencil.edges(site, axis, Imposes.VALUES):
            incoming = line.edge.incoming(stencil.law)
            own = incoming.change(inner, inner.primitive_change(rate))
            if stencil.law.is_unsteady:
                own += incoming.drift(inner, line.medium_rate)
            lack = inner.conserved_change(incoming.causing(inner, line.rate[: len(own)] - own))
            lack = incoming.with_shapes(lack, line.data)
            rate = rarely(on_edge, rate + _incoming(stencil, line, inner, lack), rate)
        return rate

    return _along_all_axes(stencil, rates, corrected)


def _upwind_share(stencil: Stencil, point: Point, axis: int) -> Formula:
    """Where diffusion outruns the waves, a wall must not turn its fast rates into pressure."""
    if not stencil.law.diffusion:
        return 1
    speed = point.max_speed(axis)
    diffusion = _OUTRUN * stencil.geometry.in_cells(largest_diffusivity(point, axis), axis)
    return where(diffusion > speed, speed / diffusion, 1)


def without_incoming_rates(
    stencil: Stencil, rates: BySite, *, mirrors: bool, symmetric: bool
) -> BySite:
    """What is left of further rates, where `with_incoming_rates` has set the incoming waves'."""
    symbols = {
        k: Vector(symbol(f"rate {i} of {k}") for i in range(len(x))) for k, x in rates.items()
    }
    closed = with_incoming_rates(stencil, symbols, mirrors=mirrors)
    closed = with_symmetric_changes(stencil, closed) if symmetric else closed
    return {k: derivative(closed[k], pairs((symbols[k], rate))) for k, rate in rates.items()}


def outer_rate(stencil: Stencil, line: EdgeLine, rate: Vector) -> Vector:
    """Of the outer state. If that follows the inner one, the node relaxes to it instead."""
    edge, inner = line.edge, stencil.point(line.site.name)
    if edge.imposes is Imposes.IMAGE or not edge.follows_inside(stencil.law):
        return _outer_change(line, inner, rate, line.rate)
    outer = _outer(line, inner)
    frequency = stencil.geometry.at(line.site).in_cells(outer.max_speed(edge.axis), edge.axis)
    return (outer.conserved - inner.conserved) * frequency


def with_incoming_values(
    stencil: Stencil, state: BySite, is_rough: Callable[[Site], Formula] = lambda site: False
) -> BySite:
    """Incoming waves take their values from an imposed state.

    Where the medium `is_rough`, no polynomial fits along a face, so its mean counts as a point.
    """

    def corrected(stencil: Stencil, site: Site, axis: int, value: Vector) -> Vector:
        for on_edge, line in stencil.edges(site, axis, Imposes.STATE, Imposes.VALUES):
            inner = stencil.point(site.name, value)
            data = where(is_rough(site), line.data, _data_of_mean(stencil, line))
            outer = line.edge.outer_state(inner, data)
            fan = states_on_the_way(inner, outer, line.edge.axis)
            mixed = value + _incoming(stencil, line, outer, outer.conserved - value, fan)
            # Across a large jump the linear split may fail; the outer state is admissible.
            is_sound = stencil.point(site.name, mixed).admissible
            if stencil.law.dries:
                depths = inner.conserved[0], outer.conserved[0]
                is_sound &= minimum(*depths) > _SHALLOW * maximum(*depths) + TRACE
            mixed = where(is_sound, mixed, outer.conserved)
            value = rarely(on_edge, mixed, value)
        return value

    return _along_all_axes(stencil, state, corrected)


def with_given_changes(stencil: Stencil, changes: BySite, duration: float) -> BySite:
    """Where a state is given, all variables change as it does, whichever way the waves go."""

    def given(line: EdgeLine, inner: Point, change: Vector) -> Vector:
        if line.edge.follows_inside(stencil.law):
            return change
        return _outer_change(line, inner, change, duration * line.rate)

    return _on_edges(stencil, changes, Imposes.STATE, given)


def symmetric_on_mirrors(stencil: Stencil, state: BySite) -> BySite:
    """A state on a mirror is its own image. Otherwise mass would leak through a wall."""

    def symmetric(line: EdgeLine, own: Point, value: Vector) -> Vector:
        inner = Point(own.law, value, own.medium, primitive=line.site.primitive)
        mean = inner.with_primitives(_mean(inner.primitive, _outer(line, inner).primitive))
        return mean.primitive if line.site.primitive else mean.conserved

    return _on_edges(stencil, state, Imposes.IMAGE, symmetric)


def with_symmetric_changes(stencil: Stencil, changes: BySite) -> BySite:
    """The part of each change that keeps it so: a source must not start a flow through a wall."""

    def symmetric(line: EdgeLine, inner: Point, change: Vector) -> Vector:
        return _mean(change, _outer_change(line, inner, change, 0 * change))

    return _on_edges(stencil, changes, Imposes.IMAGE, symmetric)


def _data_of_mean(stencil: Stencil, line: EdgeLine) -> Vector:
    """A face's data are means, and the mean of a quantity is not that of the mean state."""
    site, law, along = line.site, stencil.law, 1 - line.edge.axis
    if line.edge.imposes is Imposes.STATE or not any(place.averaged for place in site.places):
        return line.data
    quantities, node = line.edge.incoming(law).quantities, stencil.placed(site, along, NODE)
    plain, geometry = stencil.plain, stencil.geometry
    lines = [
        Line(along, *(geometry.at(s).weighted(x[s.name]) for s in (node, site)))
        for x in (plain.state, plain.medium)
    ]
    of_mean = quantities(stencil.point(site.name))

    def term(offset: float, weight: float) -> Vector:
        state, medium = (x.value(offset, 2) for x in lines)
        point = Point(plain.law, geometry.unweighted(state), geometry.unweighted(medium))
        share = weight * geometry.size_ratio(state, lines[0].average)
        return share * (quantities(stencil.basis.point(point)) - of_mean)

    below, middle, above = starmap(term, gauss_rule(3))
    excess = (below + above) + middle
    values = line.data[: len(excess)] - where(abs(excess) < math.inf, excess, 0)
    return Vector([*values, *line.data[len(excess) :]])


def _outer(line: EdgeLine, inner: Point) -> Point:
    return line.edge.outer_state(inner, line.data, primitive=line.site.primitive)


def _outer_change(line: EdgeLine, inner: Point, change: Vector, data_change: Vector) -> Vector:
    """Of the outer state, in the site's variables, when the inner state and the data change."""
    kind = "primitive" if line.site.primitive else "conserved"
    changes = pairs((getattr(inner, kind), change), (line.data, data_change))
    return derivative(getattr(_outer(line, inner), kind), changes)


def _on_edges(
    stencil: Stencil,
    values: BySite,
    kind: Imposes,
    replaced: Callable[[EdgeLine, Point, Vector], Vector],
) -> BySite:
    def corrected(stencil: Stencil, site: Site, axis: int, value: Vector) -> Vector:
        for on_edge, line in stencil.edges(site, axis, kind):
            value = where(on_edge, replaced(line, stencil.point(site.name), value), value)
        return value

    result = dict(values)
    for site in stencil.layout:
        for axis in (k for k in stencil.axes if site.places[k].on_face):
            result[site.name] = _along_normal(stencil, site, axis, result[site.name], corrected)
    return result


def _along_normal(
    stencil: Stencil, site: Site, axis: int, value: Vector, corrected: Correction
) -> Vector:
    """The correction of a conserved state or its change, in the basis of the side."""
    if not (basis := stencil.geometry.at(site).basis(axis)).turning:
        return corrected(stencil, site, axis, value)
    turned = basis.conserved(value)
    new = corrected(stencil.turned(basis), site, axis, turned)
    if all(a is b for a, b in zip(new, turned, strict=True)):
        return value
    return rarely(~stencil.is_inner(axis), value + basis.back.conserved(new - turned), value)


def _along_all_axes(stencil: Stencil, values: BySite, corrected: Correction) -> BySite:
    """Correct along each axis. A corner takes the mean of both orders, so that neither leads."""
    result = {}
    for site in stencil.layout:
        outcomes = []
        for order in permutations(axis for axis in stencil.axes if site.places[axis].on_face):
            value = values[site.name]
            for axis in order:
                value = _along_normal(stencil, site, axis, value, corrected)
            outcomes.append(value)
        result[site.name] = _mean(outcomes[0], outcomes[-1])
    return result


def _mean(first: Vector, second: Vector) -> Vector:
    """It costs nothing where the two are equal or opposite."""
    both = zip(first, second, strict=True)
    return Vector(a if a is b else 0 if a is -b else (a + b) / 2 for a, b in both)


def _enters(edge: Edge, speeds: Vector) -> Vector:
    return edge.outward * speeds < 0


def _incoming(
    stencil: Stencil, line: EdgeLine, point: Point, change: Vector, others: Sequence[Point] = ()
) -> Vector:
    """The part of a change that the incoming waves make up, in the medium that they run into.

    A wave also counts if it enters at one of the `others`, as a part of its fan then does.
    """
    axis, inside = line.edge.axis, point
    if stencil.law.waves(axis) is None:
        return entering_part(line, point, change)
    if stencil.law.wave_medium and line.edge.imposes is not Imposes.VALUES:  # theirs are the node's
        beside = stencil.plain.medium[stencil.placed(line.site, axis, CELL).name]
        inside = point.within(stencil.basis.medium(beside.shift(axis, -int(line.edge.high))))
    waves = inside.to_waves(axis, point.primitive_change(change))
    enters = _enters(line.edge, inside.speeds(axis))
    for other in (each.within(inside.medium) for each in others):
        enters = enters | (line.edge.outward * other.speeds(axis) < -_STILL * other.max_speed(axis))
    entering = where(enters, waves, 0)
    return point.conserved_change(inside.from_waves(axis, entering))
