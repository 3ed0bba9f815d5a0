"""What a PML of 12 cells returns of a pulse, and what it leaves of noise, for any scheme.

Cells have the width 1, and the fastest waves the speed 1.
"""

import numpy as np

import parhyp as ph


def strata(above, below, level=-3):
    return lambda x, y: np.where(y > level, above, below)


def solids(above, below, level=-3):
    """From (rho, cp, cs) of each."""
    moduli = [
        (r, r * p**2, r * (p**2 - 2 * s**2), r * p**2, r * s**2) for r, p, s in (above, below)
    ]
    return ph.Elasticity(*(strata(*pair, level) for pair in zip(*moduli, strict=True)))


MEDIA = {
    "sound": ph.Acoustics(),
    "layered sound": ph.Acoustics(c=strata(0.5, 1), rho=strata(1, 2)),
    "solid": ph.Elasticity(1, 1, 1 / 3, 1, 1 / 3),
    "layered solid": solids((1, 0.55, 0.32), (2, 1, 0.58)),
    "orthotropic": ph.Elasticity(20, 4, 3.8, 20, 2),
    # These have backward waves, the last under a free surface.
    "backward": ph.Elasticity(20, 4, 7.5, 20, 2),
    "elasticity": ph.Elasticity(2, 2, 0.99, 0.5, 2),
    "sediment": solids((1, 0.5, 0.14), (2, 1, 0.58), level=8),
}


def _problem(equation, margin, side, top, initial, t_end):
    reach = 16 + margin
    domain = [(-reach, reach), (-reach, 16 if top else reach)]
    sides = dict(left=side, right=side, bottom=side, top=top or side)
    return ph.Problem(equation, domain, initial, sides, t_end), [b - a for a, b in domain]


def echo(scheme, equation, top=None, layer=None, dt=0.125, inset=0):
    """The largest change of the velocity at the layers' inner edges, over its largest value there.

    The reference has a domain from whose sides nothing returns in time. Receivers that interpolate
    from far away need an `inset`, as the layer holds no true waves.
    """

    def pulse(x, y):
        bell, rest = np.exp(-((x - 2) ** 2 + (y - 1) ** 2) / 12.5), dict.fromkeys(names, 0)
        return rest | (dict(p=bell) if "p" in names else dict(u=bell, v=bell / 2))

    def velocities(margin, side):
        problem, cells = _problem(equation, margin, side, top, pulse, 100)
        solution = ph.solve(problem, scheme, cells, dt=dt, probes=rim)
        return np.array([solution.shot_gather(name) for name in "uv"])

    names, line = equation.variables(), range(inset - 16, 17 - inset, 4)
    rim = [(x, y) for x in line for y in line if 16 - inset in (abs(x), abs(y))]
    reference = velocities(52, ph.Wall())
    return abs(velocities(12, layer or ph.PML(12)) - reference).max() / abs(reference).max()


def remains(scheme, equation, steps, top=None, layer=None):
    """The largest velocity after each quarter of the steps, from noise of deviation 1."""
    noise = np.random.default_rng(0).normal(size=(2, 32, 32))
    initial = dict.fromkeys(equation.variables(), 0) | dict(u=noise[0], v=noise[1])
    problem, cells = _problem(equation, 0, layer or ph.PML(12), top, initial, 1e7)
    with ph.Simulation(problem, scheme, cells) as simulation:
        sizes = []
        for _ in range(4):
            for _ in range(steps // 4):
                simulation.step()
            sizes.append(max(abs(simulation.solution.gather(name)).max() for name in "uv"))
    return sizes
