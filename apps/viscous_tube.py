"""A reflected shock meets the boundary layer that it has made: Daru and Tenaud (2001), at Re 200.

    mpiexec -n 2 python viscous_tube.py

draws viscous_tube.png. The top is the tube's plane of symmetry.
"""

import numpy as np

import parhyp as ph


def initial(x, y):
    rho = np.where(x < 0.5, 120, 1.2)
    return dict(rho=rho, u=0, v=0, p=rho / 1.4)


gas = ph.NavierStokes(mu=1 / 200, prandtl=0.73)
sides = dict(left=ph.NoSlip(), right=ph.NoSlip(), bottom=ph.NoSlip(), top=ph.Wall())
problem = ph.Problem(gas, [(0, 1), (0, 0.5)], initial, sides, t_end=1)

if __name__ == "__main__":
    ph.solve(problem, ph.FullyDiscrete(7), cells=(500, 250)).plot("rho", "viscous_tube.png")
