"""Time to a mean density error of 1e-6 on the isentropic vortex."""

import parhyp as ph
from benchmarks.measure import Result
from benchmarks.peer.problems import VORTEX
from benchmarks.race import race
from parhyp.cases import case

ORDERS, TARGET, MARK = (6, 8), 1e-6, 1 / 40
RIVAL = VORTEX, 160  # the yardstick; SharpClaw's error there is still 1.5e-5.


def solve(order: int, cells: int) -> "ph.Solution":
    return ph.solve(case("vortex").problem, ph.Hybrid(order=order), cells)


def run(repeats: int) -> list[Result]:
    return race(solve, lambda run: run.errors("rho").l1, ORDERS, TARGET, RIVAL, MARK, repeats)
