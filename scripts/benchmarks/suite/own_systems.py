"""Seconds of CPU time to the first step of users' large systems, with a cold and a warm cache."""

import tempfile
from itertools import product
from pathlib import Path

from benchmarks.jobs import run_python
from benchmarks.measure import Result

COLD_MARK, WARM_MARK = 10.0, 2.0
SYSTEMS = ["mhd", "mixture", "two layers", "relativistic", "ten moments", "dense"]
TESTS = Path(__file__).parents[3] / "tests"
PROGRAM = """
import sys, time
ndim, scheme, name, tests = (sys.argv.pop() for _ in range(4))
sys.path.append(tests)
import numpy as np
import parhyp as ph
from systems import SYSTEMS
equation, calm = SYSTEMS[name]
first = next(iter(calm))
jump = lambda x, y=0: {**calm, first: calm[first] * np.where(x + y < 0.5, 2, 1)}
problem = ph.Problem(equation, [(0, 1)] * int(ndim), jump, ph.Outflow(), 1)
start = time.process_time()
with ph.Simulation(problem, scheme, 32) as simulation:
    simulation.step()
    print(time.process_time() - start)
"""


def run(repeats: int) -> list[Result]:
    results = []
    for name, scheme, ndim in product(SYSTEMS, ("muscl", "hybrid"), "12"):
        with tempfile.TemporaryDirectory() as cache:
            cold, *warm = (
                run_python(1, PROGRAM, str(TESTS), name, scheme, ndim, env={"PARHYP_CACHE": cache})
                for _ in range(1 + repeats)
            )
        title = f"{scheme} on {name} in {ndim}D: seconds"
        results.append(Result(f"{title}, cold", cold, COLD_MARK))
        results.append(Result(f"{title}, warm", min(warm), WARM_MARK, rounds=warm))
    return results
