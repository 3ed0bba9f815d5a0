"""What 200 probes add to a whole run of 500 steps on 200² cells, with its set-up."""

import functools
import time

import numpy as np

import parhyp as ph
from benchmarks.measure import Result, interleave, time_ratio
from benchmarks.stepping import Steps, endless

CELLS, PROBES, STEPS, MARK = 200, 200, 500, 1.25


def pulse(x: np.ndarray, y: np.ndarray) -> dict[str, object]:
    return dict(p=np.exp(-50 * (x * x + y * y)), u=0, v=0)


def whole_run(problem: ph.Problem, scheme: str, probes: np.ndarray | None) -> Steps:
    start = time.process_time()
    with ph.Simulation(problem, scheme, CELLS, probes=probes) as simulation:
        for _ in range(STEPS):
            simulation.step()
    return Steps(time.process_time() - start, STEPS)


def run(repeats: int) -> list[Result]:
    sound = ph.Problem(ph.Acoustics(), [(-1, 1)] * 2, pulse, ph.Periodic(), 1e3)
    results = []
    for name, problem in (("the vortex", endless()), ("sound", sound)):
        points = np.random.default_rng(0).uniform(*np.transpose(problem.domain), (PROBES, 2))
        for scheme in ("muscl", "hybrid"):
            contestants = {
                label: functools.partial(whole_run, problem, scheme, probes)
                for label, probes in (("probed", points), ("plain", None))
            }
            runs = interleave(contestants, repeats)
            measure = f"{scheme} on {name}: time with probes over that without"
            results.append(time_ratio(measure, runs["probed"], runs["plain"], MARK))
    return results
