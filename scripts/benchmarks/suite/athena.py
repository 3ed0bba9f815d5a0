"""Time to equal error against Athena++, on its linear wave. It needs --athena."""

import functools
import math

import numpy as np

import parhyp as ph
from benchmarks.measure import Result, coarsest_grid, interleave, time_ratio
from benchmarks.peer import athena

TARGETS = (1e-8, 1e-9, 1e-10)  # not far below, the wave's steepening puts a floor under any error
MOST_ROWS = 200


def wave(x: np.ndarray, y: np.ndarray, t: float = 0.0) -> dict[str, np.ndarray]:
    """Linear sound that travels against the direction (1, 2)."""
    cos, sin = 1 / math.sqrt(5), 2 / math.sqrt(5)
    size = athena.AMPLITUDE * np.sin(2 * np.pi * (x * cos + y * sin + t))
    return dict(rho=1 + size, u=-cos * size, v=-sin * size, p=1 / athena.GAMMA + size)


DOMAIN = [(0, athena.WIDTH), (0, athena.HEIGHT)]
PROBLEM = ph.Problem(ph.Euler(athena.GAMMA), DOMAIN, wave, ph.Periodic(), athena.T_END, wave)


def solve(rows: int) -> "ph.Solution":
    return ph.solve(PROBLEM, ph.Hybrid(), (2 * rows, rows))


@functools.cache
def our_error(rows: int) -> float:
    solution = solve(rows)
    return math.hypot(*(solution.errors(name).l1 for name in ("rho", "rho_u", "rho_v", "E")))


@functools.cache
def their_error(rows: int) -> float:
    return athena.solve(rows).error


def compare(target: float, repeats: int) -> Result:
    rows = coarsest_grid(our_error, target, start=4, limit=MOST_ROWS)
    peer_rows = coarsest_grid(their_error, target, start=8, limit=MOST_ROWS)
    contestants = {"parhyp": lambda: solve(rows), "Athena++": lambda: athena.solve(peer_rows)}
    ours, theirs = interleave(contestants, repeats).values()
    measure = f"time to an error of {target:g}"
    return time_ratio(measure, ours, theirs, None, rows=rows, peer_rows=peer_rows)


def run(repeats: int) -> list[Result]:
    return [compare(target, repeats) for target in TARGETS]
