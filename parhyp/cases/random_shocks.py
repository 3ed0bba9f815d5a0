"""Seeded random problems of the harshest kind, on which a shock scheme must finish."""

import numpy as np

from parhyp.boundaries import Outflow, Periodic, Wall
from parhyp.cases.named import State
from parhyp.cases.shocks import tube
from parhyp.equations import Euler
from parhyp.exact import riemann_solution
from parhyp.grid.mesh import Array
from parhyp.problem import Problem

_DECADES = 8  # between the least and the largest density, and likewise pressure
_CROSSINGS = 0.8  # of the domain, by the fastest wave in the data
RAYS = np.outer([-1, 1], np.geomspace(1e-6, 1e6, 1000)).ravel()  # x/t, to sample a tube's fan


def random_tube(seed: int) -> Problem:
    """Two states of a gas, with the exact solution. They may collide or leave a vacuum.

    The first four seeds have the extreme ratios of density and pressure.
    """
    random, half = np.random.default_rng(seed), _DECADES // 2
    extremes = [[-half, half]] * 2
    exponents = (
        random.uniform(-half, half, (2, 2)) if seed > 3 else random.permuted(extremes, axis=1)
    )
    rho, p = 10.0**exponents
    sound = np.sqrt(1.4 * p / rho)
    u = random.uniform(-3, 3, 2) * (sound if seed % 2 else np.minimum(sound.max(), 1e5 * sound))
    left, right = (dict(rho=rho[k], u=u[k], p=p[k]) for k in range(2))
    fan = riemann_solution(Euler(), left, right)(RAYS, 1.0)
    fastest = np.max(abs(fan["u"]) + np.sqrt(1.4 * fan["p"] / np.maximum(fan["rho"], 1e-300)))
    return tube(Euler(), left, right, 0.4 / fastest)


def random_shocks(seed: int, ndim: int = 2) -> Problem:
    """A Riemann problem of four quadrants, or for every fourth seed a blast in a stream.

    The streams are at rest or move at up to three times the largest speed of sound, which is
    hypersonic for the colder states. The sides are periodic, open or walls in turn.
    """
    random, gas = np.random.default_rng(seed), Euler()
    rho, p = 10 ** (_DECADES * random.uniform(-0.5, 0.5, (2, 4)))
    is_blast = seed % 4 == 3
    if is_blast:
        rho, p = rho[:2], np.array([1, 10.0 ** -random.integers(4, _DECADES + 1)]) * p.max()
    sound = np.sqrt(gas.gamma * p / rho)
    # Beyond Mach 1e7 the pressure would be lost in the rounding of the energy.
    speed = np.minimum(random.choice([0, 0.3, 1, 3]) * sound.max(), 1e5 * sound)
    u, v = speed * random.uniform(-1, 1, (2, len(rho)))
    centre, radius = random.uniform(0.3, 0.7, 2), random.uniform(0.05, 0.25)

    def initial(*position: Array) -> State:
        offsets = [x - middle for x, middle in zip(position, centre, strict=False)]
        if is_blast:
            part = 1 * (sum(x * x for x in offsets) > radius**2)
        else:
            part = sum(2**axis * (x > 0) for axis, x in enumerate(offsets))
        return dict(rho=rho[part], u=u[part], v=v[part] if ndim == 2 else 0.0, p=p[part])

    fastest = (np.maximum(abs(u), abs(v)) + sound)[: 2**ndim].max()
    sides = (Periodic(), Outflow(), Wall())[seed % 3]
    return Problem(gas, [(0, 1)] * ndim, initial, sides, t_end=_CROSSINGS / fastest)
