"""Each worked example against something known."""

import dataclasses

import numpy as np
import pytest

import parhyp as ph
from examples import app
from parhyp.cases import case
from parhyp.exact import riemann_solution


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "dual"])
def test_traffic_leaves_a_green_light_in_a_fan(scheme):
    coarse, fine = (
        ph.solve(app("traffic").problem, scheme, n).errors("density") for n in (200, 800)
    )
    assert fine.l1 < min(1e-3, coarse.l1 / 3)


@pytest.mark.parametrize(
    ("scheme", "cells", "tolerance"), [("hybrid", 400, 2e-3), ("muscl", 1600, 1e-2)]
)
def test_sound_is_reflected_and_transmitted_by_the_impedances(scheme, cells, tolerance):
    solution = ph.solve(app("interface").problem, scheme, cells)
    p, x = solution.gather("p"), solution.x
    exact = np.where(
        x < 0, 0.6 * np.exp(-(((x + 0.5) / 0.08) ** 2)), 1.6 * np.exp(-(((x - 0.25) / 0.04) ** 2))
    )
    assert abs(p - exact).sum() < tolerance * exact.sum()


@pytest.mark.parametrize("scheme", ["hybrid", "hybrid:order=3", "muscl"])
def test_a_lake_stays_at_rest_over_a_bump(scheme):
    solution = ph.solve(app("bump").lake(ripple=0), scheme, (30, 20))
    assert max(abs(solution.gather(name)).max() for name in "uv") < 1e-13


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "dual"])
def test_a_stiffened_gas_is_an_ideal_gas_at_a_shifted_pressure(scheme):
    solution = ph.solve(app("stiffened_gas").problem, scheme, 400)
    left, right = (dict(rho=1000, u=0, p=p + 6e8) for p in (1e9, 1e8))
    exact = riemann_solution(ph.Euler(4.4), left, right, 0.5)(solution.x, solution.time)
    assert abs(solution.gather("p") + 6e8 - exact["p"]).mean() < 0.005 * 9e8


def test_the_radial_blast_is_the_2d_explosion():
    radial = ph.solve(app("radial_blast").problem, ph.MUSCL(), 1000)
    plane = ph.solve(dataclasses.replace(case("explosion").problem, t_end=0.2), ph.MUSCL(), 200)
    radius = np.hypot(*np.meshgrid(plane.x, plane.y))
    assert (
        abs(plane.gather("rho") - np.interp(radius, radial.x, radial.gather("rho"))).mean() < 3e-3
    )
    assert np.interp([0.3, 0.5, 0.7], radial.x, radial.gather("rho")) == pytest.approx(
        [0.528, 0.343, 0.234], abs=2e-3
    )


def test_rayleigh_taylor_grows_at_the_rate_of_linear_theory():
    example, thickness = app("rayleigh_taylor"), 0.03
    problem = example.layers(kick=1e-4, t_end=5.0, thickness=thickness)
    with ph.Simulation(problem, ph.Hybrid(4), (8, 72), times=[4.0, 5.0]) as simulation:
        amplitudes = []
        while not simulation.finished:
            simulation.step()
            if simulation.time in (4.0, 5.0):
                solution = simulation.solution
                mode = solution.gather("v") @ np.cos(example.WAVENUMBER * solution.x)
                amplitudes.append(abs(mode).max())

    # Rayleigh's equation for an incompressible layer: (ρ w')' - k² ρ w = -k² g ρ' w / n²
    k, (y, h) = example.WAVENUMBER, np.linspace(-0.75, 0.75, 601, retstep=True)
    rho = 1.5 + np.tanh((y[1:] - h / 2) / thickness) / 2
    difference = np.diff(np.eye(len(y)), axis=0)[:, 1:-1] / h
    inertia = difference.T @ (rho[:, None] * difference) + k**2 * np.diag(rho[1:] + rho[:-1]) / 2
    buoyancy = k**2 * example.GRAVITY * np.diag(np.diff(rho) / h)
    rate = np.sqrt(np.linalg.eigvals(np.linalg.solve(inertia, buoyancy)).real.max())
    assert np.log(amplitudes[1] / amplitudes[0]) == pytest.approx(rate, rel=0.03)


def test_a_custom_scheme_has_its_order_and_its_name():
    example = app("custom_scheme")
    coarse, fine = (ph.solve(example.problem, "kappa", cells).errors("q").l1 for cells in (32, 64))
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.05)
    assert ph.stability(example.Kappa()).cfl == pytest.approx(1.626, abs=0.005)


def test_the_cavity_has_the_printed_velocities():
    cavity = app("cavity")
    found = cavity.centre_line(ph.solve(cavity.problem, "fully-discrete", 32))
    assert found == pytest.approx(list(cavity.GHIA.values()), abs=5e-3)


def test_the_viscous_tube_has_its_triple_point():
    """Daru and Tenaud find it near (0.58, 0.137), with the shock's foot at x = 0.47."""
    solution = ph.solve(app("viscous_tube").problem, "muscl", (250, 125))
    rho, x = solution.gather("rho"), solution.x
    rises = np.diff(rho[:, x < 0.62])
    assert x[rises[np.searchsorted(solution.y, 0.137)].argmax()] == pytest.approx(0.58, abs=0.012)
    assert x[rises[-1].argmax()] == pytest.approx(0.6, abs=0.012)


def test_the_shear_layers_dye_converges():
    layers = app("kelvin_helmholtz")
    coarse, fine = (
        layers.dye_entropy(ph.solve(layers.problem, "hybrid:safeguards=false", (n, 2 * n), t_end=2))
        for n in (32, 48)
    )
    assert coarse == pytest.approx(fine, rel=3e-3)


def test_the_shock_sets_the_helium_bubble_going_at_the_measured_speed():
    """Haas and Sturtevant give 170 m/s for its upstream edge at first, to within 10 %."""
    bubble = app("helium_bubble")
    edges = []
    for time in (10e-6, 52e-6):
        solution = ph.solve(bubble.problem, "muscl", (400, 100), t_end=bubble.IMPACT + time)
        air = 1 - solution.gather("alpha")[0, solution.x < 0]
        edges.append(air.sum() * np.diff(solution.x)[0])
    assert np.diff(edges)[0] / 42e-6 == pytest.approx(170, rel=0.1)
