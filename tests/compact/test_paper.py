"""The printed tables of Hasan and Zeng, on their coarse grids; apps/compact.py has every row."""

import numpy as np
import pytest

import parhyp as ph
from examples import app
from parhyp.cases import case
from parhyp.cases.compact import shock_sine, wide_tube

paper = app("compact")


@pytest.mark.parametrize("cells", [8, 16, 32, 64])
@pytest.mark.parametrize("table", [3, 4, 5])
def test_advection_tables(table, cells):
    assert paper.obtained(table, cells) == pytest.approx(paper.PRINTED[table][cells], rel=0.005)


@pytest.mark.parametrize("cells", [40, 80, 160])
@pytest.mark.parametrize("table", [6, 7])
def test_wave_collision_tables(table, cells):
    assert paper.obtained(table, cells) == pytest.approx(paper.PRINTED[table][cells], rel=0.005)


@pytest.mark.filterwarnings("ignore:Newton's method failed")
@pytest.mark.parametrize("cells", [40, 80])
@pytest.mark.parametrize(("table", "averages", "nodes"), [(8, 0.04, 0.11), (9, 0.03, 0.001)])
def test_shock_tube_tables(table, averages, nodes, cells):
    ours, printed = paper.obtained(table, cells), paper.PRINTED[table][cells]
    assert ours[:3] == pytest.approx(printed[:3], rel=averages)
    assert ours[3:] == pytest.approx(printed[3:], rel=nodes)


@pytest.mark.parametrize("name", ["two-waves", "wave-collision"])
def test_the_default_leaves_smooth_solutions_unfiltered(name):
    default, unfiltered = (
        ph.solve(case(name).problem, scheme, 80) for scheme in (ph.Compact(), paper.UNFILTERED)
    )
    variable = default.variables[0]
    np.testing.assert_allclose(default.gather(variable), unfiltered.gather(variable), atol=1e-14)


@pytest.mark.parametrize("implicit", [True, False])
@pytest.mark.parametrize("node", ["left", "mean", "right"])
@pytest.mark.parametrize(("name", "table"), [("sod", 8), ("lax", 9)])
def test_the_tubes_run_from_any_state_of_the_node_on_the_jump(name, table, node, implicit):
    solution = ph.solve(wide_tube(name, node), ph.Compact(implicit=implicit), 80)
    printed_mean = paper.PRINTED[table][80][0] / 10
    assert solution.errors("rho").l1 < 1.5 * printed_mean


@pytest.mark.parametrize("node", ["left", "mean", "right"])
def test_the_shock_and_sine_run_from_any_state_of_that_node(node):
    fine = ph.solve(shock_sine(), ph.MUSCL(), 1000).gather("rho").reshape(100, -1).mean(axis=1)
    rho = ph.solve(shock_sine(node), ph.Compact(), 100).gather("rho")
    assert abs(rho - fine).mean() < 0.1


@pytest.mark.parametrize(("name", "error"), [("n-wave", 0.007), ("composite-wave", 0.03)])
def test_the_default_gets_through_scalar_jumps(name, error):
    solution = ph.solve(case(name).problem, ph.Compact(implicit=False), 200)
    assert solution.errors("q").l1 < error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(mu=0), "above 0 and at most 1/140"),
        (dict(mu=0.01), "above 0 and at most 1/140"),
        (dict(filter_passes=-1), "at least 0"),
        (dict(implicit="yes"), "True or False"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.Compact(**options)


@pytest.mark.parametrize("implicit", [False, True])
@pytest.mark.parametrize(("speed", "mass"), [(1e-7, 1), (1e-3, 1e9), (1e3, 1), (1e8, 1e-20)])
def test_the_filter_acts_alike_in_any_units(speed, mass, implicit):
    def density(speed, mass):
        def initial(x):
            p = (1 + np.sin(2 * np.pi * x) / 10) * mass * speed**2
            rho = mass * np.where(abs(x - 0.5) < 0.2, 1.2, 1)
            return dict(rho=rho, u=0.1 * speed, p=p, dye=0)

        gas = ph.WithTracers(ph.Euler(), "dye")
        problem = ph.Problem(gas, [(0, 1)], initial, ph.Periodic(), t_end=0.2 / speed)
        return ph.solve(problem, ph.Compact(implicit=implicit), 64).gather("rho") / mass

    np.testing.assert_allclose(
        density(speed, mass), density(1, 1), rtol=1e-8 if implicit else 1e-10
    )


@pytest.mark.parametrize("stiffness", [1e-12, 1, 1e11])
def test_round_off_in_an_idle_variable_does_not_start_the_filter(stiffness):
    """A plane pressure wave in a solid has no shear and no transverse velocity."""
    solid = ph.Elasticity(1, *(stiffness * c for c in (1, 0.3, 1, 0.35)))

    def wave(x, y):
        stress = stiffness * np.sin(2 * np.pi * x) + 0 * y
        noise = 1e-17 * stiffness * np.sign(np.sin(40 * x))
        return dict(sxx=stress, syy=0.3 * stress, sxy=noise, u=0, v=0)

    problem = ph.Problem(solid, [(0, 1)] * 2, wave, ph.Periodic(), 0.2 / stiffness**0.5)
    automatic, never = (
        ph.solve(problem, ph.Compact(passes, implicit=False), (16, 4)) for passes in (None, 0)
    )
    np.testing.assert_array_equal(automatic.gather("sxx"), never.gather("sxx"))


def test_a_jump_in_the_medium_is_warned_of():
    problem = ph.Problem(ph.Acoustics(c=np.array([1, 2])), [(0, 1)], dict(p=1, u=0), ph.Wall(), 0)
    with pytest.warns(ph.ParhypWarning, match="jump in the medium"):
        ph.solve(problem, ph.Compact(implicit=False), 20)
