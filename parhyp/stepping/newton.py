"""Newton's method for the stages of an implicit TS: its Jacobians, tolerances and counts."""

import math
from functools import partial
from typing import Any

import numpy as np

from parhyp.discretization.discretization import Discretization
from parhyp.discretization.local_sources import LocalSources
from parhyp.discretization.scales import measures, scales
from parhyp.equations import Term
from parhyp.errors import UnsupportedError
from parhyp.grid.mesh import Array
from parhyp.kernels import Kernel
from parhyp.petsc import PETSc
from parhyp.stepping.implicit_form import ImplicitForm
from parhyp.stepping.options import by_default
from parhyp.stepping.preconditioning import LaggedMatrix, default_preconditioner, multigrid
from parhyp.stepping.ts_types import SINGLE_SOLVE
from parhyp.stepping.unwrapped import before_each_stage, thaw_jacobian

_DEFAULTS = {
    "snes_rtol": "1e-10",
    "snes_stol": "1e-15",  # PETSc's 1e-8 would ignore small waves on a large mean
    "snes_max_it": "30",
    "ksp_rtol": "1e-4",
    "ksp_max_it": "2000",
}
_WITH_RATES = {"snes_rtol": "1e-12"}  # a fast source swells the first residual
_PARTIAL = {"snes_rtol": "1e-8"}  # its error is far below that of the explicit part
_SINGLE_SOLVE = {"ksp_rtol": "1e-10"}  # nothing corrects the error of that solve
# Rosenbrock methods with explicit stages. These take the residual for the rate, which it is only
# without a preconditioner. In the last two they also overwrite the implicit stages' Jacobian.
_PARTLY_EXPLICIT = ("assp3p3s1c", "ark3")
_BROKEN = ("lassp3p4s2c", "llssp3p4s2c")


class NewtonError(Exception):
    """A stage could not be solved. It is raised on every rank."""


class Newton:
    """Sets up the TS's solvers for steps of about this Courant number. All is collective.

    For the implicit part of an IMEX method, the preconditioner is made from a `nearby` one.
    """

    def __init__(
        self,
        ts: PETSc.TS,
        discretization: Discretization,
        courant: float,
        nearby: Discretization | None = None,
    ) -> None:
        self._ts, self._space, self.is_partial = ts, discretization.space, nearby is not None
        space, grid, options = self._space, self._space.grid, PETSc.Options()
        local, reach = discretization.plan.mass is None, discretization.plan.update.kernel.reach
        tableau = options.getString("ts_rosw_type", "") if ts.getType() == "rosw" else ""
        given = options.getString("pc_type", "none" if tableau in _PARTLY_EXPLICIT else "")
        if tableau in _BROKEN or (tableau in _PARTLY_EXPLICIT and given != "none"):
            raise UnsupportedError(
                f"-ts_rosw_type {tableau} has explicit stages that this solver cannot serve; "
                "choose another, such as ra34pw2"
            )
        chosen = default_preconditioner(grid, courant, reach if local else 1)
        if nearby and grid.mesh.ndim > 1:
            chosen = multigrid(grid) if discretization.diffusion else {"pc_type": "bjacobi"}
        if given:
            chosen = {"pc_type": given}
        single = ts.getType() in SINGLE_SOLVE or options.getString("snes_type", "") == "ksponly"
        sparse = chosen["pc_type"] not in ("none", "jacobi")
        direct = single and options.getString("ksp_type", "") in ("preonly", "none")
        if direct and not sparse:
            raise UnsupportedError(
                f"-pc_type {chosen['pc_type']} alone solves no stage; drop -ksp_type, or use "
                "-pc_type lu"
            )
        self._form = form = ImplicitForm(discretization, reach, sparse=sparse)
        self._model = form  # of which the preconditioner's matrix is made
        if nearby and sparse and grid.mesh.ndim > 1 and not direct:
            self._model = ImplicitForm(nearby, 1, sparse=True)
            self._model.radius, self._model.weights = 1, form.weights
        # Weights would spoil the spectrum if no preconditioner undid them.
        self._measure = None
        if chosen["pc_type"] != "none":
            self._measure = space.bind(Kernel([], measures(space.stencil)), space.state)
        sizes = [(self._space.state.size, None)] * 2
        jacobian = matrix = grid.own(PETSc.Mat().createPython(sizes, form, grid.comm))
        self._lagged = None
        if sparse:
            matrix = grid.own(PETSc.Mat().create(grid.comm))
            matrix.setSizes(sizes)
            matrix.setType("aij")
            if nearby:
                matrix.setBlockSize(grid.channels)
            matrix.setUp()
            # If the preconditioner is the whole solver, an old matrix gives a wrong step.
            lag = 1 if direct else options.getInt("snes_lag_preconditioner", 0)
            self._lagged = LaggedMatrix(grid, self._model, matrix, lag)
        ts.setIFunction(self._part if nearby else form.function, grid.vector(grid.zeros()))
        ts.setIJacobian(self._linearise, jacobian, matrix)
        kinds = PETSc.TS.EquationType
        ts.setEquationType(kinds.ODE_EXPLICIT if nearby else kinds.IMPLICIT)
        self._hook = before_each_stage(ts, lambda: setattr(form, "true_time", None))
        ts.setErrorIfStepFails(False)
        ts.setMaxSNESFailures(1)

        self.defaults = _DEFAULTS | chosen | (_SINGLE_SOLVE if single else {})
        if Term.SOURCE in space.model.terms and not LocalSources(space).is_inert:
            self.defaults |= _WITH_RATES
        if nearby:
            self.defaults |= _PARTIAL
        if "ksp_type" not in options:  # from the right, GMRES measures the true residual
            self.defaults["ksp_pc_side"] = "right"
        self._sets_floor, self._sets_target = (
            name not in options and not single for name in ("snes_atol", "ksp_atol")
        )
        self._first_norm, self._failures = 0.0, 0

    def step(self, frequency: float) -> None:
        ts, snes = self._ts, self._ts.getSNES()
        if self._measure:
            self._reweigh(scales(self._space.largest(self._measure)))
        if self._sets_floor:
            # The residual cannot fall below the round-off in its terms.
            rate = 2 / ts.getTimeStep() + 4 * frequency
            squares = np.square(self._space.state * self._form.weights).sum()
            size = math.sqrt(self._space.grid.comm.allreduce(squares))
            snes.setTolerances(atol=max(math.ulp(1) * size * rate, math.ulp(0)))  # 0 is converged
        if ts.getType() == "rosw":
            thaw_jacobian(snes)
        # These solve for their first slope at the time of whichever stage came last.
        is_late = ts.getType() in ("dirk", "arkimex") and not self.is_partial
        self._form.true_time = ts.getTime() if is_late else None
        if self.is_partial:
            snes.setConvergedReason(snes.ConvergedReason.CONVERGED_ITS)
        steps = ts.getStepNumber()
        if ts.getType() == "pseudo":  # it reads the state at step 0 only
            ts.setStepNumber(0)
        ts.setConvergedReason(PETSc.TS.ConvergedReason.CONVERGED_ITERATING)
        # Preconditioners read some options only when they are first used.
        with by_default(self.defaults):
            ts.step()
        ts.setStepNumber(steps + 1)
        if ts.getConvergedReason() < 0:
            self._failures += 1
            if self._lagged:
                self._lagged.forget()
            raise NewtonError(_reason(snes))

    def statistics(self) -> dict[str, float]:
        counts = {
            "newton_iterations": self._ts.getSNESIterations(),
            "linear_iterations": self._ts.getKSPIterations(),
            "matrix_assemblies": self._lagged.assemblies if self._lagged else 0,
        }
        return counts | ({"newton_failures": self._failures} if self._failures else {})

    def _part(self, ts: PETSc.TS, *arguments: Any) -> None:
        """Outside Newton's method, PETSc takes the residual for the rate of an explicit stage."""
        self._form.function(ts, *arguments)
        if ts.getSNES().getConvergedReason():
            arguments[-1].array_w.reshape(-1, len(self._form.weights))[...] /= self._form.weights

    def _reweigh(self, sizes: Array) -> None:
        """Unweighted, the round-off in a slow flow's energy would hide all other residuals."""
        weights = np.tile(sizes.max() / sizes, len(self._space.grid.layout))
        if abs(np.log2(weights / self._form.weights)).max() > 2:
            self._form.weights[:] = 2 ** np.rint(np.log2(weights))
            if self._lagged:
                self._lagged.forget()

    def _linearise(
        self,
        ts: PETSc.TS,
        time: float,
        state: PETSc.Vec,
        change: PETSc.Vec,
        shift: float,
        jacobian: PETSc.Mat,
        matrix: PETSc.Mat,
    ) -> None:
        snes = ts.getSNES()
        self._form.linearise(time, state, shift)
        if self._lagged:
            renew = partial(self._model.linearise, time, state, shift)
            self._lagged.update(snes, shift, renew if self._model is not self._form else None)
        jacobian.assemble()  # tells that of -snes_mf_operator of the new state
        if self._sets_target:  # the last linear solve need not go far beyond Newton's goal
            if snes.getIterationNumber() == 0:
                self._first_norm = snes.getFunctionNorm()
            rtol, atol, *_ = snes.getTolerances()
            snes.getKSP().setTolerances(atol=max(rtol * self._first_norm, atol) / 3)


def _reason(snes: PETSc.SNES) -> str:
    """PETSc's name for what went wrong, from the innermost solver that failed."""
    for solver in (snes.getKSP(), snes):
        code = solver.getConvergedReason()
        linear = snes.getConvergedReason() == snes.ConvergedReason.DIVERGED_LINEAR_SOLVE
        if code < 0 and (linear or solver is snes):
            names = vars(solver.ConvergedReason).items()
            name = next(k for k, value in names if k.startswith("DIVERGED") and value == code)
            return f"{solver.getClassName()} {name}"
    return "the step was rejected"
