"""A user's gas gets as sharp a Riemann solver as Euler, or brings its own."""

import dataclasses

import numpy as np
import pytest

import parhyp as ph
from parhyp.cases import case


class Stiffened(ph.Euler):
    """With p + 3 for its pressure, it is an ideal gas."""

    positive = "rho"

    def conserved(self, rho, u, v, p):
        return super().conserved(rho, u, v, p + 3 * self.gamma)


class Reactive(ph.Euler):
    primitive = "rho u v p fuel"

    def conserved(self, rho, u, v, p, fuel):
        own = super().conserved(rho, u, v, p)
        return {**own, "E": own["E"] + 5 * rho * fuel, "rho_fuel": rho * fuel}

    def flux(self, rho, u, v, p, fuel):
        held = self.conserved(rho, u, v, p, fuel).values()
        return [
            [a * speed + p * b for a, b in zip(held, work, strict=True)]
            for speed, work in ((u, (0, 1, 0, u, 0)), (v, (0, 0, 1, v, 0)))
        ]


class Covolume(ph.Euler):
    b: float = 0.1

    def conserved(self, rho, u, v, p):
        return super().conserved(rho, u, v, p * (1 - self.b * rho))


class InConserved(ph.Equation):
    """An ideal gas that names neither its velocity nor its pressure."""

    primitive = "rho m E"
    positive = "rho E"

    def flux(self, rho, m, E):
        p = 0.4 * (E - m * m / rho / 2)
        return [m, m * m / rho + p, (E + p) * m / rho]

    def max_speed(self, axis, rho, m, E):
        return abs(m / rho) + ph.sqrt(0.56 * (E - m * m / rho / 2) / rho)


class Lagrangian(ph.Equation):
    """An ideal gas along its mass, for which the flux is not that of a fluid."""

    primitive = "rho u p"
    positive = "rho p"

    def conserved(self, rho, u, p):
        return dict(volume=1 / rho, u=u, E=p / rho / 0.4 + u * u / 2)

    def flux(self, rho, u, p):
        return [-u, p, p * u]


IN_TERMS_OF = {
    Stiffened(): lambda rho, u, p: dict(rho=rho, u=u, p=p - 3),
    Reactive(): lambda rho, u, p: dict(rho=rho, u=u, p=p, fuel=0.5),
    Covolume(b=1e-6): dict,
    InConserved(): lambda rho, u, p: dict(rho=rho, m=rho * u, E=p / 0.4 + rho * u * u / 2),
}


def title(value):
    return value if isinstance(value, str) else type(value).__name__


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
@pytest.mark.parametrize("gas", [Stiffened(), Reactive(), Covolume(), InConserved()], ids=title)
def test_a_resting_contact_stays(gas, scheme):
    def contact(x):
        rho = np.where(x < 0.5, 4, 0.1)
        state = IN_TERMS_OF.get(gas, dict)(rho=rho, u=0, p=1)
        return state | dict(fuel=rho / 4) if "fuel" in state else state

    solution = ph.solve(ph.Problem(gas, [(0, 1)], contact, ph.Outflow(), 0.3), scheme, 20)
    np.testing.assert_allclose(solution.gather("rho"), contact(solution.x)["rho"], rtol=1e-12)


def test_the_waves_tell_of_a_contact_in_another_system():
    def contact(x):
        return dict(rho=np.where(x < 0.5, 4, 0.1), u=0, p=1)

    solution = ph.solve(ph.Problem(Lagrangian(), [(0, 1)], contact, ph.Outflow(), 0.3), "muscl", 20)
    np.testing.assert_allclose(solution.gather("rho"), contact(solution.x)["rho"], rtol=1e-12)


def test_a_contact_under_tension_stays_in_2d():
    def contact(x, y):
        return dict(rho=np.where(x < 0.5, 4, 1), u=0, v=0, p=-1)

    problem = ph.Problem(Stiffened(), [(0, 1)] * 2, contact, ph.Periodic(), 0.3)
    rho = ph.solve(problem, ph.MUSCL(), (10, 4)).gather("rho")
    np.testing.assert_allclose(rho, np.tile(np.repeat([4, 1], 5), (4, 1)), rtol=1e-12)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
@pytest.mark.parametrize("gas", list(IN_TERMS_OF)[:3], ids=title)
def test_tubes_are_as_accurate_as_with_euler(gas, scheme):
    for name in ("sod", "lax", "toro2"):
        tube = case(name).problem

        def exact(x, t=0, tube=tube):
            state = tube.exact(x, t)
            return IN_TERMS_OF[gas](**{key: state[key] for key in ("rho", "u", "p")})

        own = dataclasses.replace(tube, equation=gas, initial=exact, exact=exact)
        error, eulers = (ph.solve(each, scheme, 100).errors("rho").l1 for each in (own, tube))
        assert error < 1.1 * eulers, name


def rusanov(left, right, axis):
    speed = ph.maximum(left.max_speed(axis), right.max_speed(axis))
    return (left.flux(axis) + right.flux(axis) - speed * (right.conserved - left.conserved)) / 2


def with_solver(result):
    class Own(ph.Euler):
        def riemann_flux(self, left, right, axis):
            return result(rusanov(left, right, axis), left)

    return Own()


def sod(gas, **more):
    tube = case("sod").problem
    return dataclasses.replace(tube, equation=gas, initial=lambda x: tube.exact(x, 0) | more)


@pytest.mark.parametrize(
    "result",
    [
        lambda flux, left: flux,
        lambda flux, left: [flux[0], flux[1], flux[2]],
        lambda flux, left: [flux[0], flux[1], flux[0] * left["v"], flux[2]],
        lambda flux, left: dict(E=flux[2], rho=flux[0], rho_u=flux[1], rho_v=0),
    ],
    ids=["vector", "list", "list for 2D", "dict"],
)
def test_a_solver_may_return(result):
    expected = ph.solve(sod(ph.Euler()), ph.MUSCL(flux="rusanov"), 40).gather("rho")
    for problem in sod(with_solver(result)), sod(ph.WithTracers(with_solver(result), "s"), s=1):
        np.testing.assert_allclose(ph.solve(problem, "muscl", 40).gather("rho"), expected, 1e-12)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
@pytest.mark.parametrize(
    ("result", "message"),
    [
        (lambda flux, left: flux[:2], "returns 2 components.*rho, rho_u, E"),
        (lambda flux, left: dict(rho=flux[0]), "returns 1 components"),
        (lambda flux, left: dict(mass=flux[0]), "unknown conserved variable"),
        (lambda flux, left: None, "returns None"),
        (lambda flux, left: flux if left["u"] > 0 else -flux, "riemann_flux fails on symbols"),
        (lambda flux, left: left["T0"], "unknown variable"),
    ],
)
def test_a_malformed_solver_is_refused(result, message, scheme):
    with pytest.raises(ph.InputError, match=message):
        ph.solve(sod(with_solver(result)), scheme, 20)


def test_a_solver_that_is_wrong_only_in_motion_is_reported():
    gas = with_solver(lambda flux, left: [flux[0], flux[1], flux[2] - left["p"] * left["u"]])
    with pytest.warns(ph.ParhypWarning, match="does not give the `flux` of E"):
        ph.solve(sod(gas), "muscl", 20, t_end=0.01)
