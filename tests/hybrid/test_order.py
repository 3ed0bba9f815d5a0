"""Design order in space, against exact solutions."""

import numpy as np
import pytest

import parhyp as ph
from examples import observed_order
from parhyp.cases.smooth import vortex

LINES = [ph.Hybrid(order) for order in range(2, 9)] + [ph.Hybrid(4, bias=1)]
PLANES = [ph.Hybrid(order) for order in range(2, 9)] + [ph.Hybrid(k, "faces") for k in (2, 3)]
every_line = pytest.mark.parametrize("scheme", LINES, ids=lambda scheme: scheme.spelling)
every_plane = pytest.mark.parametrize("scheme", PLANES, ids=lambda scheme: scheme.spelling)


def with_closures(scheme):
    """The order that the boundary allows: closures stop at degree 5, and at 3 for order 5."""
    return min(scheme.order, 7) - 0.5


def density_wave(x, y=0.0, t=0.0):
    return dict(rho=1 + np.sin(2 * np.pi * (x + y / 2 - 0.55 * t)) / 3, u=0.7, v=-0.3, p=1)


@pytest.mark.parametrize("at", ["cells", "nodes"])
@pytest.mark.parametrize("scheme", [*LINES, ph.Hybrid(10)], ids=lambda scheme: scheme.spelling)
def test_periodic_1d(scheme, at):
    def exact(x, t=0.0):
        return density_wave(x - 0.15 * t, 0, t)

    problem = ph.Problem(ph.Euler(), [(0, 1)], exact, ph.Periodic(), 1, exact=exact)
    grids = (24, 48) if scheme.order < 8 else (18, 26)
    assert (
        observed_order(problem, scheme, "rho", grids, first_dt=0.1 / grids[0], at=at)
        > scheme.order - 0.3
    )


@every_line
def test_inflow_and_outflow_1d(scheme):
    def exact(x, t=0.0):
        return dict(q=np.sin(5 * (x - t)))

    sides = dict(left=ph.Inflow(exact), right=ph.Outflow())
    problem = ph.Problem(ph.Advection(1), [(0, 1)], exact, sides, 0.5, exact=exact)
    assert observed_order(problem, scheme, "q", (16, 32), first_dt=0.015) > with_closures(scheme)


@every_line
def test_walls_with_gravity_1d(scheme):
    """An atmosphere at rest has no smooth mirror image."""

    def exact(x, t=0.0):
        return dict(rho=np.exp(-2 * x), u=0, p=np.exp(-2 * x))

    def gravity(state, x, t):
        return dict(rho_u=-2 * state["rho"], E=-2 * state["rho"] * state["u"])

    problem = ph.Problem(ph.Euler(), [(0, 1)], exact, ph.Wall(), 0.4, exact=exact, source=gravity)
    assert observed_order(problem, scheme, "p", (12, 24), first_dt=0.015) > with_closures(
        scheme
    ) - 0.5 * (scheme.order == 5)


@every_plane
def test_periodic_2d(scheme):
    def exact(x, y, t=0.0):
        q = 1.0
        for _ in range(25 if t else 1):  # the characteristic through (x, y), by iteration
            q = 1 + np.sin(2 * np.pi * (x - q * t + (y - q * t) / 1.5)) / 5
        return dict(q=q)

    problem = ph.Problem(ph.Burgers(), [(0, 1), (0, 1.5)], exact, ph.Periodic(), 0.1, exact=exact)
    # At order 6 a large term of order 7 hides the leading one on coarse grids.
    grids, dt = ((64, 96), 0.001) if scheme.order == 6 else ((24, 36), 0.004)
    assert observed_order(problem, scheme, "q", grids, first_dt=dt) > scheme.order - 0.4


@pytest.mark.parametrize(
    ("order", "cells", "error"), [(5, 40, 2.7e-5), (6, 32, 1.9e-5), (6, 56, 1.2e-6)]
)
def test_vortex_errors_match_an_independent_prototype(order, cells, error):
    solution = ph.solve(vortex(5, 10), ph.Hybrid(order, safeguards=False), cells)
    assert solution.errors("rho").l1 == pytest.approx(error, rel=0.05)


@every_plane
def test_walls_2d(scheme):
    omega = np.pi * np.hypot(1, 2 / 1.5)

    def exact(x, y, t=0.0):
        a, b, swing = np.pi * x, 2 * np.pi * y / 1.5, np.pi / omega * np.sin(omega * t)
        return dict(
            p=np.cos(a) * np.cos(b) * np.cos(omega * t),
            u=swing * np.sin(a) * np.cos(b),
            v=swing * 2 / 1.5 * np.cos(a) * np.sin(b),
        )

    problem = ph.Problem(ph.Acoustics(), [(0, 1), (0, 1.5)], exact, ph.Wall(), 0.6, exact=exact)
    assert observed_order(problem, scheme, "p", (12, 24), first_dt=0.012) > scheme.order - 0.4


@every_plane
def test_inflow_neumann_and_source_2d(scheme):
    """Burgers with a source that makes a chosen wave exact."""

    def exact(x, y, t=0.0):
        return dict(q=1 + np.sin(3 * x + 2 * y - t) / 3)

    def slope(x, y, t):
        return np.cos(3 * x + 2 * y - t) / 3

    def source(state, x, y, t):
        return dict(q=(5 * state["q"] - 1) * slope(x, y, t))

    bottom = ph.Neumann(lambda x, y, t: dict(q=-2 * slope(x, y, t)))
    sides = dict(left=ph.Inflow(exact), right=ph.Outflow(), bottom=bottom, top=ph.Inflow(exact))
    problem = ph.Problem(
        ph.Burgers(), [(0, 1), (0, 1.3)], exact, sides, 0.15, exact=exact, source=source
    )
    assert observed_order(problem, scheme, "q", (10, 20), first_dt=0.01) > with_closures(scheme)
