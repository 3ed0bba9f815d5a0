"""Thacker's bowl: the error and the steps, and what dry land and friction add to a step."""

from functools import partial

import numpy as np

import parhyp as ph
from benchmarks.measure import Result, interleave, time_ratio
from benchmarks.stepping import Steps, timed_steps

SCHEMES = ("muscl", "fully-discrete", "hybrid")
CELLS, STEPS = 400, 40
OMEGA = np.sqrt(2 * 9.81 * 0.1)


def bowl(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return 0.1 * ((x - 2) ** 2 + (y - 2) ** 2 - 1)


def thacker(rise: float = 0, manning: float = 0) -> ph.Problem:
    """Three periods of the plane surface. A `rise` of the level floods the whole bowl."""

    def initial(x: np.ndarray, y: np.ndarray) -> dict[str, object]:
        return dict(eta=0.1 * (x - 2) - 0.025 + rise, u=0, v=0.5 * OMEGA)

    water = ph.ShallowWater(bottom=bowl, manning=manning)
    return ph.Problem(water, [(0, 4), (0, 4)], initial, ph.Wall(), 6 * np.pi / OMEGA)


def accuracy(scheme: str) -> list[Result]:
    with ph.Simulation(thacker(), scheme, 100) as simulation:
        start = simulation.solution.gather("h")
        error = abs(simulation.run().gather("h") - start).sum() / start.sum()
        return [
            Result(f"{scheme}: depth error over the volume", error, 0.03),
            Result(f"{scheme}: steps", simulation.steps, 900),
        ]


def step(problem: ph.Problem, scheme: str) -> Steps:
    with ph.Simulation(problem, scheme, CELLS) as simulation:
        return timed_steps(simulation, STEPS)


def run(repeats: int) -> list[Result]:
    results = []
    for scheme in SCHEMES:
        problems = {"coast": thacker(manning=0.02), "wet": thacker(rise=2)}
        runs = interleave({k: partial(step, each, scheme) for k, each in problems.items()}, repeats)
        measure = f"{scheme}: a step with a coast and friction, over a wet one"
        results += [*accuracy(scheme), time_ratio(measure, runs["coast"], runs["wet"], 1.5)]
    return results
