"""Riemann solvers: the equation's own, and one that is derived from its waves."""

import numpy as np
import pytest

import parhyp as ph
from parhyp.equations import Law
from shocks.problems import tube_error


class StiffenedGas(ph.Equation):
    primitive = "p rho u v"  # the density does not come first
    positive = "p rho"

    def conserved(self, p, rho, u, v):
        return dict(m=rho, mx=rho * u, my=rho * v, e=(p + 6) / 2 + rho * (u * u + v * v) / 2)

    def flux(self, p, rho, u, v):
        h = self.conserved(p, rho, u, v)["e"] + p
        return (
            [rho * u, rho * u * u + p, rho * u * v, h * u],
            [rho * v, rho * u * v, rho * v * v + p, h * v],
        )


class Upwinded(ph.Euler):
    def riemann_flux(self, left, right, axis):
        return left.flux(axis)


class Heavier(Upwinded):
    def flux(self, rho, u, v, p):
        return super().flux(rho, u, v, 2 * p)


class Falling(Upwinded):
    def source(self, rho, u, v, p):
        return dict(rho_u=-rho)


@pytest.mark.parametrize("equation", [ph.Euler(), StiffenedGas()], ids=["ideal", "stiffened"])
def test_hllem_keeps_a_resting_contact_and_hll_smears_it(equation):
    def contact(x):
        return dict(rho=np.where(x < 0.5, 4, 1), u=0, p=1)

    problem = ph.Problem(equation, [(0, 1)], contact, ph.Outflow(), 0.3)
    kept, smeared = (ph.solve(problem, ph.MUSCL(flux=flux), 20) for flux in ("hllem", "hll"))
    np.testing.assert_allclose(kept.gather("rho"), contact(kept.x)["rho"], rtol=1e-13)
    assert abs(smeared.gather("rho") - kept.gather("rho")).max() > 0.5


@pytest.mark.parametrize("name", ["sod", "lax", "toro1", "toro2", "toro3"])
def test_hllem_is_as_accurate_as_hllc(name):
    assert tube_error(name, ph.MUSCL(flux="hllem")) < 1.1 * tube_error(name, ph.MUSCL(flux="hllc"))


def test_a_solver_belongs_to_the_flux_that_it_was_written_for():
    with_dye = ph.WithTracers(Falling(), "dye")
    assert Law(with_dye, 2).riemann_solver() is not None
    assert Law(Heavier(), 2).riemann_solver() is None
    assert Law(ph.WithTracers(Heavier(), "dye"), 2).riemann_solver() is None


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
def test_an_equation_may_offer_its_own_solver(scheme):
    """This one lets nothing through, so a narrow step stays where it is."""

    class Dammed(ph.Burgers):
        def riemann_flux(self, left, right, axis):
            return 0 * left.conserved

    def step(x):
        return dict(q=1.0 * (abs(x - 0.5) < 0.05))

    def moved(equation):
        solution = ph.solve(ph.Problem(equation, [(0, 1)], step, ph.Periodic(), 0.2), scheme, 20)
        return abs(solution.gather("q") - step(solution.x)["q"]).max()

    with pytest.warns(ph.ParhypWarning, match="between equal states"):
        assert moved(Dammed()) < 0.01
    assert moved(ph.Burgers()) > 0.5


@pytest.mark.parametrize(
    ("equation", "names"),
    [(ph.Euler(), "rho p"), (StiffenedGas(), "rho p"), (ph.ShallowWater(), "h h")],
)
def test_the_indicators_follow_from_the_formulas(equation, names):
    law = Law(equation, 1)
    assert [law.density_name, law.pressure_name] == names.split()
