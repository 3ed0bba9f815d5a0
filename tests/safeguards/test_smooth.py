"""Smooth flows are left to the high-order scheme."""

import numpy as np
import pytest

import parhyp as ph
from examples import observed_order
from safeguards.watching import named, unknowns


@pytest.mark.parametrize(("order", "cells"), [(5, 32), (6, 24), (8, 24)])
def test_the_vortex_is_not_touched(order, cells):
    guarded, plain = (
        ph.solve(named("vortex", t_end=2), ph.Hybrid(order, safeguards=flag), cells)
        for flag in (True, False)
    )
    np.testing.assert_array_equal(unknowns(guarded, "rho"), unknowns(plain, "rho"))


@pytest.mark.parametrize("order", [5, 6])
@pytest.mark.parametrize(
    "profile",
    [np.sin, lambda x: np.sin(x / 2) ** 4, lambda x: np.exp(20 * (np.cos(x) - 1))],
    ids=["sine", "flat-trough", "pulse"],
)
def test_extrema_keep_the_design_order(profile, order):
    def exact(x, t=0.0):
        return dict(q=profile(2 * np.pi * (x - t) + 0.3))

    problem = ph.Problem(ph.Advection(1), [(0, 1)], exact, ph.Periodic(), 0.3, exact=exact)
    observed = observed_order(problem, ph.Hybrid(order), "q", (64, 128), first_dt=0.003)
    assert observed > order - 0.3


def test_a_linear_system_is_not_limited():
    problem = ph.Problem(
        ph.Acoustics(), [(0, 1)], lambda x: dict(p=np.sin(20 * np.pi * x), u=0), ph.Periodic(), 1
    )
    guarded, plain = (ph.solve(problem, ph.Hybrid(safeguards=on), 40) for on in (True, False))
    np.testing.assert_array_equal(guarded.gather("p"), plain.gather("p"))
