"""Boundaries for a law whose waves have no closed form."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.equations import Law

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
