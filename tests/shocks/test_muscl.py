"""MUSCL's variants, and what it does with media, bottoms and laws of unknown waves."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.cases import case
from parhyp.cases.shocks import tube
from parhyp.cases.smooth import vortex
from parhyp.problem import Model
from shocks.problems import gas, orders, tube_error

FORMS = ["muscl", "muscl:semi_discrete=true"]


@pytest.mark.parametrize(("cells", "classic"), [(200, 1.770e-3), (800, 4.658e-4)])
def test_sod_is_within_a_fifth_of_pyclaw_classic(cells, classic):
    assert tube_error("sod", ph.MUSCL(), cells) < 1.2 * classic


def test_limiters_and_fluxes_rank_by_their_damping():
    fluxes = [tube_error("sod", ph.MUSCL(flux=flux)) for flux in ("hllc", "hll", "rusanov")]
    limiters = [tube_error("sod", ph.MUSCL(limiter)) for limiter in ("mc", "van-albada", "minmod")]
    for errors in (fluxes, limiters):
        assert errors[0] < errors[1] < errors[2] < 5e-3


@pytest.mark.parametrize("scheme", [*FORMS, "muscl:limiter=van-albada"])
def test_second_order_on_the_vortex(scheme):
    errors = [ph.solve(vortex(5, 1), scheme, n).errors("rho").l1 for n in (48, 96)]
    assert orders(errors) > 1.9


@pytest.mark.parametrize("limiter", ["mc", "van-albada", "minmod"])
def test_a_square_wave_gains_no_variation(limiter):
    def square(x):
        return dict(q=1.0 * (abs(x - 0.5) < 0.2))

    problem = ph.Problem(ph.Advection(1), [(0, 1)], square, ph.Periodic(), t_end=1)
    q = ph.solve(problem, ph.MUSCL(limiter), 60).gather("q")
    assert 1.99 < abs(q - np.roll(q, 1)).sum() < 2 + 1e-13


def test_a_flux_that_is_not_convex_gives_the_entropy_solution():
    default, mc = (
        tube_error("buckley-leverett", scheme, 1200) for scheme in (ph.MUSCL(), ph.MUSCL("mc"))
    )
    assert default < mc / 3


def test_the_default_step_is_stable_along_the_diagonal():
    """Without corner transport the two Courant numbers could add up to 1 only; here it is 2."""
    noise = np.random.default_rng(1).random((16, 16))

    def initial(x, y):
        return dict(q=noise[(16 * x).astype(int) % 16, (16 * y).astype(int) % 16])

    problem = ph.Problem(ph.Advection((1, -1)), [(0, 1)] * 2, initial, ph.Periodic(), t_end=20)
    assert ph.solve(problem, ph.MUSCL(), 16).gather("q").std() < noise.std() / 2


def test_hllc_keeps_a_contact_at_rest():
    problem = tube(ph.Euler(), gas(1.4, 0, 1), gas(1, 0, 1), t_end=2)
    assert ph.solve(problem, ph.MUSCL(), 40).errors("rho").linf < 1e-13


def test_a_strong_shock_along_the_grid_does_not_buckle():
    """Behind Sedov's shock, neighbouring rows near the wall should be alike."""
    default, hllc = (
        abs(np.diff(ph.solve(case("sedov").problem, scheme, 60).gather("rho")[:4], axis=0)).max()
        for scheme in (ph.MUSCL(), ph.MUSCL(flux="hllc"))
    )
    assert default < 0.2 < hllc


@pytest.mark.parametrize("scheme", FORMS)
@pytest.mark.parametrize(("c", "rho"), [(0.5, 4), (4.4, 800), (1, 1e-3)])
def test_sound_crosses_a_jump_in_the_medium_at_second_order(scheme, c, rho):
    impedance = rho * c
    reflected = (impedance - 1) / (impedance + 1)

    def exact(x, t=0.0):
        there, back, beyond = (np.exp(-(((s + 0.4 - t) / 0.08) ** 2)) for s in (x, -x, x / c))
        back, beyond = reflected * back, (1 + reflected) * beyond
        return dict(
            p=np.where(x < 0, there + back, beyond),
            u=np.where(x < 0, there - back, beyond / impedance),
        )

    media = ph.Acoustics(c=lambda x: np.where(x < 0, 1, c), rho=lambda x: np.where(x < 0, 1, rho))
    problem = ph.Problem(media, [(-1, 1)], exact, ph.Outflow(), t_end=0.6, exact=exact)
    errors = [ph.solve(problem, scheme, n).errors("p").l1 for n in (400, 800)]
    assert orders(errors) > 1.75
    assert errors[1] < 2e-3


@pytest.mark.parametrize("scheme", FORMS)
def test_sound_in_a_random_medium_gains_no_energy(scheme):
    rho, c = np.array([1000, 4])[:, None, None] ** np.random.default_rng(0).random((2, 8, 8))

    def blocks(table):
        return lambda x, y: table[(8 * y).astype(int) % 8, (8 * x).astype(int) % 8]

    def energy(solution):
        p, u, v = (solution.gather(name) for name in "puv")
        density, speed = (np.kron(table, np.ones((3, 3))) for table in (rho, c))
        return np.sum(p**2 / (density * speed**2) + density * (u**2 + v**2))

    problem = ph.Problem(
        ph.Acoustics(c=blocks(c), rho=blocks(rho)),
        [(0, 1)] * 2,
        lambda x, y: dict(p=np.sin(2 * np.pi * x) * np.cos(2 * np.pi * y), u=0, v=0),
        ph.Periodic(),
        t_end=3,
    )
    with ph.Simulation(problem, scheme, 24) as simulation:
        assert energy(simulation.solution) > energy(simulation.run())


def test_second_order_in_a_velocity_field_that_changes_sign():
    def blob(x, y, t=0.0):
        return dict(q=np.exp(-((x - np.cos(t) / 2) ** 2 + (y - np.sin(t) / 2) ** 2) / 0.03))

    rotation = ph.Advection((lambda x, y: -y, lambda x, y: x))
    problem = ph.Problem(rotation, [(-1, 1)] * 2, blob, ph.Outflow(), t_end=3, exact=blob)
    assert orders([ph.solve(problem, ph.MUSCL(), n).errors("q").l1 for n in (40, 80)]) > 2


@pytest.mark.parametrize("scheme", FORMS)
@pytest.mark.parametrize("ndim", [1, 2])
def test_a_lake_stays_at_rest_over_waves_and_a_step(scheme, ndim):
    def bottom(x, y=0.4):
        return 0.3 * np.sin(9 * x) * np.cos(5 * y) + 0.4 * (x + y > 0.93)

    def lake(*position):
        return dict(h=1 - bottom(*position), u=0, v=0)

    problem = ph.Problem(ph.ShallowWater(bottom=bottom), [(0, 1)] * ndim, lake, ph.Wall(), 0.5)
    assert abs(ph.solve(problem, scheme, 24).gather("u")).max() < 1e-13


def test_a_steady_stream_over_a_bump_is_kept_to_second_order():
    def depth(x):
        return 1 - 0.2 * np.exp(-((x / 0.2) ** 2))

    def stream(x, t=0.0):
        return dict(h=depth(x), u=1 / depth(x))

    water = ph.ShallowWater(
        bottom=lambda x: -depth(x) - 1 / (2 * 9.81 * depth(x) ** 2)
    )  # Bernoulli
    problem = ph.Problem(water, [(-1, 1)], stream, ph.Periodic(), t_end=0.5, exact=stream)
    assert orders([ph.solve(problem, ph.MUSCL(), n).errors("h").l1 for n in (100, 200)]) > 1.8


class Cubic(ph.Equation):
    """Its speeds are the roots of a cubic that does not factor."""

    primitive = "a b c"

    def flux(self, a, b, c):
        return [a * a / 2 + b, a + c, b + c * c]


@pytest.mark.parametrize("scheme", ["muscl", "dual", "overlapping-central"])
def test_a_law_without_closed_form_waves_converges_at_second_order(scheme):
    def initial(x):
        return dict(a=0.3 * np.sin(2 * np.pi * x), b=0.2 * np.cos(2 * np.pi * x), c=0.1)

    problem = ph.Problem(Cubic(), [(0, 1)], initial, ph.Periodic(), t_end=0.2)
    assert Model(problem).law.waves(0) is None
    a = [ph.solve(problem, scheme, n).gather("a") for n in (50, 100, 200)]
    changes = [abs(a[k] - a[k + 1].reshape(-1, 2).mean(axis=1)).mean() for k in range(2)]
    assert orders(changes) > 1.9


def test_bad_options_are_named():
    with pytest.raises(ph.ParhypError, match="van-albada"):
        ph.MUSCL("superbee")
    with pytest.raises(ph.ParhypError, match="Euler equations only"):
        ph.solve(case("dam-break").problem, ph.MUSCL(flux="hllc"), 20)
