"""Domains and data whose results are known in closed form, mostly without a step."""

import numpy as np

import parhyp as ph

RING = ph.Mapped(lambda s, t: (s * np.cos(t), s * np.sin(t)), [(1, 2), (0, 2 * np.pi)])
RING_SIDES = dict(left=ph.Outflow(), right=ph.Outflow(), bottom=ph.Periodic(), top=ph.Periodic())
STRETCHED = ph.Mapped(lambda s, t: (s + s * s, np.exp(t)), [(0, 1), (0, 1)])
SQUARE = [(0, 1), (0, 1)]
# Of the area 0.125, and with its centroid at (0.51, 0.52)
DIAMOND = [(0.76, 0.52), (0.51, 0.77), (0.26, 0.52), (0.51, 0.27)]


def shear(x, y, t=0):
    """Linear in the conserved variables but E, with the vorticity 0.7."""
    return dict(rho=1, u=0.1 * x - 0.3 * y, v=0.4 * x + 0.2 * y, p=3 + x - y / 2)


def slope(x, y, t=0):
    return dict(rho=4 + x + y / 2, u=0, v=0, p=1)


def on_ring(initial=shear, domain=RING, t_end=0, **options):
    return ph.Problem(ph.Euler(), domain, initial, RING_SIDES, t_end, **options)


def around(initial=shear, shape=DIAMOND, boundary=None, domain=SQUARE, t_end=0, **options):
    bodies = {"body": ph.Obstacle(shape, boundary or ph.Wall())}
    return ph.Problem(ph.Euler(), domain, initial, ph.Outflow(), t_end, obstacles=bodies, **options)


def live_and_stored(problem, scheme, cells, path, **options):
    return ph.solve(problem, scheme, cells, output=path, overwrite=True, **options), ph.load(path)
