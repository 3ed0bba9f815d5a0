"""The safeguards on several ranks, across a restart, and inside the TS types of PETSc."""

import json
import sys

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from safeguards.watching import named, unknowns

RUNS = {
    "jet": (named("jet", t_end=0.03), (30, 20), "p"),
    "kpp": (named("kpp", t_end=0.8), (23, 21), "q"),
    "blast-waves": (named("blast-waves", t_end=0.01), 61, "p"),
}


@pytest.mark.mpi
@pytest.mark.parametrize("name", RUNS)
def test_the_same_bits_on_any_number_of_ranks(name):
    problem, cells, variable = RUNS[name]
    together, alone = (
        unknowns(ph.solve(problem, ph.Hybrid(), cells, comm=comm), variable)
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    np.testing.assert_array_equal(together, alone)


@pytest.mark.parametrize("name", RUNS)
def test_a_restart_gives_the_same_bits(name, tmp_path):
    problem, cells, variable = RUNS[name]
    run, path = (problem, ph.Hybrid(), cells), tmp_path / "run.h5"
    whole = ph.solve(*run)
    ph.solve(*run, output=path, callback=lambda sim: sim.steps == 4 and sim.stop())
    resumed = ph.solve(*run, restart=path)
    np.testing.assert_array_equal(unknowns(resumed, variable), unknowns(whole, variable))


@pytest.mark.parametrize("options", ["-ts_type ssp", "-ts_rk_type 5dp", "-ts_type dirk"])
def test_the_command_line_takes_hybrid_through_a_shock_with_any_ts_type(options, launch, tmp_path):
    command = "run sod --cells 100 --cfl 0.5 --json --output sod.h5"
    finished = launch(sys.executable, "-m", "parhyp", *command.split(), *options.split())
    assert finished.returncode == 0, finished.stderr
    assert json.loads(finished.stdout)["scheme"] == ph.Hybrid().spelling
    ours, native = ph.solve(named("sod"), "hybrid", 100, cfl=0.5), ph.load(tmp_path / "sod.h5")
    assert abs(native.gather("rho") - ours.gather("rho")).mean() < 3e-4
