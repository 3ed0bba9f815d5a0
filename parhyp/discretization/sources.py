"""Source terms as formulas: the equation's own, absorbing layers, and the problem's forcing."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from parhyp.boundaries import Absorbing, Edge
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.errors import InputError, choose, finite_number
from parhyp.formulas import Formula, Vector, maximum, minimum, weighted_sum
from parhyp.grid.layout import Site

# A wave that crosses a layer head-on is damped by exp(-1/3 of this), and then leaves.
_DAMPING = 10.0


class Sample(NamedTuple):
    """One quadrature point of an unknown."""

    offsets: tuple[float, ...]  # from the unknown's centre, in cell widths
    weight: float
    point: Point
    slopes: Sequence[Vector]  # of the medium, along each axis


Samples = Mapping[Site, Sequence[Sample]]


def source_rates(stencil: Stencil, samples: Samples) -> BySite:
    """Every kind of source. The problem's own is read from the array of a `Forcing`."""
    model, forcing = stencil.model, stencil.read("forcing")
    rates = {}
    for site, points in samples.items():
        local = [s.point.source(s.slopes) + _damping(stencil, site, s) for s in points]
        rate = weighted_sum([s.weight for s in points], local)
        if model.source_functions or model.point_sources:
            rate = rate + forcing[site.name]
        rates[site.name] = (
            stencil.point(site.name).primitive_change(rate) if site.primitive else rate
        )
    return rates


def _damping(stencil: Stencil, site: Site, sample: Sample) -> Formula:
    """Only the waves that travel outward decay. Damping all variables would reflect more."""
    total, point = 0, sample.point
    for edge in stencil.model.edges:
        if isinstance(layer := edge.condition, Absorbing):
            axis, per_h = edge.axis, stencil.per_h[edge.axis]
            within = site.places[axis].centre + sample.offsets[axis]
            distance = (stencil.faces_from(axis, high=edge.high) - edge.outward * within) / per_h
            depth = maximum(1 - distance / layer.width, 0)
            # A layer of few cells is capped at a rate that an explicit step can follow.
            rate = minimum(_DAMPING / layer.width, per_h) * depth**2
            calm = Point(stencil.law, _calm_state(stencil, layer), point.medium, primitive=True)
            total = total + rate * _outward(point, edge, calm.conserved - point.conserved)
    return total


def _outward(point: Point, edge: Edge, change: Vector) -> Vector:
    """Each wave in the change, times its speed towards the edge."""
    if point.law.waves(edge.axis) is None:
        return point.max_speed(edge.axis) * change
    return point.scale_waves(edge.axis, change, lambda speeds: maximum(edge.outward * speeds, 0))


def _calm_state(stencil: Stencil, layer: Absorbing) -> Vector:
    law = stencil.law
    given = {
        choose(
            "variable in Absorbing:", name, law.primitive_names + law.absent_names
        ): finite_number(name, value)
        for name, value in (layer.towards or {}).items()
    }
    if missing := [name for name in law.positive_names if given.get(name, 0) <= 0]:
        raise InputError(
            f"Absorbing would draw {missing[0]} to zero; give the calm state as towards=dict(...)"
        )
    return Vector(given.get(name, 0) for name in law.primitive_names)
