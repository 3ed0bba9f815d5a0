"""Set-ups that several test files share."""

import numpy as np

import parhyp as ph


def from_cells(equation, values, spacing=(1, 1), *, t_end=1, boundary=None):
    """A problem whose initial data are these arrays `[j, i]`, by name."""
    ny, nx = next(iter(values.values())).shape

    def initial(x, y):
        j, i = (
            (y / spacing[1]).astype(int).clip(0, ny - 1),
            (x / spacing[0]).astype(int).clip(0, nx - 1),
        )
        return {name: cells[j, i] for name, cells in values.items()}

    domain = [(0, nx * spacing[0]), (0, ny * spacing[1])]
    return ph.Problem(equation, domain, initial, boundary or ph.Periodic(), t_end)


def gathered(solution, names):
    return np.array([solution.gather(name) for name in names])


def order(problem, scheme, cells, name, **options):
    """The order of the mean error, from these cells to twice as many."""
    coarse, fine = (
        ph.solve(problem, scheme, tuple(k * n for n in cells), **options).errors(name).l1
        for k in (1, 2)
    )
    return np.log2(coarse / fine)
