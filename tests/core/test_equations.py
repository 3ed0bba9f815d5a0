import math
import warnings

import numpy as np
import pytest

import parhyp as ph
from examples import EQUATIONS, calm_state, ripples
from parhyp.equations import Law, Point
from parhyp.formulas import Vector


class Isothermal(ph.Equation):
    primitive = "rho u v"
    positive = "rho"
    a: float = 1.0

    def conserved(self, rho, u, v):
        return dict(rho=rho, rho_u=rho * u, rho_v=rho * v)

    def flux(self, rho, u, v):
        p = self.a**2 * rho
        return [rho * u, rho * u * u + p, rho * u * v], [rho * v, rho * u * v, rho * v * v + p]


class PlainEuler(ph.Equation):
    """Euler as a user would write it, without its waves."""

    primitive, positive = ph.Euler.primitive, ph.Euler.positive
    conserved, flux = ph.Euler.conserved, ph.Euler.flux
    gamma: float = 1.4


class Cubic(ph.Equation):
    """Its speeds are the roots of a cubic that does not factor."""

    primitive = "a b c"

    def flux(self, a, b, c):
        return [a * a / 2 + b, a + c, b + c * c]


LAWS = {**EQUATIONS, "isothermal": Isothermal(a=1.7), "plain-euler": PlainEuler()}


def numbers(vector):
    return np.array([entry.value for entry in vector])


def point_at(law, state, **kind):
    return Point(law, Vector(state), Vector(()), **kind)


@pytest.mark.parametrize("ndim", [1, 2])
@pytest.mark.parametrize("equation", LAWS.values(), ids=LAWS)
def test_derived_formulas_agree_with_differences_of_the_flux(equation, ndim):
    law = Law(equation, ndim)
    w = [calm_state(equation)[name] for name in law.primitive_names]
    u = numbers(point_at(law, w, primitive=True).conserved)
    point, change = point_at(law, u), np.random.default_rng(3).normal(size=law.size)
    np.testing.assert_allclose(numbers(point.primitive), w, rtol=1e-13)

    for axis in range(ndim):
        steps = 1e-6 * np.eye(law.size)
        columns = [point_at(law, u + s).flux(axis) - point_at(law, u - s).flux(axis) for s in steps]
        jacobian = np.array([numbers(column) for column in columns]).T / 2e-6
        speeds = np.sort(np.linalg.eigvals(jacobian).real)
        by_waves = point.scale_waves(axis, Vector(change), lambda speed: speed)

        np.testing.assert_allclose(
            numbers(point.flux_change(axis, Vector(change))), jacobian @ change, atol=1e-7
        )
        np.testing.assert_allclose(numbers(by_waves), jacobian @ change, atol=1e-7)
        np.testing.assert_allclose(np.sort(numbers(point.speeds(axis))), speeds, atol=1e-7)
        assert point.max_speed(axis).value >= abs(speeds).max() - 1e-7


def test_euler_has_the_textbook_values():
    point = point_at(Law(ph.Euler(), 1), [2, 3, 5], primitive=True)
    assert numbers(point.conserved) == pytest.approx([2, 6, 21.5])
    assert numbers(point.flux(0)) == pytest.approx([6, 23, 79.5])
    assert point.max_speed(0).value == pytest.approx(3 + math.sqrt(3.5))


def test_steel_in_si_units_has_its_two_wave_speeds():
    steel = ph.Elasticity(rho=7800, c11=2.8e11, c12=1.2e11, c22=2.8e11, c33=8e10)
    speeds = numbers(point_at(Law(steel, 2), np.zeros(5)).speeds(1))
    fast, slow = math.sqrt(2.8e11 / 7800), math.sqrt(8e10 / 7800)
    assert speeds == pytest.approx([-fast, -slow, 0, slow, fast], rel=1e-12)


def test_a_users_euler_gives_the_built_in_result():
    ours, theirs = (
        ph.solve(
            ph.Problem(equation, [(0, 1)] * 2, ripples(equation), ph.Wall(), 0.05),
            ph.Hybrid(4, safeguards=False),
            8,
        )
        for equation in (ph.Euler(), PlainEuler())
    )
    np.testing.assert_allclose(theirs.gather("p"), ours.gather("p"), rtol=1e-12)


def test_without_closed_form_waves_a_bound_serves():
    assert Law(Cubic(), 1).waves(0) is None
    problem = ph.Problem(Cubic(), [(0, 1)], ripples(Cubic()), ph.Periodic(), 0.2)
    coarse, fine, reference = (
        ph.solve(problem, ph.Hybrid(4), n).gather("a") for n in (16, 32, 256)
    )
    errors = [abs(q - reference.reshape(len(q), -1).mean(axis=1)).mean() for q in (coarse, fine)]
    assert np.log2(errors[0] / errors[1]) > 3.7


@pytest.mark.parametrize("unit", [1, 1e12])
def test_the_bound_on_the_speed_is_close_in_any_units(unit):
    class Chain(ph.Equation):
        primitive = "a b c"

        def flux(self, a, b, c):
            return [a * a / 2 + unit * b, a / unit + b * b / 2 + c, b - c * c / 2]

    law, w = Law(Chain(), 1), np.array([0.3, -0.2, 0.7])
    fastest = abs(np.linalg.eigvalsh([[0.3, 1, 0], [1, -0.2, 1], [0, 1, -0.7]])).max()
    assert fastest <= law.evaluate([law.speed_bound(0)], [], w=w)[0] < 1.15 * fastest


@pytest.mark.parametrize(
    ("names", "flux"),
    [
        ("a b", lambda self, a, b: [-b, a - a**3]),  # ±√(3a² - 1)
        ("a b c", lambda self, a, b, c: [b, a**3 - a + c, c * c + a * b * c]),
    ],
    ids=["closed form", "bound"],
)
def test_data_with_complex_wave_speeds_are_located(names, flux):
    def initial(x):
        return dict.fromkeys(names.split(), 0) | dict(a=np.where(x < 0.5, 1, 0))

    equation = type("Mine", (ph.Equation,), dict(primitive=names, flux=flux))()
    with pytest.raises(ph.ParhypError, match=r"Mine is not hyperbolic.*1j in cell \(4\)"):
        ph.solve(ph.Problem(equation, [(0, 1)], initial, ph.Outflow(), 0.1), "muscl", 8)


def equation_with(flux, **more):
    return type("Mine", (ph.Equation,), dict(primitive="p q", flux=flux, **more))()


@pytest.mark.parametrize(
    ("equation", "message"),
    [
        (equation_with(lambda self, p, q: [q]), "flux has 1 components; give one for each of p, q"),
        (equation_with(lambda self, p, q: [np.arctan(q), p]), "numpy.arctan does not work"),
        (equation_with(lambda self, p, q: [math.sqrt(q), p]), "replace math.sqrt"),
        (equation_with(lambda self, p, q: [q if p > 0 else p, p]), "ph.where"),
        (equation_with(lambda self, p, q: [q, -p]), "not hyperbolic"),
        (equation_with(lambda self, p, q: [q, -(p**3) - p]), "not hyperbolic"),
        (equation_with(lambda self, p, q: None), "add a `return`"),
        (equation_with(lambda self, a, b: [a, b]), "unexpected keyword argument 'p'"),
        (equation_with(lambda self, p, q: [q, p], positive="rho"), "unknown positive variable"),
        (
            equation_with(
                lambda self, p, q: [q, p], conserved=lambda self, p, q: dict(a=p * p, b=q)
            ),
            "add a method primitives",
        ),
        (ph.LinearSystem([[1, 1], [0, 1]]), "not hyperbolic"),
    ],
)
def test_mistakes_in_an_equation_say_what_to_change(equation, message):
    problem = ph.Problem(equation, [(0, 1)], lambda x: dict(p=1, q=1), ph.Periodic(), 1)
    with pytest.raises(ph.InputError, match=message):
        ph.solve(problem, ph.Hybrid(), 8)


@pytest.mark.parametrize(
    ("inverse", "speed", "left", "message"),
    [
        (1, 2, 0.5, None),
        (2, 2, 0.5, "not the inverse of `conserved`"),
        (1, 1, 0.5, "do not fit `flux`"),
        (1, 2, 1.0, "`left` is not the inverse"),
    ],
)
def test_supplied_primitives_and_waves_are_checked(inverse, speed, left, message):
    def waves(self, axis, p, q):
        return [ph.Wave(c, dict(p=1, q=c), dict(p=left, q=left / c)) for c in (-speed, speed)]

    equation = equation_with(
        lambda self, p, q: [q, 4 * p],
        primitives=lambda self, p, q: dict(p=p, q=inverse * q),
        waves=waves,
    )
    problem = ph.Problem(equation, [(0, 1)], dict(p=1, q=0), ph.Periodic(), 0.1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ph.solve(problem, "muscl", 8)
    said = [str(w.message) for w in caught if "Mine" in str(w.message)]
    assert message in said[0] if message else not said


@pytest.mark.parametrize(
    "make",
    [
        lambda: ph.Euler(gamma=1),
        lambda: ph.Acoustics(c=-1),
        lambda: ph.Acoustics(rho=np.array([1.0, 0.0, 1.0])),
        lambda: ph.Advection(math.nan),
        lambda: ph.Advection((1, 2, 3)),
        lambda: ph.ShallowWater(g="9.81"),
        lambda: ph.Elasticity(1, 1, 2, 1, 1),
        lambda: ph.LinearSystem([[1, 2]]),
        lambda: ph.WithTracers(ph.Euler(), "p"),
    ],
)
def test_bad_parameters_are_refused(make):
    with pytest.raises(ph.InputError, match=r"give|needs"):
        make()
