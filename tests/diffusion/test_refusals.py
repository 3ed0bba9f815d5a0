"""What cannot diffuse, or stick to a wall."""

import numpy as np
import pytest

import parhyp as ph
from diffusion.problems import SQUARE, Heat

STILL = dict(rho=1, u=0, v=0, p=1)


class Crossed(ph.Equation):
    primitive = "q"

    def flux(self, q):
        q_x, q_y = ph.gradient(q)
        return -q_x - 2 * q_y, -q_y - q_x


class Coupled(ph.Equation):
    primitive = "a b"

    def flux(self, a, b):
        (a_x, _), (b_x, _) = ph.gradient(a), ph.gradient(b)
        return [-a_x - 2 * b_x, -2 * a_x - b_x]


@pytest.mark.parametrize(
    ("equation", "ndim"),
    [(Heat(-0.1), 1), (Heat(lambda x: 0.999 - x), 1), (Crossed(), 2), (Coupled(), 1)],
    ids=["constant", "in one cell", "along a diagonal", "of a combination"],
)
def test_a_negative_diffusivity_is_refused(equation, ndim):
    problem = ph.Problem(
        equation, SQUARE[:ndim], dict.fromkeys(equation.variables(), 0), ph.Outflow(), 1
    )
    with pytest.raises(ph.InputError, match="diffusivity is negative"):
        ph.solve(problem, "hybrid", 16)


def test_a_diffusivity_that_turns_negative_stops_the_run():
    cooling = Heat(lambda x, t: 0.1 - t + 0 * x)
    problem = ph.Problem(cooling, [(0, 1)], lambda x: dict(q=np.sin(x)), ph.Wall(), 1)
    with pytest.raises(ph.SolverError, match=r"t = 0\.10.*negative.*ph.maximum"):
        ph.solve(problem, "muscl", 24)


def test_a_negative_viscosity_is_refused():
    with pytest.raises(ph.InputError, match="negative diffusivity"):
        ph.NavierStokes(mu=-1)


@pytest.mark.parametrize(
    ("equation", "wall", "message"),
    [
        (ph.Euler(), ph.NoSlip(), "no viscosity"),
        (ph.NavierStokes(), ph.NoSlip(), "no viscosity"),
        (ph.NavierStokes(mu=1), ph.NoSlip(u=1), "left is given u.*across"),
        (ph.NavierStokes(mu=1), ph.NoSlip(T=lambda x, y, t: -x), "gives T"),
        (ph.NavierStokes(mu=1), ph.NoSlip(T=lambda x: x), r"function of \(x, y, t\)"),
    ],
)
def test_a_wall_that_cannot_hold_is_refused(equation, wall, message):
    with pytest.raises(ph.InputError, match=message):
        ph.solve(ph.Problem(equation, SQUARE, STILL, wall, 0.01), "muscl", 8)


def test_a_fixed_step_beyond_the_limit_of_diffusion_gets_a_warning():
    problem = ph.Problem(Heat(1), [(0, 1)], dict(q=1), ph.Wall(), 0.02)
    with pytest.warns(ph.ParhypWarning, match="diffusion included"):
        ph.solve(problem, "muscl", 16, dt=0.01)
