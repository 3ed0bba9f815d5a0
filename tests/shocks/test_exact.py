"""The exact Riemann solutions, against printed values and the conservation laws."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.exact import riemann_solution
from shocks.problems import gas

# Table 4.3 of Toro (2009): p and u in the middle, and the densities on both sides of the contact
STARS = [
    ((1, 0, 1), (0.125, 0, 0.1), (0.30313, 0.92745, 0.42632, 0.26557)),
    ((1, -2, 0.4), (1, 2, 0.4), (0.00189, 0, 0.02185, 0.02185)),
    ((1, 0, 1000), (1, 0, 0.01), (460.894, 19.5975, 0.57506, 5.99924)),
    ((1, 0, 0.01), (1, 0, 100), (46.0950, -6.19633, 5.99242, 0.57511)),
    (
        (5.99924, 19.5975, 460.894),
        (5.99242, -6.19633, 46.095),
        (1691.64, 8.68975, 14.2823, 31.0426),
    ),
]


@pytest.mark.parametrize(("left", "right", "star"), STARS)
def test_toros_star_states(left, right, star):
    beside_contact = star[1] + np.array([-0.01, 0.01])
    state = riemann_solution(ph.Euler(), gas(*left), gas(*right))(beside_contact, 1)
    found = (state["p"][0], state["u"][1], *state["rho"])
    assert found == pytest.approx(star, rel=1e-5, abs=5e-6)


def gas_law(rho, u, p):
    energy = p / 0.4 + rho * u * u / 2
    return np.array([[rho, rho * u, energy], [rho * u, rho * u * u + p, (energy + p) * u]])


def water_law(h, u):
    return np.array([[h, h * u], [h * u, h * u * u + h * h]])


@pytest.mark.parametrize("empty", [None, 0, 1])
@pytest.mark.parametrize(
    ("equation", "law", "names"),
    [(ph.Euler(), gas_law, "rho u p"), (ph.ShallowWater(g=2), water_law, "h u")],
)
def test_any_two_states_conserve(equation, law, names, empty):
    """Of these pairs some collide, some part, and some part fast enough to leave a vacuum."""
    random, x = np.random.default_rng(3), np.linspace(-25, 25, 100_000)
    for _ in range(12):
        sides = [
            {
                name: random.uniform(-8, 8)
                if name == "u"
                else random.uniform(0.5, 2) * (k != empty)
                for name in names.split()
            }
            for k in range(2)
        ]
        (u_left, f_left), (u_right, f_right) = (law(**side) for side in sides)
        stored = law(**riemann_solution(equation, *sides)(x, 1))[0]
        expected = 25 * (u_left + u_right) + f_left - f_right
        scale = abs(stored).max(axis=1)
        assert (abs(np.trapezoid(stored, x) - expected) < 1e-3 * scale).all()


def test_a_vacuum_opens_between_the_fronts():
    front = 5 - 2 * np.sqrt(1.4 * 0.4) / 0.4
    solution = riemann_solution(ph.Euler(), gas(1, -5, 0.4), gas(1, 5, 0.4))
    rho = solution(front * np.array([-1.01, -0.99, 0, 0.99, 1.01]), 1)["rho"]
    assert list(rho > 1e-30) == [True, False, False, False, True]


def test_ritters_dam_break():
    x = np.linspace(-2, 3, 51)
    state = riemann_solution(ph.ShallowWater(g=1), dict(h=1, u=0), dict(h=0, u=0))(x, 1)
    np.testing.assert_allclose(state["h"], (2 - x.clip(-1, 2)) ** 2 / 9, atol=1e-15)


@pytest.mark.parametrize(
    ("equation", "left", "message"),
    [
        (ph.Euler(), gas(1, 0, -1), "not physical"),
        (ph.Euler(), gas(0, 0, 1), "not physical"),
        (ph.Euler(), dict(rho=1, u=0), "p beside the jump"),
        (ph.Burgers(), dict(q=1), "no exact Riemann solution"),
        (ph.ShallowWater(bottom=np.sin), dict(h=1, u=0), "no exact Riemann solution"),
    ],
)
def test_bad_input_is_named(equation, left, message):
    with pytest.raises(ph.ParhypError, match=message):
        riemann_solution(equation, left, gas(1, 0, 1))
