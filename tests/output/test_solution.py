import numpy as np
import pytest
from mpi4py import MPI

from output.frames import RAMP, Ramp, X, Y, make_run
from parhyp.errors import InputError
from parhyp.output.solution import Solution

WORLD = MPI.COMM_WORLD


@pytest.mark.mpi
def test_gather_and_local_agree_with_the_formula():
    solution = Solution(Ramp(0.5, comm=WORLD))
    assert np.array_equal(solution.x, X)
    assert np.array_equal(solution.y, Y)
    assert np.array_equal(solution.gather("U"), -2 * (RAMP + 0.5))
    corners = np.linspace(1, 4.5, 8) + 100 * np.array([[-3], [-1], [1], [3]])
    assert np.array_equal(solution.gather("rho", at="nodes"), corners + 0.5)
    x, y = solution.coordinates("x_faces", local=True)
    assert np.array_equal(solution.local("rho", at="x_faces"), x + 100 * y[:, None] + 0.5)


@pytest.mark.mpi
def test_errors_are_means_over_the_unknowns():
    solution = Solution(Ramp(comm=WORLD))
    cells, nodes = solution.errors("rho"), solution.errors("u", at="nodes")
    assert (cells.l1, cells.l2, cells.linf) == pytest.approx((1.75, 4.0625**0.5, 3.25), rel=1e-14)
    assert (nodes.l1, nodes.l2, nodes.linf) == pytest.approx((1.75, 4.375**0.5, 3.5), rel=1e-14)


@pytest.mark.mpi
def test_a_nan_on_the_last_rank_shows_in_every_norm():
    frame = Ramp(comm=WORLD)
    exact = frame.exact(frame.run.layout[0])
    if WORLD.rank == WORLD.size - 1:
        exact["rho"][-1, -1] = np.nan
    frame.exact = lambda site: exact
    norms = Solution(frame).errors("rho")
    assert np.isnan([norms.l1, norms.l2, norms.linf]).all()


@pytest.mark.mpi
def test_a_fault_on_one_rank_is_raised_on_all():
    frame = Ramp(comm=WORLD)
    if WORLD.rank == WORLD.size - 1:
        frame.read = lambda name, site: 1 / 0
    solution = Solution(frame)
    for collective in (solution.gather, solution.errors, solution.plot):
        with pytest.raises(ZeroDivisionError):
            collective("rho")


def test_arrays_are_copies():
    frame, stored = Ramp(), RAMP.copy()
    frame.read = lambda name, site: stored
    solution = Solution(frame)
    solution.local("rho")[:] = solution.gather("rho")[:] = solution.x[:] = 0
    assert np.array_equal(stored, RAMP)
    assert np.array_equal(solution.x, X)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda s: s.gather("rh0"), "did you mean 'rho'"),
        (lambda s: s.local("rho", at="node"), "did you mean 'nodes'"),
        (lambda s: s.errors("rho"), "no exact solution"),
        (lambda s: s.series("probe"), "recorded none"),
        (lambda s: s.y, "no y"),
    ],
)
def test_bad_requests_are_explained(ask, message):
    with pytest.raises(InputError, match=message):
        ask(Solution(Ramp(run=make_run((7,)), known=False)))


def test_repr_says_what_can_be_asked_for():
    text = repr(Solution(Ramp(0.5), stopped="SIGTERM"))
    assert all(word in text for word in ("7x4", "t = 0.5", "rho, u, rho_u", "nodes", "SIGTERM"))


def test_xarray_is_labelled():
    pytest.importorskip("xarray")
    data = Solution(Ramp(0.5)).to_xarray()
    assert data["rho"].dims == ("y", "x")
    assert data["rho"].sel(x=1.75, y=4.0) == 402.25
    assert data["time"] == 0.5
