"""A ripple of one millimetre crosses a submerged bump in a lake one metre deep.

    python bump.py

takes a few seconds and draws bump.png. The ripple shows only because the scheme keeps the rest of
the lake at rest to round-off.
"""

import numpy as np

import parhyp as ph


def bottom(x, y):
    return 0.8 * np.exp(-5 * (x - 0.9) ** 2 - 50 * (y - 0.5) ** 2)


def lake(ripple):
    def initial(x, y):
        surface = 1 + ripple * np.exp(-(((x - 0.1) / 0.04) ** 2))
        return dict(h=surface - bottom(x, y), u=0, v=0)

    return ph.Problem(ph.ShallowWater(bottom=bottom), [(0, 2), (0, 1)], initial, ph.Wall(), 0.36)


problem = lake(ripple=1e-3)

if __name__ == "__main__":
    solution = ph.solve(problem, ph.Hybrid(), cells=(160, 80))
    solution.plot("u", "bump.png")
