import dataclasses
import io
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from output.frames import FACTORS, RAMP, Ramp, make_run
from parhyp.output import xdmf
from parhyp.output.hdf5 import Writer
from parhyp.output.reader import load


def write_two_frames(path, run, **options):
    for time in (0.0, 0.5):
        Writer(path, run, MPI.COMM_SELF, append=True, **options).write(Ramp(time, run))


@pytest.mark.parametrize(
    ("name", "cells", "dtype"),
    [("run", (7, 4), "float64"), (' é <&"> 12:30', (7, 4), "float32"), ("line", (7,), "float64")],
)
def test_vtk_finds_each_value_at_its_place(tmp_path, name, cells, dtype):
    reader = pytest.importorskip("vtkmodules.vtkIOXdmf2").vtkXdmfReader()
    pytest.importorskip("vtkmodules.vtkCommonDataModel")
    write_two_frames(tmp_path / f"{name}.h5", make_run(cells), dtype=dtype)
    reader.SetFileName(str(tmp_path / f"{name}.xdmf"))
    reader.UpdateInformation()
    for time in (0.5, 0.0):
        reader.UpdateTimeStep(time)
        grid = reader.GetOutputDataObject(0)
        assert grid.GetNumberOfCells() == np.prod(cells)
        assert grid.GetBounds()[: 2 * len(cells)] == (1, 4.5, -3, 5)[: 2 * len(cells)]
        for cell in range(grid.GetNumberOfCells()):
            x, y, _ = np.reshape(grid.GetCell(cell).GetBounds(), (3, 2)).mean(axis=1)
            assert grid.GetCellData().GetArray("rho").GetValue(cell) == x + 100 * y + time


def test_names_stay_text_and_lead_to_their_data(tmp_path, monkeypatch):
    name = '<b>/"ρ": & 5%'
    monkeypatch.setitem(FACTORS, name, 7)
    write_two_frames(tmp_path / "a&<b>.h5", dataclasses.replace(make_run(), primitive=(name,)))
    tree = ElementTree.parse(tmp_path / "a&<b>.xdmf")
    assert [float(time.get("Value")) for time in tree.iter("Time")] == [0, 0.5]
    attribute = next(tree.iter("Attribute"))
    assert attribute.get("Name") == name
    file_name, key = attribute[0].text.split(":")
    with h5py.File(tmp_path / file_name) as file:
        assert np.array_equal(file[key], 7 * RAMP)


def times_in(path):
    return [float(time.get("Value")) for time in ElementTree.parse(path).iter("Time")]


@pytest.mark.parametrize(
    "name", ["a\x01\x1bb", "a\udcffb", "a\uffffb", "]]>?>--", "a\r\n\tb"], ids=ascii
)
def test_any_name_gives_well_formed_xml(tmp_path, monkeypatch, name):
    monkeypatch.setitem(FACTORS, name, 7)
    write_two_frames(tmp_path / f"{name}.h5", dataclasses.replace(make_run(), primitive=(name,)))
    assert times_in(tmp_path / f"{name}.xdmf") == [0, 0.5]
    assert load(tmp_path / f"{name}.h5").errors(name).l1 == 1.75
    assert len(list(tmp_path.iterdir())) == 2


@pytest.mark.parametrize("before", ["nothing", "a run", "a run to append to", "this run"])
def test_an_xdmf_file_that_is_not_ours_gets_a_backup(tmp_path, before):
    path, index = tmp_path / "run.h5", tmp_path / "run.xdmf"
    index.write_text("<Mine/>")
    if before != "nothing":
        writer = Writer(path, make_run(), MPI.COMM_SELF, overwrite=True)
        writer.write(Ramp(0.0))
        index.write_text(index.read_text().replace('Name="rho"', 'Name="density"'))
    edited = index.read_text()
    if before != "this run":
        writer = Writer(path, make_run(), MPI.COMM_SELF, append="append" in before)
    writer.write(Ramp(1.0))
    assert [backup.read_text() for backup in tmp_path.glob("*old*")] == [edited]
    assert times_in(index) == ([1] if before in ("nothing", "a run") else [0, 1])


def test_a_kill_within_any_write_leaves_it_well_formed(tmp_path, monkeypatch):
    path, index, states = tmp_path / "é.h5", tmp_path / "é.xdmf", []
    writer = Writer(path, make_run(), MPI.COMM_SELF)
    writer.write(Ramp(0.0))

    class Torn(io.FileIO):
        def write(self, content):  # a page may end at any multiple of 64
            while content:
                content = content[super().write(content[: 64 - self.tell() % 64]) :]
                states.append(index.read_bytes())

    monkeypatch.setattr(xdmf, "open", Torn, raising=False)
    writer.write(Ramp(1.0))
    assert [times_in(io.BytesIO(state)) for state in states] == [[0]] * (len(states) - 1) + [[0, 1]]
    index.write_bytes(states[-5])
    Writer(path, make_run(), MPI.COMM_SELF, append=True)
    assert (times_in(index), len(list(tmp_path.iterdir()))) == ([0, 1], 2)
