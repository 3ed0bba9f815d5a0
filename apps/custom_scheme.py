"""A scheme of one's own: third-order upwind-biased finite volumes with the Rusanov flux.

    python custom_scheme.py
    mpiexec -n 2 parhyp run custom_scheme.py --scheme kappa:kappa=0 --cells 200 -ts_type ssp

take a second. The formulas are compiled; MPI, boundaries, TS, output and analysis come with it.
"""

import numpy as np

import parhyp as ph


class Kappa(ph.Scheme):
    """Van Leer's family of unlimited reconstructions."""

    kappa: float = 1 / 3

    def cfl_limit(self, model):
        return 1.0

    def rates(self, stencil):
        q, rate = stencil.state["cells"], 0
        for axis in stencil.axes:
            below, above = q - q.shift(axis, -1), q.shift(axis, 1) - q
            top = q + ((1 - self.kappa) * below + (1 + self.kappa) * above) / 4
            bottom = q - ((1 + self.kappa) * below + (1 - self.kappa) * above) / 4

            left, right = (
                stencil.point("cells", top.shift(axis, -1)),
                stencil.point("cells", bottom),
            )
            speed = ph.maximum(left.max_speed(axis), right.max_speed(axis))
            jump = right.conserved - left.conserved
            flux = (left.flux(axis) + right.flux(axis) - speed * jump) / 2  # on the lower face
            rate -= (flux.shift(axis, 1) - flux) * stencil.per_h[axis]
        return {"cells": rate}


def wave(x, y, t=0.0):
    return dict(q=np.sin(2 * np.pi * (x - t)) * np.cos(2 * np.pi * (y + t / 2)))


problem = ph.Problem(ph.Advection((1, -0.5)), [(0, 1), (0, 1)], wave, ph.Periodic(), 1, exact=wave)

if __name__ == "__main__":
    solution = ph.solve(problem, Kappa(), cells=64)
    solution.plot("q", "custom_scheme.png")
