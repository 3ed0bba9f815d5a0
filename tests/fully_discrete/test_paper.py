"""What Shi and Toro print: coefficients, stability ranges and long runs."""

import math
from fractions import Fraction

import numpy as np
import pytest

import parhyp as ph
from examples import app
from fully_discrete.problems import advected, noise
from parhyp.schemes.fully_discrete.weights import flux_weights

APP = app("fully_discrete")
# More values than any polynomial here has coefficients, so that equality at them is identity.
EXACT = [Fraction(k, 7) for k in range(-4, 5)]
ONE = Fraction(1)


def update_weights(offsets, c):
    """B_k of (2), from the flux."""
    w = flux_weights(offsets, c)
    every = range(min(offsets), max(offsets) + 1)
    return {k: (k == 0) - c * (w.get(k, 0) - w.get(k + 1, 0)) for k in every}


UPDATES = {
    20: lambda c: {-1: c * (c + 1) / 2, 0: 1 - c**2, 1: c * (c - 1) / 2},
    26: lambda c: {-2: (c**2 - c) / 2, -1: 2 * c - c**2, 0: 1 + c**2 / 2 - 3 * c / 2},
    32: lambda c: {
        -1: c**3 / 6 + c**2 / 2 + c / 3,
        0: 1 + c / 2 - c**2 - c**3 / 2,
        1: c**3 / 2 + c**2 / 2 - c,
        2: c / 6 - c**3 / 6,
    },
}
DIFFERENCES = {
    22: lambda c: {-1: -(1 + c) / 2, 0: c, 1: (1 - c) / 2},
    28: lambda c: {-2: -(c - 1) / 2, -1: -(2 - c), 0: (3 - c) / 2},
    34: lambda c: {
        -1: -(c**2 / 6 + c / 2 + ONE / 3),
        0: c**2 / 2 + c - ONE / 2,
        1: -(c**2 / 2 + c / 2 - 1),
        2: -(1 - c**2) / 6,
    },
}
FLUXES = {
    23: lambda c: {0: (1 + c) / 2, 1: (1 - c) / 2},
    29: lambda c: {-1: (c - 1) / 2, 0: -(c - 3) / 2},
    37: lambda c: {0: c**2 / 6 + c / 2 + ONE / 3, 1: (5 - 2 * c**2 - 3 * c) / 6, 2: (c**2 - 1) / 6},
    39: lambda c: {-1: (c**2 - 1) / 6, 0: (5 - 2 * c**2 + 3 * c) / 6, 1: (2 + c**2 - 3 * c) / 6},
}


@pytest.mark.parametrize("c", EXACT, ids=str)
def test_printed_coefficients_are_exact(c):
    for printed in (weights(c) for weights in UPDATES.values()):
        assert update_weights(list(printed), c) == printed
    for printed in (weights(c) for weights in DIFFERENCES.values()):
        w = flux_weights(list(printed), c)
        assert {k: w.get(k, 0) - w.get(k + 1, 0) for k in printed} == printed
    for printed in (weights(c) for weights in FLUXES.values()):
        assert flux_weights([min(printed) - 1, *printed], c) == printed


@pytest.mark.parametrize("offsets", [range(-10, 11), range(-16, 15), [-5, -2, 0, 1, 4]], ids=str)
def test_any_stencil_meets_the_order_conditions(offsets):
    c = Fraction(7, 10)
    weights = update_weights(offsets, c)
    assert all(weights[k] == 0 for k in weights if k not in offsets)
    for n in range(len(offsets)):  # (9)
        assert sum(b * k**n for k, b in weights.items()) == (-c) ** n


def printed_jumps(equation, c):
    """By k, the factor of ΔU_{j+k+1/2} in the flux beyond the upwind one, for |a| = 1."""
    a, m = math.copysign(1, c), abs(c)
    cubic = 1 / 4 - 11 * m / 24 + m**2 / 4 - m**3 / 24
    if equation == 45:
        return {
            -1: a * (1 / 12 + c / 24 - c**2 / 12 - c**3 / 24),
            0: a * (a / 2 - 7 * c / 12 + c**3 / 12),
            1: -a * (c**3 / 24 - c**2 / 12 - c / 24 + 1 / 12),
        }
    upstream = {
        41: [1 / 3 - m / 2 + m**2 / 6, (1 - m**2) / 6],
        48: [0, 5 / 6 + m**2 / 6 - m, -(1 / 3 - m / 2 + m**2 / 6)],
        51: [
            cubic,
            m**3 / 12 - m**2 / 3 - m / 12 + 1 / 3,
            -(m**3 / 24 - m**2 / 12 - m / 24 + 1 / 12),
        ],
        54: [
            0,
            13 / 12 - 35 * m / 24 + 5 * m**2 / 12 - m**3 / 24,
            m**3 / 12 - 2 * m**2 / 3 + 17 * m / 12 - 5 / 6,
            cubic,
        ],
    }
    return {-k * int(a): factor for k, factor in enumerate(upstream[equation])}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("equation", "upwind", "downwind"), [(41, 2, 1), (45, 2, 2), (48, 3, 0), (51, 3, 1), (54, 4, 0)]
)
def test_the_compiled_step_has_the_printed_flux(equation, upwind, downwind, sign):
    scheme = ph.FullyDiscrete(upwind=upwind, downwind=downwind, safeguards=False)
    q = noise(16)
    jump = np.roll(q, -1) - q
    for c in sign * np.linspace(*scheme.stable_range, 7)[1:-1]:
        flux = sign * (q + jump / 2) - jump / 2
        flux += sum(factor * np.roll(jump, -k) for k, factor in printed_jumps(equation, c).items())
        expected = q - abs(c) * (flux - np.roll(flux, 1))
        np.testing.assert_allclose(advected(q, scheme, c), expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize(
    ("window", "stable"),
    [(window, stable) for window, (_, stable) in APP.RANGES.items()]
    + [((1, 0), (0, 1)), ((10, 10), (0, 1)), ((11, 8), (1, 2)), ((12, 8), (1, 3))],
    ids=str,
)
def test_stability_ranges_are_known_and_measured(window, stable):
    scheme = ph.FullyDiscrete(upwind=window[0], downwind=window[1], safeguards=False)
    found = ph.stability(scheme)
    assert scheme.stable_range == stable
    assert (found.least_cfl, found.cfl) == pytest.approx(stable, abs=2e-4)


@pytest.mark.parametrize(
    ("order", "steps", "largest", "mean"),
    [
        (2, 1000, 2.27429e-1, 1.44939e-1),
        (3, 6000, 6.80448e-2, 4.33121e-2),
        (4, 20000, 1.98620e-2, 1.26737e-2),
        (2, 10000, 1.66395, 1.06268),
        (4, 10000, 9.93278e-3, 6.34048e-3),
    ],
)
def test_long_runs_have_the_errors_of_their_amplification_factors(order, steps, largest, mean):
    solution = APP.long_run(order, steps)
    errors = solution.errors("q")
    assert solution.steps == steps
    assert (errors.linf, errors.l1) == pytest.approx((largest, mean), rel=5e-6)


def test_order_20_is_exact_to_round_off_after_50000_steps():
    assert APP.long_run(20, 50000).errors("q").linf < 1e-12
