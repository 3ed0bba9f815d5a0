"""The second-order central scheme on overlapping cells: Liu (2005)."""

import math

from parhyp.discretization.closures import with_symmetric_changes
from parhyp.discretization.geometry import Balance
from parhyp.discretization.passes import Compute, Load, correction
from parhyp.discretization.plan import Plan
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.finite_volume.limiters import checked_theta, generalized_minmod
from parhyp.finite_volume.positivity import admissible_rise
from parhyp.finite_volume.tracers import bounded_rise
from parhyp.formulas import Formula, Vector, where
from parhyp.grid.layout import STAGGERED, Layout, Site, cell_layout
from parhyp.problem import Model

_COURANT = 0.475  # of Δτ, the time in which each mesh is replaced by the other's averages


class OverlappingCentral(Scheme):
    """Two staggered meshes of conserved averages that need no Riemann solver: a baseline in 1D.

    `theta`, from 1 to 2, steepens the limiter. The second mesh is `at="x_faces"`.
    """

    name = "overlapping-central"
    holds_fans = True
    theta: float = 1.3

    def __post_init__(self) -> None:
        self._check(checked_theta, "theta")

    def objection(self, model: Model) -> str | None:
        if model.ndim > 1:
            return "is for 1D only"
        return "takes no parameters that vary in space" if model.law.fields else None

    def sites(self, ndim: int) -> Layout:
        return (*cell_layout(ndim), Site("x_faces", (STAGGERED,)))

    def cfl_limit(self, model: Model) -> float:
        """Each stage is a convex combination with a staggered central step while Δt ≤ Δτ."""
        return _COURANT

    def default_cfl(self, model: Model) -> float:
        return _COURANT

    def rates(self, stencil: Stencil) -> BySite:
        """Each mesh relaxes to the other, at a rate that does not depend on the step taken."""
        tau, rates = _COURANT * stencil.time_scale, {}
        for own, other, first in (("cells", "x_faces", 0), ("x_faces", "cells", -1)):
            flux = stencil.point(other).flux(0).shift(0, first)
            inflow = stencil.geometry.change([Balance.of(flux, 0)])
            push = stencil.geometry.in_cells(2 * tau, 0) * stencil.point(other).flux(0)
            overlap = _overlap(stencil.point(other), first, self.theta, push)
            rates[own] = (overlap - stencil.state[own]) * (1 / tau) + inflow
        return rates

    def plan(self, stencil: Stencil) -> Plan:
        """The second mesh starts from the first. Totals that differed would not be conserved."""
        sources, cell = Sources(stencil), stencil.point()
        rates = with_symmetric_changes(stencil, sources.added_to(self.rates(stencil)))
        start = {"cells": cell.conserved, "x_faces": _overlap(cell, -1, self.theta)}
        return Plan(
            Compute(stencil.packed(rates), contract=False),
            sources,
            start=[Load(), *correction(stencil, start, contract=False)],
            retries=True,
        )


def _overlap(cell: Point, first: int, theta: float, push: Formula = 0) -> Vector:
    """The mean of a mesh's limited lines between the centres of its cells `first` and the next.

    The flux at a centre will `push` that much from the lower half of the cell to the upper. The
    slope is cut back until both halves bear it.
    """
    averages = cell.conserved
    below, above = averages - averages.shift(0, -1), averages.shift(0, 1) - averages
    quarter = admissible_rise(cell, generalized_minmod(below, above, theta) / 4, push)
    if cell.law.positive_names and not cell.law.pressure_name:  # its limit shows in the waves alone
        halves = (cell.with_conserved(averages + k * (push + 1.1 * quarter)) for k in (1, -1))
        quarter = where(sum(half.max_speed(0) for half in halves) < math.inf, quarter, 0)
    quarter = bounded_rise(cell, 0, quarter, push)
    return ((averages + quarter).shift(0, first) + (averages - quarter).shift(0, first + 1)) / 2
