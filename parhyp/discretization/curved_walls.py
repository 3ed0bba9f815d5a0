"""Closures at a reflecting side whose normal turns along a face.

They act on a face's mean along its mean normal. What must vanish, though, is the mean of the
components along the true normals, and the two differ by h².
"""

from collections.abc import Callable
from functools import partial, reduce
from operator import or_

from parhyp.boundaries import Edge, Imposes
from parhyp.boundaries.free_surface import TractionFree
from parhyp.discretization.band import ZONE, Zone
from parhyp.discretization.closures import with_symmetric_changes
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.lines import Line
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations.turning import Basis
from parhyp.formulas import Formula, Vector, rarely, sqrt, where
from parhyp.grid.layout import NODE
from parhyp.grid.polynomials import gauss_rule

_PULL = 0.5  # of the frequency: how fast a flow through the wall is taken back


def is_free_surface(edge: Edge) -> bool:
    return isinstance(edge.condition, TractionFree)


def is_mirror(edge: Edge) -> bool:
    return edge.imposes is Imposes.IMAGE


def straightened(
    stencil: Stencil,
    closure: Callable[[BySite], BySite],
    values: BySite,
    applies: Callable[[Edge], bool] = lambda edge: is_mirror(edge) or is_free_surface(edge),
) -> BySite:
    """The closure of states or rates, as if the sides that it `applies` to were straight."""
    skews = _skews(stencil, values, applies)
    closed = closure({name: x + skews.get(name, 0) for name, x in values.items()})
    return {name: x - skews.get(name, 0) for name, x in closed.items()}


def tightened(stencil: Stencil, rates: BySite) -> BySite:
    """The rates, with a decay of any flow through a mirror, such as a fallback leaves behind."""
    if not stencil.geometry.turning:
        return rates
    closure = partial(with_symmetric_changes, stencil)
    tight, result = straightened(stencil, closure, stencil.state, is_mirror), dict(rates)
    for site in stencil.shown[1:] if any(map(is_mirror, stencil.model.edges)) else ():
        on_side: Formula = False
        for axis in stencil.axes:
            for on_edge, _ in stencil.edges(site, axis, Imposes.IMAGE):
                on_side = on_side | on_edge
        pull = _PULL * sum(stencil.at(site).frequencies(stencil.point(site.name)))
        result[site.name] += rarely(
            on_side, pull * (tight[site.name] - stencil.state[site.name]), 0
        )
    return result


def _skews(stencil: Stencil, values: BySite, applies: Callable[[Edge], bool]) -> BySite:
    """On such sides: what makes a face's turned mean into the mean of its turned values."""
    skews, turning = {}, stencil.geometry.turning
    for axis in stencil.axes if turning else ():
        face, along = lower_face(stencil, axis), 1 - axis
        edges = [on for on, line in stencil.edges(face, axis, *Imposes) if applies(line.edge)]
        if not (edges and turning):
            continue
        ends = stencil.placed(face, along, NODE), face
        data = Line(along, *(stencil.geometry.at(s).weighted(values[s.name]) for s in ends))
        normals, is_inner = (
            Line(along, *(stencil.normals(axis)[s.name] for s in ends)),
            stencil.is_inner_cell(along),
        )
        mean: Formula = 0
        for offset, weight in gauss_rule(3):
            value = where(is_inner, data.value(offset, 2), data.value(offset, 1))
            normal = normals.value(offset, 2)
            basis = Basis.facing(turning, normal / sqrt(sum(normal * normal)), axis)
            mean += weight * basis.conserved(value[:-1])
        skew = stencil.geometry.at(face).basis(axis).back.conserved(mean / data.average[-1])
        turns = Vector(turning.generators["conserved"].any(axis=1))
        is_skewed = reduce(or_, edges)
        if stencil.model.obstacles:  # a line in the band may lack its nodes
            is_skewed &= stencil.largest_touching(face, ZONE) < Zone.BAND
        skews[face.name] = turns * rarely(is_skewed, skew - values[face.name], 0)
    return skews
