"""Nodes that a boundary prescribes, as in Hasan and Zeng, sections 3.2 and 3.3.2."""

from parhyp.boundaries import Inflow, Wall
from parhyp.formulas import Vector, where
from parhyp.schemes.stencil import BySite, Stencil


def without_flow_through_walls(stencil: Stencil, changes: BySite) -> BySite:
    """On a wall the normal momentum does not change. The rest follows the one-sided formulas."""
    result = dict(changes)
    for site in stencil.layout:
        for axis in stencil.axes:
            for on_wall, _ in stencil.edges(site, axis, Wall):
                signs = stencil.law.mirror_signs(axis)
                assert signs is not None  # the model has refused a wall without them
                result[site.name] = where(on_wall & (Vector(signs) < 0), 0, result[site.name])
    return result


def following_inflow(stencil: Stencil, changes: BySite, time: float) -> BySite:
    """On an inflow all variables change as the data do in this time, whichever way waves go."""
    result = dict(changes)
    for site in stencil.layout:
        for axis in stencil.axes:
            for on_edge, line in stencil.edges(site, axis, Inflow):
                if not line.edge.is_custom:
                    result[site.name] = where(on_edge, time * line.rate, result[site.name])
    return result
