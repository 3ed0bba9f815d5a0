"""A step on a curved grid, and one around a cylinder, over that on a plain grid."""

from functools import partial

import numpy as np

import parhyp as ph
from benchmarks.measure import Result, interleave, time_ratio
from benchmarks.stepping import Steps, timed_steps

CELLS = {"muscl": 400, "fully-discrete:order=7": 400, "hybrid": 200}
STEPS, BOX = 20, [(0, 1), (0, 1)]


def wavy(s: np.ndarray, t: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return s + 0.05 * np.sin(2 * np.pi * t), t + 0.05 * np.sin(2 * np.pi * s)


def pulse(x: np.ndarray, y: np.ndarray) -> dict[str, object]:
    """In a stream, so that MUSCL does not treat the plain grid's flow as a slow one."""
    hump = np.exp(-200 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))
    return dict(rho=1, u=0.5 * hump, v=0, p=1 + hump)


def step(problem: ph.Problem, scheme: str) -> Steps:
    with ph.Simulation(problem, scheme, CELLS[scheme]) as simulation:
        return timed_steps(simulation, STEPS)


def run(repeats: int) -> list[Result]:
    results, body = [], {"body": ph.Obstacle(lambda x, y: np.hypot(x - 0.25, y - 0.25) - 0.1)}
    for scheme in CELLS:
        for sides in ph.Periodic(), ph.Wall():
            problems = {
                "plain": ph.Problem(ph.Euler(), BOX, pulse, sides, 1),
                "curved": ph.Problem(ph.Euler(), ph.Mapped(wavy, BOX), pulse, sides, 1),
                "cut": ph.Problem(ph.Euler(), BOX, pulse, sides, 1, obstacles=body),
            }
            runs = interleave({k: partial(step, x, scheme) for k, x in problems.items()}, repeats)
            results += [
                time_ratio(f"{scheme}, {sides}: {kind} over plain", runs[kind], runs["plain"], mark)
                for kind, mark in (("curved", 1.6), ("cut", None))
            ]
    return results
