"""Beyond the paper: systems, two dimensions, boundaries and ranks."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import EQUATIONS, ripples
from fully_discrete.problems import from_cells, noise
from parhyp.cases import case
from parhyp.cases.acoustics import oblique_wave
from parhyp.problem import Model


def exactly(equation, ndim, state, boundary, t_end=0.7):
    return ph.Problem(equation, [(0, 1)] * ndim, state, boundary, t_end, exact=state)


def two_speeds(x, t=0.0):
    fast, slow = np.sin(2 * np.pi * (x - 1.3 * t)), np.cos(2 * np.pi * (x + 0.7 * t))
    return dict(q0=fast + slow, q1=fast - slow)


def drifting(x, y=0.0, t=0.0):
    return dict(q=np.sin(2 * np.pi * (x - t)) * np.cos(2 * np.pi * (y + 0.6 * t)))


def two_drifts(x, y, t=0.0):
    one, other = drifting(x, y, t)["q"], drifting(y, x, t)["q"]
    return dict(q0=one + other, q1=one - other)


def elastic_wave(x, y, t=0.0):
    """The faster plane wave along (1, 1), from Christoffel's equation."""
    rho, c11, c12, c22, c33 = 3, 2, 0.99, 0.5, 2
    squares, shapes = np.linalg.eigh([[c11 + c33, c12 + c33], [c12 + c33, c22 + c33]])
    omega = np.sqrt(squares[1] / rho)
    u, v = (part * np.sin(2 * np.pi * (x + y - omega * t)) for part in shapes[:, 1])
    stress = dict(sxx=c11 * u + c12 * v, syy=c12 * u + c22 * v, sxy=c33 * (u + v))
    return {name: -value / omega for name, value in stress.items()} | dict(u=u, v=v)


def sine(x, t=0.0):
    return dict(q=np.sin(7 * (x - t)))


def through(left):
    return exactly(ph.Advection(1), 1, sine, dict(left=left, right=ph.Outflow()), t_end=1.3)


SYSTEM = ph.LinearSystem([[0.3, 1], [1, 0.3]])
COMMUTING = ph.LinearSystem([[0.2, 0.8], [0.8, 0.2]], [[0.2, -0.8], [-0.8, 0.2]])
DRIFT, SOUND = EQUATIONS["advection"], oblique_wave()
# The problem, the coarser of two grids, and the orders that it shows
SMOOTH = {
    "system": (exactly(SYSTEM, 1, two_speeds, ph.Periodic()), 24, [3, 4, 5, 10]),
    "advection-2d": (exactly(DRIFT, 2, drifting, ph.Periodic()), 24, [3, 6]),
    "commuting": (exactly(COMMUTING, 2, two_drifts, ph.Periodic()), 24, [4]),
    "acoustics": (SOUND, 32, [2, 3, 4, 5, 6, 8]),
    "advected-acoustics": (oblique_wave((0.4, -0.4)), 32, [4]),
    "elasticity": (exactly(EQUATIONS["elasticity"], 2, elastic_wave, ph.Periodic()), 24, [4, 6]),
    "walls": (case("acoustics-room").problem, 24, [4, 8]),
    "inflow-outflow": (through(ph.Inflow(sine)), 40, [2, 3, 4, 5, 6, 8]),
    "neumann": (through(ph.Neumann(lambda x, t: dict(q=-7 * np.cos(7 * (x - t))))), 80, [2, 3, 4]),
    "system-inflow": (exactly(SYSTEM, 1, two_speeds, ph.Inflow(two_speeds)), 40, [5]),
    "advection-inflow": (exactly(DRIFT, 2, drifting, ph.Inflow(drifting), 0.3), 32, [4]),
    "acoustics-inflow": (replace(SOUND, boundary=ph.Inflow(SOUND.exact), t_end=0.3), 40, [3, 4]),
}


@pytest.mark.parametrize(
    ("name", "order"), [(name, order) for name, (*_, orders) in SMOOTH.items() for order in orders]
)
def test_design_order(name, order):
    problem, cells, _ = SMOOTH[name]
    study = ph.converge(problem, ph.FullyDiscrete(order), [cells, 2 * cells])
    assert study.levels[-1].orders["cells"].l1 == pytest.approx(order, abs=0.25)


@pytest.mark.parametrize(
    ("name", "order"),
    [("acoustics", 3), ("acoustics", 4), ("acoustics", 6), ("advected-acoustics", 4)],
)
def test_the_unsplit_limit_is_the_measured_one(name, order):
    scheme, problem = ph.FullyDiscrete(order), SMOOTH[name][0]
    measured = ph.stability(scheme, problem.equation, ndim=2, angles=[45]).cfl
    assert measured - 0.01 < scheme.cfl_limit(Model(problem)) < measured + 0.005


STILL = dict(p=0, u=0, v=0)
SIDES = {
    "outflow": ph.Outflow(),
    "inflow": ph.Inflow(STILL),
    "neumann": ph.Neumann(STILL),
    "custom": ph.Custom(lambda inside, x, y, t: {**inside, "p": 0}),
    "mixed": dict(left=ph.Inflow(STILL), right=ph.Outflow(), bottom=ph.Wall(), top=ph.Outflow()),
}


@pytest.mark.parametrize("order", [4, 8])
@pytest.mark.parametrize("sides", SIDES)
def test_noise_does_not_grow_at_any_boundary(sides, order):
    cells = dict(zip("puv", noise(3, 12, 14), strict=True))
    problem = from_cells(ph.Acoustics(), cells, 300, SIDES[sides])
    solution = ph.solve(problem, ph.FullyDiscrete(order), (14, 12))
    assert max(solution.gather(name).std() for name in cells) < cells["p"].std()


def pulse(x, t=0.0):
    """It meets x = 1 at t = 0.5, where the pressure is held at zero."""
    right, left = np.exp(-100 * (x - t - 0.5) ** 2), -np.exp(-100 * (1.5 - x - t) ** 2)
    return dict(p=right + left, u=right - left)


def test_a_pulse_leaves_through_an_outflow():
    problem = exactly(ph.Acoustics(), 1, pulse, ph.Outflow(), t_end=1.2)
    assert abs(ph.solve(problem, ph.FullyDiscrete(8), 100).gather("p")).max() < 1e-8


def test_a_custom_condition_holds_to_first_order():
    sides = dict(left=ph.Outflow(), right=ph.Custom(lambda inside, x, t: {**inside, "p": 0}))
    problem = exactly(ph.Acoustics(), 1, pulse, sides, t_end=0.9)
    finest = ph.converge(problem, ph.FullyDiscrete(), [200, 400]).levels[-1]
    assert finest.orders["cells"].l1 == pytest.approx(1, abs=0.1)


def driven(equation, ndim, **sides):
    inflow = ph.Inflow(lambda *xyt: ripples(equation)(*(x - xyt[-1] for x in xyt[:-1])))
    sides = dict(left=inflow, right=ph.Outflow()) | sides
    return ph.Problem(equation, [(0, 1)] * ndim, ripples(equation), sides, 0.2)


DIVIDED = {
    "order-20": ("order=20", replace(case("long-run").problem, t_end=3)),
    "large-steps": ("upwind=4,downwind=0", driven(SYSTEM, 1)),
    "unsplit": ("order=8", SOUND),
    "traced": ("order=6", driven(DRIFT, 2, bottom=ph.Outflow(), top=ph.Inflow(drifting))),
    "sides": ("order=4", driven(ph.Acoustics(), 2, bottom=ph.Wall(), top=SIDES["custom"])),
    "limited": ("limiter=on", driven(ph.Acoustics(), 2, bottom=ph.Wall(), top=SIDES["neumann"])),
}


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("name", DIVIDED)
def test_same_bits_on_any_number_of_ranks(name):
    options, problem = DIVIDED[name]
    cells = (43,) if problem.ndim == 1 else (13, 14)
    divided, whole = (
        ph.solve(problem, f"fully-discrete:{options}", cells, comm=comm)
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    for variable in whole.variables:
        np.testing.assert_array_equal(divided.gather(variable), whole.gather(variable))
