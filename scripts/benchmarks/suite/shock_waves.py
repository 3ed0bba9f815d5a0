"""Shu-Osher and shock-vortex: FullyDiscrete and Hybrid against MUSCL and SharpClaw."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

import parhyp as ph
from benchmarks import peer
from benchmarks.measure import Result, best_seconds, interleave, note
from parhyp.cases import case
from parhyp.grid.mesh import Array

# Cells along x: ours, each rival's ladder, and the reference's, which all others divide
GRIDS = {
    "shu-osher": (400, {"muscl": (400, 800, 1600, 3200), "sharpclaw": (100, 200, 400)}, 25600),
    "shock-vortex": (180, {"muscl": (360, 480, 720), "sharpclaw": (120, 180, 240)}, 1440),
}

SEVENTH = "fully-discrete:order=7"
SEVENTH_GRIDS = {"shu-osher": (100, 200, 400, 800, 1600, 3200), "shock-vortex": (90, 120, 180, 240)}
TIME_MARKS = {"muscl": 1 / 3, "sharpclaw": 1 / 20}  # to the error of the rival's finest grid


def solve(name: str, method: str, cells: int) -> "ph.Solution | peer.PeerSolution":
    problem = case(name).problem
    grid = (cells, cells // 2)[: problem.ndim]
    if method == "sharpclaw":
        return peer.solve(peer.Setup.from_problem(problem), "sharpclaw", grid)
    return ph.solve(problem, method, grid)


def density(solution: "ph.Solution | peer.PeerSolution") -> Array:
    is_ours = isinstance(solution, ph.Solution)
    return np.atleast_2d(solution.gather("rho") if is_ours else solution.averages)


def mean_error(reference: Array, averages: Array) -> float:
    rows, columns = averages.shape
    merged = reference.reshape(rows, len(reference) // rows, columns, -1).mean(axis=(1, 3))
    return float(abs(averages - merged).mean())


def error_at(seconds: float, times: Sequence[float], errors: Sequence[float]) -> float:
    """From the power law that fits a rival's runs best."""
    law = np.polyfit(np.log(times), np.log(errors), 1)
    return float(np.exp(np.polyval(law, np.log(seconds))))


def seconds_to(error: float, times: Sequence[float], errors: Sequence[float]) -> float:
    """Between the two runs, from coarse to fine, whose errors enclose it."""
    if error < errors[-1]:
        return math.inf
    return float(np.exp(np.interp(-np.log(error), -np.log(errors), np.log(times))))


def compare(name: str, repeats: int) -> list[Result]:
    cells, ladders, finest = GRIDS[name]
    note(f"  {name}: the reference, by MUSCL on {finest} cells along x")
    reference = density(solve(name, "muscl", finest))
    contestants: dict[str, Callable] = {
        f"{method} {n}": functools.partial(solve, name, method, n)
        for method, ladder in {"hybrid": (cells,), SEVENTH: SEVENTH_GRIDS[name], **ladders}.items()
        for n in ladder
    }
    runs = interleave(contestants, repeats)
    times = {key: best_seconds(group) for key, group in runs.items()}
    errors = {key: mean_error(reference, density(group[0])) for key, group in runs.items()}

    seconds, error = times[f"hybrid {cells}"], errors[f"hybrid {cells}"]
    results = []
    for rival, ladder in ladders.items():
        keys = [f"{rival} {n}" for n in ladder]
        theirs = error_at(seconds, [times[key] for key in keys], [errors[key] for key in keys])
        details = {"cells": cells, "seconds": seconds, "error": error, "rival's error": theirs}
        measure = f"{name}: Hybrid's mean density error over that of {rival} in the same time"
        results.append(Result(measure, error / theirs, 1.0, details=details))

        ours, last = [f"{SEVENTH} {n}" for n in SEVENTH_GRIDS[name]], keys[-1]
        needed = seconds_to(errors[last], [times[k] for k in ours], [errors[k] for k in ours])
        details = {"error": errors[last], "seconds": needed, "rival's seconds": times[last]}
        measure = f"{name}: FullyDiscrete's time to the error of {last}, over its time"
        results.append(Result(measure, needed / times[last], TIME_MARKS[rival], details=details))
    return results


def run(repeats: int) -> list[Result]:
    peer.require_pyclaw()
    return [result for name in GRIDS for result in compare(name, repeats)]
