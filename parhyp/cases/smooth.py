"""The examples of Zeng (2018), section 4."""

import numpy as np

from parhyp.boundaries import Inflow, Outflow, Periodic
from parhyp.cases.named import Case, State
from parhyp.equations import Advection, BuckleyLeverett, Elasticity, Euler
from parhyp.grid.mesh import Array
from parhyp.problem import Problem


def sine(x: Array, t: float = 0.0) -> State:
    """(4.1)"""
    return dict(q=1 + np.sin(np.pi * (x - 2 * t)) / 2)


def entering_wave(x: Array, t: float = 0.0) -> State:
    """(4.2)"""
    behind = np.minimum(x - t, 0)
    return dict(q=1 + behind**3 * np.sin(2 * np.pi * behind) / 2)


def gas_wave(x: Array) -> State:
    """(4.3)"""
    wave = np.sin(np.pi * x) / 2
    return dict(rho=1 + wave, u=2 + wave, p=1 + wave)


def oil_and_water(x: Array, t: float = 0.0) -> State:
    """(4.4) and its entropy solution: each jump becomes a fan joined to a shock."""

    def speed(q: Array) -> Array:
        return 8 * q * (1 - q) / (4 * q**2 + (1 - q) ** 2) ** 2

    if t == 0:
        return dict(q=np.select([x < 0, x < 1], [0.1, 0.5], 0.2))
    # The shocks are tangent to the flux at q = 0.2 and 1/3. The waves meet at t = 1.39.
    rising, falling = np.linspace(0.1, 0.2, 4001), np.linspace(0.5, 1 / 3, 4001)
    first, second = (
        np.interp(x / t, speed(rising), rising),
        np.interp((x - 1) / t, speed(falling), falling),
    )
    return dict(q=np.select([x < 2 * t, x < 1 + 2.25 * t], [first, second], 0.2))


def vortex(half_width: float, t_end: float) -> Problem:
    """The isentropic vortex (4.6) of strength 5, carried diagonally across a periodic square."""
    gamma = 1.4

    def state(x: Array, y: Array, t: float = 0.0) -> State:
        x, y = (z - t - 2 * half_width * np.rint((z - t) / (2 * half_width)) for z in (x, y))
        swirl = 5 / (2 * np.pi) * np.exp((1 - (x * x + y * y)) / 2)
        temperature = 1 - (gamma - 1) / (2 * gamma) * swirl**2
        rho = temperature ** (1 / (gamma - 1))
        return dict(rho=rho, u=1 - swirl * y, v=1 + swirl * x, p=rho * temperature)

    return Problem(
        Euler(gamma), [(-half_width, half_width)] * 2, state, Periodic(), t_end, exact=state
    )


def ricker(t: float) -> float:
    """A wavelet of peak frequency 4 that starts from zero."""
    a = 4 * np.pi * t - np.sqrt(0.5)
    return (1 - 2 * a**2) * np.exp(-(a**2))


def _ricker_push(state: State, x: Array, y: Array, t: float) -> State:
    """The paper's point force, spread over a Gaussian so that the solution converges."""
    width = 0.02
    return dict(u=ricker(t) * np.exp(-(x * x + y * y) / (2 * width**2)) / (2 * np.pi * width**2))


_AT_REST = dict(sxx=0, syy=0, sxy=0, u=0, v=0)

CASES = (
    Case(
        "advection",
        "a sine carried once around a periodic interval",
        Problem(Advection(2), [(-1, 1)], sine, Periodic(), t_end=1, exact=sine),
        cells=(40,),
    ),
    Case(
        "advection-inflow",
        "a wave that enters through a time-dependent inflow",
        Problem(
            Advection(1),
            [(-0.5, 0.5)],
            entering_wave,
            dict(left=Inflow(entering_wave), right=Outflow()),
            t_end=0.5,
            exact=entering_wave,
        ),
        cells=(40,),
    ),
    Case(
        "euler-wave",
        "a smooth wave that steepens in a supersonic gas",
        Problem(Euler(), [(-1, 1)], gas_wave, Periodic(), t_end=0.3),
        cells=(80,),
    ),
    Case(
        "buckley-leverett",
        "fans joined to shocks, from a flux that is not convex",
        Problem(
            BuckleyLeverett(),
            [(-0.5, 2.5)],
            oil_and_water,
            dict(left=Inflow(dict(q=0.1)), right=Outflow()),
            t_end=0.5,
            exact=oil_and_water,
        ),
        cells=(150,),
    ),
    Case(
        "vortex",
        "an isentropic vortex carried once across a periodic square",
        vortex(5, 10),
        cells=(64, 64),
    ),
    Case(
        "elasticity",
        "a Ricker pulse in a strongly orthotropic solid",
        Problem(
            Elasticity(rho=3, c11=2, c12=0.99, c22=0.5, c33=2),
            [(-1, 1), (-1, 1)],
            lambda x, y: _AT_REST,
            Inflow(_AT_REST),
            t_end=0.7,
            source=_ricker_push,
        ),
        cells=(101, 101),
        show="u",
    ),
)
