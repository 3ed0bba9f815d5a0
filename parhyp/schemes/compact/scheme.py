"""The options of the compact scheme, and the choices that follow from them."""

import math
from functools import cache, partial

from parhyp.boundaries import Imposes, Outflow
from parhyp.discretization.closures import (
    held_at_windows,
    symmetric_on_mirrors,
    with_given_changes,
    with_incoming_rates,
    with_incoming_values,
    with_symmetric_changes,
    without_incoming_rates,
)
from parhyp.discretization.diffusion.central import Central
from parhyp.discretization.passes import Compute, Passes, Warn, When, correction
from parhyp.discretization.plan import Plan
from parhyp.discretization.rough_zone import EVERYWHERE
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.errors import InputError, finite_number, truth_value, whole_number
from parhyp.formulas import where
from parhyp.grid.ghosts import Extrapolate
from parhyp.grid.layout import Layout, tensor_layout
from parhyp.limits import FILTER_PASSES
from parhyp.problem import Model
from parhyp.schemes.compact.filter import Filter
from parhyp.schemes.compact.roughness import when_rough
from parhyp.schemes.compact.slopes import times_band
from parhyp.schemes.compact.tensor import CompactTensor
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
    has_diffusion = True
    filter_passes: int | None = None
    mu: float = 1 / 280
    implicit: bool = True
    safeguards: bool = True

    def __post_init__(self) -> None:
        if self.filter_passes is not None:
            self._check(whole_number, "filter_passes", 0, FILTER_PASSES)
        self._check(finite_number, "mu")
        if not 0 < self.mu <= 1 / 140:
            raise InputError(f"mu is {self.mu:g}; give a number above 0 and at most 1/140")
        self._check(truth_value, "implicit safeguards")

    def objection(self, model: Model) -> str | None:
        mirrors = {(e.side, e.condition) for e in model.edges if e.imposes is Imposes.IMAGE}
        if len(mirrors) > len(dict(mirrors)):
            return "is unstable where a wall and a free surface share a side"
        if model.ndim == 2 and any(edge.imposes is Imposes.VALUES for edge in model.edges):
            return "is unstable at a Prescribed side in 2D"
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
        return CompactTensor(stencil).rates()

    def plan(self, stencil: Stencil) -> Plan:
        """Line solves come before the rates, and the filter after a step."""
        form, state = CompactTensor(stencil), stencil.state
        sources = Sources(stencil, form.samples)
        rates = held_at_windows(stencil, sources.added_to(self.rates(stencil)), sources)
        rates = form.rough.at_sides(rates) if form.rough else rates
        rates = with_incoming_rates(stencil, rates, mirrors=False)
        if not self.safeguards:  # the paper prescribes even the waves that leave through an inflow
            rates = with_given_changes(stencil, rates, 1)
        start = with_incoming_values(stencil, symmetric_on_mirrors(stencil, state))
        resets = self.safeguards or stencil.law.diffusion
        reset = with_incoming_values(stencil, state) if resets else state
        automatic = self.filter_passes is None and self.safeguards
        filters = cache(lambda: self._filters(stencil))
        filtering = when_rough(stencil, filters) if automatic else filters()
        mass = times_band(stencil, state)
        if form.lowers:  # a rough medium takes no line solves, and no filter, which ignores it
            mass = {k: where(form.zone.is_everywhere, state[k], x) for k, x in mass.items()}
            smooth = filtering
            filtering = [When(lambda values: values[EVERYWHERE][0] == 0, lambda: smooth)]
        medium = form.medium.passes() if stencil.law.fields else []
        if stencil.law.wave_medium:
            medium = [*medium, *form.setup(), _rough_warning(form)]
        return Plan(
            Compute(stencil.packed(with_symmetric_changes(stencil, rates))),
            sources,
            setup=[*medium, *_window_warning(stencil.model)],
            # A jump in the data is filtered too, so the value of the node on it hardly matters.
            start=[*correction(stencil, start), *(filtering if automatic else ())],
            before_stage=form.state.passes(),
            after_step=[*filtering, *correction(stencil, reset)],
            step_cut=partial(
                form.step_cut, self.cfl_limit(stencil.model), self.tableau(stencil.model)
            ),
            retries=self.safeguards,
            ghost_rule=lambda edge: Extrapolate(5),  # only sources and diffusion read them
            # The reach of the filter, whose first rows read six cells
            ghost_width=1 if self.filter_passes == 0 else 5 if stencil.model.edges else 3,
            mass=mass,
            coupling=3 if stencil.law.diffusion else 2 if form.rough else 0,
            diffusion=Central(form, 6) if stencil.law.diffusion else None,
            closed=partial(without_incoming_rates, stencil, mirrors=False, symmetric=True),
        )

    def _filters(self, stencil: Stencil) -> Passes:
        # An explicit step is a third as long as the paper's, and needs less of the filter.
        usual = 2 if self.safeguards and not self.implicit else 4
        count = usual if self.filter_passes is None else self.filter_passes
        filters = (Filter(stencil, k, self.mu, self.safeguards) for k in stencil.axes if count)
        return [each for along in filters for each in along.passes()] * count


def _window_warning(model: Model) -> Passes:
    """Nothing damps the shear that such a window holds while a flow enters, and then lets go."""
    walled = {edge.side for edge in model.edges if edge.reflects}
    sides = [e.side for e in model.edges if e.side in walled and isinstance(e.condition, Outflow)]
    if model.law.is_linear or not sides:
        return ()
    words = (
        f"the {sides[0]} side is partly a wall and partly an Outflow, where compact lets eddies "
        "grow in a fluid near rest; use hybrid or muscl"
    )
    return [Warn(lambda values: words)]


def _rough_warning(form: CompactTensor) -> Warn:
    words = "compact makes false waves at a jump in the medium, which may grow; use hybrid or muscl"
    if form.lowers:
        words = (
            "a jump in the medium, or a part too steep for this grid, lowers compact to second "
            "order everywhere; use hybrid, which loses order only there"
        )
    return Warn(lambda values: words if values[EVERYWHERE][0] > 0 else None)
