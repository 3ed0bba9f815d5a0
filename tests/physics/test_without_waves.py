"""Boundaries and media for a law whose waves have no closed form."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.equations import Law
from physics.test_prescribed import channel, river

# Symmetric, so that the speeds are real: -1.1, 0.35 and 1.7
MATRIX = np.array([[0.5, 1.0, 0.3], [1.0, -0.2, 0.6], [0.3, 0.6, 0.7]])
SPEEDS, RIGHT = np.linalg.eigh(MATRIX)


class Disguised(ph.Equation):
    """The linear system with `MATRIX`, as long as a stays above -9."""

    primitive = "a b c"

    def flux(self, a, b, c):
        q = ph.maximum(a, -9), b, c
        return [sum(entry * x for entry, x in zip(row, q, strict=True)) for row in MATRIX.tolist()]


class Gas(ph.Euler):
    """The same gas, but the floor on the density hides its waves."""

    def flux(self, rho, u, v, p):
        return super().flux(ph.maximum(rho, 1e-200), u, v, p)

    def waves(self, axis, **primitives):
        return []


def sines(x, t=0.0, shape=np.sin, waves=(0, 1, 2)):
    parts = [np.multiply.outer(RIGHT[:, k], shape(x - SPEEDS[k] * t + k)) for k in waves]
    return dict(zip("abc", sum(parts), strict=True))


@pytest.mark.parametrize(
    "sides",
    [
        # The data lack the waves that leave, so imposing any part of those would show.
        dict(
            left=ph.Inflow(lambda x, t: sines(x, t, waves=(1, 2))),
            right=ph.Inflow(lambda x, t: sines(x, t, waves=(0,))),
        ),
        dict(
            left=ph.Neumann(lambda x, t: sines(x, t, lambda s: -np.cos(s), waves=(1, 2))),
            right=ph.Neumann(lambda x, t: sines(x, t, np.cos, waves=(0,))),
        ),
    ],
    ids=["inflow", "neumann"],
)
@pytest.mark.parametrize("scheme", [ph.Hybrid(4), ph.Compact(implicit=False)], ids=str)
def test_open_sides_keep_the_order(scheme, sides):
    assert Law(Disguised(), 1).waves(0) is None
    problem = ph.Problem(Disguised(), [(0, 3)], sines, sides, 2)
    errors = []
    for cells in (16, 32):
        end, h = ph.solve(problem, scheme, cells), 3 / cells
        exact = sines(end.x, 2)["b"] * np.sin(h / 2) / (h / 2)
        errors.append(abs(end.gather("b") - exact).mean())
    assert errors[1] < 1e-5
    assert np.log2(errors[0] / errors[1]) > 3.5


@pytest.mark.parametrize("ranks", ["serial", pytest.param("parallel", marks=pytest.mark.mpi)])
def test_a_gas_leaves_and_enters_as_it_does_with_its_waves(ranks):
    def pulse(x, y):
        bump = 0.01 * np.exp(-20 * (x * x + y * y))
        return dict(rho=1.4 + bump, u=0.3, v=0, p=1 + bump)

    stream = ph.Inflow(dict(rho=1.4, u=0.3, v=0, p=1))
    top = ph.Where(lambda x, y: x < 0, ph.Wall(), ph.Outflow())
    outlet = ph.Custom(lambda inside, x, y, t: {**inside, "p": 1})
    sides = dict(left=stream, right=outlet, bottom=ph.Outflow(), top=top)
    hidden, known = (
        ph.solve(
            ph.Problem(gas, [(-0.7, 0.7)] * 2, pulse, sides, 0.9),
            ph.Hybrid(4, safeguards=False),
            20,
        ).gather("p")
        for gas in (Gas(), ph.Euler())
    )
    assert Law(Gas(), 2).waves(0) is None
    assert abs(hidden - known).max() < 0.05 * abs(known - 1).max()


def test_a_supersonic_stream_drives_its_shock_in():
    """At Mach 3 the shock has the density 5.4 behind it, and is at x = 0.6 by now."""
    behind = dict(rho=5.4, u=20 / 9, p=31 / 3)
    sides = dict(left=ph.Inflow(behind), right=ph.Outflow())
    problem = ph.Problem(Gas(), [(0, 1)], dict(rho=1.4, u=0, p=1), sides, 0.2)
    end = ph.solve(problem, ph.Hybrid(), 100)
    # The start leaves a blip, which has moved on at u - c to x = 0.12.
    assert end.gather("rho")[:8] == pytest.approx(5.4, rel=1e-4)
    assert end.gather("rho").mean() == pytest.approx(0.6 * 5.4 + 0.4 * 1.4, rel=1e-2)


class Water(ph.ShallowWater):
    def flux(self, h, u, v):
        return super().flux(ph.maximum(h, 1e-200), u, v)

    def waves(self, axis, **primitives):
        return []


@pytest.mark.parametrize(("scheme", "order"), [("hybrid", 4), ("muscl", 2), ("lax-wendroff", 1)])
def test_prescribed_values_keep_the_order(scheme, order):
    problem = replace(river(0.4), equation=Water(1))
    coarse, fine = (ph.solve(problem, scheme, n).errors("u").l1 for n in (16, 32))
    assert np.log2(coarse / fine) > 0.85 * order


def test_a_tailwater_drives_its_jump_in():
    stream = dict(h=1, u=1.6)
    sides = dict(left=ph.Inflow(stream), right=ph.Prescribed(h=2.5))
    end = ph.solve(ph.Problem(Water(1), [(0, 1)], stream, sides, 1.5), "hybrid", 50)
    assert end.gather("h").mean() == pytest.approx(1 + 2.25 * (4.375**0.5 - 1.6), rel=0.02)


def test_too_few_values_are_reported():
    with pytest.warns(ph.ParhypWarning, match="too few.* is 2"):
        ph.solve(replace(channel(ph.Prescribed(p=1), None, 0.5), equation=Gas()), "muscl", 16)


def duct(gas):
    def pulse(x, y):
        bump = 0.01 * np.exp(-20 * (x * x + (y - 0.2) ** 2))
        return dict(rho=1.4 + bump, u=0.3, v=0, p=1 + bump)

    sides = dict.fromkeys(["bottom", "top"], ph.Periodic())
    sides |= dict(left=ph.Prescribed(rho=1.4, u=0.3), right=ph.Prescribed(p=1))
    return ph.Problem(gas, [(-0.6, 0.6)] * 2, pulse, sides, 1)


@pytest.mark.parametrize("scheme", ["hybrid:order=4,safeguards=false", "muscl"])
def test_sound_returns_from_prescribed_values_as_it_does_with_the_waves(scheme):
    hidden, known = (ph.solve(duct(gas), scheme, 20).gather("p") for gas in (Gas(), ph.Euler()))
    assert abs(hidden - known).max() < 0.1 * abs(known - 1).max()


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["hybrid:order=4", "muscl"])
def test_prescribed_values_give_the_same_bits_on_any_ranks(scheme):
    shared, alone = (
        ph.solve(duct(Gas()), scheme, 14, t_end=0.5, comm=comm).gather("p")
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert np.array_equal(shared, alone)


class Layered(ph.Equation):
    """Linear, with the speeds of `MATRIX` if `k` is 1, and with no closed form for any other."""

    primitive = "a b c"
    k: float = 1.0

    def conserved(self, a, b, c):
        return dict(ka=self.k * a, b=b, c=c)

    def flux(self, a, b, c):
        return [row[0] * a + row[1] * b + row[2] * c for row in MATRIX.tolist()]


def test_a_smooth_medium_keeps_the_order():
    def k(x):
        return 1.5 + 0.5 * np.sin(x)

    def source(state, x, t):
        return dict(
            ka=(k(x) - 1) * sum(-SPEEDS[n] * sines(x, t, np.cos, [n])["a"] for n in range(3))
        )

    problem = ph.Problem(Layered(k), [(0, 3)], sines, ph.Inflow(sines), 2, sines, source)
    assert Law(problem.equation, 1).waves(0) is None
    coarse, fine = (ph.solve(problem, ph.Hybrid(4), n).errors("b").l1 for n in (16, 32))
    assert np.log2(coarse / fine) > 3.5


@pytest.mark.parametrize("k", [0.2, 10])
def test_a_jump_in_the_medium_scatters_a_wave_and_keeps_its_energy(k):
    """The matrix is symmetric, so k a² + b² + c² is conserved."""

    def layers(x):
        return np.where(abs(x) < 1, 1, k)

    def pulse(x):
        return dict(zip("abc", np.multiply.outer(RIGHT[:, 2], np.exp(-12 * x * x)), strict=True))

    problem = ph.Problem(Layered(layers), [(-2, 2)], pulse, ph.Periodic(), 1.2)
    end, finer = ph.solve(problem, "hybrid", 400), ph.solve(problem, "muscl", 6400)
    a, b, c = map(end.gather, "abc")
    assert abs(b - finer.gather("b").reshape(-1, 16).mean(axis=1)).mean() < 3e-4
    energy = 4 * (layers(end.x) * a * a + b * b + c * c).mean()
    assert energy == pytest.approx(np.sqrt(np.pi / 24), rel=0.01)


def test_a_dye_enters_through_prescribed_values():
    class Stream(ph.Equation):
        primitive, positive = "h u", "h"

        def conserved(self, h, u):
            return dict(h=h, h_u=h * u)

        def flux(self, h, u):
            return [h * u, h * u * u + ph.maximum(h, 0) ** 2 / 2]

    sides = dict(left=ph.Prescribed(h_u=0.5, dye=1), right=ph.Prescribed(h=1))
    dyed = ph.WithTracers(Stream(), "dye")
    end = ph.solve(ph.Problem(dyed, [(0, 1)], dict(h=1, u=0.5, dye=0), sides, 1), "hybrid", 50)
    assert Law(dyed, 1).waves(0) is None
    assert end.gather("dye").mean() == pytest.approx(0.5, abs=0.02)
    assert end.gather("h") == pytest.approx(1)
