"""A few steps of the vortex, for measures of cost that do not depend on the error."""

from dataclasses import dataclass, replace

import parhyp as ph
from parhyp.cases import case

EULER_SCHEMES = (
    "hybrid",
    "muscl",
    "dual",
    "fveg",
    "lax-wendroff",
    "compact:implicit=False",
)


@dataclass(frozen=True)
class Steps:
    seconds: float  # per step
    steps: int


def endless(name: str = "vortex") -> "ph.Problem":
    return replace(case(name).problem, t_end=1e9)


def timed_steps(simulation: "ph.Simulation", steps: int) -> Steps:
    """Collective. The first step is left out: it touches memory for the first time."""
    simulation.step()
    before = simulation.solution.seconds
    for _ in range(steps):
        simulation.step()
    return Steps((simulation.solution.seconds - before) / steps, steps)
