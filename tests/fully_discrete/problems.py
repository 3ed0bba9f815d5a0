"""Periodic problems on cells of width 1, whose data are given cell by cell."""

import numpy as np

import parhyp as ph


def from_cells(equation, cells, t_end, boundary=None):
    shape = next(iter(cells.values())).shape
    domain = [(0, n) for n in reversed(shape)]
    return ph.Problem(equation, domain, cells, boundary or ph.Periodic(), t_end)


def advected(q, scheme, c, steps=1):
    """The cells after so many steps at the signed Courant number."""
    problem = from_cells(ph.Advection(np.sign(c)), dict(q=q), steps * abs(c))
    return ph.solve(problem, scheme, len(q), dt=abs(c), sampling="point").gather("q")


def noise(*shape):
    return np.random.default_rng(3).uniform(-1, 1, shape)
