"""The same bits on 16 ranks, and a model of up to 10,000 that is calibrated with their traffic."""

import math
from dataclasses import replace

import numpy as np
from mpi4py import MPI

import parhyp as ph
from benchmarks.jobs import launch
from benchmarks.measure import Result
from benchmarks.stepping import EULER_SCHEMES, endless, timed_steps
from parhyp.cases import case
from parhyp.petsc import PETSc

RANKS, SIDE, STEPS = 16, 24, 5  # each of 4 x 4 ranks has SIDE² cells and eight neighbours
MODELLED = ("hybrid", "muscl", "dual", "fveg")
MODEL_RANKS, MODEL_CELLS = (100, 1024, 10_000), 10_000
# The network is assumed, not measured. Nothing overlaps, and no rank waits for a slower one.
LATENCY, BANDWIDTH = 2e-6, 1e9  # seconds per message, and bytes per second for each rank


class Counting(MPI.Intracomm):
    reductions = 0

    def Allreduce(self, *arguments: object) -> None:
        Counting.reductions += 1
        super().Allreduce(*arguments)


def traffic(scheme: str) -> list[float]:
    """Collective. One rank's messages, their bytes and the reductions, per step."""
    exchange = PETSc.Log.Event("GhostExchange")

    def counts() -> np.ndarray:
        logged = exchange.getPerfInfo()
        return np.array([logged["numMessages"], logged["messageLength"], Counting.reductions])

    with ph.Simulation(endless(), scheme, 4 * SIDE) as simulation:
        simulation._space.grid.comm = Counting(MPI.COMM_WORLD)
        before = counts()
        for _ in range(STEPS):
            simulation.step()
        sent_and_received = (counts() - before) / STEPS
    return (sent_and_received / [2, 2, 1]).tolist()


def difference(scheme: str) -> float:
    """Collective. Between all ranks and one, with shocks across their edges and corners."""
    problem, cells = replace(case("explosion").problem, t_end=0.15), (53, 47)
    divided = ph.solve(problem, scheme, cells).gather("rho")
    if MPI.COMM_WORLD.rank:
        return 0.0
    return abs(ph.solve(problem, scheme, cells, comm=MPI.COMM_SELF).gather("rho") - divided).max()


def crowd() -> list[dict]:
    PETSc.Log.begin()
    return [{s: traffic(s) for s in MODELLED}, {s: difference(s) for s in EULER_SCHEMES}]


def model(scheme: str, messages: float, volume: float, reductions: float) -> Result:
    """A step costs a fixed time, a time per cell, the halos, and a tree for each reduction."""
    seconds, uniform = [], replace(endless(), initial=dict(rho=1, u=1, v=1, p=1))
    for cells in (8, 500):
        with ph.Simulation(uniform, scheme, cells) as simulation:
            seconds.append(min(timed_steps(simulation, 3).seconds for _ in range(8)))
    fixed, per_cell = seconds[0], (seconds[1] - seconds[0]) / 500**2

    def efficiency(ranks: int) -> float:
        side = MODEL_CELLS / math.sqrt(ranks)
        halos = messages * LATENCY + volume * side / SIDE / BANDWIDTH
        waits = fixed + halos + reductions * 2 * math.log2(ranks) * LATENCY
        return 1 / (1 + waits / (per_cell * side**2))

    details = {
        "messages": messages,
        "halo bytes per cell of a side": volume / SIDE,
        "reductions": reductions,
        "fixed µs": 1e6 * fixed,
        "ns per cell": 1e9 * per_cell,
        **{f"efficiency on {ranks}": efficiency(ranks) for ranks in MODEL_RANKS},
    }
    measure = f"{scheme}: modelled efficiency at {MODEL_CELLS}² on {MODEL_RANKS[-1]} ranks"
    return Result(measure, efficiency(MODEL_RANKS[-1]), details=details)


def run(repeats: int) -> list[Result]:
    counts, differences = launch(RANKS, crowd)
    agreement = [
        Result(f"{scheme}: {RANKS} ranks against one", largest, 1e-11 * ("compact" in scheme))
        for scheme, largest in differences.items()
    ]
    return [*agreement, *(model(scheme, *counts[scheme]) for scheme in MODELLED)]
