"""Jumps in one dimension, against exact solutions."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.cases import CASES
from parhyp.cases.random_shocks import RAYS, random_tube
from safeguards.watching import named, unknowns, watched

GASES = ["lax", "toro1", "toro2", "toro3", "toro4", "toro5", "leblanc", "noh"]


@pytest.mark.parametrize(("cells", "best_peer"), [(200, 1.78e-3), (400, 0.90e-3), (800, 0.44e-3)])
def test_sod_is_sharper_than_the_peers_and_does_not_ring(cells, best_peer):
    solution = ph.solve(named("sod"), ph.Hybrid(), cells)
    assert solution.errors("rho").l1 < best_peer
    rho = solution.gather("rho")
    # The exact density falls from left to right, so any rise is an overshoot.
    assert (rho - np.minimum.accumulate(rho)).max() < 0.005 * (1 - 0.125)


@pytest.mark.parametrize("name", [*GASES, "dam-break", "dry-dam-break"])
def test_tubes_stay_positive_and_beat_muscl(name):
    problem, cells = CASES[name].problem, CASES[name].cells
    positives = problem.equation.positive.split()
    solution, least, _ = watched(problem, cells, positives, every=7)
    assert least > 0
    rival = ph.solve(problem, ph.MUSCL(), cells)
    assert solution.errors(positives[0]).l1 < rival.errors(positives[0]).l1


@pytest.mark.parametrize("seed", range(24))
def test_random_states_against_the_exact_solver(seed):
    """Densities and pressures differ by up to 1e8. The streams may collide or leave a vacuum."""
    problem = random_tube(seed)
    fan, solution = problem.exact(RAYS + 0.5, 1.0), ph.solve(problem, ph.Hybrid(), 200)

    assert solution.steps < 150  # 100 at the exact speeds
    for name in ("rho", "p"):
        assert unknowns(solution, name).min() > 0
        assert solution.errors(name).l1 < 0.015 * fan[name].max()


@pytest.mark.parametrize("order", [2, 3, 5, 6, 8])
def test_blast_waves_conserve_mass_and_energy(order):
    with ph.Simulation(named("blast-waves"), ph.Hybrid(order), 400) as simulation:
        before = simulation.totals()
        solution = simulation.run()
        after = simulation.totals()
    for name in ("rho", "E"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    # Woodward and Colella (1984), figure 2: the densest gas is at x = 0.78.
    assert solution.x[solution.gather("rho").argmax()] == pytest.approx(0.78, abs=0.02)


def test_a_shock_enters_through_an_inflow_and_reflects_from_a_wall():
    calm, behind = dict(rho=1, u=0, p=1), dict(rho=27 / 7, u=20 / 9 * 1.4**0.5, p=31 / 3)

    def entering(x, t):
        return {name: np.where(t > 0.02, behind[name], calm[name]) for name in calm}

    sides = dict(left=ph.Inflow(entering), right=ph.Wall())
    solution = ph.solve(ph.Problem(ph.Euler(), [(0, 1)], calm, sides, 0.45), ph.Hybrid(), 100)
    p, x = solution.gather("p"), solution.x
    assert abs(p[x < 0.7] / behind["p"] - 1).mean() < 0.002
    np.testing.assert_allclose(p[x > 0.85], 5 * behind["p"], rtol=0.01)  # as Mach 3 reflects


def test_a_users_equation_keeps_its_own_positive_quantity():
    class IsothermalGas(ph.Equation):
        primitive = "rho u v"
        positive = "rho"

        def conserved(self, rho, u, v):
            return dict(rho=rho, rho_u=rho * u, rho_v=rho * v)

        def flux(self, rho, u, v):
            shear = rho * u * v
            return [rho * u, rho * u * u + rho, shear], [rho * v, shear, rho * v * v + rho]

    def parting(x, t=1e-30):
        u = np.clip((abs(x) / t - 1), 0, 8)
        return dict(rho=np.exp(u - 8), u=np.sign(x) * u)

    problem = ph.Problem(IsothermalGas(), [(-1, 1)], parting, ph.Outflow(), 0.08, exact=parting)
    solution, least, _ = watched(problem, 200, ["rho"], every=5)
    assert 0 < least < 1e-3
    assert ph.solve(problem, "hybrid", 800).errors("rho").l1 < solution.errors("rho").l1 / 3.5


def test_a_lake_stays_at_rest_over_a_step_but_a_bore_runs_up_a_beach():
    def step(x):
        return np.where(abs(x - 0.6) < 0.1, 0.5, 0)

    def lake(x):
        return dict(h=1 - step(x), u=0)

    def bore(x):
        return dict(h=np.maximum(np.where(x < 0.2, 0.8, 0.5) - x, 1e-5), u=0)

    still, beach = (
        ph.Problem(ph.ShallowWater(bottom=bottom), [(0, 1)], initial, ph.Wall(), 0.6)
        for bottom, initial in ((step, lake), (lambda x: x, bore))
    )
    assert abs(ph.solve(still, ph.Hybrid(), 100).gather("u")).max() < 1e-13
    ours, rival = (ph.solve(beach, scheme, 200).gather("h") for scheme in ("hybrid", "muscl"))
    assert ours.mean() == pytest.approx(0.185005, rel=1e-13)
    assert abs(ours - rival).mean() < 0.03 * rival.mean()
