"""A Mach 3 stream in a tunnel with a step: Woodward and Colella (1984).

    python forward_step.py

takes about ten seconds and draws forward_step.png.
"""

import parhyp as ph

stream = dict(rho=1.4, u=3, v=0, p=1)
sides = dict(left=ph.Inflow(stream), right=ph.Outflow(), bottom=ph.Wall(), top=ph.Wall())
step = ph.Obstacle([(0.6, 0), (3, 0), (3, 0.2), (0.6, 0.2)])
problem = ph.Problem(ph.Euler(), [(0, 3), (0, 1)], stream, sides, t_end=4, obstacles={"step": step})

if __name__ == "__main__":
    ph.solve(problem, "auto", (480, 160)).plot("rho", "forward_step.png")
