"""Streams that collide must part in two shocks, and not gather in a sheet of one or two cells."""

import numpy as np
import pytest

import parhyp as ph
from shocks.problems import tube_error

SCHEMES = ["hybrid", "muscl", "muscl:semi_discrete=true", "fully-discrete:order=7"]


class Isothermal(ph.Equation):
    primitive = "rho u"
    positive = "rho"

    def conserved(self, rho, u):
        return dict(rho=rho, rho_u=rho * u)

    def flux(self, rho, u):
        return [rho * u, rho * u * u + rho]


class Counted(Isothermal):
    """With the momentum in other units, so that the flux is not seen to be a fluid's."""

    def conserved(self, rho, u):
        return dict(rho=rho, push=2 * rho * u)

    def flux(self, rho, u):
        return [rho * u, 2 * (rho * u * u + rho)]


# The equation, the stream that comes from the right, and the compression by Rankine and Hugoniot
STREAMS = {
    "gas": (ph.Euler(1.1), dict(rho=1, u=-1, p=1e-6), 21),
    "isothermal": (Isothermal(), dict(rho=1, u=-19.95), 400),
    "no plain fluid": (Counted(), dict(rho=1, u=-9.9), 100),
    "water": (ph.ShallowWater(g=1), dict(h=1, u=-99 * (101 / 200) ** 0.5), 100),
}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("name", STREAMS)
@pytest.mark.parametrize("meeting", [0, 0.3], ids=["on a face", "in a cell"])
def test_colliding_streams_part_in_two_shocks(scheme, name, meeting):
    equation, stream, compression = STREAMS[name]

    def initial(x):
        return {**stream, "u": stream["u"] * np.sign(x - meeting)}

    shock_speed = -stream["u"] / (compression - 1)
    problem = ph.Problem(equation, [(-10, 10)], initial, ph.Outflow(), 6 / shock_speed)
    density = ph.solve(problem, scheme, 20).gather(next(iter(stream))) / compression
    assert density.max() < 1.25
    assert density[6:14].mean() == pytest.approx(1, abs=0.15)


def test_the_hybrid_scheme_leaves_less_behind_a_slow_shock_than_muscl():
    assert tube_error("noh", "hybrid", 800) < tube_error("noh", "muscl", 800)
