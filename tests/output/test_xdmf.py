import dataclasses
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest
from mpi4py import MPI

from output.frames import FACTORS, RAMP, Ramp, make_run
from parhyp.output.hdf5 import Writer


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
