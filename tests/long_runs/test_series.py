import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from long_runs.problems import room, sine, tube

# Inside, near and on walls, at all corners, and where the parts of 2 to 4 ranks meet.
POINTS = [(1.37, -0.21), (1.01, -0.97), (3, -0.4), (1, -1), (3, -1), (1, 0), (3, 0)]
POINTS += [(2, -0.5), (1.5, -0.3), (1 + 2 / 3, -0.5)]
NAMED = {str(k): point for k, point in enumerate(POINTS)}


def largest_error(problem, scheme, cells, variable, points):
    solution = ph.solve(problem, scheme, cells, probes=points)
    errors = []
    for name, point in points.items():
        times, values = solution.series(f"{variable}@{name}")
        assert len(times) == solution.steps + 1
        errors.append(abs(values - problem.exact(*np.atleast_1d(point), times)[variable]).max())
    return max(errors)


@pytest.mark.parametrize(("scheme", "order"), [("hybrid", 7), ("muscl", 5)])
def test_probes_interpolate_to_high_order(scheme, order):
    points = {str(x): x for x in np.linspace(0, 1, 101)}
    coarse, fine = (largest_error(sine(0), scheme, n, "q", points) for n in (16, 32))
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


@pytest.mark.parametrize(("scheme", "t_end", "bound"), [("hybrid", 0.2, 2e-5), ("muscl", 0, 2e-4)])
def test_probes_follow_the_exact_solution_up_to_the_corners(scheme, t_end, bound):
    assert largest_error(room(t_end), scheme, (24, 14), "p", NAMED) < bound


@pytest.mark.parametrize("scheme", ["muscl", "dual"])
def test_probes_do_not_overshoot_at_a_jump(scheme):
    solution = ph.solve(tube(0), scheme, 20, probes=np.linspace(0.3, 0.7, 41))
    pressures = [solution.series(name)[1][0] for name in solution.recorded if name[:2] == "p@"]
    assert (min(pressures), max(pressures)) == pytest.approx((0.01, 1000), rel=1e-12)


def test_a_probe_beside_a_material_interface_reads_the_continuous_pressure():
    layers = ph.Acoustics(c=lambda x: np.where(x < 0.5, 1, 10))
    problem = ph.Problem(layers, [(0, 1)], lambda x: dict(p=1 + x, u=0), ph.Wall(), 0)
    solution = ph.solve(problem, "muscl", 20, probes=[0.48, 0.5, 0.53])
    for x in (0.48, 0.5, 0.53):
        assert solution.series(f"p@{x}")[1] == pytest.approx([1 + x], abs=1e-12)


def test_totals_and_extrema_match_the_state_at_every_step(tmp_path):
    seen = []

    def watch(simulation):
        p, energy = (simulation.solution.gather(name) for name in ("p", "E"))
        seen.append((simulation.time, p.min(), p.max(), energy.mean()))

    options = dict(output=tmp_path / "a.h5", times=[0.01], totals=True, extrema=True)
    result = ph.solve(tube(0.05), "muscl", 120, callback=watch, **options)
    assert len(seen) == result.steps > 256
    times, *columns = np.transpose(seen)
    for solution in (result, ph.load(tmp_path / "a.h5")):
        for name, expected in zip(("p.min", "p.max", "E.total"), columns, strict=True):
            assert np.array_equal(solution.series(name)[0], [0, *times])
            assert solution.series(name)[1][1:] == pytest.approx(expected, rel=1e-9)


@pytest.mark.mpi
def test_series_do_not_depend_on_the_rank_count():
    shared, alone = (
        ph.solve(room(), "hybrid", (24, 14), probes=NAMED, totals=True, extrema=True, comm=comm)
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert len(shared.recorded) == 6 * len(POINTS) + 3 + 6
    for name in shared.recorded:
        slack = 1e-15 if name.endswith(".total") else 0
        assert abs(np.subtract(shared.series(name), alone.series(name))).max() <= slack, name
    assert shared.series("p.max")[1][-1] == pytest.approx(shared.gather("p").max(), rel=1e-14)
