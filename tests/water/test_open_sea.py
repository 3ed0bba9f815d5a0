"""Inlets, layers and the open sea: what they deliver, and what a run warns of."""

import numpy as np
import pytest
import xarray as xr

import parhyp as ph
from water.basins import every_scheme

pytestmark = pytest.mark.filterwarnings("error::parhyp.ParhypWarning")

WALLS = dict.fromkeys(["left", "right", "bottom", "top"], ph.Wall())
STILL = dict(eta=0, u=0, v=0)


def sea(bottom, initial, sides, t_end):
    water = ph.ShallowWater(bottom=bottom, manning=0.025)
    return ph.Problem(water, [(0, 4000), (0, 3000)], initial, sides, t_end)


def dunes(x, y):
    return -20 + 3 * np.sin(x / 170) * np.cos(y / 230) + y / 500


def pond(half_width):
    inlet = ph.Where(lambda x, y: abs(y - 50) < half_width, ph.Prescribed(h_u=0.5), ph.Wall())
    water, start = ph.ShallowWater(manning=0.03), dict(h=0.5, u=0, v=0)
    return ph.Problem(water, [(0, 200), (0, 100)], start, WALLS | dict(left=inlet), 300)


@pytest.mark.parametrize("scheme", ["muscl", "muscl:semi_discrete=true", "fully-discrete"])
def test_an_inlet_in_a_wall_delivers_its_discharge(scheme):
    gained = (ph.solve(pond(10), scheme, (30, 15)).gather("h").mean() - 0.5) * 200 * 100
    assert gained == pytest.approx(20 * 0.5 * 300, rel=1e-3)


@pytest.mark.parametrize(("half_width", "share"), [(7, "143%"), (6, "55%")])
def test_an_inlet_that_misses_the_faces_is_warned_of(half_width, share):
    with pytest.warns(ph.ParhypWarning, match=f"makes it {share} as wide"):
        ph.solve(pond(half_width), "muscl", (30, 15))


def test_a_window_between_two_cells_is_warned_of():
    with pytest.warns(ph.ParhypWarning, match="makes it 0% as wide"):
        ph.solve(pond(2), "muscl", (30, 10))


@pytest.mark.parametrize("towards", [None, dict(eta=0)])
@every_scheme
def test_a_bottom_that_is_a_number_counts_in_the_level(scheme, towards):
    end = ph.solve(sea(-20, STILL, ph.Absorbing(500, towards), 100), scheme, 16, maps=True)
    for name in "eta", "max_eta", "initial_eta":
        assert abs(end.gather(name)).max() < 1e-12


def test_a_level_floods_a_dry_bottom_that_is_a_number():
    def flooded(bottom):
        sides = dict(left=ph.Prescribed(eta=bottom + 1), right=ph.Wall())
        plain = ph.Problem(ph.ShallowWater(bottom=bottom), [(0, 100)], dict(h=0, u=0), sides, 5)
        with pytest.warns(ph.ParhypWarning, match="too few"):  # so it enters at the critical speed
            return ph.solve(plain, "muscl", 50).gather("h").mean() * 100

    assert [flooded(-20), flooded(7)] == pytest.approx([5 * np.sqrt(9.81)] * 2, rel=0.01)


@every_scheme
def test_a_layer_draws_the_sea_to_its_level_over_an_uneven_bed(scheme):
    end = ph.solve(sea(dunes, STILL, ph.Absorbing(500, dict(eta=0.5)), 1500), scheme, (32, 24))
    assert end.gather("eta").mean() == pytest.approx(0.5, abs=1e-3)


def hump(x, y):
    return np.exp(-(((x - 600) / 800) ** 2) - ((y - 1500) / 500) ** 2)


def test_a_hump_that_reaches_an_outflow_is_warned_of():
    start = sea(dunes, lambda x, y: STILL | dict(eta=hump(x, y)), ph.Outflow(), 1)
    with pytest.warns(ph.ParhypWarning, match="not start level at the Outflow on the left"):
        ph.solve(start, "muscl", (32, 24))


def test_an_uplift_that_reaches_an_outflow_is_warned_of():
    def bed(x, y, t):
        return dunes(x, y) + np.minimum(t / 10, 1) * hump(x, y)

    with pytest.warns(ph.ParhypWarning, match="the bed moves at the Outflow on the left"):
        ph.solve(sea(bed, STILL, WALLS | dict(left=ph.Outflow()), 200), "muscl", (32, 24))


def test_a_wave_along_an_outflow_over_an_uneven_bed_is_warned_of():
    wave = ph.Inflow(lambda x, y, t: dict(eta=0.5 * np.sin(t / 20), u=0, v=0))
    sides = WALLS | dict(left=wave, top=ph.Outflow())
    shelf = sea(lambda x, y: -20 + 0.1 * np.sin(y / 300), STILL, sides, 300)
    with pytest.warns(ph.ParhypWarning, match="water runs along the Outflow on the top"):
        ph.solve(shelf, "muscl", (32, 24))


def test_the_earths_rotation_does_not_pass_for_a_drag_on_a_river():
    water = ph.ShallowWater(bottom=lambda x, y: -x / 1000, manning=0.03, coriolis=1e-4)
    sides = WALLS | dict(left=ph.Prescribed(h_u=1), right=ph.Outflow())
    river = ph.Problem(water, [(0, 2000), (0, 100)], dict(h=0.97, u=1.03, v=0), sides, 8000)
    normal_depth = (0.03**2 * 1000) ** 0.3
    assert ph.solve(river, "muscl", (40, 5)).gather("h") == pytest.approx(normal_depth, rel=2e-3)


def terrain(**attrs):
    x, y = (xr.Variable(name, np.linspace(0, 4000, 21), attrs) for name in "xy")
    return xr.DataArray(np.full((21, 21), -20.0), dict(y=y, x=x))


def test_an_undeclared_mark_for_no_data_is_refused():
    holed = terrain()
    holed[5, 7] = -9999
    with pytest.raises(ph.InputError, match="no data at x = 1400, y = 1000"):
        ph.solve(sea(holed, STILL, ph.Wall(), 1), "muscl", 16)


def test_terrain_in_feet_is_refused_with_gravity_in_metres():
    with pytest.raises(ph.InputError, match="coordinates in US survey foot, but g = 9"):
        ph.solve(sea(terrain(units="US survey foot"), STILL, ph.Wall(), 1), "muscl", 16)
