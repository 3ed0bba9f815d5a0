"""Time to equal error against Athena++, on an Alfvén wave and on Orszag-Tang. It needs --athena."""

import functools
import math

import numpy as np

import parhyp as ph
from benchmarks.measure import Result, coarsest_grid, interleave, note, time_ratio
from benchmarks.peer import athena
from parhyp.cases import case

AMPLITUDE, TARGET = 0.1, 1e-5
PEER_ROWS = 192
PEER_CELLS, REFERENCE_CELLS = 256, 768
WAVE_SCHEME, VORTEX_SCHEMES = "hybrid", ("muscl", "hybrid")


def wave(rows: int) -> ph.Solution:
    return ph.solve(case("alfven-wave").problem, WAVE_SCHEME, (2 * rows, rows))


@functools.cache
def wave_error(rows: int) -> float:
    """As Athena++ measures it, over the amplitude."""
    solution, names = wave(rows), ["rho", "rho_u", "rho_v", "rho_w", "E", "bx", "by", "bz"]
    return math.hypot(*(solution.errors(name).l1 for name in names)) / AMPLITUDE


def alfven(repeats: int) -> Result:
    """The peer would need hours to reach the error. It is timed on a grid where it has not."""
    rows = coarsest_grid(wave_error, TARGET, start=8, limit=100)
    contestants = {"parhyp": lambda: wave(rows), "Athena++": lambda: athena.alfven_wave(PEER_ROWS)}
    ours, theirs = interleave(contestants, repeats).values()
    reached = theirs[0].error / AMPLITUDE
    assert reached > TARGET
    measure = f"{WAVE_SCHEME}, Alfvén wave to {TARGET:g}, against the peer to {reached:.2g} only"
    return time_ratio(measure, ours, theirs, 1 / 30, rows=rows, peer_rows=PEER_ROWS)


def averaged(fine: np.ndarray, cells: int) -> np.ndarray:
    """Over the cells of a coarser square grid."""
    edges, old = (np.linspace(0, 1, n + 1) for n in (cells, len(fine)))
    overlaps = np.diff(np.clip(old, edges[:-1, None], edges[1:, None]), axis=1) * cells
    return overlaps @ fine @ overlaps.T


def orszag_tang(repeats: int) -> list[Result]:
    """The reference is the peer's own, which favours the peer."""
    note(f"  the reference on {REFERENCE_CELLS}² cells")
    reference = athena.orszag_tang(REFERENCE_CELLS).density

    def error(density: np.ndarray) -> float:
        return float(abs(density - averaged(reference, len(density))).mean())

    def solve(scheme: str, cells: int) -> ph.Solution:
        return ph.solve(case("orszag-tang").problem, scheme, cells)

    def our_error(scheme: str, eighths: int) -> float:
        return error(solve(scheme, 8 * eighths).gather("rho"))

    target = error(athena.orszag_tang(PEER_CELLS).density)
    grids = {
        scheme: 8 * coarsest_grid(functools.partial(our_error, scheme), target, start=20, limit=64)
        for scheme in VORTEX_SCHEMES
    }
    contestants = {name: functools.partial(solve, name, cells) for name, cells in grids.items()}
    runs = interleave(contestants | {"Athena++": lambda: athena.orszag_tang(PEER_CELLS)}, repeats)
    return [
        time_ratio(
            f"{name}, Orszag-Tang to an error of {target:.2g}",
            runs[name],
            runs["Athena++"],
            1 / 2 if name == VORTEX_SCHEMES[0] else None,
            cells=cells,
        )
        for name, cells in grids.items()
    ]


def run(repeats: int) -> list[Result]:
    return [alfven(repeats), *orszag_tang(repeats)]
