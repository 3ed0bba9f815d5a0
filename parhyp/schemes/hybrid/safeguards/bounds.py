"""Finding the cells in which a scalar breaks the maximum principle."""

import math

from parhyp.discretization.stencil import Field, Stencil
from parhyp.finite_volume.maximum_principle import CEILING, crests, has_ceiling
from parhyp.formulas import Formula, Vector, maximum, minimum, where
from parhyp.schemes.hybrid.safeguards.sensor import EXTREMES, FACTOR

PEAKS = Field("peaks", 2, blank=-math.inf)
_ROUND_OFF = 1e-14


def peaks(stencil: Stencil) -> Vector:
    """The `crests` of the cells that are not troubled."""
    return where(stencil.in_use(stencil.cells) & (FACTOR == 0), crests(stencil), -math.inf)


def out_of_bounds(stencil: Stencil) -> Formula:
    """Whether an unknown of the cell has passed both the old extremes and the old `peaks` nearby.

    Without the ceiling, a plateau that has shrunk to a dome would pass for a crest, and rise.
    """
    nearby, extremes = stencil.largest_nearby(PEAKS.read()), EXTREMES.read()
    if has_ceiling(stencil.model):
        nearby = minimum(nearby, CEILING.read())
    allowed = maximum(nearby, extremes) + _ROUND_OFF * maximum(*abs(extremes))
    outside: Formula = False
    for site in stencil.layout:
        q = stencil.point(site.name).primitive[0]
        outside = outside | (
            maximum(*(stencil.largest_on_cell(site, Vector([q, -q])) - allowed)) > 0
        )
    for edge in stencil.model.edges:
        if edge.data is not None:  # new extremes may enter here
            outside = outside & (stencil.geometry.faces_from(edge.axis, high=edge.high) > edge.high)
    return outside
