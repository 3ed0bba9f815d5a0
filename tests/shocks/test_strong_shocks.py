"""What every shock scheme owes to strong shocks, in Euler's gas and in a user's."""

import numpy as np
import pytest

import parhyp as ph
from forcing.test_stiff import Burning
from parhyp.cases.random_shocks import random_shocks

IN_2D = ["hybrid", "muscl", "muscl:semi_discrete=true", "dual", "fveg"]
IN_2D += ["fully-discrete:order=7"]
IN_1D = [*IN_2D, "overlapping-central"]
TENSION = 3
GASES = pytest.mark.parametrize("tension", [0, TENSION], ids=["euler", "stiffened"])


class Stiffened(ph.Euler):
    """An ideal gas whose pressure is counted from another zero, and so may be negative."""

    positive = "rho"

    def conserved(self, rho, u, v, p):
        return super().conserved(rho, u, v, p + TENSION * self.gamma)


def shock(tension, gamma, mach, speed):
    """The gas, and the states behind and ahead of a shock that faces right and has this speed."""
    squeeze, inflow = (gamma + 1) / (gamma - 1 + 2 / mach**2), mach * gamma**0.5
    pressure = 1 + 2 * gamma / (gamma + 1) * (mach**2 - 1)
    behind = dict(rho=squeeze, u=speed - inflow / squeeze, v=0, p=pressure - tension)
    ahead = dict(rho=1, u=speed - inflow, v=0, p=1 - tension)
    return (Stiffened if tension else ph.Euler)(gamma), behind, ahead


@GASES
@pytest.mark.parametrize("scheme", IN_1D)
@pytest.mark.parametrize(("gamma", "mach", "speed"), [(1.2, 8.8, 0.8), (1.4, 20, -0.1)])
def test_a_slow_shock_grows_no_spike(scheme, tension, gamma, mach, speed):
    gas, behind, ahead = shock(tension, gamma, mach, speed)

    def initial(x):
        return {name: np.where(x < 0, behind[name], ahead[name]) for name in ahead}

    problem = ph.Problem(gas, [(-3, 1)], initial, ph.Outflow(), 1)
    highest = ph.solve(problem, scheme, 80, extrema=True).series("p.max")[1].max()
    assert highest == pytest.approx(behind["p"], rel=0.08)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid", "fully-discrete:order=7"])
@pytest.mark.parametrize("speed", [0.5, 1, 1.5, 2])
def test_nor_does_one_that_compresses_twentyfold(scheme, speed):
    gas, behind, ahead = shock(0, 1.1, 15, speed)

    def initial(x):
        return {name: np.where(x < 0, behind[name], ahead[name]) for name in ahead}

    problem = ph.Problem(gas, [(-40, 20)], initial, ph.Outflow(), 8 / speed)
    highest = ph.solve(problem, scheme, 60, extrema=True).series("p.max")[1].max()
    assert highest == pytest.approx(behind["p"], rel=0.06)


def spread_in_channel(scheme, tension, speed, ripple):
    """Of the density, across a channel of 8 rows that a shock of Mach 10 runs along."""
    gas, behind, ahead = shock(tension, 1.4, 10, speed)
    shocked = np.tile(np.arange(60) < 15, (8, 1))
    initial = {name: np.where(shocked, behind[name], float(ahead[name])) for name in ahead}
    initial["rho"][::2, 15] += ripple
    sides = dict(left=ph.Inflow(behind), right=ph.Inflow(ahead), bottom=ph.Wall(), top=ph.Wall())
    problem = ph.Problem(gas, [(0, 60), (0, 8)], initial, sides, min(40 / speed, 20))
    return np.ptp(ph.solve(problem, scheme, (60, 8)).gather("rho"), axis=0).max()


@GASES
@pytest.mark.parametrize("scheme", IN_2D)
@pytest.mark.parametrize("speed", [0.1, 12])
def test_odd_and_even_rows_stay_coupled_and_a_wall_bends_no_shock(scheme, tension, speed):
    """Quirk (1994)."""
    assert spread_in_channel(scheme, tension, speed, ripple=1e-3) < 2e-3
    assert spread_in_channel(scheme, tension, speed, ripple=0) < 1e-10


class Reacting(Burning):
    """γ = 1.2, and both the heat of the fuel Y and its activation energy are 50."""

    def source(self, rho, u, p, Y):
        return dict(rho_Y=-self.rate * rho * Y * ph.exp(-50 * rho / p))


@pytest.mark.parametrize("scheme", IN_1D)
def test_an_overdriven_detonation_keeps_its_von_neumann_pressure(scheme):
    """The ZND wave with overdrive 2 is stable. It drifts over the grid, 10 cells to half burnt."""
    speed, drift = 2**0.5 * (12.2**0.5 + 11**0.5), 0.1

    def burnt(Y):
        middle = 6 / 11 * (1 + speed**-2)
        volume = middle - np.sqrt(middle**2 - (12 + speed**2 + 100 * (1 - Y)) / (11 * speed**2))
        return dict(rho=1 / volume, u=drift - speed * volume, p=1 + speed**2 * (1 - volume), Y=Y)

    progress = np.linspace(0, 25, 5001)  # -log Y
    wave = burnt(np.exp(-progress))
    pace = (drift - wave["u"]) * np.exp(50 * wave["rho"] / wave["p"])
    distance = np.append(0, np.cumsum(pace[1:] + pace[:-1]) * progress[1] / 2)
    rate, ahead = np.interp(np.log(2), progress, distance), dict(rho=1, u=drift - speed, p=1, Y=1)

    def initial(x):
        behind = burnt(np.exp(-np.interp(-x * rate, distance, progress)))
        return {name: np.where(x < 0, behind[name], ahead[name]) for name in ahead}

    problem = ph.Problem(Reacting(rate), [(-8, 2)], initial, ph.Inflow(lambda x, t: initial(x)), 6)
    peaks = ph.solve(problem, scheme, 100, extrema=True).series("p.max")[1]
    np.testing.assert_allclose(peaks, burnt(1.0)["p"], rtol=0.1)


@pytest.mark.parametrize("scheme", IN_1D)
@pytest.mark.parametrize("seed", [3, 11, 26, 28, 31, 112])
def test_random_jumps_end_without_stalling(scheme, seed):
    """These are among the hardest of `scripts/bench robustness`."""
    problem = random_shocks(seed, ndim=2 if scheme in IN_2D else 1)
    with ph.Simulation(problem, scheme, 20) as simulation:
        before, size = simulation.totals(), simulation.totals(absolute=True)
        while not simulation.finished:
            simulation.step()
            assert simulation.steps < 200
        after = simulation.totals()
    for name in ("rho", "E") if problem.boundary != ph.Outflow() else ():
        assert after[name] == pytest.approx(before[name], abs=1e-12 * size[name])
