"""The second-order central scheme on overlapping cells: Liu (2005)."""

from parhyp.discretization.executor import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.discretization.walls import without_flow_through_walls
from parhyp.finite_volume.limiters import checked_theta, generalized_minmod
from parhyp.formulas import Vector
from parhyp.grid.layout import STAGGERED, Layout, Site, cell_layout
from parhyp.parallel import together
from parhyp.problem import Model
from parhyp.tableaux import SSPRK3, Tableau

_COURANT = 0.475  # of Δτ, the time in which each mesh is replaced by the other's averages


class OverlappingCentral(Scheme):
    """Two staggered meshes of conserved averages that need no Riemann solver: a baseline in 1D.

    `theta`, from 1 to 2, steepens the limiter. The second mesh is `at="x_faces"`.
    """

    name = "overlapping-central"
    fuse = False
    theta: float = 1.3

    def __post_init__(self) -> None:
        object.__setattr__(self, "theta", checked_theta(self.theta))

    def objection(self, model: Model) -> str | None:
        if model.ndim > 1:
            return "is for 1D only"
        return "takes no parameters that vary in space" if model.law.has_medium else None

    def sites(self, ndim: int) -> Layout:
        return (*cell_layout(ndim), Site("x_faces", (STAGGERED,)))

    def cfl_limit(self, model: Model) -> float:
        """Each stage is a convex combination with a staggered central step while Δt ≤ Δτ."""
        return _COURANT

    def default_cfl(self, model: Model) -> float:
        return _COURANT

    def retries(self) -> bool:
        return True

    def tableau(self, model: Model) -> Tableau:
        return SSPRK3

    def rates(self, stencil: Stencil) -> BySite:
        """Each mesh relaxes to the other, at a rate that does not depend on the step taken."""
        per_tau, rates = 1 / (_COURANT * stencil.time_scale), {}
        for own, other, first in (("cells", "x_faces", 0), ("x_faces", "cells", -1)):
            flux = stencil.point(other).flux(0)
            inflow = (flux.shift(0, first) - flux.shift(0, first + 1)) * stencil.per_h[0]
            overlap = _overlap(stencil.state[other], first, self.theta)
            rates[own] = (overlap - stencil.state[own]) * per_tau + inflow
        return rates

    def constrain(self, stencil: Stencil, rates: BySite) -> BySite:
        """A source such as gravity must not start a flow through a wall."""
        return without_flow_through_walls(stencil, rates)

    def discretization(self) -> type[Discretization]:
        return _SameTotals


class _SameTotals(Discretization):
    """Starts the second mesh from the first. Unless their totals agree, neither keeps its own."""

    scheme: OverlappingCentral

    def initialise(self) -> None:
        super().initialise()
        space, cells = self.space, self.stencil.state["cells"]
        start = {"cells": cells, "x_faces": _overlap(cells, -1, self.scheme.theta)}
        space.load(0.0, space.state)
        with together(space.grid.comm):
            space.bind(self.kernel(start), space.state)(*space.scalars(0.0))


def _overlap(averages: Vector, first: int, theta: float) -> Vector:
    """The mean of a mesh's limited lines between the centres of its cells `first` and the next."""
    below, above = averages - averages.shift(0, -1), averages.shift(0, 1) - averages
    quarter = generalized_minmod(below, above, theta) / 4
    return ((averages + quarter).shift(0, first) + (averages - quarter).shift(0, first + 1)) / 2
