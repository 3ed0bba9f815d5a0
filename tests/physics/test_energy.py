"""The warning of waves that gain energy in a medium."""

import numpy as np
import pytest

import parhyp as ph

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
