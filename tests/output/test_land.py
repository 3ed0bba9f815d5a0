"""What is read and drawn of water beside dry land."""

import numpy as np
import pytest
from mpi4py import MPI
from PIL import Image

import parhyp as ph
from long_runs.problems import bay, dam_break
from parhyp.output import picture
from parhyp.output.animation import animate

CELLS = (21, 14)
G = 9.81
# Three points in each cell of a row across the island and the beach
COLUMNS = np.arange(21).repeat(3)
GAUGES = {str(k): ((k + 0.5) / 6, 3.1) for k in range(63)}


def at_gauges(solution, name):
    return np.array([solution.series(f"{name}@{gauge}")[1] for gauge in GAUGES])


@pytest.fixture(scope="module")
def flood(tmp_path_factory):
    path = tmp_path_factory.mktemp("flood") / "run.h5"
    options = dict(times=2, variables="eta max_h max_eta", dtype="float32", maps=True)
    ph.solve(bay(t_end=5), "muscl", CELLS, output=path, probes=GAUGES, extrema=True, **options)
    return path


def test_gauges_read_still_water_as_still_and_land_as_land():
    solution = ph.solve(bay(0, 1), "muscl", CELLS, probes=GAUGES)
    bed = (solution.gather("eta") - solution.gather("h"))[6, COLUMNS]
    level, depth = at_gauges(solution, "eta"), at_gauges(solution, "h")
    assert 20 < (bed < 0).sum() < 40
    assert abs(level - bed.clip(0)[:, None]).max() < 1e-15
    assert (depth[bed < 0] > 0).all() and (depth[bed > 0] == 0).all()
    for name in ("u", "speed", "froude", "vorticity"):
        assert abs(at_gauges(solution, name)).max() < 1e-13


def test_gauges_in_a_flood_stay_among_the_values_of_wet_cells(flood):
    solution = ph.load(flood)
    level, depth = at_gauges(solution, "eta"), at_gauges(solution, "h")
    highest = solution.gather("max_eta")[6, COLUMNS]
    assert depth.min() == 0
    assert (np.where(depth > 1e-3, level, -1).max(axis=1) < np.fmax(highest, -1) + 0.03).all()
    assert level[depth > 1e-3].min() > -0.06
    slowest, fastest = (solution.series(f"u.{end}")[1] for end in ("min", "max"))
    u = at_gauges(solution, "u")
    assert (u > slowest - 0.02).all() and (u < fastest + 0.02).all()
    assert all(np.isfinite(at_gauges(solution, k)).all() for k in ("froude", "vorticity"))


def test_a_gauge_sees_ritters_front_pass():
    solution = ph.solve(dam_break(), "muscl", 520, probes={"a": 5})
    times, depth = solution.series("h@a")
    exact = np.maximum(2 * np.sqrt(G) - 5 / times[1:], 0) ** 2 / 9 / G
    assert depth[1:] == pytest.approx(exact, abs=3e-3)
    assert depth.min() == 0 and 0 <= solution.series("u@a")[1].max() < 2 * np.sqrt(G)
    assert np.array_equal(solution.series("eta@a")[1], depth)


def test_a_rough_bed_does_not_disturb_a_gauge_in_open_water():
    water = ph.ShallowWater(bottom=np.random.default_rng(0).uniform(-3, -2, 40))
    problem = ph.Problem(water, [(0, 1)], lambda x: dict(eta=0.1 * x**2, u=0), ph.Wall(), 0)
    points = np.linspace(0.1, 0.9, 37)
    solution = ph.solve(problem, "muscl", 40, probes=dict(enumerate(points)))
    levels = [solution.series(f"eta@{k}")[1][0] for k in range(37)]
    assert levels == pytest.approx(0.1 * points**2, abs=1e-13)


@pytest.mark.mpi
def test_the_shore_adds_no_vorticity():
    problem = bay(0, 0, lambda x, y: dict(u=1 - y, v=2 * x))
    solution = ph.solve(problem, "muscl", CELLS, probes=GAUGES, sampling="point")
    is_wet, vorticity = solution.gather("h") > 0, solution.gather("vorticity")
    assert is_wet[0, 12] and not is_wet[1, 12]
    exact = 3 * is_wet
    exact[0, 12] = 2  # between a wall and land, one cell has no slope along y
    assert vorticity == pytest.approx(exact, abs=1e-12)
    ashore = (solution.gather("h")[6] < 0.3)[COLUMNS]
    gauges = at_gauges(solution, "vorticity")[:, 0]
    assert gauges[ashore] == pytest.approx(3 * is_wet[6, COLUMNS][ashore], abs=1e-12)


def test_dry_land_has_no_water_and_no_motion(flood):
    solution = ph.load(flood)
    is_dry = solution.gather("max_h") == 0
    assert is_dry.sum() > 50 and not solution.series("h.min")[1].any()
    for name in ("h", "u", "speed", "froude", "vorticity", "max_speed"):
        values = solution.gather(name)
        assert np.isfinite(values).all() and not values[is_dry].any()


@pytest.mark.mpi
@pytest.mark.parametrize("most", [21, 7])
def test_the_colours_are_those_of_the_water_alone(most, monkeypatch):
    monkeypatch.setitem(picture._MOST_POINTS, 2, most)
    solution = ph.solve(bay(0, 0), "muscl", CELLS)
    is_dry = solution.gather("h") == 0
    figure = solution.plot("eta")
    if MPI.COMM_WORLD.rank == 0:
        water, land = figure.axes[0].collections
        blocks = is_dry.reshape(7, 2, 7, 3).all(axis=(1, 3)) if most == 7 else is_dry
        assert np.array_equal(water.get_array().mask, blocks)
        assert abs(water.get_array()).max() < 1e-15
        assert land.zorder < water.zorder


def test_an_inundation_map_is_scaled_to_the_flooded_land(flood):
    solution = ph.load(flood)
    depth = solution.gather("max_h")
    is_flooded = np.isnan(solution.gather("initial_eta")) & (depth > 1e-3)
    axes = solution.plot("max_h").axes[0]
    assert np.array_equal(~axes.collections[0].get_array().mask, is_flooded)
    assert axes.collections[0].norm.vmax == depth[is_flooded].max() < 0.2
    assert axes.get_title() == "max_h on land at t = 5"


def test_small_frames_and_cuts_show_the_land(flood, tmp_path):
    first = ph.load(flood, 0)
    is_dry = np.isnan(ph.load(flood).gather("initial_eta"))
    assert np.array_equal(first.plot("eta").axes[0].collections[0].get_array().mask, is_dry)
    axes = first.plot("eta", y=3.1).axes[0]
    assert np.array_equal(np.isnan(axes.lines[0].get_ydata()), is_dry[6])
    assert len(axes.collections) == 2  # the water and the bed
    for name, view in (("max_h", {}), ("eta", dict(y=3.1))):
        animate(flood, name, tmp_path / "a.gif", **view)
        with Image.open(tmp_path / "a.gif") as movie:
            assert movie.n_frames == 3
