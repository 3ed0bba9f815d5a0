"""A fallback is built only when a step needs it, so the grid must have its ghosts in advance."""

from dataclasses import replace

import pytest

import parhyp as ph
from conformance.features import Case
from conformance.problems import Setup, rough
from examples import AlwaysWet
from parhyp.discretization.passes import Compute


@pytest.mark.parametrize("scheme", ["muscl", "split", "dual", "fveg", "hybrid"])
@pytest.mark.parametrize(
    ("features", "has_tracer"),
    [
        ("euler outflow uniform gravity 2d", False),
        ("water outflow bottom none 1d", False),
        ("euler mixed uniform none 1d", True),
    ],
)
def test_the_ghosts_suffice_for_the_fallback(scheme, features, has_tracer):
    case = Case(scheme, *features.split())
    problem = rough(Setup(case))
    if case.equation == "water":  # it needs no fallback if it may run dry
        problem = replace(problem, equation=AlwaysWet(bottom=problem.equation.bottom))
    if has_tracer:
        state = dict(rho=1, u=0.5, p=1, dye=1)
        sides = dict(left=ph.Inflow(state), right=ph.Outflow())
        problem = ph.Problem(ph.WithTracers(ph.Euler(), "dye"), [(0, 1)], state, sides, 1)
    with ph.Simulation(problem, case.method.scheme, 16) as simulation:
        discretization = simulation._controller._discretization
        plan, width = discretization.plan, discretization.space.grid.width
    fallback = plan.fallback
    passes = [*fallback.before(), *(fallback.detection or list)()]
    passes += [sweep.fallback() for sweep in plan.sweeps]
    assert max(each.kernel.reach for each in passes if isinstance(each, Compute)) <= width
