"""Many point sources, as a list or as arrays."""

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph

POINTS = np.random.default_rng(3).uniform(0, 1, (12, 2))
RATES = np.linspace(0.01, 0.02, len(POINTS))


def pond(source, boundary=None):
    still = dict(h=1, u=0, v=0)
    return ph.Problem(
        ph.ShallowWater(1), [(0, 1)] * 2, still, boundary or ph.Wall(), 0.2, source=source
    )


def springs(kind):
    pairs = list(zip(POINTS, RATES, strict=True))
    return dict(
        array=ph.PointSource(POINTS, lambda t: dict(h=RATES * t)),
        traced=[ph.PointSource(at, lambda t, a=a: dict(h=a * t)) for at, a in pairs],
        plain=[ph.PointSource(at, lambda t, a=a: dict(h=a * float(t))) for at, a in pairs],
    )[kind]


@pytest.mark.parametrize("scheme", ["muscl", "hybrid:order=3"])
def test_arrays_and_lists_deliver_the_same_and_all_of_it(scheme):
    array, traced, plain = (
        ph.solve(pond(springs(kind)), scheme, (24, 20), dt=0.005).gather("h")
        for kind in ("array", "traced", "plain")
    )
    assert array.mean() - 1 == pytest.approx(RATES.sum() * 0.2**2 / 2, rel=1e-11)
    assert abs(array - traced).max() < 1e-14
    assert abs(array - plain).max() < 1e-14


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
def test_each_point_gets_its_own_rate(scheme):
    source = ph.PointSource(np.array([0.25, 0.75]), dict(q=[1, 3]))
    problem = ph.Problem(ph.Advection(0.01), [(0, 1)], dict(q=0), ph.Periodic(), 1, source=source)
    q = ph.solve(problem, scheme, 64).gather("q")
    assert q.reshape(2, -1).sum(axis=1) / 64 == pytest.approx([1, 3], rel=1e-6)


def test_a_source_beside_a_wall_acts_like_itself_and_its_image():
    def pressure(low, points, boundary, cells):
        source = ph.PointSource(points, lambda t: dict(p=np.sin(9 * t) ** 3))
        quiet = dict(p=0, u=0)
        problem = ph.Problem(ph.Acoustics(), [(low, 1)], quiet, boundary, 0.5, source=source)
        return ph.solve(problem, "hybrid", cells).gather("p")

    half = pressure(0, 0.03, ph.Wall(), 50)
    assert abs(half - pressure(-1, [[-0.03], [0.03]], ph.Periodic(), 100)[50:]).max() < 1e-7
    assert half.max() > 0.5


def test_rates_that_a_callback_changes_are_followed():
    rates = [dict(h=0.01) for _ in POINTS]

    def shut(run):
        if run.steps == 10:
            rates[0]["h"], rates[1]["h_u"] = 0.0, 0.0
            rates[2].clear()

    sources = [ph.PointSource(*pair) for pair in zip(POINTS, rates, strict=True)]
    h = ph.solve(pond(sources), "muscl", 20, dt=0.01, callback=shut).gather("h")
    assert h.mean() - 1 == pytest.approx(0.01 * 0.1 * (12 + 10), rel=1e-11)


@pytest.mark.parametrize(
    ("position", "rates", "words"),
    [
        (POINTS, dict(h=RATES[:5]), r"h as an array of float64 and shape \(5,\)"),
        ([(0.1, 0.2), (0.3, 0.4)], dict(h=[1, np.nan]), r"nan.*position \[0.3, 0.4\]"),
        ([(0.1, 0.2), (0.3, 1.4)], dict(h=1), r"lies at \(0.3, 1.4\)"),
        (POINTS.T, dict(h=1), "put it in the domain"),
        (np.zeros((0, 2)), dict(h=1), "a row for each point"),
        (POINTS, dict(u=1), "give finite rates of h, h_u, h_v"),
    ],
)
def test_bad_point_sources_are_refused(position, rates, words):
    with pytest.raises(ph.InputError, match=words):
        ph.solve(pond(ph.PointSource(position, rates)), "muscl", 20)


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("scheme", ["muscl", "hybrid:order=3"])
def test_many_point_sources_give_the_same_bits_on_any_ranks(scheme):
    problem = pond([*springs("traced"), springs("array")], ph.Periodic())
    divided, whole = (
        ph.solve(problem, scheme, (31, 17), comm=comm).gather("h")
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    np.testing.assert_array_equal(divided, whole)
