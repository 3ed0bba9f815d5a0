"""Large steps and their gap, the limiter, and what is refused."""

import warnings

import numpy as np
import pytest

import parhyp as ph
from fully_discrete.problems import advected, from_cells, noise
from parhyp.cases import case

LARGE = [dict(upwind=3, downwind=0), dict(upwind=4, downwind=0)]
SLOW_AND_FAST = ph.LinearSystem([[0.6, 0.4], [0.4, 0.6]])  # speeds 1 and 0.2


@pytest.mark.parametrize(("order", "window"), [(1, (1, 0)), (4, (2, 2)), (7, (4, 3))])
def test_an_order_picks_the_centred_or_upwind_biased_stencil(order, window):
    assert ph.FullyDiscrete(order) == ph.FullyDiscrete(upwind=window[0], downwind=window[1])


@pytest.mark.parametrize(("upwind", "c"), [(3, 2), (4, -3), (4, 1)])
def test_a_whole_courant_number_is_a_shift(upwind, c):
    q, scheme = noise(16), ph.FullyDiscrete(upwind=upwind, downwind=0)
    np.testing.assert_allclose(advected(q, scheme, c, 5), np.roll(q, 5 * c), rtol=0, atol=1e-13)


@pytest.mark.parametrize("window", LARGE, ids=str)
def test_a_step_in_the_gap_gets_the_stable_stencil_of_the_same_order(window):
    q, scheme = noise(16), ph.FullyDiscrete(**window)
    stable = ph.FullyDiscrete(upwind=scheme.upwind - 1, downwind=1, safeguards=False)
    np.testing.assert_allclose(advected(q, scheme, 0.7), advected(q, stable, 0.7), atol=1e-15)
    found = ph.stability(scheme, SLOW_AND_FAST)
    assert (found.least_cfl, found.cfl) == pytest.approx((0, scheme.stable_range[1]), abs=2e-4)


@pytest.mark.parametrize(("window", "growth"), [(LARGE[0], 1.18), (LARGE[1], 1.60)], ids=str)
def test_as_published_the_gap_is_unstable_and_warned_of(window, growth):
    scheme = ph.FullyDiscrete(**window, safeguards=False)
    assert ph.stability(scheme, at_cfl=0.7).growth == pytest.approx(growth, abs=0.005)

    def solve(equation, t_end):
        cells = dict.fromkeys(equation.variables(), noise(16))
        ph.solve(from_cells(equation, cells, t_end), scheme, 16, cfl=1.5)

    with warnings.catch_warnings(action="error"):
        solve(ph.Advection(1), 4.5)
    with pytest.warns(ph.ParhypWarning, match="t = 4.5 a wave has the Courant number 0.5"):
        solve(ph.Advection(1), 5)
    with pytest.warns(ph.ParhypWarning, match="t = 0 a wave has the Courant number 0.3"):
        solve(SLOW_AND_FAST, 4.5)


def test_a_very_short_step_keeps_its_digits():
    """From an impulse, the neighbours gain c times the weights of the centred derivative."""
    q = np.eye(16)[8]
    gains = advected(q, ph.FullyDiscrete(), 1e-13)[[6, 7, 9, 10]] / 1e-13
    np.testing.assert_allclose(gains, [1 / 12, -2 / 3, 2 / 3, -1 / 12], rtol=1e-12)


def variation(q):
    return abs(q - np.roll(q, 1)).sum()


@pytest.mark.parametrize("c", [0.15, -0.95])
@pytest.mark.parametrize("order", [2, 3, 4, 20])
def test_the_limiter_lets_neither_variation_nor_extrema_grow(order, c):
    square = 1.0 * (abs(np.arange(40) - 20) < 8)
    assert variation(advected(square, ph.FullyDiscrete(order), c)) > 2.05
    q = np.concatenate([square, noise(40)])
    problem = from_cells(ph.Advection(np.sign(c)), dict(q=q), 100)
    with ph.Simulation(problem, ph.FullyDiscrete(order, limiter=True), 80, cfl=abs(c)) as run:
        for _ in range(60):
            run.step()
            before, q = q, run.solution.gather("q")
            assert variation(q) < variation(before) + 1e-13
            assert before.min() - 1e-15 < q.min() < q.max() < before.max() + 1e-15


def test_the_limiter_clips_smooth_extrema_only():
    scheme = ph.FullyDiscrete(limiter=True)
    q = np.exp(np.arange(40) / 10)
    inner = [advected(q, each, 0.7)[5:-5] for each in (scheme, ph.FullyDiscrete())]
    np.testing.assert_allclose(*inner, rtol=1e-14)
    problem = case("acoustics-oblique").problem
    assert ph.converge(problem, scheme, [40, 80]).levels[-1].orders["cells"].l1 > 1.9


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (dict(order=0), "order is 0"),
        (dict(order=2.5), "order is 2.5"),
        (dict(order=101), "at most 100"),
        (dict(upwind=3), "give both"),
        (dict(order=4, upwind=3, downwind=2), "give 5"),
        (dict(upwind=1, downwind=2), "unstable for every step"),
        (dict(upwind=3, downwind=0, limiter=True), "use order=3"),
        (dict(limiter="mc"), "True or False"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(ph.InputError, match=words):
        ph.FullyDiscrete(**options)


def test_what_it_cannot_solve_is_refused_naming_what_can():
    with pytest.raises(ph.UnsupportedError, match=r"plain linear laws only; use hybrid, .*muscl"):
        ph.solve(case("sod").problem, ph.FullyDiscrete(order=22), 20)
    with pytest.raises(ph.UnsupportedError, match="too far upwind"):
        ph.solve(case("acoustics").problem, ph.FullyDiscrete(upwind=3, downwind=0), 20)
