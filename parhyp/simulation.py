"""A problem, a scheme and a grid, joined with time stepping and output."""

import math
import os
from collections.abc import Iterable
from typing import Any, Self
from weakref import WeakSet

import numpy as np
from mpi4py import MPI

from parhyp.errors import InputError, choose, positive_number
from parhyp.grid.mesh import Mesh
from parhyp.live_frame import LiveFrame
from parhyp.output.frame import Moment, Run
from parhyp.output.hdf5 import Writer
from parhyp.output.progress import Progress
from parhyp.output.solution import Solution
from parhyp.parallel import is_shared
from parhyp.petsc import PETSc, check_options_files, report_unused_options
from parhyp.problem import Model, Problem
from parhyp.restart import restore
from parhyp.schemes.registry import as_scheme, check_support
from parhyp.schemes.scheme import Scheme
from parhyp.settings import checked_cells, checked_times, described
from parhyp.stepping.marcher import Marcher

Path = str | os.PathLike[str]
_OUTPUT = PETSc.Log.Event("Output")


class Simulation:
    """A run that can be stepped and inspected. It takes the arguments of `solve`.

    Creating, stepping and closing it are collective over `comm`, by default all ranks.
    """

    def __init__(
        self,
        problem: Problem,
        scheme: Scheme | str,
        cells: int | tuple[int, ...],
        *,
        cfl: float | None = None,
        dt: float | None = None,
        sampling: str = "average",
        output: Path | None = None,
        times: Iterable[float] | int | None = None,
        restart: Path | None = None,
        overwrite: bool = False,
        progress: bool | None = None,
        comm: MPI.Intracomm | None = None,
    ) -> None:
        self.comm = _as_mpi(comm)
        check_options_files(self.comm)
        model = Model(problem)
        self.problem, self.scheme = problem, as_scheme(scheme)
        self.cells = checked_cells(cells, problem.ndim)
        if cfl is not None and dt is not None:
            raise InputError(f"both cfl={cfl} and dt={dt} are given; give one of them")
        cfl, dt = (
            None if x is None else positive_number(name, x)
            for name, x in (("cfl", cfl), ("dt", dt))
        )
        sampling = choose("sampling", sampling, ("average", "point"))
        check_support(self.scheme, model)

        mesh = Mesh(problem.domain, self.cells, model.periodic)
        make = self.scheme.discretization()
        discretization = make(self.scheme, model, mesh, self.comm, pointwise=sampling == "point")
        self._space = discretization.space
        self._frames: WeakSet[LiveFrame] = WeakSet()
        self._writer: Writer | None = None
        self._written = -1  # the step of the last frame
        self._progress, self._closed, self._unchecked_options = progress, False, True
        try:
            self._marcher = marcher = Marcher(discretization, cfl, dt)
            self._t_end = (
                self.ts.getMaxTime() if "ts_max_time" in PETSc.Options() else float(problem.t_end)
            )
            self._run = self._describe(mesh, sampling)
            if restart is None:
                discretization.initialise()
            marcher.start(
                Moment(0.0, 0, 0.0)
                if restart is None
                else restore(self._space, self._run, os.fspath(restart))
            )
            if self.time > self._t_end:
                raise InputError(
                    f"{restart} has reached t = {self.time:g}; give a t_end beyond that"
                )
            self._due = checked_times(times, self.time, self._t_end)
            self._open_output(output, restart, overwrite)
            marcher.monitor()
        except BaseException:
            self.close()
            raise

    @property
    def time(self) -> float:
        return self._marcher.clock.time

    @property
    def steps(self) -> int:
        return self._marcher.steps

    @property
    def finished(self) -> bool:
        """Whether the run has reached `t_end`, or `-ts_max_steps`."""
        return self.time >= self._t_end or self.steps >= self.ts.getMaxSteps()

    @property
    def dmda(self) -> PETSc.DMDA:
        return self._space.grid.dmda

    @property
    def ts(self) -> PETSc.TS:
        return self._marcher.integrator.ts

    @property
    def solution(self) -> Solution:
        """The state now. It stays as it is when the simulation goes on or is closed."""
        cut_short = not self._closed and self.finished and self.time < self._t_end
        return Solution(self._frame(), stopped="-ts_max_steps was reached" if cut_short else None)

    def step(self) -> None:
        """Take one step, and write a frame if one is due."""
        if self._closed or self.finished:
            state = "closed" if self._closed else "finished; test `finished` before stepping"
            raise InputError(f"the simulation is {state}")
        while self._frames:
            self._frames.pop().detach()
        self._marcher.step(self._due[0] if self._due else self._t_end)
        self._marcher.monitor()
        self._write_if_due()
        if self._unchecked_options:
            self._check_options()

    def run(self) -> Solution:
        """Step to the end."""
        progress = Progress(self.comm, self.time, self._t_end, self._progress)
        try:
            while not self.finished:
                self.step()
                progress.update(self.time, self.steps)
        finally:
            progress.close()
        if self.time < self._t_end:
            self._write()
        self._check_options()
        self.ts.viewFromOptions("-ts_view")
        return self.solution

    def totals(self, *, absolute: bool = False) -> dict[str, float]:
        """Collective. The integrals of the conserved variables, or of their magnitudes."""
        grid = self._space.grid
        averages = grid.view(self._space.state, grid.layout[0])
        sums = np.array([(abs(values) if absolute else values.copy()).sum() for values in averages])
        self.comm.Allreduce(MPI.IN_PLACE, sums)
        return dict(
            zip(self._run.conserved, (sums * math.prod(grid.mesh.spacing)).tolist(), strict=True)
        )

    def statistics(self) -> dict[str, float]:
        """Counts that say how hard the steps were."""
        return self._marcher.statistics()

    def close(self) -> None:
        """Close the output, and free the PETSc objects."""
        self._closed = True
        writer, self._writer = self._writer, None
        try:
            if writer is not None:
                writer.close()
        finally:
            self._space.grid.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: object
    ) -> None:
        # Closing is collective, so it would hang after an exception that only this rank has seen.
        if error is None or self.comm.size == 1 or is_shared(error):
            self.close()

    def _describe(self, mesh: Mesh, sampling: str) -> Run:
        model, marcher = self._space.model, self._marcher
        settings = {
            "equation": described(self.problem.equation),
            "boundary": described(model.conditions),
            "source": described(self.problem.source),
            "scheme": self.scheme.spelling,
            "t_end": self._t_end,
            "cfl": None if marcher.dt else marcher.cfl,
            "dt": marcher.dt,
            "sampling": sampling,
            "ts_type": self.ts.getType(),
        }
        return Run(
            mesh,
            self._space.grid.layout,
            model.law.conserved_names,
            model.law.primitive_names,
            settings,
        )

    def _open_output(self, output: Path | None, restart: Path | None, overwrite: bool) -> None:
        appends = False
        if output is not None:
            appends = restart is not None and self.comm.bcast(
                os.path.exists(output) and os.path.samefile(output, restart)
            )
            self._writer = Writer(output, self._run, self.comm, overwrite=overwrite, append=appends)
        if restart is None:
            self._write_if_due()
        else:
            self._due = [time for time in self._due if time > self.time]
            if not appends:
                self._write()

    def _frame(self) -> LiveFrame:
        frame = LiveFrame(self._space, self._run, self._marcher.moment)
        self._frames.add(frame)
        return frame

    def _write_if_due(self) -> None:
        if self._due and self.time >= self._due[0]:
            self._due.pop(0)
            self._write()

    def _write(self) -> None:
        if self._writer is not None and self._written != self.steps:
            with _OUTPUT:
                self._writer.write(self._frame())
            self._written = self.steps

    def _check_options(self) -> None:
        self._unchecked_options = False
        PETSc.Options().hasName("ts_view")  # it is read at the end
        report_unused_options(self.comm)


def solve(
    problem: Problem, scheme: Scheme | str, cells: int | tuple[int, ...], **options: Any
) -> Solution:
    """Collective. Solve the problem with the scheme, on `cells` = n or (nx, ny).

    Options:
        cfl: the Courant number; each scheme has its own safe default.
        dt: a fixed step instead. Steps are shortened to land on `times` and `t_end`.
        sampling: "point" takes initial and exact data at each unknown's centre.
        output: an HDF5 file for the frames. An existing one moves to a numbered backup.
        times: the times of the frames, or a number of equal intervals; by default first and last.
        restart: an output file to continue from. If it is also `output`, frames are appended.
        overwrite: replace an existing output.
        progress: whether to show a progress bar; by default only on a terminal.
        comm: the MPI communicator.
    """
    with Simulation(problem, scheme, cells, **options) as simulation:
        return simulation.run()


def _as_mpi(comm: Any) -> MPI.Intracomm:
    comm = (
        MPI.COMM_WORLD
        if comm is None
        else comm.tompi4py()
        if isinstance(comm, PETSc.Comm)
        else comm
    )
    if not isinstance(comm, MPI.Intracomm):
        raise InputError(f"comm is {comm!r}; give a communicator of mpi4py or petsc4py")
    return comm
