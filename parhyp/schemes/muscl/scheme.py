"""The options of the MUSCL scheme, and its two forms in time."""

from collections.abc import Sequence
from functools import partial

from parhyp.discretization.executor import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends, jacobian
from parhyp.errors import choose, truth_value
from parhyp.finite_volume.limiters import LIMITERS
from parhyp.finite_volume.riemann import RIEMANN_SOLVERS, RiemannSolver, hll, hllc, is_gas
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely
from parhyp.grid.layout import Site
from parhyp.problem import Model
from parhyp.schemes.muscl.balance import is_balanced
from parhyp.schemes.muscl.positivity import SecondChance, positive_rate
from parhyp.schemes.muscl.profile import Profile, rate
from parhyp.tableaux import SSPRK2, Tableau

_STRONG_SHOCK = 2  # the ratio of the pressures on a cell's two sides


class MUSCL(Scheme):
    """Second-order finite volumes for any equation: the quickest way through a shock problem.

    `limiter` is "mc", "minmod" or "van-albada". `flux` is "rusanov", "hll" or, for a gas, "hllc";
    for either, "auto" takes the sharpest that is safe. `semi_discrete=True` replaces the one-step
    update by a right-hand side, which any TS type can integrate.
    """

    name = "muscl"
    fuse = False
    semi_discrete_hint = "use muscl:semi_discrete=true"
    limiter: str = "auto"
    flux: str = "auto"
    semi_discrete: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "limiter", choose("limiter", self.limiter, ("auto", *LIMITERS)))
        object.__setattr__(self, "flux", choose("flux", self.flux, ("auto", *RIEMANN_SOLVERS)))
        object.__setattr__(self, "semi_discrete", truth_value("semi_discrete", self.semi_discrete))

    def objection(self, model: Model) -> str | None:
        if self.flux == "hllc" and not is_gas(model.law):
            return "is for the Euler equations only, while flux=hll is for any"
        return None

    def cfl_limit(self, model: Model) -> float:
        return 1.0

    def default_cfl(self, model: Model) -> float:
        """Runge-Kutta stages add no extrema up to 1/2."""
        return 0.5 if self.semi_discrete else 0.9

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        if self.semi_discrete:
            return super().frequency(stencil, point)
        return maximum(*stencil.frequencies(point))

    def retries(self) -> bool:
        return True

    def tableau(self, model: Model) -> Tableau | None:
        return SSPRK2 if self.semi_discrete else None

    def rates(self, stencil: Stencil, *, careful: bool = False) -> BySite:
        cell = stencil.point()
        profiles = [self._profile(cell, axis).or_flat(cell) for axis in stencil.axes]
        return {"cells": self._rate(stencil, profiles, careful)}

    def advance(self, stencil: Stencil, *, careful: bool = False) -> BySite:
        """Hancock's half step (van Leer 1984), with the corner transport of Colella (1990).

        The half step sees the upwind flow along the other axis. That doubles the stable step in 2D,
        and as it is multiplied by Δt, first order is enough for it.
        """
        cell, solver, profiles = stencil.point(), self._solver(stencil), []
        halves = [stencil.dt / 2 * per_h for per_h in stencil.per_h]
        for axis in stencil.axes:
            profile = self._profile(cell, axis)
            change = halves[axis] * profile.inner_gain()
            for other in set(stencil.axes) - {axis}:
                change += halves[other] * Profile.flat(cell, other).gain(solver)
            profiles.append(profile.moved(change).or_flat(cell))
        return {"cells": cell.conserved + stencil.dt * self._rate(stencil, profiles, careful)}

    def samples(self, stencil: Stencil, site: Site) -> Sequence[Sample]:
        """What the medium's slopes add to the source is already in the fluxes."""
        samples = super().samples(stencil, site)
        if not is_balanced(stencil.law):
            return samples
        return [s._replace(slopes=[0 * slope for slope in s.slopes]) for s in samples]

    def discretization(self) -> type[Discretization]:
        return SecondChance

    def _rate(self, stencil: Stencil, profiles: list[Profile], careful: bool) -> Vector:
        return (positive_rate if careful else rate)(stencil, profiles, self._solver(stencil))

    def _profile(self, cell: Point, axis: int) -> Profile:
        name = self.limiter
        if name == "auto":
            # Where a fan joins a shock, MC converges to a solution against the entropy condition.
            name = "minmod" if _may_inflect(cell.law, axis) else "mc"
        return Profile.limited(cell, axis, LIMITERS[name])

    def _solver(self, stencil: Stencil) -> RiemannSolver:
        if self.flux != "auto":
            return RIEMANN_SOLVERS[self.flux]
        return partial(_hllc_outside_shocks, stencil) if is_gas(stencil.law) else hll


def _may_inflect(law: Law, axis: int) -> bool:
    """Whether the law is scalar, with a flux that is more than quadratic."""
    return law.size == 1 and depends(jacobian(law.primitive_jacobian(axis)[0], law.w)[0], law.w)


def _hllc_outside_shocks(stencil: Stencil, left: Point, right: Point, axis: int) -> Vector:
    """HLLC lets a strong shock along the grid buckle, so HLL acts inside one: Quirk (1994)."""
    p = stencil.point()["p"]
    in_shock: Formula = False
    for other in set(stencil.axes) - {axis}:
        before, after = p.shift(other, -1), p.shift(other, 1)
        in_shock = maximum(before, after) > _STRONG_SHOCK * minimum(before, after)
        in_shock = in_shock | in_shock.shift(axis, -1)
    return rarely(in_shock, hll(left, right, axis), hllc(left, right, axis))
