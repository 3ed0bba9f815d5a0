import dataclasses
import os
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from output.frames import FACTORS, RAMP, Ramp, X, Y, append_frames, make_run
from parhyp.errors import InputError, OutputError
from parhyp.grid.layout import cell_layout
from parhyp.output.frame import Moment
from parhyp.output.hdf5 import Writer
from parhyp.output.reader import StoredFrame, load, read_catalogue

WORLD, SELF = MPI.COMM_WORLD, MPI.COMM_SELF
SAMPLE = Path(__file__).with_name("version_1.h5")


def times_in(path):
    return [entry.moment.time for entry in read_catalogue(path)[1]]


@pytest.mark.mpi
@pytest.mark.parametrize("parallel", [True, False], ids=["parallel h5py", "serial h5py"])
@pytest.mark.parametrize("cells", [(31, 17), (13,), (1, 1)], ids=str)
def test_the_bytes_are_the_same_on_any_rank_count(shared_path, monkeypatch, cells, parallel):
    alone, shared = shared_path / f"{WORLD.rank}.h5", shared_path / "shared.h5"
    append_frames(alone, 2, cells)
    if not parallel:
        monkeypatch.setattr(h5py, "get_config", lambda: SimpleNamespace(mpi=False))
    append_frames(shared, 2, cells, WORLD)
    assert shared.read_bytes() == alone.read_bytes()


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("name", "message"), [("absent/a.h5", "no folder"), (".", "is a folder"), ("a" * 300, "long")]
)
def test_a_bad_path_fails_at_once_on_every_rank(shared_path, name, message):
    with pytest.raises(OutputError, match=message):
        Writer(shared_path / name, make_run(), WORLD)


@pytest.mark.mpi
def test_a_fault_on_one_rank_leaves_the_file_usable(shared_path):
    path = shared_path / "run.h5"
    writer = Writer(path, make_run(), WORLD)
    broken = Ramp(1.0, comm=WORLD, known=False)
    if WORLD.rank == WORLD.size - 1:
        broken.read = lambda name, site: 1 / 0
    with pytest.raises(ZeroDivisionError):
        writer.write(broken)
    writer.write(Ramp(2.0, comm=WORLD))
    assert times_in(path) == [2]
    assert np.array_equal(load(path).gather("rho"), RAMP + 2)


def write_sample(path):
    """How version_1.h5 was made. That file must never be made again."""
    writer = Writer(path, make_run(scheme="hybrid"), SELF, variables=["u"], dtype="float32")
    writer.write(Ramp(0.0), full=True, series={"p/1": ([0], [5])})
    writer.write(Ramp(0.5), series={"p/1": ([0.25, 0.5], [6, 7])}, stopped="SIGTERM")


@pytest.mark.parametrize("fresh", [False, True], ids=["kept sample", "written now"])
def test_version_1_reads_whole(tmp_path, fresh):
    path = tmp_path / "run.h5" if fresh else SAMPLE
    if fresh:
        write_sample(path)
    first, last = StoredFrame(path, 0), StoredFrame(path, 1)
    assert first.run == make_run(scheme="hybrid")
    assert (first.moment, last.moment) == (Moment(0, 0, 0, 0), Moment(0.5, 5, 0.125, 5e-18))
    assert (first.restartable, last.restartable) == (True, False)
    for name in FACTORS:
        assert load(path, 0).errors(name).l1 == 1.75
        for site in first.run.layout:
            assert np.array_equal(first.read(name, site), Ramp().read(name, site))
    part = first.read_window("rho", first.run.layout[0], np.s_[1:3, 2:7])
    assert np.array_equal(part, RAMP[1:3, 2:7])
    solution = load(path)
    assert np.array_equal(solution.gather("u"), -2 * RAMP - 1)
    assert (solution.errors("u").linf, solution.stopped) == (3.25, "SIGTERM")
    assert np.array_equal(solution.series("p/1"), [[0, 0.25, 0.5], [5, 6, 7]])
    assert np.array_equal(load(path, 0).series("p/1"), [[0], [5]])
    with pytest.raises(OutputError, match="holds only u at cells"):
        solution.gather("rho")
    with h5py.File(path) as file:  # as the manual describes it
        assert file.attrs["format_version"] == 1
        assert np.array_equal(file["coordinates/cells/x"], X)
        assert np.array_equal(file["coordinates/cells/y"], Y)
        assert np.array_equal(file["edges/y"], [-3, -1, 1, 3, 5])
        assert np.array_equal(file["frames/000000/fields/cells/rho"], RAMP)
        assert file["frames/000001/fields/cells/u"].dtype == np.float32


def test_earlier_results_move_to_numbered_backups(tmp_path):
    path = tmp_path / "run.h5"
    path.write_text("not ours")
    for time, overwrite in [(1.0, False), (2.0, False), (3.0, True)]:
        Writer(path, make_run(), SELF, overwrite=overwrite).write(Ramp(time))
    assert (tmp_path / "run.1.h5").read_text() == "not ours"
    assert (times_in(tmp_path / "run.2.h5"), times_in(path)) == ([1], [3])
    assert "./run.2.h5:/frames" in (tmp_path / "run.2.xdmf").read_text()
    assert len(list(tmp_path.iterdir())) == 5


def test_a_restart_from_behind_picture_frames_repeats_nothing(tmp_path):
    path = tmp_path / "run.h5"
    for times, t_end in [([0.0, 1.0, 2.0], 2), ([0.0, 1.0, 2.0, 3.0], 3)]:
        writer = Writer(path, make_run(t_end=t_end), SELF, append=True, variables="rho")
        for time in times:
            writer.write(Ramp(time), full=time == 0, series={"probe": ([time], [-time])})
    assert times_in(path) == [0, 1, 2, 3]
    assert np.array_equal(load(path).series("probe"), [[0, 1, 2, 3], [0, -1, -2, -3]])
    assert [StoredFrame(path, k).run.settings["t_end"] for k in (0, 3)] == [2, 3]
    writer.write(Ramp(3.0), full=True)
    assert StoredFrame(path).restartable


@pytest.mark.parametrize(
    ("run", "message"),
    [
        (make_run((7, 5)), r"cells \(7, 4\), and this run has \(7, 5\)"),
        (dataclasses.replace(make_run(), layout=cell_layout(2)), "sites"),
        (dataclasses.replace(make_run(), primitive=("p",)), "variables"),
    ],
)
def test_appending_another_kind_of_run_is_refused(tmp_path, run, message):
    append_frames(tmp_path / "run.h5", 1)
    with pytest.raises(OutputError, match=message):
        Writer(tmp_path / "run.h5", run, SELF, append=True)


def test_a_loaded_solution_holds_no_handle_and_notices_a_new_run(tmp_path):
    path = tmp_path / "run.h5"
    append_frames(path, 1)
    descriptors = len(os.listdir("/dev/fd"))
    solution = load(path)
    solution.gather("rho")
    assert len(os.listdir("/dev/fd")) == descriptors
    Writer(path, make_run(), SELF).write(Ramp(1.0))
    with pytest.raises(OutputError, match="load it again"):
        solution.gather("rho")


def test_unreadable_files_are_explained(tmp_path):
    whole = SAMPLE.read_bytes()
    for name, content in dict(empty=b"", text=b"x,y\n" * 999, cut=whole[:-99], new=whole).items():
        (tmp_path / name).write_bytes(content)
    with h5py.File(tmp_path / "new", "r+") as file:
        file.attrs["format_version"] = 3
    h5py.File(tmp_path / "foreign", "w").close()
    Writer(tmp_path / "bare", make_run(), SELF)
    for name, message in {
        "absent": "No such file",
        "empty": "not an HDF5 file",
        "text": "not an HDF5 file",
        "cut": "end is missing",
        "new": "version 3.*upgrade",
        "foreign": "not written by parhyp",
        "bare": "no frame",
    }.items():
        with pytest.raises(OutputError, match=message):
            load(tmp_path / name)
    with pytest.raises(InputError, match="from 0 to 1"):
        load(SAMPLE, 2)


def bytes_moved(action):
    """What this process reads and writes meanwhile."""
    before = Path("/proc/self/io").read_text().split()
    action()
    after = Path("/proc/self/io").read_text().split()
    return np.array([int(after[k]) - int(before[k]) for k in (1, 3)])


@pytest.mark.skipif(not os.path.exists("/proc/self/io"), reason="counts bytes through /proc")
def test_a_late_frame_costs_as_many_bytes_as_an_early_one(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    run = dataclasses.replace(make_run((7,)), layout=cell_layout(1))
    writer = Writer(tmp_path / "run.h5", run, SELF, variables="u")
    costs = [bytes_moved(lambda k=k: writer.write(Ramp(k, run, known=False))) for k in range(400)]
    assert (sum(costs[300:]) < 1.5 * sum(costs[50:150])).all()


@pytest.mark.skipif(not os.path.exists("/proc/self/io"), reason="counts bytes through /proc")
def test_one_series_is_read_without_the_others(tmp_path):
    costs = []
    for count in (50, 1500):
        path = tmp_path / f"{count}.h5"
        series = {f"p@gauge number {k}": ([0, 1], [k, -k]) for k in range(count)}
        Writer(path, make_run(), SELF).write(Ramp(1.0), series=series)
        solution = load(path)
        assert np.array_equal(solution.series("p@gauge number 7"), [[0, 1], [7, -7]])
        costs.append(bytes_moved(partial(solution.series, "p@gauge number 7"))[0])
    assert costs[1] < 1.5 * costs[0]


@pytest.mark.parametrize("name", ["a\0b", "a\ud800b"], ids=["NUL", "surrogate"])
def test_a_name_that_no_file_can_have_is_bad_input(name):
    for use in (load, lambda path: Writer(path, make_run(), SELF), partial(load(SAMPLE).plot, "u")):
        with pytest.raises(InputError, match="no file name can hold"):
            use(f"{name}.png")


@pytest.mark.mpi
def test_only_rank_0_looks_for_a_file_that_is_not_there_yet(shared_path, monkeypatch):
    path, misses = shared_path / "run.h5", []

    def spy(name, *arguments, call, **options):
        try:
            return call(name, *arguments, **options)
        except FileNotFoundError:
            misses.append(str(name))
            raise

    for name in ("stat", "lstat"):
        monkeypatch.setattr(os, name, partial(spy, call=getattr(os, name)))
    Writer(path, make_run(), WORLD).write(Ramp(comm=WORLD))
    assert (str(path) in misses) == (WORLD.rank == 0)
