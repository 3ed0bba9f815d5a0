"""Scalar laws: the maximum principle, and the entropy solution."""

import numpy as np
import pytest

import parhyp as ph
from safeguards.watching import named, watched


def square_wave(x, t=0.0):
    return dict(q=1.0 * (abs((x - t) % 1 - 0.5) < 0.2))


SQUARE = ph.Problem(ph.Advection(1), [(0, 1)], square_wave, ph.Periodic(), 1, exact=square_wave)


@pytest.mark.parametrize(
    ("problem", "low", "high"),
    [(named("transonic-burgers"), -1, 2), (named("buckley-leverett"), 0.1, 0.5), (SQUARE, 0, 1)],
    ids=["burgers", "buckley-leverett", "square"],
)
def test_bounds_and_convergence_to_the_entropy_solution(problem, low, high):
    coarse, least, most = watched(problem, 150, "q")
    assert low - 1e-12 < least and most < high + 1e-12
    fine = ph.solve(problem, ph.Hybrid(), 1200)
    assert fine.errors("q").l1 < coarse.errors("q").l1 / 4.5


def test_a_scalar_that_is_declared_positive_is_bounded_too():
    class Concentration(ph.Advection):
        positive = "q"

    def raised(x):
        return dict(q=1 + square_wave(x)["q"])

    problem = ph.Problem(Concentration(1), [(0, 1)], raised, ph.Periodic(), 0.3)
    _, least, most = watched(problem, 100, "q")
    assert least > 1 - 1e-12 and most < 2 + 1e-12


def monotone_kpp(cells):
    """Engquist and Osher's scheme along each axis in turn, at Courant number 1."""
    x = (np.arange(cells) + 0.5) * 4 / cells
    q = np.where(np.hypot(x - 2, x[:, None] - 2.5) < 1, 3.5 * np.pi, np.pi / 4).astype("float32")
    for _ in range(cells // 4):
        for axis, phase in ((1, 0), (0, np.pi / 2)):
            flux, turns = np.sin(q + phase), np.floor((q + phase) / np.pi + 0.5)
            variation = 2 * turns + flux * (1 - 2 * (turns % 2))  # the integral of |f'|
            faces = (flux + variation + np.roll(flux - variation, -1, axis)) / 2
            q = q - (faces - np.roll(faces, 1, axis))
    return q


def test_kpp_stays_in_bounds_and_converges_to_a_monotone_scheme():
    """With a slope across an inflection, two shocks cling together and the gap hardly shrinks."""
    coarse, least, most = watched(named("kpp"), 48, "q", every=3)
    assert np.pi / 4 - 1e-11 < least and most < 3.5 * np.pi + 1e-11
    reference = monotone_kpp(384)
    gaps = [
        abs(solution.gather("q") - reference.reshape(n, 384 // n, n, -1).mean(axis=(1, 3))).mean()
        for n, solution in ((48, coarse), (96, ph.solve(named("kpp"), ph.Hybrid(), 96)))
    ]
    assert gaps[1] < gaps[0] / 1.8
