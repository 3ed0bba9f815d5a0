"""The problems on which the marks are set."""

import numpy as np

from benchmarks.peer.setup import Primitives, Setup

GAMMA = 1.4


def _vortex(x: np.ndarray, y: np.ndarray, t: float = 0.0) -> Primitives:
    """An isentropic vortex of strength 5, carried across the periodic box by u = v = 1."""
    x, y = (x - t + 5) % 10 - 5, (y - t + 5) % 10 - 5
    swirl = 5 / (2 * np.pi) * np.exp((1 - x**2 - y**2) / 2)
    rho = (1 - (GAMMA - 1) / (2 * GAMMA) * swirl**2) ** (1 / (GAMMA - 1))
    return dict(rho=rho, u=1 - swirl * y, v=1 + swirl * x, p=rho**GAMMA)


def _four_shocks(x: np.ndarray, y: np.ndarray) -> Primitives:
    """Configuration 3 of the two-dimensional Riemann problems."""
    west, south = x < 1, y < 1
    depth = west.astype(int) + south  # how many shocks lie between a point and the north-east
    rho, p = np.choose(depth, [1.5, 0.5323, 0.138]), np.choose(depth, [1.5, 0.3, 0.029])
    return dict(rho=rho, u=1.206 * west, v=1.206 * south, p=p)


def _explosion(x: np.ndarray, y: np.ndarray) -> Primitives:
    inside = x**2 + y**2 < 0.4**2
    return dict(rho=np.where(inside, 1, 0.125), u=0, v=0, p=np.where(inside, 1, 0.1))


def _sod_initial(x: np.ndarray) -> Primitives:
    return dict(rho=np.where(x < 0.5, 1, 0.125), u=0, p=np.where(x < 0.5, 1, 0.1))


def _sod_exact(x: np.ndarray, t: float) -> Primitives:
    """A rarefaction, a contact and a shock, around the known star state."""
    u_star, rho_shocked = 0.92745262, 0.26557371
    shock_speed = rho_shocked * u_star / (rho_shocked - 0.125)
    speed, c_left = (x - 0.5) / t, np.sqrt(GAMMA)
    u = np.clip(2 / (GAMMA + 1) * (c_left + speed), 0, u_star)
    rho = (1 - (GAMMA - 1) / 2 * u / c_left) ** (2 / (GAMMA - 1))
    ahead = speed > shock_speed
    return dict(
        rho=np.select([ahead, speed > u_star], [0.125, rho_shocked], rho),
        u=np.where(ahead, 0, u),
        p=np.where(ahead, 0.1, rho**GAMMA),
    )


def _standing_waves(x: np.ndarray, y: np.ndarray, t: float = 0.0) -> Primitives:
    x, y, t = 2 * np.pi * x, 2 * np.pi * y, 2 * np.pi * t
    p = -np.cos(t) * (np.sin(x) + np.sin(y))
    return dict(p=p, u=np.sin(t) * np.cos(x), v=np.sin(t) * np.cos(y))


VORTEX = Setup("euler", [(-5, 5)] * 2, _vortex, "periodic", 10.0, _vortex)
FOUR_SHOCKS = Setup("euler", [(0, 1.2)] * 2, _four_shocks, "outflow", 1.0)
EXPLOSION = Setup("euler", [(-1, 1)] * 2, _explosion, "outflow", 0.2)
SOD = Setup("euler", [(0, 1)], _sod_initial, "outflow", 0.2, _sod_exact)
ACOUSTICS = Setup("acoustics", [(-1, 1)] * 2, _standing_waves, "periodic", 1.0, _standing_waves)
