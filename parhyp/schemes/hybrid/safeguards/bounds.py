"""The maximum principle of scalar laws. Bounds come in pairs: on q, and on -q."""

import math

from parhyp.boundaries import Inflow, Neumann
from parhyp.discretization.stencil import Stencil
from parhyp.finite_volume.limiters import minmod
from parhyp.formulas import Formula, Vector, maximum, minimum, where
from parhyp.kernels import GridInput, LineInput
from parhyp.problem import Model
from parhyp.schemes.hybrid.safeguards.neighbours import largest_nearby, largest_on_cell
from parhyp.schemes.hybrid.safeguards.sensor import EXTREMES, LEVEL

_CEILING = LineInput("ceiling", 2, axis=1).read()  # the highest `peaks` of the initial data
_ROUND_OFF = 1e-14


def is_bounded(model: Model) -> bool:
    """Whether the maximum principle holds."""
    return model.law.size == 1 and not model.has_source and not model.law.has_medium


def has_ceiling(model: Model) -> bool:
    """Whether, besides, no crest can come in through the boundary."""
    return not any(callable(e.data) or isinstance(e.condition, Neumann) for e in model.edges)


def peaks(stencil: Stencil) -> Vector:
    """How high q and -q may truly be near the cell: a smooth crest rises above its samples."""
    q = stencil.point().primitive[0]
    crest: Formula = 0
    trough: Formula = 0
    for axis in stencil.axes:
        bend = (q.shift(axis, -1) + q.shift(axis, 1)) - 2 * q
        # The least of three bends is too small to lift the shoulder of a plateau above it.
        bend = minmod(bend, minmod(bend.shift(axis, -1), bend.shift(axis, 1))) / 4
        crest, trough = crest + maximum(-bend, 0), trough + maximum(bend, 0)
    smooth = stencil.in_use(stencil.sites["cells"]) & (LEVEL == 0)
    return where(smooth, Vector([q + crest, trough - q]), -math.inf)


def out_of_bounds(stencil: Stencil) -> Formula:
    """Whether an unknown of the cell has passed both the old extremes and the old `peaks` nearby.

    Without the ceiling, a plateau that has shrunk to a dome would pass for a crest, and rise.
    """
    crests = minimum(largest_nearby(stencil, GridInput("peaks", 2).read()), _CEILING)
    allowed = maximum(crests, EXTREMES) + _ROUND_OFF * maximum(*abs(EXTREMES))
    outside: Formula = False
    for site in stencil.layout:
        q = stencil.point(site.name).primitive[0]
        outside = outside | (maximum(*(largest_on_cell(site, Vector([q, -q])) - allowed)) > 0)
    for edge in stencil.model.edges:
        if isinstance(edge.condition, Inflow | Neumann):  # new extremes may enter here
            outside = outside & (stencil.faces_from(edge.axis, high=edge.high) > edge.high)
    return outside
