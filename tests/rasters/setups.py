"""A small piece of a UTM zone, and rasters over it."""

import numpy as np
import xarray as xr

import parhyp as ph

WEST, SOUTH = 5e5, 4.2e6
DOMAIN = [(WEST, WEST + 1200), (SOUTH, SOUTH + 800)]
STILL = dict(u=0, v=0)


def over(function, step=100.0, beyond=0, *, nodes=False):
    """A north-up raster of a function of the distances from the domain's corner."""
    x, y = (
        (np.arange(-beyond, np.ceil(size / step) + beyond + nodes) + 0.5 * (not nodes)) * step
        for size in (1200, 800)
    )
    values = function(*np.meshgrid(x, y[::-1]))
    return xr.DataArray(values, dict(y=SOUTH + y[::-1], x=WEST + x), ("y", "x"))


def plane(x, y):
    return -50 + 0.01 * x - 0.02 * y


def noise(x, y):
    return np.random.default_rng(0).uniform(-30, -10, x.shape)


def start(equation, initial, cells, scheme="muscl", domain=DOMAIN, t_end=0, **options):
    problem = ph.Problem(equation, domain, initial, ph.Wall(), t_end)
    return ph.solve(problem, scheme, cells, **options)


def bed_of(bottom, cells, scheme="muscl", at="cells", domain=DOMAIN, **options):
    """The bottom as the scheme holds it, and its distances from the corner."""
    solution = start(
        ph.ShallowWater(bottom=bottom), dict(h=1, **STILL), cells, scheme, domain, **options
    )
    lines = [x - low for x, low in zip(solution.coordinates(at), (WEST, SOUTH), strict=False)]
    return solution.gather("eta", at) - solution.gather("h", at), np.meshgrid(*lines)
