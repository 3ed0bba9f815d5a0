"""A PETSc TS set up for a discretization, with the user's options applied."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from parhyp.discretization.executor import Discretization
from parhyp.errors import SolverError, UnsupportedError
from parhyp.petsc import PETSc, reason_of, refusing_bad_options
from parhyp.stepping.newton import Newton
from parhyp.stepping.options import by_default
from parhyp.stepping.registration import register
from parhyp.stepping.steppers import OneStep, RungeKutta
from parhyp.tableaux import DIRK5, TABLEAUX

_EXPLICIT_TYPES = ("python", "rk", "ssp", "euler")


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

        self.adaptive = options.getString("ts_adapt_type", "none") != "none"
        self._kind = options.getString("ts_type", self._default_kind())
        self.is_native = self._kind != "python"
        self.is_implicit = self._kind not in _EXPLICIT_TYPES
        # The scheme's Courant limits are those of this form of it.
        self.scheme = discretization.scheme
        if discretization.tableau and discretization.tableau.implicit and not self.is_implicit:
            self.scheme = replace(self.scheme, implicit=False)  # type: ignore[call-arg]
        limit = self.scheme.cfl_limit(discretization.model) if self.is_implicit else math.inf
        self._guarded_limit = limit * 1.001
        self._newton: Newton | None = None
        # Our own steppers leave the old state in `_start`. A one-step scheme's is the ghosted
        # array, unless sources are split off.
        one_step, sources = discretization.tableau is None, discretization.model.has_source
        self._start = self._space.ghosted.interior if one_step and not sources else grid.zeros()
        self._must_copy, self._tentative = self.is_native or (one_step and sources), False
        self._choose()
        self._nothing = grid.own(PETSc.Vec().createMPI((0, None), comm=grid.comm))

    def start(self, courant: float) -> None:
        """Finish the set-up, for steps of about this Courant number."""
        # A tableau with an embedded method would otherwise adapt its step and ignore the CFL limit.
        defaults = {"ts_adapt_type": "none"}
        if self.is_implicit:
            self._newton = Newton(self.ts, self._discretization, courant)
            defaults |= self._newton.defaults
        with refusing_bad_options(), by_default(defaults), self._without_copies():
            self.ts.setFromOptions()
            self.ts.setUp()

    def begin_step(self, time: float, dt: float, frequency: float) -> bool:
        """Returns whether the scheme's safeguards watch this step.

        Their fallbacks are explicit, so they cannot serve a step beyond the explicit limit.
        """
        discretization = self._discretization
        guarded = dt * frequency <= self._guarded_limit
        if guarded:
            discretization.begin_step(time, dt)
        else:
            discretization.troubled = False
        if discretization.troubled:
            self.state_changed()  # the fallback holds for this step alone, so BDF must start anew
        return guarded

    def step(self, time: float, dt: float, frequency: float) -> float:
        """Advance the state. Returns the step taken, which error control may have shortened."""
        ts = self.ts
        self._space.dt = dt
        if self._must_copy:
            self._start[...] = self._space.state
        self._tentative = True
        ts.setTime(time)
        ts.setTimeStep(dt)
        try:
            with self._without_copies():
                self._newton.step(frequency) if self._newton else ts.step()
        except PETSc.Error as error:
            raise SolverError(
                f"PETSc's {ts.getType()} step failed at t = {time:.6g} ({reason_of(error)}); "
                "try a smaller cfl"
            ) from error
        return dt if not self.adaptive or ts.getTime() == time + dt else ts.getTime() - time

    def accept(self) -> None:
        self._tentative = False

    def undo(self) -> None:
        """Take back a step that has not been accepted, whether it ended or not."""
        if self._tentative:
            self._space.state[...] = self._start
            self._tentative = False
            self.state_changed()

    def state_changed(self, *, slightly: bool = False) -> None:
        """The state was set from outside, so nothing that the TS remembers of it holds.

        If only `slightly`, BDF keeps its history: starting anew at every step would cost its order.
        """
        if self.is_native:
            self.solution.stateIncrease()
            if not (slightly and self._kind == "bdf"):
                self.ts.restartStep()

    def statistics(self) -> dict[str, float]:
        return self._newton.statistics() if self._newton else {}

    @contextmanager
    def _without_copies(self) -> Iterator[None]:
        """A TS keeps three vectors like its solution, and fills one at every step.

        Our own steppers need none of them, so the TS is shown an empty solution meanwhile.
        """
        if not self.is_native:
            self.ts.setSolution(self._nothing)
        try:
            yield
        finally:
            self.ts.setSolution(self.solution)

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
            ts.setPythonContext(
                RungeKutta(discretization, tableau, self._start)
                if tableau
                else OneStep(discretization)
            )
            return
        with refusing_bad_options():
            ts.setType(kind)
        if tableau is None:
            raise UnsupportedError(
                f"-ts_type {kind} cannot apply, as {self.scheme.spelling} is a complete time step "
                f"and has no right-hand side; drop the option or {self.scheme.semi_discrete_hint}"
            )
        for known in (*TABLEAUX, tableau):
            register(known)
        if not self.is_implicit:
            ts.setRHSFunction(self._right_hand_side())
        if kind == "rk":
            ts.setRKType(tableau.name)
        if kind == "dirk" and not self.adaptive:  # ours has no estimate of its error
            ts.setDIRKType(DIRK5.name)

    def _right_hand_side(self) -> Callable[..., None]:
        space, discretization = self._space, self._discretization
        shape = space.state.shape
        residuals: dict[int, Callable[[float], None]] = {}  # by the address that they write to

        def right_hand_side(ts: PETSc.TS, time: float, state: PETSc.Vec, rate: PETSc.Vec) -> None:
            out = rate.array_w.reshape(shape)
            if (address := out.ctypes.data) not in residuals:
                residuals[address] = discretization.residual_into(out)
            space.load(time, state.array_r.reshape(shape))
            residuals[address](time)

        return right_hand_side
