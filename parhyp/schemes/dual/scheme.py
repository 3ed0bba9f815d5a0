"""The options of the dual-formulation scheme, and how its meshes advance together."""

from parhyp.discretization.closures import symmetric_on_mirrors, with_symmetric_changes
from parhyp.discretization.passes import Compute, Load, correction
from parhyp.discretization.plan import Fallback, Outcome, Plan, Trial
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.errors import truth_value
from parhyp.finite_volume.limiters import checked_theta
from parhyp.finite_volume.positivity import admissible_rate
from parhyp.grid.layout import CELL, STAGGERED, Layout, Site, cell_layout
from parhyp.grid.mesh import AXIS_NAMES
from parhyp.problem import Model
from parhyp.schemes.dual.cells import cell_rates
from parhyp.schemes.dual.central_upwind import CentralUpwind
from parhyp.schemes.dual.coupling import post_processed
from parhyp.schemes.dual.primitive_form import PrimitiveForm


class DualFV(Scheme):
    """Conserved averages on the cells and primitive ones on staggered meshes: for shocks.

    `theta`, from 1 to 2, steepens the limiter. `path_jump=True` lets the anti-diffusion see the
    non-conservative part of a jump, which keeps round-off from growing in a density wave. The
    primitive solution is `at="x_faces"` and `at="y_faces"`.
    """

    name = "dual"
    sums_courant_numbers = False
    holds_fans = True
    theta: float = 1.3
    safeguards: bool = True
    path_jump: bool = False

    def __post_init__(self) -> None:
        self._check(checked_theta, "theta")
        self._check(truth_value, "safeguards path_jump")

    def objection(self, model: Model) -> str | None:
        if model.law.wave_medium:
            return "takes parameters that vary in space in sources only"
        return None

    def sites(self, ndim: int) -> Layout:
        meshes = (
            Site(
                f"{name}_faces", tuple(STAGGERED if k == axis else CELL for k in range(ndim)), True
            )
            for axis, name in enumerate(AXIS_NAMES[:ndim])
        )
        return (*cell_layout(ndim), *meshes)

    def cfl_limit(self, model: Model) -> float:
        """(2.15)"""
        return 0.5

    def default_cfl(self, model: Model) -> float:
        return 0.475

    def rates(self, stencil: Stencil, *, limited: bool = False) -> BySite:
        """(2.3) for the cells; (3.1) and (3.2) for the primitive meshes."""
        along_axes = [
            CentralUpwind(
                PrimitiveForm(stencil.law, k), k, self.theta, self.path_jump, self.safeguards
            )
            for k in stencil.axes
        ]
        rates = {"cells": cell_rates(stencil, safeguards=self.safeguards, limited=limited)}
        for site in stencil.layout[1:]:
            cell = stencil.point(site.name)
            rate = stencil.geometry.change(each.balance(cell) for each in along_axes)
            rates[site.name] = admissible_rate(cell, rate, stencil.dt) if limited else rate
        return rates

    def plan(self, stencil: Stencil) -> Plan:
        """The meshes are coupled once per step, whichever TS type has taken it."""
        sources = Sources(stencil)

        def update(*, limited: bool = False) -> Compute:
            rates = sources.added_to(self.rates(stencil, limited=limited))
            rates = with_symmetric_changes(stencil, rates) if sources.terms else rates
            return Compute(stencil.packed(rates), contract=False)

        falls_back = self.safeguards and stencil.law.positive_names
        coupled = post_processed(stencil, safeguards=self.safeguards)
        return Plan(
            update(),
            sources,
            start=correction(stencil, symmetric_on_mirrors(stencil, stencil.state), contract=False),
            after_step=[Load(), *correction(stencil, coupled, contract=False)],
            fallback=Fallback(lambda: update(limited=True)) if falls_back else None,
            retries=self.safeguards,
            check=_check,
        )


def _check(trial: Trial) -> Outcome:
    """The fallback would carry it through a step that the waves from a jump have outrun."""
    return trial.up_to(1.1 * max(0.5, trial.courant_before)) if trial.fell_back else Outcome.ACCEPT
