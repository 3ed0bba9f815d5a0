"""What a source in NumPy costs beside that of an equation, and what 200 point sources add."""

import functools

import numpy as np

import parhyp as ph
from benchmarks.measure import Result, interleave, time_ratio

CELLS, DRAG, TRACED_MARK, POINTS_MARK = 200, 0.1, 1.2, 1.25
POINTS = np.random.default_rng(0).uniform(0, 1, (200, 2))
SQUARE, ENDS = [(0, 1), (0, 1)], {"hybrid": 0.01, "muscl": 0.2}


class Dragged(ph.Euler):
    def source(self, rho, u, v, p):
        return dict(rho_v=-DRAG * rho * v, E=-DRAG * rho * v * v)


def drag(state, x, y, t):
    force = -DRAG * state["rho"] * state["v"]
    return dict(rho_v=force, E=force * state["v"])


def wave(x, y):
    return dict(rho=1 + 0.1 * np.sin(2 * np.pi * (x + y)), u=1, v=0.2, p=1)


def heating(t):
    return dict(E=1e-6 * np.sin(9 * POINTS[:, 0] * t))


def run(repeats: int) -> list[Result]:
    results, burners = [], ph.PointSource(POINTS, heating)
    for scheme, end in ENDS.items():
        problems = {
            "traced": ph.Problem(ph.Euler(), SQUARE, wave, ph.Periodic(), end, source=drag),
            "compiled": ph.Problem(Dragged(), SQUARE, wave, ph.Periodic(), end),
            "points": ph.Problem(ph.Euler(), SQUARE, wave, ph.Periodic(), end, source=burners),
            "plain": ph.Problem(ph.Euler(), SQUARE, wave, ph.Periodic(), end),
        }
        solvers = {k: functools.partial(ph.solve, p, scheme, CELLS) for k, p in problems.items()}
        runs = interleave(solvers, repeats)
        title = f"{scheme}: a source in NumPy over the equation's own"
        results.append(time_ratio(title, runs["traced"], runs["compiled"], TRACED_MARK))
        title = f"{scheme}: 200 point sources over none"
        results.append(time_ratio(title, runs["points"], runs["plain"], POINTS_MARK))
    return results
