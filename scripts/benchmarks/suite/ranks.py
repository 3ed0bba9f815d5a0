"""Two ranks against one."""

import functools

from mpi4py import MPI

import parhyp as ph
from benchmarks import hardware
from benchmarks.jobs import launch
from benchmarks.measure import Result, best_seconds, interleave
from benchmarks.stepping import EULER_SCHEMES, Steps, endless, timed_steps

CELLS, MARK, BANDWIDTH_MARK = 1000, 1.8, 0.6
# These do little arithmetic. A step copies the state, updates it and surveys it: five passes.
STREAMING = {"lax-wendroff": ("vortex", 4), "fveg:limiter=False": ("acoustics", 3)}
PASSES = 5


def step_seconds(name: str, scheme: str) -> float:
    with ph.Simulation(endless(name), scheme, CELLS) as simulation:
        steps = MPI.COMM_WORLD.bcast(int(0.3 / timed_steps(simulation, 1).seconds) + 1)
        return min(timed_steps(simulation, steps).seconds for _ in range(3))


def joint_triad() -> float:
    MPI.COMM_WORLD.barrier()
    return MPI.COMM_WORLD.allreduce(hardware.triad())


def job(ranks: int, name: str, scheme: str) -> Steps:
    return Steps(launch(ranks, step_seconds, name, scheme), 1)


def speedup(scheme: str, repeats: int) -> Result:
    name, variables = STREAMING.get(scheme, ("vortex", 0))
    contestants = {f"{scheme} on {n}": functools.partial(job, n, name, scheme) for n in (1, 2)}
    one, two = interleave(contestants, repeats).values()
    gain = best_seconds(one) / best_seconds(two)
    if scheme not in STREAMING:
        rounds = [a.seconds / b.seconds for a, b in zip(one, two, strict=True)]
        return Result(f"{scheme}: speed-up at {CELLS}²", gain, MARK, at_least=True, rounds=rounds)
    moved, triad = PASSES * 8 * variables * CELLS**2 / best_seconds(two), launch(2, joint_triad)
    return Result(
        f"{scheme} on the {name} case: bandwidth on two ranks over the triad's",
        moved / triad,
        BANDWIDTH_MARK,
        at_least=True,
        details={"speed-up": gain, "triad, GB/s": triad / 1e9},
    )


def run(repeats: int) -> list[Result]:
    return [speedup(scheme, repeats) for scheme in dict.fromkeys([*EULER_SCHEMES, *STREAMING])]
