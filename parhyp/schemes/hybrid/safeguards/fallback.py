"""One step of second-order finite volumes on the cell averages, and nodes to go with its result.

It is MUSCL-Hancock (van Leer 1984), limited wave by wave. What is limited is the departure from a
state of rest, so that still water stays so.
"""

from itertools import permutations
from typing import NamedTuple

from parhyp.discretization.sources import Sample, source_rates
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.finite_volume.limiters import minmod, monotonized_central
from parhyp.finite_volume.riemann import hll, hllc, is_gas, rusanov
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where
from parhyp.grid.layout import NODE, Site
from parhyp.schemes.hybrid.safeguards.neighbours import (
    carried_to_faces,
    face_site,
    is_inner,
    largest_touching,
    sides,
)
from parhyp.schemes.hybrid.safeguards.sensor import flux_bends, may_be_nonconvex

_STEEPENING = 0.3  # the most that a slope may exceed the central one
_STRONG = 0.2  # the relative change over two cells at which it does


class Fallback(NamedTuple):
    """The mean rates of a step."""

    fluxes: list[Vector]  # through the lower faces, by axis
    source: Vector


def fallback_step(stencil: Stencil, level: Formula) -> Fallback:
    """Above level 1 a cell takes Rusanov's first-order fluxes, which keep it physical."""
    average, ends = stencil.point().primitive, _half_step(stencil)
    solver = hllc if is_gas(stencil.law) else hll if may_be_nonconvex(stencil.law) else _einfeldt

    def meeting(axis: int, low: Vector, high: Vector) -> tuple[Point, Point, int]:
        face = face_site(stencil, axis)
        below, above = sides(stencil, face, axis, high.shift(axis, -1), low, inflow=True)
        return _point(stencil, face, below), _point(stencil, face, above), axis

    fluxes = [
        rarely(
            largest_touching(face_site(stencil, axis), level) > 1,
            rusanov(*meeting(axis, average, average)),
            solver(*meeting(axis, *ends[axis])),
        )
        for axis in stencil.axes
    ]
    middle = sum(low + high for low, high in ends) / (2 * len(ends))
    return Fallback(fluxes, _source(stencil, _point(stencil, stencil.sites["cells"], middle)))


def interpolated(stencil: Stencil, site: Site, cells: Vector) -> Vector:
    """The conserved state on a face or corner, from the primitives of the cells around it."""
    values = []
    # A corner takes the mean of both orders, so that neither axis leads.
    for order in permutations(axis for axis in stencil.axes if site.places[axis].on_face):
        known, w = stencil.sites["cells"], cells
        for axis in order:
            known, w = stencil.placed(known, axis, NODE), _between(stencil, known, axis, w)
        values.append(w)
    return _point(stencil, site, sum(values[1:], values[0]) / len(values)).conserved


def _between(stencil: Stencil, known: Site, axis: int, w: Vector) -> Vector:
    """Colella and Woodward (1984), (1.6) to (1.8): fourth order, yet between its two neighbours."""
    face, point = stencil.placed(known, axis, NODE), _point(stencil, known, w)
    low, high = carried_to_faces(stencil, point, face, axis)
    below, above = sides(stencil, face, axis, high.shift(axis, -1), low)
    slope = monotonized_central(above - below, (above - below).shift(axis, 1))
    bend = where(is_inner(stencil, axis), slope - slope.shift(axis, -1), 0)
    value = (below + above) / 2 - bend / 6
    if not stencil.law.has_medium:
        return value
    # Where the bottom rises by more than the water's depth, there is no state of rest.
    plain = sum(sides(stencil, face, axis, w.shift(axis, -1), w)) / 2
    wet = _point(stencil, face, below).admissible & _point(stencil, face, above).admissible
    return where(wet & _point(stencil, face, value).admissible, value, plain)


def _einfeldt(left: Point, right: Point, axis: int) -> Vector:
    """HLL with the narrower fan of Einfeldt (1988), which takes its speeds from the mean state."""
    mean = Point(left.law, (left.primitive + right.primitive) / 2, left.medium, primitive=True)
    leftward = maximum(-left.speed_range(axis)[0], -mean.speed_range(axis)[0], 1e-100)
    rightward = maximum(right.speed_range(axis)[1], mean.speed_range(axis)[1], 1e-100)
    central = rightward * left.flux(axis) + leftward * right.flux(axis)
    damping = leftward * rightward * (right.conserved - left.conserved)
    return (central - damping) / (leftward + rightward)


def _half_step(stencil: Stencil) -> list[tuple[Vector, Vector]]:
    """By axis, the primitives on the cell's lower and upper face in the middle of the step."""
    cell, cells = stencil.point(), stencil.sites["cells"]
    ends, change = [], 0 * cell.primitive
    for axis in stencil.axes:
        face = face_site(stencil, axis)
        low, high = carried_to_faces(stencil, cell, face, axis)
        below, above = sides(stencil, face, axis, high.shift(axis, -1), low)
        slope = _limited(cell, axis, above - below, (above - below).shift(axis, 1))
        ends.append((low - slope / 2, high + slope / 2))

        rise, step = slope + (high - low if cell.law.has_medium else 0), _medium_step(stencil, axis)
        outflow = cell.flux_change(axis, cell.conserved_change(rise, step), step)
        change = change - outflow * stencil.per_h[axis]
    change = stencil.dt / 2 * cell.primitive_change(change + cell.source(_medium_slopes(stencil)))

    sound: Formula = True
    for pair in ends:
        for w in pair:
            sound = sound & _point(stencil, cells, w + change).admissible
    return [
        (where(sound, low + change, cell.primitive), where(sound, high + change, cell.primitive))
        for low, high in ends
    ]


def _limited(cell: Point, axis: int, below: Vector, above: Vector) -> Vector:
    """The change of the primitives across the cell."""
    law = cell.law
    if may_be_nonconvex(law):
        # Steeper slopes, or any across an inflection of the flux, converge to shocks that break the
        # entropy condition.
        q, bend = cell.primitive, flux_bends(law)[axis : axis + 1]
        low, own, high = (
            Point(law, w, cell.medium, primitive=True).at(bend) for w in (q - below, q, q + above)
        )
        return where(minimum(low * own, high * own) < 0, 0, minmod(below, above))
    if law.waves(axis) is None:
        return monotonized_central(below, above)
    central = _steepening(cell, below + above) / 2 * (below + above)
    below, above, central = (cell.to_waves(axis, change) for change in (below, above, central))
    return cell.from_waves(axis, minmod(2 * minmod(below, above), central))


def _steepening(cell: Point, change: Vector) -> Formula:
    """A factor on the central slope, which keeps shocks and young fans narrow.

    It acts only where all positive quantities change, or it would spin up a slow flow's eddies.
    """
    law = cell.law
    if not law.positive_names:
        return 1
    changes = Vector(change[law.primitive_names.index(name)] for name in law.positive_names)
    return 1 + _STEEPENING * minimum(*(abs(changes) / cell.positives / _STRONG), 1)


def _source(stencil: Stencil, point: Point) -> Formula:
    if not stencil.model.has_source:
        return 0 * point.primitive
    sample = Sample((0.0,) * stencil.model.ndim, 1.0, point, _medium_slopes(stencil))
    return source_rates(stencil, {stencil.sites["cells"]: [sample]})["cells"]


def _medium_slopes(stencil: Stencil) -> list[Vector]:
    return [_medium_step(stencil, axis) * stencil.per_h[axis] for axis in stencil.axes]


def _medium_step(stencil: Stencil, axis: int) -> Vector:
    medium = stencil.medium[face_site(stencil, axis).name]
    return medium.shift(axis, 1) - medium


def _point(stencil: Stencil, site: Site, w: Vector) -> Point:
    return Point(stencil.law, w, stencil.medium[site.name], primitive=True)
