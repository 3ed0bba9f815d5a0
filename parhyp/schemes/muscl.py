"""Second-order upwind finite volumes, in one step or as a right-hand side: van Leer (1979)."""

from dataclasses import replace
from functools import partial

from parhyp.discretization.geometry import Balance
from parhyp.discretization.passes import Compute
from parhyp.discretization.plan import Fallback, Plan, one_step_check
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.errors import choose, truth_value
from parhyp.finite_volume.balance import BALANCED
from parhyp.finite_volume.cut_cells.steps import BandSteps
from parhyp.finite_volume.drying import drained_balances, draining_frequency, settled, settled_rate
from parhyp.finite_volume.limiters import LIMITERS, towards_minmod
from parhyp.finite_volume.positivity import limited_balances
from parhyp.finite_volume.reconstruction import Profile, ghost_rule, half_step, mean_rate
from parhyp.finite_volume.riemann import (
    RIEMANN_SOLVERS,
    in_slow_shock,
    is_gas,
    named_solver,
    spike_risk,
)
from parhyp.finite_volume.shore import slopes_lost
from parhyp.finite_volume.slow_flow import SlowFlow, has_slow_flow
from parhyp.finite_volume.tracers import Tracers, bounded_balances, tracer_frequency
from parhyp.formulas import Formula, maximum, minimum, where
from parhyp.problem import Model
from parhyp.tableaux import SSPRK2, Tableau

_ON_AXIS = 1.25  # by this the corner transport bears less in the rings around an axis


class MUSCL(Scheme):
    """Second-order finite volumes for any equation: the robust baseline.

    `limiter` is "mc", "minmod" or "van-albada". `flux` names a Riemann solver, such as "hll" or,
    for a gas, "hllc"; for either, "auto" takes the sharpest that is safe. `semi_discrete=True`
    replaces the one-step update by a right-hand side, which any TS type can integrate.
    """

    name = "muscl"
    upwinds_faces = has_products = has_symmetry = has_geometry = True
    semi_discrete_hint = "use muscl:semi_discrete=true"
    limiter: str = "auto"
    flux: str = "auto"
    semi_discrete: bool = False

    def __post_init__(self) -> None:
        self._check(choose, "limiter", ("auto", *LIMITERS))
        self._check(choose, "flux", ("auto", *RIEMANN_SOLVERS))
        self._check(truth_value, "semi_discrete")
        object.__setattr__(self, "sums_courant_numbers", self.semi_discrete)

    def objection(self, model: Model) -> str | None:
        if self.flux == "hllc" and not is_gas(model.normal_law):
            return "is for the Euler equations only, while flux=hll is for any"
        return None

    def damps_slow_eddies(self, model: Model) -> bool:
        return not self._has_slow_flow(model)

    def cfl_limit(self, model: Model) -> float:
        return 1.0

    def default_cfl(self, model: Model) -> float:
        """Runge-Kutta stages add no extrema up to 1/2."""
        return 0.5 if self.semi_discrete else 0.9

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        usual = super().frequency(stencil, point)
        if stencil.model.ndim > 1 and not self.semi_discrete:
            usual *= where(stencil.geometry.is_on_axis(1), _ON_AXIS, 1)
        if stencil.law.dries:
            if stencil.model.ndim > 1 and not self.semi_discrete:
                usual *= 1 + slopes_lost(stencil)  # the half step of such a cell bears less
            return maximum(usual, draining_frequency(stencil, point))
        return maximum(usual, tracer_frequency(stencil, point)) if Tracers(stencil.law) else usual

    def tableau(self, model: Model) -> Tableau | None:
        return SSPRK2 if self.semi_discrete else None

    def rates(self, stencil: Stencil, *, limited: bool = False) -> BySite:
        profiles = [self._profile(stencil, axis).or_flat() for axis in stencil.axes]
        balances = self._balances(profiles, _stage_duration(stencil), limited)
        return {"cells": stencil.geometry.change(balances)}

    def advance(self, stencil: Stencil, *, limited: bool = False) -> BySite:
        """MUSCL-Hancock, with the corner transport of Colella (1990).

        The half step sees the upwind flow along the other axis. That doubles the stable step in 2D,
        and as it is multiplied by Δt, first order is enough for it.
        """
        solver, slow = named_solver(stencil, self.flux), self._slow_flow(stencil)

        def transverse(profile: Profile) -> Balance:
            upwind = profile.upwind_balance(solver)
            return slow.transverse(profile, upwind) if slow else upwind

        profiles = [self._profile(stencil, axis) for axis in stencil.axes]
        profiles = [each.slowed(stencil) for each in half_step(profiles, transverse)]
        balances = self._balances(profiles, stencil.dt, limited)
        rate = stencil.geometry.change(balances) if limited else mean_rate(profiles, balances)
        return {"cells": settled(stencil, stencil.state["cells"] + stencil.dt * rate)}

    def plan(self, stencil: Stencil) -> Plan:
        """A step that ends in an inadmissible state is redone with the positivity limiter."""
        sources, law = Sources(stencil, itself=BALANCED), stencil.law

        def update(**options: bool) -> Compute:
            if self.semi_discrete:
                rate, source = (
                    self.rates(stencil, **options)["cells"],
                    sources.rates.get("cells", 0),
                )
                values: BySite = {
                    "cells": settled_rate(stencil, rate, source, _stage_duration(stencil), 1)
                }
            else:
                values = self.advance(stencil, **options)
            return Compute(stencil.packed(values), contract=False)

        fallback = Fallback(lambda: update(limited=True)) if law.nonzero_names else None
        plan = Plan(
            update(),
            sources,
            fallback=fallback,
            dries=law.dries,
            retries=True,
            ghost_rule=ghost_rule,
            band=partial(BandSteps, substeps=1 if self.semi_discrete else 2),
        )
        if slow := self._slow_flow(stencil):
            plan = slow.checked(plan)
        return plan if self.semi_discrete else replace(plan, check=one_step_check)

    def _balances(self, profiles: list[Profile], duration: Formula, limited: bool) -> list[Balance]:
        stencil = profiles[0].stencil
        solver = named_solver(stencil, self.flux)
        if limited:
            balances = limited_balances(stencil, profiles, solver)
        else:
            balances = [each.balance(solver) for each in profiles]
        balances = drained_balances(stencil, balances, duration)
        balances = bounded_balances(
            stencil, balances, duration, passes_through=not self.semi_discrete
        )
        return stencil.around_obstacles(balances)

    def _profile(self, stencil: Stencil, axis: int) -> Profile:
        name = self.limiter
        if name == "auto":
            # Where a fan joins a shock, MC converges to a solution against the entropy condition.
            name = "minmod" if stencil.model.normal_law.may_inflect(axis) else "mc"
        limiter, slow = LIMITERS[name], self._slow_flow(stencil)
        if self.semi_discrete:
            caution = _near_slow_shock(stencil, axis)
            profile = Profile.limited(stencil, axis, limiter, caution=caution)
        else:
            careful = towards_minmod(limiter, spike_risk(stencil, axis))
            profile = Profile.limited(stencil, axis, careful)
        return slow.profile(profile, limiter) if slow else profile

    def _slow_flow(self, stencil: Stencil) -> SlowFlow | None:
        return SlowFlow(stencil) if self._has_slow_flow(stencil.model) else None

    def _has_slow_flow(self, model: Model) -> bool:
        """It is of no use with a solver that damps shear at the speed of sound, or that may."""
        is_built_in = self.flux == "auto" and not model.law.riemann_solver()
        return (is_built_in or self.flux in ("hllc", "hllem")) and has_slow_flow(model)


def _stage_duration(stencil: Stencil) -> Formula:
    """For which a rate must keep the bounds. An implicit step may be far longer."""
    return minimum(stencil.dt, stencil.time_scale)


def _near_slow_shock(stencil: Stencil, axis: int) -> Formula:
    """With slopes in the cell behind it, Runge-Kutta stages let a standing shock buckle."""
    share = in_slow_shock(stencil, axis)
    return maximum(share.shift(axis, -1), share, share.shift(axis, 1))
