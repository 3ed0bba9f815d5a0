"""Implicit diffusion: the iterations of multigrid, and the time against explicit steps."""

from dataclasses import replace

import numpy as np

import parhyp as ph
from benchmarks.measure import Result, interleave, time_ratio
from parhyp.stepping.options import by_default

IMEX = {"ts_type": "arkimex"}
GRIDS = (64, 512)
CELLS = 64


class Heat(ph.Equation):
    primitive = "T"
    k: float = 1.0

    def flux(self, T):
        T_x, T_y = ph.gradient(T)
        return T - self.k * T_x, -self.k * T_y


def conductivity(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """A porous plug that conducts 400 times better than the stream through it."""
    return 0.005 * 400 ** np.exp(-((np.hypot(x - 0.5, y - 0.5) / 0.25) ** 4))


SIDES = dict(
    left=ph.Inflow(lambda x, y, t: dict(T=np.sin(np.pi * y) ** 2 * np.sin(3 * t) ** 2)),
    right=ph.Outflow(),
    bottom=ph.Outflow(),
    top=ph.Outflow(),
)
PLUG = ph.Problem(Heat(conductivity), [(0, 1), (0, 1)], dict(T=0), SIDES, t_end=1)


def iterations(scheme: str) -> Result:
    counts, hump = (
        [],
        replace(PLUG, initial=lambda x, y: dict(T=np.sin(3 * x) * np.cos(5 * y) ** 2)),
    )
    for n in GRIDS:
        with by_default(IMEX), ph.Simulation(hump, scheme, n, dt=0.3 / n) as simulation:
            simulation.step()
            found = simulation.statistics()
        counts.append(found["linear_iterations"] / found["newton_iterations"])
    measure = f"{scheme}, iterations per solve at {GRIDS[1]}² over {GRIDS[0]}²"
    return Result(
        measure, counts[1] / counts[0], 1.3, details=dict(coarse=counts[0], fine=counts[1])
    )


def race(scheme: str, cells: int, repeats: int) -> Result:
    def implicit() -> ph.Solution:
        with by_default(IMEX):
            return ph.solve(PLUG, scheme, cells)

    contestants = {"arkimex": implicit, "explicit": lambda: ph.solve(PLUG, scheme, cells)}
    ours, theirs = interleave(contestants, repeats).values()
    gap = float(abs(ours[0].gather("T") - theirs[0].gather("T")).max())
    measure = f"{scheme} on {cells}², arkimex over explicit steps"
    return time_ratio(measure, ours, theirs, 1 / 5, steps=ours[0].steps, difference=gap)


def run(repeats: int) -> list[Result]:
    races = race("muscl:semi_discrete=true", CELLS, repeats), race("hybrid", CELLS // 2, repeats)
    return [*map(iterations, ("muscl", "hybrid")), *races]
