"""A shock of Mach 1.22 in air strikes a cylinder of helium: Haas and Sturtevant (1987).

    mpiexec -n 2 python helium_bubble.py

draws helium_bubble.png, 427 µs after the impact. The data are those of Quirk and Karni (1996),
whose helium holds 28 % of air by mass. The bottom is the plane of symmetry.
"""

import numpy as np

import parhyp as ph

RADIUS, AHEAD = 0.025, 0.005  # the shock starts that far before the bubble
STILL = dict(alpha=0, rho1=0.2228, rho2=1.225, u=0, v=0, p=101325)
SHOCKED = STILL | dict(rho2=1.686, u=113.5, p=159060)
IMPACT = AHEAD / 415.2


def initial(x, y):
    air = {name: np.where(x < -RADIUS - AHEAD, SHOCKED[name], STILL[name]) for name in STILL}
    return air | dict(alpha=1.0 * (np.hypot(x, y) < RADIUS))


helium_and_air = ph.TwoFluids(gamma=(1.648, 1.4))
sides = dict(left=ph.Inflow(SHOCKED), right=ph.Outflow(), bottom=ph.Wall(), top=ph.Wall())
problem = ph.Problem(helium_and_air, [(-0.05, 0.128), (0, 0.0445)], initial, sides, IMPACT + 427e-6)

if __name__ == "__main__":
    ph.solve(problem, ph.FullyDiscrete(7), cells=(800, 200)).plot("rho", "helium_bubble.png")
