"""The printed tables of Zeng (2018), on their coarse grids; apps/hybrid_fdfv.py has every row."""

import pytest

import parhyp as ph
from examples import app
from parhyp.cases import case
from parhyp.problem import Model
from parhyp.schemes.hybrid.operator import Operator

paper = app("hybrid_fdfv")

# Table 1, from the farthest upwind unknown on, and the Courant limits of Table 2
OPERATORS = {
    "1up": ([-2, 2], 1.0),
    "2up": ([2, -6, 4], 0.409),
    "3ub": ([1, -7 / 2, 2, 1 / 2], 0.808),
    "3up": ([-1 / 2, 4, -17 / 2, 5], 0.309),
    "4ub": ([-1 / 6, 2, -31 / 6, 3, 1 / 3], 0.494),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_tables_1_and_2(name):
    weights, limit = OPERATORS[name]
    assert list(Operator(*paper.OPERATORS[name]).weights.values()) == pytest.approx(
        weights, abs=1e-15
    )
    assert paper.published(name).cfl_limit(Model(case("advection").problem)) == pytest.approx(
        limit, abs=1e-3
    )


@pytest.mark.parametrize("cells", [40, 80])
@pytest.mark.parametrize("name", OPERATORS)
def test_table_3(name, cells):
    assert paper.table_3_row(name, cells) == pytest.approx(paper.TABLE_3[name][cells], rel=0.015)


@pytest.mark.parametrize("cells", [20, 40])
@pytest.mark.parametrize("order", [2, 3])
def test_table_4(order, cells):
    assert paper.table_4_row(order, cells) == pytest.approx(paper.TABLE_4[order][cells], rel=0.005)


@pytest.mark.parametrize(
    ("name", "error"),
    {"1up": 2.21e-5, "2up": 3.28e-7, "3ub": 1.02e-8, "3up": 4.47e-9, "4ub": 2.59e-10}.items(),
)
def test_inflow_closures_match_an_independent_prototype(name, error):
    solution = ph.solve(case("advection-inflow").problem, paper.published(name), 160)
    assert solution.errors("q").l1 == pytest.approx(error, rel=0.01)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (dict(order=5, bias=1), "bias=1 is unstable at order 5; use bias=0"),
        (dict(order=1), "at least 2"),
        (dict(order=4.5), "whole number"),
        (dict(layout="tenser"), "did you mean 'tensor'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(ph.InputError, match=message):
        ph.Hybrid(**options)


@pytest.mark.parametrize("scheme", [ph.Hybrid(4, "faces"), ph.Hybrid(9)], ids=str)
def test_orders_that_2d_lacks_name_other_schemes(scheme):
    with pytest.raises(ph.UnsupportedError, match=r"order.*; use .*muscl"):
        ph.solve(case("vortex").problem, scheme, 16)
