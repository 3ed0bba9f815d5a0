"""What the tests of water share."""

import numpy as np
import pytest

import parhyp as ph

G = 9.81
SCHEMES = ["muscl", "fully-discrete", "hybrid"]
every_scheme = pytest.mark.parametrize("scheme", SCHEMES)


def relative_error(solution, depth):
    return abs(solution.gather("h") - depth).sum() / depth.sum()


def reef(x, y):
    """Islands and a cliff, which meet the sides of [0, 10]²."""
    ripples = 0.3 * np.sin(7 * x * y / 3)
    return -0.7 + 0.9 * np.sin(1.3 * x + 1) * np.cos(0.9 * y) + ripples + 0.4 * (x + y > 9)


def lake(bottom, initial, sides, t_end, **options):
    water = ph.ShallowWater(bottom=bottom, **options)
    return ph.Problem(water, [(0, 10), (0, 10)], initial, sides, t_end)


def bowl(x, y):
    return 0.1 * ((x - 2) ** 2 + (y - 2) ** 2 - 1)


def thacker(periods, **options):
    """The plane surface that circles in a paraboloid."""
    omega = np.sqrt(2 * G * 0.1)

    def initial(x, y):
        return dict(eta=0.1 * (x - 2) - 0.025, u=0, v=0.5 * omega)

    water = ph.ShallowWater(bottom=bowl, **options)
    return ph.Problem(water, [(0, 4), (0, 4)], initial, ph.Wall(), periods * 2 * np.pi / omega)
