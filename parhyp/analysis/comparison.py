"""Error against seconds, for several schemes on one problem."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, fields
from itertools import count

import numpy as np
from mpi4py import MPI

from parhyp.analysis.comparison_report import Comparison, Trial
from parhyp.analysis.grids import Cells, checked_grids, checked_variable, label
from parhyp.analysis.reference import differences
from parhyp.discretization.scheme import Scheme
from parhyp.errors import (
    GridSizeError,
    InputError,
    SolverError,
    UnsupportedError,
    choose,
    positive_number,
)
from parhyp.grid.layout import cell_layout
from parhyp.output.geometry import Geometry
from parhyp.output.solution import Solution
from parhyp.problem import Model, Problem
from parhyp.schemes.registry import SCHEMES, as_scheme, objection_of
from parhyp.simulation import solve
from parhyp.simulation.choice import chosen_scheme
from parhyp.simulation.settings import checked_comm

_NORMS = ("l1", "l2", "linf")
_COARSEST = {1: 32, 2: 16}  # cells along the shorter side, by dimensions
_MOST_CELLS = 2**20
_ROUND_OFF = 1e-12  # of the solution's size; refinement stops at this error
_BRIEF = 0.05  # seconds; a shorter run is timed three times


def compare(
    problem: Problem,
    schemes: Iterable[Scheme | str] | None = None,
    cells: Iterable[int | Cells] | None = None,
    *,
    variable: str | None = None,
    norm: str = "l1",
    seconds: float = 1.0,
    comm: MPI.Intracomm | None = None,
) -> Comparison:
    """Collective. Run each scheme, by default every one, on a series of grids.

    Without `cells`, a scheme's grid is doubled while a run should take under `seconds`. Errors are
    those of the cell averages. Without `problem.exact`, the scheme that has converged furthest
    runs once more, on a finer grid, and stands in for it.
    """
    model, comm = Model(problem), checked_comm(comm)
    study = _Study(model, checked_variable(model, variable), choose("norm", norm, _NORMS), comm)
    grids = None if cells is None else checked_grids(model, cells, 1)
    seconds = positive_number("seconds", seconds)
    given = [schemes] if isinstance(schemes, Scheme | str) else schemes
    named = {
        entry if isinstance(entry, str) else _short_name(as_scheme(entry)): chosen_scheme(
            entry, model, comm, grids or ()
        )
        for entry in (SCHEMES if given is None else given)
    }
    if not named:
        raise InputError("schemes is empty; name some, or leave it out to compare them all")

    for name, scheme in named.items():
        if (objection := objection_of(scheme, model)) is not None:
            study.notes[name] = objection
        else:
            study.refine(name, scheme, grids, seconds)
    if not study.runs:
        reasons = "; ".join(f"{name} {reason}" for name, reason in study.notes.items())
        raise UnsupportedError(f"no scheme has solved the problem: {reasons}")
    return study.result(named)


@dataclass
class _Study:
    model: Model
    variable: str
    norm: str
    comm: MPI.Intracomm
    runs: dict[str, dict[Cells, Solution]] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)

    def refine(self, name: str, scheme: Scheme, grids: list[Cells] | None, seconds: float) -> None:
        for grid in grids or self._ladder():
            try:
                run = self._timed(scheme, grid)
            except (SolverError, GridSizeError) as error:
                if isinstance(error, GridSizeError) and not grids and name not in self.runs:
                    continue  # too coarse to begin with
                self.notes[name] = f"fails on {label(grid)} cells: {error}"
                if not grids:
                    return
                continue
            runs = self.runs.setdefault(name, {})
            runs[grid] = run
            next_seconds = run.seconds * 2 ** (self.model.ndim + 1)
            enough = len(runs) > 1 and (next_seconds > seconds or self._is_exact(run))
            if not grids and (enough or run.seconds > seconds):
                return

    def result(self, schemes: dict[str, Scheme]) -> Comparison:
        reference, described = None, None
        if self.model.problem.exact is None:
            best = min(self.runs, key=self._last_change)
            finest = tuple(2 * n for n in max(self.runs[best]))
            reference = solve(self.model.problem, schemes[best], finest, comm=self.comm)
            described = f"{best} on {label(finest)} cells"
        trials = {
            name: [
                Trial(grid, run.steps, run.seconds, self._error(run, reference))
                for grid, run in runs.items()
            ]
            for name, runs in self.runs.items()
        }
        return Comparison(self.comm, self.variable, self.norm, described, trials, self.notes)

    def _ladder(self) -> Iterator[Cells]:
        """Doubled grids of nearly square cells."""
        mesh, lengths = self.model.mesh([_COARSEST[1]] * self.model.ndim), []
        corners = Geometry(mesh).corners([range(n + 1) for n in mesh.cells])
        for axis, (low, high) in enumerate(mesh.domain):
            faces = np.linalg.norm(np.diff(corners, axis=-1 - axis), axis=0)
            lengths.append(faces.mean() * mesh.cells[axis] if mesh.mapping else high - low)
        first = [round(_COARSEST[len(lengths)] * min(x / min(lengths), 16)) for x in lengths]
        for doublings in count():
            if math.prod(grid := tuple(n << doublings for n in first)) > _MOST_CELLS:
                return
            yield grid

    def _timed(self, scheme: Scheme, grid: Cells) -> Solution:
        times: list[float] = []
        while not times or (len(times) < 3 and times[0] < _BRIEF):
            run = solve(self.model.problem, scheme, grid, comm=self.comm)
            times.append(self.comm.allreduce(run.seconds, MPI.MAX))
        run.seconds = min(times)
        return run

    def _error(self, run: Solution, reference: Solution | None) -> float:
        if reference is None:
            return getattr(run.errors(self.variable), self.norm)
        cells = cell_layout(self.model.ndim)[0]
        # A cheap scheme's grid may be finer than that of an accurate reference.
        coarse, fine = sorted((run, reference), key=lambda solution: len(solution.x))
        return getattr(differences(self.model, coarse, fine, cells)[self.variable], self.norm)

    def _is_exact(self, run: Solution) -> bool:
        if self.model.problem.exact is None:
            return False
        size = self.comm.allreduce(np.nanmax(abs(run.local(self.variable)), initial=0), MPI.MAX)
        return bool(self._error(run, None) <= _ROUND_OFF * size)

    def _last_change(self, name: str) -> float:
        """From the scheme's last grid but one to its last."""
        runs = self.runs[name]
        *coarser, finest = runs
        if not coarser or any(n % m for n, m in zip(finest, coarser[-1], strict=True)):
            return math.inf
        return self._error(runs[coarser[-1]], runs[finest])


def _short_name(scheme: Scheme) -> str:
    """Its spelling, without the options that are at their defaults."""
    values = ((option, getattr(scheme, option.name)) for option in fields(scheme))
    options = ",".join(f"{option.name}={x}" for option, x in values if x != option.default)
    return f"{scheme.name}:{options}" if options else scheme.name
