"""A side whose data differ much from the flow inside starts the waves of a Riemann problem."""

import warnings
from itertools import product

import numpy as np
import pytest

import parhyp as ph
from physics.test_without_waves import Gas

SCHEMES = ["hybrid", "muscl"]
REST, LAKE = dict(rho=1.4, u=0, p=1), dict(h=1, u=0)


def ended(equation, inside, right, t_end, scheme, cells=50):
    sides = dict(left=ph.Inflow(inside), right=right)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Prescribed .* too many")  # as it is once choked
        return ph.solve(ph.Problem(equation, [(-1, 0)], inside, sides, t_end), scheme, cells)


VENTS = ph.Prescribed(p=0.1), ph.Prescribed(u=1.5), ph.Inflow(dict(rho=0.14, u=2, p=0.04))


@pytest.mark.parametrize(
    ("gas", "vent", "scheme"),
    [*product([ph.Euler()], VENTS, SCHEMES), (Gas(), VENTS[2], "hybrid")],
)
def test_a_gas_vents_at_the_speed_of_sound(gas, vent, scheme):
    end = ended(gas, REST, vent, 0.7, scheme, 200)
    c = np.minimum((5 - end.x / 0.7) / 6, 1)
    assert abs(end.gather("p") - c**7).mean() < 0.005


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("brink", [ph.Prescribed(h=0.05), ph.Prescribed(h_u=0.7)])
def test_a_lake_spills_at_the_critical_depth(brink, scheme):
    end = ended(ph.ShallowWater(1), LAKE, brink, 0.7, scheme)
    assert abs(end.gather("h") - np.minimum((2 - end.x / 0.7) / 3, 1) ** 2).mean() < 0.005


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_high_tailwater_drives_the_jump_upstream(scheme):
    end = ended(ph.ShallowWater(1), dict(h=1, u=1.6), ph.Prescribed(h=2.5), 1.5, scheme)
    speed = np.sqrt(2.5 * 3.5 / 2) - 1.6
    assert end.gather("h").mean() == pytest.approx(1 + 1.5 * speed * 1.5, rel=0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("well", [ph.Inflow(dict(q=1)), ph.Prescribed(q=1)])
def test_a_flood_enters_though_the_waves_of_both_states_stand_still(well, scheme):
    sides = dict(left=well, right=ph.Outflow())
    problem = ph.Problem(ph.BuckleyLeverett(), [(0, 1)], dict(q=0), sides, 0.4)
    assert ph.solve(problem, scheme, 200).gather("q").mean() == pytest.approx(0.4, rel=0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_half_of_a_fan_enters(scheme):
    end = ended(ph.Burgers(), dict(q=-1), ph.Inflow(dict(q=1)), 0.7, scheme)
    assert abs(end.gather("q") - np.maximum(end.x / 0.7, -1)).mean() < 0.02
