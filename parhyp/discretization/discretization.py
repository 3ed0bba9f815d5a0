"""A scheme's plan on a grid: what the time steppers and the step controller call."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property
from typing import Any

from mpi4py import MPI

from parhyp.discretization.admissibility import AdmissibilityCheck
from parhyp.discretization.cleaning import damping
from parhyp.discretization.diffusion.two_point import TwoPoint
from parhyp.discretization.executor import Executor, Run
from parhyp.discretization.passes import Compute
from parhyp.discretization.plan import DETECTED, TROUBLED, Outcome, Plan, Trial, with_more_rates
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.space import Space
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Term
from parhyp.errors import InputError, UnsupportedError
from parhyp.formulas import substitute
from parhyp.grid.distributed import Grid
from parhyp.grid.ghosts import Extrapolate, FilledBy
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.partition import check_size, divide
from parhyp.grid.sampling import Sampler
from parhyp.initial import fill_initial_state
from parhyp.kernels import Output
from parhyp.parallel import together
from parhyp.petsc import PETSc
from parhyp.problem import Model

_RESIDUAL = PETSc.Log.Event("Residual")
_COPIES = 3  # of the state: itself, the snapshot and a stage


class Discretization:
    """Creating one is collective, as are its methods. No scheme subclasses it."""

    def __init__(
        self, scheme: Scheme, model: Model, mesh: Mesh, comm: MPI.Intracomm, *, pointwise: bool
    ) -> None:
        self.scheme, self.model, self.tableau = scheme, model, scheme.tableau(model)
        self.advances = self.tableau is None  # whether the plan's update is a whole step
        self.plan: Plan
        self.diffusion: TwoPoint | None
        stencil = Stencil(model, scheme.storage(model))
        plan = self._plan_for(stencil, diffuses=True)
        grid = _grid_for(plan, self._fallbacks, stencil, mesh, comm)
        try:
            sampler = Sampler(grid, model.law, pointwise, plan.quadrature_points, model.t_start)
            self.space = space = Space(stencil, sampler, plan.ghost_rule)
            with together(comm):
                if objection := scheme.objection_to_grid(mesh):
                    raise UnsupportedError(f"{scheme.name} {objection}")
            space.resident = plan.resident(space) if plan.resident else None
            if plan.band and mesh.cuts and len(mesh.cuts.cells):
                with together(comm):
                    space.band = plan.band(space)
            self.executor = executor = Executor(space, plan.sources)
            self.admissibility = AdmissibilityCheck(
                space, scheme.frequency, plan.step_cut, self.diffusion
            )
            space.on_new_medium = executor.bind(
                [*plan.setup, *(self.diffusion.setup() if self.diffusion else ())]
            )
            space.on_new_medium()
            self._before_step = executor.bind(plan.before_step, space.snapshot.array)
            self._after_step = executor.bind([*plan.after_step, *damping(stencil)])
        except Exception:
            grid.close()
            raise
        self._after_start: list[Callable[[], Run]] = []  # bindings that need the plan's constants
        self._troubled: Any = space.array(TROUBLED).data  # quicker to index than the array

    @property
    def troubled(self) -> bool:
        """Whether the fallback has a part in this step."""
        return self._troubled[0] > 0

    @property
    def order_in_time(self) -> int:
        """With which sources and boundary data are integrated."""
        return self.tableau.order if self.tableau else 4 if self.plan.resident else 2

    def without(self, terms: Term) -> "Discretization":
        """The same scheme on the same arrays, with sources or diffusion left to someone else."""
        other = self.with_plan(self.plan, advances=self.advances)
        space, model = self.space, self.model
        if Term.SOURCE in terms:
            model = model.without_sources(keeps_drag=self.plan.dries)
        stencil = Stencil(model, space.stencil.layout)
        plan = other._plan_for(stencil, diffuses=Term.DIFFUSIVE not in terms)
        other.executor = Executor(space, plan.sources)
        other._before_step = other.executor.bind(plan.before_step, space.snapshot.array)
        return other

    def with_plan(self, plan: Plan, *, advances: bool = False) -> "Discretization":
        """Other formulas on the same arrays: by default, rates."""
        other = copy.copy(self)
        for name in "_fallbacks", "_before_fallback", "_detection":
            vars(other).pop(name, None)
        other.plan, other.advances = plan, advances
        return other

    def initialise(self) -> None:
        """Set the state from the problem's initial data."""
        space = self.space
        if space.resident:
            space.resident.initialise()
        else:
            fill_initial_state(space.sampler, self.model.problem, space.state)
        space.clear_solids()
        if self.model.law.dries and not self.plan.dries:
            self._refuse_dry_land()
        self.executor.bind(self.plan.start)()
        for bind in self._after_start:
            bind()
        if self.troubled and self.plan.fallback:  # compile now, not in the time of the steps
            _ = self._before_fallback, self._detection
            self.executor.bind([self._fallbacks(0)], space.snapshot.array, space.state)
        self._troubled[0] = 0.0
        self.admissibility.check_equation()

    def residual_into(self, out: Output, state: Array, sweep: int = 0) -> Callable[[], None]:
        """A function that writes the update of this ghosted state, which must be complete."""
        bind, troubled = self.executor.bind, self._troubled
        plain = cache(lambda: bind([*self.plan.before_stage, self._update(sweep)], state, out))
        if self.plan.constants and self.tableau is None:
            self._after_start.append(plain)
        else:
            plain()

        @cache
        def fallback() -> Run:
            run, space = bind([self._fallbacks(sweep)], state, out), self.space
            ghosted = space.snapshot if state is space.snapshot.array else space.stage
            space.refresh_edges(ghosted.interior)  # binding may have added some
            return run

        def residual() -> None:
            _RESIDUAL.begin()
            (fallback() if troubled[0] > 0 else plain())()
            _RESIDUAL.end()

        def with_middle_medium() -> None:
            """A one-step scheme stays of second order with the parameters of the step's middle."""
            self.space.move_medium(self.space.time + self.space.dt / 2)
            residual()

        return with_middle_medium if self.advances and self.model.law.is_unsteady else residual

    def rates_into(self, out: Array) -> Callable[[float, Array], None]:
        """A function of a time and a state without ghosts that writes their rates."""
        space, residual = self.space, self.residual_into(out, self.space.stage.array)

        def rates(time: float, state: Array) -> None:
            space.time = time
            space.load(space.stage, state)
            residual()

        return rates

    def begin_step(self, *, safeguards: bool = True) -> None:
        """Prepare a step from `space.snapshot`."""
        self._troubled[0] = 0.0
        self.outdate_band()
        if safeguards:
            self._before_step()
            if self._troubled[0] > 0:
                self.fall_back()

    def fall_back(self) -> None:
        """Prepare a step from `space.snapshot` in which the fallback acts."""
        self._troubled[0], before = 1.0, self._before_fallback
        self.space.refresh_edges(self.space.snapshot.interior)  # binding may have added some
        before()

    def outdate_band(self) -> None:
        if self.space.band:
            self.space.band.outdate()

    def finish_step(self) -> bool:
        """What follows every whole step. Returns whether it changed the state."""
        return bool(self._after_step())

    def check(self, trial: Trial) -> Outcome:
        """The scheme's judgement of a step, after Clain, Diot and Loubère (2011): MOOD."""
        fallback, outcome = self.plan.fallback, self.plan.check(trial)
        has_failed = trial.courant == math.inf
        if fallback and (has_failed or outcome is not Outcome.ACCEPT or fallback.always_detects):
            needs_more = has_failed and not trial.fell_back
            if self._detection:
                self._detection()
                needs_more = self.space.arrays[DETECTED][0] > 0
            if needs_more:
                return Outcome.REDO
        return outcome

    def _plan_for(self, stencil: Stencil, *, diffuses: bool) -> Plan:
        """Takes on the scheme's plan, and diffusion. A one-step scheme splits that off."""
        plan, self.diffusion = self.scheme.plan(stencil), None
        if diffuses and stencil.law.diffusion:
            self.diffusion = plan.diffusion or TwoPoint(stencil)
            plan = replace(plan, ghost_width=max(plan.ghost_width, 2))
            if self.tableau:
                plan = with_more_rates(plan, stencil, self.diffusion.rates)
        self.splits_sources = self.tableau is None and bool(plan.sources.terms or self.diffusion)
        self.plan = plan
        return plan

    def _refuse_dry_land(self) -> None:
        grid = self.space.grid
        least = min(grid.view(self.space.state, site)[0].min(initial=1) for site in grid.shown)
        if grid.comm.allreduce(least, MPI.MIN) <= 0:
            raise InputError(
                f"initial gives a depth h of 0, and {self.scheme.spelling} needs water everywhere; "
                "for dry land use muscl, fully-discrete or hybrid with their default options"
            )

    def _update(self, sweep: int) -> Compute:
        update = self.plan.sweeps[sweep].update
        constants = self.plan.constants and self.plan.constants(self.space.arrays)
        if constants and self.tableau is None:
            return replace(update, formulas=substitute(update.formulas, constants))
        return update

    @cached_property
    def _fallbacks(self) -> Callable[[int], Compute]:
        sweeps = self.plan.sweeps
        return cache(lambda k: build() if (build := sweeps[k].fallback) else sweeps[k].update)

    @cached_property
    def _before_fallback(self) -> Run:
        assert self.plan.fallback
        return self.executor.bind(self.plan.fallback.before(), self.space.snapshot.array)

    @cached_property
    def _detection(self) -> Run | None:
        detection = self.plan.fallback and self.plan.fallback.detection
        return self.executor.bind(detection()) if detection else None


def _grid_for(
    plan: Plan,
    fallback: Callable[[int], Compute],
    stencil: Stencil,
    mesh: Mesh,
    comm: MPI.Intracomm,
) -> Grid:
    """Collective. A grid with enough ghosts for the plan.

    A fallback limits the plain update's fluxes, and reads no further, unless in a medium, with
    products or in rings. Only then is it built now, since that takes as long as the plan did.
    """
    layout, variables = stencil.layout, stencil.law.size
    passes = [*plan.setup, *plan.start, *plan.before_step, *plan.before_stage, *plan.after_step]
    passes += [*(sweep.update for sweep in plan.sweeps), plan.sources.sampling]
    model = stencil.model
    reads_further = model.law.fields or model.law.has_state_products or model.power or model.mapping
    if (reads_further or model.obstacles) and len(layout) == 1:
        passes += map(fallback, range(len(plan.sweeps)))
    reach = max(each.kernel.reach for each in passes if isinstance(each, Compute))
    # Extrapolation finds its data among a rank's own cells and ghosts.
    rules, per_cell = [*map(plan.ghost_rule, stencil.model.edges)], min(len(layout), 2)
    span = max((r.degree // per_cell + 1 for r in rules if isinstance(r, Extrapolate)), default=0)
    width = max(reach, plan.ghost_width, -(-span // 2))
    # Ghosts may wrap round a strip twice, unless a closure or a line solve counts on its cells.
    is_local = not (plan.before_stage or any(isinstance(rule, FilledBy) for rule in rules))
    thinnest = min(width, 2) if is_local and mesh.ndim == 2 and width <= 4 else width
    shares = divide(mesh, comm.size, width, span, thinnest)
    check_size(mesh, comm, variables * len(layout), width, _COPIES)
    return Grid(mesh, layout, variables, width, shares, comm)
