"""The warning of waves that gain energy."""

import warnings

import numpy as np
import pytest

import parhyp as ph
from conformance.equations import Bar

LAYERS = ph.Acoustics(c=np.array([1, 0.5]), rho=np.array([1, 8.0]))


class Amplifying(ph.Scheme):
    """It moves nothing, and makes the state in the right half grow at the rate 1."""

    def cfl_limit(self, model):
        return 1.0

    def rates(self, stencil):
        return {"cells": ph.where(stencil.point()["rho"] > 4, stencil.state["cells"], 0)}


def pulse(x):
    return dict(p=np.exp(-200 * (x - 0.7625) ** 2), u=0)


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("side", "t_end"), [(ph.Wall(), 1), (ph.Outflow(), 3)], ids=["wall", "open"]
)
def test_growth_is_measured_and_located(side, t_end, recwarn):
    with ph.Simulation(ph.Problem(LAYERS, [(0, 1)], pulse, side, t_end), Amplifying(), 40) as run:
        run.run()
        words = run.comm.bcast([str(each.message) for each in recwarn])
    assert len(words) == 1
    assert f"grown {np.exp(2 * t_end):.3g}-fold" in words[0] and "x = 0.7625" in words[0]


@pytest.mark.filterwarnings("error::parhyp.ParhypWarning")
@pytest.mark.parametrize("side", [ph.Wall(), ph.Outflow(), ph.Inflow(dict(p=9, u=9))], ids=str)
def test_a_stable_run_gets_no_warning(side):
    assert ph.solve(ph.Problem(LAYERS, [(0, 1)], pulse, side, 20), "muscl", 40).time == 20


class Growing(ph.Scheme):
    def cfl_limit(self, model):
        return 1.0

    def rates(self, stencil):
        return {"cells": stencil.state["cells"]}


@pytest.mark.parametrize(
    ("equation", "names", "side"),
    [
        (Bar(modulus=np.array([1.0, 4]), rho=2), "strain u", ph.Prescribed(u=0)),
        (ph.LinearSystem([[1, 1e6], [2e-6, 0]]), "q0 q1", ph.Periodic()),
        (ph.Acoustics(mean_flow=0.5), "p u", ph.Inflow(dict(p=0, u=0))),
        (ph.Elasticity(1, 3, 1, 3, 1), "sxx syy sxy u v", ph.FreeSurface()),
    ],
    ids=["own", "matrix", "flow", "solid"],
)
def test_any_unforced_linear_run_is_watched(equation, names, side):
    def initial(x):
        return dict.fromkeys(names.split(), pulse(x)["p"])

    problem = ph.Problem(equation, [(0, 1)], initial, side, 1)
    with pytest.warns(ph.ParhypWarning, match="grown 7.39-fold"):
        ph.solve(problem, Growing(), 40)
    with warnings.catch_warnings(action="error"):
        ph.solve(problem, "hybrid", 40, t_end=10)


@pytest.mark.filterwarnings("error::parhyp.ParhypWarning")
def test_a_wave_that_only_the_nodes_hold_is_no_growth():
    def shortest(x):
        return dict(p=np.cos(20 * np.pi * x), u=0)

    problem = ph.Problem(ph.Acoustics(), [(0, 1)], shortest, ph.Periodic(), 0.02)
    assert abs(ph.solve(problem, "hybrid", 20).gather("u")).max() > 0.1
