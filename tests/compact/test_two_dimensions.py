"""The tensor form, which the paper leaves open: its order, its boundaries and its stability."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from parhyp.cases import case
from parhyp.cases.smooth import vortex

EXPLICIT = ph.Compact(implicit=False)
SQUARE = [(0, 1)] * 2


def chequers(x, y, t=0.0):
    return dict(q=np.sin(2 * np.pi * (x - t)) * np.cos(4 * np.pi * (y - t / 2)))


def steepening(x, y, t=0.0):
    q = 0.5
    for _ in range(40):
        q = 0.5 + np.sin(2 * np.pi * (x + y - 2 * q * t)) / 4
    return dict(q=q)


ADVECTION = ph.Problem(ph.Advection((1, 0.5)), SQUARE, chequers, ph.Periodic(), 1, exact=chequers)
BURGERS = ph.Problem(ph.Burgers(), SQUARE, steepening, ph.Periodic(), 0.1, exact=steepening)


# The errors are those of an independent prototype.
@pytest.mark.parametrize(
    ("problem", "name", "runs"),
    [
        (ADVECTION, "q", [(16, 1 / 2000, 7.840e-6), (32, 1 / 2000, 1.268e-7)]),
        (BURGERS, "q", [(32, 1e-3, 3.242e-9), (64, 1e-3, 4.661e-11)]),
        (vortex(10, 1), "rho", [(40, 1 / 40, 8.948e-7), (80, 1 / 80, 1.617e-8)]),
    ],
    ids=["advection", "burgers", "vortex"],
)
def test_sixth_order(problem, name, runs):
    errors = [ph.solve(problem, EXPLICIT, cells, dt=dt).errors(name).l1 for cells, dt, _ in runs]
    assert errors == pytest.approx([error for *_, error in runs], rel=0.01)
    assert np.log2(errors[0] / errors[1]) > 5.75


def test_implicit_steps_keep_the_order():
    coarse, fine = (
        ph.solve(BURGERS, ph.Compact(), cells, dt=0.16 / cells).errors("q").l1 for cells in (16, 32)
    )
    assert np.log2(coarse / fine) > 5.4


OPEN = dict(
    left=ph.Inflow(chequers), bottom=ph.Inflow(chequers), right=ph.Outflow(), top=ph.Outflow()
)


@pytest.mark.parametrize("implicit", [True, False])
@pytest.mark.parametrize(
    ("problem", "name"),
    [(replace(ADVECTION, boundary=OPEN), "q"), (case("acoustics-room").problem, "p")],
    ids=["open", "walls"],
)
def test_boundaries_leave_at_least_fourth_order(problem, name, implicit):
    problem, scheme = replace(problem, t_end=0.25), ph.Compact(implicit=implicit)
    coarse, fine = (ph.solve(problem, scheme, n, dt=0.25 / n).errors(name).l1 for n in (16, 32))
    assert np.log2(coarse / fine) > 3.9


def test_walls_keep_mass_and_energy_while_the_filter_acts():
    problem = replace(case("explosion").problem, boundary=ph.Wall(), t_end=0.6)
    with ph.Simulation(problem, EXPLICIT, 32) as simulation:
        before = simulation.totals()
        rho = simulation.run().gather("rho")
        after = simulation.totals()
    assert [after["rho"], after["E"]] == pytest.approx([before["rho"], before["E"]], rel=1e-13)
    np.testing.assert_allclose(rho, rho[::-1, ::-1], atol=1e-9)


def test_an_outflow_window_in_a_fluid_is_warned_of():
    window = ph.Where(lambda x, y: y < 0.4, ph.Outflow(), ph.Wall())
    sides = dict(left=window, right=ph.Wall(), bottom=ph.Wall(), top=ph.Wall())
    problem = ph.Problem(ph.Euler(), SQUARE, dict(rho=1, u=0, v=0, p=1), sides, 0.01)
    with pytest.warns(ph.ParhypWarning, match="left side .* eddies grow"):
        ph.solve(problem, EXPLICIT, 8)


@pytest.mark.filterwarnings("ignore:the Courant number")
@pytest.mark.parametrize(("cfl", "stable"), [(0.73, True), (0.74, False)])
def test_the_explicit_limit_is_sharp(cfl, stable):
    noise = np.random.default_rng(0)
    problem = replace(
        ADVECTION, initial=lambda x, y: dict(q=noise.uniform(-1, 1, x.shape)), t_end=10
    )
    scheme = ph.Compact(filter_passes=0, implicit=False)
    solution = ph.solve(problem, scheme, 24, cfl=cfl, sampling="point")
    assert (abs(solution.gather("q")).max() < 10) == stable
