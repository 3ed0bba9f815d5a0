"""`Prescribed` against exact solutions, its reports, and the stop at a steady state."""

import dataclasses

import numpy as np
import pytest

import parhyp as ph
from examples import app


def wave(x, t):
    """A simple wave in water with g = 1, along whose characteristics the celerity is constant."""
    c = 1.0
    for _ in range(24):
        c = 1 + 0.04 * np.sin(4 * (x - (3 * c - 1.7) * t))
    return dict(h=c * c, u=2 * c - 1.7)


def river(t_end):
    sides = dict(
        left=ph.Prescribed(h_u=lambda x, t: wave(x, t)["h"] * wave(x, t)["u"]),
        right=ph.Prescribed(eta=lambda x, t: wave(x, t)["h"]),
    )
    return ph.Problem(ph.ShallowWater(1), [(0, 1)], lambda x: wave(x, 0), sides, t_end, exact=wave)


@pytest.mark.parametrize(
    ("scheme", "order"),
    [("hybrid", 4), ("compact:implicit=false", 4), ("muscl", 2), ("lax-wendroff", 1)],
)
def test_a_discharge_and_a_level_keep_the_order(scheme, order):
    coarse, fine = (ph.solve(river(0.6), scheme, n).errors("u").l1 for n in (20, 40))
    assert np.log2(coarse / fine) > 0.9 * order


@pytest.mark.parametrize(("scheme", "tolerance"), [("hybrid", 2e-5), ("muscl", 5e-3)])
def test_sound_returns_inverted_from_a_fixed_pressure(scheme, tolerance):
    def pulse(x, t):
        out, back = (np.exp(-100 * (s - t - 0.5) ** 2) for s in (x, 2 - x))
        return dict(p=out - back, u=out + back)

    sides = dict(left=ph.Outflow(), right=ph.Prescribed(p=0))
    problem = ph.Problem(ph.Acoustics(), [(0, 1)], lambda x: pulse(x, 0), sides, 1, exact=pulse)
    assert ph.solve(problem, scheme, 100, cfl=0.5).errors("p").l1 < tolerance


@pytest.mark.parametrize("scheme", ["hybrid", "muscl:limiter=van-albada"])
def test_the_nozzle_settles_with_its_shock_in_place(scheme):
    nozzle = app("nozzle")
    solution = ph.solve(nozzle.problem, scheme, 100, steady=1e-8)
    assert solution.stopped.startswith("steady")
    assert solution.errors("p").l1 < 1e-3
    shock = solution.x[np.diff(solution.gather("p")).argmax()] + 0.01
    assert shock == pytest.approx(nozzle.SHOCK, abs=0.02)


def channel(left, right, u, t_end=0.05):
    stream = dict(rho=1.4, u=u, p=1)
    sides = dict(left=left or ph.Inflow(stream), right=right or ph.Outflow())
    return ph.Problem(ph.Euler(), [(0, 1)], stream, sides, t_end)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (channel(ph.Prescribed(p=1), None, 0.5), "left gives p, which is too few.* is 2"),
        (channel(None, ph.Prescribed(p=1), 2), "right gives p, which is too many.* is 0"),
        (channel(None, ph.Prescribed(p=1, u=0.5), 0.5, 9), r"too many.* t = [12]\..* is 1"),
    ],
)
def test_a_wrong_number_of_values_is_reported(problem, words):
    with pytest.warns(ph.ParhypWarning, match=words):
        ph.solve(problem, "muscl", 16)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({}, "no value"),
        (dict(p="high"), "p of Prescribed"),
        (dict(p=-1), "p = -1"),
        (dict(p=lambda x: x), r"function of \(x, t\)"),
        (dict(pressure=1), "unknown quantity"),
        (dict(rho=1, p=1, T=1), "2 can be set independently"),
    ],
)
def test_bad_values_are_refused(values, words):
    with pytest.raises(ph.InputError, match=words):
        ph.solve(channel(None, ph.Prescribed(**values), 0.5), "muscl", 16)


def basin(length, speed):
    """It fills to the uniform stream that its sides ask for."""
    depth = speed**2 / 9.81
    sides = dict(left=ph.Prescribed(h_u=0.5 * depth * speed), right=ph.Prescribed(h=depth))
    rest = dict(h=depth, u=0)
    return ph.Problem(ph.ShallowWater(), [(0, length)], rest, sides, 500 * length / speed)


@pytest.mark.mpi(min_size=2)
def test_the_steady_stop_is_the_same_on_any_ranks():
    from mpi4py import MPI

    alone, shared = (
        ph.solve(basin(1, 1), "hybrid", 16, steady=1e-6, comm=comm)
        for comm in (MPI.COMM_SELF, MPI.COMM_WORLD)
    )
    assert (alone.steps, alone.stopped) == (shared.steps, shared.stopped)


def test_the_steady_stop_has_no_units_and_leaves_a_frame(tmp_path):
    small = ph.solve(basin(1, 1), "muscl", 16, steady=1e-8, output=tmp_path / "basin.h5")
    large = ph.solve(basin(4096, 1 / 64), "muscl", 16, steady=1e-8)
    assert small.steps == large.steps
    assert small.gather("u") == pytest.approx(0.5, abs=1e-7)
    stored = ph.load(tmp_path / "basin.h5")
    assert (stored.time, stored.stopped) == (small.time, small.stopped)


def test_a_run_that_does_not_settle_says_so():
    with pytest.warns(ph.ParhypWarning, match="not steady"):
        solution = ph.solve(dataclasses.replace(basin(1, 1), t_end=1), "muscl", 16, steady=1e-8)
    assert solution.stopped is None


class HeavyGas(ph.Euler):
    def source(self, rho, u, v, p):
        return dict(rho_u=-rho, E=-rho * u)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "dual"])
def test_an_open_top_is_reported_and_a_pressure_holds_it(scheme):
    def column(top):
        sides = dict(left=ph.Wall(), right=top)
        return ph.Problem(
            HeavyGas(), [(0, 1)], lambda x: dict(rho=np.exp(-x), u=0, p=np.exp(-x)), sides, 2
        )

    with pytest.warns(ph.ParhypWarning, match="Outflow on the right.*Prescribed"):
        ph.solve(column(ph.Outflow()), scheme, 48, t_end=0.1)
    held = ph.solve(column(ph.Prescribed(p=np.exp(-1))), scheme, 48)
    assert held.gather("rho").mean() == pytest.approx(
        1 - np.exp(-1), rel=0.02 if scheme == "dual" else 1e-3
    )
