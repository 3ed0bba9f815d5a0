"""Water and air."""

import numpy as np
import pytest
from scipy.optimize import brentq

import parhyp as ph

WATER_AND_AIR = ph.TwoFluids(gamma=(4.4, 1.4), p_inf=(6e8, 0))
SCHEMES = ["hybrid", "muscl", "fully-discrete:order=7"]


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("ndim", [1, 2])
def test_a_drop_is_carried_without_a_ripple(scheme, ndim):
    def drop(*position):
        inside = sum((x - 0.5) ** 2 for x in position) < 0.06
        return dict(alpha=1.0 * inside, rho1=1000, rho2=1.2, u=100, v=-50 * (ndim - 1), p=1e5)

    problem = ph.Problem(WATER_AND_AIR, [(0, 1)] * ndim, drop, ph.Periodic(), 0.01 / ndim**2)
    solution = ph.solve(problem, scheme, 96 // ndim**2)
    assert solution.gather("p") == pytest.approx(1e5, rel=1e-8)
    assert solution.gather("u") == pytest.approx(100, rel=1e-8)
    assert solution.gather("alpha").max() > 0.99


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("ndim", [1, 2])
def test_a_drop_at_rest_does_not_amplify_sound(scheme, ndim):
    def initial(x, *y):
        inside = (x - 0.1) ** 2 + sum(each**2 for each in y) < 0.1
        sound = np.exp(-(((x + 0.6) / 0.1) ** 2))
        return dict(alpha=1.0 * inside, rho1=1000, rho2=1.2, u=0, v=0, p=1e5 + sound)

    problem = ph.Problem(WATER_AND_AIR, [(-1, 1)] * ndim, initial, ph.Wall(), 0.03)
    assert abs(ph.solve(problem, scheme, 32).gather("p") - 1e5).max() < 1.5


def tube(x, t):
    """Water at 1 GPa expands into air: a fan of the stiffened gas, a contact and a shock."""
    high, sound = 1.6e9, (4.4 * 1.6e9 / 1000) ** 0.5

    def expanded(p):
        return 2 * sound / 3.4 * (1 - ((p + 6e8) / high) ** (3.4 / 8.8))

    def shocked(p):
        return (p - 1e5) * (2 / (2.4 * 50) / (p + 1e5 / 6)) ** 0.5

    p_star = brentq(lambda p: expanded(p) - shocked(p), 1e5, 1e9)
    u_star, ratio, s = shocked(p_star), p_star / 1e5, (x - 0.7) / (t + 1e-300)
    squeezed = 50 * (6 * ratio + 1) / (ratio + 6)
    u = np.clip((sound + s) * 2 / 5.4, 0, u_star)
    fall, is_ahead = 1 - 1.7 * u / sound, s > u_star * squeezed / (squeezed - 50)
    return dict(
        alpha=1.0 * (s < u_star),
        rho1=1000 * fall ** (2 / 3.4),
        rho2=np.where(is_ahead, 50, squeezed if t else 50),
        u=np.where(is_ahead, 0, u),
        p=np.where(is_ahead, 1e5, high * fall ** (8.8 / 3.4) - 6e8),
    )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_water_air_tube_converges_to_its_exact_solution(scheme):
    def initial(x):
        return dict(alpha=1.0 * (x < 0.7), rho1=1000, rho2=50, u=0, p=np.where(x < 0.7, 1e9, 1e5))

    problem = ph.Problem(WATER_AND_AIR, [(0, 1)], initial, ph.Outflow(), 2.2e-4, tube)
    coarse, fine = (ph.solve(problem, scheme, n) for n in (400, 1600))
    for name, size, order in ("u", 480, 0.9), ("p", 1e9, 0.9), ("alpha", 1, 0.5):  # a contact's
        assert fine.errors(name).l1 < min(2e-3 * size, coarse.errors(name).l1 / 4**order)


@pytest.mark.parametrize(
    ("data", "message"), [(dict(alpha=1.5), "1 - alpha is"), (dict(p=-1e5), r"p \+ p_inf")]
)
def test_impossible_data_are_refused(data, message):
    air = dict(alpha=0, rho1=1000, rho2=1, u=0, p=1e5)
    with pytest.raises(ph.InputError, match=message):
        ph.solve(ph.Problem(WATER_AND_AIR, [(0, 1)], air | data, ph.Wall(), 1e-5), "muscl", 8)
