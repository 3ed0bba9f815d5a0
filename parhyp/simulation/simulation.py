"""A problem, a scheme and a grid, joined with time stepping and output."""

import inspect
import math
import sys
import time as timer
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, ParamSpec, Self

from mpi4py import MPI
from numpy.typing import DTypeLike

from parhyp import limits
from parhyp.discretization.discretization import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.errors import (
    InputError,
    OutputError,
    choose,
    finite_number,
    positive_number,
    truth_value,
)
from parhyp.grid.cutting import cut
from parhyp.initial import fill_initial_state, goes_on_unchanged
from parhyp.output.files import PathLike
from parhyp.output.frame import Moment
from parhyp.output.progress import Progress
from parhyp.output.solution import Solution
from parhyp.parallel import abort_at_exit, is_shared
from parhyp.petsc import PETSc, check_options_files, report_unused_options
from parhyp.problem import Model, Problem
from parhyp.schemes.registry import check_support
from parhyp.simulation import settings
from parhyp.simulation.choice import chosen_scheme
from parhyp.simulation.description import describe_run
from parhyp.simulation.divergence import check_divergence
from parhyp.simulation.dry_bodies import warn_of_dry_bodies
from parhyp.simulation.eddies import EddyWatch
from parhyp.simulation.energy import EnergyWatch
from parhyp.simulation.flooding import checked_maps, watch_water
from parhyp.simulation.frames import Frames
from parhyp.simulation.oblique_walls import check_oblique_walls
from parhyp.simulation.recording import Recorder, Watchlist, integrals
from parhyp.simulation.restart import Start, as_stored, first_time, restore
from parhyp.simulation.sides import SideWatch
from parhyp.simulation.steady import SteadyCheck
from parhyp.simulation.step_limit import StepLimit
from parhyp.simulation.stopping import Stopper
from parhyp.simulation.wave_set_up import warn_of_set_up
from parhyp.stepping.controller import StepController

Arguments = ParamSpec("Arguments")

_LEAST_TICKS = 1e3  # of the clock at `t_start`, in one step


class Simulation:
    """A run that can be stepped and inspected. It takes the arguments of `solve`.

    Creating, stepping and closing it are collective over `comm`, by default all ranks.
    """

    _runs_at_once = False

    def __init__(
        self,
        problem: Problem,
        scheme: Scheme | str,
        cells: int | tuple[int, ...],
        *,
        t_start: float = 0.0,
        t_end: float | None = None,
        cfl: float | None = None,
        dt: float | None = None,
        sampling: str = "average",
        output: PathLike | None = None,
        times: Iterable[float] | int | None = None,
        variables: Iterable[str] | None = None,
        dtype: DTypeLike = "float64",
        overwrite: bool = False,
        restart: PathLike | None = None,
        restart_frame: int | None = None,
        probes: Mapping[str, Any] | Iterable[Any] | None = None,
        totals: bool = False,
        extrema: bool = False,
        forces: bool = False,
        maps: bool = False,
        arrival_threshold: float | None = None,
        callback: Callable[["Simulation"], object] | None = None,
        wall_time: float | str | None = None,
        steady: float | None = None,
        progress: bool | None = None,
        comm: MPI.Intracomm | None = None,
    ) -> None:
        deadline = math.inf
        if wall_time is not None:
            deadline = timer.monotonic() + settings.checked_seconds("wall_time", wall_time)
        self.comm = settings.checked_comm(comm)
        check_options_files(self.comm)
        if t_end is not None and isinstance(problem, Problem):
            problem = replace(problem, t_end=t_end)
        if (t_start := finite_number("t_start", t_start)) == 0 and restart is not None:
            t_start = first_time(restart, self.comm)
        model = Model(problem, t_start)
        model = model if restart is None else as_stored(model, restart, self.comm)
        self.problem, self.cells = problem, settings.checked_cells(cells, problem.ndim)
        self.scheme = chosen_scheme(
            scheme, model, self.comm, [self.cells], restart=restart, is_steady=steady is not None
        )
        if cfl is not None and dt is not None:
            raise InputError(f"both cfl={cfl} and dt={dt} are given; give one of them")
        cfl = None if cfl is None else positive_number("cfl", cfl)
        dt = None if dt is None else positive_number("dt", dt)
        steady = None if steady is None else positive_number("steady", steady)
        sampling = choose("sampling", sampling, ("average", "point"))
        watchlist = Watchlist(
            settings.checked_probes(probes, problem.domain),
            truth_value("totals", totals),
            truth_value("extrema", extrema),
            truth_value("forces", forces),
        )
        maps, arrival_threshold = checked_maps(model.law, maps, arrival_threshold)
        overwrite = truth_value("overwrite", overwrite)
        progress = None if progress is None else truth_value("progress", progress)
        if restart is None and restart_frame is not None:
            raise InputError(f"restart_frame is {restart_frame!r}; give restart= as well")
        if callback is not None and not callable(callback):
            raise InputError(f"callback is {callback!r}; give a function of the simulation")
        self._t_end = settings.final_time(problem.t_end)
        if not 0 <= t_start <= self._t_end:
            raise InputError(f"t_start is {t_start:g}; give one from 0 to t_end = {self._t_end:g}")
        asked = None if times is None else settings.checked_times(times, t_start, self._t_end)
        check_support(self.scheme, model)

        mesh = model.mesh(self.cells)
        if model.obstacles:
            mesh = replace(mesh, cuts=cut(mesh, model.obstacles, self.comm))
        pointwise = sampling == "point"
        discretization = Discretization(self.scheme, model, mesh, self.comm, pointwise=pointwise)
        self._space = space = discretization.space
        self._check_speeds = discretization.admissibility.check_speeds
        self._callback, self._progress = callback, progress
        self._closed, self._unchecked_options = False, True
        self._failure: str | None = None
        self._settled: str | None = None
        self._stopper, self._has_deadline = Stopper(space, deadline), wall_time is not None
        self._private_comm = self.comm.Dup() if callback else MPI.COMM_NULL
        self._recorder = Recorder(space, Watchlist(), {})
        try:
            self._controller = controller = StepController(discretization, cfl, dt)
            self._most_steps = self.ts.getMaxSteps()
            run = describe_run(
                space,
                scheme=self.scheme.spelling,
                t_start=t_start,
                t_end=self._t_end,
                cfl=None if controller.dt else controller.cfl,
                dt=controller.dt,
                sampling=sampling,
                ts_type=self.ts.getType(),
            )
            is_fresh = restart is None and not goes_on_unchanged(model, run, t_start)
            if restart is None:
                discretization.initialise()
                check_divergence(space)
                check_oblique_walls(space)
                if not is_fresh:  # undo what a scheme does to fresh data
                    fill_initial_state(space.sampler, problem, space.state)
                start = Start(Moment(t_start, 0, 0.0), watchlist, {})
            else:
                if discretization.plan.remembers_start:
                    discretization.initialise()
                start = restore(space, run, watchlist, restart, restart_frame)
            run = replace(run, settings={**run.settings, **start.watchlist.settings})
            if start.watchlist.probes and cfl is None and not controller.dt:
                controller.cfl = min(controller.cfl, self.scheme.cfl_for_probes(model))
                run = replace(run, settings={**run.settings, "cfl": controller.cfl})
            run, flood = watch_water(space, run, maps, arrival_threshold, start.frame)
            self._recorder = Recorder(space, start.watchlist, start.series, run.film, flood)
            controller.start(start.moment)
            if self.time > self._t_end:
                raise InputError(f"{restart} has reached t = {self.time:g}; give a later t_end")
            if self.time < t_start:
                raise InputError(f"{restart} is at t = {self.time:g}; give no later t_start")
            self._sides = SideWatch(space, self.time, self.scheme, dries=discretization.plan.dries)
            self._energy = EnergyWatch(space, self.scheme.name)
            self._eddies = EddyWatch(space, self.scheme, self._t_end)
            warn_of_dry_bodies(space)
            warn_of_set_up(space, list(start.watchlist.probes.values()), is_fresh=is_fresh)
            self._steady = SteadyCheck(space, steady, self._t_end) if steady else None
            self._step_limit = StepLimit(
                discretization, controller, self._t_end, has_output=output is not None
            )
            if self._step_limit.step < _LEAST_TICKS * math.ulp(t_start):
                raise InputError(f"t_start is {t_start:g}, too large to resolve a step; shift it")
            if self._runs_at_once and not self._may_stop_early:
                self._step_limit.check()
            due = settings.times_due(asked, self.time, self._t_end)
            self._frames = Frames(space, run, self._recorder, due)
            extends = start.frame if start.is_last else None
            self._frames.open(output, extends, overwrite, variables, dtype)
            self._recorder.sample(self.time)
            self._frames.write(controller.moment, stopped=self._stopped, anyway=restart is not None)
            controller.monitor()
        except BaseException as error:
            self._leave(error)
            raise

    @property
    def time(self) -> float:
        return self._controller.clock.time

    @property
    def steps(self) -> int:
        return self._controller.steps

    @property
    def finished(self) -> bool:
        """Whether the run has reached `t_end` or was cut short."""
        return self._controller.clock.time >= self._t_end or self._stopped is not None

    @property
    def dmda(self) -> PETSc.DMDA:
        return self._space.grid.dmda

    @property
    def ts(self) -> PETSc.TS:
        self._space.settle()
        return self._controller.integrator.ts

    @property
    def solution(self) -> Solution:
        """The state now. It stays as it is when the simulation goes on or is closed."""
        return Solution(self._frames.live(self._controller.moment), stopped=self._stopped)

    def step(self) -> None:
        """Take one step, record it, call the callback, and write a frame if one is due."""
        if self._closed or self.finished:
            state = "closed" if self._closed else "finished; test `finished` before stepping"
            raise InputError(f"the simulation is {state}")
        frames, controller = self._frames, self._controller
        frames.detach()
        if self._has_deadline:
            self._stopper.check_clock()
        try:
            controller.step(frames.due[0] if frames.due else self._t_end)
            time, steps = controller.clock.time, controller.steps
            self._recorder.sample(time)
            if steps.bit_count() == 1 or time >= self._t_end:
                self._check_speeds()
            if self._steady:
                self._settled = self._steady.after_step(time)
            self._sides.after_step(time, steps, lambda: self.finished)
            self._space.needs_snapshot = self._steady is not None
            self._energy.after_step(time, steps, lambda: self.finished)
            self._eddies.after_step(steps)
            controller.monitor()
            if callback := self._callback:
                self._stopper.call(lambda: callback(self), self._private_comm)
        except Exception as error:
            self._fail(error)
            raise
        # Series and maps reach the file with a frame, so their end needs one.
        ends_series = time >= self._t_end and self._recorder.is_active
        frames.write(controller.moment, stopped=self._stopped, anyway=ends_series)
        if self._unchecked_options:
            self._check_options()

    def run(self) -> Solution:
        """Step to the end, or on from a stop. Ctrl-C and SIGTERM wait for a last frame."""
        self._stopper.clear()
        self._settled = None
        with self._stopper.deferring_signals():
            progress = Progress(self.comm, self.time, self._t_end, self._progress)
            try:
                limited = not self._closed and not self._may_stop_early
                while not self.finished:
                    if limited:
                        self._step_limit.check()
                    self.step()
                    progress.update(self.time, self.steps)
            finally:
                progress.close()
            if self._stopped and self._stopper.is_from_outside and self.comm.rank == 0:
                advice = f"; restart from {self._frames.path}" if self._frames.path else ""
                print(f"parhyp: {self._stopped} at t = {self.time:g}{advice}", file=sys.stderr)
        if not self._closed:
            self._check_options()
            self.ts.viewFromOptions("-ts_view")
        return self.solution

    def stop(self) -> None:
        """End the run after this step if called from the callback, else after the next.

        One rank's call is enough.
        """
        self._stopper.request()

    def totals(self, *, absolute: bool = False) -> dict[str, float]:
        """Collective. The integrals of the conserved variables, or of their magnitudes."""
        values = integrals(self._space, absolute=absolute).tolist()
        return dict(zip(self._space.model.law.conserved_names, values, strict=True))

    def statistics(self) -> dict[str, float]:
        """Counts that say how hard the steps were."""
        return self._controller.statistics()

    def close(self) -> None:
        """Free the PETSc objects. The output is complete after every frame."""
        self._closed = True
        self._recorder.close()
        if hasattr(self, "_frames"):  # not if the set-up has failed
            self._frames.close()
        self._space.grid.close()
        if self._private_comm:
            self._private_comm.Free()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: object
    ) -> None:
        self._leave(error)

    @property
    def _stopped(self) -> str | None:
        controller = self._controller
        if self._failure or controller.clock.time >= self._t_end:
            return self._failure
        if not self._closed:
            self._most_steps = controller.integrator.ts.getMaxSteps()
        if controller.steps >= self._most_steps:
            return "-ts_max_steps was reached"
        return self._stopper.reason or self._settled

    @property
    def _may_stop_early(self) -> bool:
        watched = self._callback or self._has_deadline or self._steady
        return bool(watched or self.ts.getMaxSteps() <= limits.STEPS)

    def _fail(self, error: Exception) -> None:
        """Write the last good state, unless that would wait for ranks that know of no fault."""
        self._failure = f"failed with {type(error).__name__}: {' '.join(str(error).split())}"
        if self._frames.path and (self.comm.size == 1 or is_shared(error)):
            try:
                self._frames.write(self._controller.moment, stopped=self._failure)
                error.add_note(f"{self._frames.path} has the last good state, t = {self.time:g}")
            except Exception as second:
                why = second if isinstance(second, OutputError) else repr(second)
                error.add_note(f"the last good state was not written: {why}")

    def _leave(self, error: BaseException | None) -> None:
        # Closing is collective, so it would hang after an exception that only this rank has seen.
        if error is None or self.comm.size == 1 or is_shared(error):
            self.close()
        elif isinstance(error, SystemExit):
            abort_at_exit()

    def _check_options(self) -> None:
        self._unchecked_options = False
        PETSc.Options().hasName("ts_view")  # it is read at the end
        report_unused_options(self.comm)


class _Solving(Simulation):
    """One that is never stepped by hand, and so refuses an endless run before it writes."""

    _runs_at_once = True


def _with_arguments_of(
    kind: Callable[Arguments, object],
) -> Callable[[Callable[..., Solution]], Callable[Arguments, Solution]]:
    """Show the arguments of `kind` to help(), editors and type checkers."""

    def decorate(function: Callable[..., Solution]) -> Callable[Arguments, Solution]:
        signature = inspect.signature(kind).replace(return_annotation=Solution)
        function.__dict__["__signature__"] = signature
        return function

    return decorate


@_with_arguments_of(Simulation)
def solve(*arguments: Any, **options: Any) -> Solution:
    """Collective. Solve the problem with the scheme, on `cells` = n or (nx, ny).

    The scheme "auto" chooses one from the equation, the boundaries and the data, and says why.

    Options:
        t_start: the time of the initial data, such as an earlier solution's `time`.
        t_end: another final time than the problem's.
        cfl: the Courant number; each scheme has its own safe default.
        dt: a fixed step instead. Steps are shortened to land on `times` and `t_end`.
        sampling: "point" takes initial and exact data at each unknown's centre.
        output: an HDF5 file for the frames. An existing one moves to a numbered backup.
        times: the times of the frames, or a number of equal intervals; by default first and last.
        variables, dtype: a few variables or "float32" make all frames but the last small.
        overwrite: replace an existing output.
        restart: an output file to continue from. If it is also `output`, frames are appended.
        restart_frame: an earlier frame than the last to continue from, counted from 0.
        probes: points, in a list or by name, at which to record series such as "p@gauge".
        totals, extrema: whether to record series such as "rho.total", "p.min" and "p.max".
        forces: whether to record those on obstacles and sides, such as "wing.fx" and "top.fy".
        maps: for water, keep "max_h", "max_speed", "max_eta", "arrival_time" and "initial_eta".
        arrival_threshold: the change of level, or the depth on land, that counts as an arrival.
        callback: called with the `Simulation` after every step, on every rank.
        wall_time: seconds, or "90m" or "1:30:00", after which the run stops with a last frame.
        steady: stop with a last frame once the residual, which has no unit, is this small.
        progress: whether to show a progress bar; by default only on a terminal.
        comm: the MPI communicator.
    """
    with _Solving(*arguments, **options) as simulation:
        return simulation.run()
