"""Another value of a parameter compiles nothing, and gives what compiling it in would."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.formulas import Vector, evaluate, symbol
from parhyp.formulas.tunable import tunable


class Isothermal(ph.Equation):
    primitive = "rho u"
    positive = "rho"
    a: float

    def conserved(self, rho, u):
        return dict(rho=rho, rho_u=rho * u)

    def flux(self, rho, u):
        return [rho * u, rho * u * u + self.a**2 * rho]


class String(ph.Equation):
    primitive = "p u"
    c: float

    def flux(self, p, u):
        return [self.c**2 * u, p]


LOADED = []  # machine code must outlive the test, as cached kernels still point to it
SCHEMES = ["muscl", "hybrid", "dual", "fveg", "compact", "lax-wendroff"]
SWEEPS = [
    *((ph.Euler, (1.37, 1.5, 2, 3), scheme, 2) for scheme in SCHEMES[:4]),
    *((ph.Acoustics, (1.37, 0.5, 2, 340), scheme, 2) for scheme in [*SCHEMES, "fully-discrete"]),
    (ph.ShallowWater, (9.81, 1, 2), "hybrid", 1),
    (Isothermal, (1.37, 1, 2), "muscl", 1),
    (String, (1.37, 0.5, 2), "hybrid", 1),
]


def after_two_steps(equation, scheme, ndim):
    def wave(x, y=0):
        return dict.fromkeys(equation.variables(), 1 + 0.1 * np.sin(2 * np.pi * (x + y)))

    problem = ph.Problem(equation, [(0, 1)] * ndim, wave, ph.Periodic(), t_end=1)
    with ph.Simulation(problem, scheme, 12) as simulation:
        simulation.step()
        simulation.step()
        return simulation.solution.gather("u")


@pytest.mark.parametrize(("kind", "values", "scheme", "ndim"), SWEEPS)
def test_a_sweep_compiles_once(kind, values, scheme, ndim, tmp_path, monkeypatch):
    monkeypatch.setenv("PARHYP_CACHE", str(tmp_path))
    LOADED.append({})
    monkeypatch.setattr("parhyp.kernels.machine._loaded", LOADED[-1])
    counts = []
    for value in values:
        swept = after_two_steps(kind(value), scheme, ndim)
        counts.append(len(list(tmp_path.iterdir())))
    assert counts[0] > 0
    assert counts == counts[:1] * len(values)

    monkeypatch.setattr("parhyp.equations.law.tunable", lambda name, value: value)
    assert swept == pytest.approx(after_two_steps(kind(values[-1]), scheme, ndim), abs=1e-11)


def test_a_factor_that_happens_to_vanish_still_removes_its_term():
    n, q = Vector([tunable("n", 1.0)])[0], symbol("q")
    assert evaluate([n * (n - 1) * q ** (n - 2)], {q: 0.0}) == [0]


def test_a_small_parameter_is_not_mistaken_for_rounding():
    small, large = tunable("small", 1e-9), tunable("large", 1e30)
    assert (1 + small) - 1 == (1 + 1e-9) - 1
    assert 1e20 + large == 1e20 + 1e30
