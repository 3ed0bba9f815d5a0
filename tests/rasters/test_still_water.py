"""Water that is given by arrays, rasters or a solution, over a bottom, on any grid."""

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from rasters.setups import DOMAIN, SOUTH, STILL, WEST, bed_of, noise, over, start

LEVEL = 2.5
GRIDS = [(12, 8), (24, 16), (31, 13), (7, 6)]


def coast(x, y):
    island = 30 * np.exp(-((x - 400) ** 2 + (y - 400) ** 2) / 170**2)
    return -20 + 2e-5 * x**2 + island + 2 * np.sin(x / 47) * np.cos(y / 61)


def function(x, y):
    return coast(x - WEST, y - SOUTH)


def array(raster):
    return raster.values[::-1]


def depth(bed):
    return np.maximum(LEVEL - bed, 0)


PIXELS, NODES, FINE = over(coast), over(coast, nodes=True), over(coast, 17, beyond=2)
CRAGS = over(noise, 137, beyond=1) + 20
LAKES = {
    "arrays": (array(PIXELS), dict(h=depth(array(PIXELS)))),
    "a function and its middles": (function, dict(h=depth(array(PIXELS)))),
    "a function and its nodes": (function, dict(h=depth(array(NODES)))),
    "a function and a raster": (function, dict(h=depth(FINE))),
    "a raster and an array": (PIXELS, dict(h=depth(array(PIXELS)))),
    "pixels": (PIXELS, dict(h=depth(PIXELS))),
    "nodes": (NODES, dict(h=depth(NODES))),
    "fine rasters": (FINE, dict(h=depth(FINE))),
    "a level as an array": (FINE, dict(eta=np.full((3, 5), LEVEL))),
    "a level as a raster": (function, dict(eta=0 * FINE + LEVEL)),
    "an array that follows the land": (array(PIXELS), dict(eta=array(PIXELS.clip(LEVEL)))),
    "a raster that follows the land": (FINE, dict(eta=FINE.clip(LEVEL))),
    "land just beyond the sides": (CRAGS, dict(eta=CRAGS.clip(LEVEL))),
    "nodes that follow the land": (NODES, dict(eta=NODES.clip(LEVEL))),
}


def assert_still(solution, at="cells"):
    h, eta = (solution.gather(name, at) for name in ("h", "eta"))
    assert h.min() >= 0
    assert abs(eta[h > 0] - LEVEL).max() < 1e-12
    assert (eta[h == 0] > LEVEL - 1e-12).all()
    assert max(abs(solution.gather(name, at)).max() for name in "uv") < 1e-11


@pytest.mark.parametrize("lake", LAKES)
def test_a_lake_with_an_island_stays_still(lake):
    bottom, water = LAKES[lake]
    for cells in GRIDS[2:] if lake != "arrays" else GRIDS:
        solution = start(ph.ShallowWater(bottom=bottom), water | STILL, cells, t_end=30)
        assert_still(solution)
        assert (solution.gather("h") == 0).any()


@pytest.mark.parametrize("scheme", ["hybrid:order=4", "fully-discrete"])
@pytest.mark.parametrize("kind", [array, lambda raster: raster], ids=["array", "raster"])
def test_a_rough_lake_stays_still_at_every_site(scheme, kind):
    bed = kind(over(noise))
    for cells in (12, 8), (17, 13):
        lake = dict(h=LEVEL - bed, **STILL)
        solution = start(ph.ShallowWater(bottom=bed), lake, cells, scheme, t_end=10)
        for site in solution._frame.sites:
            assert_still(solution, site.name)


@pytest.mark.parametrize(
    "bottom", [function, array(PIXELS), FINE], ids=["function", "array", "raster"]
)
def test_a_lake_stays_still_on_another_grid(bottom, tmp_path):
    water, path = ph.ShallowWater(bottom=bottom), tmp_path / "lake.h5"
    earlier = start(water, dict(eta=[[LEVEL]], **STILL), (15, 10), t_end=5, output=path)
    for cells in GRIDS[1:]:
        assert_still(start(water, earlier, cells, t_end=30))
    data = earlier.to_xarray()
    assert_still(start(water, data[["h", "u", "v"]], (7, 6), t_end=30))
    if not isinstance(bottom, np.ndarray):
        part = [(WEST + 130, WEST + 1110), (SOUTH + 55, SOUTH + 800)]
        assert_still(start(water, ph.load(path), (23, 19), domain=part, t_end=30))


def test_a_wave_keeps_its_level_volume_and_discharge_over_a_rough_bed():
    bed = array(over(noise, 25))
    water, (x, _) = ph.ShallowWater(bottom=bed), bed_of(bed, (24, 16))[1]
    k = 2 * np.pi / 1200

    def wave(x, cells):
        return np.cos(k * x) * np.sinc(1 / cells)

    earlier = start(water, dict(eta=wave(x, 24), u=0.3, v=0), (24, 16))
    later = start(water, earlier, (48, 32))
    assert abs(later.gather("eta") - wave(later.x - WEST, 48)).max() < 1e-5
    for name in "h", "h_u":
        assert later.gather(name).mean() == pytest.approx(earlier.gather(name).mean(), rel=1e-14)


def test_another_bottom_lifts_the_water_of_a_solution():
    earlier = start(ph.ShallowWater(bottom=over(noise)), dict(eta=[[0]], **STILL), (12, 8))
    later = start(ph.ShallowWater(bottom=over(noise) + 0.01), earlier, (24, 16))
    assert abs(later.gather("eta") - 0.01).max() < 1e-13


X = (np.arange(20) + 0.5) / 2


def channel(bottom, cells, equation=ph.ShallowWater, **initial):
    return start(equation(bottom=bottom), dict(u=0) | initial, cells, domain=[(0, 10)])


@pytest.mark.parametrize("name", ["h", "eta"])
def test_the_valley_below_a_dam_stays_dry(name):
    def slope(x):
        return -0.1 * x

    h = np.where(X < 4, 1 - slope(X), 0)
    solution = channel(slope, 60, u=np.ones(20), **{name: h + slope(X) * (name == "eta")})
    expected = np.where(solution.x < 4, 1 - slope(solution.x), 0)
    assert abs(solution.gather("h") - expected).max() < 1e-14
    assert not solution.gather("h")[24:].any() and not solution.gather("u")[24:].any()


def test_two_lakes_keep_their_own_levels():
    def ridge(x):
        return 3 - (x - 5) ** 2 / 4

    def averages(x):
        means = ridge(x) - (x[1] - x[0]) ** 2 / 48
        return np.maximum(np.where(x < 5, 1, 2) - means, 0)

    solution = channel(ridge, 73, h=averages(X))
    assert abs(solution.gather("h") - averages(solution.x)).max() < 1e-13


@pytest.mark.parametrize("h", [np.full(20, 0.01), np.where(X < 5, 0.01, 0), np.array([2.0, 1.0])])
def test_a_sheet_of_water_keeps_its_depth(h):
    solution = channel(lambda x: -x + 0.05 * np.sin(7 * x), 60, h=h)
    assert abs(solution.gather("h") - h.repeat(60 // len(h))).max() < 1e-15


def test_a_film_on_land_stays_a_film():
    solution = channel(lambda x: x - 5.2, 45, h=np.maximum(5.2 - X, 1e-8))
    assert abs(solution.gather("h") - np.maximum(5.2 - solution.x, 1e-8)).max() < 1e-13


def test_a_tracer_keeps_its_concentration_at_a_shore():
    def dyed(bottom):
        return ph.WithTracers(ph.ShallowWater(bottom=bottom), "dye")

    solution = channel(lambda x: x - 5.2, 45, dyed, h=np.maximum(5.2 - X, 0), u=1, dye=0.3)
    is_wet = solution.gather("h") > 0
    assert np.array_equal(is_wet, solution.x < 5.2)
    assert abs(solution.gather("dye")[is_wet] - 0.3).max() < 1e-15
    assert solution.gather("u").max() <= 2 + 1e-14


@pytest.mark.mpi
@pytest.mark.parametrize("lake", ["arrays", "a function and a raster", "fine rasters", "nodes"])
def test_any_ranks_give_the_same_bits(lake):
    bottom, water = LAKES[lake]
    equation = ph.ShallowWater(bottom=bottom, manning=0.03 + 1e-3 * over(noise, 150, beyond=1))

    def twice(comm):
        earlier = start(
            equation, dict(h=1.1 * water["h"], u=0.1, v=0), (31, 13), t_end=9, comm=comm
        )
        return start(equation, earlier, (14, 23), domain=DOMAIN, t_end=9, comm=comm).gather("h_u")

    assert np.array_equal(twice(MPI.COMM_WORLD), twice(MPI.COMM_SELF))
