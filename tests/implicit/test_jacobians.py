"""The products that Newton's method uses, and the matrix that preconditions them."""

import numpy as np
import pytest

import parhyp as ph
from implicit.setups import SCHEMES, options, rippled

SHIFT = 7.0


def drag(state, x, t):
    return dict(rho_u=-state["rho"] * state["u"] ** 3)


PROBLEMS = {
    "periodic-1d": (rippled(1), 23),
    "sides-1d": (rippled(1, periodic=False), 23),
    "source-1d": (rippled(1, source=drag), 23),
    "periodic-2d": (rippled(2), (9, 10)),
    "sides-2d": (rippled(2, periodic=False), (11, 10)),
}


def products(problem, scheme, cells):
    """With a random direction: of the Jacobian, of its sparse matrix, and by differences."""
    with options("-ts_type beuler -pc_type bjacobi"), ph.Simulation(problem, scheme, cells) as run:
        ts, state = run.ts, run.ts.getSolution().copy()
        direction, change, out = (state.duplicate() for _ in range(3))
        direction.array[:] = np.random.default_rng(run.comm.rank).uniform(-1, 1, state.local_size)
        state.axpy(1e-3, direction)  # off the kinks of limiters and upwinding
        direction.array[:] = np.roll(direction.array, 1)
        change.set(0)
        matrices = ts.getSNES().getJacobian()[:2]
        ts.computeIJacobian(0, state, change, SHIFT, *matrices)
        found = []
        for matrix in matrices:
            matrix.mult(direction, out)
            found.append(out.array.copy())
        differences = 0
        for step in (1e-7, -1e-7):
            ts.computeIFunction(0, state + step * direction, SHIFT * step * direction, out)
            differences += out.array / (2 * step)
        return *found, differences


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_products_agree_with_differences(scheme, name):
    problem, cells = PROBLEMS[name]
    product, _, differences = products(problem, scheme, cells)
    np.testing.assert_allclose(product, differences, atol=1e-7 * abs(differences).max())


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["periodic-1d", "sides-1d", "sides-2d"])
@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_colouring_finds_the_whole_jacobian_of_a_local_scheme(scheme, name):
    problem, cells = PROBLEMS[name]
    product, assembled, _ = products(problem, scheme, np.add(cells, 6).tolist())
    np.testing.assert_allclose(assembled, product, atol=1e-13 * abs(product).max())


@pytest.mark.mpi
@pytest.mark.parametrize("cells", [(23,), (13, 11)])
def test_the_compact_matrix_is_exact_for_a_linear_law(cells):
    problem = ph.Problem(
        ph.Acoustics(), [(0, 1)] * len(cells), dict(p=1, u=0, v=0), ph.Periodic(), t_end=1
    )
    product, assembled, _ = products(problem, "compact", cells)
    np.testing.assert_allclose(assembled, product, atol=1e-13 * abs(product).max())


@pytest.mark.parametrize("scheme", SCHEMES)
def test_rows_do_not_grow_with_the_grid(scheme):
    def entries_per_cell(cells):
        with options("-ts_type beuler"), ph.Simulation(rippled(1), scheme, cells) as simulation:
            simulation.step()
            return simulation.ts.getSNES().getJacobian()[1].getInfo()["nz_allocated"] / cells

    assert entries_per_cell(1000) == pytest.approx(entries_per_cell(100), rel=0.1)
