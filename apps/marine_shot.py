"""A marine seismic shot: an explosion in water over dipping layers of rock, in SI units.

    python marine_shot.py

takes a few seconds, and draws the hydrophones' gather in marine_shot.png.
"""

import numpy as np

import parhyp as ph

# Water, sediment, sandstone and basement. The sea's surface is at y = 0.
DENSITY = np.array([1000, 1900, 2200, 2600])
P_SPEED = np.array([1500, 2000, 2800, 3800])
S_SPEED = np.array([0, 900, 1500, 2200])


def layered(values):
    """A parameter with one value in each layer."""
    return lambda x, y: values[np.sum([y < -400, y < -650 - 0.08 * x, y < -1300 + 0.1 * x], axis=0)]


modulus, shear = DENSITY * P_SPEED**2, DENSITY * S_SPEED**2
earth = ph.Elasticity(*map(layered, (DENSITY, modulus, modulus - 2 * shear, modulus, shear)))

layer = ph.PML(200, along=0)  # fully matched, which is safe for so short a run
problem = ph.Problem(
    earth,
    domain=[(0, 3000), (-1600, 0)],
    initial=dict(sxx=0, syy=0, sxy=0, u=0, v=0),
    boundary=dict(left=layer, right=layer, bottom=layer, top=ph.FreeSurface()),
    t_end=2.0,
    source=ph.MomentSource((400, -25), ph.Ricker(10, amplitude=1e9)),
)
streamer = np.linspace((500, -25), (2750, -25), 181)

if __name__ == "__main__":
    solution = ph.solve(problem, "auto", cells=(240, 128), probes=streamer)
    solution.plot_shot_gather("syy", "marine_shot.png")  # in water, minus the pressure
