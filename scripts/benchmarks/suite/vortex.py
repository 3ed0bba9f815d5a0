"""Time to a mean density error of 1e-6 on the isentropic vortex."""

import functools

import parhyp as ph
from benchmarks import peer
from benchmarks.measure import Result, best_seconds, coarsest_grid, interleave, note, time_ratio
from benchmarks.peer.problems import VORTEX
from parhyp.cases import case

TARGET_ERROR = 1e-6
ORDERS = (6, 8)
MARK = 1 / 40

# The yardstick is SharpClaw on this grid, where its error is still 1.5e-5.
YARDSTICK_CELLS = 160


def solve(order: int, cells: int) -> "ph.Solution":
    return ph.solve(case("vortex").problem, ph.Hybrid(order=order), cells=(cells, cells))


@functools.cache
def error(order: int, cells: int) -> float:
    value = float(solve(order, cells).errors("rho").l1)
    note(f"  order {order} on {cells}² cells: error {value:.3g}")
    return value


def run(repeats: int) -> list[Result]:
    peer.require_pyclaw()
    # The search also compiles the kernels, so the timed runs do not.
    grids = {
        order: coarsest_grid(functools.partial(error, order), TARGET_ERROR, start=32, limit=160)
        for order in ORDERS
    }
    contestants = {f"order {n}": functools.partial(solve, n, grids[n]) for n in ORDERS}
    yardstick = functools.partial(peer.solve, VORTEX, "sharpclaw", YARDSTICK_CELLS)
    runs = interleave({**contestants, "SharpClaw": yardstick}, repeats)

    order = min(ORDERS, key=lambda order: best_seconds(runs[f"order {order}"]))
    return [
        time_ratio(
            f"time to an error of {TARGET_ERROR:g} over SharpClaw's time at {YARDSTICK_CELLS}²",
            runs[f"order {order}"],
            runs["SharpClaw"],
            MARK,
            order=order,
            cells=grids[order],
            error=error(order, grids[order]),
        )
    ]
