"""A PETSc TS set up for a discretization, with the user's options applied."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from parhyp.errors import SolverError, UnsupportedError
from parhyp.petsc import PETSc, reason_of, refusing_bad_options
from parhyp.schemes.discretization import Discretization
from parhyp.stepping.registration import register
from parhyp.stepping.steppers import OneStep, RungeKutta
from parhyp.tableaux import TABLEAUX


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
        kind = options.getString(
            "ts_type", "rk" if self.adaptive or "ts_rk_type" in options else "python"
        )
        self.is_native = kind != "python"
        self._choose(kind)
        # A tableau with an embedded method would otherwise adapt its step and ignore the CFL limit.
        with refusing_bad_options(), _by_default({"ts_adapt_type": "none"}):
            self.ts.setFromOptions()
            self.ts.setUp()

    def step(self, time: float, dt: float) -> float:
        """Advance the state. Returns the step taken, which error control may have shortened."""
        ts = self.ts
        self._space.dt = dt
        ts.setTime(time)
        ts.setTimeStep(dt)
        try:
            ts.step()
        except PETSc.Error as error:
            raise SolverError(
                f"PETSc's {ts.getType()} step failed at t = {time:.6g} ({reason_of(error)}); try a smaller cfl"
            ) from error
        return dt if not self.adaptive or ts.getTime() == time + dt else ts.getTime() - time

    def state_changed(self) -> None:
        """The state was set from outside, so nothing that the TS remembers of it holds."""
        if self.is_native:
            self.solution.stateIncrease()
            self.ts.restartStep()

    def _choose(self, kind: str) -> None:
        discretization, ts = self._discretization, self.ts
        tableau = discretization.tableau
        if not self.is_native:
            ts.setType("python")
            ts.setPythonContext(
                RungeKutta(discretization, tableau) if tableau else OneStep(discretization)
            )
            return
        if tableau is None:
            raise UnsupportedError(
                f"-ts_type {kind} cannot apply, as {discretization.scheme.spelling} is a complete time "
                "step and has no right-hand side; drop the option or use another scheme"
            )
        for known in (*TABLEAUX, tableau):
            register(known)
        ts.setRHSFunction(self._right_hand_side())
        if kind == "rk":
            ts.setType("rk")
            ts.setRKType(tableau.name)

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


@contextmanager
def _by_default(defaults: Mapping[str, str]) -> Iterator[None]:
    """Set the options that the user has not, for the length of the block."""
    options = PETSc.Options()
    added = [name for name in defaults if name not in options]
    for name in added:
        options[name] = defaults[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]
