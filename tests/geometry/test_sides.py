"""The axis, and open sides across the radius."""

import numpy as np
import pytest
from scipy.optimize import brentq

import parhyp as ph

ALL = ["hybrid", "muscl", "muscl:semi_discrete=true", "fully-discrete"]
REST = dict(rho=1, u=0, p=1)


@pytest.mark.parametrize("scheme", ALL)
@pytest.mark.parametrize(
    "side", [ph.Outflow(), ph.Absorbing(0.1, towards=REST)], ids=["open", "layer"]
)
def test_a_pulse_leaves_the_gas_at_rest(scheme, side):
    def pulse(r):
        return REST | dict(p=1 + 0.01 * np.exp(-100 * r * r))

    sides = dict(left=ph.Wall(), right=side)
    problem = ph.Problem(ph.Euler(), [(0, 1)], pulse, sides, 40, symmetry="spherical")
    assert abs(ph.solve(problem, scheme, 60).gather("p") - 1).max() < 1e-6


@pytest.mark.parametrize("scheme", ALL)
def test_a_spring_does_not_drain_its_pond(scheme):
    """It yields 0.0125 per radian, and a wave that carries this out at r = 3 is 0.0042 high."""
    problem = ph.Problem(
        ph.ShallowWater(1),
        [(0, 3)],
        dict(h=1, u=0),
        dict(left=ph.Wall(), right=ph.Outflow()),
        150,
        source=lambda w, r, t: dict(h=0.1 * np.exp(-4 * r * r)),
        symmetry="axial",
    )
    assert ph.solve(problem, scheme, 30).gather("h")[-1] - 1 == pytest.approx(0.0125 / 3, rel=0.05)


@np.vectorize
def wind_mach(r):
    def area(mach):
        return (1 + 0.2 * mach * mach) ** 3 / mach

    return brentq(lambda mach: area(mach) - area(2) * r * r, 1, 50, xtol=1e-14)


def wind(r, t=0):
    mach = wind_mach(r)
    temperature = 1 / (1 + 0.2 * mach * mach)
    return dict(rho=temperature**2.5, u=mach * np.sqrt(1.4 * temperature), p=temperature**3.5)


@pytest.mark.parametrize("scheme", ALL[1:])
def test_an_inflow_into_a_steady_wind_is_of_second_order(scheme):
    sides = dict(left=ph.Inflow({k: float(x) for k, x in wind(1).items()}), right=ph.Outflow())
    problem = ph.Problem(ph.Euler(), [(1, 3)], wind, sides, 3, wind, symmetry="spherical")
    coarse, fine = (ph.solve(problem, scheme, n).errors("p").l1 for n in (40, 80))
    assert np.log2(coarse / fine) > 1.8


@pytest.mark.parametrize("scheme", ALL)
def test_a_velocity_that_grows_with_the_radius_thins_all_shells_alike(scheme):
    sides = dict(left=ph.Wall(), right=ph.Outflow())
    flow = ph.Advection(lambda r: r)
    problem = ph.Problem(flow, [(0, 1)], dict(q=1), sides, 0.5, symmetry="spherical")
    assert ph.solve(problem, scheme, 32).gather("q") == pytest.approx(np.exp(-1.5), rel=3e-3)


def test_sound_does_not_grow_on_the_axis():
    def pulse(x, r):
        return dict(rho=1, u=0, v=0, p=1 + 1e-6 * np.exp(-50 * ((x - 0.2) ** 2 + (r - 0.1) ** 2)))

    problem = ph.Problem(ph.Euler(), [(0, 1)] * 2, pulse, ph.Wall(), 40, symmetry="axial")
    assert abs(ph.solve(problem, "muscl", 40).gather("p") - 1).max() < 1e-6


@pytest.mark.parametrize("scheme", ALL)
def test_a_sheet_of_water_runs_over_dry_land_and_out(scheme):
    sides = dict(left=ph.Inflow(dict(h=0.01, u=2)), right=ph.Outflow())
    problem = ph.Problem(ph.ShallowWater(), [(0.1, 1)], dict(h=0, u=0), sides, 1, symmetry="axial")
    solution = ph.solve(problem, scheme, 60)
    [r], h, u = solution.coordinates(), solution.gather("h"), solution.gather("u")
    assert r * h * u == pytest.approx(0.002, rel=0.02)


def test_a_slow_contact_leaves_a_shell_without_draining_it():
    def start(r):
        return dict(rho=np.where(r < 2, 1, 0.5), u=0.2 / r**2, p=1)

    sides = dict(left=ph.Prescribed(rho=1, u=0.2), right=ph.Outflow())
    problem = ph.Problem(ph.Euler(), [(1, 3)], start, sides, 60, symmetry="spherical")
    solution = ph.solve(problem, "hybrid", 40)
    assert solution.gather("rho")[-1] > 0.99
    assert solution.gather("p")[-1] == pytest.approx(1, abs=1e-3)
