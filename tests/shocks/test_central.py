"""The central scheme on overlapping cells."""

import pytest

import parhyp as ph
from parhyp.cases import case
from shocks.problems import orders, tube_error


@pytest.mark.parametrize("at", ["cells", "x_faces"])
def test_second_order_on_both_meshes(at):
    problem = case("advection").problem
    solutions = [ph.solve(problem, ph.OverlappingCentral(), n) for n in (100, 200)]
    assert orders([solution.errors("q", at).l1 for solution in solutions]) > 1.85


def test_short_steps_add_no_damping():
    """This is the scheme's point: that of Nessyahu and Tadmor would smear ten times as much."""
    problem = case("sod").problem
    usual, short = (
        ph.solve(problem, ph.OverlappingCentral(), 100, cfl=cfl).errors("rho").l1
        for cfl in (0.475, 0.0475)
    )
    assert short == pytest.approx(usual, rel=0.02)


def test_the_dual_scheme_resolves_the_waves_behind_a_shock_better():
    """Figure 4.5 of Abgrall et al., which shows x from 0 to 2.5."""
    problem = case("shu-osher").problem
    reference = ph.solve(problem, ph.MUSCL(), 3000).gather("rho").reshape(600, -1).mean(axis=1)
    dual, central = (
        abs(ph.solve(problem, scheme, 600).gather("rho") - reference)[300:450].mean()
        for scheme in (ph.DualFV(), ph.OverlappingCentral())
    )
    assert dual < 0.9 * central


def test_it_converges_to_the_dam_break():
    assert orders([tube_error("dam-break", "overlapping-central", n) for n in (200, 400)]) > 0.85


def test_2d_is_refused():
    with pytest.raises(ph.ParhypError, match="1D only"):
        ph.solve(case("explosion").problem, ph.OverlappingCentral(), 20)
