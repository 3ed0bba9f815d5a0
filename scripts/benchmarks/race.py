"""A race to an error against SharpClaw, with each order on the coarsest grid that will do."""

import functools
from collections.abc import Callable, Iterable

import parhyp as ph
from benchmarks import peer
from benchmarks.measure import Result, best_seconds, coarsest_grid, interleave, time_ratio
from benchmarks.peer.setup import Setup


def race(
    solve: Callable[[int, int], "ph.Solution"],
    error: Callable[["ph.Solution"], float],
    orders: Iterable[int],
    target: float,
    rival: tuple[Setup, int],
    mark: float,
    repeats: int,
) -> list[Result]:
    """One result per order; the fastest must meet the mark. `solve` takes order and cells."""
    peer.require_pyclaw()
    setup, peer_cells = rival

    @functools.cache
    def error_of(order: int, cells: int) -> float:
        return float(error(solve(order, cells)))

    # The search also compiles the kernels, so the timed runs do not.
    grids = {
        order: coarsest_grid(functools.partial(error_of, order), target, start=12, limit=160)
        for order in orders
    }
    contestants = {f"order {n}": functools.partial(solve, n, cells) for n, cells in grids.items()}
    sharpclaw = functools.partial(peer.solve, setup, "sharpclaw", peer_cells)
    runs = interleave({**contestants, "SharpClaw": sharpclaw}, repeats)

    fastest = min(grids, key=lambda order: best_seconds(runs[f"order {order}"]))
    return [
        time_ratio(
            f"order {order}: time to an error of {target:g} over SharpClaw's at {peer_cells}²",
            runs[f"order {order}"],
            runs["SharpClaw"],
            mark if order == fastest else None,
            cells=cells,
            error=error_of(order, cells),
        )
        for order, cells in grids.items()
    ]
