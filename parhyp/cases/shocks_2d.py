"""Gas flows in two dimensions. The first four are Examples 1 and 6 to 8 of Abgrall et al."""

import numpy as np
from numpy.typing import ArrayLike

from parhyp.boundaries import Inflow, Outflow, Wall, Where
from parhyp.cases.named import Case, State
from parhyp.cases.smooth import vortex
from parhyp.equations import Euler
from parhyp.grid.mesh import Array
from parhyp.problem import Problem

_GAMMA = 1.4
_MACH_1_5 = dict(rho=1.0, u=1.5 * _GAMMA**0.5, v=0.0, p=1.0)
_BEHIND_MACH_1_5 = dict(rho=54 / 29, u=_MACH_1_5["u"] * 29 / 54, v=0.0, p=59 / 24)
_BEHIND_MACH_10 = dict(rho=8.0, u=8.25 * 3**0.5 / 2, v=-8.25 / 2, p=116.5)


def _either(condition: ArrayLike, then: State, otherwise: State) -> State:
    return {name: np.where(condition, then[name], otherwise[name]) for name in then}


def explosion(x: Array, y: Array) -> State:
    inside = x**2 + y**2 < 0.4**2
    return dict(rho=np.where(inside, 1, 0.125), u=0, v=0, p=np.where(inside, 1, 0.1))


def shock_and_vortex(x: Array, y: Array) -> State:
    """A vortex of Mach number 0.9 in radial balance, upstream of a standing shock."""
    a, b, fastest = 0.075, 0.175, 0.9 * _GAMMA**0.5
    r = np.hypot(x - 0.25, y - 0.5)
    core, ring, scale = np.minimum(r, a), np.clip(r, a, b), fastest * a / (a**2 - b**2)
    spin = scale * (1 - b**2 / ring**2)
    # The integral of (angular speed)² / r from r outwards, over the core and the ring
    depth = (fastest / a) ** 2 * (a**2 - core**2) / 2 + scale**2 * (
        (b**4 / ring**2 - ring**2) / 2 + 2 * b**2 * np.log(ring / b)
    )
    temperature = 1 - (_GAMMA - 1) / _GAMMA * depth
    rho = temperature ** (1 / (_GAMMA - 1))
    u, v = _MACH_1_5["u"] - spin * (y - 0.5), spin * (x - 0.25)
    return _either(x < 0.5, dict(rho=rho, u=u, v=v, p=rho * temperature), _BEHIND_MACH_1_5)


def four_shocks(x: Array, y: Array) -> State:
    """Configuration 3 of Kurganov and Tadmor (2002)."""
    west, south = x < 1, y < 1
    crossed = west.astype(int) + south  # the shocks between a point and the north-east
    rho, p = np.choose(crossed, [1.5, 0.5323, 0.138]), np.choose(crossed, [1.5, 0.3, 0.029])
    return dict(rho=rho, u=1.206 * west, v=1.206 * south, p=p)


def sedov(x: Array, y: Array) -> State:
    """The energy that brings a cylindrical blast to r = 1 at t = 1, spread over a small disc."""
    energy, radius = 0.979264, 0.04
    hot = (_GAMMA - 1) * energy / (np.pi * radius**2)
    return dict(rho=1, u=0, v=0, p=np.where(x**2 + y**2 < radius**2, hot, 1e-9))


def oblique_shock(x: Array, y: Array, t: float = 0.0) -> State:
    """Mach 10, at 60 degrees to the wall that starts at x = 1/6: Woodward and Colella (1984)."""
    behind = x < 1 / 6 + (y + 20 * t) / 3**0.5
    return _either(behind, _BEHIND_MACH_10, dict(rho=1.4, u=0, v=0, p=1))


CASES = (
    Case("wide-vortex", "a vortex far from the sides, for orders", vortex(10, 0.1), (100, 100)),
    Case(
        "explosion",
        "a disc of gas at high pressure that bursts",
        Problem(Euler(), [(-1, 1), (-1, 1)], explosion, Outflow(), t_end=0.25),
        cells=(400, 400),
    ),
    Case(
        "shock-vortex",
        "a strong vortex that passes through a standing shock",
        Problem(
            Euler(),
            [(0, 2), (0, 1)],
            shock_and_vortex,
            dict(left=Inflow(_MACH_1_5), right=Outflow(), bottom=Wall(), top=Wall()),
            t_end=0.7,
        ),
        cells=(400, 201),
    ),
    Case(
        "four-shock",
        "four shocks that meet in a point and drive a jet",
        Problem(Euler(), [(0, 1.2), (0, 1.2)], four_shocks, Outflow(), t_end=1),
        cells=(400, 400),
    ),
    Case(
        "sedov",
        "a quarter of Sedov's blast wave in a cold gas",
        Problem(
            Euler(),
            [(0, 1.2), (0, 1.2)],
            sedov,
            dict(left=Wall(), bottom=Wall(), right=Outflow(), top=Outflow()),
            t_end=1,
        ),
        cells=(120, 120),
    ),
    Case(
        "double-mach",
        "the double Mach reflection of a Mach 10 shock",
        Problem(
            Euler(),
            [(0, 4), (0, 1)],
            oblique_shock,
            dict(
                left=Inflow(_BEHIND_MACH_10),
                right=Outflow(),
                bottom=Where(lambda x, y: x < 1 / 6, Inflow(_BEHIND_MACH_10), Wall()),
                top=Inflow(oblique_shock),
            ),
            t_end=0.2,
        ),
        cells=(480, 120),
    ),
)
