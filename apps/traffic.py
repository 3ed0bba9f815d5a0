"""Traffic on a road when a red light turns green: an equation of one's own.

    python traffic.py

takes a second and draws traffic.png.
"""

import numpy as np

import parhyp as ph


class Traffic(ph.Equation):
    """Lighthill, Whitham and Richards: drivers slow down as the density nears 1."""

    primitive = "density"
    top_speed: float = 1.0

    def flux(self, density):
        return [self.top_speed * density * (1 - density)]


def queue(x, t=0.0):
    """The jam behind the light at x = 0 dissolves in a fan."""
    return dict(density=np.clip((1 - x / max(t, 1e-300)) / 2, 0, 1))


problem = ph.Problem(Traffic(), [(-1, 1)], queue, ph.Outflow(), t_end=0.6, exact=queue)

if __name__ == "__main__":
    solution = ph.solve(problem, ph.Hybrid(), cells=200)
    solution.plot("density", "traffic.png")
