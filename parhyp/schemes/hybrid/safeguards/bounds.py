"""The maximum principle of scalar laws. Bounds come in pairs: on q, and on -q."""

import math

from parhyp.boundaries import Imposes
from parhyp.discretization.stencil import Field, Stencil
from parhyp.finite_volume.limiters import minmod
from parhyp.formulas import Formula, Vector, maximum, minimum, where
from parhyp.kernels import ScalarInput
from parhyp.problem import Model
from parhyp.schemes.hybrid.safeguards.sensor import EXTREMES, FACTOR

PEAKS = Field("peaks", 2, blank=-math.inf)
CEILING = ScalarInput("ceiling", 2)  # the highest `peaks` of the initial data
_ROUND_OFF = 1e-14


def is_bounded(model: Model) -> bool:
    """Whether the maximum principle holds."""
    return model.law.size == 1 and not model.terms and not model.law.fields


def has_ceiling(model: Model) -> bool:
    """Whether, besides, no crest can come in through the boundary."""
    return not any(
        callable(edge.data) or (edge.data is not None and edge.imposes is not Imposes.STATE)
        for edge in model.edges
    )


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
    smooth = stencil.in_use(stencil.cells) & (FACTOR == 0)
    return where(smooth, Vector([q + crest, trough - q]), -math.inf)


def out_of_bounds(stencil: Stencil) -> Formula:
    """Whether an unknown of the cell has passed both the old extremes and the old `peaks` nearby.

    Without the ceiling, a plateau that has shrunk to a dome would pass for a crest, and rise.
    """
    crests, extremes = stencil.largest_nearby(PEAKS.read()), EXTREMES.read()
    if has_ceiling(stencil.model):
        crests = minimum(crests, CEILING.read())
    allowed = maximum(crests, extremes) + _ROUND_OFF * maximum(*abs(extremes))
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
