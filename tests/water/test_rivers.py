"""Steady flows from Delestre et al. (2013), tides, rain, rotation and a moving bed."""

from contextlib import nullcontext

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

import parhyp as ph
from water.basins import G, every_scheme, relative_error

pytestmark = pytest.mark.filterwarnings("error::parhyp.ParhypWarning")


def critical(discharge):
    return (discharge**2 / G) ** (1 / 3)


def bump(x):
    return np.maximum(0, 0.2 - 0.05 * (x - 10) ** 2)


def bernoulli(discharge, head, is_slow):
    def excess(h):
        return h + discharge**2 / (2 * G * h * h) - head

    if excess(least := critical(discharge)) >= 0:
        return least
    return brentq(excess, least, 10 if is_slow else 1e-4)


@pytest.mark.parametrize(
    ("discharge", "level", "shock", "t_end", "tolerance"),
    [(4.42, 2, 0, 120, 5e-4), (1.53, 0.66, 25, 80, 3e-3), (0.18, 0.33, 11.665, 250, 4e-3)],
)
@every_scheme
def test_flow_over_a_bump(scheme, discharge, level, shock, t_end, tolerance):
    sides = dict(left=ph.Prescribed(h_u=discharge), right=ph.Prescribed(h=level))
    problem = ph.Problem(
        ph.ShallowWater(bottom=bump), [(0, 25)], dict(eta=level, u=0), sides, t_end
    )
    # Once the flow is fast at the outlet, the level there is one value too many.
    with pytest.warns(ph.ParhypWarning, match="too many") if shock == 25 else nullcontext():
        end = ph.solve(problem, scheme, 100)
    x = end.x[:, None] + np.linspace(-0.12, 0.12, 25)
    upper, lower = 1.5 * critical(discharge) + 0.2, level + discharge**2 / (2 * G * level**2)
    heads = np.where(x < shock, upper, lower) - bump(x)
    depths = np.vectorize(bernoulli)(discharge, heads, (x < 10) | (x > shock))
    assert relative_error(end, depths.mean(axis=1)) < tolerance


@every_scheme
def test_water_pours_over_a_step_at_the_critical_depth(scheme):
    weir = ph.ShallowWater(bottom=lambda x: np.where(x < 0, 0, 0.5))
    problem = ph.Problem(
        weir, [(-1, 1)], lambda x: dict(h=np.where(x < 0, 1.5, 0), u=0), ph.Outflow(), 0.15
    )
    assert ph.solve(problem, scheme, 1600).gather("froude")[802] == pytest.approx(1, rel=0.02)


CHANNELS = {  # the discharge, Manning's n, and the depth in units of the critical one at 2 m²/s
    "subcritical": (2, 0.033, lambda s: 1 + np.exp(-16 * s * s) / 2),
    "supercritical": (2.5, 0.04, lambda s: 1 - np.exp(-36 * s * s) / 5),
    "transcritical": (
        2,
        0.0218,
        lambda s: 1 - np.where(s < 0, np.tanh(3 * s) / 3, np.tanh(6 * s) / 6),
    ),
}


@pytest.mark.parametrize("name", CHANNELS)
@every_scheme
def test_macdonalds_channels_fill_from_dry(scheme, name):
    (q, n, shape), x = CHANNELS[name], np.linspace(0, 1000, 20_001)
    h = critical(2) * shape(x / 1000 - 0.5)
    bed = (
        -cumulative_trapezoid((n * q) ** 2 / h ** (10 / 3), x, initial=0)
        - h
        - q * q / (2 * G * h * h)
    )
    sides = dict(
        left=ph.Inflow(dict(h=h[0], u=q / h[0]))
        if name == "supercritical"
        else ph.Prescribed(h_u=q),
        right=ph.Prescribed(h=h[-1]) if name == "subcritical" else ph.Outflow(),
    )
    water = ph.ShallowWater(bottom=lambda at: np.interp(at, x, bed), manning=n)
    end = ph.solve(ph.Problem(water, [(0, 1000)], dict(h=0, u=0), sides, 2000), scheme, 100)
    assert relative_error(end, np.interp(end.x, x, h)) < 1e-3


@pytest.mark.parametrize("outlet", [ph.Outflow(), ph.Neumann(dict(h=0, u=0))], ids=repr)
@every_scheme
def test_a_river_comes_to_its_normal_depth(scheme, outlet):
    sides = dict(left=ph.Prescribed(h_u=1), right=outlet)
    water = ph.ShallowWater(bottom=lambda x: -1e-3 * x, manning=0.033)
    end = ph.solve(ph.Problem(water, [(0, 1000)], dict(h=0.8, u=0.9), sides, 8000), scheme, 25)
    assert abs(end.gather("h") / (0.033 / 1e-3**0.5) ** 0.6 - 1).max() < 5e-3


@every_scheme
def test_rain_runs_off_a_dry_slope(scheme):
    rain, slope, n = 1e-4, 0.01, 0.03
    water = ph.ShallowWater(bottom=lambda x: -slope * x, manning=n)
    sides = dict(left=ph.Wall(), right=ph.Outflow())
    problem = ph.Problem(
        water, [(0, 200)], dict(h=0, u=0), sides, 1500, source=lambda w, x, t: dict(h=rain)
    )
    end = ph.solve(problem, scheme, 100)
    # The kinematic wave leaves out the depth's slope, which is worth 1 % here.
    assert relative_error(end, (rain * end.x * n / slope**0.5) ** 0.6) < 0.02
    assert np.median(abs(end.gather("h_u") / (rain * end.x) - 1)) < 0.015


@every_scheme
def test_a_tide_floods_dry_flats(scheme):
    def tide(x, t):
        return -np.cos(np.pi * t / 6000)

    water = ph.ShallowWater(bottom=lambda x: -0.5 + x / 50, manning=0.02)
    sides = dict(left=ph.Prescribed(eta=tide), right=ph.Wall())
    end = ph.solve(ph.Problem(water, [(0, 100)], dict(h=0, u=0), sides, 6000), scheme, 12)
    assert abs(end.gather("h") - np.maximum(1.5 - end.x / 50, 0)).max() < 2e-3


@every_scheme
def test_manning_and_coriolis_act_on_a_uniform_current_as_they_should(scheme):
    water = ph.ShallowWater(manning=lambda x: 0.03 + 0 * x, coriolis=1e-2)
    end = ph.solve(ph.Problem(water, [(0, 40)], dict(h=2, u=1, v=0), ph.Periodic(), 200), scheme, 8)
    exact = np.exp(-2j) / (1 + G * 0.03**2 * 200 / 2 ** (4 / 3))
    assert abs(end.gather("u") + 1j * end.gather("v") - exact).max() < 1e-4


def eddy(days):
    f, radius, height = 1e-4, 5e4, 0.1

    def state(x, y, t=0):
        shape, most = np.exp(-(x * x + y * y) / radius**2), 2 * G * height / (f * radius**2)
        dip = (most * radius * shape) ** 2 / (4 * G)
        return dict(h=100 + height * shape - dip, u=most * shape * y, v=-most * shape * x)

    water, domain = ph.ShallowWater(coriolis=f), [(-2e5, 2e5)] * 2
    return ph.Problem(water, domain, state, ph.Periodic(), days * 86400, exact=state)


def test_a_geostrophic_eddy_lasts_for_days():
    assert ph.solve(eddy(3), "auto", 32).errors("h").linf < 1e-4


def test_muscl_warns_that_it_damps_the_eddy():
    with pytest.warns(ph.ParhypWarning, match="damps the eddies"):
        ph.solve(eddy(3), "muscl", 32)


@every_scheme
def test_an_earthquake_sends_out_its_uplift(scheme):
    def uplift(x):
        return 0.01 * np.exp(-((x / 8e3) ** 2))

    water = ph.ShallowWater(bottom=lambda x, t: -1000 + uplift(x) * np.clip(t / 10, 0, 1))
    end = ph.solve(
        ph.Problem(water, [(-1e5, 1e5)], dict(eta=0, u=0), ph.Outflow(), 600), scheme, 400
    )
    ways = np.sqrt(G * 1000) * (600 - np.arange(0.25, 10, 0.5))
    exact = np.mean([uplift(end.x + side * way) for way in ways for side in (-1, 1)], axis=0)
    assert abs(end.gather("eta") - exact).max() < 0.01 * exact.max()
