"""Choosing each step's length, checking its result, and taking it again if it went wrong."""

import math
import time as timer
from functools import cached_property

from mpi4py import MPI

from parhyp.discretization.discretization import Discretization
from parhyp.discretization.local_sources import LocalSources
from parhyp.discretization.plan import Outcome, Trial
from parhyp.discretization.signals import Signals
from parhyp.equations import Term
from parhyp.errors import SolverError, UnsupportedError, positive_number
from parhyp.output.frame import Moment
from parhyp.parallel import warn
from parhyp.petsc import PETSc, refusing_bad_options
from parhyp.stepping.clock import Clock
from parhyp.stepping.diffusive_limit import DiffusiveLimit
from parhyp.stepping.integrator import Integrator
from parhyp.stepping.newton import NewtonError
from parhyp.stepping.resolution import Resolution
from parhyp.stepping.stiffness import Damping, Stiffness, doubt_at_sides

_MOST_HALVINGS = 12
_SURGE = 3.0  # a step after which the waves are this much too fast for it is taken again
_MISSES = 4.0  # a fixed step that is this much too long for the data gets a warning


class StepController:
    """Steps from one admissible state to the next. Every method is collective.

    It alone writes the snapshot of a step's start, and goes back to it.
    """

    def __init__(self, discretization: Discretization, cfl: float | None, dt: float | None) -> None:
        self._discretization, self._space = discretization, discretization.space
        self.integrator = Integrator(discretization)
        scheme, model = self.integrator.scheme, discretization.model
        self.cfl = self.integrator.courant_share * scheme.default_cfl(model) if cfl is None else cfl
        self.dt = _step_option() or dt
        self._is_fixed = self.dt is not None and not self.integrator.adaptive
        self._has_safeguards = getattr(discretization.scheme, "safeguards", True)
        self.clock, self.steps, self.seconds, self.rejections = Clock(), 0, 0.0, 0

        implicit, limit = self.integrator.is_implicit, scheme.cfl_limit(model)
        self._limit = self.cfl if implicit and scheme.tableau(model) else limit
        self._diffusion = DiffusiveLimit(scheme, model, self.cfl, is_implicit=implicit)
        if model.obstacles and (implicit or self.integrator.adaptive):
            raise UnsupportedError(
                "obstacles need explicit steps of a length that is known beforehand; leave out "
                "-ts_type and -ts_adapt_type"
            )
        self._admissibility = discretization.admissibility
        # A scheme's fallback is explicit, so it cannot serve an implicit step beyond the limit.
        self._fallback_limit = limit * 1.001 if implicit else math.inf
        too_long = self.cfl > self._limit * 1.001 and not self.integrator.is_native
        # Shorter steps would only hide the instability of a step that the user has asked for.
        self._may_shorten = self.dt is None and not too_long
        # A source may set still waves going, or a side diffusion, in a step that nothing limits.
        stirred = (Term.SOURCE in model.terms and model.law.steepens) or bool(model.law.diffusion)
        self._retries = (discretization.plan.retries or stirred) and self._may_shorten
        self._frequency, self._warned = math.nan, set[str]()
        self._resolution: Resolution | None = None
        self._stiffness: Stiffness | None = None
        self._is_relaxed, self.relaxed_steps = False, 0  # with the sources integrated implicitly
        self._has_monitors = any(k.startswith("ts_monitor") for k in PETSc.Options().getAll())
        self._is_guessing = False  # that stiff sources have made this step fail
        self._caution = 1.0  # shortens the steps that follow a failure of Newton's method

    @property
    def moment(self) -> Moment:
        return Moment(
            self.clock.time, self.steps, self.seconds, self.clock.remainder, self._caution
        )

    def start(self, moment: Moment) -> None:
        """Begin from the state as it is now."""
        self.clock, self.steps = Clock(moment.time, moment.time_remainder), moment.steps
        self.seconds, self._caution = moment.seconds, moment.caution
        self.integrator.ts.setStepNumber(self.steps)
        self._space.time = moment.time
        self._watch_sources()
        self.state_changed()
        cfl = self.cfl if self.dt is None else self.dt * self._frequency
        usual = min(self._natural_step(end := self._space.model.span[1]), end)
        self._discretization = self.integrator.start(cfl, usual * self._admissibility.decay)
        self._watch_data()
        if cfl > self._limit * 1.001 and not self.integrator.is_native:
            with_diffusion = ", diffusion included," * bool(self._admissibility.decay)
            warn(
                self._space.grid.comm,
                f"the Courant number {cfl:.3g}{with_diffusion} is above the limit "
                f"{self._limit:.3g} of {self._discretization.scheme.spelling}, so the run is "
                "unstable; lower cfl or dt",
            )

    def state_changed(self) -> None:
        if resident := self._space.resident:
            resident.read_state()
        self.integrator.state_changed()
        self._frequency = self.frequency()
        if self._frequency == math.inf:
            complaint = self._discretization.admissibility.complaint()
            raise SolverError(f"at t = {self.clock.time:.6g}, {complaint}; check the data")
        if self._stiffness:
            self._stiffness.state_changed()

    def frequency(self) -> float:
        """Of the present state, with any explicit diffusion; infinite if it is not admissible."""
        return self._diffusion.frequency(self._admissibility.frequency(), self._admissibility.decay)

    def step(self, target: float) -> None:
        """One step that does not pass the target. If it fails, the state stays as it was."""
        started = timer.perf_counter()
        dt = self.clock.step_towards(target, self._caution * self._natural_step())
        if self._resolution:
            dt = self._resolving(self._resolution, dt, target)
        if stiffness := self._stiffness:
            dt = self._following(stiffness, dt, target)
            self._relax(stiffness.is_stiff(dt))
            dt = self._stable_with_sources(dt)
        self._caution = min(1.1 * self._caution, 1.0)
        space = self._space
        space.time, space.time_scale = (
            self.clock.time,
            1 / self._frequency if self._frequency else dt,
        )
        self._take_snapshot()
        try:
            self._try_until_accepted(dt, target)
        except BaseException:
            self._restore()
            raise
        self.steps += 1
        self.relaxed_steps += self._is_relaxed
        self.seconds += timer.perf_counter() - started

    def monitor(self) -> None:
        """Call the TS's monitors, such as -ts_monitor."""
        ts = self.integrator.ts
        if not self.integrator.adaptive:
            ts.setTimeStep(min(self._natural_step(), 1e300))
        ts.setTime(self.clock.time)
        if self._has_monitors:
            self._space.settle()
        self.integrator.solution.stateIncrease()
        ts.monitor(self.steps, self.clock.time, self.integrator.solution)

    def statistics(self) -> dict[str, float]:
        counts = {"rejected_steps": self.rejections, "stiff_steps": self.relaxed_steps}
        return self.integrator.statistics() | {name: n for name, n in counts.items() if n}

    def _natural_step(self, time: float | None = None) -> float:
        stable = self.cfl / self._frequency if self._frequency else math.inf
        if self._admissibility.decay and not (self.integrator.adaptive and self.steps):
            stable = min(
                stable, self._diffusion.longest(self._admissibility.decay, time or self.clock.time)
            )
        if self.integrator.adaptive and self.steps:
            return min(self.integrator.ts.getTimeStep(), stable)
        return self.dt or stable

    def _watch_data(self) -> None:
        space, scheme = self._space, self.integrator.scheme
        space.time = space.model.t_start  # the initial state belongs to the medium of its time
        with space.model.rehearsal.undone():
            signals = Signals(
                space, sums_frequencies=scheme.sums_courant_numbers, is_initial=not self.steps
            )
        space.time = self.clock.time
        if space.grid.comm.allreduce(bool(signals.found), MPI.LOR):
            degree = 2 if self._discretization.order_in_time > 2 else 1
            self._resolution = Resolution(
                signals, space.model.t_start, degree, is_fixed=self._is_fixed
            )

    def _resolving(self, resolution: Resolution, dt: float, target: float) -> float:
        """The step, shortened for what the data do in time, and for the speed of what enters."""
        time = self.clock.time
        longest, entering = resolution.longest(time, dt, target, self._frequency)
        if longest * entering > max(self._limit, 1.1 * self.cfl):
            longest = self.cfl / entering
        if resolution.varies:  # users' functions may differ between ranks
            longest = self._space.grid.comm.allreduce(longest, MPI.MIN)
        misses = dt > _MISSES * longest
        if not self._is_fixed:
            # A method as published keeps its own steps, while they can follow the data at all.
            keeps = not (self._has_safeguards or misses or dt * entering > self._limit)
            return dt if longest >= dt or keeps else self.clock.step_towards(target, longest)
        if misses:
            self._warn_once(
                "data",
                f"at t = {time:.6g} the sources or the boundary data need steps of {longest:.3g}, "
                f"and dt = {dt:g} misses what they do; lower dt or leave it out",
            )
        return dt

    def _watch_sources(self) -> None:
        integrator = self.integrator
        if Term.SOURCE in self._space.model.terms and not self._stiffness:
            sources = LocalSources(
                self._space, Term.DRAG if self._discretization.plan.dries else Term.NONE
            )
            if not sources.is_inert:
                self._stiffness = Stiffness(
                    self._space,
                    sources,
                    self._discretization.order_in_time,
                    self._warn_once,
                    can_relax=not (integrator.is_native or self._space.resident),
                    is_implicit=integrator.is_implicit,
                )

    def _following(self, stiffness: Stiffness, dt: float, target: float) -> float:
        """The step, shortened for the rates of the sources."""
        self._space.time = self.clock.time
        longest = stiffness.longest(dt, target, self._frequency, is_fixed=self._is_fixed)
        longest = stiffness.unsaturated(min(longest, dt), is_fixed=self._is_fixed)
        return dt if longest >= dt else self.clock.step_towards(target, longest)

    def _stable_with_sources(self, dt: float) -> float:
        """The step, shortened where a decay lowers the scheme's Courant limit."""
        assert self._stiffness
        if self.integrator.is_native or not (self._is_relaxed or self._stiffness.decay):
            return dt
        load = self._damping.load(dt, self._frequency, self._stiffness.decay, self._is_relaxed)
        if load <= 1.001:
            return dt
        if self._may_shorten:
            return dt / load
        if self._is_relaxed:
            self._warn_once(
                "relaxed",
                f"with stiff sources, {self._discretization.scheme.spelling} needs steps of "
                f"{dt / load:.3g} here, so the run may be unstable; lower cfl or dt",
            )
        return dt

    @cached_property
    def _damping(self) -> Damping:
        return Damping(self.integrator.scheme, self._space.model)

    def _relax(self, wanted: bool) -> None:
        """Switch between explicit and implicit sources."""
        if wanted != self._is_relaxed:
            self._discretization, stepper = self._forms[wanted]
            self.integrator.ts.setPythonContext(stepper)
            self._is_relaxed = wanted
            if wanted and (doubt := doubt_at_sides(self._space.model)):
                self._warn_once("sides", doubt)

    @cached_property
    def _forms(self) -> list[tuple[Discretization, object]]:
        assert self._stiffness
        whole, integrator = self._discretization, self.integrator
        transport = whole.without(Term.SOURCE)
        stepper = integrator.relaxed_stepper(transport, self._stiffness.relaxation)
        return [(whole, integrator.ts.getPythonContext()), (transport, stepper)]

    def _warn_once(self, kind: str, message: str) -> None:
        if kind not in self._warned:
            self._warned.add(kind)
            warn(self._space.grid.comm, message)

    def _try_until_accepted(self, dt: float, target: float) -> None:
        space, outcome, halvings = self._space, Outcome.SHORTEN, 0
        self._is_guessing = False
        while True:
            discretization, space.dt = self._discretization, dt
            if outcome is Outcome.REDO:
                discretization.fall_back()
            else:
                safeguards = dt * self._frequency <= self._fallback_limit
                discretization.begin_step(safeguards=safeguards)
            try:
                clock, frequency = self._attempt(target)
                dt, last = space.dt, halvings == _MOST_HALVINGS or not self._retries
                objection = self._check_sources(frequency, halvings) if self._stiffness else None
                outcome = objection or self._check(
                    clock, frequency, safeguards=safeguards, last=last
                )
            except NewtonError as failure:
                self._newton_failed(failure, dt, halvings)
                outcome = Outcome.SHORTEN
            if outcome is Outcome.ACCEPT:
                self.clock, self._frequency = clock, frequency
                if self._stiffness:
                    self._stiffness.accepted()
                return
            self._restore()
            space.refresh_edges(space.state)
            if outcome is Outcome.SHORTEN:
                dt, halvings, self.rejections = dt / 2, halvings + 1, self.rejections + 1
            elif outcome is Outcome.REPEAT:
                dt = self._stable_with_sources(dt)

    def _attempt(self, target: float) -> tuple[Clock, float]:
        """Step by `space.dt`, or less if PETSc decides so. Returns the clock and the frequency."""
        discretization, integrator, space = self._discretization, self.integrator, self._space
        if troubled := discretization.troubled:
            integrator.state_changed()  # the fallback holds for this step alone, so BDF starts anew
        space.dt = integrator.step(self.clock.time, space.dt, self._frequency)
        clock = self.clock.after(space.dt, target)
        space.time = clock.time
        if discretization.finish_step() or troubled:
            integrator.state_changed(slightly=True)
        return clock, self.frequency()

    def _check_sources(self, frequency: float, halvings: int) -> Outcome | None:
        """An objection to a step during which the sources have become faster."""
        stiffness, dt = self._stiffness, self._space.dt
        assert stiffness
        self._space.settle()
        may_shorten = self._may_shorten and halvings < _MOST_HALVINGS
        failed = self._is_relaxed and stiffness.has_failed()
        if failed and not may_shorten:
            if self._is_guessing:  # stiffness was not the cause, so let an explicit step name it
                self._is_guessing = False
                self._relax(False)
                return Outcome.REPEAT
            raise SolverError(
                f"at t = {self.clock.time:.6g} (step {self.steps + 1}), the stiff sources have no "
                f"implicit solution with dt = {dt:.3g}; {self._advice()}"
            )
        if frequency == math.inf:  # the cause may be a source that has switched on
            is_stiff, too_long = 2 <= halvings < _MOST_HALVINGS and stiffness.can_relax, False
        else:
            is_stiff, too_long = stiffness.judged(dt, self._frequency, relaxed=self._is_relaxed)
        if is_stiff and not self._is_relaxed:
            self._is_guessing = frequency == math.inf
            self._relax(True)
            return Outcome.REPEAT
        return Outcome.SHORTEN if (too_long or failed) and may_shorten else None

    def _check(self, clock: Clock, frequency: float, *, safeguards: bool, last: bool) -> Outcome:
        """The scheme's check, then ours. The `last` length of a step is accepted if it can be."""
        discretization, time, dt = self._discretization, self.clock.time, self._space.dt
        trial = Trial(
            self.steps == 0, discretization.troubled, dt * self._frequency, dt * frequency
        )
        outcome = discretization.check(trial) if safeguards else Outcome.ACCEPT
        if outcome is Outcome.REDO:
            return outcome
        if last and frequency == math.inf:
            raise SolverError(
                f"at t = {clock.time:.6g} (step {self.steps + 1}), "
                f"{discretization.admissibility.complaint()}; {self._advice()}"
            )
        if clock.time == time and dt < 1e-3 * math.ulp(time):
            raise SolverError(
                f"at t = {time:.6g} the step has shrunk to {dt:.3g}; {self._advice()}"
            )
        if last:
            return Outcome.ACCEPT
        longest = self._diffusion.longest(self._admissibility.decay, time)
        if dt > _SURGE * longest and not self.integrator.adaptive:
            return Outcome.SHORTEN  # diffusion has set in during the step
        return outcome if trial.courant <= _SURGE * max(self.cfl, self._limit) else Outcome.SHORTEN

    def _newton_failed(self, failure: NewtonError, dt: float, halvings: int) -> None:
        time = self.clock.time
        self._discretization.admissibility.frequency()  # raises a fault of the user's functions
        if halvings == _MOST_HALVINGS:
            raise SolverError(
                f"at t = {time:.6g} (step {self.steps + 1}), Newton's method fails even with "
                f"dt = {dt:.3g} ({failure}); watch it with -snes_monitor -ksp_converged_reason, "
                "drop or loosen any -snes and -ksp limits, try -pc_type lu, or step explicitly; "
                "at strong shocks, use another scheme"
            ) from None
        self._caution = max(self._caution / 2, 1 / 8)
        # A halving or two at a shock is routine, unless the user has fixed the step.
        if halvings >= 2 or not self._retries:
            self._warn_once(
                "Newton",
                f"Newton's method failed at t = {time:.6g} with dt = {dt:.3g} ({failure}); such "
                "steps are taken again at half the length",
            )

    def _take_snapshot(self) -> None:
        space = self._space
        if space.resident is None:
            boundary = not self._discretization.splits_sources
            space.load(space.snapshot, space.state, boundary=boundary)
            return
        space.resident.remember()
        if space.needs_snapshot or self._stiffness:
            space.snapshot.interior[...] = space.state

    def _restore(self) -> None:
        space, self._space.time = self._space, self.clock.time
        if space.resident:
            space.resident.restore()
            space.is_behind = True
        else:
            space.state[...] = space.snapshot.interior
        self.integrator.state_changed()
        self.integrator.ts.setStepNumber(self.steps)

    def _advice(self) -> str:
        if self._admissibility.diffusion_fault():
            return "keep it finite and at 0 or more, as with ph.maximum(k, 0)"
        causes = ["lower dt" if self.dt else "lower cfl", "refine the grid"]
        if not self._has_safeguards:
            causes.insert(0, "use safeguards=True")
        if self._discretization.model.problem.source is not None:
            causes.insert(0, "check the source")
        return f"{', '.join(causes[:-1])} or {causes[-1]}"


def _step_option() -> float | None:
    options = PETSc.Options()
    for name in ("ts_time_step", "ts_dt"):
        if name in options:
            with refusing_bad_options():
                return positive_number(f"-{name}", options.getReal(name, math.nan))
    return None
