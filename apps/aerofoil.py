"""A NACA 0012 aerofoil at Mach 0.8 and 1.25 degrees, from a list of points.

    python aerofoil.py

takes a minute or two, draws aerofoil.png and prints lift and drag. The grid is stretched, so that
the sides lie far from the wing.
"""

import numpy as np

import parhyp as ph

MACH, ANGLE = 0.8, np.radians(1.25)

x = (1 - np.cos(np.linspace(0, np.pi, 101))) / 2
y = 0.6 * (0.2969 * x**0.5 - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1036 * x**4)
points = [*zip(x, y, strict=True), *zip(x[-2:0:-1], -y[-2:0:-1], strict=True)]


def stretched(s, t):
    return 0.5 + s + 19 * s**13, 0.7 * t + 19 * t**7


stream = dict(rho=1.4, u=MACH * np.cos(ANGLE), v=MACH * np.sin(ANGLE), p=1)
domain, wing = ph.Mapped(stretched, [(-1, 1), (-1, 1)]), {"wing": ph.Obstacle(points)}
problem = ph.Problem(ph.Euler(), domain, stream, ph.Inflow(stream), t_end=80, obstacles=wing)


def lift_and_drag(solution):
    fx, fy = np.array(solution.force("wing")) / (stream["rho"] * MACH**2 / 2)
    return fy * np.cos(ANGLE) - fx * np.sin(ANGLE), fx * np.cos(ANGLE) + fy * np.sin(ANGLE)


if __name__ == "__main__":
    solution = ph.solve(problem, ph.MUSCL(), (320, 200))
    figure = solution.plot("mach")
    if figure:
        figure.axes[0].set(xlim=(-0.5, 1.5), ylim=(-0.6, 1))
        figure.savefig("aerofoil.png", dpi=150)
    print("lift {:.3f}, drag {:.4f}".format(*lift_and_drag(solution)))
