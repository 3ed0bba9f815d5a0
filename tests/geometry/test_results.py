"""Positions, volumes, norms, gradients, probes and initial data in the true geometry."""

import warnings

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from geometry.results import (
    RING,
    RING_SIDES,
    SQUARE,
    STRETCHED,
    around,
    live_and_stored,
    on_ring,
    shear,
    slope,
)


def test_a_ring_has_its_true_positions_volumes_and_norms(tmp_path):
    def off_by_r2(x, y, t):
        return dict(rho=1 + x * x + y * y, u=0, v=0, p=1)

    problem = on_ring(dict(rho=1, u=0, v=0, p=1), exact=off_by_r2)
    radii, angles = np.meshgrid(1 + (np.arange(8) + 0.5) / 8, (np.arange(32) + 0.5) * np.pi / 16)
    for solution in live_and_stored(problem, "hybrid", (8, 32), tmp_path / "run.h5", totals=True):
        assert abs(solution.x + 1j * solution.y - radii * np.exp(1j * angles)).max() < 1e-14
        assert np.hypot(*solution.coordinates("nodes"))[5] == pytest.approx(np.linspace(1, 2, 9))
        assert solution.volumes() == pytest.approx(radii / 8 * np.pi / 16, 1e-9)
        assert solution.errors("rho").l1 == pytest.approx(2.5, 1e-9)
        assert solution.series("rho.total")[1] == pytest.approx([3 * np.pi], 1e-9)
        data = solution.to_xarray()
        assert data.rho.dims == data.x.dims == ("j", "i")
        assert np.array_equal(data.y, solution.y)


def test_a_stretched_line_has_its_true_x(tmp_path):
    def line(x):
        return dict(rho=1 + x, u=0, p=1)

    problem = ph.Problem(ph.Euler(), ph.Mapped(np.exp, [(0, 1)]), line, ph.Wall(), 0)
    edges = np.exp(np.linspace(0, 1, 17))
    for solution in live_and_stored(problem, "muscl", 16, tmp_path / "run.h5", probes={"a": 2}):
        assert solution.x == pytest.approx(np.sqrt(edges[1:] * edges[:-1]), 1e-14)
        assert solution.volumes() == pytest.approx(np.diff(edges), 1e-10)
        assert solution.series("rho@a")[1] == pytest.approx([3], 1e-6)
        [curve] = solution.plot("rho").axes[0].lines
        assert np.array_equal(curve.get_xdata(), solution.x)


def test_solids_count_for_nothing(tmp_path):
    problem = around(slope, exact=lambda x, y, t: slope(x + 1, y))
    options = dict(totals=True, extrema=True)
    for solution in live_and_stored(problem, "muscl", 20, tmp_path / "run.h5", **options):
        volumes = solution.volumes()
        assert volumes.sum() == pytest.approx(0.875, 1e-13)
        assert (volumes == 0).sum() > 20
        for name in ("rho", "p", "mach", "vorticity"):
            assert np.array_equal(np.isnan(solution.gather(name)), volumes == 0)
        norms = solution.errors("rho")
        assert (norms.l1, norms.l2, norms.linf) == pytest.approx((1, 1, 1), 1e-12)
        assert solution.series("rho.total")[1] == pytest.approx([4.75 - 4.77 / 8], 1e-12)
        assert solution.series("rho.min")[1] == pytest.approx([4.0375])
        assert solution.series("rho.max")[1] == pytest.approx([5.4625])


def test_nodes_that_a_body_leaves_blank_count_for_nothing(tmp_path):
    problem = around(exact=shear)
    live, stored = live_and_stored(problem, "hybrid", 20, tmp_path / "run.h5")
    assert live.errors("v", "nodes").l1 < 1e-14
    for solution in live, stored:
        vorticity = solution.gather("vorticity", "nodes")
        assert np.array_equal(np.isnan(vorticity), np.isnan(solution.gather("rho", "nodes")))
        assert np.nanmax(abs(vorticity - 0.7)) < 1e-11


def test_the_vorticity_is_exact_in_a_linear_flow_around_a_body(tmp_path):
    for solution in live_and_stored(around(), "muscl", 20, tmp_path / "run.h5"):
        assert np.nanmax(abs(solution.gather("vorticity") - 0.7)) < 1e-11


WAVY = ph.Mapped(lambda s, t: (s + t / 4, t + np.sin(2 * np.pi * s) / 10), SQUARE)


@pytest.mark.parametrize(("domain", "sides"), [(RING, RING_SIDES), (WAVY, ph.Periodic())])
def test_the_vorticity_has_second_order_across_a_seam(domain, sides):
    def waves(x, y):
        return dict(rho=1, u=0, v=np.sin(2 * np.pi * (x - y / 4)), p=1)

    def error(n):
        problem = ph.Problem(ph.Euler(), domain, waves, sides, 0)
        solution = ph.solve(problem, "muscl", (n, 8 * n if domain is RING else n))
        exact = 2 * np.pi * np.cos(2 * np.pi * (solution.x - solution.y / 4))
        return abs(solution.gather("vorticity") - exact).max()

    assert error(16) / error(32) > 3.6


@pytest.mark.parametrize(("scheme", "tolerance"), [("hybrid", 2e-8), ("muscl", 2e-5)])
def test_probes_on_a_ring_keep_their_order(scheme, tolerance):
    points = {"in": (0.3, 1.4), "seam": (1.5, 0), "wall": (-0.6, -0.8)}
    solution = ph.solve(on_ring(), scheme, (12, 48), probes=points)
    for name, point in points.items():
        assert abs(solution.series(f"p@{name}")[1] - shear(*point)["p"]) < tolerance
        assert abs(solution.series(f"vorticity@{name}")[1] - 0.7) < 10 * tolerance


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_probes_beside_a_body_are_exact_in_a_linear_flow(scheme):
    points = {"wall": (0.635, 0.645), "tip": (0.26, 0.52), "near": (0.7, 0.7), "far": (0.02, 0.03)}
    points |= {f"{x:.2f}": (x, 0.53) for x in np.arange(0.01, 0.25, 0.05)}
    solution = ph.solve(around(), scheme, 20, probes=points)
    for name, point in points.items():
        assert solution.series(f"v@{name}")[1] == pytest.approx([shear(*point)["v"]], 1e-9)
        assert solution.series(f"vorticity@{name}")[1] == pytest.approx([0.7], 1e-9)


def test_a_probe_does_not_read_through_a_plate_and_may_lie_on_its_face():
    def sides(x, y):
        return dict(rho=np.where(x < 0.52, 1 + x, 7), u=0, v=0, p=1)

    plate = [(0.5, -1), (0.55, -1), (0.55, 2), (0.5, 2)]
    solution = ph.solve(around(sides, plate), "muscl", 20, probes={"a": (0.5, 0.3)})
    assert solution.series("rho@a")[1] == pytest.approx([1.5], 1e-9)


@pytest.mark.parametrize(
    ("problem", "point", "message"),
    [
        (on_ring(), (0.5, 0.5), "outside the mapped domain"),
        (around(), (0.5, 0.5), "inside the obstacle body"),
        (around(), (0.62, 0.635), "inside the obstacle body"),
    ],
)
def test_a_probe_outside_the_fluid_is_refused(problem, point, message):
    with pytest.raises(ph.InputError, match=message):
        ph.solve(problem, "muscl", 20, probes=[point])


def test_a_solution_goes_on_with_the_same_mapping_only(tmp_path):
    fresh = ph.solve(on_ring(slope), "muscl", (16, 64)).gather("rho")
    wider = ph.Mapped(lambda s, t: (1.01 * s * np.cos(t), s * np.sin(t)), RING.box)
    for earlier in live_and_stored(on_ring(slope), "muscl", (8, 32), tmp_path / "run.h5"):
        same = ph.solve(on_ring(earlier), "muscl", (8, 32))
        assert np.array_equal(same.gather("rho"), earlier.gather("rho"))
        finer = ph.solve(on_ring(earlier), "muscl", (16, 64))
        assert abs(finer.gather("rho") - fresh).max() < 2e-3
        for domain, message in ((wider, "a mapping with a point"), (RING.box, "a Mapped domain")):
            with pytest.raises(ph.InputError, match=f"initial solution has {message}"):
                ph.solve(on_ring(earlier, domain), "muscl", (8, 32))


def test_an_array_covers_the_box():
    rho = 1 + np.arange(48.0).reshape(6, 8)
    problem = ph.Problem(ph.Euler(), STRETCHED, dict(rho=rho, u=0, v=0, p=1), ph.Wall(), 0)
    assert np.array_equal(ph.solve(problem, "muscl", (8, 6)).gather("rho"), rho)


def test_data_with_solids_serve_on_any_grid(tmp_path):
    for earlier in live_and_stored(around(slope), "muscl", 20, tmp_path / "run.h5"):
        rho = earlier.gather("rho")
        for initial in earlier, dict(rho=rho, u=0, v=0, p=1):
            copy = ph.solve(around(initial), "muscl", 20).gather("rho")
            assert np.array_equal(copy, rho, equal_nan=True)
        finer = ph.solve(around(earlier), "muscl", 40)
        assert np.nanmax(abs(finer.gather("rho") - slope(finer.x, finer.y[:, None])["rho"])) < 0.06
        empty = ph.solve(ph.Problem(ph.Euler(), SQUARE, earlier, ph.Wall(), 0), "muscl", 20)
        is_solid = np.isnan(rho)
        assert np.array_equal(empty.gather("rho")[~is_solid], rho[~is_solid])
        assert abs(empty.gather("rho")[is_solid] - 4.77).max() < 0.3


@pytest.mark.parametrize("problem", [on_ring(slope), around(slope)], ids=["ring", "body"])
def test_a_finer_grid_is_merged_by_its_volumes(problem):
    study = ph.converge(problem, "muscl", [20, 40])
    assert study.levels[0].errors["cells"].linf < 1e-8


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
@pytest.mark.parametrize(
    ("problem", "points", "y"),
    [(on_ring(), [(1.5, 0), (-1.5, 0.01)], 0), (around(), [(0.5, 0.26), (0.25, 0.5)], 0.5)],
    ids=["ring", "body"],
)
def test_the_same_bits_on_any_ranks(problem, points, y, scheme, shared_path):
    alone = ph.solve(problem, scheme, 20, probes=points, comm=MPI.COMM_SELF)
    for solution in live_and_stored(problem, scheme, 20, shared_path / "run.h5", probes=points):
        for read in (lambda s: s.gather("vorticity"), ph.Solution.volumes, lambda s: s.x):
            assert np.array_equal(read(solution), read(alone), equal_nan=True)
        for name in (*alone.recorded, "vorticity@" + alone.recorded[0].partition("@")[2]):
            assert np.array_equal(solution.series(name), alone.series(name))
        if figure := solution.plot("p", y=y):
            ours, theirs = (f.axes[0].lines[0].get_xydata() for f in (figure, alone.plot("p", y=y)))
            np.testing.assert_allclose(ours, theirs, 1e-14)
    with pytest.raises(ph.InputError, match="the probe"):
        ph.solve(problem, scheme, 20, probes=[(0.5, 0.5)])


def test_only_a_true_divergence_is_warned_of():
    def problem(sign):
        def field(x, y):
            return dict(rho=1, u=0, v=0, w=0, p=9, bx=x, by=sign * y, bz=0, psi=0)

        return ph.Problem(ph.MHD(), STRETCHED, field, ph.Outflow(), 0)

    with warnings.catch_warnings(action="error"):
        ph.solve(problem(-1), "muscl", 12)
    with pytest.warns(ph.ParhypWarning, match="has a divergence"):
        ph.solve(problem(1), "muscl", 12)


@pytest.mark.parametrize("domain", [on_ring, around])
def test_a_gas_at_rest_is_steady(domain):
    solution = ph.solve(domain(dict(rho=1, u=0, v=0, p=1), t_end=1), "muscl", 20, steady=1e-10)
    assert solution.steps == 1
