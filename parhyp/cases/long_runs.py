"""The long runs of Shi and Toro (1993), section 5."""

import numpy as np

from parhyp.boundaries import Periodic
from parhyp.cases.named import Case, State
from parhyp.equations import Advection
from parhyp.grid.mesh import Array
from parhyp.problem import Problem


def travelling_sine(x: Array, t: float = 0.0) -> State:
    """(47). Whole periods are dropped from the time, or they would cost the phase its digits."""
    return dict(q=np.sin(np.pi / 2 * (x - t % 4)))


CASES = (
    Case(
        "long-run",
        "a sine carried over 350 wavelengths, which only a high order survives",
        # One period, placed so that the centres of 40 cells are the paper's points x = 0.1 j.
        Problem(
            Advection(1), [(-0.05, 3.95)], travelling_sine, Periodic(), 1400, exact=travelling_sine
        ),
        cells=(40,),
        scheme="fully-discrete",
    ),
)
