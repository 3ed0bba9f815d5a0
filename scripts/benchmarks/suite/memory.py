"""Peak memory in copies of a rank's part of the state, while initialising, stepping and writing."""

import tempfile
from dataclasses import replace

from mpi4py import MPI

import parhyp as ph
from benchmarks.jobs import launch
from benchmarks.measure import Result, peak_bytes
from benchmarks.stepping import EULER_SCHEMES
from parhyp.cases import case
from parhyp.problem import Model
from parhyp.schemes.registry import as_scheme

TINY, LARGE, RANKS = 32, 2000, 2
CASE = "explosion"  # its shock calls up the safeguards' arrays too


def growth(scheme: str, folder: str) -> int:
    """Collective. How far the peak of any rank rises from a tiny run to a large one."""
    peaks = []
    for cells in (TINY, LARGE):
        problem = replace(case(CASE).problem, t_end=1 / cells)
        ph.solve(problem, scheme, cells, output=f"{folder}/{cells}.h5", overwrite=True)
        peaks.append(peak_bytes())
    return MPI.COMM_WORLD.allreduce(peaks[1] - peaks[0], MPI.MAX)


def copies(spelling: str) -> Result:
    scheme, model = as_scheme(spelling), Model(case(CASE).problem)
    state = 8 * model.law.size * len(scheme.sites(2)) * LARGE**2 / RANKS
    tableau = scheme.tableau(model)
    with tempfile.TemporaryDirectory() as folder:
        grown = launch(RANKS, growth, spelling, folder)
    return Result(
        f"{spelling}: copies of the state at {LARGE}² on {RANKS} ranks",
        grown / state,
        len(tableau.b) + 3 if tableau else 4,
        details={"bytes per cell": grown * RANKS / LARGE**2},
    )


def run(repeats: int) -> list[Result]:
    return [copies(scheme) for scheme in EULER_SCHEMES]
