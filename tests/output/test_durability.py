"""Kills, full disks and readers that come in the middle of a write, all done for real."""

import ctypes
import errno
import os
import random
import resource
import signal
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from launching import job_environment, process_group
from output import frames
from output.frames import Ramp, append_frames, make_run
from parhyp.errors import OutputError
from parhyp.output import journal
from parhyp.output.hdf5 import Writer
from parhyp.output.reader import StoredFrame, load, read_catalogue
from parhyp.parallel import together

WORLD = MPI.COMM_WORLD


def check_whole(path, cells=(7, 4), last=None):
    """Check the series and the frames, or the `last` few of them, and return their number."""
    count = len(read_catalogue(path)[1])
    run = make_run(cells)
    for index in range(count)[-(last or count) :]:
        stored, expected = StoredFrame(path, index), Ramp(float(index), run)
        assert stored.moment == expected.moment
        for site in (run.layout[0], run.layout[-1]):
            assert np.array_equal(stored.read("rho_u", site), expected.read("rho_u", site))
        assert load(path, index).errors("rho_u").l1 == pytest.approx(1.75)
    times, values = load(path, count - 1).series("probe")
    assert np.array_equal(times, np.arange(2 * count) / 2 - 0.5)
    assert np.array_equal(values, times**2)
    return count


def check_appendable(path, cells=(7, 4), last=None):
    count = len(read_catalogue(path)[1])
    append_frames(path, 1, cells)
    assert check_whole(path, cells, last) == count + 1
    with h5py.File(path) as file:
        assert list(file["frames"]) == [f"{index:06d}" for index in range(count + 1)]
        assert "unfinished" not in file
        file.visititems(lambda name, item: None)
    return count


@contextmanager
def watching_every_change(monkeypatch, path):
    """Collect what a kill before, or halfway through, each system call would leave on disk."""
    states = {}

    def watched(call):
        def spy(descriptor, *arguments):
            states[path.read_bytes()] = None
            if call.__name__ == "pwrite":
                content, offset = arguments
                call(descriptor, content[: len(content) // 2], offset)
                states[path.read_bytes()] = None
            return call(descriptor, *arguments)

        return spy

    with monkeypatch.context() as patch:
        patch.setattr(os, "pwrite", watched(os.pwrite))
        patch.setattr(os, "ftruncate", watched(os.ftruncate))
        yield states


def test_every_intermediate_state_is_readable_and_appendable(tmp_path, monkeypatch):
    path, copy = tmp_path / "run.h5", tmp_path / "copy.h5"
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)  # slow, and a kill cannot tell
    append_frames(path, 8, (7,))  # the ninth name splits a node of HDF5's index
    with watching_every_change(monkeypatch, path) as states:
        append_frames(path, 1, (7,))
    assert len(states) > 20
    for state in states:
        copy.write_bytes(state)
        assert check_appendable(copy, (7,), last=2) == 8


@contextmanager
def endless_writer(path, cells, ranks=1):
    """A job that has added at least one frame to the file, and goes on."""
    start = len(read_catalogue(path)[1])
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = [*launcher, sys.executable, frames.__file__, str(path), "2000", str(cells)]
    with process_group(command, env=job_environment(ranks)) as process:
        while StoredFrame(path).index < start:
            assert process.poll() is None
            time.sleep(0.005)
        yield
        for victim in descendants(process.pid) or [process.pid]:
            with suppress(ProcessLookupError):
                os.kill(victim, signal.SIGKILL)
        assert process.wait() != 0


def descendants(process):
    """The processes at the ends of the tree below this one: a launcher's ranks."""
    children = Path(f"/proc/{process}/task/{process}/children").read_text().split()
    return [leaf for child in map(int, children) for leaf in descendants(child) or [child]]


@pytest.mark.skipif(sys.platform != "linux", reason="finds the ranks through /proc")
@pytest.mark.parametrize("ranks", [1, 2])
def test_sigkill_at_random_moments(tmp_path, ranks):
    path, delays = tmp_path / "run.h5", random.Random(ranks)
    append_frames(path, 1, (64, 64))
    for _ in range(int(os.environ.get("PARHYP_TEST_KILLS", "1"))):
        with endless_writer(path, 64, ranks):
            time.sleep(delays.uniform(0, 0.05))
        check_appendable(path, (64, 64), last=3)
    check_whole(path, (64, 64))


@pytest.mark.skipif(sys.platform != "linux", reason="finds the ranks through /proc")
def test_another_process_reads_while_the_run_goes_on(tmp_path):
    path = tmp_path / "run.h5"
    append_frames(path, 1, (7, 7))
    with endless_writer(path, 7):
        while check_whole(path, (7, 7), last=1) < 50:
            pass


@pytest.mark.mpi
@pytest.mark.parametrize("room", [0, 30_000, 60_000])
def test_a_full_disk_costs_only_the_frame_being_written(shared_path, room):
    path, cells = shared_path / "run.h5", (16, 16)
    append_frames(path, 2, cells, WORLD)
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    size = WORLD.bcast(path.stat().st_size)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size + room, limits[1]))
    try:
        with pytest.raises(OutputError, match="has room"):
            append_frames(path, 9, cells, WORLD)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    with together(WORLD):
        if WORLD.rank == 0:
            assert check_appendable(path, cells) >= 2


def test_a_file_system_without_fallocate_gets_no_emulation(tmp_path, monkeypatch):
    def unsupported(*arguments):
        ctypes.set_errno(errno.EOPNOTSUPP)
        return -1

    monkeypatch.setattr(journal, "_fallocate", unsupported)
    monkeypatch.setattr(os, "posix_fallocate", None, raising=False)
    append_frames(tmp_path / "run.h5", 2)
    assert check_whole(tmp_path / "run.h5") == 2


@pytest.mark.mpi
@pytest.mark.parametrize("parallel", [True, False], ids=["parallel h5py", "serial h5py"])
def test_every_rank_syncs_its_numbers_before_they_are_published(shared_path, monkeypatch, parallel):
    path, frame, synced = shared_path / "run.h5", Ramp(1.0, comm=WORLD), []
    writer, cells = Writer(path, make_run(), WORLD), frame.run.layout[0]
    if not parallel:
        monkeypatch.setattr(h5py, "get_config", lambda: SimpleNamespace(mpi=False))

    def sync(descriptor):
        with journal.snapshot(path) as file:
            if "unfinished" in file:
                synced.append(file["unfinished/exact/rho_u"][frame.window(cells)])

    monkeypatch.setattr(os, "fsync", sync)
    writer.write(frame)
    assert any(np.array_equal(values, frame.exact(cells)["rho_u"]) for values in synced)
