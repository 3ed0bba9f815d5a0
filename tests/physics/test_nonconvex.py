"""A user's law whose fastest waves lie between the states of its data."""

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph

RIEMANN_PROBLEMS = {
    "two phases": (lambda q: q * q / (q * q + (1 - q) ** 2 / 4), 1, 0),
    "sediment": (lambda q: 8 * (q * (1 - q)) ** 2, 1, 0),
    "sine": (np.sin, 3.5 * np.pi, np.pi / 4),
    "ramp": (lambda q: np.minimum(np.maximum(q, 0.3), 0.7), 1, 0),
}


def law(function):
    class Own(ph.Equation):
        primitive = "q"

        def flux(self, q):
            return [function(q)], [function(q)]

    return Own()


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
@pytest.mark.parametrize("name", RIEMANN_PROBLEMS)
def test_a_jump_gives_the_entropy_solution(name, scheme):
    """Osher's formula gives it."""
    flux, left, right = RIEMANN_PROBLEMS[name]

    def jump(x):
        return dict(q=np.where(x < 0, left, right))

    end = ph.solve(ph.Problem(law(flux), [(-1, 1)], jump, ph.Outflow(), 0.3), scheme, 400)
    q = np.linspace(right, left, 2001)[:, None]
    exact = q[(flux(q) - q * end.x / 0.3).argmax(axis=0), 0]
    assert abs(end.gather("q") - exact).mean() < 0.006 * (left - right)


def flood(well, domain=((0, 1),)):
    sides = dict.fromkeys(["right", "bottom", "top"][: 2 * len(domain) - 1], ph.Outflow())
    two_phases = law(RIEMANN_PROBLEMS["two phases"][0])
    return ph.Problem(two_phases, domain, dict(q=0), dict(sides, left=well), 0.5)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
@pytest.mark.parametrize(
    ("well", "volume"),
    [
        (ph.Inflow(dict(q=1)), 0.5),
        (ph.Prescribed(q=1), 0.5),
        (ph.Inflow(lambda x, t: dict(q=1.0 * (t > 0.2))), 0.3),
    ],
)
def test_a_flood_enters_a_still_domain(well, volume, scheme):
    q = ph.solve(flood(well), scheme, 100).gather("q")
    assert q.mean() == pytest.approx(volume, rel=0.02)
    assert q.max() < 1.01


@pytest.mark.mpi
def test_any_ranks_give_the_same_bits():
    problem = flood(ph.Inflow(lambda x, y, t: dict(q=1.0 * (y < 0.2))), [(0, 1), (0, 1)])
    shared, alone = (
        ph.solve(problem, "muscl", 16, comm=comm).gather("q")
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert np.array_equal(shared, alone)


class ThreePhases(ph.Equation):
    primitive = "a b"

    def flux(self, a, b):
        total = a * a + 2 * b * b + (1 - a - b) ** 2 / 2
        return [a * a / total, 2 * b * b / total]


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_three_phases_without_the_second_flow_like_two(scheme):
    def solved(equation, oil, water):
        sides = dict(left=ph.Inflow(water), right=ph.Outflow())
        return ph.solve(ph.Problem(equation, [(0, 1)], oil, sides, 0.3), scheme, 200)

    two_phases = law(lambda q: q * q / (q * q + (1 - q) ** 2 / 2))
    two = solved(two_phases, dict(q=0), dict(q=1)).gather("q")
    three = solved(ThreePhases(), dict(a=0, b=0), dict(a=1, b=0)).gather("a")
    assert abs(three - two).mean() < 0.01
