"""On every named case: the time of "auto" to an error, over that of the quickest scheme.

The error is that of "auto" on the case's own grid, which in 2D is first coarsened. Unlike
`compare`, this fixes the grids and counts processor time, so a busy machine runs the same race.
"""

import math
import time
import warnings

from mpi4py import MPI

import parhyp as ph
from benchmarks.measure import Result, note
from parhyp.analysis.comparison_report import Comparison, Trial
from parhyp.analysis.reference import differences
from parhyp.cases import CASES
from parhyp.errors import GridSizeError
from parhyp.grid.layout import cell_layout
from parhyp.problem import Model
from parhyp.schemes.registry import as_scheme

MARK = 3.0
MOST_CELLS = 80**2
LEAST_ERROR = 1e-9
BRIEF = 0.1  # seconds; a shorter run is timed three times, a longer one twice
SEVENTH = "fully-discrete:order=7"
# The other schemes and options win none of these races.
RIVALS = ["hybrid", "muscl", SEVENTH]
WITHOUT_2D_SHOCKS = ["hybrid:order=8", "compact:implicit=false"]


class Track:
    """One case, with its grids from a quarter of the race's to four times it."""

    def __init__(self, name: str) -> None:
        self.problem, cells = CASES[name].problem, CASES[name].cells
        self.model = Model(self.problem)
        shrink = max(math.prod(cells) / MOST_CELLS, 1) ** (1 / len(cells))
        self.grids = [tuple(round(n / shrink / 4) << k for n in cells) for k in range(5)]
        with ph.Simulation(self.problem, "auto", self.grids[2]) as simulation:
            self.auto = simulation.scheme
        self.reference = None
        if self.problem.exact is None:
            self.reference = ph.solve(self.problem, self.auto, self.grids.pop())

    def trial(self, scheme: ph.Scheme | str, cells: tuple[int, ...]) -> Trial:
        times: list[float] = []
        while len(times) < (2 if times and min(times) > BRIEF else 3):
            with ph.Simulation(self.problem, scheme, cells) as simulation:
                start = time.process_time()
                while not simulation.finished:
                    simulation.step()
                times.append(time.process_time() - start)
                run = simulation.solution
        name = run.variables[0]
        if self.reference is None:
            return Trial(cells, run.steps, min(times), run.errors(name).l1)
        norms = differences(self.model, run, self.reference, cell_layout(len(cells))[0])
        return Trial(cells, run.steps, min(times), norms[name].l1)

    def trials(self, scheme: ph.Scheme | str, error: float, seconds: float) -> list[Trial]:
        """From coarse to fine, until one reaches the error or takes longer than these seconds."""
        found = []
        for cells in self.grids:
            try:
                found.append(self.trial(scheme, cells))
            except GridSizeError:
                continue
            except (ph.SolverError, ph.UnsupportedError):
                break
            if found[-1].error <= error or found[-1].seconds > seconds:
                break
        return found


def race(name: str) -> Result:
    with warnings.catch_warnings(action="ignore", category=ph.ParhypWarning):
        track = Track(name)
        runs = {"auto": [track.trial(track.auto, cells) for cells in track.grids[1:3]]}
        own = runs["auto"][-1]
        error = max(own.error, LEAST_ERROR)
        if error == LEAST_ERROR:
            runs["auto"] = track.trials(track.auto, error, math.inf)
        law = track.model.law
        has_2d_shocks = law.ndim == 2 and law.steepens and track.auto.upwinds_faces
        rivals = RIVALS + WITHOUT_2D_SHOCKS * (not has_2d_shocks)
        for rival in rivals + ["fully-discrete:order=12"] * law.is_linear:
            if as_scheme(rival) != track.auto:
                runs[rival] = track.trials(rival, error, own.seconds)
    times = Comparison(MPI.COMM_SELF, "", "l1", None, runs, {}).seconds_to(error)
    best = next(iter(times))
    ratios = ", ".join(f"{key} {seconds / times[best]:.2g}" for key, seconds in times.items())
    note(f"  {name}, to {error:.1e}: {ratios}")
    details = {"error": error, "seconds": times["auto"], "quickest": best}
    return Result(
        f"{name}: time over the quickest", times["auto"] / times[best], MARK, details=details
    )


def run(repeats: int) -> list[Result]:
    return [race(name) for name in CASES]
