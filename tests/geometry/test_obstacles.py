"""Cut cells against exact flows, and what must be kept."""

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import app
from geometry.flows import OUTER, SCHEMES, all_but_disc, disc, orders, supersonic_vortex, swirl

every_scheme = pytest.mark.parametrize("scheme", SCHEMES)
MACH_3 = dict(rho=1.4, u=3, v=0, p=1)
SLOPE = np.tan(np.radians(15))


def blast(equation, boundary, symmetry=None):
    """Among a disc on a side, a concave body on grid lines, and a sharp one that leaves."""

    def charge(x, y):
        return dict(rho=1, u=0, v=0, p=np.where(np.hypot(x - 0.3, y - 0.75) < 0.15, 1e3, 0.01))

    corners = [(0.6, 0.2), (1.2, 0.2), (1.2, 0.9), (0.8, 0.9), (0.8, 0.45), (0.6, 0.5)]
    bodies = dict(
        disc=disc(0.5, boundary),
        corner=ph.Obstacle(corners, boundary),
        tip=ph.Obstacle([(-0.8, 0.7), (-0.2, 0.8), (-0.6, 1.3)], boundary),
    )
    domain = [(-1, 1), (0, 1)]
    return ph.Problem(equation, domain, charge, ph.Wall(), 0.1, symmetry=symmetry, obstacles=bodies)


def wedge(symmetry=None):
    sides = dict(left=ph.Inflow(MACH_3), right=ph.Outflow(), bottom=ph.Wall(), top=ph.Outflow())
    bodies = dict(wedge=ph.Obstacle([(0, 0), (2, 2 * SLOPE), (2, 0)]))
    return ph.Problem(
        ph.Euler(), [(-0.1, 1), (0, 0.7)], MACH_3, sides, 0.8, symmetry=symmetry, obstacles=bodies
    )


@pytest.mark.parametrize(
    ("scheme", "problem"),
    [
        *((scheme, blast(ph.Euler(), ph.Wall())) for scheme in SCHEMES),
        ("muscl", blast(ph.NavierStokes(mu=0.05), ph.NoSlip(), "axial")),
    ],
)
def test_a_blast_among_bodies_keeps_its_totals(scheme, problem):
    solution = ph.solve(problem, scheme, (60, 30), totals=True)
    assert np.nanmax(solution.gather("p")[:, :15]) > 1  # it has come round the disc
    for name in "rho", "E":
        _, totals = solution.series(f"{name}.total")
        assert np.ptp(totals) < 1e-13 * totals[0]


@every_scheme
def test_a_stream_along_a_slanting_wall_stays_uniform_at_the_full_step(scheme):
    stream = dict(rho=1, u=1, v=0.3, p=1)
    ramp = dict(ramp=ph.Obstacle(lambda x, y: y - 0.3 * x - 0.2 + 1e-7))
    plain, cut = (
        ph.solve(
            ph.Problem(ph.Euler(), [(0, 1), (0, 1)], stream, ph.Inflow(stream), 1, obstacles=x),
            scheme,
            20,
        )
        for x in (None, ramp)
    )
    assert cut.volumes()[cut.volumes() > 0].min() < 1e-8
    # The corners of cut cells are placed to about 1e-12 of a cell.
    assert max(np.nanmax(abs(cut.gather(k) - x)) for k, x in stream.items()) < 1e-11
    assert cut.steps <= plain.steps + 1


@every_scheme
def test_the_supersonic_vortex_has_second_order(scheme):
    sides = dict(
        left=ph.Outflow(), right=ph.Wall(), top=ph.Wall(), bottom=ph.Inflow(supersonic_vortex)
    )
    bodies = dict(inner=disc(1), outer=all_but_disc(OUTER))
    vortex = supersonic_vortex
    problem = ph.Problem(
        ph.Euler(), [(0, 1.43), (0, 1.4301)], vortex, sides, 1.2, vortex, obstacles=bodies
    )
    assert orders(problem, scheme, [54, 108], "rho") > 1.7


def test_a_turning_cylinder_drags_a_gas_along():
    exact, turning = swirl(0.01)
    bodies = dict(inner=disc(1, turning), outer=all_but_disc(2, ph.NoSlip()))
    gas, box = ph.NavierStokes(mu=0.1), [(-2.1, 2.13)] * 2
    problem = ph.Problem(gas, box, exact, ph.Wall(), 2, exact, obstacles=bodies)
    assert orders(problem, "muscl", [48, 96], "u") > 1.8


@every_scheme
def test_a_wedge_has_the_oblique_shock(scheme):
    solution = ph.solve(wedge(), scheme, (88, 56))
    assert np.divide(solution.force("wedge"), (SLOPE, -1)) == pytest.approx(2.822, rel=2e-3)
    p, far = np.nan_to_num(solution.gather("p"), nan=2.822), solution.x > 0.4
    heights = 0.7 * ((p - 1) / 1.822).mean(axis=0)
    slope, _ = np.polyfit(solution.x[far], heights[far], 1)
    assert np.degrees(np.arctan(slope)) == pytest.approx(32.24, rel=2e-3)


@every_scheme
def test_a_cone_has_the_pressure_of_taylor_and_maccoll(scheme):
    drag, lift = ph.solve(wedge("axial"), scheme, (88, 56)).force("wedge")
    assert (drag / (np.pi * SLOPE**2), lift) == pytest.approx((2.091, 0), rel=2e-3)


def test_a_body_in_an_atmosphere_feels_its_buoyancy():
    def air(x, y):
        return dict(rho=1, u=0, v=0, p=10 - y)

    problem = ph.Problem(
        ph.Euler(gravity=(0, -1)), [(-1, 1)] * 2, air, ph.Wall(), 1, obstacles=dict(ball=disc(0.4))
    )
    solution = ph.solve(problem, "muscl", 40)
    displaced = 4 - solution.volumes().sum()
    assert solution.force("ball") == pytest.approx((0, displaced), abs=1e-9)
    assert solution.force("bottom") == pytest.approx((0, -22), abs=1e-9)


def test_the_bow_shock_stands_where_billig_has_it():
    solution = ph.solve(app("bow_shock").problem, "muscl", 150)
    p = solution.gather("p")[75]
    front = np.interp(5.67, p[: np.nanargmax(p)], solution.x[: np.nanargmax(p)])
    assert -front / 0.5 - 1 == pytest.approx(0.7, rel=0.03)


@pytest.mark.mpi
@every_scheme
def test_ranks_give_the_same_bits(scheme):
    problem = blast(ph.NavierStokes(mu=1e-3), ph.NoSlip())
    whole, alone = (
        ph.solve(problem, scheme, (60, 30), t_end=0.02, comm=x) for x in (None, MPI.COMM_SELF)
    )
    assert whole.gather("E").tobytes() == alone.gather("E").tobytes()
    assert whole.force("disc") == alone.force("disc")


@pytest.mark.parametrize(
    ("boundary", "words"), [(ph.NoSlip(u=1), "across itself"), (ph.Outflow(), "Inflow")]
)
def test_a_boundary_that_has_no_meaning_on_a_body_is_refused(boundary, words):
    gas, bodies = ph.NavierStokes(mu=1), dict(ball=disc(0.4, boundary))
    with pytest.raises(ph.ParhypError, match=words):
        ph.solve(
            ph.Problem(gas, [(-1, 1)] * 2, MACH_3, ph.Periodic(), 1, obstacles=bodies), "muscl", 24
        )
