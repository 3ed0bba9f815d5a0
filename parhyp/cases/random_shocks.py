"""Seeded random problems of the harshest kind, on which a shock scheme must finish."""

import numpy as np

from parhyp.boundaries import Outflow, Periodic, Wall
from parhyp.cases.named import State
from parhyp.equations import Euler
from parhyp.grid.mesh import Array
from parhyp.problem import Problem

_DECADES = 8  # between the least and the largest density, and likewise pressure
_CROSSINGS = 0.8  # of the domain, by the fastest wave in the data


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
