"""Two ranks against one."""

import time

from mpi4py import MPI

import parhyp as ph
from benchmarks import hardware
from benchmarks.jobs import launch
from benchmarks.measure import Result
from benchmarks.stepping import EULER_SCHEMES, endless, timed_steps

CELLS, MARK, BANDWIDTH_MARK = 1000, 1.8, 0.6
# The one with the least arithmetic. A step copies the state, updates it and surveys it.
STREAMING, STREAMING_BYTES = "fully-discrete:order=2", 5 * 8


def rest_until_all_arrive() -> None:
    """A rank that spun in a barrier would slow the one that works."""
    arrived = MPI.COMM_WORLD.Ibarrier()
    while not arrived.Test():
        time.sleep(0.005)


def rounds(problem: "ph.Problem", scheme: str, count: int, steps: int) -> list[list[float]]:
    """Collective. Seconds per step, in turn: on the first rank, on both, and of a control.

    In the control each rank steps half as many cells with no communication, which shows how much
    the machine's two cores can give.
    """
    first, seconds = MPI.COMM_WORLD.rank == 0, []
    with (
        ph.Simulation(problem, scheme, CELLS) as both,
        ph.Simulation(problem, scheme, CELLS if first else 32, comm=MPI.COMM_SELF) as alone,
        ph.Simulation(problem, scheme, (CELLS, CELLS // 2), comm=MPI.COMM_SELF) as half,
    ):
        for _ in range(count):
            one = timed_steps(alone, steps).seconds
            rest_until_all_arrive()
            two = timed_steps(both, steps).seconds
            apart = MPI.COMM_WORLD.allreduce(timed_steps(half, steps).seconds, MPI.MAX)
            seconds.append([one, two, apart])
    return seconds


def euler_rounds(scheme: str, count: int) -> list[list[float]]:
    return rounds(endless(), scheme, count, steps=1)


def streaming_rounds(count: int) -> tuple[list[list[float]], float]:
    problem = ph.Problem(
        ph.Advection((1, 1)), [(0, 1)] * 2, lambda x, y: dict(q=x * y), ph.Periodic(), 1e9
    )
    return rounds(problem, STREAMING, count, steps=20), MPI.COMM_WORLD.allreduce(hardware.triad())


def speedup(scheme: str, count: int) -> Result:
    seconds = launch(2, euler_rounds, scheme, count)
    one, two, apart = map(min, zip(*seconds, strict=True))
    return Result(
        f"{scheme}: speed-up at {CELLS}²",
        one / two,
        MARK,
        at_least=True,
        rounds=[a / b for a, b, _ in seconds],
        details={"control": one / apart},
    )


def bandwidth(count: int) -> Result:
    seconds, triad = launch(2, streaming_rounds, count)
    one, two, _ = map(min, zip(*seconds, strict=True))
    return Result(
        f"{STREAMING} on advection: bandwidth on two ranks over the triad's",
        STREAMING_BYTES * CELLS**2 / two / triad,
        BANDWIDTH_MARK,
        at_least=True,
        details={"speed-up": one / two, "triad, GB/s": triad / 1e9},
    )


def run(repeats: int) -> list[Result]:
    count = 4 * repeats  # the rounds are short
    return [*(speedup(scheme, count) for scheme in EULER_SCHEMES), bandwidth(count)]
