"""Non-conservative products in users' own equations."""

import numpy as np
import pytest
from scipy.optimize import brentq

import parhyp as ph


class Colour(ph.Equation):
    primitive = "q"
    a: float = 1.0

    def flux(self, q):
        return [0]

    def source(self, q):
        return dict(q=-self.a * ph.gradient(q)[0])


def carried(shape):
    """By the velocity 1 / (1 + cos(2πx) / 2), in which the travel time has a closed form."""

    def exact(x, t):
        return dict(q=shape(x + np.sin(2 * np.pi * x) / (4 * np.pi) - t))

    colour = Colour(lambda x: 1 / (1 + np.cos(2 * np.pi * x) / 2))
    return ph.Problem(colour, [(0, 1)], lambda x: exact(x, 0), ph.Periodic(), 0.7, exact)


@pytest.mark.parametrize(
    ("scheme", "least"),
    [("hybrid", 5.6), ("hybrid:order=4", 3.8), ("muscl", 1.9), ("fully-discrete", 1.9)],
)
def test_the_colour_equation_has_the_design_order(scheme, least):
    problem = carried(lambda s: np.sin(2 * np.pi * s))
    power = 1.5 if scheme == "hybrid" else 1
    coarse, fine = (
        ph.solve(problem, scheme, 64 * k, dt=0.002 / k**power).errors("q").l1 for k in (1, 2)
    )
    assert np.log2(coarse / fine) > least


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "fully-discrete:order=7"])
def test_a_colour_keeps_its_height_where_the_flow_squeezes_it(scheme):
    solution = ph.solve(carried(lambda s: 1.0 * (s % 1 < 0.4)), scheme, 400)
    assert solution.errors("q").l1 < 0.012
    assert abs(solution.gather("q") - 0.5).max() < 0.51


class Burgers(ph.Equation):
    primitive = "q"

    def flux(self, q):
        return [0]

    def source(self, q):
        return dict(q=-q * ph.gradient(q)[0])


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "fully-discrete:order=7"])
def test_a_shock_of_a_product_moves_as_the_straight_path_says(scheme):
    def exact(x, t):
        return dict(q=np.where(x < 0.2 + 1.1 * t, 2, 0.2))

    problem = ph.Problem(Burgers(), [(0, 1)], lambda x: exact(x, 0), ph.Outflow(), 0.5, exact)
    assert ph.solve(problem, scheme, 400).gather("q").mean() == pytest.approx(1.55, abs=1e-3)


class TwoLayers(ph.Equation):
    primitive = "top u bottom w"
    positive = "top bottom"
    velocity_names = "u w"
    bed: float = 0.0

    def conserved(self, top, u, bottom, w):
        return dict(top=top, top_u=top * u, bottom=bottom, bottom_w=bottom * w)

    def flux(self, top, u, bottom, w):
        return [top * u, top * u * u + top**2 / 2, bottom * w, bottom * w * w + bottom**2 / 2]

    def source(self, top, u, bottom, w):
        below, above = ph.gradient(bottom + self.bed)[0], ph.gradient(0.9 * top + self.bed)[0]
        return dict(top_u=-top * below, bottom_w=-bottom * above)


@pytest.mark.parametrize("scheme", ["muscl", "fully-discrete"])
def test_two_layers_stay_at_rest_over_a_step(scheme):
    def bed(x):
        return 0.5 * (x > 0.5)

    def lake(x):
        return dict(top=1, u=0, bottom=1 - bed(x), w=0)

    problem = ph.Problem(TwoLayers(bed), [(0, 1)], lake, ph.Periodic(), 1)
    assert abs(ph.solve(problem, scheme, 40).gather("w")).max() < 1e-13


class Duct(ph.Equation):
    """The area is a variable that does not change."""

    primitive = "rho u p area"
    positive = "rho p area"

    def conserved(self, rho, u, p, area):
        energy = 2.5 * p + rho * u * u / 2
        return dict(mass=area * rho, momentum=area * rho * u, energy=area * energy, area=area)

    def flux(self, rho, u, p, area):
        return [area * rho * u, area * (rho * u * u + p), area * u * (3.5 * p + rho * u * u / 2), 0]

    def source(self, rho, u, p, area):
        return dict(momentum=p * ph.gradient(area)[0])


def isentropic(x, t=0):
    area = 1 + 0.3 * np.sin(2 * np.pi * x)

    def speed(area):
        return brentq(lambda u: area * u * (1 - u * u / 7) ** 2.5 - 0.35, 0, 1.08, xtol=1e-15)

    u = np.vectorize(speed)(area)
    return dict(rho=(1 - u * u / 7) ** 2.5, u=u, p=(1 - u * u / 7) ** 3.5, area=area)


@pytest.mark.parametrize(
    ("scheme", "least"), [("hybrid", 5.5), ("muscl", 1.8), ("fully-discrete", 1.8)]
)
def test_steady_flow_through_a_duct_has_the_design_order(scheme, least):
    problem = ph.Problem(Duct(), [(0, 1)], isentropic, ph.Periodic(), 0.5, isentropic)
    coarse, fine = (ph.solve(problem, scheme, n) for n in (48, 96))
    assert np.log2(coarse.errors("momentum").l1 / fine.errors("momentum").l1) > least
    assert fine.errors("area").linf < 1e-13
