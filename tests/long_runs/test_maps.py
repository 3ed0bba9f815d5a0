"""Maps of the greatest depth, speed and level of water, and of its arrival."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from long_runs.problems import bay, dam_break
from parhyp.cli.main import main

MAPS = ("max_h", "max_speed", "max_eta", "arrival_time", "initial_eta")
G = 9.81
C = np.sqrt(G)


def bits(solution):
    return np.array([solution.gather(name) for name in MAPS]).tobytes()


@pytest.mark.parametrize("scheme", ["muscl", "fully-discrete"])
def test_ritters_dam_break(scheme):
    solution = ph.solve(dam_break(), scheme, 520, maps=True, arrival_threshold=0.05)
    x = solution.x
    depth, speed, level, arrival, first = map(solution.gather, MAPS)
    # The depth is (2c - x/t)² / 9g, and the velocity is 2 (c + x/t) / 3.
    exact = x / (2 * C - 3 * np.sqrt(G * np.where(x > 0, 0.05, 0.95)))
    assert arrival[exact < 0.97] == pytest.approx(exact[exact < 0.97], abs=0.011)
    assert np.isnan(arrival[exact > 1.03]).all()
    assert (depth[x < 0] == 1).all() and (depth[x > 2 * C + 0.2] == 0).all()
    fan, reservoir = (x > 0.5) & (x < 2 * C), (x > -2.8) & (x < -0.5)
    assert depth[fan] == pytest.approx((2 * C - x[fan]) ** 2 / 9 / G, abs=2.2e-3)
    assert speed[reservoir] == pytest.approx(2 / 3 * (C + x[reservoir]), abs=6e-3)
    # Water of up to 1 cm does not count.
    assert speed[(x > 1) & (x < 5)] == pytest.approx(2 * C - 2 * np.sqrt(G * 0.01), rel=0.1)
    assert np.array_equal(level, np.where(depth > 1e-3, depth, np.nan), equal_nan=True)
    assert np.array_equal(first, np.where(x < 0, 1, np.nan), equal_nan=True)


def test_the_greatest_level_is_synolakis_run_up():
    height, toe = 0.0185, 19.85

    def wave(x):
        eta = height / np.cosh(np.sqrt(0.75 * height) * (x - toe) - np.arccosh(np.sqrt(20))) ** 2
        return dict(eta=eta, u=-eta * (x > 0))

    beach = ph.ShallowWater(1, lambda x: np.maximum(-x / toe, -1))
    solution = ph.solve(ph.Problem(beach, [(-5, 80)], wave, ph.Wall(), 70), "muscl", 850, maps=True)
    law = 2.831 * toe**0.5 * height**1.25
    assert np.nanmax(solution.gather("max_eta")) == pytest.approx(law, rel=0.01)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid", "dual", "compact", "overlapping-central"])
def test_they_see_every_step(scheme):
    def hump(x):
        return dict(h=1 + 0.2 * np.exp(-40 * x**2), u=0)

    problem = ph.Problem(ph.ShallowWater(), [(-1, 1)], hump, ph.Wall(), 0.15)
    with ph.Simulation(problem, scheme, 40, maps=True) as run:
        seen = [run.solution]
        while not run.finished:
            run.step()
            seen.append(run.solution)
    h, speed = (np.array([each.gather(name) for each in seen]) for name in ("h", "speed"))
    for k in (0, 3, len(seen) - 1):  # a solution stays as it was
        assert np.array_equal(seen[k].gather("max_h"), h[: k + 1].max(axis=0))
        assert seen[k].gather("max_speed") == pytest.approx(speed[: k + 1].max(axis=0), rel=1e-15)
    moved, times = abs(h - h[0]) > 0.01, np.array([each.time for each in seen])
    arrival = np.where(moved.any(axis=0), times[moved.argmax(axis=0)], np.nan)
    assert np.array_equal(seen[-1].gather("arrival_time"), arrival, equal_nan=True)


def test_an_earthquake_arrives_in_the_sea_but_not_on_land():
    water = ph.ShallowWater(bottom=lambda x, t: np.where(x < 6, -1, 1) + 0.1 * t)
    problem = ph.Problem(water, [(0, 10)], dict(eta=0, u=0), ph.Wall(), 0.3)
    solution = ph.solve(problem, "muscl", 10, dt=0.03, maps=True)
    assert solution.gather("arrival_time") == pytest.approx([0.12] * 6 + [np.nan] * 4, nan_ok=True)
    assert solution.gather("max_eta") == pytest.approx([0.03] * 6 + [np.nan] * 4, nan_ok=True)


@pytest.mark.mpi
def test_the_same_bits_on_any_ranks_and_after_a_restart(shared_path):
    path, options = shared_path / "run.h5", dict(maps=True, arrival_threshold=0.003)
    whole = ph.solve(bay(), "muscl", (21, 14), times=[1, 3], comm=MPI.COMM_SELF, **options)
    assert np.isfinite(whole.gather("arrival_time")[np.isnan(whole.gather("initial_eta"))]).any()
    ph.solve(bay(), "muscl", (21, 14), t_end=1, output=path, **options)
    later = ph.solve(bay(), "muscl", (21, 14), restart=path, output=path)
    assert bits(later) == bits(ph.load(path)) == bits(whole)
    with pytest.raises(ph.InputError, match=r"arrival_threshold=0.003, but this run has 0.1"):
        ph.solve(bay(), "muscl", (21, 14), restart=path, maps=True, arrival_threshold=0.1)


@pytest.mark.mpi
def test_a_restart_cannot_begin_them_late(shared_path):
    path, run = shared_path / "run.h5", (dam_break(), "muscl", 26)
    ph.solve(*run, output=path)
    with pytest.raises(ph.InputError, match="has no maps, so they would miss all before t = 1"):
        ph.solve(*run, restart=path, maps=True, t_end=2)
    again = ph.solve(*run, restart=path, restart_frame=0, maps=True)
    assert bits(again) == bits(ph.solve(*run, maps=True))
    with pytest.raises(ph.InputError, match="kept no max_h; give it maps=True"):
        ph.load(path).gather("max_h")


def test_they_are_read_like_variables(tmp_path):
    path = tmp_path / "run.h5"
    problem = ph.Problem(ph.ShallowWater(), [(0, 1)], lambda x: dict(h=1 + x, u=0), ph.Wall(), 0.1)
    live = ph.solve(problem, "hybrid", 12, maps=True, output=path, times=2, variables="max_h")
    assert ph.load(path, 0).variables == ("max_h",)
    assert ph.load(path).variables == live.variables == ("h", "u", "h_u", *MAPS)
    with h5py.File(path) as file:
        assert np.array_equal(file["frames/000002/fields/cells/max_h"], live.local("max_h"))
    assert 'Name="arrival_time"' in path.with_suffix(".xdmf").read_text()
    with pytest.raises(ph.InputError, match="only the cells"):
        live.gather("max_h", "nodes")
    pytest.importorskip("xarray")
    assert np.array_equal(live.to_xarray().max_speed, live.gather("max_speed"))
    assert set(live.to_xarray("nodes")) == {"h", "u", "h_u"}


def test_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = "run dam-break --scheme muscl --cells 40 --output a.h5 --maps --arrival-threshold 100"
    assert main(run.split()) == main(["plot", "a.h5", "arrival_time"]) == 0
    assert np.isnan(ph.load("a.h5").gather("arrival_time")).all()
    assert Path("a-arrival_time.png").exists()


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("equation", "options", "message"),
    [
        (ph.Burgers(), dict(maps=True), "maps are for water"),
        (ph.WithTracers(ph.ShallowWater(), "max_h"), dict(maps=True), "name of a map"),
        (ph.ShallowWater(), dict(maps="h"), "give True or False"),
        (ph.ShallowWater(), dict(arrival_threshold=1), "give maps=True as well"),
        (ph.ShallowWater(), dict(maps=True, arrival_threshold=0), "above 0"),
        (ph.ShallowWater(), dict(maps=True, arrival_threshold=np.nan), "finite"),
    ],
)
def test_bad_requests(equation, options, message):
    problem = ph.Problem(
        equation, [(0, 1)], dict.fromkeys(equation.variables(), 1), ph.Periodic(), 1
    )
    with pytest.raises(ph.InputError, match=message):
        ph.solve(problem, "muscl", 8, **options)
