"""Boundary conditions for unknowns that lie on the boundary, imposed wave by wave.

The waves that leave are computed from the interior. Only those that enter are prescribed, so a
condition never fights the interior, whichever way the flow goes.
"""

from collections.abc import Callable
from functools import partial
from itertools import permutations

from parhyp.boundaries import Edge, Inflow, Neumann, Outflow, Wall
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.formulas import Vector, maximum, minimum, rarely, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import CELL, Site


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
    correction = 0 * slope
    if stencil.law.wave_medium:  # it is the primitives whose gradient is prescribed
        slope = point.conserved_change(point.primitive_change(slope, medium_slope))
    for on_edge, line in stencil.edges(site, axis, Outflow, Neumann):
        excess = slope * stencil.per_h[axis]
        if isinstance(line.edge.condition, Neumann):
            excess = excess - point.conserved_change(line.edge.outward * line.value)
        incoming = point.scale_waves(
            axis, excess, partial(minimum if line.edge.high else maximum, 0)
        )
        if medium_slope is not None:  # over a slope, it is still water that has no gradient
            pull = point.gradient_source(axis, medium_slope) * stencil.per_h[axis]
            incoming = incoming - point.scale_waves(axis, pull, partial(_enters, line.edge))
        correction = correction + rarely(on_edge, incoming, 0)
    return correction


def _enters(edge: Edge, speeds: Vector) -> Vector:
    return edge.outward * speeds < 0


def without_incoming(
    stencil: Stencil, site: Site, axis: int, point: Point, change: Vector
) -> Vector:
    """M W_x Δx from the interior, in the primitives, with the incoming waves' part prescribed."""
    for on_edge, line in stencil.edges(site, axis, Outflow, Neumann):
        edge, speeds = line.edge, point.speeds(axis)
        slope = (
            edge.outward * line.value * isinstance(edge.condition, Neumann) / stencil.per_h[axis]
        )
        wanted = speeds * point.to_waves(axis, slope)
        waves = where(_enters(edge, speeds), wanted, point.to_waves(axis, change))
        change = rarely(on_edge, point.from_waves(axis, waves), change)
    return change


def from_inside(stencil: Stencil, axis: int, below: Vector, above: Vector) -> tuple[Vector, Vector]:
    """Derivatives from either side of a node. On the boundary, the inner one stands for both."""
    if stencil.model.periodic[axis]:
        return below, above
    return (
        where(stencil.faces_from(axis, high=False) == 0, above, below),
        where(stencil.faces_from(axis, high=True) == 0, below, above),
    )


def with_incoming_rates(stencil: Stencil, rates: BySite, *, walls: bool) -> BySite:
    """Incoming waves change as the inflow data do, or as the mirror images of the outgoing ones.

    Integrating the data's time derivative keeps the order of a Runge-Kutta method; setting the
    data at each stage would not.
    """

    def corrected(site: Site, axis: int, rate: Vector) -> Vector:
        for on_edge, line in stencil.edges(site, axis, Inflow):
            data = stencil.point(site.name, line.value)
            wanted = line.rate
            if line.edge.is_custom:  # data that follow the state have no known rate: relax to them
                lag = line.value - stencil.state[site.name]
                wanted = lag * (data.max_speed(axis) * stencil.per_h[axis])
            entering = _incoming(stencil, line, data, wanted - rate)
            rate = rarely(on_edge, rate + entering, rate)
        for on_edge, line in stencil.edges(site, axis, Wall) if walls else ():
            signs = stencil.wall_signs(axis)
            reflected = rate + _incoming(
                stencil, line, stencil.point(site.name), signs * rate - rate
            )
            rate = rarely(on_edge, where(signs > 0, reflected, 0), rate)
        return rate

    return _across_all_axes(stencil, rates, corrected)


def with_inflow_values(stencil: Stencil, state: BySite) -> BySite:
    """Incoming waves take the values of the inflow data."""

    def corrected(site: Site, axis: int, value: Vector) -> Vector:
        for on_edge, line in stencil.edges(site, axis, Inflow):
            data = stencil.point(site.name, line.value)
            mixed = value + _incoming(stencil, line, data, line.value - value)
            # Across a large jump the linear split may fail; the data are admissible.
            mixed = where(stencil.point(site.name, mixed).admissible, mixed, line.value)
            value = rarely(on_edge, mixed, value)
        return value

    return _across_all_axes(stencil, state, corrected)


def at_rest_on_walls(stencil: Stencil, state: BySite) -> BySite:
    """The velocity through a wall is zero. Otherwise mass would leak through it."""
    result = dict(state)
    for site in stencil.layout:
        for axis in stencil.axes:
            for on_edge, _ in stencil.edges(site, axis, Wall):
                point = stencil.point(site.name, result[site.name])
                w = where(stencil.wall_signs(axis, primitive=True) > 0, point.primitive, 0)
                still = Point(stencil.law, w, point.medium, primitive=True)
                result[site.name] = where(
                    on_edge, w if site.primitive else still.conserved, result[site.name]
                )
    return result


def _across_all_axes(
    stencil: Stencil, values: BySite, corrected: Callable[[Site, int, Vector], Vector]
) -> BySite:
    """Correct along each axis. A corner takes the mean of both orders, so that neither leads."""
    result = {}
    for site in stencil.layout:
        outcomes = []
        for order in permutations(axis for axis in stencil.axes if site.places[axis].on_face):
            value = values[site.name]
            for axis in order:
                value = corrected(site, axis, value)
            outcomes.append(value)
        first, last = outcomes[0], outcomes[-1]
        result[site.name] = Vector(
            a if a is b else (a + b) / 2 for a, b in zip(first, last, strict=True)
        )
    return result


def _incoming(stencil: Stencil, line: EdgeLine, point: Point, change: Vector) -> Vector:
    """The part of a change that the incoming waves make up."""
    axis, inside = line.edge.axis, point
    if stencil.law.wave_medium:  # the waves are those of the medium that they run into
        medium = stencil.medium[stencil.placed(line.site, axis, CELL).name].shift(
            axis, -line.edge.high
        )
        inside = Point(stencil.law, point.primitive, medium, primitive=True)
    waves = inside.to_waves(axis, point.primitive_change(change))
    entering = where(_enters(line.edge, inside.speeds(axis)), waves, 0)
    return point.conserved_change(inside.from_waves(axis, entering))
