"""MUSCL and the dual-formulation scheme against PyClaw Classic, on the four-shock problem."""

import functools
from dataclasses import replace

import parhyp as ph
from benchmarks import peer
from benchmarks.measure import Result, interleave, rate_ratio, time_ratio
from benchmarks.peer.problems import FOUR_SHOCKS, SOD
from parhyp.cases import case

CELLS, MUSCL_MARK, DUAL_MARK = 400, 1 / 3, 1.0
SOD_CELLS, SOD_MARK = (200, 400, 800), 1.2


def sod(cells: int) -> Result:
    """Speed counts only at a like accuracy. Both errors are taken by the peer's code."""
    ours = ph.solve(case("sod").problem, ph.MUSCL(), cells)
    theirs = peer.solve(SOD, "classic", cells)
    error, target = replace(theirs, averages=ours.gather("rho")).errors().l1, theirs.errors().l1
    return Result(
        f"Sod: MUSCL's density error over Classic's at {cells} cells",
        error / target,
        SOD_MARK,
        details={"error": error, "peer error": target},
    )


def four_shocks(repeats: int) -> list[Result]:
    problem = replace(case("four-shock").problem, t_end=FOUR_SHOCKS.t_end)
    contestants = {
        "MUSCL": functools.partial(ph.solve, problem, ph.MUSCL(), CELLS),
        "Classic split": functools.partial(peer.solve, FOUR_SHOCKS, "classic-split", CELLS),
        "DualFV": functools.partial(ph.solve, problem, ph.DualFV(), CELLS),
        "Classic": functools.partial(peer.solve, FOUR_SHOCKS, "classic", CELLS),
    }
    runs = interleave(contestants, repeats)
    return [
        time_ratio(
            f"four shocks: MUSCL's time over split Classic's at {CELLS}²",
            runs["MUSCL"],
            runs["Classic split"],
            MUSCL_MARK,
        ),
        rate_ratio(
            f"four shocks: DualFV's cell-steps per second over unsplit Classic's at {CELLS}²",
            runs["DualFV"],
            runs["Classic"],
            DUAL_MARK,
        ),
    ]


def run(repeats: int) -> list[Result]:
    peer.require_pyclaw()
    return [*four_shocks(repeats), *map(sod, SOD_CELLS)]
