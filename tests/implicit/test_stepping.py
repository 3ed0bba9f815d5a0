"""Every implicit TS type with every scheme that has a right-hand side."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from implicit.setups import SCHEMES, distance, rippled, run
from parhyp.cases import case
from parhyp.cases.compact import slow_vortex

ORDERS = {
    "-ts_type beuler": 1,
    "-ts_type cn": 2,
    "-ts_type bdf": 2,
    "-ts_type dirk -ts_dirk_type es324sal": 3,
    "-ts_type dirk": 5,
    "-ts_type theta": 2,
    "-ts_type alpha": 2,
    "-ts_type arkimex": 3,
    "-ts_type rosw": 3,
    "-ts_type rosw -ts_rosw_type assp3p3s1c": 3,
    "-ts_type eimex": 3,
    "-ts_type pseudo": 1,
}
TYPES = ["beuler", "cn", "bdf", "dirk"]


@pytest.mark.parametrize("text", ORDERS)
@pytest.mark.parametrize("scheme", SCHEMES[:2])
def test_order_in_time(scheme, text):
    problem = rippled(1, t_end=0.1)
    reference, _ = run(problem, scheme, 19, "-ts_type rk -ts_rk_type 5f", dt=2e-4)
    coarse, fine = (
        distance(run(problem, scheme, 19, text, dt=0.1 / steps)[0], reference) for steps in (16, 32)
    )
    assert np.log2(coarse / fine) == pytest.approx(ORDERS[text], abs=0.3)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("cells", [(23,), (13, 11)], ids=str)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_periodic_grids_of_prime_size_conserve_and_follow_the_explicit_run(scheme, cells, kind):
    problem = rippled(len(cells))
    explicit, _ = run(problem, scheme, cells, "-ts_type rk", dt=0.005)
    solution, counts = run(problem, scheme, cells, f"-ts_type {kind}", dt=0.005)
    assert distance(solution, explicit) < (4e-3 if kind == "beuler" else 2e-4)
    assert solution.gather("E").mean() == pytest.approx(explicit.gather("E").mean(), rel=1e-11)
    assert 0 < counts["newton_iterations"] <= counts["linear_iterations"]
    assert "newton_failures" not in counts


@pytest.mark.parametrize("ndim", [1, 2])
def test_default_tolerances_are_far_below_the_truncation_error(ndim):
    cells, tight = (64, 12)[:ndim], "-snes_rtol 1e-13 -ksp_rtol 1e-10"
    default, strict = (run(rippled(ndim), "compact", cells, text)[0] for text in ("", tight))
    assert distance(default, strict) < 1e-11


@pytest.mark.parametrize(
    ("text", "ndim"),
    [
        ("-snes_mf_operator", 1),
        ("-pc_type none", 1),
        ("-ksp_type bcgs -pc_type bjacobi", 1),
        ("-snes_linesearch_type basic -snes_ksp_ew", 1),
        ("-snes_mf_operator", 2),
        ("-pc_type lu", 2),
        ("-pc_type asm -sub_pc_type ilu", 2),
    ],
)
def test_other_solvers_do_other_work_for_the_same_answer(text, ndim):
    (default, usual), (solution, counts) = (
        run(rippled(ndim), "compact", (12,) * ndim, each) for each in ("", text)
    )
    assert distance(solution, default) < 1e-9
    assert (counts, distance(solution, default)) != (usual, 0)


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize(
    ("scheme", "cells", "periodic", "kind", "cfl"),
    [
        (SCHEMES[0], (29,), True, "dirk", 2),
        (SCHEMES[1], (29,), False, "bdf", 2),
        (SCHEMES[2], (29,), True, "cn", 2),
        (SCHEMES[0], (16, 17), False, "cn", 2),
        (SCHEMES[0], (9, 10), True, "beuler", 25),  # long steps, which are factorised
        (SCHEMES[1], (13, 17), True, "dirk", 2),
        (SCHEMES[2], (11, 13), False, "bdf", 2),
    ],
    ids=str,
)
def test_any_number_of_ranks_agree_to_solver_tolerance(scheme, cells, periodic, kind, cfl):
    problem = rippled(len(cells), periodic=periodic, t_end=0.04)
    divided, whole = (
        run(problem, scheme, cells, f"-ts_type {kind}", cfl=cfl, comm=comm)[0]
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert distance(divided, whole) < 1e-9


@pytest.mark.parametrize("mach", [1e-3, 1e-4])
def test_a_slow_vortex_is_as_accurate_however_fast_sound_is(mach):
    solution, counts = run(slow_vortex(mach, t_end=0.5), "compact", 16, dt=0.25)
    assert solution.steps == 2
    assert solution.errors("u").l1 < 2e-5
    assert counts["linear_iterations"] < 15 * counts["newton_iterations"]


@pytest.mark.parametrize(("kind", "cfl"), [("dirk", None), ("cn", None), ("bdf", 3)])
@pytest.mark.parametrize("name", ["lax", "toro2"])
@pytest.mark.parametrize("scheme", SCHEMES[1:])
@pytest.mark.filterwarnings("ignore:Newton's method failed")
def test_safeguards_carry_implicit_steps_through_shocks(scheme, name, kind, cfl):
    explicit = ph.solve(case(name).problem, scheme, 60)
    solution, _ = run(case(name).problem, scheme, 60, f"-ts_type {kind}", cfl=cfl)
    assert solution.errors("rho").l1 < (4 if cfl else 1.5) * explicit.errors("rho").l1


def test_a_failed_solve_is_retried_with_a_shorter_step():
    problem = replace(case("n-wave").problem, t_end=0.1)
    with pytest.warns(ph.ParhypWarning, match="taken again at half the length"):
        solution, counts = run(problem, "compact", 64, "-snes_max_it 3", dt=0.1)
    assert counts["newton_failures"] == counts["rejected_steps"] > 0
    assert solution.time == 0.1
    assert solution.errors("q").l1 < 1e-3


@pytest.mark.mpi
@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.filterwarnings("ignore:Newton's method failed")
def test_a_solve_that_always_fails_ends_the_run(kind):
    with pytest.raises(ph.SolverError, match=r"Newton's method fails.*DIVERGED_MAX_IT.*try"):
        run(rippled(1), "compact", 16, f"-ts_type {kind} -snes_max_it 0")


@pytest.mark.parametrize("text", ["-pc_type nonsense", "-ts_dirk_type nonsense"])
def test_an_unknown_solver_is_refused(text):
    with pytest.raises(ph.InputError, match="nonsense"):
        run(rippled(1), "compact", 16, text)
