"""Judging a finished step cell by cell, as in the MOOD method of Clain, Diot and Loubère (2011)."""

import math
from collections.abc import Callable

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.formulas import Formula, maximum, where
from parhyp.schemes.hybrid.safeguards.bounds import is_bounded, out_of_bounds
from parhyp.schemes.hybrid.safeguards.neighbours import largest_on_cell
from parhyp.schemes.hybrid.safeguards.sensor import LEVEL

COURANT_CAP = 1.1  # the fallback is stable up to 1, and waves may speed up a little within a step
FIRST_COURANT_CAP = 0.5  # the fan from a jump in the data keeps the error of its first step


def raised_level(stencil: Stencil, frequency: Callable[[Stencil, Point], Formula]) -> Formula:
    """One level up if an unknown of the cell is unphysical; at least 1 if it is merely too fast."""
    failed: Formula = 0
    hasty: Formula = 0
    for site in stencil.layout:
        point = stencil.point(site.name)
        courant = frequency(stencil, point) * stencil.dt
        sound = point.admissible & (sum(abs(point.conserved)) + courant < math.inf)
        failed = maximum(failed, largest_on_cell(site, where(sound, 0, 1)))
        hasty = maximum(hasty, largest_on_cell(site, where(courant > COURANT_CAP, 1, 0)))
    if is_bounded(stencil.model):  # within its bounds no wave speeds up
        failed, hasty = where(out_of_bounds(stencil), 1, failed), 0
    return where(failed > 0, where(LEVEL < 1, 1, 2), maximum(LEVEL, hasty))
