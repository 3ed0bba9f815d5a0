"""Initial arrays and earlier solutions on other grids."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case

GAS = ("rho", "u", "v", "p")


def start(problem, initial, scheme, cells, **options):
    return ph.solve(replace(problem, initial=initial), scheme, cells, t_end=0, **options)


def everything(solution, name):
    sites = solution._frame.sites
    return np.concatenate([solution.gather(name, site.name).ravel() for site in sites])


def wild_gas(shape):
    rho, u, v, p = np.random.default_rng(3).normal(size=(4, *shape))
    return dict(rho=10**rho, u=30 * u, v=30 * v, p=100**p)


def box(boundary):
    return ph.Problem(ph.Euler(), [(-1, 2), (0.1, 0.8)], dict.fromkeys(GAS, 1), boundary, 0)


def wave(x, t=0.0):
    return dict(q=np.sin(2 * np.pi * (x - t) + 0.3))


RING = ph.Problem(ph.Advection(1), [(0, 1)], wave, ph.Periodic(), 0.25, exact=wave)
CHANNEL = replace(RING, boundary=dict(left=ph.Inflow(wave), right=ph.Outflow()))


@pytest.mark.parametrize("boundary", [ph.Periodic(), ph.Outflow()])
@pytest.mark.parametrize("cells", [(7, 6), (23, 17), (46, 34), (37, 9)])
@pytest.mark.parametrize("scheme", ["dual", "hybrid:order=3,layout=faces,safeguards=false"])
def test_arrays_keep_their_totals_and_stay_positive(boundary, cells, scheme):
    w = wild_gas((17, 23))
    solution = start(box(boundary), w, scheme, cells)
    energy = w["p"] / 0.4 + w["rho"] * (w["u"] ** 2 + w["v"] ** 2) / 2
    for name, given in dict(rho=w["rho"], rho_u=w["rho"] * w["u"], E=energy).items():
        assert abs(solution.gather(name).mean() - given.mean()) < 1e-14 * abs(given).mean()
    assert everything(solution, "p").min() > 0
    assert everything(solution, "rho").min() >= w["rho"].min() * (1 - 1e-12)


def test_a_coarser_grid_takes_the_means():
    q = np.random.default_rng(1).normal(size=60)
    coarse = start(RING, dict(q=q), "muscl", 12).gather("q")
    np.testing.assert_allclose(coarse, q.reshape(12, 5).mean(axis=1), rtol=0, atol=1e-15)


def test_a_step_stays_a_step_at_every_site():
    solution = start(CHANNEL, dict(q=[0, 1]), "hybrid", 10)
    assert solution.gather("q").tolist() == [0] * 5 + [1] * 5
    assert solution.gather("q", "nodes")[1:].tolist() == [0] * 4 + [0.5] + [1] * 5


def test_a_plane_is_exact_at_every_site():
    x, y = np.meshgrid(-1 + 3 * (np.arange(9) + 0.5) / 9, 0.1 + 0.7 * (np.arange(8) + 0.5) / 8)
    problem = replace(box(ph.Outflow()), equation=ph.Advection((1, 1)))
    solution = start(problem, dict(q=2 * x - 3 * y), "hybrid", (14, 11))
    for at in ("cells", "x_faces", "y_faces", "nodes"):
        x, y = np.meshgrid(*solution.coordinates(at))
        np.testing.assert_allclose(solution.gather("q", at), 2 * x - 3 * y, rtol=0, atol=1e-12)


def test_a_diagonal_symmetry_is_kept():
    q = np.random.default_rng(2).normal(size=(9, 9))
    problem = ph.Problem(ph.Burgers(), [(0, 1), (0, 1)], dict(q=q + q.T), ph.Outflow(), 0)
    fine = ph.solve(problem, "muscl", 20).gather("q")
    assert np.array_equal(fine, fine.T)


@pytest.mark.parametrize("problem", [RING, CHANNEL], ids=["periodic", "open"])
@pytest.mark.parametrize(
    ("scheme", "order", "sampling"),
    [
        ("hybrid", 6, "average"),
        ("hybrid:order=10", 9, "average"),
        ("fully-discrete:order=9", 8, "average"),
        ("fully-discrete:order=9", 8, "point"),
    ],
)
def test_a_solution_keeps_its_order(problem, scheme, order, sampling):
    def error(n):
        earlier = ph.solve(problem, scheme, n, t_end=0, sampling=sampling)
        later = start(problem, earlier, "hybrid", 5 * n // 2, sampling=sampling)
        return max(later.errors("q", at).linf for at in ("cells", "nodes"))

    n = 8 if "hybrid" in scheme else 16
    assert np.log2(error(n) / error(2 * n)) > order


def test_a_finer_grid_is_no_worse_than_staying_on_the_coarse_one():
    vortex = case("vortex").problem
    half, stay = (ph.solve(vortex, "hybrid", 32, t_end=t) for t in (0.5, 1))
    fine = ph.solve(replace(vortex, initial=half), "hybrid", 48, t_start=half.time, t_end=1)
    assert fine.errors("rho").l1 < stay.errors("rho").l1


def test_a_part_of_the_domain_of_a_stored_solution(tmp_path):
    ph.solve(RING, "hybrid", 32, t_end=0, output=tmp_path / "ring.h5")
    part = replace(CHANNEL, domain=[(0.21, 0.77)])
    solution = start(part, ph.load(tmp_path / "ring.h5"), "hybrid", 23)
    assert solution.errors("q").linf < 1e-10
    assert solution.errors("q", "nodes").linf < 1e-10


def test_a_small_frame_serves_too(tmp_path):
    coarse = ph.solve(RING, "hybrid", 32, output=tmp_path / "ring.h5", dtype="float32", times=2)
    middle = ph.load(tmp_path / "ring.h5", 1)
    solution = ph.solve(replace(RING, initial=middle), "hybrid", 50, t_start=middle.time)
    assert solution.errors("q").linf < coarse.errors("q").linf


@pytest.mark.parametrize("scheme", ["hybrid", "dual", "compact", "overlapping-central", "muscl"])
def test_the_same_grid_gets_a_copy(scheme):
    sod = case("sod").problem
    earlier = ph.solve(sod, scheme, 40, t_end=0.05)
    later = start(sod, earlier, scheme, 40)
    for name in earlier.variables:
        assert np.array_equal(everything(later, name), everything(earlier, name))


def test_shocks_get_no_new_extrema():
    initial = dict(rho=1, u=0, p=[1000, 0.01])
    tube = ph.Problem(ph.Euler(), [(0, 1)], initial, ph.Outflow(), 0.008)
    earlier = ph.solve(tube, "muscl", 80)
    later = start(tube, earlier, "hybrid", 333)
    for name in ("rho", "u", "p"):
        old, new = earlier.gather(name), everything(later, name)
        assert old.min() - 1e-9 <= new.min() and new.max() <= old.max() + 1e-9
    for name in ("rho", "rho_u", "E"):
        assert later.gather(name).mean() == pytest.approx(earlier.gather(name).mean(), rel=1e-14)


def test_another_equation_takes_over_the_primitives():
    sod = case("sod").problem
    earlier = ph.solve(sod, "muscl", 40, t_end=0.05)
    later = start(replace(sod, equation=ph.Euler(5 / 3)), earlier, "muscl", 40)
    np.testing.assert_allclose(later.gather("p"), earlier.gather("p"), rtol=1e-14)


def sound(c, p):
    def data(x, t=0.0):
        return dict(p=p(x), u=0)

    return ph.Problem(ph.Acoustics(c=c), [(0, 1)], data, ph.Periodic(), 0, exact=data)


def test_a_smooth_medium_keeps_the_order_and_the_totals():
    problem = sound(lambda x: 2 + np.sin(2 * np.pi * x), lambda x: wave(x)["q"])
    earlier = ph.solve(problem, "hybrid", 48)
    later = start(problem, earlier, "hybrid", 77)
    assert later.errors("p").linf < 1e-8
    total = earlier.gather("compression").mean()
    assert later.gather("compression").mean() == pytest.approx(total, rel=1e-14)


@pytest.mark.parametrize("other", [lambda x: np.where(x < 0.43, 1, 5), lambda x: 1 + x])
def test_a_jump_or_a_change_in_the_medium_leaves_the_pressure_alone(other):
    earlier = ph.solve(sound(lambda x: np.where(x < 0.43, 1, 5), np.ones_like), "hybrid", 20)
    later = start(sound(other, np.ones_like), earlier, "hybrid", 50)
    np.testing.assert_allclose(everything(later, "p"), 1, rtol=1e-13)


@pytest.mark.parametrize("scheme", ["hybrid", "compact", "fully-discrete", "overlapping-central"])
def test_going_on_in_time_is_like_running_through(scheme):
    def inflow(x, t):
        assert t >= 0.125
        return wave(x, t)

    options = dict(dt=1 / 256, probes={"gauge": 0.3})
    half, whole = (ph.solve(CHANNEL, scheme, 32, t_end=t, **options) for t in (0.125, 0.25))
    sides = dict(left=ph.Inflow(inflow), right=ph.Outflow())
    problem = replace(CHANNEL, initial=half, boundary=sides)
    on = ph.solve(problem, scheme, 32, t_start=half.time, **options)
    assert (on.time, on.steps, on.series("q@gauge")[0][0]) == (0.25, 32, 0.125)
    np.testing.assert_allclose(on.gather("q"), whole.gather("q"), rtol=0, atol=1e-11)
    assert on.errors("q").l1 == pytest.approx(whole.errors("q").l1, rel=1e-3)


def test_frames_sources_and_restarts_use_the_later_clock(tmp_path):
    problem = replace(RING, initial=dict(q=0), source=lambda w, x, t: dict(q=2 * t), t_end=3)
    path, options = tmp_path / "late.h5", dict(t_start=2, times=2)
    whole = ph.solve(problem, "hybrid", 12, output=path, **options)
    assert [ph.load(path, k).time for k in range(3)] == [2, 2.5, 3]
    np.testing.assert_allclose(whole.gather("q"), 3**2 - 2**2, rtol=1e-13)
    again = ph.solve(problem, "hybrid", 12, restart=path, restart_frame=1, **options)
    assert np.array_equal(again.gather("q"), whole.gather("q"))


@pytest.mark.mpi
@pytest.mark.parametrize("boundary", [ph.Periodic(), ph.Outflow()])
@pytest.mark.parametrize("cells", [(31, 18), (15, 29)])
def test_any_ranks_give_the_same_bits(boundary, cells):
    def twice(comm):
        problem, scheme = box(boundary), "hybrid:order=4,safeguards=false"
        earlier = start(problem, wild_gas((17, 23)), scheme, (19, 20), comm=comm)
        return [
            everything(start(problem, earlier, s, cells, comm=comm), "E") for s in (scheme, "dual")
        ]

    for ours, alone in zip(twice(MPI.COMM_WORLD), twice(MPI.COMM_SELF), strict=True):
        assert np.array_equal(ours, alone)


@pytest.mark.parametrize("initial", [dict(p=1, u=0, v=0), dict(p=np.ones((3, 3)), u=0, v=0)])
def test_rest_stays_at_rest_where_nodes_lie_on_a_jump_in_the_medium(initial):
    layers = ph.Acoustics(c=np.array([[1.0, 2.0], [3.0, 1.0]]))
    problem = ph.Problem(layers, [(0, 1), (0, 1)], initial, ph.Wall(), 0.02)
    solution = ph.solve(problem, "hybrid:order=3", 8)
    np.testing.assert_allclose(everything(solution, "p"), 1, rtol=1e-13)
