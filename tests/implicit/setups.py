"""Small problems, and runs with PETSc options."""

import re

import numpy as np

import parhyp as ph
from examples import calm_state, ripples
from parhyp.stepping.options import by_default

GAS = ph.Euler()
SCHEMES = ["compact", "hybrid", "muscl:semi_discrete=true"]


def options(text):
    """A block in which these PETSc options hold, as the command line spells them."""
    pairs = (option.partition(" ") for option in re.split(r" -(?=[a-z])", f" {text}")[1:])
    return by_default({name: value.strip() or None for name, _, value in pairs})


def run(problem, scheme, cells, text="", **arguments):
    """The solution and the statistics."""
    with options(text), ph.Simulation(problem, scheme, cells, **arguments) as simulation:
        return simulation.run(), simulation.statistics()


def rippled(ndim, *, periodic=True, t_end=0.05, **more):
    """A smooth gas. If it is not periodic, it has every kind of side."""
    sides = dict(left=ph.Inflow(calm_state(GAS)), right=ph.Wall())
    if ndim == 2:
        sides |= dict(bottom=ph.Wall(), top=ph.Outflow())
    boundary = ph.Periodic() if periodic else sides

    def initial(*position):
        fading = 1 if periodic else np.prod([np.sin(np.pi * x) ** 2 for x in position], axis=0)
        state = ripples(GAS)(*position)
        return state | {name: fading * state[name] for name in "uv"}

    return ph.Problem(GAS, [(0, 1)] * ndim, initial, boundary, t_end, **more)


def distance(one, other, name="rho"):
    return abs(one.gather(name) - other.gather(name)).max()
