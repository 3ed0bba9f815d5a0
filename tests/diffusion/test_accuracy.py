"""Diffusion against exact solutions."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import erf

import parhyp as ph
from diffusion.problems import SQUARE, Heat, Sutherland, becker, couette, gas, shear_wave, skewed

SCHEMES = ["hybrid", "muscl", "fully-discrete"]


def order(problem, scheme, grids, names):
    runs = (ph.solve(problem, scheme, n) for n in grids)
    coarse, fine = (max(solution.errors(name).l1 for name in names) for solution in runs)
    return np.log(coarse / fine) / np.log(grids[1] / grids[0])


@pytest.mark.parametrize(
    ("scheme", "sides", "least"),
    [
        ("hybrid", "periodic", 5.8),
        ("hybrid:order=4", "periodic", 3.8),
        ("hybrid:order=3", "periodic", 2.8),
        ("hybrid:order=2", "periodic", 1.8),
        ("compact:implicit=false", "periodic", 5.8),
        ("hybrid", "prescribed", 4),
        ("hybrid", "neumann", 4),
        ("muscl", "neumann", 1.9),
        ("fully-discrete", "inflow", 1.9),
    ],
)
def test_nonlinear_diffusion_with_cross_terms_has_its_order(scheme, sides, least):
    assert order(skewed(sides), scheme, (20, 32), ["q"]) > least


@pytest.mark.parametrize(
    ("scheme", "sides", "least"),
    [("hybrid", "periodic", 5.4), ("hybrid", "no_slip", 4), ("muscl", "periodic", 1.9)],
)
def test_a_manufactured_viscous_gas_has_its_order(scheme, sides, least):
    assert order(gas(sides), scheme, (24, 40), ["rho", "rho_u", "rho_v", "E"]) > least


@pytest.mark.parametrize(
    ("scheme", "tolerance"),
    [("hybrid", 3e-7), ("compact:implicit=false", 2e-7), ("muscl", 3e-4), ("fully-discrete", 3e-4)],
)
def test_beckers_shock_keeps_its_profile(scheme, tolerance):
    assert ph.solve(becker(), scheme, 200).errors("rho").l1 < tolerance


@pytest.mark.parametrize(("scheme", "tolerance"), [("hybrid", 2e-7), ("muscl", 4e-3)])
def test_a_shear_wave_decays_at_its_rate(scheme, tolerance):
    assert ph.solve(shear_wave(size=1e-5), scheme, 32).errors("v").l1 < tolerance * 1e-5


@pytest.mark.parametrize("scheme", SCHEMES)
def test_couette_flow_is_heated_by_its_friction(scheme):
    problem, speed, heat = couette()
    at, tolerance = ("nodes", 2e-7) if scheme == "hybrid" else ("cells", 1.1e-4)
    solution = ph.solve(problem, scheme, 16)
    [x] = solution.coordinates(at)
    assert solution.gather("v", at) == pytest.approx(speed(x), abs=min(tolerance, 2e-7))
    assert solution.gather("T", at) == pytest.approx(heat(x), abs=tolerance)


@pytest.mark.parametrize("scheme", [*SCHEMES, "compact"])
def test_a_step_spreads_as_an_error_function(scheme):
    def exact(x, t):
        return dict(q=erf(x / np.sqrt(0.2 * t + 1e-300)))

    problem = ph.Problem(Heat(0.05), [(-1, 1)], lambda x: exact(x, 0), ph.Wall(), 0.2, exact)
    assert ph.solve(problem, scheme, 64).errors("q").l1 < 1e-3


class Porous(ph.Equation):
    primitive = "q"

    def flux(self, q):
        return [-q * slope for slope in ph.gradient(q)]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_mound_in_a_porous_medium_follows_barenblatt(scheme):
    def exact(x, y, t):
        root = np.sqrt(t + 0.05)
        return dict(q=np.maximum(0.1 - (x * x + y * y) / (8 * root), 0) / root)

    problem = ph.Problem(
        Porous(), [(-1, 1)] * 2, lambda x, y: exact(x, y, 0), ph.Wall(), 0.5, exact
    )
    assert ph.solve(problem, scheme, 48).errors("q").l1 < 1e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_side_drives_a_front_into_a_medium_that_does_not_yet_conduct(scheme):
    sides = dict(left=ph.Prescribed(q=lambda x, t: t + 0 * x), right=ph.Wall())
    problem = ph.Problem(
        Porous(), [(0, 1)], dict(q=0), sides, 0.6, lambda x, t: dict(q=np.maximum(t - x, 0))
    )
    assert ph.solve(problem, scheme, 48).errors("q").l1 < 2e-4


@pytest.mark.parametrize("scheme", SCHEMES)
def test_two_layers_conduct_in_series(scheme):
    def exact(x, t):
        return dict(q=np.where(x < 0.5, 10 * x, 4.5 + x) / 5.5)

    layers = Heat(lambda x: np.where(x < 0.5, 1.0, 10.0))
    sides = dict(left=ph.Prescribed(q=0), right=ph.Prescribed(q=1))
    problem = ph.Problem(layers, [(0, 1)], dict(q=0), sides, 0.7, exact)
    assert ph.solve(problem, scheme, 12).errors("q").linf < 1e-8


class Ice(ph.Equation):
    """Its enthalpy conducts only once it has melted."""

    primitive = "H"

    def flux(self, H):
        return [-ph.gradient(ph.maximum(H - 1, 0))[0]]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_warm_side_melts_ice_as_neumann_found(scheme):
    root = brentq(lambda s: s * np.exp(s * s) * erf(s) * np.pi**0.5 - 1, 0.1, 2)
    sides = dict(left=ph.Prescribed(H=2), right=ph.Wall())
    solution = ph.solve(ph.Problem(Ice(), [(0, 1)], dict(H=0), sides, 0.2), scheme, 40)
    taken = 2 * (0.2 / np.pi) ** 0.5 / erf(root)
    assert solution.gather("H").mean() == pytest.approx(taken, rel=0.01)


class Drift(ph.Equation):
    primitive = "n c"

    def flux(self, n, c):
        return [n * ph.gradient(c)[0], 0]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_step_follows_a_drift(scheme):
    """On the crest and in the trough of c, n changes by exp(-t c_xx)."""
    problem = ph.Problem(
        Drift(), [(0, 1)], lambda x: dict(n=1, c=np.sin(2 * np.pi * x) / 10), ph.Periodic(), 0.5
    )
    n = ph.solve(problem, scheme, 200).gather("n")
    assert np.log([n.min(), n.max()]) == pytest.approx([-(np.pi**2) / 5, np.pi**2 / 5], rel=0.01)


class Aligned(ph.Equation):
    """Diffusion along the diagonal, and a tenth of it across."""

    primitive = "q"

    def flux(self, q):
        q_x, q_y = ph.gradient(q)
        return -(1.1 * q_x + 0.9 * q_y), -(0.9 * q_x + 1.1 * q_y)


@pytest.mark.parametrize("scheme", ["muscl", *(f"hybrid:order={k}" for k in (2, 3, 5, 6, 8))])
def test_oblique_diffusion_levels_out_between_walls_and_loses_nothing(scheme):
    noise = np.random.default_rng(0).uniform(0, 1, (8, 8))
    problem = ph.Problem(Aligned(), SQUARE, dict(q=noise), ph.Wall(), 12)
    unguarded = scheme + ",safeguards=false" * ("order" in scheme)
    assert ph.solve(problem, unguarded, 8).gather("q") == pytest.approx(noise.mean(), abs=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_adiabatic_walls_keep_mass_and_energy_through_a_shock(scheme):
    def tube(x):
        return dict(rho=np.where(x < 0.5, 120, 1.2), u=0, v=0.3, p=np.where(x < 0.5, 86, 0.86))

    problem = ph.Problem(Sutherland(mu=0.005), [(0, 1)], tube, ph.NoSlip(), 0.6)
    with ph.Simulation(problem, scheme, 100) as simulation:
        before = simulation.totals()
        simulation.run()
        after = simulation.totals()
    assert [after["rho"], after["E"]] == pytest.approx([before["rho"], before["E"]], rel=1e-13)
    assert after["rho_v"] < 0.99 * before["rho_v"]


class Dyed(ph.WithTracers):
    def flux(self, **w):
        both = zip(super().flux(**w), ph.gradient(w["c"]), strict=True)
        return [[*f[:-1], f[-1] - 0.01 * w["rho"] * slope] for f, slope in both]


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_dye_seeps_in_from_a_side_beyond_its_first_bounds(scheme):
    def exact(x, t):
        return dict(rho=1, u=0, p=1, c=1 - erf(x / np.sqrt(0.04 * t + 1e-300)))

    sides = dict(left=ph.Inflow(dict(rho=1, u=0, p=1, c=1)), right=ph.Wall())
    problem = ph.Problem(
        Dyed(ph.Euler(), "c"), [(0, 1)], dict(rho=1, u=0, p=1, c=0), sides, 1, exact
    )
    assert ph.solve(problem, scheme, 32).errors("c").l1 < 1e-3


@pytest.mark.parametrize("mu", [0.003, 1])
def test_noise_dies_in_the_corners_of_a_channel(mu):
    stream, random = dict(rho=1, u=0.3, v=0, p=1), np.random.default_rng(0)
    sides = dict(left=ph.Inflow(stream), right=ph.Prescribed(p=1), top=ph.Wall())
    noisy = {k: w + 1e-9 * random.normal(size=(10, 10)) for k, w in stream.items()}
    sides["bottom"] = ph.NoSlip(u=0.3, T=1)
    problem = ph.Problem(ph.NavierStokes(mu=mu), SQUARE, noisy, sides, 1e3)
    with ph.Simulation(problem, "hybrid", 10) as simulation:
        for _ in range(4000):
            simulation.step()
        assert abs(simulation.solution.gather("u") - 0.3).max() < 1e-9
