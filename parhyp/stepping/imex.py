"""For -ts_type arkimex: the waves are explicit, and diffusion and stiff sources implicit."""

from functools import partial
from typing import NamedTuple

from mpi4py import MPI

from parhyp.discretization.diffusion.two_point import Share, TwoPoint
from parhyp.discretization.discretization import Discretization
from parhyp.discretization.local_sources import LocalSources
from parhyp.discretization.passes import Compute
from parhyp.discretization.plan import Fallback, Plan
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import midpoint_rule
from parhyp.equations import Term
from parhyp.formulas import Vector, rarely
from parhyp.petsc import PETSc

# The Courant limit of each tableau's explicit part, as a share of any scheme's own at least.
# The other tableaux amplify waves that a scheme hardly damps, so they stay wholly implicit.
_SHARES = {"2e": 0.6, "3": 0.88, "4": 1.0, "5": 0.55}
_WITH_WAVES = Term.NONCONSERVATIVE | Term.WEIGHT | Term.LAYER


class Parts(NamedTuple):
    explicit: Discretization
    implicit: Discretization
    nearby: Discretization  # like the implicit part, but it couples nearest neighbours only


class Splitting:
    """Which terms are stiff, and the tableau. Creating one is collective, as is `parts`."""

    def __init__(self, whole: Discretization) -> None:
        self._whole, model, options = whole, whole.model, PETSc.Options()
        self.terms = model.terms & Term.DIFFUSIVE
        if Term.SOURCE in model.terms and not (sources := LocalSources(whole.space)).is_inert:
            # A forcing goes with the diffusion that it balances.
            reads_state = whole.space.grid.comm.allreduce(not sources.ignores_state, MPI.LOR)
            self.terms |= Term.SOURCE if self.terms or reads_state else Term.NONE
        is_fourth = Term.DIFFUSIVE in self.terms and whole.order_in_time > 3
        self.tableau = options.getString("ts_arkimex_type", "4" if is_fourth else "3")
        has_memory = len(whole.space.grid.layout) > 1 and not whole.scheme.has_diffusion
        is_implicit = whole.tableau and whole.tableau.implicit and not whole.diffusion
        self.is_possible = bool(self.terms) and not (
            self.tableau not in _SHARES
            or "ts_arkimex_fully_implicit" in options
            or (whole.plan.dries or model.matched_layers or has_memory or is_implicit)
        )

    def courant_share(self, scheme: Scheme) -> float:
        """Of the scheme's own limit, what the explicit part bears."""
        model = self._whole.model
        relaxed = model.without_sources() if Term.SOURCE in self.terms else model
        return _SHARES[self.tableau] * min(scheme.cfl_limit(relaxed) / scheme.cfl_limit(model), 1)

    def parts(self) -> Parts:
        """A one-step scheme's explicit part is itself, as it has split these terms off already."""
        whole = self._whole
        explicit = whole.without(self.terms) if whole.tableau else whole
        plain = whole.diffusion and TwoPoint(whole.space.stencil)
        update, fallback = partial(self._rates, whole.diffusion), whole.plan.fallback
        troubled = (
            Fallback(partial(update, fallback.share)) if fallback and fallback.share else None
        )
        sources = whole.plan.sources
        implicit = Plan(update(lambda site: 0), sources, fallback=troubled)
        nearby = Plan(self._rates(plain, lambda site: 1), sources)
        return Parts(explicit, *map(whole.with_plan, (implicit, nearby)))

    def _rates(self, diffusion: TwoPoint | None, troubled: Share) -> Compute:
        """Where a site is troubled, its sources are those of its own state."""
        whole, stencil = self._whole, self._whole.space.stencil
        sources, nothing = whole.plan.sources, {k: 0 * u for k, u in stencil.state.items()}
        rates = dict(diffusion.rates(troubled)) if diffusion else nothing
        explicit = _WITH_WAVES if whole.tableau else Term.NONE
        for site, samples in sources.samples.items():
            if Term.SOURCE in self.terms or not whole.tableau:
                rules = midpoint_rule(stencil, site), samples
                local, mean = (sources.rate(site, rule, explicit) for rule in rules)
                rates[site.name] += rarely(Vector([troubled(site)])[0] > 0, local, mean)
        return Compute(stencil.packed(whole.plan.closed(rates)))
