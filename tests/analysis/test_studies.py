"""Convergence studies and comparisons of schemes."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.analysis.comparison_report import Comparison, Trial
from parhyp.cases import case

HYBRID = ph.Hybrid(order=4, safeguards=False)


def drifting(x, y, t=0.0):
    return dict(q=np.sin(2 * np.pi * (x - t)) * np.cos(np.pi * (y + t / 2)))


SINE = replace(case("long-run").problem, t_end=2)
PLANE = ph.Problem(
    ph.Advection((1, -0.5)), [(0, 1), (0, 2)], drifting, ph.Periodic(), 0.2, exact=drifting
)


def test_converge_gives_the_errors_of_solve_at_every_site():
    study = ph.converge(SINE, HYBRID, [60, 20, 40])
    assert [level.cells for level in study.levels] == [(20,), (40,), (60,)]
    assert study.levels[0].orders == {}
    solution, finest = ph.solve(SINE, HYBRID, 60), study.levels[-1]
    assert finest.errors == {at: solution.errors("q", at) for at in ("cells", "nodes")}
    for orders in finest.orders.values():
        assert astuple(orders) == pytest.approx((4, 4, 4), abs=0.1)


def test_a_step_that_shrinks_faster_shows_the_order_in_space():
    scheme = ph.Hybrid(order=6, safeguards=False)
    for power, order in (1, 4), (1.5, 6):
        study = ph.converge(SINE, scheme, [20, 40], dt_power=power)
        assert study.levels[-1].orders["cells"].l1 == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize(
    ("problem", "grids"),
    [
        (replace(SINE, boundary=ph.Inflow(SINE.exact)), [(10,), (20,), (160,)]),
        (PLANE, [(8, 6), (16, 12), (96, 72)]),
    ],
    ids=["bounded", "plane"],
)
def test_the_finest_grid_stands_in_for_an_exact_solution(problem, grids):
    true = ph.converge(problem, HYBRID, grids[:2])
    estimated = ph.converge(replace(problem, exact=None), HYBRID, grids)
    assert (true.reference, estimated.reference) == (None, grids[-1])
    for ours, theirs in zip(estimated.levels, true.levels, strict=True):
        assert ours.errors.keys() == theirs.errors.keys()
        for site, norms in theirs.errors.items():
            assert astuple(ours.errors[site]) == pytest.approx(astuple(norms), rel=0.005)


def test_compare_lists_errors_and_reasons():
    sod = case("sod").problem
    wide, reason = "fully-discrete:order=30", "has orders above 21 for plain linear laws only"
    study = ph.compare(sod, ["muscl", ph.DualFV(theta=2), wide], [50, 100], norm="l2")
    assert list(study.runs) == ["muscl", "dual:theta=2.0"]
    assert study.refused == {wide: reason}
    assert f"{wide} {reason}" in str(study)
    solution, trial = ph.solve(sod, "muscl", 100), study.runs["muscl"][-1]
    assert (trial.steps, trial.error) == (solution.steps, solution.errors("rho").l2)


def test_compare_goes_on_when_a_scheme_breaks_down():
    study = ph.compare(case("leblanc").problem, ["hybrid:safeguards=off", "muscl"], [90])
    assert list(study.runs) == ["muscl"]
    assert study.refused["hybrid:safeguards=off"].startswith("fails on 90 cells: at t = ")


def test_compare_without_an_exact_solution_trusts_the_most_converged_scheme():
    schemes = ["lax-wendroff", "fully-discrete:order=8"]
    true, estimated = (ph.compare(p, schemes, [16, 32]) for p in (SINE, replace(SINE, exact=None)))
    assert estimated.reference == "fully-discrete:order=8 on 64 cells"
    for name in schemes:
        ours, theirs = ([run.error for run in study.runs[name]] for study in (estimated, true))
        assert ours == pytest.approx(theirs, rel=0.005)


def test_compare_measures_runs_that_are_finer_than_the_reference(monkeypatch):
    def solve(problem, scheme, cells, **options):
        solution = ph.solve(problem, scheme, cells, **options)
        solution.seconds = cells[0] / (32 if scheme.name == "fully-discrete" else 256)
        return solution

    monkeypatch.setattr("parhyp.analysis.comparison.solve", solve)
    schemes = ["lax-wendroff", "fully-discrete:order=8"]
    study = ph.compare(replace(SINE, exact=None), schemes, seconds=3)
    assert study.reference == "fully-discrete:order=8 on 128 cells"
    finest = study.runs["lax-wendroff"][-1]
    assert finest.cells == (256,)
    true = ph.solve(SINE, "lax-wendroff", 256).errors("q").l1
    assert finest.error == pytest.approx(true, rel=0.005)


def test_compare_chooses_grids_from_the_coarsest_that_fits_down_to_round_off():
    schemes = ["fully-discrete:order=8", "fully-discrete:order=70"]
    eighth, widest = ph.compare(SINE, schemes, seconds=1e3).runs.values()
    assert [run.cells for run in eighth] == [(32,), (64,), (128,)]
    assert eighth[-1].error < 1e-12 < eighth[-2].error
    assert widest[0].cells == (64,)


def test_the_time_to_an_error_is_interpolated_on_logarithmic_axes():
    runs = {
        "low": [Trial((10,), 1, 0.01, 1e-1), Trial((20,), 2, 1.0, 1e-3)],
        "high": [Trial((10,), 1, 0.2, 1e-2), Trial((20,), 2, 0.8, 1e-6)],
    }
    study = Comparison(MPI.COMM_SELF, "q", "l1", None, runs, {})
    assert study.seconds_to(1e-2) == pytest.approx(dict(low=0.1, high=0.2))
    assert list(study.seconds_to(1e-3)) == ["high", "low"]
    assert study.seconds_to(1e-4) == pytest.approx(dict(high=0.4))


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (lambda: ph.converge(SINE, "muscl", 20), "at least 2 grids"),
        (lambda: ph.converge(SINE, "muscl", [20, 0]), "cells"),
        (lambda: ph.converge(SINE, "muscl", [20, 40], variable="p"), "unknown variable 'p'"),
        (lambda: ph.converge(SINE, "muscl", [20, 40], dt_power=0.5), "dt_power is 0.5"),
        (lambda: ph.converge(PLANE, "muscl", [(8, 8), (8, 16)]), "refine both"),
        (lambda: ph.converge(replace(SINE, exact=None), "muscl", [20, 30]), "no multiple of 20"),
        (lambda: ph.compare(SINE, []), "schemes is empty"),
        (lambda: ph.compare(SINE, norm="l3"), "unknown norm"),
        (lambda: ph.compare(SINE, "fveg"), "no scheme has solved the problem: fveg needs"),
        (lambda: ph.compare(replace(SINE, initial=lambda x: dict(p=x))), "^[^;]*initial"),
    ],
)
def test_bad_input(study, words):
    with pytest.raises(ph.InputError, match=words):
        study()


@pytest.mark.mpi(min_size=2)
def test_every_rank_gets_the_serial_result(shared_path):
    problem, world = replace(PLANE, exact=None), MPI.COMM_WORLD
    divided, whole = (
        ph.converge(problem, HYBRID, [12, 24, 48], comm=comm) for comm in (world, MPI.COMM_SELF)
    )
    assert [level.errors for level in divided.levels] == [level.errors for level in whole.levels]
    comparison = ph.compare(SINE, ["muscl", "fveg"], seconds=1e-3)
    for report in (divided, comparison, ph.stability("lax-wendroff")):
        assert set(world.allgather(str(report))) == {str(report)}
    comparison.plot(shared_path / "comparison.png")
    assert (shared_path / "comparison.png").exists()
