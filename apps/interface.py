"""A pulse of sound meets a heavier, slower material: parameters that vary in space.

    python interface.py

takes a second and draws interface.png. With impedances 1 and 4, the pulse is reflected with 3/5 of
its amplitude and transmitted with 8/5.
"""

import numpy as np

import parhyp as ph

materials = ph.Acoustics(c=lambda x: np.where(x < 0, 1, 0.5), rho=lambda x: np.where(x < 0, 1, 8))


def pulse(x):
    p = np.exp(-(((x + 0.5) / 0.08) ** 2))
    return dict(p=p, u=p)


problem = ph.Problem(materials, [(-1, 1)], pulse, ph.Outflow(), t_end=1.0)

if __name__ == "__main__":
    solution = ph.solve(problem, ph.Hybrid(), cells=400)
    solution.plot("p", "interface.png")
