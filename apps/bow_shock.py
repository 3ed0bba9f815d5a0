"""The bow shock of a cylinder at Mach 3.

    python bow_shock.py

takes a few seconds, draws bow_shock.png and prints the drag.
"""

import numpy as np

import parhyp as ph

stream = dict(rho=1.4, u=3, v=0, p=1)
sides = dict(left=ph.Inflow(stream), right=ph.Outflow(), bottom=ph.Outflow(), top=ph.Outflow())
bodies = {"cylinder": ph.Obstacle(lambda x, y: np.hypot(x, y) - 0.5)}
problem = ph.Problem(ph.Euler(), [(-2, 4), (-3, 3)], stream, sides, t_end=4, obstacles=bodies)

if __name__ == "__main__":
    solution = ph.solve(problem, "auto", 300)
    solution.plot("mach", "bow_shock.png")
    drag, _ = solution.force("cylinder")
    print(f"drag coefficient {drag / (stream['rho'] * stream['u'] ** 2 / 2):.3f}")
