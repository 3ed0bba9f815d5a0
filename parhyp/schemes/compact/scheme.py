"""The options of the compact scheme, and the choices that follow from them."""

import math
from collections.abc import Sequence

from parhyp.boundaries import Condition, Wall
from parhyp.discretization.closures import with_incoming_rates, with_inflow_values
from parhyp.discretization.executor import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.discretization.walls import without_flow_through_walls
from parhyp.errors import InputError, finite_number, truth_value, whole_number
from parhyp.grid.ghosts import Extrapolate, GhostRule
from parhyp.grid.layout import Layout, Site, tensor_layout
from parhyp.limits import FILTER_PASSES
from parhyp.problem import Model
from parhyp.schemes.compact.boundaries import following_inflow
from parhyp.schemes.compact.discretization import CompactDiscretization
from parhyp.schemes.compact.tensor import CompactTensor
from parhyp.schemes.hybrid.operator import Operator
from parhyp.tableaux import DIRK5, RK4, Tableau

_PAPER_CFL = 2.0
_RK4_REACH = math.sqrt(8)  # along the imaginary axis
_SPECTRAL_RADIUS = math.sqrt(15)  # times the speed over the cell width
_WALL_SPECTRAL_RADIUS = 4.17


class Compact(Scheme):
    """Cell averages and point values with sixth-order compact derivatives, and no dissipation.

    `filter_passes` of a low-pass filter with the parameter `mu` follow each step. By default they
    do so only while the solution is rough; without safeguards, four always do. `implicit=False`
    steps with RK4.
    """

    name = "compact"
    filter_passes: int | None = None
    mu: float = 1 / 280
    implicit: bool = True
    safeguards: bool = True

    def __post_init__(self) -> None:
        if self.filter_passes is not None:
            passes = whole_number("filter_passes", self.filter_passes, 0, FILTER_PASSES)
            object.__setattr__(self, "filter_passes", passes)
        object.__setattr__(self, "mu", finite_number("mu", self.mu))
        if not 0 < self.mu <= 1 / 140:
            raise InputError(f"mu is {self.mu:g}; give a number above 0 and at most 1/140")
        for name in ("implicit", "safeguards"):
            object.__setattr__(self, name, truth_value(name, getattr(self, name)))

    def objection(self, model: Model) -> str | None:
        open_axes = {edge.axis for edge in model.edges if not isinstance(edge.condition, Wall)}
        if any(model.law.waves(axis) is None for axis in open_axes):
            return "needs the equation's `waves` for its boundary conditions"
        return None

    def sites(self, ndim: int) -> Layout:
        return tensor_layout(ndim)

    def tableau(self, model: Model) -> Tableau:
        return DIRK5 if self.implicit else RK4

    def cfl_limit(self, model: Model) -> float:
        if self.implicit:
            return math.inf
        return _RK4_REACH / (_WALL_SPECTRAL_RADIUS if model.edges else _SPECTRAL_RADIUS)

    def default_cfl(self, model: Model) -> float:
        return _PAPER_CFL if self.implicit else super().default_cfl(model)

    def rates(self, stencil: Stencil) -> BySite:
        return _form(stencil).rates()

    def samples(self, stencil: Stencil, site: Site) -> Sequence[Sample]:
        return list(_form(stencil).samples(site))

    def ghost_rule(self, model: Model, condition: Condition) -> GhostRule:
        """Only the quadrature of sources reads ghosts beyond the boundary."""
        return Extrapolate(5)

    def constrain(self, stencil: Stencil, rates: BySite) -> BySite:
        """The paper prescribes even the waves that leave through an inflow, which reflects them."""
        rates = with_incoming_rates(stencil, rates, walls=False)
        if not self.safeguards:
            rates = following_inflow(stencil, rates, time=1)
        return without_flow_through_walls(stencil, rates)

    def initial_state(self, stencil: Stencil) -> BySite:
        return with_inflow_values(stencil, super().initial_state(stencil))

    def settled_state(self, stencil: Stencil) -> BySite:
        return with_inflow_values(stencil, stencil.state) if self.safeguards else stencil.state

    def ghost_width(self, model: Model) -> int:
        """The reach of the filter, whose first rows read six cells."""
        return 1 if self.filter_passes == 0 else 5 if model.edges else 3

    def discretization(self) -> type[Discretization]:
        return CompactDiscretization


def _form(stencil: Stencil) -> CompactTensor:
    """The operator only sets the order of the quadrature."""
    return CompactTensor(stencil, Operator(order=6, bias=0))
