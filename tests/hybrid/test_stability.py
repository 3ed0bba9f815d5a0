"""The default step is stable for systems, judged by the spectrum of the code that runs."""

import numpy as np
import pytest

import parhyp as ph
from examples import EQUATIONS, calm_state


def worst_growth(equation, boundary, scheme, cells):
    """The largest factor by which a default step multiplies a small disturbance of a calm state."""
    state = calm_state(equation) | ({"u": 0, "v": 0} if isinstance(boundary, ph.Wall) else {})
    boundary = ph.Inflow(state) if boundary == "inflow" else boundary
    problem = ph.Problem(equation, [(0, 1), (0, 1.2)][: len(cells)], state, boundary, 1)
    return abs(growth_factors(problem, scheme, cells)).max()


def growth_factors(problem, scheme, cells):
    with ph.Simulation(problem, scheme, cells) as simulation:
        controller = simulation._controller
        discretization = controller._discretization
        space, rates = discretization.space, discretization.space.grid.zeros()
        residual, columns = discretization.rates_into(rates), []
        for change in 1e-5 * np.eye(rates.size):
            sides = []
            for sign in (1, -1):
                residual(0, space.state + sign * change.reshape(rates.shape))
                sides.append(rates.flatten())
            columns.append((sides[0] - sides[1]) / 2e-5)
        dt = controller.cfl / discretization.admissibility.frequency()
    return discretization.tableau.growth(dt * np.linalg.eigvals(columns))


@pytest.mark.parametrize("order", range(2, 9))
@pytest.mark.parametrize("name", ["acoustics", "advected-acoustics", "elasticity", "euler"])
def test_periodic_2d(name, order):
    scheme = ph.Hybrid(order, safeguards=False)
    assert worst_growth(EQUATIONS[name], ph.Periodic(), scheme, (4, 4)) < 1 + 1e-7


@pytest.mark.parametrize("order", range(2, 9))
@pytest.mark.parametrize("boundary", [ph.Outflow(), ph.Wall(), "inflow"], ids=str)
def test_boundaries_1d(boundary, order):
    assert worst_growth(ph.Euler(), boundary, ph.Hybrid(order, safeguards=False), (16,)) < 1 + 1e-5


@pytest.mark.parametrize(
    "scheme", ["order=3", "order=6", "order=8", "order=2,layout=faces", "order=3,layout=faces"]
)
@pytest.mark.parametrize(
    ("name", "boundary"),
    [
        ("advected-acoustics", ph.Outflow()),
        ("advected-acoustics", "inflow"),
        ("acoustics", ph.Wall()),
    ],
    ids=["outflow", "inflow", "wall"],
)
def test_boundaries_2d(name, boundary, scheme):
    assert (
        worst_growth(EQUATIONS[name], boundary, f"hybrid:{scheme},safeguards=false", (5, 4))
        < 1 + 1e-6
    )


@pytest.mark.parametrize("contrast", [3, 1000])
def test_a_heavy_inclusion(contrast):
    def inside(x, y):
        return (x - 0.52) ** 2 + (y - 0.55) ** 2 < 0.09

    medium = ph.Acoustics(
        c=lambda *x: np.where(inside(*x), 0.4, 1), rho=lambda *x: np.where(inside(*x), contrast, 1)
    )
    assert worst_growth(medium, ph.Periodic(), ph.Hybrid(safeguards=False), (6, 6)) < 1 + 1e-7


@pytest.mark.parametrize(
    ("order", "cells"), [(4, (3,)), (6, (3,)), (6, (6, 4)), (8, (6, 4)), (8, (8, 4))]
)
def test_one_sided_walls(order, cells):
    calm, domain = dict(p=0, u=0, v=0), [(0, 1)] * len(cells)
    problem = ph.Problem(ph.Acoustics(), domain, calm, ph.Wall(), 1, source=lambda *_: dict(p=0))
    assert abs(growth_factors(problem, ph.Hybrid(order), cells)).max() < 1 + 1e-6
