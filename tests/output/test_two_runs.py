"""However a second run gets at the path of a first, no file holds frames of both."""

import errno
import fcntl
import os
from contextlib import suppress
from functools import partial

import numpy as np
import pytest
from mpi4py import MPI

from output.frames import RAMP, Ramp, make_run
from parhyp.errors import OutputError
from parhyp.output import hdf5
from parhyp.output.files import back_up
from parhyp.output.hdf5 import Writer
from parhyp.output.reader import load, read_catalogue
from parhyp.parallel import together

WORLD, SELF = MPI.COMM_WORLD, MPI.COMM_SELF


def checked_times(path):
    """The frames' times, once each frame is seen to hold the numbers of its time."""
    times = [entry.moment.time for entry in read_catalogue(path)[1]]
    for index, time in enumerate(times):
        assert np.array_equal(load(path, index).gather("rho"), RAMP + time)
    return times


def interrupt(monkeypatch, when, action):
    """Have rank 0 call `action` once, just before or after the numbers of a frame are written."""
    fill = hdf5.fill

    def interrupted(path, comm, *arguments):
        monkeypatch.setattr(hdf5, "fill", fill)
        for stage in ("before", "after"):
            with together(comm):
                if stage == when and comm.rank == 0:
                    action()
            if stage == "before":
                fill(path, comm, *arguments)

    monkeypatch.setattr(hdf5, "fill", interrupted)


@pytest.mark.mpi
@pytest.mark.parametrize("when", ["between frames", "before", "after"])
@pytest.mark.parametrize("how", ["delete", "overwrite", "back up"])
def test_a_run_whose_path_is_taken_leaves_the_new_file_alone(shared_path, monkeypatch, how, when):
    path, content = shared_path / "run.h5", []

    def take_over():
        if how == "delete":
            path.unlink()
        second = Writer(path, make_run(), SELF, overwrite=how == "overwrite")
        second.write(Ramp(0.0))
        halted = Ramp(5.0, known=False)  # leaves an unfinished frame that the first could fill
        halted.read = lambda name, site: 1 / 0
        with suppress(ZeroDivisionError):
            second.write(halted)
        content.append(path.read_bytes())

    first = Writer(path, make_run(), WORLD)
    first.write(Ramp(0.0, comm=WORLD))
    interrupt(monkeypatch, when, take_over)
    with together(WORLD):
        if when == "between frames" and WORLD.rank == 0:
            take_over()
    with pytest.raises(OutputError, match="another program"):
        first.write(Ramp(1.0, comm=WORLD, known=False))
    assert path.read_bytes() == WORLD.bcast(content)[0]
    assert how != "back up" or checked_times(shared_path / "run.1.h5") == [0]
    assert not list(shared_path.glob(".*"))


@pytest.mark.parametrize("when", ["between frames", "before", "after"])
def test_of_two_runs_that_append_the_first_to_write_goes_on(tmp_path, monkeypatch, when):
    path = tmp_path / "run.h5"
    Writer(path, make_run(), SELF).write(Ramp(0.0))
    first, second = (Writer(path, make_run(), SELF, append=True) for _ in range(2))

    def refused(time=2.0):
        with pytest.raises(OutputError, match="another program"):
            second.write(Ramp(time), stopped="SIGTERM")

    interrupt(monkeypatch, when, refused)
    first.write(Ramp(1.0))
    refused()
    refused(0.0)
    first.write(Ramp(3.0))
    assert (checked_times(path), load(path, 0).stopped) == ([0, 1, 3], None)


def test_without_locks_a_frame_is_still_published_by_its_own_run_only(tmp_path, monkeypatch):
    def unsupported(*arguments):
        raise OSError(errno.ENOSYS, "")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    path = tmp_path / "run.h5"
    first, second = (Writer(path, make_run(), SELF, append=True) for _ in range(2))
    interrupt(monkeypatch, "after", partial(second.write, Ramp(2.0)))
    with pytest.raises(OutputError, match="another program"):
        first.write(Ramp(1.0))
    assert checked_times(path) == [2]


def test_two_backups_at_once_get_two_names(tmp_path, monkeypatch):
    def back_up_text(text):
        (tmp_path / text).write_text(text)
        back_up(tmp_path / text, [tmp_path / "1", tmp_path / "2"])

    def overtaken(*paths):
        monkeypatch.undo()
        back_up_text("second")
        os.replace(*paths)

    monkeypatch.setattr(os, "replace", overtaken)
    back_up_text("first")
    assert [(tmp_path / name).read_text() for name in "12"] == ["first", "second"]


def test_a_closed_writer_keeps_no_file_open(tmp_path):
    descriptors = set(os.listdir("/dev/fd"))
    writer = Writer(tmp_path / "run.h5", make_run(), SELF)
    writer.write(Ramp())
    writer.close()
    assert set(os.listdir("/dev/fd")) <= descriptors
