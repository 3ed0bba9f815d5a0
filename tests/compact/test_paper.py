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


@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_the_filter_acts_alike_in_any_unit_of_speed(unit):
    def density(speed):
        def initial(x):
            sound = 1 + np.sin(2 * np.pi * x) / 10
            return dict(rho=np.where(abs(x - 0.5) < 0.2, 1.2, 1), u=0.1 * speed, p=sound * speed**2)

        problem = ph.Problem(ph.Euler(), [(0, 1)], initial, ph.Periodic(), t_end=0.2 / speed)
        return ph.solve(problem, ph.Compact(implicit=False), 64).gather("rho")

    np.testing.assert_allclose(density(unit), density(1), rtol=1e-10)
