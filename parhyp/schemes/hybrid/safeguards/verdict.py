"""Judging a finished step cell by cell, as in the MOOD method of Clain, Diot and Loubère (2011)."""

import math
from collections.abc import Callable

from parhyp.boundaries import Inflow, Neumann
from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.kernels import GridInput
from parhyp.problem import Model
from parhyp.schemes.hybrid.safeguards.blending import LEVEL
from parhyp.schemes.hybrid.safeguards.neighbours import largest_nearby, largest_on_cell
from parhyp.schemes.hybrid.safeguards.sensor import EXTREMES
from parhyp.schemes.limiters import minmod
from parhyp.schemes.stencil import Stencil

COURANT_CAP = 1.1  # the fallback is stable up to 1, and waves may speed up a little within a step
_ROUND_OFF = 1e-14


def is_bounded(model: Model) -> bool:
    """Whether the maximum principle holds."""
    return model.law.size == 1 and not model.has_source and not model.law.has_medium


def raised_level(stencil: Stencil, frequency: Callable[[Stencil, Point], Formula]) -> Formula:
    """One level up if an unknown of the cell is unphysical. If it is merely too fast, at least 1."""
    failed: Formula = 0
    hasty: Formula = 0
    for site in stencil.layout:
        point = stencil.point(site.name)
        courant = frequency(stencil, point) * stencil.dt
        sound = point.admissible & (sum(abs(point.conserved)) + courant < math.inf)
        failed = maximum(failed, largest_on_cell(site, where(sound, 0, 1)))
        hasty = maximum(hasty, largest_on_cell(site, where(courant > COURANT_CAP, 1, 0)))
    if is_bounded(stencil.model):
        failed = maximum(failed, _out_of_bounds(stencil))
    return where(failed > 0, where(LEVEL < 1, 1, 2), maximum(LEVEL, hasty))


def peaks(stencil: Stencil, level: Formula) -> Vector:
    """How high q and -q may truly be near the cell: a smooth crest rises above its samples."""
    q = stencil.point().primitive[0]
    crest: Formula = 0
    trough: Formula = 0
    for axis in stencil.axes:
        bend = (q.shift(axis, -1) + q.shift(axis, 1)) - 2 * q
        # The least of three bends is too small to lift the shoulder of a plateau above it.
        bend = minmod(bend, minmod(bend.shift(axis, -1), bend.shift(axis, 1))) / 4
        crest, trough = crest + maximum(-bend, 0), trough + maximum(bend, 0)
    return where(level > 0, -math.inf, Vector([q + crest, trough - q]))


def _out_of_bounds(stencil: Stencil) -> Formula:
    known = largest_nearby(stencil, GridInput("peaks", 2).read())
    allowed = maximum(known, EXTREMES) + _ROUND_OFF * maximum(*abs(EXTREMES))
    outside: Formula = False
    for site in stencil.layout:
        q = stencil.point(site.name).primitive[0]
        outside = outside | (maximum(*(largest_on_cell(site, Vector([q, -q])) - allowed)) > 0)
    for edge in stencil.model.edges:
        if isinstance(edge.condition, Inflow | Neumann):  # new extremes may enter here
            outside = outside & (stencil.faces_from(edge.axis, high=edge.high) > edge.high)
    return where(outside, 1, 0)
