"""Second order wherever the tables cannot see: cross terms, boundaries, other equations."""

import numpy as np
import pytest

import parhyp as ph
from fveg.problems import order
from parhyp.cases import case
from parhyp.cases.acoustics import oblique_wave
from parhyp.cases.smooth import vortex

UNLIMITED = ph.FVEG(limiter=False)


class IsothermalGas(ph.Equation):
    primitive = "u v rho"
    positive = "rho"

    def conserved(self, u, v, rho):
        return dict(rho=rho, rho_u=rho * u, rho_v=rho * v)

    def flux(self, u, v, rho):
        p = 4 * rho
        return [rho * u, rho * u * u + p, rho * u * v], [rho * v, rho * u * v, rho * v * v + p]


def eddy(equation, name, profile):
    """A vortex carried at (0.5, -0.3). `profile` gives `name` from ∫ v² / r dr, taken outwards."""

    def state(x, y, t=0):
        x, y = x - 0.5 * t, y + 0.3 * t
        spin = np.exp(-(x * x + y * y) / 2)
        return {name: profile(spin**2 / 2), "u": 0.5 - spin * y, "v": -0.3 + spin * x}

    return ph.Problem(equation, [(-6, 6)] * 2, state, ph.Periodic(), t_end=1, exact=state)


@pytest.mark.parametrize("flow", [(0, 0), (0.7, -1.3)])
def test_oblique_waves_on_oblong_cells(flow):
    assert order(oblique_wave(flow), UNLIMITED, (96, 64), "v") > 1.95


def test_variant_c_is_first_order():
    assert order(oblique_wave(), ph.FVEG("C"), (128, 128), "p") == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("scheme", [UNLIMITED, ph.FVEG(), ph.LaxWendroff()], ids=str)
def test_euler_vortex(scheme):
    assert order(vortex(5, 2), scheme, (64, 64), "rho") > 1.85


@pytest.mark.parametrize(
    "problem",
    [
        eddy(ph.ShallowWater(g=2), "h", lambda drop: 1 - drop / 2),
        eddy(IsothermalGas(), "rho", lambda drop: np.exp(-drop / 4)),
    ],
    ids=["shallow water", "a user's gas"],
)
def test_other_fluids(problem):
    assert order(problem, UNLIMITED, (64, 48), "u") > 1.95


@pytest.mark.parametrize("scheme", [UNLIMITED, ph.LaxWendroff()], ids=str)
def test_walls(scheme):
    assert order(case("acoustics-room").problem, scheme, (128, 128), "u") > 1.95


def test_a_wave_enters_through_an_inflow_and_leaves_through_an_outflow():
    wave = oblique_wave((2, 1.5))
    sides = dict(
        left=ph.Inflow(wave.exact),
        bottom=ph.Inflow(wave.exact),
        right=ph.Outflow(),
        top=ph.Outflow(),
    )
    problem = ph.Problem(wave.equation, wave.domain, wave.initial, sides, 1, wave.exact)
    assert order(problem, UNLIMITED, (48, 48), "p") > 1.9


def test_a_linear_profile_with_its_own_neumann_data_is_exact():
    def ramp(x, t=0):
        return dict(p=2 * x, u=-2 * t)

    sides = dict(left=ph.Neumann(dict(p=-2, u=0)), right=ph.Neumann(dict(p=2, u=0)))
    solution = ph.solve(ph.Problem(ph.Acoustics(), [(0, 1)], ramp, sides, 1, ramp), ph.FVEG(), 16)
    assert max(solution.errors(name).linf for name in "pu") < 1e-13


def test_a_river_over_a_bump_stays_steady_to_second_order():
    def river(x, t=0):
        h = 1 - 0.2 * np.exp(-x * x)
        return dict(h=h, u=1 / h)

    def bottom(x):
        return 1.5 / 9.81 - river(x)["h"] - river(x)["u"] ** 2 / (2 * 9.81)

    problem = ph.Problem(ph.ShallowWater(bottom=bottom), [(-6, 6)], river, ph.Periodic(), 1, river)
    assert order(problem, UNLIMITED, (100,), "h") > 1.9


def test_lax_wendroff_takes_any_equation():
    assert order(case("advection").problem, ph.LaxWendroff(), (40,), "q") > 1.95


def test_lax_wendroff_reflects_sound_from_a_far_heavier_medium():
    def pulse(x):
        return np.exp(-((x + 1) ** 2) / 0.05)

    def exact(x, t=0):
        reflected = 99 / 101
        echo, passed = reflected * pulse(-x - t), (1 + reflected) * pulse(2 * x - t)
        return dict(
            p=np.where(x < 0, pulse(x - t) + echo, passed),
            u=np.where(x < 0, pulse(x - t) - echo, passed / 100),
        )

    medium = ph.Acoustics(
        c=lambda x: np.where(x < 0, 1, 0.5), rho=lambda x: np.where(x < 0, 1, 200)
    )
    problem = ph.Problem(medium, [(-2, 2)], exact, ph.Outflow(), t_end=2, exact=exact)
    assert ph.solve(problem, ph.LaxWendroff(), 1600).errors("p").linf < 0.02


@pytest.mark.parametrize(
    ("equation", "scheme", "words"),
    [
        (ph.Burgers(), ph.FVEG(), "needs waves like those of Acoustics.*lax-wendroff"),
        (ph.Elasticity(1, 2, 1, 2, 1), ph.FVEG(), "needs waves like those of Acoustics"),
        (ph.Acoustics(c=lambda x, y: 1 + x), ph.FVEG(), "vary in space only in a source"),
        (ph.Euler(), ph.FVEG(quadrature="exact"), "is for linear equations"),
    ],
)
def test_what_it_cannot_solve_is_refused(equation, scheme, words):
    problem = ph.Problem(equation, [(0, 1)] * 2, lambda x, y: {}, ph.Periodic(), t_end=1)
    with pytest.raises(ph.UnsupportedError, match=words):
        ph.solve(problem, scheme, 8)


@pytest.mark.parametrize(
    "options", [dict(variant="D"), dict(quadrature="gauss"), dict(limiter="mc")], ids=str
)
def test_bad_options_are_named(options):
    with pytest.raises(ph.InputError, match=next(iter(options))):
        ph.FVEG(**options)
