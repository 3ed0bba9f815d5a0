"""Sides that impose a gradient neither fill nor drain the domain, and impose the one given."""

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import AlwaysWet
from parhyp.discretization.discretization import Discretization
from parhyp.grid.mesh import Mesh
from parhyp.problem import Model


@pytest.mark.parametrize("source", [None, lambda w, x, y, t: dict(p=0 * x)])  # one-sided walls
def test_a_vortex_beside_a_window_pumps_nothing(source):
    def vortex(x, y):
        x, y = np.pi * x, np.pi * y
        return dict(p=0, u=np.sin(x) * np.cos(y), v=-np.cos(x) * np.sin(y))

    wall = ph.Wall()
    window = ph.Where(lambda x, y: y < 0.4, ph.Outflow(), wall)
    sides = dict(left=window, right=wall, bottom=wall, top=wall)
    problem = ph.Problem(ph.Acoustics(), [(0, 1), (0, 1)], vortex, sides, 20, source=source)
    assert abs(ph.solve(problem, ph.Hybrid(4), 8).gather("p")).max() < 1e-3


def lake(sides, ripple, t_end):
    def initial(x):
        return dict(h=1 - x / 2 + ripple * np.exp(-100 * (x - 0.5) ** 2), u=0)

    return ph.Problem(ph.ShallowWater(1, lambda x: x / 2), [(0, 1)], initial, sides, t_end)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_lake_on_a_slope_returns_to_rest_between_outflows(scheme):
    assert ph.solve(lake(ph.Outflow(), 1e-3, 20), scheme, 32).gather("eta") == pytest.approx(
        1, abs=1e-6
    )


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_neumann_gives_the_gradient_of_the_depth(scheme):
    sides = dict(left=ph.Neumann(dict(h=0.5, u=0)), right=ph.Neumann(dict(h=-0.5, u=0)))
    assert ph.solve(lake(sides, 0, 1), scheme, 16).gather("eta") == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("scheme", ["muscl", "muscl:semi_discrete=true", "overlapping-central"])
def test_neumann_is_of_second_order(scheme):
    def exact(x, t):
        return dict(q=np.exp(x - t))

    sides = dict(left=ph.Neumann(lambda x, t: dict(q=-np.exp(-t))), right=ph.Inflow(exact))
    problem = ph.Problem(ph.Advection(1), [(0, 1)], lambda x: exact(x, 0), sides, 1, exact=exact)
    coarse, fine = (ph.solve(problem, scheme, n).errors("q").l1 for n in (20, 40))
    assert np.log2(coarse / fine) > 1.8


@pytest.mark.filterwarnings("error")
def test_a_forced_wave_is_no_balance():
    def source(state, x, y, t):
        return dict(q=(5 * state["q"] - 1) * np.cos(3 * x + 2 * y - t) / 3)

    def wave(x, y):
        return dict(q=1 + np.sin(3 * x + 2 * y) / 3)

    problem = ph.Problem(ph.Burgers(), [(0, 1), (0, 1.3)], wave, ph.Outflow(), 0.01, source=source)
    assert ph.solve(problem, ph.Hybrid(2), 20, dt=0.005).steps == 2


@pytest.mark.parametrize("scheme", ["fveg", "lax-wendroff", "hybrid", "muscl"])
def test_a_lake_over_a_curved_bottom_stays_at_rest_or_is_reported(scheme, recwarn):
    def bottom(x):
        return 0.2 * np.sin(6 * x + 1)

    water, rest = ph.ShallowWater(1, bottom), lambda x: dict(h=1 - bottom(x), u=0)
    level = ph.solve(ph.Problem(water, [(0, 1)], rest, ph.Outflow(), 1), scheme, 24).gather("eta")
    assert any("fill or drain" in str(w.message) for w in recwarn) == (abs(level - 1).max() > 1e-12)


class River(ph.ShallowWater):
    def source(self, h, u, v):
        return dict(h_u=super().source(h, u, v)["h_u"] - 0.00981 * abs(u) * u)


class Creek(ph.ShallowWater):
    def source(self, h, u, v):
        return dict(h_u=super().source(h, u, v)["h_u"] - 0.00981 * u)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_river_flows_out_or_is_reported_to_back_up_and_a_depth_lets_it_flow(scheme):
    def depth(outlet, u=1, kind=River):
        sides = dict(left=ph.Prescribed(h_u=u), right=outlet)
        water = kind(bottom=lambda x: -1e-3 * x)
        initial = dict(h=1, u=1) if u else dict(eta=1, u=0)
        return ph.solve(ph.Problem(water, [(0, 500)], initial, sides, 200), scheme, 25).gather("h")

    with pytest.warns(ph.ParhypWarning, match="backs up"):
        depth(ph.Outflow(), kind=Creek)
    assert depth(ph.Outflow()) == pytest.approx(1, abs=3e-3)
    depth(ph.Outflow(), u=0)
    assert depth(ph.Prescribed(h=1)) == pytest.approx(1, abs=3e-3)


def test_the_fallback_of_muscl_has_its_ghosts_on_a_slope_beside_an_outflow():
    water = AlwaysWet(bottom=lambda x: 0.1 * x)
    problem = ph.Problem(water, [(0, 1)], dict(eta=1, u=0), ph.Outflow(), 1)
    discretization = Discretization(
        ph.MUSCL(),
        Model(problem),
        Mesh(problem.domain, (8,), (False,)),
        MPI.COMM_SELF,
        pointwise=False,
    )
    discretization.initialise()
    space, out = discretization.space, discretization.space.grid.zeros()
    space.dt = 0.01
    space.load(space.snapshot, space.state)
    discretization.fall_back()
    discretization.residual_into(out, space.snapshot.array)()
    assert out == pytest.approx(space.state, abs=1e-14)
    space.grid.close()
