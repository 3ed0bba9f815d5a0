"""The scheme inside PETSc's TS, and on several ranks."""

import sys
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from fveg.problems import gathered
from parhyp.cases import case
from parhyp.cases.acoustics import oblique_wave


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("problem", "scheme"),
    [
        (replace(case("double-mach").problem, t_end=0.05), ph.FVEG()),
        (oblique_wave((0.3, -0.2)), ph.FVEG(quadrature="exact", limiter=False)),
    ],
    ids=["shocks", "sound"],
)
def test_the_same_bits_on_any_number_of_ranks(problem, scheme):
    together, alone = (
        gathered(ph.solve(problem, scheme, (27, 22), comm=comm), "puv")
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    np.testing.assert_array_equal(together, alone)


def test_monitors_and_limits_work_but_another_ts_type_is_refused(launch):
    run = (
        sys.executable,
        "-m",
        "parhyp",
        "run",
        "acoustics",
        "--scheme",
        "fveg:variant=C",
        "--cells",
        8,
    )
    monitored = launch(*run, "-ts_monitor", "-ts_max_steps", 3)
    assert monitored.stdout.count(" TS dt ") == 4
    refused = launch(*run, "-ts_type", "rk")
    assert refused.returncode != 0
    assert "-ts_type rk cannot apply" in refused.stderr
