"""Problems that the tests of the shock schemes share."""

import numpy as np

import parhyp as ph
from parhyp.cases import case


def gas(rho, u, p):
    return dict(rho=rho, u=u, p=p)


def sod_states(on_the_left):
    return dict(rho=np.where(on_the_left, 1, 0.125), u=0, v=0, p=np.where(on_the_left, 1, 0.1))


def closed_blast(centre=(0, 0)):
    """A pressure ratio of 1e8 between walls."""

    def initial(x, y):
        inside = (x - centre[0]) ** 2 + (y - centre[1]) ** 2 < 0.2**2
        return dict(rho=1, u=0, v=0, p=np.where(inside, 1e3, 1e-5))

    return ph.Problem(ph.Euler(), [(-1, 1)] * 2, initial, ph.Wall(), t_end=0.08)


def tube_error(name, scheme, cells=None):
    """The integral of the first variable's error, by default on the case's own grid."""
    tube = case(name)
    solution = ph.solve(tube.problem, scheme, cells or tube.cells)
    return np.ptp(tube.problem.domain) * solution.errors(solution.variables[0]).l1


def orders(errors):
    """From grids that double."""
    return np.log2(np.divide(errors[:-1], errors[1:]))
