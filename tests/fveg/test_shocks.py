"""The explosion, and the problems on which the published scheme fails."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from fveg.problems import gathered
from parhyp.cases import case
from parhyp.cases.shocks import tube

EXPLOSION = replace(case("explosion").problem, t_end=0.2)


def shock(mach, drift=0.0):
    """The states (ρ, u, p) before and behind a shock that moves at `drift`."""
    squeeze = 6 * mach**2 / (5 + mach**2)
    return (1.4, mach + drift, 1), (1.4 * squeeze, mach / squeeze + drift, (7 * mach**2 - 1) / 6)


@pytest.fixture(scope="module")
def radial_density():
    def spreading(state, r, t):
        rho, u, p = state["rho"], state["u"], state["p"]
        return dict(
            rho=-rho * u / r, rho_u=-rho * u * u / r, E=-(3.5 * p + rho * u * u / 2) * u / r
        )

    sides = dict(left=ph.Wall(), right=ph.Outflow())
    problem = ph.Problem(
        ph.Euler(), [(0, 1.5)], lambda r: EXPLOSION.initial(r, 0), sides, 0.2, source=spreading
    )
    solution = ph.solve(problem, ph.MUSCL(), 1500)
    return lambda x, y: np.interp(np.hypot(x, y), solution.x, solution.gather("rho"))


# The expected errors come from a separate implementation of the paper.
@pytest.mark.parametrize(
    ("scheme", "error"),
    [
        (ph.FVEG("C", safeguards=False), 0.0470),
        (ph.FVEG(limiter=False, safeguards=False), 0.0226),
        (ph.FVEG(safeguards=False), 0.0292),
        (ph.FVEG(), 0.0323),
    ],
    ids=str,
)
def test_the_explosion_follows_the_radial_solution(scheme, error, radial_density):
    solution = ph.solve(EXPLOSION, scheme, 100, cfl=0.7)
    exact = radial_density(solution.x, solution.y[:, None])
    assert 4 * abs(solution.gather("rho") - exact).mean() == pytest.approx(error, rel=0.05)


def test_the_explosion_keeps_its_symmetries_to_the_last_bit():
    solution = ph.solve(replace(EXPLOSION, t_end=1.7), ph.FVEG(), 100, cfl=0.7, sampling="point")
    rho, u, v = gathered(solution, ("rho", "u", "v"))
    assert np.ptp(rho) > 0.05
    for image in rho[::-1], rho[:, ::-1], rho.T:
        np.testing.assert_array_equal(rho, image)
    np.testing.assert_array_equal(u, -u[:, ::-1])
    np.testing.assert_array_equal(u, v.T)


def test_a_quarter_between_walls_is_a_quarter_of_the_whole():
    sides = dict(left=ph.Wall(), bottom=ph.Wall(), right=ph.Outflow(), top=ph.Outflow())
    quarter = replace(EXPLOSION, domain=[(0, 1)] * 2, boundary=sides)
    whole, part = (
        ph.solve(problem, ph.FVEG(), cells, sampling="point").gather("p")
        for problem, cells in ((EXPLOSION, (64, 32)), (quarter, (32, 16)))
    )
    np.testing.assert_array_equal(whole[16:, 32:], part)


@pytest.mark.parametrize("flow", [(3, 0), (3, 1.5)])
def test_a_carried_explosion_stays_positive_and_conserves(flow):
    def carried(x, y):
        return EXPLOSION.initial(x, y) | dict(u=flow[0], v=flow[1])

    problem = replace(EXPLOSION, initial=carried, boundary=ph.Periodic(), t_end=0.4)
    with ph.Simulation(problem, ph.FVEG(), 100, cfl=0.7) as simulation:
        before = simulation.totals()
        assert gathered(simulation.run(), ("rho", "p")).min() > 0.02
        assert simulation.totals() == pytest.approx(before, abs=1e-12)


def test_four_shocks_need_the_safeguards():
    problem = case("four-shock").problem
    rho = ph.solve(problem, ph.FVEG(), 100, cfl=0.7).gather("rho")
    assert 0.137 < rho.min() < rho.max() < 1.8
    with pytest.raises(ph.SolverError):
        ph.solve(problem, ph.FVEG(safeguards=False), 100, cfl=0.7)


TUBES = {
    "sonic rarefaction": ((1, 0.75, 1), (0.125, 0, 0.1), 0.2),
    "standing expansion shock": (*shock(2)[::-1], 0.12),
    "weak standing expansion shock": (*shock(1.3)[::-1], 0.2),
    "standing shock at Mach 2": (*shock(2), 1),
    "standing shock at Mach 5": (*shock(5), 0.5),
    "drifting shock": (*shock(2, -0.1), 1),
    "double rarefaction": ((1, -2, 0.4), (1, 2, 0.4), 0.15),
    "pressure jump": ((1, 0, 1000), (1, 0, 0.01), 0.012),
    "shock at Mach 3": (*shock(3, -3), 0.1),
    "shock at Mach 10": (*shock(10, -10), 0.03),
    "contact of 1000 to 1": ((1000, 0.1, 1), (1, 0.1, 1), 0.2),
}


@pytest.mark.parametrize("name", TUBES)
def test_shock_tubes_approach_their_entropy_solutions(name):
    *sides, t_end = TUBES[name]
    left, right = (dict(zip(("rho", "u", "p"), side, strict=True)) for side in sides)
    problem = tube(ph.Euler(), left, right, t_end)
    coarse, fine = (ph.solve(problem, ph.FVEG(), cells, cfl=0.7) for cells in (200, 800))
    assert gathered(coarse, ("rho", "p")).min() > 0
    assert fine.errors("rho").l1 < coarse.errors("rho").l1 / 2
    assert fine.errors("rho").l1 < 0.01 * np.ptp(fine.gather("rho"))
