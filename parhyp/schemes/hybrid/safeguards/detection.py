"""Finding troubled cells after a step: the MOOD method of Clain, Diot and Loubère (2011)."""

import math

from parhyp.discretization.admissibility import Frequency, checked_frequency
from parhyp.discretization.stencil import Stencil
from parhyp.finite_volume.maximum_principle import is_bounded
from parhyp.formulas import Formula, maximum, where
from parhyp.grid.layout import Site
from parhyp.schemes.hybrid.safeguards.bounds import out_of_bounds
from parhyp.schemes.hybrid.safeguards.sensor import FACTOR

COURANT_CAP = 1.1  # the fallback is stable up to 1, and waves may speed up a little within a step


def raised_factor(stencil: Stencil, frequency: Frequency, strays: Formula) -> Formula:
    """The next of 1 and 2 where an unknown is inadmissible or `strays`; 1 where one is too fast."""
    on_cell = (
        stencil.largest_on_cell(site, _checked(stencil, site, frequency)) for site in stencil.layout
    )
    courant = maximum(*on_cell) * stencil.dt
    failed, too_fast = (courant == math.inf) | strays, where(courant > COURANT_CAP, 1, 0)
    if is_bounded(stencil.model):  # within its bounds no wave speeds up
        failed, too_fast = failed | out_of_bounds(stencil), 0
    return where(failed, where(FACTOR < 1, 1, 2), maximum(FACTOR, too_fast))


def _checked(stencil: Stencil, site: Site, frequency: Frequency) -> Formula:
    rate = checked_frequency(stencil, site, frequency)
    return where(stencil.in_use(site), rate, 0) if stencil.model.obstacles else rate
