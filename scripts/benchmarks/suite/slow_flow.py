"""Implicit against explicit steps of the compact scheme, at equal error, where sound is fast."""

from functools import partial

import numpy as np

import parhyp as ph
from benchmarks.measure import BenchmarkError, Result, interleave, time_ratio
from parhyp.cases.compact import slow_vortex
from parhyp.stepping.options import by_default

EQUAL = 1.02  # both errors are nearly all the grid's


def drifting_layers(mach: float) -> ph.Problem:
    def state(x: np.ndarray, t: float = 0.0) -> dict:
        return dict(rho=1 + np.sin(2 * np.pi * (x - t)) ** 3 / 5, u=1, p=1 / (1.4 * mach**2))

    return ph.Problem(ph.Euler(), [(0, 1)], state, ph.Periodic(), t_end=0.25, exact=state)


def compare(
    title: str, problem: ph.Problem, name: str, cells: int, dt: float, repeats: int
) -> Result:
    contestants = {
        "implicit": partial(ph.solve, problem, ph.Compact(), cells, dt=dt),
        "explicit": partial(ph.solve, problem, ph.Compact(implicit=False), cells),
    }
    with by_default({"snes_rtol": "1e-6"}):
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
    return [
        compare("layers at Mach 0.001", drifting_layers(1e-3), "rho", 32, 1 / 128, repeats),
        compare("vortex at Mach 0.001", slow_vortex(1e-3, t_end=2), "u", 24, 0.25, repeats),
        compare("vortex at Mach 0.0001", slow_vortex(1e-4, t_end=1), "u", 24, 0.25, repeats),
    ]
