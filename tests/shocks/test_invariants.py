"""What must hold exactly: positivity, conservation, symmetry, and independence of the ranks."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case
from parhyp.cases.shocks import tube
from parhyp.petsc import PETSc
from parhyp.schemes.registry import as_scheme
from shocks.problems import closed_blast, gas, orders, sod_states, tube_error

ROBUST = ["dual", "muscl", "muscl:semi_discrete=true", "fully-discrete:order=7,symmetric=true"]

CLOSED = {
    name: (replace(case(name).problem, boundary=ph.Wall()), 100)
    for name in ("toro5", "leblanc", "noh", "blast-waves")
} | {
    "vacuum": (
        replace(tube(ph.Euler(), gas(1, -9, 1), gas(1, 9, 1), 0.1), boundary=ph.Wall()),
        100,
    ),
    "blast": (closed_blast((0.3, 0.1)), 32),
    "sedov": (replace(case("sedov").problem, boundary=ph.Wall()), 24),
}


@pytest.mark.parametrize("scheme", ROBUST)
@pytest.mark.parametrize(("problem", "cells"), CLOSED.values(), ids=CLOSED)
def test_extreme_flows_between_walls_stay_positive_and_conserve(scheme, problem, cells):
    with ph.Simulation(problem, scheme, cells, extrema=True) as simulation:
        before, solution, after = simulation.totals(), simulation.run(), simulation.totals()
    assert min(solution.series(name)[1].min() for name in ("rho.min", "p.min")) > 0
    for name in ("rho", "E"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)


@pytest.mark.parametrize("scheme", ["dual", "muscl"])
@pytest.mark.parametrize("name", ["lax", "toro5", "leblanc", "noh", "dam-break"])
def test_tubes_converge_to_their_exact_solutions(scheme, name):
    coarse, fine = (tube_error(name, scheme, n) for n in (300, 1200))
    ripples = (name, scheme) == ("noh", "muscl")  # behind slow shocks; see the manual
    assert orders([coarse, fine]) / 2 > (0.35 if ripples else 0.7)


def test_hll_damps_the_ripples_that_a_shock_leaves_in_a_gas_at_rest():
    coarse, fine = (tube_error("noh", "muscl:flux=hll", n) for n in (300, 1200))
    assert orders([coarse, fine]) / 2 > 0.7


@pytest.mark.parametrize("scheme", ["dual", "muscl", "overlapping-central"])
@pytest.mark.parametrize("sampling", ["average", "point"])
@pytest.mark.parametrize("jump", [16, 16.5, 16.25], ids=["face", "centre", "inside"])
def test_the_side_that_owns_a_jump_does_not_matter(scheme, sampling, jump):
    def rho(on_the_left):
        problem = ph.Problem(
            ph.Euler(), [(0, 32)], lambda x: sod_states(on_the_left(x, jump)), ph.Outflow(), 5
        )
        return ph.solve(problem, scheme, 32, sampling=sampling).gather("rho")

    np.testing.assert_array_equal(rho(np.less), rho(np.less_equal))


@pytest.mark.parametrize("scheme", ["dual", "muscl"])
def test_a_jump_inside_a_cell_costs_no_accuracy(scheme):
    on_a_face, inside = (
        ph.solve(tube(ph.Euler(), gas(1, 0, 1), gas(0.125, 0, 0.1), 0.2, position=x), scheme, 200)
        for x in (0.5, 0.5017)
    )
    assert inside.errors("rho").l1 < 1.25 * on_a_face.errors("rho").l1


@pytest.mark.parametrize("scheme", [*ROBUST, "dual:safeguards=false"])
@pytest.mark.parametrize("cells", [40, 41])
def test_the_explosion_keeps_its_symmetries_to_the_bit(scheme, cells):
    rho = ph.solve(case("explosion").problem, scheme, cells).gather("rho")
    for image in (rho.T, rho[::-1], rho[:, ::-1]):
        np.testing.assert_array_equal(image, rho)


@pytest.mark.parametrize("scheme", ROBUST)
def test_safeguards_keep_the_symmetries_too(scheme):
    rho = ph.solve(closed_blast(), scheme, 32).gather("rho")
    for image in (rho.T, rho[::-1]):
        np.testing.assert_array_equal(image, rho)


@pytest.mark.parametrize("scheme", ["dual", "muscl"])
def test_walls_are_mirrors(scheme):
    whole = case("explosion").problem
    sides = dict(left=ph.Wall(), bottom=ph.Wall(), right=ph.Outflow(), top=ph.Outflow())
    quarter = replace(whole, domain=[(0, 1), (0, 1)], boundary=sides)
    part, rho = (
        ph.solve(problem, scheme, cells, sampling="point").gather("rho")
        for problem, cells in ((quarter, 16), (whole, 32))
    )
    np.testing.assert_array_equal(part, rho[16:, 16:])


@pytest.mark.parametrize("scheme", ["dual", "muscl"])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_tube_along_either_axis_is_the_1d_tube(scheme, axis):
    def initial(*position):
        return sod_states(position[axis] < 0.5)

    plane = ph.Problem(ph.Euler(), [(0, 1)] * 2, initial, ph.Outflow(), t_end=0.2)
    rho = ph.solve(plane, scheme, (64, 6)[:: 1 - 2 * axis], dt=0.003).gather("rho")
    line = ph.solve(case("sod").problem, scheme, 64, dt=0.003).gather("rho")
    np.testing.assert_allclose(rho.T if axis else rho, np.tile(line, (6, 1)), atol=1e-12, rtol=0)


@pytest.mark.parametrize(("scheme", "echo"), [("dual", 0.005), ("muscl", 0.035)])
def test_a_shock_leaves_through_an_outflow(scheme, echo):
    solution = ph.solve(replace(case("sod").problem, t_end=0.36), scheme, 200)
    assert solution.gather("u")[-20:] == pytest.approx(0.92745, rel=echo)


@pytest.mark.parametrize("scheme", ["dual", "muscl"])
def test_sedovs_blast_reaches_its_radius(scheme):
    solution = ph.solve(case("sedov").problem, scheme, 40)
    rho = solution.gather("rho")
    radii = solution.x[rho[0].argmax()], 2**0.5 * solution.x[rho.diagonal().argmax()]
    assert radii == pytest.approx((1, 1), abs=0.06)


@pytest.mark.parametrize("scheme", ["dual", "muscl"])
def test_the_mach_stem_runs_ahead_and_the_incident_shock_keeps_its_speed(scheme):
    solution = ph.solve(case("double-mach").problem, scheme, (120, 30))
    foot, top = (solution.x[row > 4].max() for row in solution.gather("rho")[[0, -1]])
    assert (foot, top) == pytest.approx((2.77, 1 / 6 + 5 / 3**0.5), abs=0.06)


@pytest.mark.parametrize("scheme", ["dual", "muscl:semi_discrete=true"])
def test_a_native_ts_type_takes_the_same_steps(scheme):
    ours = tube_error("toro5", scheme)
    PETSc.Options()["ts_type"] = "rk"
    try:
        assert tube_error("toro5", scheme) == pytest.approx(ours, rel=1e-4)
    finally:
        del PETSc.Options()["ts_type"]


DIVIDED = {
    "blast": (closed_blast((0.3, 0.2)), (26, 23)),
    "four-shock": (replace(case("four-shock").problem, t_end=0.9), (21, 19)),
    "toro5": (case("toro5").problem, 61),
}


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("scheme", ["dual", "muscl"])
@pytest.mark.parametrize(("problem", "cells"), DIVIDED.values(), ids=DIVIDED)
def test_the_same_bits_with_shocks_across_rank_edges_and_corners(scheme, problem, cells):
    divided, whole = (
        ph.solve(problem, scheme, cells, comm=comm) for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    for site in as_scheme(scheme).sites(problem.ndim):
        for name in whole.variables:
            np.testing.assert_array_equal(*(s.gather(name, site.name) for s in (divided, whole)))
