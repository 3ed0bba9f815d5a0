"""A cylindrical explosion solved along its radius: a source that depends on state and position.

    python radial_blast.py

takes a few seconds and draws radial_blast.png.
"""

import numpy as np

import parhyp as ph

GAMMA = 1.4


def explosion(r):
    return dict(rho=np.where(r < 0.4, 1, 0.125), u=0, p=np.where(r < 0.4, 1, 0.1))


def spreading(state, r, t):
    """The flux spreads over a circle that grows with r. On the axis u / r is 0 / 0, and u is 0."""
    rho, u, p = state["rho"], state["u"], state["p"]
    divergence = np.where(r > 0, u / r, 0)
    enthalpy = GAMMA / (GAMMA - 1) * p + rho * u * u / 2
    return dict(rho=-divergence * rho, rho_u=-divergence * rho * u, E=-divergence * enthalpy)


sides = dict(left=ph.Wall(), right=ph.Outflow())
problem = ph.Problem(ph.Euler(GAMMA), [(0, 1)], explosion, sides, t_end=0.2, source=spreading)

if __name__ == "__main__":
    solution = ph.solve(problem, ph.MUSCL(), cells=2000)
    solution.plot("rho", "radial_blast.png")
