"""Magnetohydrodynamics against exact solutions and printed states."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from parhyp.cases import case
from parhyp.equations import Law

SCHEMES = ["hybrid", "muscl", "fully-discrete:order=7"]
SQUARE = [(0, 1), (0, 1)]
REST = dict(rho=1, u=0, v=0, w=0, p=1, bx=0.6, by=0.8, bz=0)


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize(
    "field",
    [(0.3, -0.7, 0.5), (0, 0.7, 0.5), (-2, 0, 0), (0.5, 0, 0), (1, 0, 0), (1, 1e-9, 0), (0, 0, 0)],
    ids=["any", "across", "along", "weakly along", "triple point", "near it", "none"],
)
def test_the_waves_are_complete_where_their_speeds_meet(field, ndim):
    law = Law(ph.MHD(), ndim)
    w, waves = np.array([1, 0.2, -0.1, 0.3, 0.6, *field, 0][: law.size], float), law.waves(0)
    right, left, matrix = (
        np.array([law.evaluate(row, [], w=w) for row in rows])
        for rows in (waves.right, waves.left, law.primitive_jacobian(0))
    )
    assert left @ right.T == pytest.approx(np.eye(law.size), abs=1e-7)
    moving = [k for k, shape in enumerate(right) if shape[5] == 0]  # the others change bx
    speeds = law.evaluate(waves.speeds, [], w=w)[:, None]
    assert (right @ matrix)[moving] == pytest.approx((speeds * right)[moving], abs=1e-7)


@pytest.mark.parametrize(
    ("scheme", "least"),
    [("hybrid", 5.5), ("hybrid:order=4", 3.7), ("muscl", 1.8), ("fully-discrete", 1.8)],
)
def test_an_alfven_wave_has_the_design_order(scheme, least):
    problem = replace(case("alfven-wave").problem, t_end=1)
    power = 1.5 if scheme == "hybrid" else 1
    n, dt = (12, 0.008) if "hybrid" in scheme else (48, None)  # limiters flatten a coarser crest
    coarse, fine = (
        ph.solve(problem, scheme, (2 * n * k, n * k), dt=dt and dt / k**power).errors("bz").l1
        for k in (1, 2)
    )
    assert np.log2(coarse / fine) > least


def states_at(name, scheme, places, names):
    solution = ph.solve(case(name).problem, scheme, 800)
    return np.array([np.interp(places, solution.x, solution.gather(k)) for k in names.split()]).T


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_ryu_jones_tube_has_the_states_of_their_table(scheme):
    """Table 2a, of which the field is in units of 1 / sqrt(4π)."""
    printed = [
        (1.4903, 1.6558, 0.60588, 0.11235, 0.55686, 5.0987, 2.8326),
        (1.6343, 1.9317, 0.57538, 0.047601, 0.24734, 5.0074, 1.5517),
        (1.4735, 1.9317, 0.57538, 0.047601, 0.24734, 5.0074, 1.5517),
        (1.3090, 1.5844, 0.53432, -0.094572, -0.047286, 5.3452, 2.6726),
    ]
    found = states_at("ryu-jones", scheme, [0, 0.085, 0.15, 0.33], "rho p u v w by bz")
    found[:, 5:] *= (4 * np.pi) ** 0.5
    assert found == pytest.approx(np.array(printed), abs=5e-3)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_brio_wu_tube_has_its_plateaus(scheme):
    """Behind the left fan, beside the contact, and behind the right fan."""
    found = states_at("brio-wu", scheme, [-0.055, 0.02, 0.1, 0.23], "rho p")
    expected = [(0.676, 0.457), (0.697, 0.516), (0.235, 0.516), (0.117, 0.0876)]
    assert found == pytest.approx(np.array(expected), rel=0.01)


@pytest.mark.parametrize(("scheme", "kept"), [("hybrid", 0.92), ("muscl", 0.73)])
def test_a_field_loop_keeps_its_energy_and_makes_no_field_out_of_the_plane(scheme, kept):
    problem = case("field-loop").problem
    start, end = (ph.solve(problem, scheme, (64, 32), t_end=t) for t in (0, 2))
    energies = [solution.gather("magnetic_pressure").sum() for solution in (start, end)]
    assert kept < energies[1] / energies[0] < 1
    assert abs(end.gather("bz")).max() == 0


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_divergence_is_reported_and_cleaned_away(scheme):
    def initial(x, y):
        return REST | dict(bx=0.6 + 0.1 * np.exp(-200 * ((x - 0.5) ** 2 + (y - 0.5) ** 2)))

    problem = ph.Problem(ph.MHD(), SQUARE, initial, ph.Periodic(), 2)
    with pytest.warns(ph.ParhypWarning, match="has a divergence"):
        start, end = (ph.solve(problem, scheme, 32, t_end=t).gather("div_b") for t in (0, 2))
    assert abs(end).max() < 0.01 * abs(start).max()


@pytest.mark.parametrize(
    ("initial", "side"),
    [(lambda x: REST | dict(bx=x), ph.Outflow()), (REST, ph.Inflow(REST | dict(bx=2)))],
)
def test_a_normal_field_that_varies_in_1d_is_refused(initial, side):
    problem = ph.Problem(ph.MHD(), [(0, 1)], initial, side, 1)
    with pytest.raises(ph.InputError, match="in 1D it must be uniform"):
        ph.solve(problem, "muscl", 8)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_blast_stays_positive_at_a_plasma_beta_of_1e_4(scheme):
    def initial(x, y):
        p = np.where(np.hypot(x - 0.5, y - 0.5) < 0.1, 1000, 0.04)
        return REST | dict(p=p, bx=24, by=800**0.5 * 0.529)

    problem = ph.Problem(ph.MHD(1.4), SQUARE, initial, ph.Periodic(), 0.01)
    with ph.Simulation(problem, scheme, 48) as simulation:
        before, solution, after = simulation.totals(), simulation.run(), simulation.totals()
    assert solution.gather("p").min() > 0
    assert after["rho"] == pytest.approx(before["rho"], rel=1e-13)
    assert after["E"] == pytest.approx(before["E"], rel=5e-4)


class Resistive(ph.MHD):
    """For 1D, with equal resistivity and viscosity."""

    eta: float = 0.02

    def flux(self, **w):
        f, g = super().flux(**w)
        drag, current = (self.eta * ph.gradient(w[name])[0] for name in ("v", "by"))
        losses = [0, 0, drag, 0, drag * w["v"] + current * w["by"], 0, current, 0]
        return [x - loss for x, loss in zip(f, losses, strict=True)], g


@pytest.mark.parametrize(("scheme", "tolerance"), [("hybrid", 1e-6), ("muscl", 1e-3)])
@pytest.mark.parametrize("eta", [0, 0.02])
def test_an_alfven_wave_stands_between_conducting_walls(scheme, tolerance, eta):
    def exact(x, t):
        size = 1e-4 * np.exp(-eta * np.pi**2 * t)
        v, by = np.sin(np.pi * x) * np.cos(np.pi * t), np.cos(np.pi * x) * np.sin(np.pi * t)
        return REST | dict(bx=1, v=size * v, by=size * by)

    equation = Resistive(eta=eta) if eta else ph.MHD()
    problem = ph.Problem(equation, [(0, 1)], lambda x: exact(x, 0), ph.Wall(), 1.3, exact)
    assert ph.solve(problem, scheme, 32).errors("v").l1 < 1e-4 * tolerance


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "field", [dict(bx=0.6, by=0.8), dict(bx=1, by=0)], ids=["through", "along"]
)
def test_conducting_walls_keep_mass_and_energy(scheme, field):
    def initial(x, y):
        return REST | field | dict(p=1 + 3 * np.exp(-80 * ((x - 0.5) ** 2 + (y - 0.4) ** 2)))

    sides = dict(left=ph.Periodic(), right=ph.Periodic(), bottom=ph.Wall(), top=ph.Wall())
    with ph.Simulation(ph.Problem(ph.MHD(), SQUARE, initial, sides, 1), scheme, 24) as simulation:
        before, _, after = simulation.totals(), simulation.run(), simulation.totals()
    assert [after["rho"], after["E"]] == pytest.approx([before["rho"], before["E"]], rel=1e-12)


def test_the_orszag_tang_vortex_keeps_its_point_symmetry():
    rho = ph.solve(case("orszag-tang").problem, "muscl", 64).gather("rho")
    assert rho == pytest.approx(rho[::-1, ::-1], abs=1e-9)
    assert np.ptp(rho) > 0.3
