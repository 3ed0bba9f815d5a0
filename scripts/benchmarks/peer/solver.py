"""Run PyClaw with the settings that suit it best."""

import functools
import time
from collections.abc import Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Literal
from unittest import mock

import numpy as np

from benchmarks.measure import BenchmarkError
from benchmarks.peer.setup import SIDES, Setup

# In 1D the two forms of Classic are the same.
Method = Literal["classic", "classic-split", "sharpclaw"]

MISSING = """PyClaw is not installed. With gfortran on the PATH, run:
  scripts/run pip install meson-python ninja
  FFLAGS="-O3 -march=native" scripts/run pip install --no-build-isolation clawpack==5.14.0"""

RIEMANN_SOLVERS = {
    ("euler", 1): "euler_with_efix_1D",
    ("euler", 2): "euler_4wave_2D",
    ("acoustics", 1): "acoustics_1D",
    ("acoustics", 2): "acoustics_2D",
}


@dataclass(frozen=True)
class Errors:
    l1: float
    l2: float
    linf: float


@dataclass(frozen=True)
class PeerSolution:
    setup: Setup
    averages: np.ndarray  # of the density, or the acoustic pressure; indexed [j, i] as in parhyp
    steps: int
    seconds: float

    def errors(self) -> Errors:
        """Norms of the error in `averages`, as means over cells."""
        exact = self.setup.averages(self.setup.exact, self.averages.T.shape, self.setup.t_end)
        error = np.abs(self.averages - exact[0].T)
        return Errors(float(error.mean()), float(np.sqrt(np.mean(error**2))), float(error.max()))


@functools.cache
def require_pyclaw() -> tuple[ModuleType, ModuleType]:
    """The modules pyclaw and riemann, or an error that says how to install them."""
    try:
        # On import PyClaw takes over logging and opens pyclaw.log in the working directory.
        with mock.patch("logging.config.fileConfig"):
            from clawpack import pyclaw, riemann
    except ModuleNotFoundError as error:
        raise BenchmarkError(MISSING) from error
    return pyclaw, riemann


def solve(setup: Setup, method: Method, cells: int | Sequence[int]) -> PeerSolution:
    """Run to the end time; one number for `cells` applies to every direction."""
    pyclaw, _ = require_pyclaw()
    counts = [cells] * len(setup.domain) if isinstance(cells, int) else list(cells)
    solver = _make_solver(setup, method)
    _set_boundaries(solver, setup)

    domain = pyclaw.Domain(*zip(*setup.domain, strict=True), counts)
    state = pyclaw.State(domain, solver.num_eqn)
    state.q[...] = setup.averages(setup.initial, counts)
    if setup.equation == "euler":
        state.problem_data.update(gamma=setup.gamma, gamma1=setup.gamma - 1, efix=True)
    else:
        state.problem_data.update(rho=1.0, bulk=1.0, cc=1.0, zz=1.0)
    solution = pyclaw.Solution(state, domain)
    solver.setup(solution)
    solver.dt = solver.dt_initial

    started = time.perf_counter()
    solver.evolve_to_time(solution, setup.t_end)
    seconds = time.perf_counter() - started
    if not np.isfinite(state.q).all():
        raise BenchmarkError(f"PyClaw's {method} solver broke down on {counts} cells")
    return PeerSolution(setup, state.q[0].T.copy(), solver.status["numsteps"], seconds)


def _make_solver(setup: Setup, method: Method) -> Any:
    pyclaw, riemann = require_pyclaw()
    dimensions = len(setup.domain)
    riemann_solver = getattr(riemann, RIEMANN_SOLVERS[setup.equation, dimensions])
    if method == "sharpclaw":
        solver = getattr(pyclaw, f"SharpClawSolver{dimensions}D")(riemann_solver)
        if dimensions == 2:  # the default of 2.45 is unstable there
            solver.cfl_desired, solver.cfl_max = 2.0, 2.1
    elif method in ("classic", "classic-split"):
        solver = getattr(pyclaw, f"ClawSolver{dimensions}D")(riemann_solver)
        solver.limiters = pyclaw.limiters.tvd.MC
        solver.cfl_desired, solver.cfl_max = 0.9, 1.0
        if dimensions == 2:
            # Splitting is faster, but only first order on the vortex.
            solver.dimensional_split = method == "classic-split"
            solver.transverse_waves = 0 if solver.dimensional_split else 2
    else:
        raise BenchmarkError(f"PyClaw has no method {method!r}")
    solver.max_steps = 10**9
    return solver


def _set_boundaries(solver: Any, setup: Setup) -> None:
    kinds = require_pyclaw()[0].BC
    named = {"periodic": kinds.periodic, "outflow": kinds.extrap, "wall": kinds.wall}
    for axis, sides in enumerate(SIDES[: len(setup.domain)]):
        for side, conditions in zip(sides, (solver.bc_lower, solver.bc_upper), strict=True):
            boundary = setup.boundary_on(side)
            conditions[axis] = kinds.custom if callable(boundary) else named[boundary]
    solver.user_bc_lower = functools.partial(_fill_inflow, setup, 0)
    solver.user_bc_upper = functools.partial(_fill_inflow, setup, 1)


def _fill_inflow(
    setup: Setup,
    end: int,
    state: Any,
    dimension: Any,
    t: float,
    ghosted: np.ndarray,
    _aux: np.ndarray | None,
    width: int,
) -> None:
    """Give the ghost cells at one end of `dimension` the inflow state at their centres."""
    axis = state.grid.dimensions.index(dimension)
    strip = slice(-width, None) if end else slice(width)
    centres = [each.centers_with_ghost(width) for each in state.grid.dimensions]
    centres[axis] = centres[axis][strip]
    points = np.meshgrid(*centres, indexing="ij")
    inflow = setup.boundary_on(SIDES[axis][end])(*points, t)
    ghosted[(slice(None),) * (1 + axis) + (strip,)] = setup.conserved(inflow, points[0].shape)
