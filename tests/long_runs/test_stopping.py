"""Signals, time limits and faults, with real processes where that matters."""

import gc
import json
import os
import signal
import subprocess
import sys
import time
import weakref
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from launching import job_environment, process_group
from long_runs.problems import frame_times, sine, tube
from parhyp.simulation.settings import checked_seconds

WORLD = MPI.COMM_WORLD
ENDLESS = """\
import sys
import numpy as np
import parhyp as ph
from mpi4py import MPI

def wave(x):
    return dict(q=2 + np.sin(2 * np.pi * x))

problem = ph.Problem(ph.Advection(1), [(0, 1)], wave, ph.Periodic(), 1e9)

def callback(simulation):
    if simulation.steps == 5 and MPI.COMM_WORLD.rank == 1:
        eval(sys.argv[1])
    simulation.solution.gather("q")

if __name__ == "__main__":
    ph.solve(problem, "hybrid", 32, output="endless.h5", times=[0.1], callback=callback)
    print("went on")
"""


def signalled(folder, words, ranks, number):
    """Start a job, and signal its process group once it is stepping, as a terminal would."""
    (folder / "endless.py").write_text(ENDLESS)
    command = ["mpiexec", "-n", str(ranks)] * (ranks > 1) + [sys.executable, *words]
    pipes = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    # A test run in the background inherits an ignored SIGINT, and would pass that on.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    with process_group(command, cwd=folder, env=job_environment(ranks), **pipes) as process:
        signal.signal(signal.SIGINT, usual)
        while not ((folder / "endless.h5").exists() and frame_times(folder / "endless.h5")):
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.05)
        os.killpg(process.pid, number)
        out, err = process.communicate(timeout=30)
    assert process.returncode == 128 + number
    assert err.count("\n") == 1
    assert "restart from" in err
    return out


@pytest.mark.parametrize(
    ("ranks", "number", "from_script"),
    [
        (1, signal.SIGINT, True),
        (2, signal.SIGTERM, True),
        (1, signal.SIGTERM, False),
        (2, signal.SIGINT, False),
    ],
)
def test_a_signal_leaves_a_frame_to_restart_from(tmp_path, ranks, number, from_script):
    command = ["-m", "parhyp", "run", "endless.py", "--cells=32", "--times=0.1", "--json"]
    out = signalled(tmp_path, ["endless.py", "0"] if from_script else command, ranks, number)
    last = ph.load(tmp_path / "endless.h5")
    assert {signal.SIGINT: "Ctrl-C", signal.SIGTERM: "SIGTERM"}[number] in last.stopped
    if from_script:
        assert "went on" not in out
    else:
        report = json.loads(out.splitlines()[-1])  # mpiexec has its say about Ctrl-C first
        assert (report["stopped"], report["time"]) == (last.stopped, last.time)
    run = sine(last.time + 0.1), "hybrid", 32
    resumed = ph.solve(*run, restart=tmp_path / "endless.h5")
    assert np.array_equal(resumed.gather("q"), ph.solve(*run, times=[0.1]).gather("q"))


def test_a_handler_of_the_user_is_called_after_the_last_frame(tmp_path):
    path, seen = tmp_path / "a.h5", []

    def handler(number, frame):
        seen.append(ph.load(path).stopped)

    usual = signal.signal(signal.SIGTERM, handler)
    try:
        solution = ph.solve(
            sine(),
            "hybrid",
            32,
            output=path,
            callback=lambda _: signal.raise_signal(signal.SIGTERM),
        )
        assert signal.getsignal(signal.SIGTERM) is handler
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert (solution.steps, seen) == (1, ["terminated by SIGTERM"])


@pytest.mark.mpi
def test_one_rank_out_of_time_stops_all(shared_path):
    limit = 1e-9 if WORLD.rank == WORLD.size - 1 else "10h"
    solution = ph.solve(sine(1e9), "hybrid", 32, output=shared_path / "a.h5", wall_time=limit)
    stored = ph.load(shared_path / "a.h5")
    assert solution.stopped == stored.stopped == "the wall-time limit was reached"
    assert solution.steps == stored.steps == 1


@pytest.mark.parametrize("text", [5400, "5400", "90m", "90 min", "1.5H", "1h30m", "01:30:00"])
def test_durations_as_people_type_them(text):
    assert checked_seconds("wall_time", text) == 5400


def test_a_duration_with_days_as_slurm_writes_it():
    assert checked_seconds("wall_time", "2-01:00:30") == 49 * 3600 + 30


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_failed_run_writes_its_last_good_state(shared_path, scheme):
    def source(state, x, t):
        if t > 0.02 and x.max() > 0.97:
            raise KeyError("mine")
        return dict(E=1)

    states, path = [], shared_path / "a.h5"
    options = dict(output=path, dtype="float32", times=[0.0])
    options["callback"] = lambda simulation: states.append(simulation.solution)
    with pytest.raises(KeyError, match="mine"):
        ph.solve(tube(1, ratio=1, source=source), scheme, 40, dt=0.003, **options)
    stored = ph.load(path)
    assert (stored.steps, stored.stopped) == (6, "failed with KeyError: 'mine'")
    assert np.array_equal(stored.gather("E"), states[-1].gather("E"))


def test_a_failure_in_the_first_step_is_noted_on_the_first_frame(tmp_path):
    with pytest.raises(ph.SolverError), pytest.warns(ph.ParhypWarning):
        ph.solve(tube(), "muscl", 50, dt=0.01, output=tmp_path / "a.h5")
    assert frame_times(tmp_path / "a.h5") == [0]
    assert ph.load(tmp_path / "a.h5").stopped.startswith("failed with SolverError")


@pytest.mark.mpi
@pytest.mark.parametrize("place", ["initial", "exact", "inflow", "callback"])
def test_an_exception_on_one_rank_is_raised_on_all(shared_path, place):
    def trip(name):
        if name == place and WORLD.rank == WORLD.size - 1:
            raise ZeroDivisionError(name)
        return dict(q=1)

    boundary = dict(left=ph.Outflow(), right=ph.Inflow(lambda x, t: trip("inflow" * (t > 0.05))))
    problem = ph.Problem(
        ph.Advection(-1),
        [(0, 1)],
        lambda x: trip("initial"),
        boundary,
        0.1,
        lambda x, t: trip("exact"),
    )
    with pytest.raises(ZeroDivisionError, match=place):
        ph.solve(
            problem, "muscl", 32, output=shared_path / "a.h5", callback=lambda _: trip("callback")
        )


@pytest.mark.parametrize(
    ("action", "message"), [("1 / 0", "in callback"), ("sys.exit()", "rank 1 exited")]
)
def test_a_rank_that_leaves_the_others_waiting_ends_the_job(launch, tmp_path, action, message):
    (tmp_path / "endless.py").write_text(ENDLESS)
    result = launch(sys.executable, "endless.py", action, ranks=2, timeout=60)
    assert result.returncode != 0
    assert result.stderr.count(message) == 1


@pytest.mark.mpi
@pytest.mark.skipif(sys.platform != "linux", reason="counts open files through /proc")
@pytest.mark.skipif(WORLD.size > 2, reason="slow, and more ranks would show nothing new")
def test_a_hundred_simulations_leave_nothing_behind():
    def resources():
        gc.collect()
        fresh = [MPI.COMM_SELF.Dup() for _ in range(64)]  # they take the handles not in use
        handle = max(comm.py2f() % 2**26 for comm in fresh)  # MPICH keeps flags in the high bits
        for comm in fresh:
            comm.Free()
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        return handle, len(os.listdir("/proc/self/fd")), pages * os.sysconf("SC_PAGE_SIZE")

    references = []
    for count in range(100):
        if count == 20:
            before = resources()
        options = dict(probes=[0.5], callback=id) if count % 10 == 0 else {}
        with ph.Simulation(sine(), "muscl", 512, **options) as simulation:
            simulation.step()
            references.append(weakref.ref(simulation))
            petsc_objects = simulation.ts, simulation.dmda
        assert not any(petsc_objects)
    del simulation
    after = resources()
    assert not any(reference() for reference in references)
    communicators, files, memory = np.subtract(after, before)
    assert (communicators, files) == (0, 0)
    assert memory < 4 * 2**20
