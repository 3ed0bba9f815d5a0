import inspect

import numpy as np
import pytest

import parhyp as ph
from long_runs.problems import frame_times, sine, stop_at, tube


def test_frames_land_exactly_on_their_times(tmp_path):
    times = [0.013, 0.1, 0.1 + 1e-9]
    ph.solve(sine(0.2), "hybrid", 32, output=tmp_path / "a.h5", times=times)
    assert frame_times(tmp_path / "a.h5") == times
    first, second = (ph.load(tmp_path / "a.h5", k) for k in (1, 2))
    rate = (second.gather("q") - first.gather("q")) / 1e-9
    assert rate == pytest.approx(-2 * np.pi * np.cos(2 * np.pi * (first.x - 0.1)), abs=0.02)


@pytest.mark.parametrize("t_end", [1e-15, 1, 1e6])
@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_65th_of_the_time_takes_65_steps(scheme, t_end):
    solution = ph.solve(sine(t_end, speed=1 / t_end), scheme, 32, dt=t_end / 65)
    assert (solution.steps, solution.time, solution.stopped) == (65, t_end, None)


def test_small_frames_end_in_a_full_one(tmp_path):
    path = tmp_path / "a.h5"
    result = ph.solve(tube(), "muscl", 50, output=path, times=2, variables=["P"], dtype="float32")
    small, last = ph.load(path, 1), ph.load(path)
    assert small.variables == ("p",)
    assert np.array_equal(small.gather("p"), small.gather("p").astype(np.float32))
    assert np.array_equal(last.gather("E"), result.gather("E"))


def test_earlier_results_are_kept_unless_asked(tmp_path):
    for t_end, overwrite in [(0.1, False), (0.2, False), (0.3, True)]:
        ph.solve(sine(t_end), "hybrid", 32, output=tmp_path / "a.h5", overwrite=overwrite)
    assert {path.name: ph.load(path).time for path in tmp_path.glob("*.h5")} == {
        "a.1.h5": 0.1,
        "a.h5": 0.3,
    }


def test_a_stopped_run_says_so_and_can_go_on(tmp_path):
    path = tmp_path / "a.h5"
    with ph.Simulation(sine(), "hybrid", 32, output=path, callback=stop_at(3)) as simulation:
        early = simulation.run()
        assert (early.steps, early.stopped) == (3, "stop() was called")
        assert ph.load(path).stopped == early.stopped
        final = simulation.run()
    assert (final.time, final.stopped, ph.load(path).stopped) == (1, None, None)
    assert np.array_equal(final.gather("q"), ph.solve(sine(), "hybrid", 32).gather("q"))


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(ph.ParhypWarning, match="Courant number") as caught:
        ph.solve(sine(0.01), "hybrid", 32, cfl=9)
    assert caught[0].filename == __file__


def test_solve_shows_its_arguments():
    shown = inspect.signature(ph.solve).parameters
    assert list(shown)[:3] == ["problem", "scheme", "cells"]
    assert all(name in ph.solve.__doc__ for name in shown)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(probes=[1.5]), "outside the domain"),
        (dict(probes=[(0.5, 0.5)]), "points x"),
        (dict(probes=0.5), "a list or a dict"),
        (dict(probes={"a": np.nan}), "finite"),
        (dict(callback=3), "give a function"),
        (dict(wall_time="soon"), "like 90m"),
        (dict(wall_time=-1), "above 0"),
        (dict(variables=["q"]), "give output="),
        (dict(restart_frame=1), "give restart="),
        (dict(overwrite="no"), "True or False"),
        (dict(t_end=-1), "t_end is -1"),
        (dict(totals="q"), "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.solve(sine(), "hybrid", 32, **options)
