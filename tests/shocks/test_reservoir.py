"""An Inflow whose state is far from the one inside, so that a rarefaction leaves through it."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.exact import riemann_solution

STILL_GAS = dict(rho=1, u=0, p=1)
CHANNELS = {
    "choked": (ph.Euler(), STILL_GAS, dict(rho=0.01, u=0, p=0.01), 0.2),
    "subsonic": (ph.Euler(), STILL_GAS, dict(rho=0.3, u=0, p=0.3), 0.2),
    "water": (ph.ShallowWater(), dict(h=1, u=0), dict(h=0.01, u=0), 0.1),
    "burgers": (ph.Burgers(), dict(q=-1), dict(q=0.5), 0.5),
}


def channel(name, side="left"):
    equation, outer, inner, t_end = CHANNELS[name]
    sides = dict(left=ph.Outflow(), right=ph.Outflow()) | {side: ph.Inflow(outer)}
    return ph.Problem(equation, [(0, 1)], inner, sides, t_end)


def late_gain(name, scheme, variable):
    """Per unit time, over the second half of the run. The start has an error of first order."""
    problem = channel(name)
    half, whole = (
        ph.solve(problem, scheme, 800, t_end=share * problem.t_end).gather(variable).mean()
        for share in (0.5, 1)
    )
    return (whole - half) / (problem.t_end / 2)


@pytest.mark.parametrize("name", ["choked", "subsonic", "water"])
@pytest.mark.parametrize("scheme", ["muscl", "fully-discrete:order=7", "hybrid"])
def test_the_discharge_is_that_of_the_exact_riemann_solution(scheme, name):
    equation, outer, inner, _ = CHANNELS[name]
    mass = next(iter(outer))
    exact = riemann_solution(equation, outer, inner)(np.zeros(1), 1.0)
    assert late_gain(name, scheme, mass) == pytest.approx((exact[mass] * exact["u"])[0], rel=0.002)


def test_nothing_enters_where_a_scalar_fans_out_both_ways():
    leaving = 0.5**2 / 2  # on the right
    assert late_gain("burgers", "muscl", "q") == pytest.approx(-leaving, rel=0.002)


def test_both_sides_are_alike_to_the_bit():
    left, right = (ph.solve(channel("choked", side), "muscl", 50) for side in ("left", "right"))
    np.testing.assert_array_equal(left.gather("rho"), right.gather("rho")[::-1])


@pytest.mark.parametrize("scheme", ["dual", "fveg", "overlapping-central"])
def test_the_other_shock_schemes_warn(scheme):
    with pytest.warns(ph.ParhypWarning, match="rarefaction leaves through the Inflow on the left"):
        ph.solve(channel("water"), scheme, 100)
