"""A heavy gas sinks into a light one: a built-in equation with a compiled source added.

    mpiexec -n 2 python rayleigh_taylor.py

takes about half a minute and draws rayleigh_taylor.png.
"""

import numpy as np

import parhyp as ph

GRAVITY, WAVENUMBER = 0.1, 4 * np.pi


class FallingGas(ph.Euler):
    gravity: float = GRAVITY

    def source(self, rho, u, v, p):
        return dict(rho_v=-self.gravity * rho, E=-self.gravity * rho * v)


def layers(kick, t_end, thickness=0.005):
    def initial(x, y):
        rho = 1.5 + np.tanh(y / thickness) / 2
        weight = 1.5 * y + thickness * np.logaddexp(y / thickness, -y / thickness) / 2
        # The free wave of a sharp interface, which neither compresses nor shears either layer
        swell = kick * np.exp(-WAVENUMBER * abs(y))
        u, v = (
            np.tanh(y / thickness) * swell * np.sin(WAVENUMBER * x),
            swell * np.cos(WAVENUMBER * x),
        )
        return dict(rho=rho, u=u, v=v, p=2.5 - GRAVITY * weight)

    sides = dict(left=ph.Periodic(), right=ph.Periodic(), bottom=ph.Wall(), top=ph.Wall())
    return ph.Problem(FallingGas(), [(-0.25, 0.25), (-0.75, 0.75)], initial, sides, t_end)


problem = layers(kick=0.01, t_end=8.5)

if __name__ == "__main__":
    solution = ph.solve(problem, ph.Hybrid(), cells=(48, 144))
    solution.plot("rho", "rayleigh_taylor.png")
