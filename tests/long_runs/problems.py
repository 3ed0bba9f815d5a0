"""Small problems that the tests of long runs share, so that few kernels are compiled."""

import numpy as np

import parhyp as ph
from parhyp.output.reader import read_catalogue


def sine(t_end=1.0, speed=1.0):
    def exact(x, t=0.0):
        return dict(q=2 + np.sin(2 * np.pi * (x - speed * t)))

    return ph.Problem(ph.Advection(speed), [(0, 1)], exact, ph.Periodic(), t_end, exact)


def room(t_end=0.2, c=1.0):
    """A standing sound wave between four walls, which is exact for c = 1."""

    def exact(x, y, t=0.0):
        x, y, phase = np.pi * (x - 1) / 2, np.pi * y, np.pi * np.sqrt(1.25) * t
        size = np.sin(phase) / np.sqrt(1.25)
        return dict(
            p=np.cos(x) * np.cos(y) * np.cos(phase),
            u=np.sin(x) * np.cos(y) * size / 2,
            v=np.cos(x) * np.sin(y) * size,
        )

    return ph.Problem(ph.Acoustics(c), [(1, 3), (-1, 0)], exact, ph.Wall(), t_end, exact)


def tube(t_end=0.01, ratio=1e5, **more):
    def initial(x):
        return dict(rho=1, u=0, p=np.where(x < 0.5, 0.01 * ratio, 0.01))

    return ph.Problem(ph.Euler(), [(0, 1)], initial, ph.Outflow(), t_end, **more)


def frame_times(path):
    return [entry.moment.time for entry in read_catalogue(path)[1]]


def stop_at(step):
    return lambda simulation: simulation.stop() if simulation.steps == step else None


def dam_break():
    """Ritter's, onto dry land."""
    return ph.Problem(
        ph.ShallowWater(), [(-5, 8)], lambda x: dict(h=1.0 * (x < 0), u=0), ph.Outflow(), 1
    )


def bay(height=0.3, t_end=3, flow=lambda x, y: dict(u=0, v=0)):
    """A wave before an island and a beach. The bed is flat within each of 21x14 cells."""

    def bed(x, y):
        x, y = (np.floor(2 * z) / 2 + 0.25 for z in (x, y))
        return 0.15 * x - 1 + 0.1 * np.sin(y) + 1.2 * np.exp(-((x - 3) ** 2) - (y - 3) ** 2)

    def initial(x, y):
        return dict(eta=height * np.exp(-(x**2)), **flow(x, y))

    return ph.Problem(ph.ShallowWater(bottom=bed), [(0, 10.5), (0, 7)], initial, ph.Wall(), t_end)
