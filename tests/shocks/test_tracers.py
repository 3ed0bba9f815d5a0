"""Tracers stay within their bounds, and fractions keep their sum, in every shock scheme."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.cases.random_shocks import random_shocks
from shocks.problems import orders, sod_states

IN_2D = ["hybrid", "muscl", "muscl:flux=hll", "muscl:semi_discrete=true", "dual", "fveg"]
IN_2D += ["fully-discrete:order=7"]
IN_1D = [*IN_2D, "overlapping-central"]
MIXTURE, BOX = ph.WithTracers(ph.Euler(), "a b c"), [(0, 1)] * 2


def fractions(first, second):
    a, b = 1.0 * first, 1.0 * (second & ~first)
    return dict(a=a, b=b, c=1 - a - b)


def disc(x, y):
    return fractions(np.hypot(x - 0.5, y - 0.5) < 0.25, abs(x - 0.5) + abs(y - 0.5) < 0.4)


def worst_departure(problem, scheme, cells):
    """From 0 to 1 and from the sum 1, over all steps."""
    worst = []

    def look(simulation):
        parts = np.array([simulation.solution.gather(name) for name in "abc"])
        worst.extend([-parts.min(), parts.max() - 1, abs(parts.sum(axis=0) - 1).max()])

    assert np.ptp(ph.solve(problem, scheme, cells, callback=look).gather("a")) > 0.2
    return max(worst)


@pytest.mark.parametrize("scheme", IN_1D)
def test_fractions_in_a_closed_tube_beside_a_dye_of_its_own(scheme):
    def tube(x):
        return sod_states(x < 0.5) | fractions(x < 0.5, x < 0.6) | dict(dye=np.sin(9 * x))

    problem = ph.Problem(ph.WithTracers(MIXTURE, "dye"), [(0, 1)], tube, ph.Wall(), 1)
    assert worst_departure(problem, scheme, 60) < 1e-11


def along_the_diagonal(x, y):
    """More leaves a cell in one step of MUSCL than it holds."""
    return dict(rho=1 + 3 * (x < 0.4), u=30, v=30, p=1) | disc(x, y)


def light_bubble(x, y):
    return dict(rho=1 - 0.82 * disc(x, y)["a"], u=0, v=0, p=1) | disc(x, y)


def harsh(x, y):
    return random_shocks(3).initial(x, y) | disc(x, y)


@pytest.mark.parametrize("scheme", IN_2D)
@pytest.mark.parametrize(
    ("initial", "t_end"),
    [(along_the_diagonal, 0.03), (light_bubble, 0.1), (harsh, random_shocks(3).t_end)],
)
def test_fractions_in_2d(scheme, initial, t_end):
    problem = ph.Problem(MIXTURE, BOX, initial, ph.Periodic(), t_end)
    assert worst_departure(problem, scheme, 20) < 1e-11


def blast(x, y):
    return dict(rho=1, u=0, v=0, p=1 + 99 * (np.hypot(x - 0.5, y - 0.5) < 0.15)) | disc(x, y)


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "dual", "fveg"])
def test_a_mixed_blast_is_symmetric_and_the_same_on_any_ranks(scheme):
    problem = ph.Problem(MIXTURE, BOX, blast, ph.Wall(), 0.1)
    a, alone = (
        ph.solve(problem, scheme, 16, sampling="point", comm=comm).gather("a")
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    for image in alone, a[::-1], a[:, ::-1], a.T:
        np.testing.assert_array_equal(a, image)


def test_a_wall_bends_no_plane_front_of_fractions():
    def tube(x, y):
        return sod_states(x < 0.5) | fractions(x < 0.5, x < 0.6)

    solution = ph.solve(ph.Problem(MIXTURE, BOX, tube, ph.Wall(), 0.2), "hybrid", (40, 6))
    assert max(np.ptp(solution.gather(name), axis=0).max() for name in ("rho", "b")) < 1e-11


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_fractions_that_an_inflow_brings(scheme):
    jet, still = (
        dict(rho=1, u=3, v=0, p=1, a=1, b=0, c=0),
        dict(rho=1, u=0, v=0, p=1, a=0, b=1, c=0),
    )
    inlet = ph.Where(lambda x, y: abs(y - 0.5) < 0.15, ph.Inflow(jet), ph.Wall())
    sides = dict(left=inlet, right=ph.Outflow(), bottom=ph.Wall(), top=ph.Outflow())
    problem = ph.Problem(MIXTURE, BOX, still | dict(b=0, c=1), sides, 0.3)
    assert worst_departure(problem, scheme, 20) < 1e-11


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_fractions_between_prescribed_ends(scheme):
    def stream(x):
        return dict(rho=1, u=0.4, p=1) | fractions(x > 0.8, x > 0.5)

    sides = dict(left=ph.Prescribed(rho=1, u=0.4, a=1, b=0, c=0), right=ph.Prescribed(p=1))
    assert worst_departure(ph.Problem(MIXTURE, [(0, 1)], stream, sides, 1.5), scheme, 30) < 1e-11


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_reaction_makes_new_extremes_and_keeps_the_sum(scheme):
    def reaction(state, x, t):
        return dict(rho_a=-state["rho"] * state["a"], rho_b=state["rho"] * state["a"])

    def tube(x):
        return sod_states(x < 0.5) | dict(a=1.0 * (x < 0.5), b=0, c=1.0 * (x >= 0.5))

    problem = ph.Problem(MIXTURE, [(0, 1)], tube, ph.Wall(), 0.5, source=reaction)
    a, b, c = map(ph.solve(problem, scheme, 60).gather, "abc")
    assert b[:10] == pytest.approx(1 - np.exp(-0.5), rel=1e-3)
    assert a + b + c == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize(("scheme", "order"), [("hybrid", 3.8), ("muscl", 1.8), ("dual", 1.8)])
@pytest.mark.parametrize("is_periodic", [True, False])
def test_a_smooth_crest_keeps_the_order(scheme, order, is_periodic):
    def exact(x, t=0.0):
        return dict(
            rho=1 + np.cos(2 * np.pi * (x - t)) / 5, u=1, p=1, dye=np.sin(2 * np.pi * (x - t))
        )

    sides = dict(left=ph.Inflow(exact), right=ph.Outflow())
    problem = ph.Problem(
        ph.WithTracers(ph.Euler(), "dye"), [(0, 1)], exact, sides, 0.6, exact=exact
    )
    problem = replace(problem, boundary=ph.Periodic()) if is_periodic else problem
    assert orders([ph.solve(problem, scheme, n).errors("dye").l1 for n in (60, 120)]) > order
