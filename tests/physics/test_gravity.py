"""An atmosphere stays at rest, whether its gravity is Euler's or is written in a source."""

import dataclasses

import numpy as np
import pytest

import parhyp as ph

SCHEMES = ["muscl", "muscl:semi_discrete=true", "hybrid"]


class Air(ph.Euler):
    """With a drag, which is no part of the weight."""

    def source(self, rho, u, v, p):
        return dict(rho_v=-rho - 0.1 * rho * v, E=-rho * v - 0.1 * rho * v * v)


def layers(z):
    return dict(rho=np.where(z < 0.5, 2, 1), u=0, v=0, p=np.where(z < 0.5, 3 - 2 * z, 2.5 - z))


def isothermal(z):
    return dict(rho=np.exp(-z), u=0, v=0, p=np.exp(-z))


@pytest.mark.parametrize("scheme", SCHEMES)
def test_two_layers_stay_at_rest_between_walls(scheme):
    """Hybrid falls back at their interface."""
    problem = ph.Problem(ph.Euler(gravity=-1), [(0, 1)], layers, ph.Wall(), 1)
    solution = ph.solve(problem, scheme, 20)
    assert abs(solution.gather("u")).max() < 1e-13
    np.testing.assert_allclose(solution.gather("p"), layers(solution.x)["p"], rtol=1e-13)


def test_a_gravity_in_a_source_is_balanced_too():
    problem = ph.Problem(Air(), [(0, 1)] * 2, lambda x, y: layers(y), ph.Wall(), 1)
    assert abs(ph.solve(problem, "muscl", (4, 10)).gather("v")).max() < 1e-13


def test_a_smooth_atmosphere_settles_near_its_data():
    problem = ph.Problem(ph.Euler(gravity=-1), [(0, 1)], isothermal, ph.Wall(), 1)
    problem = dataclasses.replace(problem, exact=lambda x, t: isothermal(x))
    coarse, fine = (ph.solve(problem, "muscl", n).errors("p").linf for n in (20, 40))
    assert fine < coarse / 3.5 < 1e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_shock_tube_in_free_fall_is_the_tube_moved(scheme):
    def tube(x):
        return dict(rho=np.where(abs(x) < 0.5, 1, 0.25), u=0, p=np.where(abs(x) < 0.5, 1, 0.2))

    still, falling = (
        ph.solve(ph.Problem(ph.Euler(1.4, g), [(-1, 1)], tube, ph.Periodic(), 0.2), scheme, 200)
        for g in (None, 5)
    )
    assert abs(falling.gather("rho") - np.roll(still.gather("rho"), 10)).mean() < 4e-3
    if scheme != "hybrid":  # whose fallback weighs the cells to second order
        assert falling.gather("rho_u").sum() == pytest.approx(still.gather("rho").sum(), rel=1e-12)


def test_a_cold_gas_falls_without_cooling():
    cold = dict(rho=1, u=0, p=1e-4)
    problem = ph.Problem(ph.Euler(gravity=-1), [(0, 1)], cold, ph.Periodic(), 1)
    np.testing.assert_allclose(ph.solve(problem, "muscl", 10).gather("p"), 1e-4, rtol=1e-9)


def test_subclasses_keep_their_own_parameters():
    class Hot(ph.Euler):
        heat: float = 0.0

        def source(self, rho, u, v, p):
            return dict(E=self.heat)

    class Heavy(ph.Euler):
        r: float = 287.0
        gravity: float = 1.0

        def source(self, rho, u, v, p):
            return dict(rho_u=-self.gravity * rho, E=-self.gravity * rho * u)

    assert (Hot(1.4, 2).heat, Heavy(1.4, 3, 2).r) == (2, 3)
    still = dict(rho=1, u=0, p=1, dye=0)
    for gas in Hot(1.4, 2, gravity=-2), Heavy(1.4, 3, 2), ph.Euler(gravity=[-2]):
        problem = ph.Problem(ph.WithTracers(gas, "dye"), [(0, 1)], still, ph.Periodic(), 0.5)
        np.testing.assert_allclose(ph.solve(problem, "muscl", 4).gather("u"), -1, rtol=1e-13)


@pytest.mark.parametrize(
    ("gravity", "ndim", "message"),
    [(-1, 2, "a pair"), ((0, -1), 1, "a number"), (np.nan, 1, "gravity"), ("down", 1, "gravity")],
)
def test_a_wrong_gravity_is_refused(gravity, ndim, message):
    with pytest.raises(ph.InputError, match=message):
        gas, still = ph.Euler(gravity=gravity), dict(rho=1, u=0, v=0, p=1)
        ph.solve(ph.Problem(gas, [(0, 1)] * ndim, still, ph.Wall(), 1), "muscl", 4)


@pytest.mark.parametrize("slant", [0, 1])
def test_an_atmosphere_rests_in_the_corners_of_inflows(slant):
    def rest(x, y, t=0):
        return dict(rho=1, u=0, v=0, p=3 - slant * x - y)

    sides = dict.fromkeys(["left", "right", "bottom", "top"], ph.Inflow(rest))
    if not slant:
        sides["left"] = ph.Where(lambda x, y: abs(y - 0.5) < 0.25, ph.Inflow(rest), ph.Wall())
    problem = ph.Problem(ph.Euler(gravity=(-slant, -1)), [(0, 1)] * 2, rest, sides, 0.3)
    assert abs(ph.solve(problem, "muscl", 8).gather("v")).max() < 1e-13


@pytest.mark.parametrize("walls", [False, True])
@pytest.mark.parametrize("axis", [0, 1])
def test_an_atmosphere_rests_on_an_inflow_whichever_way_is_down(axis, walls):
    def rest(x, y, t=0):
        return dict(rho=1, u=0, v=0, p=3 - (x, y)[axis])

    sides = dict.fromkeys(["left", "right", "bottom", "top"], ph.Inflow(rest))
    if walls:
        sides |= dict.fromkeys([("bottom", "top"), ("left", "right")][axis], ph.Wall())
    problem = ph.Problem(ph.Euler(gravity=(axis - 1, -axis)), [(0, 1)] * 2, rest, sides, 0.3)
    assert ph.solve(problem, "muscl", 8).gather("speed").max() < 1e-13


@pytest.mark.parametrize("scheme", SCHEMES)
def test_gravity_acts_once_beside_a_stiff_source(scheme):
    class Cooled(ph.Euler):
        def source(self, rho, u, v, p):
            return dict(E=1e8 * (rho - p))

    problem = ph.Problem(Cooled(gravity=-2), [(0, 1)], dict(rho=1, u=0, p=2), ph.Periodic(), 0.5)
    solution = ph.solve(problem, scheme, 8)
    np.testing.assert_allclose(solution.gather("u"), -1, rtol=1e-12)
    np.testing.assert_allclose(solution.gather("p"), 1, rtol=1e-6)
