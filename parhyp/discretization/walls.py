"""Conserved unknowns that lie on a wall."""

from parhyp.boundaries import Wall
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import where


def without_flow_through_walls(stencil: Stencil, changes: BySite) -> BySite:
    """These changes, but for that of the normal momentum on a wall, which is zero."""
    result = dict(changes)
    for site in stencil.layout:
        for axis in stencil.axes:
            for on_wall, _ in stencil.edges(site, axis, Wall):
                signs = stencil.wall_signs(axis)
                result[site.name] = where(on_wall & (signs < 0), 0, result[site.name])
    return result
