"""Shocks in two dimensions."""

import numpy as np
import pytest

import parhyp as ph
from safeguards.watching import named, unknowns, watched


def test_sedov_conserves_keeps_its_symmetry_and_reaches_radius_1():
    with ph.Simulation(named("sedov", boundary=ph.Wall()), ph.Hybrid(), 36) as simulation:
        before = simulation.totals()
        solution = simulation.run()
        after = simulation.totals()
    for name in ("rho", "E"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    assert unknowns(solution, "p").min() > 0
    rho = solution.gather("rho")
    np.testing.assert_allclose(rho, rho.T, rtol=1e-9)
    for ray, stretch in ((rho[0], 1), (rho.diagonal(), 2**0.5)):
        assert stretch * solution.x[ray.argmax()] == pytest.approx(1, abs=0.06)


def test_four_shocks_are_symmetric_to_the_bit():
    solution, least, _ = watched(named("four-shock", t_end=0.6), 48, ["rho", "p"], every=20)
    assert least > 0.028  # the least pressure of the data is 0.029
    np.testing.assert_array_equal(solution.gather("u"), solution.gather("v").T)


def test_the_mach_80_jet_stays_positive_and_symmetric():
    solution, least, _ = watched(named("jet"), (80, 40), ["rho", "p"], every=10)
    assert least > 0
    rho = solution.gather("rho")
    np.testing.assert_array_equal(rho, rho[::-1])
    # The ram pressures balance where the head moves at 30 / (1 + √0.1).
    assert solution.x[rho[20].argmax()] == pytest.approx(0.07 * 30 / (1 + 0.1**0.5), abs=0.15)


def test_the_double_mach_reflection_keeps_its_shock_in_place():
    solution, least, _ = watched(named("double-mach", t_end=0.05), (64, 16), ["rho", "p"], every=5)
    assert least > 0
    shock = 1 / 6 + (solution.y[-3] + 1) / 3**0.5
    assert (solution.gather("rho")[-3] - 1.4).mean() * 4 / 6.6 == pytest.approx(shock, abs=0.02)


def test_a_slow_eddy_at_a_contact_gains_no_energy():
    """Slopes steeper than the central one would feed it from the sound waves."""

    def eddies(x, y):
        a, b = 2 * np.pi * x, 2 * np.pi * y
        u, v = np.sin(a) * np.cos(b) / 50, -np.cos(a) * np.sin(b) / 50
        return dict(rho=np.where(abs(y - 0.5) < 0.25, 2, 1), u=u, v=v, p=1)

    def energy(solution):
        rho, u, v = map(solution.gather, ("rho", "u", "v"))
        return (rho * (u * u + v * v)).sum()

    problem = ph.Problem(ph.Euler(), [(0, 1)] * 2, eddies, ph.Periodic(), 6)
    with ph.Simulation(problem, ph.Hybrid(), 20) as simulation:
        before = energy(simulation.solution)
        assert 0.7 * before < energy(simulation.run()) < before
