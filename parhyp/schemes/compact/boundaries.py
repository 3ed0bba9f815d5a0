"""Nodes that a boundary prescribes, as in Hasan and Zeng, sections 3.2 and 3.3.2."""

from parhyp.boundaries import Inflow
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import where


def following_inflow(stencil: Stencil, changes: BySite, time: float) -> BySite:
    """On an inflow all variables change as the data do in this time, whichever way waves go."""
    result = dict(changes)
    for site in stencil.layout:
        for axis in stencil.axes:
            for on_edge, line in stencil.edges(site, axis, Inflow):
                if not line.edge.is_custom:
                    result[site.name] = where(on_edge, time * line.rate, result[site.name])
    return result
