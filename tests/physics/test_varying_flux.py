"""Fluxes that vary in space: speed limits that jump, and velocities that swirl."""

import numpy as np
import pytest

import parhyp as ph


class Road(ph.Equation):
    primitive = "q"
    limit: float = 1.0

    def flux(self, q):
        return [self.limit * q * (1 - q)]


class MixedRoad(ph.Equation):
    """A share of the cars is red."""

    primitive = "q red"
    limit: float = 1.0

    def conserved(self, q, red):
        return dict(q=q, q_red=q * red)

    def flux(self, q, red):
        return [self.limit * q * (1 - q), self.limit * q * (1 - q) * red]


def road(kind, limits, densities):
    def initial(x):
        return dict(q=np.where(x < 0, *densities)) | (dict(red=0.5) if kind is MixedRoad else {})

    equation = kind(limit=lambda x: np.where(x < 0, *limits))
    return ph.Problem(equation, [(-1, 1)], initial, ph.Outflow(), 0.3)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
@pytest.mark.parametrize("kind", [Road, MixedRoad])
def test_the_lesser_of_demand_and_supply_passes_a_jump(kind, scheme):
    for limits in (2, 1), (1, 2):
        for before, after in (0.2, 0.2), (0.8, 0.8), (0.5, 0.5), (0.1, 0.9):
            problem = road(kind, limits, (before, after))
            q = ph.solve(problem, scheme, 800).gather("q")
            flux = [k * x * (1 - x) for k, x in zip(limits, (before, after), strict=True)]
            demand = flux[0] if before < 0.5 else limits[0] / 4
            supply = flux[1] if after > 0.5 else limits[1] / 4
            passed = (q[400:].mean() - after) / 0.3 + flux[1]
            assert passed == pytest.approx(min(demand, supply), rel=0.03), (limits, before, after)
            assert 0 < q.min() < q.max() < 1


@pytest.mark.parametrize("scheme", ["lax-wendroff", "hybrid:safeguards=false"])
def test_a_scheme_without_finite_volumes_warns_of_a_queue_only(scheme, recwarn):
    ph.solve(road(Road, (1, 2), (0.2, 0.2)), scheme, 40)
    assert not [each for each in recwarn if each.category is ph.ParhypWarning]
    with pytest.warns(ph.ParhypWarning, match="a wave halts at a jump"):
        ph.solve(road(Road, (2, 1), (0.8, 0.1)), scheme, 40, t_end=0.02)


@pytest.mark.parametrize(
    "boundary", [ph.Periodic(), ph.Inflow(dict(q=1))], ids=["periodic", "open"]
)
def test_muscl_keeps_a_constant_in_a_swirl_to_second_order(boundary):
    def u(x, y):
        return np.sin(2 * np.pi * x + 1) * np.cos(2 * np.pi * y + 0.4)

    def v(x, y):
        return -np.cos(2 * np.pi * x + 1) * np.sin(2 * np.pi * y + 0.4)

    problem = ph.Problem(ph.Advection((u, v)), [(0, 1)] * 2, dict(q=1), boundary, 0.5)
    coarse, fine = (abs(ph.solve(problem, "muscl", n).gather("q") - 1).max() for n in (40, 80))
    assert fine < coarse / 3.3 < 0.01
