"""The parts of shallow water's state and source, for a law that `dries`.

Its variables are the depth, then the velocities or the discharges, and then any tracers.
"""

from functools import lru_cache
from typing import NamedTuple

from parhyp.equations.algebra import depends
from parhyp.equations.law import DRY, Law
from parhyp.equations.point import Point
from parhyp.formulas import (
    Expr,
    Formula,
    Vector,
    maximum,
    minimum,
    sqrt,
    substitute,
    unit_vectors,
    where,
)
from parhyp.formulas.calculus import summands

TRACE = 2.0**-100  # a depth below this is none
LEFT = 1e-12  # the share of its water that a cell keeps, so that rounding cannot overdraw it
SINK_FROUDE = 4  # up to which a sink may speed water up


class Drag(NamedTuple):
    """The force -factor |u| u, as in Manning's and Chézy's laws, in the law's symbols."""

    factor: Expr
    rates: Vector
    other_source: Vector


def depth_unit(law: Law) -> Vector:
    """1 for the depth among the variables, else 0."""
    return unit_vectors(law.size)[0]


def flow_units(law: Law) -> Vector:
    """1 for each velocity, else 0."""
    return Vector(name in ("u", "v") for name in law.primitive_names)


def bottom_unit(law: Law) -> Vector:
    """1 for the bottom among the fields of the medium, else 0."""
    return Vector(bool(field.driving_axes) for field in law.fields)


def has_bottom(law: Law) -> bool:
    """Whether it dries, and lies on a bottom that is not flat."""
    return law.dries and any(field.driving_axes for field in law.fields)


def bottom(point: Point) -> Formula:
    """Its height. A level bottom is no field of the medium, and shows only in `eta`."""
    law = point.law
    if law.dries and not has_bottom(law) and "eta" in law.derived:
        return point.at(dry_level(law))[0]
    return sum(bottom_unit(law) * point.medium, Vector([0])[0])


def dry_level(law: Law) -> Vector:
    """The quantity `eta` where there is no water, in the law's symbols. The law need not dry."""
    return Vector(substitute([law.derived["eta"]], dict.fromkeys(law.w, 0)))


def at_same_level(point: Point, medium: Vector) -> Point:
    """The state over another bottom."""
    law, (depth, *others) = point.law, point.primitive
    depth = maximum(depth + sum(bottom_unit(law) * (point.medium - medium)), DRY)
    return Point(law, Vector([depth, *others]), medium, primitive=True)


def speed(point: Point) -> Formula:
    u, *others = (x for x in flow_units(point.law) * point.primitive if x.value != 0)
    return sqrt(u * u + others[0] * others[0]) if others else abs(u)


def gravity(law: Law) -> Formula:
    unit = depth_unit(law)
    return Point(law, unit, law.medium, primitive=True).flux_rise(0, unit)[1]


def drag_factor(point: Point) -> Formula:
    """The rate at which the bed's drag slows the water, per unit speed."""
    found = drag_of(point.law)
    return point.at(Vector([found.factor]))[0] / point.primitive[0] if found else 0


def after_sink(law: Law, old: Vector, new: Vector, least: Formula = 0) -> Vector:
    """The conserved state to which sources have led, where a sink stops at the `least` depth.

    If the last of the water kept all of the discharge, its speed would have no bound.
    """
    depth, flows = maximum(new[0], least), flow_units(law)
    before, after = (sqrt(sum(flows * each * each)) for each in (old, new))
    allowed = SINK_FROUDE * sqrt(gravity(law) * depth)
    most = depth * maximum(maximum(before, after) / (old[0] + DRY), allowed)
    kept = where((new[0] < old[0]) & (after > most), most / after, 1)
    return Vector([depth, *where(flows, kept * new, new)[1:]])


def held_by_drag(point: Point, axis: int, slope: Vector) -> Vector:
    """The part of a slope of the medium that drives a flow, judged by the bed's drag on that.

    It is twice what the drag balances, so that a river at an open side tends to its normal depth.
    """
    if not drag_of(point.law):
        return 0 * slope
    most = -2 * drag_factor(point) * speed(point) * point.primitive[1 + axis] / gravity(point.law)
    return bottom_unit(point.law) * maximum(minimum(slope, 0), minimum(most, maximum(slope, 0)))


@lru_cache(maxsize=8)
def drag_of(law: Law) -> Drag | None:
    """The terms of the source that make up a quadratic drag, whoever has written them."""
    if not law.dries:
        return None
    point, flows = Point(law, law.w, law.medium, primitive=True), flow_units(law)
    slopes = Vector(slope for along in law.slopes for slope in along)

    def is_quadratic(term: Expr) -> bool:
        back = point.with_primitives((1 - 3 * flows) * law.w).at(Vector([term]))
        return not depends([term], slopes) and law.add_up([back, Vector([4 * term])])

    terms = [list(summands(rate)) for rate in law.source]
    chosen = [
        list(filter(is_quadratic, each)) if flag.value else []
        for each, flag in zip(terms, flows, strict=True)
    ]
    rates = Vector(map(sum, chosen))
    along_x = {w: int(k == 1) for k, w in enumerate(law.w) if flows[k].value}
    [factor] = substitute([-rates[1]], along_x)
    w, medium = law.sample
    if not law.evaluate([factor], medium, w=w)[0] > 0:
        return None
    if not law.add_up([rates, factor * speed(point) * flows * law.w]):
        return None
    others = (
        [x for x in each if x not in set(own)] for each, own in zip(terms, chosen, strict=True)
    )
    return Drag(factor, rates, Vector(map(sum, others)))
