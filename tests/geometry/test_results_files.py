"""Version 2 of the file format, restarts, and forces as results."""

import shutil
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from geometry.results import DIAMOND, RING, SQUARE, around, live_and_stored, on_ring, slope
from parhyp.cli.main import main
from parhyp.output.hdf5 import Writer

UNIFORM = dict(rho=2, u=0.5, v=-0.25, p=1)
STREAM = on_ring(UNIFORM, t_end=0.1, exact=lambda x, y, t: UNIFORM)
BURIED = around(
    dict(rho=2, u=0, v=0, p=3), [(0.22, -1), (0.72, -1), (0.72, 0.45), (0.22, 0.45)], t_end=0.1
)


def read_with_vtk(path):
    reader = pytest.importorskip("vtkmodules.vtkIOXdmf2").vtkXdmfReader()
    pytest.importorskip("vtkmodules.vtkCommonDataModel")
    reader.SetFileName(str(path))
    reader.Update()
    grid = reader.GetOutputDataObject(0)
    cells = range(grid.GetNumberOfCells())

    def values(name):
        return np.array([grid.GetCellData().GetArray(name).GetValue(k) for k in cells])

    corners = [[grid.GetCell(k).GetPoints().GetPoint(n) for n in range(8)] for k in cells]
    return np.mean(corners, axis=1), values


def test_vtk_finds_each_value_at_its_true_place(tmp_path):
    ph.solve(on_ring(slope), "muscl", (8, 64), output=tmp_path / "ring.h5")
    centres, values = read_with_vtk(tmp_path / "ring.xdmf")
    assert abs(values("rho") - slope(*centres.T[:2])["rho"]).max() < 3e-3
    ph.solve(around(), "muscl", 20, output=tmp_path / "body.h5")
    centres, values = read_with_vtk(tmp_path / "body.xdmf")
    assert values("fluid").mean() == pytest.approx(0.875, 1e-13)
    assert np.isnan(values("p")).tolist() == (values("fluid") == 0).tolist()


def test_only_a_mapping_or_an_obstacle_makes_version_2(tmp_path):
    for problem, version in (on_ring(domain=RING.box), 1), (on_ring(), 2), (around(), 2):
        ph.solve(problem, "muscl", 20, output=tmp_path / "run.h5", overwrite=True)
        with h5py.File(tmp_path / "run.h5") as file:
            assert file.attrs["format_version"] == version
            assert ("geometry" in file) == (version == 2)
            assert b"forces" not in file["settings"][()]


def ring_times(factor):
    return on_ring(domain=ph.Mapped(lambda s, t: factor * RING(s, t), RING.box))


def moved(by):
    return around(shape=[(x + by, y) for x, y in DIAMOND])


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (on_ring(), ring_times(1 + 1e-14), None),
        (on_ring(), ring_times(1 + 1e-8), "a mapping with a point at .* another"),
        (on_ring(), on_ring(domain=RING.box), "a Mapped domain.* a plain one"),
        (on_ring(domain=RING.box), on_ring(), "a plain domain.* a Mapped one"),
        (around(), moved(1e-14), None),
        (around(), moved(1e-6), "one shape of the obstacle body"),
        (around(), replace(around(), obstacles=None), "the obstacles body.* no obstacles"),
    ],
)
def test_another_geometry_neither_restarts_nor_appends(tmp_path, first, second, message):
    path = tmp_path / "run.h5"
    ph.solve(first, "muscl", 20, output=path)
    run = ph.solve(second, "muscl", 20)._frame.run
    if message is None:
        ph.solve(second, "muscl", 20, restart=path)
        Writer(path, run, MPI.COMM_SELF, append=True)
        return
    with pytest.raises(ph.InputError, match=message):
        ph.solve(second, "muscl", 20, restart=path)
    with pytest.raises(ph.OutputError, match=message):
        Writer(path, run, MPI.COMM_SELF, append=True)


def test_another_wall_on_a_body_does_not_restart(tmp_path):
    viscous = dict(equation=ph.NavierStokes(mu=0.01))
    ph.solve(replace(around(), **viscous), "muscl", 20, output=tmp_path / "run.h5")
    rough = replace(around(boundary=ph.NoSlip()), **viscous)
    with pytest.raises(ph.InputError, match=r"obstacle body with Wall\(.*NoSlip\("):
        ph.solve(rough, "muscl", 20, restart=tmp_path / "run.h5")


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
@pytest.mark.parametrize("problem", [on_ring(), around()], ids=["ring", "body"])
def test_a_restart_has_the_same_bits_and_goes_on_with_the_forces(tmp_path, problem, scheme):
    path = tmp_path / "run.h5"
    whole = ph.solve(problem, scheme, 20, t_end=0.02, times=2, forces=True)
    ph.solve(problem, scheme, 20, t_end=0.01, output=path, forces=True)
    ph.solve(problem, scheme, 20, t_end=0.02, output=path, restart=path)
    stored = ph.load(path)
    assert np.array_equal(stored.gather("E"), whole.gather("E"), equal_nan=True)
    assert stored.recorded == whole.recorded
    for name in whole.recorded:
        assert np.array_equal(stored.series(name), whole.series(name))
    assert len(whole.series("left.fx")[0]) == whole.steps + 1
    assert stored.force("left") == whole.force("left")


def test_a_body_in_a_pressure_gradient_has_its_buoyancy(tmp_path):
    problem = around(lambda x, y: dict(rho=1, u=0, v=0, p=3 + x - 2 * y))
    live = ph.solve(problem, "muscl", 40, output=tmp_path / "run.h5")
    stored = ph.load(tmp_path / "run.h5")
    assert live.force("body") == stored.force("body") == pytest.approx((-0.125, 0.25), 0.05)
    assert live.force("top") == pytest.approx((0, 1.5), abs=0.03)
    with pytest.raises(ph.OutputError, match="forces=True"):
        stored.force("top")
    with pytest.raises(ph.InputError, match="did you mean 'body'"):
        stored.force("bodi")


def test_an_equation_without_a_velocity_is_stored_without_forces(tmp_path):
    problem = replace(around(dict(q=1), boundary=ph.Outflow()), equation=ph.Advection((1, 0)))
    for solution in live_and_stored(problem, "muscl", 20, tmp_path / "run.h5"):
        with pytest.raises(ph.ParhypError, match="has no velocity"):
            solution.force("body")


def test_a_periodic_box_has_no_forces():
    problem = ph.Problem(ph.Euler(), SQUARE, slope, ph.Periodic(), 0)
    with pytest.raises(ph.InputError, match="has neither"):
        ph.solve(problem, "muscl", 8, forces=True)
    with pytest.raises(ph.InputError, match="has neither"):
        ph.solve(problem, "muscl", 8).force("left")


def test_the_commands_record_forces_and_animate_a_curved_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("ring.py").write_text(
        "from geometry.results import on_ring\nproblem = on_ring(t_end=0.02)"
    )
    assert main(["run", "ring.py", "--scheme=muscl", "--cells=20", "--frames=1", "--forces"]) == 0
    assert ph.load("ring.h5").recorded == ("left.fx", "left.fy", "right.fx", "right.fy")
    assert main(["plot", "ring.h5", "p", "--animate"]) == 0
    assert Path("ring-p.gif").exists()


def write_samples(folder):
    """How the samples of version 2 were made. They must never be made again."""
    options = dict(totals=True, probes={"a": (0, 1.5)})
    ph.solve(STREAM, "muscl", (6, 12), output=folder / "version_2.h5", **options)
    ph.solve(BURIED, "muscl", 10, output=folder / "version_2_body.h5")


def test_version_2_opens_whole_and_restarts(tmp_path):
    path = Path(shutil.copy(Path(__file__).with_name("version_2.h5"), tmp_path))
    stored = ph.load(path)
    radii, angles = np.meshgrid(1 + (np.arange(6) + 0.5) / 6, (np.arange(12) + 0.5) * np.pi / 6)
    assert (ph.load(path, 0).time, stored.time) == (0, 0.1)
    assert abs(stored.x + 1j * stored.y - radii * np.exp(1j * angles)).max() < 1e-14
    assert stored.volumes() == pytest.approx(radii * np.pi / 36, 1e-7)
    assert stored.series("rho.total")[1] == pytest.approx(6 * np.pi, 1e-7)
    assert stored.series("v@a")[1] == pytest.approx(-0.25, 1e-13)
    later = ph.solve(STREAM, "muscl", (6, 12), t_end=0.2, restart=path, output=path)
    assert ph.load(path).steps == later.steps > stored.steps
    for solution in stored, ph.load(path):
        for name in (*solution.variables, "vorticity"):
            assert solution.errors(name).linf < 1e-12
        assert solution.plot("p")


def test_version_2_with_a_body_opens_whole_and_restarts(tmp_path):
    path = Path(shutil.copy(Path(__file__).with_name("version_2_body.h5"), tmp_path))
    stored = ph.load(path)
    ph.solve(BURIED, "muscl", 10, t_end=0.2, restart=path, output=path)
    assert (stored.time, ph.load(path).time) == (0.1, 0.2)
    for solution in stored, ph.load(path):
        assert solution.volumes().sum() == pytest.approx(1 - 0.5 * 0.45, 1e-13)
        assert np.isnan(solution.gather("p")).sum() == 16
        assert np.nanmax(abs(solution.gather("p") - 3)) < 1e-13
        assert solution.force("body") == pytest.approx((0, -1.5), abs=1e-13)
        assert solution.plot("p")
