"""A PETSc TS set up for a discretization, with the user's options applied."""

import sys
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parhyp.discretization.discretization import Discretization
from parhyp.errors import InputError, SolverError, UnsupportedError
from parhyp.parallel import is_out_of_memory
from parhyp.petsc import PETSc, reason_of, refusing_bad_options, withholding
from parhyp.stepping import ts_types
from parhyp.stepping.imex import Splitting
from parhyp.stepping.newton import Newton
from parhyp.stepping.options import by_default
from parhyp.stepping.steppers import OneStep, Relax, RelaxedOneStep, ResidentStep, RungeKutta
from parhyp.stepping.unwrapped import register
from parhyp.tableaux import DIRK5, TABLEAUX

_BREAKDOWNS = (71, 72, 91)  # PETSc's codes: a zero pivot, a NaN, no convergence


class Integrator:
    """Takes single steps of a given length. Every method is collective."""

    def __init__(self, discretization: Discretization) -> None:
        self._discretization, self._space = discretization, discretization.space
        grid, options = self._space.grid, PETSc.Options()
        self.solution = grid.vector(self._space.state)
        self.ts = grid.own(PETSc.TS().create(grid.comm))
        self.ts.setDM(grid.dmda)
        self.ts.setSolution(self.solution)
        self.ts.setMaxSteps(np.iinfo(PETSc.IntType).max - 1)  # the largest means "not set"
        self.ts.setMaxTime(sys.float_info.max)
        # The clock, not the TS, shortens steps: MATCHSTEP fails when the step changes as we go.
        self.ts.setExactFinalTime(PETSc.TS.ExactFinalTime.STEPOVER)

        # Looking an option up would count as using it.
        self.adaptive = options.getAll().get("ts_adapt_type", "none") != "none"
        self._kind = options.getString("ts_type", self._default_kind())
        ts_types.check_type(self._kind)
        self.adaptive &= self._kind not in ts_types.WITHOUT_ESTIMATE
        self.is_native = self._kind != "python"
        self.is_implicit = self._kind in ts_types.IMPLICIT
        # The scheme's Courant limits are those of this form of it.
        self.scheme = discretization.scheme
        self._splitting = splitting = Splitting(discretization) if self._kind == "arkimex" else None
        splits = splitting is not None and splitting.is_possible
        if (
            discretization.tableau
            and discretization.tableau.implicit
            and (splits or not self.is_implicit)
        ):
            self.scheme = replace(self.scheme, implicit=False)  # type: ignore[call-arg]
        # Of those limits, what holds for the explicit part of an IMEX method
        self.courant_share = splitting.courant_share(self.scheme) if splitting and splits else 1.0
        self._newton: Newton | None = None
        self._one_step: OneStep | None = None
        self._choose()
        # A TS keeps three vectors like its solution, and fills one at every step. Our own steppers
        # need none of them, so the TS is shown an empty solution while it sets up and steps.
        nothing = grid.own(PETSc.Vec().createMPI((0, None), comm=grid.comm))
        self._stepped = self.solution if self.is_native else nothing

    def start(self, courant: float, diffusion: float) -> Discretization:
        """Finish the set-up, for steps of about this Courant number and this decay by diffusion.

        Returns the part whose safeguards watch over the steps.
        """
        watched = self._discretization
        # A tableau with an embedded method would otherwise adapt its step and ignore the CFL limit.
        defaults = {"ts_adapt_type": "none"}
        if self._splitting and self._splits_at(self._splitting, courant):
            watched = self._split(self._splitting)
        elif self.is_implicit:
            self._newton = Newton(self.ts, self._discretization, courant + diffusion / 4)
        defaults |= self._newton.defaults if self._newton else {}
        idle = withholding(ts_types.idle_options(self._kind, adaptive=self.adaptive))
        with refusing_bad_options(), idle, by_default(defaults):
            self.ts.setSolution(self._stepped)
            self.ts.setFromOptions()
            self.ts.setUp()
        self.ts.setSolution(self.solution)
        return watched

    def step(self, time: float, dt: float, frequency: float) -> float:
        """Advance the state from `space.snapshot`. Returns the step, which PETSc may shorten."""
        ts = self.ts
        if ts.getType() != self._kind:
            self._follow_type()
        ts.setTime(time)
        ts.setTimeStep(dt)
        ts.setSolution(self._stepped)
        frequency += self._discretization.admissibility.decay
        try:
            if self._one_step:
                self._one_step.step(ts)
                ts.setStepNumber(ts.getStepNumber() + 1)
            else:
                self._newton.step(frequency) if self._newton else ts.step()
        except PETSc.Error as error:
            if is_out_of_memory(error):
                raise
            failure = f"PETSc's {self._kind} step failed at t = {time:.6g} ({reason_of(error)})"
            if error.ierr in _BREAKDOWNS:
                raise SolverError(f"{failure}; try a smaller cfl") from error
            raise InputError(f"{failure}; check the PETSc options") from error
        finally:
            ts.setSolution(self.solution)
        return dt if ts.getTime() == time + dt else ts.getTime() - time

    def relaxed_stepper(self, transport: Discretization, relax: Relax) -> object:
        """A context for the TS of type `python` that leaves the sources to `relax`."""
        tableau = self.scheme.tableau(transport.model)
        return (
            RungeKutta(transport, tableau, relax) if tableau else RelaxedOneStep(transport, relax)
        )

    def state_changed(self, *, slightly: bool = False) -> None:
        """The state was set from outside, so nothing that the TS remembers of it holds.

        If only `slightly`, a type such as BDF keeps its history.
        """
        if self.is_native:
            self.solution.stateIncrease()
            if not (slightly and self._kind in ts_types.KEEPING_HISTORY):
                self.ts.restartStep()

    def statistics(self) -> dict[str, float]:
        return self._newton.statistics() if self._newton else {}

    def _splits_at(self, splitting: Splitting, courant: float) -> bool:
        """A step beyond the waves' own limit is wholly implicit."""
        limit = self.courant_share * self.scheme.cfl_limit(self._discretization.model)
        is_stable = splitting.is_possible and courant <= limit * 1.001
        return is_stable or self._discretization.tableau is None

    def _split(self, splitting: Splitting) -> Discretization:
        explicit, implicit, nearby = splitting.parts()
        self.ts.setARKIMEXType(splitting.tableau)
        self._newton = Newton(self.ts, implicit, 0.0, nearby)
        if explicit.tableau:
            self.ts.setRHSFunction(_right_hand_side(explicit))
        else:
            # Without an explicit part, PETSc would solve for the first slope of every step.
            self.ts.setRHSFunction(lambda ts, time, state, rate: rate.zeroEntries())
            self._one_step = OneStep(explicit, self._implicit_half)
        return explicit

    def _implicit_half(self, time: float, dt: float) -> None:
        ts, steps = self.ts, self.ts.getStepNumber()
        assert self._newton
        self.state_changed()
        ts.setTime(time)
        ts.setTimeStep(dt)
        self._newton.step(self._discretization.admissibility.decay)
        ts.setStepNumber(steps)

    def _follow_type(self) -> None:
        """The script has called `setType`, which can work if the new type needs the same set-up."""
        kind = self.ts.getType()
        ts_types.check_type(kind)
        alike = (kind in ts_types.IMPLICIT) == self.is_implicit
        is_split = self._newton is not None and self._newton.is_partial
        if not (alike and self.is_native and kind != "python") or is_split:
            raise UnsupportedError(
                f"the TS was set up as {self._kind} and cannot become {kind}; give -ts_type "
                f"{kind}, or set it in PETSc.Options() before creating the Simulation"
            )
        self._kind = kind
        self.adaptive &= kind not in ts_types.WITHOUT_ESTIMATE
        self.state_changed()

    def _default_kind(self) -> str:
        options, tableau = PETSc.Options(), self._discretization.tableau
        if "ts_rk_type" in options:
            return "rk"
        if "ts_dirk_type" in options or (tableau and tableau.implicit):
            return "dirk"
        return "rk" if self.adaptive else "python"

    def _choose(self) -> None:
        discretization, ts, kind = self._discretization, self.ts, self._kind
        tableau = self.scheme.tableau(discretization.model)
        if not self.is_native:
            ts.setType("python")
            one_step = ResidentStep if self._space.resident else OneStep
            ts.setPythonContext(
                RungeKutta(discretization, tableau) if tableau else one_step(discretization)
            )
            return
        ts.setType(kind)
        if tableau is None:
            if kind == "arkimex" and discretization.diffusion and not self.adaptive:
                return
            option = "-ts_adapt_type" if self.adaptive else f"-ts_type {kind}"
            raise UnsupportedError(
                f"{option} cannot apply, as {self.scheme.spelling} is a complete time step "
                f"and has no right-hand side; drop the option or {self.scheme.semi_discrete_hint}"
            )
        for known in (*TABLEAUX, tableau):
            register(known)
        if not self.is_implicit:
            ts.setRHSFunction(_right_hand_side(discretization))
        # Our tableaux have no estimate of their error.
        if kind == "rk":
            embedded = "3bs" if tableau.order <= 3 else "5dp"
            ts.setRKType(embedded if self.adaptive else tableau.name)
        if kind == "dirk" and not self.adaptive:
            ts.setDIRKType(DIRK5.name)


def _right_hand_side(discretization: Discretization) -> Callable[..., None]:
    shape = discretization.space.state.shape
    residuals: dict[int, Callable[..., None]] = {}  # by the address that they write to

    def right_hand_side(ts: PETSc.TS, time: float, state: PETSc.Vec, rate: PETSc.Vec) -> None:
        out = rate.array_w.reshape(shape)
        if (address := out.ctypes.data) not in residuals:
            residuals[address] = discretization.rates_into(out)
        residuals[address](time, state.array_r.reshape(shape))

    return right_hand_side
