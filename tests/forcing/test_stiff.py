"""Stiff sources are integrated implicitly; growth and rotation are followed."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from conformance.equations import with_friction
from parhyp.petsc import PETSc

SCHEMES = ["hybrid", "muscl", "muscl:semi_discrete=true", "lax-wendroff", "dual"]


class JinXin(ph.Equation):
    """Relaxes to q_t + (q²/2)_x = 0."""

    primitive = "q w"
    rate: float = 1e8

    def flux(self, q, w):
        return [w, q]

    def source(self, q, w):
        return dict(w=self.rate * (q * q / 2 - w))


class Burning(ph.Equation):
    primitive, positive = "rho u p Y", "rho p"
    rate: float = 1e8
    ignition: float = 0

    def conserved(self, rho, u, p, Y):
        return dict(rho=rho, rho_u=rho * u, E=5 * p + rho * (u * u / 2 + 50 * Y), rho_Y=rho * Y)

    def flux(self, rho, u, p, Y):
        return [rho * u, rho * u * u + p, (6 * p + rho * (u * u / 2 + 50 * Y)) * u, rho * Y * u]

    def source(self, rho, u, p, Y):
        return dict(rho_Y=ph.where(p / rho > self.ignition, -self.rate * rho * Y, 0))


def burgers(x, t=0):
    q = 0 * x
    for _ in range(60):
        q = 0.3 + 0.2 * np.sin(2 * np.pi * (x - q * t))
    return dict(q=q, w=q * q / 2)


RELAXATION = ph.Problem(JinXin(), [(0, 1)], burgers, ph.Periodic(), 0.3, exact=burgers)


def uniform(rate, q, t_end):
    def source(state, x, t):
        return dict(q=rate(state["q"], t))

    return ph.Problem(ph.Advection(1), [(0, 1)], dict(q=q), ph.Periodic(), t_end, source=source)


@pytest.mark.parametrize("scheme", [*SCHEMES, "fully-discrete", "compact:implicit=false"])
def test_a_relaxation_keeps_its_limit_at_second_order_and_at_the_step_of_the_waves(scheme):
    coarse, fine = (ph.solve(RELAXATION, scheme, n) for n in (30, 60))
    assert fine.errors("q").l1 < min(coarse.errors("q").l1 / 3.3, 4e-4)
    assert fine.steps == ph.solve(replace(RELAXATION, equation=JinXin(0)), scheme, 60).steps


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_shock_of_the_limit_moves_at_its_speed(scheme):
    def jump(x):
        return dict(q=0.8 * (x < 0.3), w=0.32 * (x < 0.3))

    q = ph.solve(ph.Problem(JinXin(), [(0, 1)], jump, ph.Outflow(), 1), scheme, 100).gather("q")
    assert q[:62] == pytest.approx(0.8, abs=0.01)
    assert q[78:] == pytest.approx(0, abs=0.01)
    assert q.mean() == pytest.approx(0.8 * 0.7, rel=1e-3)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "fveg"])
@pytest.mark.parametrize("rate", [1e3, 1e8])
def test_a_fast_reaction_burns_out(scheme, rate):
    problem = ph.Problem(Burning(rate), [(0, 1)], dict(rho=1, u=0, p=1, Y=1), ph.Periodic(), 0.1)
    with ph.Simulation(problem, scheme, 20) as simulation:
        assert simulation.run().gather("p") == pytest.approx(11, rel=1e-8)
        assert simulation.statistics()["stiff_steps"] == simulation.steps < 12


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
@pytest.mark.parametrize("in_numpy", [False, True])
def test_a_fast_drag_gives_the_flow_of_darcy(scheme, in_numpy):
    def drag(state, x, t):
        return dict(u=-1e8 * (np.array(state["u"].tolist()) if in_numpy else state["u"]))

    def gas(x):
        return dict(rho=2, u=0, p=1 + 0.5 * np.cos(np.pi * x))

    solution = ph.solve(
        ph.Problem(ph.Euler(), [(0, 1)], gas, ph.Wall(), 0.2, source=drag), scheme, 40
    )
    assert abs(solution.gather("p") - gas(solution.x)["p"]).mean() < 5e-4
    darcy = 0.25e-8 * np.pi * np.sin(np.pi * solution.x)
    assert abs(solution.gather("u") - darcy).mean() < 0.01 * darcy.max()


@pytest.mark.parametrize("per_step", [0.3, 0.48, 0.7, 300])
@pytest.mark.parametrize(
    ("order", "side", "in_numpy"),
    [
        (6, ph.Wall(), False),
        (6, ph.Wall(), True),
        (4, ph.FreeSurface(), False),
        (2, ph.Periodic(), False),
    ],
)
def test_no_drag_makes_noise_grow(order, side, in_numpy, per_step):
    def drag(state, x, t):
        return dict(u=-rate * state["u"])

    rate, noise = 12 * per_step / 0.8, dict(p=np.random.default_rng(0).uniform(-1, 1, 12), u=0)
    equation = (
        ph.Acoustics() if in_numpy else with_friction(ph.Acoustics, ("rho_u",))(friction=rate)
    )
    problem = ph.Problem(equation, [(0, 1)], noise, side, 5, source=drag if in_numpy else None)
    assert abs(ph.solve(problem, ph.Hybrid(order), 12).gather("p")).max() < 1


def test_a_fixed_step_that_is_too_long_for_a_fast_drag_at_a_wall_gets_a_warning():
    sound = with_friction(ph.Acoustics, ("rho_u",))(friction=1e4)
    with pytest.warns(ph.ParhypWarning, match="with stiff sources"):
        ph.solve(ph.Problem(sound, [(0, 1)], dict(p=1, u=0), ph.Wall(), 0.1), "hybrid", 12, dt=0.05)


def test_an_atmosphere_under_a_fast_drag_stays_at_rest():
    def air(x, y):
        return dict(rho=np.exp(-y), u=0, v=0, p=np.exp(-y))

    def drag(state, x, y, t):
        return dict(u=-1e8 * state["u"], v=-1e8 * state["v"])

    problem = ph.Problem(ph.Euler(gravity=(0, -1)), [(0, 1)] * 2, air, ph.Wall(), 0.3, source=drag)
    solution = ph.solve(problem, "muscl", (8, 16))
    assert abs(solution.gather("p")[:, 0] - np.exp(-solution.y)).max() < 1e-3


@pytest.mark.parametrize("rate", [10, 30, 100])
def test_a_decay_is_right_between_slow_and_fast(rate):
    q = ph.solve(uniform(lambda q, t: -rate * q, 1, 0.09), "muscl", 10).gather("q")
    assert q == pytest.approx(np.exp(-0.09 * rate), abs=2e-3)


def test_a_decay_that_switches_on_is_noticed():
    solution = ph.solve(uniform(lambda q, t: 1e8 * (t > 0.5) * (2 - q), 1, 1), "muscl", 20)
    assert solution.gather("q") == pytest.approx(2)
    assert solution.steps < 50


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_point_source_balances_a_fast_decay(scheme):
    problem = uniform(lambda q, t: -1e8 * q, 0, 0.1)
    problem = replace(problem, source=[problem.source, ph.PointSource(0.5, dict(q=3e8))])
    assert ph.solve(problem, scheme, 20).gather("q").mean() == pytest.approx(3, rel=1e-6)


def test_a_slow_source_stays_explicit():
    with ph.Simulation(uniform(lambda q, t: -q, 1, 1), "muscl", 18) as simulation:
        simulation.run()
        assert (simulation.steps, simulation.statistics()) == (20, {})


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_growth_is_followed(scheme):
    with pytest.warns(ph.ParhypWarning, match="ignites"):
        q = ph.solve(uniform(lambda q, t: 1e3 * q * (1 - q), 1e-8, 0.02), scheme, 20).gather("q")
    assert q == pytest.approx(1 / (1 + 1e8 * np.exp(-20)), rel=5e-3)


def test_a_detonation_that_is_thinner_than_a_cell_gets_a_warning():
    def front(x):
        return dict(rho=1 + 0.8 * (x < 0.2), u=2.0 * (x < 0.2), p=1 + 21 * (x < 0.2), Y=x >= 0.2)

    problem = ph.Problem(Burning(ignition=2), [(0, 1)], front, ph.Outflow(), 0.02)
    with pytest.warns(ph.ParhypWarning, match="wrong speed"):
        ph.solve(problem, "muscl", 40)


def spinning(rate):
    def turn(state, x, y, t):
        return dict(u=rate * state["v"], v=-rate * state["u"])

    water = dict(h=0.01, u=0.01, v=0)
    return ph.Problem(ph.ShallowWater(), [(0, 1)] * 2, water, ph.Periodic(), 0.1, source=turn)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_rotation_is_followed(scheme):
    assert ph.solve(spinning(300), scheme, 8).gather("v") == pytest.approx(
        -np.sin(30) / 100, rel=0.01
    )


def test_a_rotation_that_cannot_be_followed_is_reported():
    with pytest.raises(ph.SolverError, match="rate of 1e\\+12"):
        ph.solve(spinning(1e12), "muscl", 8)
    with pytest.warns(ph.ParhypWarning, match="cannot follow"):
        ph.solve(spinning(30), "muscl", 8, dt=0.05)


def test_explicit_steppers_of_petsc_follow_a_decay():
    PETSc.Options()["ts_type"] = "rk"
    try:
        q = ph.solve(uniform(lambda q, t: 1e3 * (2 - q), 1, 0.1), "hybrid", 10).gather("q")
    finally:
        del PETSc.Options()["ts_type"]
    assert q == pytest.approx(2)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_restart_gives_the_same_bits(scheme, tmp_path):
    whole = ph.solve(RELAXATION, scheme, 20, times=[0.1])
    ph.solve(RELAXATION, scheme, 20, t_end=0.1, output=tmp_path / "a.h5")
    resumed = ph.solve(RELAXATION, scheme, 20, restart=tmp_path / "a.h5")
    assert np.array_equal(resumed.gather("w"), whole.gather("w"))


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_any_ranks_give_the_same_bits(scheme):
    def sponge(state, x, t):
        return dict(u=-1e6 * (x > 0.8) * abs(state["u"]) * state["u"])

    inlet = ph.Inflow(lambda x, t: dict(h=1 + 0.1 * np.sin(9 * t), u=0.5))
    sides = dict(left=inlet, right=ph.Wall())
    problem = ph.Problem(ph.ShallowWater(), [(0, 1)], dict(h=1, u=0.5), sides, 0.1, source=sponge)
    shared, alone = (
        ph.solve(problem, scheme, 40, comm=c).gather("u") for c in (None, MPI.COMM_SELF)
    )
    assert shared is None or np.array_equal(shared, alone)


LEVELLING = {
    "uptake": (lambda q: -200 * q / (q + 1e-3), 1, 0),
    "slow uptake": (lambda q: -2 * q / (q + 1e-3), 1, 0),
    "friction": (lambda q: -300 * np.sign(q), 1, 0),
    "smooth friction": (lambda q: -300 * np.tanh(q / 1e-3), 1, 0),
    "thermostat": (lambda q: np.where(q < 0.5, 300.0, 0.0), 0, 0.5),
    "cooling to a floor": (lambda q: -1e3 * np.sqrt(abs(q)) * (q > 0.1), 1, 0.1),
}


@pytest.mark.parametrize(("scheme", "in_numpy"), [("hybrid", False), ("muscl", True)])
@pytest.mark.parametrize("name", LEVELLING)
def test_a_source_that_levels_off_within_a_step_does_not_overshoot(name, scheme, in_numpy):
    rate, start, end = LEVELLING[name]
    problem = uniform(lambda q, t: rate(np.array(q.tolist()) if in_numpy else q), start, 0.8)
    solution = ph.solve(problem, scheme, 10)
    assert solution.gather("q") == pytest.approx(end, abs=1e-4)
    assert solution.steps < 15


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_stream_is_used_up_at_a_constant_rate(scheme):
    sides = dict(left=ph.Inflow(dict(q=1)), right=ph.Outflow())
    problem = replace(uniform(lambda q, t: -3 * q / (q + 1e-3), 0, 0.8), boundary=sides)
    solution = ph.solve(problem, scheme, 50)
    assert abs(solution.gather("q") - np.maximum(1 - 3 * solution.x, 0)).mean() < 0.01


def test_other_sources_go_on_while_friction_holds_a_gas():
    class Sticky(ph.Euler):
        def source(self, rho, u, v, p):
            return dict(rho_u=ph.where(u > 0, -100, 100), E=-0.5)

    problem = ph.Problem(Sticky(), [(0, 1)], dict(rho=1, u=1, p=1), ph.Periodic(), 0.5)
    solution = ph.solve(problem, "muscl", 8)
    assert solution.gather("u") == pytest.approx(0, abs=1e-4)
    assert solution.gather("E") == pytest.approx(2.75, rel=1e-12)


def test_a_smooth_chain_of_reactions_stays_explicit():
    def chain(state, x, t):
        a, b = state["q0"], state["q1"]
        return dict(q0=-a * a, q1=a * a - b * b, q2=b * b)

    def start(x):
        return dict(q0=1 + np.sin(2 * np.pi * x), q1=0, q2=0)

    problem = ph.Problem(
        ph.LinearSystem(np.eye(3)), [(0, 1)], start, ph.Periodic(), 1, source=chain
    )
    with ph.Simulation(problem, "hybrid", 16) as simulation:
        simulation.run()
        assert simulation.statistics() == {}


def test_steppers_of_petsc_shorten_the_step_where_a_source_levels_off():
    PETSc.Options()["ts_type"] = "rk"
    try:
        q = ph.solve(uniform(lambda q, t: -30 * np.tanh(20 * q), 1, 0.1), "hybrid", 10).gather("q")
    finally:
        del PETSc.Options()["ts_type"]
    assert q == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
@pytest.mark.parametrize(
    "heating",
    [lambda p: np.where(p < 0.7, 1e3, 0), lambda p: 1e6 * np.maximum(0.7 - p, 0)],
    ids=["switch", "kink"],
)
def test_a_floor_holds_a_gas_that_expands_onto_it(heating, scheme):
    def gas(x):
        return dict(rho=1, u=0.5 * np.sin(2 * np.pi * x), p=1)

    def source(state, x, t):
        return dict(p=heating(state["p"]))

    problem = ph.Problem(ph.Euler(), [(-0.5, 0.5)], gas, ph.Periodic(), 0.15, source=source)
    assert ph.solve(problem, scheme, 30).gather("p")[13:17] == pytest.approx(0.7, abs=0.01)


@pytest.mark.parametrize(("u", "count"), [(0.1, 1), (0, 0), (-0.1, 0)])
def test_a_velocity_alone_that_enters_against_a_fast_drag_gets_a_warning(u, count, recwarn):
    water = with_friction(ph.ShallowWater, ("h_u",))(friction=1e4)
    sides = dict(left=ph.Prescribed(u=u), right=ph.Prescribed(h=1))
    ph.solve(ph.Problem(water, [(0, 1)], dict(h=1, u=u), sides, 0.02), "muscl", 20)
    assert sum("gives only a velocity" in str(each.message) for each in recwarn) == count
