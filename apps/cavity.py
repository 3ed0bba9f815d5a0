"""The lid-driven cavity at Reynolds number 100 and Mach 0.2, against Ghia, Ghia and Shin (1982).

    python cavity.py

draws cavity.png, and prints the velocity on the vertical through the centre.
"""

import numpy as np

import parhyp as ph

# Their Table I: the height, and u there
GHIA = {0.1719: -0.10150, 0.4531: -0.21090, 0.6172: -0.13641, 0.8516: 0.23151, 0.9531: 0.68717}

gas = ph.NavierStokes(mu=0.01, gas_constant=1 / (1.4 * 0.2**2))
rest = dict(rho=1, u=0, v=0, p=gas.gas_constant)
wall, lid = ph.NoSlip(T=1), ph.NoSlip(u=1, T=1)
sides = dict(left=wall, right=wall, bottom=wall, top=lid)
problem = ph.Problem(gas, [(0, 1), (0, 1)], rest, sides, t_end=20)


def centre_line(solution):
    u = solution.gather("u")
    middle = (u[:, (u.shape[1] - 1) // 2] + u[:, u.shape[1] // 2]) / 2
    return np.interp(list(GHIA), solution.y, middle)


if __name__ == "__main__":
    solution = ph.solve(problem, ph.FullyDiscrete(), cells=96)
    solution.plot("speed", "cavity.png")
    for (y, printed), u in zip(GHIA.items(), centre_line(solution), strict=True):
        print(f"y = {y}: u = {u:.4f}, printed {printed:.4f}")
