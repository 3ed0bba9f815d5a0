"""Implicit against explicit steps of the compact scheme, at equal error, where sound is fast."""

from functools import partial

import numpy as np

import parhyp as ph
from benchmarks.measure import BenchmarkError, Result, interleave, time_ratio
from parhyp.cases.compact import slow_vortex
from parhyp.stepping.options import by_default

EQUAL = 1.02  # both errors are nearly all the grid's
LOOSE_NEWTON = {"snes_rtol": "1e-6"}
ROSENBROCK = {"ts_type": "rosw", "ts_rosw_type": "rodaspr2", "ksp_rtol": "1e-3"}


def drifting_layers(mach: float) -> ph.Problem:
    def state(x: np.ndarray, t: float = 0.0) -> dict:
        return dict(rho=1 + np.sin(2 * np.pi * (x - t)) ** 3 / 5, u=1, p=1 / (1.4 * mach**2))

    return ph.Problem(ph.Euler(), [(0, 1)], state, ph.Periodic(), t_end=0.25, exact=state)


# The problem, the variable compared, the cells, the implicit step and PETSc's options for it
FLOWS = {
    "layers at Mach 0.001": (drifting_layers(1e-3), "rho", 32, 1 / 128, LOOSE_NEWTON),
    "vortex at Mach 0.001": (slow_vortex(1e-3, t_end=2), "u", 24, 0.2, ROSENBROCK),
    "vortex at Mach 0.0001": (slow_vortex(1e-4, t_end=1), "u", 24, 0.25, LOOSE_NEWTON),
}


def compare(title: str, repeats: int) -> Result:
    problem, name, cells, dt, options = FLOWS[title]

    def solve_implicitly() -> "ph.Solution":
        with by_default(options):
            return ph.solve(problem, ph.Compact(), cells, dt=dt)

    contestants = {
        "implicit": solve_implicitly,
        "explicit": partial(ph.solve, problem, ph.Compact(implicit=False), cells),
    }
    implicit, explicit = interleave(contestants, repeats).values()
    error, target = (float(runs[0].errors(name).l1) for runs in (implicit, explicit))
    if error > EQUAL * target:
        raise BenchmarkError(f"{title}: the implicit error {error:.3g} is above {target:.3g}")
    return time_ratio(
        f"{title}: implicit over explicit time",
        implicit,
        explicit,
        1.0,
        error=error,
        target=target,
        steps=f"{implicit[0].steps} against {explicit[0].steps}",
    )


def run(repeats: int) -> list[Result]:
    return [compare(title, repeats) for title in FLOWS]
