import dataclasses
import resource
import shutil
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from long_runs.problems import frame_times, room, sine, stop_at, tube
from parhyp.output.reader import StoredFrame
from parhyp.parallel import together
from parhyp.schemes.registry import SCHEMES
from parhyp.simulation.frames import Frames

WORLD = MPI.COMM_WORLD
DOOMED = """\
import signal
import parhyp as ph
from long_runs.problems import sine
from parhyp.simulation.live_frame import LiveFrame

def read(frame, name, site, read=LiveFrame.read):  # the writer calls this for each dataset
    if frame.moment.time == 3 / 8 and site.name == "nodes":
        signal.raise_signal(signal.SIGKILL)
    return read(frame, name, site)

LiveFrame.read = read
ph.solve(sine(), "hybrid", 32, output="a.h5", times=8, probes=[0.5])
"""


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["first.h5", "second.h5"])
def test_a_restart_on_other_ranks_continues_bit_for_bit(shared_path, name):
    run = room(), "hybrid", (24, 14)
    options = dict(times=4, probes={"a": (2, -0.5)}, extrema=True)
    first, output = shared_path / "first.h5", shared_path / name
    whole = ph.solve(*run, **options)
    with together(WORLD):
        if WORLD.rank == 0:
            ph.solve(*run, output=first, callback=stop_at(3), comm=MPI.COMM_SELF, **options)
    stop = ph.load(first).time
    resumed = ph.solve(*run, restart=first, output=output, times=4)  # the series go on unasked

    assert 0.05 < stop < 0.1
    assert frame_times(output) == [0, 0.05, stop, 0.1, 0.2 * 3 / 4, 0.2][2 * (output != first) :]
    for solution in (resumed, ph.load(output)):
        assert solution.steps == whole.steps
        assert np.array_equal(solution.gather("u", "nodes"), whole.gather("u", "nodes"))
        for series in ("p@a", "v.min"):
            assert np.array_equal(solution.series(series), whole.series(series))


def test_a_restart_from_an_earlier_frame_does_not_mix_two_histories(tmp_path):
    run, path = (sine(), "hybrid", 32), tmp_path / "a.h5"
    whole = ph.solve(*run, output=path, times=4, totals=True)
    again = ph.solve(*run, restart=path, restart_frame=2, output=path, times=4, probes=[0.5])
    assert (len(frame_times(tmp_path / "a.1.h5")), frame_times(path)) == (5, [0.5, 0.75, 1])
    assert np.array_equal(again.gather("q"), whole.gather("q"))
    assert np.array_equal(ph.load(path).series("q.total"), whole.series("q.total"))
    assert ph.load(path).series("q@0.5")[0][0] == 0.5


@pytest.mark.parametrize("scheme", SCHEMES)
def test_every_scheme_resumes_as_if_it_had_not_stopped(tmp_path, scheme):
    def stumble(simulation):  # as after a failure of Newton's method, which is hard to arrange
        if simulation.steps == 1:
            simulation._controller._caution = 0.5

    problem = sine() if scheme in ("fully-discrete", "lax-wendroff") else tube(0.1, ratio=1000)
    if scheme == "staggered":
        sound = dict(p=np.arange(10) % 3, u=0)
        problem = ph.Problem(ph.Acoustics(c=lambda x: 1 + x), [(0, 1)], sound, ph.Outflow(), 0.2)
    run, path = (problem, scheme, 50), tmp_path / "a.h5"
    whole = ph.solve(*run, callback=stumble)
    ph.solve(*run, output=path, callback=lambda now: stumble(now) or stop_at(2)(now))
    resumed, name = ph.solve(*run, restart=path), whole.variables[0]
    assert resumed.steps == whole.steps
    tolerance = 1e-6 if scheme == "compact" else 0  # that of Newton's method
    assert abs(resumed.gather(name) - whole.gather(name)).max() <= tolerance


def check_resumes(path, frames):
    """Restart from the file of a broken `sine` run, and compare with one that was not."""
    t_end = (len(frame_times(path)) + 1) / 8
    run, options = (sine(t_end), "hybrid", 32), dict(times=int(8 * t_end), probes=[0.5])
    assert len(frame_times(path)) >= frames
    ph.solve(*run, restart=path, output=path, **options)
    whole = ph.solve(*run, comm=MPI.COMM_SELF, **options)
    assert frame_times(path) == [k / 8 for k in range(options["times"] + 1)]
    assert np.array_equal(ph.load(path).gather("q"), whole.gather("q"))
    assert np.array_equal(ph.load(path).series("q@0.5"), whole.series("q@0.5"))


def test_a_run_killed_in_the_middle_of_a_write_restarts(launch, tmp_path):
    (tmp_path / "doomed.py").write_text(DOOMED)
    tests = Path(__file__).parents[1]
    result = launch(sys.executable, "doomed.py", ranks=2, env={"PYTHONPATH": tests}, timeout=60)
    assert result.returncode != 0
    with h5py.File(tmp_path / "a.h5", locking=False) as file:
        assert "unfinished" in file
    check_resumes(tmp_path / "a.h5", frames=3)


def test_a_run_that_fills_the_disk_restarts(tmp_path):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, limits[1]))
    try:
        with pytest.raises(ph.OutputError, match="has room"):
            ph.solve(sine(8), "hybrid", 32, output=tmp_path / "a.h5", times=64, probes=[0.5])
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    check_resumes(tmp_path / "a.h5", frames=2)


def test_a_restart_goes_back_past_small_frames(tmp_path):
    run, path = (tube(), "muscl", 50), tmp_path / "a.h5"
    options = dict(times=5, output=path, variables="p", probes=[0.5])
    ph.solve(*run, callback=stop_at(2), **options)
    with ph.Simulation(*run, restart=path, **options) as abandoned:
        while abandoned.time < 0.005:
            abandoned.step()
    with pytest.raises(ph.InputError, match=r"frame -1 .* is a small one"):
        ph.solve(*run, restart=path, restart_frame=-1)
    ph.solve(*run, restart=path, **options)
    whole = ph.solve(*run, times=5, probes=[0.5])
    assert np.all(np.diff(frame_times(path)) > 0)
    assert len(frame_times(path)) == 7
    assert np.array_equal(ph.load(path).gather("E"), whole.gather("E"))
    assert np.array_equal(ph.load(path).series("u@0.5"), whole.series("u@0.5"))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, dict(cells=40), "has 32 cells, but this run has 40 cells"),
        ({}, dict(scheme="hybrid"), "the scheme muscl, but this run has the scheme hybrid"),
        ({}, dict(scheme="muscl:limiter=minmod"), "limiter=auto, but this run has limiter=minmod"),
        ({}, dict(probes={"a": 0.25}), r"probe a at \[0.5\], but this run has it at \[0.25\]"),
        (dict(domain=(0, 2)), {}, r"domain \[\(0.0, 1.0\)\], but .* \[\(0.0, 2.0\)\]"),
        (dict(boundary=ph.Outflow()), {}, "periodic sides in x, but this run has no periodic"),
        (dict(equation=ph.Burgers()), {}, "Advection, but this run has the equation Burgers"),
        (dict(equation=ph.Advection(2)), {}, "velocity=1.0, but this run has velocity=2.0"),
        (dict(t_end=0.05), {}, "has reached t = 0.1"),
    ],
)
def test_a_file_from_another_run_is_refused(tmp_path, changes, options, message):
    same = dict(scheme="muscl", cells=32, output=tmp_path / "a.h5", probes={"a": 0.5})
    ph.solve(sine(0.1), **same)
    content = same["output"].read_bytes()
    with pytest.raises(ph.InputError, match=message):
        ph.solve(dataclasses.replace(sine(), **changes), restart=same["output"], **same | options)
    assert same["output"].read_bytes() == content


def edited(factor):
    class Traffic(ph.Equation):
        primitive = "q"

        def flux(self, q):
            return factor * q * (1 - q)

    return Traffic()


def layered(change):
    speeds = np.ones(100)
    speeds[71] += change
    return ph.Acoustics(c=lambda x: np.interp(x, np.linspace(0, 1, 100), speeds))


@pytest.mark.parametrize(
    ("equation", "values", "message"),
    [
        (edited, dict(q=0.3), "one definition of Traffic"),
        (layered, dict(p=1, u=0), "one field c in Acoustics"),
        (lambda a: ph.LinearSystem(np.array([[0, a], [a, 0]])), dict(q0=1, q1=0), r"A=.*1\.001"),
    ],
)
def test_a_changed_formula_field_or_array_is_noticed(tmp_path, equation, values, message):
    def run(number, **options):
        problem = ph.Problem(equation(number), [(0, 1)], lambda x: values, ph.Periodic(), 0.01)
        return ph.solve(problem, "muscl", 32, **options)

    run(1, output=tmp_path / "a.h5")
    assert run(1, restart=tmp_path / "a.h5").time == 0.01
    with pytest.raises(ph.InputError, match=message):
        run(1.001, restart=tmp_path / "a.h5")


def test_a_medium_from_another_machine_is_accepted(tmp_path):
    def run(noise, **options):
        # The rounding errors of a zero differ in their leading digits.
        def bottom(x):
            return np.where(x < 0.5, noise, 0.1 * x * (1 + noise))

        water = ph.ShallowWater(g=(1 + np.arange(100) / 77) * (1 + noise), bottom=bottom)
        problem = ph.Problem(water, [(0, 1)], dict(h=1, u=0), ph.Wall(), 0.01)
        return ph.solve(problem, "muscl", 32, **options)

    run(0, output=tmp_path / "a.h5")
    assert run(4e-16, restart=tmp_path / "a.h5").time == 0.01
    with pytest.raises(ph.InputError, match="one field bottom"):
        run(1e-10, restart=tmp_path / "a.h5")


def river(fluid, t_end):
    initial = dict(h=1 + np.arange(8) / 8, u=0, dye=1)
    return ph.Problem(ph.WithTracers(fluid, "dye"), [(0, 1)], initial, ph.Wall(), t_end), "muscl", 8


class ShallowWater(ph.ShallowWater):
    """As a later release may have it: with one more parameter, and other formulas for the same."""

    drag: float = 0

    def flux(self, h, u, v):
        return [[h * u, h * (u**2 + h * self.g / 2), v * u * h], [0, 0, 0]]

    def source(self, h, u, v):
        return dict(h_u=super().source(h, u, v)["h_u"] - self.drag * u)


@pytest.mark.parametrize("released", [True, False], ids=["kept sample", "written now"])
def test_a_later_release_appends_to_a_file_but_not_with_other_physics(tmp_path, released):
    path, options = tmp_path / "a.h5", dict(probes={"a": 0.5})
    if released:  # by version 0.1.0, with the line below; it must never be made again
        shutil.copy(Path(__file__).with_name("river.h5"), path)
    else:
        ph.solve(*river(ph.ShallowWater(bottom=np.sin), 0.05), output=path, **options)
    assert ("formulas" in StoredFrame(path).run.settings) != released
    for fluid in (ShallowWater(bottom=np.sin, drag=1), ShallowWater(bottom=np.cos)):
        with pytest.raises(ph.InputError, match="but this run has"):
            ph.solve(*river(fluid, 0.1), restart=path)
    ph.solve(*river(ShallowWater(bottom=np.sin), 0.1), restart=path, output=path)
    solution = ph.load(path)
    assert frame_times(path) == [0, 0.05, 0.1]
    assert solution.gather("h").mean() == pytest.approx(1 + 3.5 / 8, rel=1e-13)
    assert solution.series("dye@a")[1] == pytest.approx(np.ones(solution.steps + 1), rel=1e-13)


def test_a_restart_does_not_append_after_frames_that_came_meanwhile(tmp_path, monkeypatch):
    run, path = (sine(), "muscl", 16), tmp_path / "a.h5"
    first = ph.Simulation(*run, output=path, times=2)
    opening = Frames.open
    monkeypatch.setattr(Frames, "open", lambda *given: first.run() and opening(*given))
    with pytest.raises(ph.OutputError, match="another program"):
        ph.solve(*run, restart=path, output=path, t_end=2)
    assert frame_times(path) == [0, 0.5, 1]
