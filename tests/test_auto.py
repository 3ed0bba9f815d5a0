"""The scheme that "auto" chooses."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case
from parhyp.petsc import PETSc
from systems import MHD

SEVENTH, HYBRID, STAGGERED = ph.FullyDiscrete(7), ph.Hybrid(), ph.Staggered()
MONOTONE = replace(SEVENTH, limiter="mp")
STREAM = dict(rho=1, u=0.5, v=0, p=1)


def chosen(problem, cells=40, **options):
    with ph.Simulation(problem, "auto", cells, **options) as simulation:
        return simulation.scheme


def line(equation, initial, boundary=None):
    return ph.Problem(equation, [(0, 1)], initial, boundary or ph.Outflow(), t_end=0.1)


def pulse(x):
    return dict(p=np.exp(-200 * (x - 0.3) ** 2), u=0)


def mound(x, y):
    return dict(h=1 + np.exp(-20 * (x * x + y * y)), u=0, v=0)


CHOICES = {
    "tube": (case("sod").problem, SEVENTH),
    "smooth gas": (case("euler-wave").problem, HYBRID),
    "before breaking": (replace(case("n-wave").problem, t_end=0.15), HYBRID),
    "after breaking": (replace(case("n-wave").problem, t_end=0.17), SEVENTH),  # at 1/2π
    "enclosed sound": (line(ph.Acoustics(), pulse, ph.Wall()), ph.FullyDiscrete(12)),
    "open sound": (line(ph.Acoustics(), pulse), ph.FullyDiscrete(8)),
    "smooth medium": (line(ph.Acoustics(c=lambda x: 1 + x), pulse), STAGGERED),
    "layers": (line(ph.Acoustics(c=lambda x: 1 + (x > 0.6)), pulse), STAGGERED),
    "contrast": (line(ph.Acoustics(rho=lambda x: 800**x), pulse), STAGGERED),
    "contrast in a stream": (line(ph.Acoustics(1, 0.1, lambda x: 800**x), pulse), SEVENTH),
    "step in layers": (
        line(ph.Acoustics(c=lambda x: 1 + (x > 0.6)), lambda x: dict(p=x < 0.3, u=0)),
        SEVENTH,
    ),
    "array": (line(ph.Advection(1), dict(q=np.arange(20) // 10)), MONOTONE),
    "stream into a wall": (line(ph.Euler(), STREAM, ph.Wall()), SEVENTH),
    "stream that fits": (line(ph.Euler(), STREAM, ph.Inflow(STREAM)), HYBRID),
    "other stream": (line(ph.Euler(), STREAM, ph.Inflow(STREAM | dict(p=3))), SEVENTH),
    "switch": (
        line(ph.Advection(1), dict(q=0), ph.Inflow(lambda x, t: dict(q=t > 0.05))),
        MONOTONE,
    ),
    "thin front": (line(ph.Advection(1), lambda x: dict(q=np.tanh(300 * x - 140))), MONOTONE),
    "mound": (ph.Problem(ph.ShallowWater(), [(-1, 1)] * 2, mound, ph.Wall(), 1), SEVENTH),
    "vortex": (case("vortex").problem, HYBRID),
    "no waves": (
        line(MHD(), lambda x: dict.fromkeys(MHD().variables(), 1.0 + (x > 0.5))),
        ph.MUSCL(),
    ),
}


@pytest.mark.parametrize(("problem", "scheme"), CHOICES.values(), ids=CHOICES)
def test_the_choice_follows_the_equation_the_sides_and_the_data(problem, scheme):
    assert chosen(problem) == scheme


def test_a_narrow_grid_gets_a_narrow_stencil():
    assert chosen(case("explosion").problem, (40, 4)) == ph.MUSCL()


def test_a_ts_type_gets_a_method_of_lines():
    PETSc.Options()["ts_type"] = "rk"
    try:
        assert chosen(case("sod").problem) == HYBRID
    finally:
        del PETSc.Options()["ts_type"]


def test_it_says_why_in_one_line_and_the_file_has_the_real_scheme(tmp_path, capsys):
    problem, path = case("sod").problem, tmp_path / "run.h5"
    ph.solve(problem, "AUTO", 40, output=path, t_end=0.1)
    [words] = capsys.readouterr().err.splitlines()
    assert words == "parhyp: auto chose fully-discrete:order=7, as the data have jumps"
    assert ph.solve(problem, SEVENTH, 40, restart=path).time == problem.t_end


def test_a_restart_keeps_its_scheme_but_a_solution_is_data_like_any(tmp_path):
    problem, path = case("sod").problem, tmp_path / "run.h5"
    earlier = ph.solve(problem, "muscl", 64, output=path, t_end=0.1)
    assert chosen(problem, 64, restart=path) == ph.MUSCL()
    assert chosen(replace(problem, initial=earlier), 64) == SEVENTH


def test_a_steady_flow_with_shocks_gets_a_smooth_limiter():
    assert chosen(case("sod").problem, steady=1e-6) == ph.MUSCL(limiter="van-albada")


def test_a_study_keeps_one_choice_for_all_grids():
    problem = case("sod").problem
    runs = ph.compare(problem, ["auto", SEVENTH], [50, 100]).runs
    assert len({tuple(run.error for run in each) for each in runs.values()}) == 1
    assert str(ph.converge(problem, "auto", [50, 100])).count("fully-discrete") == 1


def test_without_a_problem_it_is_refused():
    with pytest.raises(ph.InputError, match="needs a problem"):
        ph.stability("auto")


@pytest.mark.mpi(min_size=2)
def test_all_ranks_share_the_choice_and_any_fault():
    assert set(MPI.COMM_WORLD.allgather(chosen(case("sod").problem, 64))) == {SEVENTH}
    with pytest.raises(ph.InputError, match="rho"):
        chosen(line(ph.Euler(), lambda x: STREAM | dict(rho=x - 0.9)), 64)
