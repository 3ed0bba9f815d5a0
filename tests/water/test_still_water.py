"""A lake stays still, and becomes still again when a wave has left."""

import numpy as np
import pytest

import parhyp as ph
from water.basins import SCHEMES, every_scheme, lake, reef

pytestmark = pytest.mark.filterwarnings("error::parhyp.ParhypWarning")

LEVEL = 0.25
STILL = dict(eta=LEVEL, u=0, v=0)
RUBBLE = np.random.default_rng(1).normal(-0.8, 0.5, (22, 25))
SIDES = {
    "wall": ph.Wall(),
    "outflow": ph.Outflow(),
    "inflow": ph.Inflow(STILL),
    "inflow in time": ph.Inflow(lambda x, y, t: dict(eta=LEVEL + 0 * t, u=0, v=0)),
    "level": ph.Prescribed(eta=LEVEL),
    "absorbing": ph.Absorbing(2, towards=dict(eta=LEVEL)),
    "neumann": ph.Neumann(dict(eta=0, u=0, v=0)),
    "custom": ph.Custom(lambda inside, x, y, t: dict(STILL, u=inside["u"], v=inside["v"])),
}


def hump(height):
    return lambda x, y: dict(STILL, eta=LEVEL + height * np.exp(-2 * ((x - 5) ** 2 + (y - 4) ** 2)))


def stir(solution):
    """The largest discharge, and the largest departure of the level."""
    level = solution.gather("eta")[solution.gather("h") > 0.01]
    return np.hypot(solution.gather("h_u"), solution.gather("h_v")).max(), abs(level - LEVEL).max()


@pytest.mark.parametrize(
    "kinds",
    [("wall", "outflow", "inflow", "level"), ("absorbing", "neumann", "custom", "inflow in time")],
)
@every_scheme
def test_a_lake_with_islands_stays_still(scheme, kinds):
    sides = dict(zip(["left", "right", "bottom", "top"], map(SIDES.get, kinds), strict=True))
    assert max(stir(ph.solve(lake(reef, STILL, sides, 2, manning=0.02), scheme, (25, 22)))) < 1e-13


@every_scheme
def test_a_lake_on_a_slope_stays_still_at_a_given_depth(scheme):
    sides = ph.Prescribed(h=lambda x, y, t: LEVEL + 2 - x / 8)
    basin = lake(lambda x, y: x / 8 - 2, STILL, sides, 2)
    assert max(stir(ph.solve(basin, scheme, (20, 8)))) < 1e-13


def test_a_gradient_of_the_depth_of_a_lake_on_a_slope_is_warned_of():
    basin = lake(lambda x, y: x / 8 - 2, STILL, ph.Neumann(dict(h=0, u=0, v=0)), 0.1)
    with pytest.warns(ph.ParhypWarning, match="Neumann on the (left|right) holds the gradient"):
        ph.solve(basin, "muscl", (20, 8))


@pytest.mark.parametrize("kind", ["outflow", "inflow", "absorbing"])
@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_wave_leaves_still_water_behind(scheme, kind):
    end = ph.solve(lake(RUBBLE, hump(1e-4), SIDES[kind], 40), scheme, (25, 22))
    assert max(stir(end)) < 1e-7


@pytest.mark.parametrize("scheme", SCHEMES[:2])
def test_a_given_level_amplifies_no_wave_over_rubble(scheme):
    end = ph.solve(lake(RUBBLE, hump(1e-6), SIDES["level"], 60), scheme, (25, 22))
    assert max(stir(end)) < 1e-8


@pytest.mark.parametrize("kind", ["wall", "outflow"])
def test_no_eddy_grows_with_hybrid_over_milder_rubble(kind):
    end = ph.solve(lake(RUBBLE / 2 - 0.4, hump(1e-6), SIDES[kind], 60), "hybrid", (25, 22))
    assert max(stir(end)) < 1e-7


def test_no_eddy_grows_where_hybrid_meets_its_fallback():
    def island(x, y):
        return -1 + 1.8 * np.exp(-((x - 4) ** 2 + (y - 5) ** 2) / 3) + 0.1 * np.sin(3 * x)

    assert max(stir(ph.solve(lake(island, hump(1e-10), ph.Wall(), 25), "hybrid", 36))) < 1e-10


@every_scheme
def test_a_wave_along_an_outflow_stays_plane(scheme):
    def wave(x, y):
        return dict(eta=0.1 * np.exp(-((x - 3) ** 2)), u=0, v=0)

    end = ph.solve(lake(lambda x, y: x / 8 - 1, wave, ph.Outflow(), 2), scheme, (40, 8))
    assert np.ptp(end.gather("h"), axis=0).max() < 1e-12


def test_a_level_that_jumps_to_dry_ground_keeps_its_volume():
    def dam(x):
        return dict(eta=np.where(x < 0.425, 1, -5), u=0)

    problem = ph.Problem(ph.ShallowWater(bottom=lambda x: x / 2), [(0, 1)], dam, ph.Wall(), 1)
    with ph.Simulation(problem, "muscl", 10) as simulation:
        assert simulation.solution.gather("h").mean() == pytest.approx(0.425 - 0.425**2 / 4)


def test_a_layer_assumes_the_level_zero_only_of_water_that_is_there():
    ph.solve(lake(RUBBLE, dict(eta=0, u=0, v=0), ph.Absorbing(2), 0.1), "muscl", (25, 22))
    with pytest.raises(ph.InputError, match=r"starts 0.25 above.*towards=dict\(eta"):
        ph.solve(lake(RUBBLE, STILL, ph.Absorbing(2), 0.1), "muscl", (25, 22))
