"""Seconds from importing petsc4py to the end of the first step, with a cold and a warm cache."""

import tempfile

from benchmarks.jobs import run_python
from benchmarks.measure import Result
from benchmarks.stepping import EULER_SCHEMES

COLD_MARK, WARM_MARK = 20.0, 1.5
RUNS = [("vortex", "hybrid"), *(("explosion", scheme) for scheme in EULER_SCHEMES)]
PROGRAM = """
import sys, time
scheme, name = sys.argv.pop(), sys.argv.pop()
from petsc4py import PETSc
start = time.perf_counter()
import parhyp as ph
from parhyp.cases import case
with ph.Simulation(case(name).problem, scheme, 64) as simulation:
    simulation.step()
    print(time.perf_counter() - start)
"""


def run(repeats: int) -> list[Result]:
    results = []
    for name, scheme in RUNS:
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (
                run_python(1, PROGRAM, name, scheme, env={"PARHYP_CACHE": cache})
                for _ in range(1 + repeats)
            )
        results += [
            Result(f"{scheme} on the {name}: seconds, cold", cold, COLD_MARK),
            Result(f"{scheme} on the {name}: seconds, warm", min(warm), WARM_MARK, rounds=warm),
        ]
    return results
