"""Parameters that vary in time."""

import dataclasses
import warnings

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph

TAU = 2 * np.pi
ORDERS = {"hybrid:order=4": 4, "compact": 4, "muscl": 2, "lax-wendroff": 2}


def order(problem, scheme, name, cells=(40, 80), **options):
    coarse, fine = (ph.solve(problem, scheme, n, **options).errors(name).l1 for n in cells)
    return np.log2(coarse / fine)


def posed(equation, exact, t_end, boundary=None, **more):
    boundary = boundary or ph.Periodic()
    return ph.Problem(equation, [(0, 1)], lambda x: exact(x, 0), boundary, t_end, exact, **more)


def to_and_fro(x, t):
    return dict(q=np.sin(TAU * (x - np.sin(t))))


@pytest.mark.parametrize("scheme", ORDERS)
@pytest.mark.parametrize("boundary", [ph.Periodic(), ph.Inflow(to_and_fro)])
def test_a_speed_that_passes_through_zero_keeps_the_order(scheme, boundary):
    problem = posed(ph.Advection(lambda x, t: np.cos(t)), to_and_fro, 2.5, boundary)
    assert order(problem, scheme, "q") > ORDERS[scheme] - 0.35


@pytest.mark.parametrize("scheme", ["hybrid:order=4", "muscl"])
def test_a_flow_that_starts_from_rest_keeps_the_order(scheme):
    def exact(x, t):
        return dict(q=np.sin(TAU * (x - t**3 / 3)))

    problem = posed(ph.Advection(lambda x, t: t * t), exact, 1)
    assert order(problem, scheme, "q", (80, 160)) > ORDERS[scheme] - 0.2


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_gust_in_still_air_is_not_stepped_over(scheme):
    gust = ph.Advection(lambda x, t: np.where((t > 60) & (t < 61), 0.25, 0))
    problem = posed(gust, lambda x, t: dict(q=np.sin(TAU * (x - t / 400))), 100)
    assert ph.solve(problem, scheme, 40).errors("q").l1 < 0.01


class Carried(ph.Equation):
    """A concentration q in a fluid that flows at speed 1, and whose density changes."""

    primitive = "q"
    density: float

    def conserved(self, q):
        return dict(mass=self.density * q)

    def flux(self, q):
        return [self.density * q]


def density(x, t):
    return 2 + np.sin(TAU * x) * np.cos(3 * t)


def diluted(x, t):
    return dict(q=(2 + np.sin(TAU * (x - t))) / density(x, t))


@pytest.mark.parametrize("scheme", ORDERS)
@pytest.mark.parametrize("boundary", [ph.Periodic(), ph.Inflow(diluted)])
def test_a_parameter_in_the_conserved_variables_keeps_the_order(scheme, boundary):
    problem = posed(Carried(density), diluted, 0.6, boundary)
    assert order(problem, scheme, "q") > ORDERS[scheme] - 0.35


@pytest.mark.parametrize(("scheme", "most"), [("hybrid:safeguards=false", 1e-8), ("muscl", 3e-3)])
def test_a_steady_inflow_carries_the_density_of_the_moment(scheme, most):
    def exact(x, t):
        return dict(q=(1 + np.maximum(t - x, 0) ** 4) / (1 + t**4))

    problem = posed(Carried(lambda x, t: 1 + t**4), exact, 0.8, ph.Inflow(dict(q=1)))
    assert ph.solve(problem, scheme, 80).errors("q").l1 < most


def heaving(x, t):
    return 0.1 * np.sin(TAU * x) * np.sin(3 * t)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "dual", "fveg"])
def test_a_bottom_that_moves_keeps_the_order(scheme):
    def exact(x, t):
        return dict(h=1, u=-0.1 * TAU * np.cos(TAU * x) * (1 - np.cos(3 * t)) / 3)

    def rest(state, x, t):
        rise = 0.1 * TAU**2 * np.sin(TAU * x) * (1 - np.cos(3 * t)) / 3
        return dict(h=rise, h_u=2 * exact(x, t)["u"] * rise)

    problem = posed(ph.ShallowWater(1, heaving), exact, 0.5, source=rest)
    assert order(problem, scheme, "u") > (3.7 if scheme == "hybrid" else 1.8)


def swirl(period=1.5):
    """LeVeque (1996): the flow reverses, and the data come back."""

    def u(x, y, t):
        return np.sin(np.pi * x) ** 2 * np.sin(TAU * y) * np.cos(np.pi * t / period)

    def data(x, y, t=0):
        return dict(q=np.sin(TAU * x) * np.cos(TAU * y))

    velocity = (u, lambda x, y, t: -u(y, x, t))
    return ph.Problem(ph.Advection(velocity), [(0, 1)] * 2, data, ph.Periodic(), period, data)


@pytest.mark.parametrize(
    ("scheme", "least"), [("hybrid:order=4,safeguards=false", 3.5), ("muscl", 1.9)]
)
def test_the_reversing_swirl_comes_back(scheme, least):
    assert order(swirl(), scheme, "q", (32, 64)) > least


def test_functions_that_cannot_be_traced_give_the_same():
    traced, plain = (
        ph.solve(posed(Carried(given), diluted, 0.1), "hybrid", 20).gather("q")
        for given in (density, lambda x, t: density(x, float(t)))
    )
    assert abs(traced - plain).max() < 1e-12


def test_frames_files_and_probes_have_the_medium_of_their_time(tmp_path):
    problem, path = posed(Carried(density), diluted, 0.5), tmp_path / "run.h5"
    with ph.Simulation(problem, "hybrid", 40, output=path, times=2, probes=dict(a=0.3)) as run:
        run.step()
        early = run.solution
        times, values = run.run().series("q@a")
    assert early.errors("q").l1 < 1e-7
    assert abs(values - diluted(0.3, times)["q"]).max() < 1e-5
    middle = ph.load(path, 1)
    assert abs(middle.gather("q") - diluted(middle.x, 0.25)["q"]).max() < 1e-2


def test_the_level_rises_with_the_bottom(tmp_path):
    lake = ph.ShallowWater(bottom=lambda x, t: t + 0.1 * x)
    sides = dict(left=ph.Wall(), right=ph.Inflow(lambda x, t: dict(eta=1 + t, u=0)))
    problem, path = ph.Problem(lake, [(0, 1)], dict(eta=1, u=0), sides, 1), tmp_path / "run.h5"
    times, level = ph.solve(problem, "muscl", 20, output=path, times=2, probes=[0.4]).series(
        "eta@0.4"
    )
    assert abs(level - 1 - times).max() < 1e-10
    for frame in range(3):
        assert abs(ph.load(path, frame).gather("eta") - 1 - frame / 2).max() < 1e-10


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_restart_gives_the_same_bits_and_knows_another_past(scheme, tmp_path):
    problem, path = posed(Carried(density), diluted, 1), tmp_path / "half.h5"
    whole = ph.solve(problem, scheme, 20, times=[0.5, 1])
    ph.solve(problem, scheme, 20, t_end=0.5, output=path)
    assert (ph.solve(problem, scheme, 20, restart=path).gather("q") == whole.gather("q")).all()
    for other in (lambda x, t: density(x, 2 * t), lambda x: density(x, 0)):
        with pytest.raises(ph.InputError, match="one field density"):
            ph.solve(
                dataclasses.replace(problem, equation=Carried(other)), scheme, 20, restart=path
            )


def test_a_parameter_that_turns_bad_is_refused_naming_when_and_where():
    medium = ph.Acoustics(c=lambda x, t: 1.2 + x - 2 * t)
    problem = ph.Problem(medium, [(0, 1)], dict(p=0, u=0), ph.Wall(), 1)
    with pytest.raises(ph.InputError, match=r"at t = 0\.6\d* the equation gives c = -.* at x = 0"):
        ph.solve(problem, "muscl", 20)


@pytest.mark.parametrize("speed", [lambda x, t=1.0: t + 0 * x, lambda t: 1 + 0 * t])
def test_an_argument_t_that_is_no_time_gets_a_warning(speed):
    problem = posed(ph.Advection(speed), lambda x, t: dict(q=np.sin(TAU * (x - t))), 0.3)
    with pytest.warns(ph.ParhypWarning, match="not taken as the time"):
        assert ph.solve(problem, "hybrid", 20).errors("q").l1 < 1e-4


def test_a_jump_may_grow_but_gets_a_warning_if_it_moves():
    def run(speed):
        inflow = ph.Inflow(dict(q=1))
        problem = ph.Problem(ph.Advection(speed), [(0, 1)], dict(q=1), inflow, 1)
        return ph.solve(problem, "muscl", 40).gather("q")

    with warnings.catch_warnings(action="error", category=ph.ParhypWarning):
        q = run(lambda x, t: np.where(x < 0.5, 1, 1 + np.minimum(10 * t, 1)))
    assert abs(q - np.repeat([1, 0.5], 20)).max() < 1e-3
    with pytest.warns(ph.ParhypWarning, match="a jump in the medium moves"):
        run(lambda x, t: np.where(x < 0.4 + 0.2 * t, 1, 2))


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("scheme", ["hybrid:order=3", "muscl"])
def test_the_same_bits_on_any_ranks(scheme):
    problem = dataclasses.replace(swirl(0.2), boundary=ph.Inflow(dict(q=0)))
    divided, whole = (
        ph.solve(problem, scheme, (31, 17), comm=comm).gather("q")
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    np.testing.assert_array_equal(divided, whole)
