"""The finite-volume parts, as a user's scheme calls them."""

import numpy as np
import pytest

import parhyp as ph
from parhyp import finite_volume as fv
from parhyp.cases import case


class Assembled(ph.Scheme):
    limiter: str = "mc"

    def cfl_limit(self, model):
        return 0.5

    def rates(self, stencil):
        rate = 0
        for axis in stencil.axes:
            flux = self.flux(stencil, *fv.face_states(stencil, axis, self.limiter), axis)
            rate -= (flux.shift(axis, 1) - flux) * stencil.per_h[axis]
        return {"cells": rate}

    def flux(self, stencil, left, right, axis):
        return fv.riemann_flux(stencil, left, right, axis)


class Balanced(Assembled):
    def rates(self, stencil):
        def limiter(below, above):
            return fv.limited(below, above, "minmod")

        return {"cells": fv.balanced_rate(stencil, limiter, "auto")}


def test_the_parts_add_up_to_muscl():
    own, muscl = (
        ph.solve(case("sod").problem, scheme, 50, dt=1e-3).gather("rho")
        for scheme in (Assembled(), "muscl:semi_discrete=true")
    )
    np.testing.assert_allclose(own, muscl, atol=1e-3)  # their Runge-Kutta methods differ


def test_a_scheme_reads_the_medium_at_a_face():
    class Upwind(Assembled):
        def flux(self, stencil, left, right, axis):
            return ph.Vector([left["velocity"] * left["q"]])

    faster = ph.Advection(lambda x: np.where(x < 0.5, 1, 2))
    sides = dict(left=ph.Inflow(dict(q=1)), right=ph.Outflow())
    q = ph.solve(ph.Problem(faster, [(0, 1)], dict(q=0), sides, 4), Upwind("minmod"), 20).gather(
        "q"
    )
    np.testing.assert_allclose(q, np.repeat([1, 0.5], 10), rtol=1e-6)


@pytest.mark.parametrize(
    ("equation", "rest"),
    [
        (ph.ShallowWater(bottom=lambda x: 0.5 * (x > 0.5)), lambda x: dict(h=1 - 0.5 * (x > 0.5))),
        (ph.Euler(gravity=-1), lambda x: dict(rho=1, p=2 - x)),
    ],
    ids=["lake", "atmosphere"],
)
def test_the_balanced_rate_keeps_a_fluid_at_rest(equation, rest):
    problem = ph.Problem(equation, [(0, 1)], lambda x: rest(x) | dict(u=0), ph.Wall(), 0.5)
    assert abs(ph.solve(problem, Balanced(), 20).gather("u")).max() < 1e-13
