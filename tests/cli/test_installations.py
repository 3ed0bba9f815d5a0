"""Other builds of PETSc, other packages on the path, and jobs that split their ranks."""

import sys
from pathlib import Path

import numpy as np
import pytest

from examples import ROOT
from parhyp.petsc import PETSc

SPLIT = """\
import sys
from mpi4py import MPI
import parhyp as ph
from parhyp.cases import case

class Awkward(Exception):  # it cannot be unpickled
    def __init__(self, what, why):
        super().__init__(f"{what} {why}")

def fail(simulation):
    if simulation.comm.rank == 1:
        raise Awkward("the callback", "gave up")

group = MPI.COMM_WORLD.rank // 2
arguments = eval(sys.argv[1 + group])
ph.solve(case("sod").problem, "muscl", 16, comm=MPI.COMM_WORLD.Split(group), **arguments)
"""


@pytest.mark.parametrize("scalar", [np.complex128, np.float32])
def test_other_scalars_are_refused_before_anything_is_written(command, wave, monkeypatch, scalar):
    monkeypatch.setattr(PETSc, "ScalarType", scalar)
    for words in (["run", wave], ["stability", "--scheme", "hybrid"]):
        status, _, err = command(*words)
        assert (status, err.count("\n")) == (1, 1)
        assert f"scalars are {scalar.__name__}; install" in err
    assert not list(wave.parent.glob("*.h5"))


def test_an_old_petsc4py_gets_one_line(command, wave, monkeypatch):
    monkeypatch.setattr("petsc4py.__version__", "3.22.4")
    status, _, err = command("run", wave)
    assert (status, err.count("\n"), "3.22.4 is too old" in err) == (1, 1, True)


@pytest.mark.parametrize(
    ("groups", "messages"),
    [
        (["dict(cfl=-1)", "dict(dt=-2)"], ["cfl is -1", "dt is -2"]),
        (["dict(cfl=object())"] * 2, ["cfl is <object"]),
        (["dict(cfl=-1)", "dict(callback=fail)"], ["cfl is -1", "Awkward: the callback gave up"]),
    ],
)
def test_each_error_of_a_split_job_is_printed_once(launch, tmp_path, groups, messages):
    (tmp_path / "split.py").write_text(SPLIT)
    result = launch(sys.executable, "split.py", *groups, ranks=4)
    assert result.returncode == 1
    # A copy of an exception quotes the original's traceback.
    reports = result.stderr.count("parhyp: error:") + result.stderr.count("RuntimeError: Awkward")
    assert reports == len(messages), result.stderr
    assert all(message in result.stderr for message in messages)


@pytest.mark.skipif(not Path(sys.prefix, ".parhyp").exists(), reason="not under scripts/run")
@pytest.mark.parametrize("rival", ["mpi4py/__init__.py", "petsc4py/__init__.py", "h5py.py", None])
def test_pythonpath_serves_own_modules_but_no_other_mpi_packages(launch, tmp_path, rival):
    folder = tmp_path / "my modules"
    for name in filter(None, ("mine.py", rival)):
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text("print(__name__)")
    run = ROOT / "scripts" / "run"
    variables = {"PYTHONPATH": f"{tmp_path / 'absent'}:{folder}", "PARHYP_ENV": sys.prefix}
    result = launch(run, run, "python", "-c", "import h5py, mine, mpi4py, petsc4py", env=variables)
    assert (result.returncode, result.stdout) == (0, "mine\n")
    assert result.stderr.count(f"PYTHONPATH has {folder}") == bool(rival)
