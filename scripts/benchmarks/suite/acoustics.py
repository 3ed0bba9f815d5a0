"""Time to a root-mean-square pressure error of 1e-7 on standing sound waves."""

import functools

import parhyp as ph
from benchmarks import peer
from benchmarks.measure import Result, best_seconds, coarsest_grid, interleave, note, time_ratio
from benchmarks.peer.problems import ACOUSTICS
from parhyp.cases import case

TARGET_ERROR = 1e-7
ORDERS = (8, 12, 16)
MARK = 1 / 500

# SharpClaw reaches the error here. A search for this grid would take it a minute.
PEER_CELLS = 300


def solve(order: int, cells: int) -> "ph.Solution":
    return ph.solve(case("acoustics").problem, ph.FullyDiscrete(order=order), cells)


@functools.cache
def error(order: int, cells: int) -> float:
    value = float(solve(order, cells).errors("p").l2)
    note(f"  order {order} on {cells}² cells: error {value:.3g}")
    return value


def run(repeats: int) -> list[Result]:
    peer.require_pyclaw()
    # The search also compiles the kernels, so the timed runs do not.
    grids = {
        order: coarsest_grid(functools.partial(error, order), TARGET_ERROR, start=12, limit=80)
        for order in ORDERS
    }
    contestants = {f"order {n}": functools.partial(solve, n, grids[n]) for n in ORDERS}
    sharpclaw = functools.partial(peer.solve, ACOUSTICS, "sharpclaw", PEER_CELLS)
    runs = interleave({**contestants, "SharpClaw": sharpclaw}, repeats)

    order = min(ORDERS, key=lambda order: best_seconds(runs[f"order {order}"]))
    return [
        time_ratio(
            f"time to an error of {TARGET_ERROR:g} over SharpClaw's time at {PEER_CELLS}²",
            runs[f"order {order}"],
            runs["SharpClaw"],
            MARK,
            order=order,
            cells=grids[order],
            error=error(order, grids[order]),
            peer_error=runs["SharpClaw"][0].errors().l2,
        )
    ]
