"""Vortices that a cylinder sheds at Reynolds number 100 and Mach 0.2, on a ring of cells.

    python shedding.py

takes half a minute, draws shedding.png, and prints the Strouhal number and the mean drag.
Williamson (1989) measured the former as 0.164.
"""

import numpy as np

import parhyp as ph


def ring(s, angle):
    return 0.5 * np.exp(s) * np.cos(angle), 0.5 * np.exp(s) * np.sin(angle)


def nudged(x, y):
    return stream | dict(v=0.5 * np.exp(-((x - 1.5) ** 2) - y**2))


stream = dict(rho=1, u=1, v=0, p=1 / (1.4 * 0.2**2))
sides = dict(left=ph.NoSlip(), right=ph.Inflow(stream), bottom=ph.Periodic(), top=ph.Periodic())
domain = ph.Mapped(ring, [(0, np.log(100)), (0, 2 * np.pi)])
problem = ph.Problem(ph.NavierStokes(mu=0.01), domain, nudged, sides, t_end=60)


def strouhal_and_drag(solution):
    """Over the last three periods of the lift."""
    (times, lift), (_, drag) = solution.series("left.fy"), solution.series("left.fx")
    lift = lift[:-1] + lift[1:]  # the order of the sweeps changes from step to step
    first, *_, last = np.flatnonzero((lift[:-1] < 0) & (lift[1:] >= 0))[-4:]
    return 3 / (times[last] - times[first]), 2 * drag[first:last].mean()


if __name__ == "__main__":
    solution = ph.solve(problem, ph.FullyDiscrete(order=7), (96, 128), forces=True)
    figure = solution.plot("vorticity")
    if figure:
        figure.axes[0].set(xlim=(-2, 14), ylim=(-4, 4))
        figure.axes[0].collections[0].set(cmap="RdBu_r", clim=(-2, 2))
        figure.savefig("shedding.png", dpi=150)
    print("Strouhal number {:.3f}, drag coefficient {:.2f}".format(*strouhal_and_drag(solution)))
