"""Time to a root-mean-square pressure error of 1e-7 on standing sound waves."""

import parhyp as ph
from benchmarks.measure import Result
from benchmarks.peer.problems import ACOUSTICS
from benchmarks.race import race
from parhyp.cases import case

ORDERS, TARGET, MARK = (8, 12, 16), 1e-7, 1 / 500
RIVAL = ACOUSTICS, 300  # SharpClaw's error there is 9.8e-8


def solve(order: int, cells: int) -> "ph.Solution":
    return ph.solve(case("acoustics").problem, ph.FullyDiscrete(order=order), cells)


def run(repeats: int) -> list[Result]:
    return race(solve, lambda run: run.errors("p").l2, ORDERS, TARGET, RIVAL, MARK, repeats)
