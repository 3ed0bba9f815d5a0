"""How the time and memory of the compact scheme's implicit steps grow with the grid."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import parhyp as ph
from benchmarks.measure import Result, best_seconds, interleave, peak_bytes
from parhyp.cases import case
from parhyp.cases.compact import slow_vortex

FEW, MANY = 10_000, 100_000
GROWTH_MARK = 1.5  # per cell; the larger grid no longer fits in the processor's cache
MEMORY_MARK = 4.0  # GB


@dataclass(frozen=True)
class Cost:
    seconds: float
    steps: int
    peak: float  # bytes of the whole process
    added: float  # bytes beyond those of the same run on a tiny grid


def measured(kind: str, cells: int) -> Cost:
    problem, steps, cfl = {
        "sound": (replace(case("wave-collision").problem, t_end=100), 5, 2),
        "vortex": (case("vortex").problem, 2, 2),
        "slow vortex": (slow_vortex(1e-3, t_end=100), 1, 200),
    }[kind]
    peaks = []
    for size in (16, cells):
        with ph.Simulation(problem, ph.Compact(), size, cfl=cfl) as simulation:
            for _ in range(steps):
                simulation.step()
            peaks.append(peak_bytes())
            seconds = simulation.solution.seconds
    return Cost(seconds, steps, peaks[1], peaks[1] - peaks[0])


def in_new_process(kind: str, cells: int) -> Cost:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(measured, kind, cells).result()


def growth(repeats: int) -> list[Result]:
    contestants = {f"{n} cells": partial(in_new_process, "sound", n) for n in (FEW, MANY)}
    few, many = interleave(contestants, repeats).values()
    return [
        Result(
            f"1D Euler: {what} per cell at {MANY} cells over that at {FEW}",
            large / small * FEW / MANY,
            GROWTH_MARK,
            details={f"{unit} at {FEW}": small, f"{unit} at {MANY}": large},
        )
        for what, unit, small, large in (
            ("time", "seconds", best_seconds(few), best_seconds(many)),
            ("memory", "MB", few[0].added / 1e6, many[0].added / 1e6),
        )
    ]


def memory(kind: str, solver: str) -> Result:
    cost = in_new_process(kind, 128)
    return Result(
        f"{kind} at 128², {solver}: peak memory in GB",
        cost.peak / 1e9,
        MEMORY_MARK,
        details={"seconds": cost.seconds, "steps": cost.steps},
    )


def run(repeats: int) -> list[Result]:
    return [*growth(repeats), memory("vortex", "GMRES alone"), memory("slow vortex", "LU factors")]
