"""What several test files share: the apps, every equation, and a measure of order."""

import functools
import runpy
from pathlib import Path
from types import SimpleNamespace

import numpy as np

import parhyp as ph

ROOT = Path(__file__).parents[1]

EQUATIONS = {
    "advection": ph.Advection((1.0, -0.6)),
    "burgers": ph.Burgers(),
    "buckley-leverett": ph.BuckleyLeverett(),
    "acoustics": ph.Acoustics(c=1.3, rho=0.7),
    "advected-acoustics": ph.Acoustics(mean_flow=(0.4, -0.2)),
    "elasticity": ph.Elasticity(rho=3, c11=2, c12=0.99, c22=0.5, c33=2),
    "euler": ph.Euler(),
    "shallow-water": ph.ShallowWater(g=2.0),
    "linear-system": ph.LinearSystem([[0.3, 1], [1, 0.3]], [[1, 0], [0, -0.5]]),
    "tracers": ph.WithTracers(ph.Euler(), "dye"),
}


@functools.cache
def app(name):
    """The names that a script of apps/ defines."""
    return SimpleNamespace(**runpy.run_path(str(ROOT / "apps" / f"{name}.py")))


def calm_state(equation):
    """An admissible, subsonic state with no two values alike."""
    return {
        name: 1.0 + k / 10 if name in equation.positive.split() else 0.3 - k / 25
        for k, name in enumerate(equation.variables())
    }


def ripples(equation, size=0.1):
    """Smooth data without symmetry, periodic on the unit interval or square."""

    def state(x, y=0.0):
        return {
            name: value + size * np.sin(2 * np.pi * x + k) * np.cos(2 * np.pi * y - 0.4 * k + 0.3)
            for k, (name, value) in enumerate(calm_state(equation).items())
        }

    return state


def observed_order(problem, scheme, name, grids, *, first_dt, at="cells"):
    """From two grids, with Δt ∝ h^(order/4) so that the error in time keeps pace."""
    errors = []
    for cells in grids:
        refinement = np.max(grids[0]) / np.max(cells)
        dt = first_dt * refinement ** max(1, scheme.order / 4)
        errors.append(ph.solve(problem, scheme, cells, dt=dt).errors(name, at=at).l1)
    return np.log(errors[0] / errors[1]) / np.log(np.max(grids[1]) / np.max(grids[0]))


class AlwaysWet(ph.ShallowWater):
    """With a flux of its own, water may not run dry."""

    def flux(self, h, u, v):
        return super().flux(h, u, v)
