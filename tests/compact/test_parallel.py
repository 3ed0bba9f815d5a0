"""Solves along lines that cross ranks, however few cells each rank holds."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import ripples
from parhyp.cases import case

pytestmark = pytest.mark.mpi(min_size=2)

GAS = ph.Euler()


def rippled(ndim, boundary, t_end=0.05):
    return ph.Problem(GAS, [(0, 1)] * ndim, ripples(GAS), boundary, t_end)


@pytest.mark.parametrize(
    ("problem", "options", "cells"),
    [
        (rippled(1, ph.Periodic()), dict(filter_passes=0), 5),
        (rippled(1, ph.Periodic()), dict(filter_passes=4, safeguards=False), 13),
        (rippled(1, ph.Wall()), dict(filter_passes=4, safeguards=False), 21),
        (rippled(1, ph.Periodic(), 0.005), dict(filter_passes=1, mu=1 / 140), 401),
        (replace(case("sod-wide").problem, t_end=0.5), {}, 42),
        (rippled(2, ph.Periodic()), dict(filter_passes=1), (9, 10)),
        (rippled(2, ph.Wall()), dict(filter_passes=1), (16, 15)),
    ],
    ids=["one-cell", "periodic", "walls", "long", "shock", "periodic-2d", "walls-2d"],
)
def test_any_number_of_ranks_agree_to_round_off(problem, options, cells):
    scheme = ph.Compact(implicit=False, **options)
    divided, whole = (
        ph.solve(problem, scheme, cells, comm=comm) for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    for site in scheme.sites(problem.ndim):
        for name in whole.variables:
            np.testing.assert_allclose(
                divided.gather(name, site.name), whole.gather(name, site.name), rtol=0, atol=1e-12
            )
