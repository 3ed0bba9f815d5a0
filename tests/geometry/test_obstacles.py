"""Cut cells against exact flows, and what must be kept."""

import warnings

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


@pytest.mark.parametrize("cells", [(48, 48), (16, 128)])
def test_a_gas_stays_at_rest_in_gaps_and_grooves(cells):
    def noise(x, y):
        return dict(rho=1.4, u=0, v=0, p=1 + 1e-8 * np.sin(17 * x + 13 * y))

    bodies = dict(
        lying=ph.Obstacle(lambda x, y: np.hypot(x - 0.5, y - 0.14) - 0.14),
        near=ph.Obstacle(lambda x, y: np.hypot(x - 0.27, y - 0.5) - 0.23),
        groove=ph.Obstacle([(0.6, 0.8), (0.95, 0.74), (0.6, 0.7), (1.1, 0.5), (1.1, 1)]),
    )
    problem = ph.Problem(ph.Euler(), [(0, 1), (0, 1)], noise, ph.Wall(), 4, obstacles=bodies)
    with warnings.catch_warnings(action="ignore"):  # of the narrow places
        assert np.nanmax(ph.solve(problem, "muscl", cells).gather("speed")) < 2e-8


def test_hybrid_amplifies_no_sound_where_it_meets_the_band():
    def pulse(x, y):
        return dict(p=np.exp(-100 * ((x + 0.25) ** 2 + (y - 0.2) ** 2)), u=0, v=0)

    box, bodies = [(-0.5, 0.5)] * 2, dict(ball=disc(0.15))
    problem = ph.Problem(ph.Acoustics(), box, pulse, ph.Periodic(), 10, obstacles=bodies)
    assert np.nanmax(abs(ph.solve(problem, "hybrid", 32).gather("p"))) < 0.3


def test_a_potential_flow_carries_a_constant_past_a_cylinder():
    def flow(x, y):
        return np.conj(1 - 0.04 / (x + 1j * y) ** 2)

    stream = ph.Advection((lambda x, y: flow(x, y).real, lambda x, y: flow(x, y).imag))
    box, bodies = [(-0.5, 0.5)] * 2, dict(ball=disc(0.2, ph.Outflow()))
    problem = ph.Problem(stream, box, dict(q=1), ph.Inflow(dict(q=1)), 1.5, obstacles=bodies)
    coarse, fine = (np.nanmax(abs(ph.solve(problem, "muscl", n).gather("q") - 1)) for n in (48, 96))
    assert fine < 0.6 * coarse < 0.03


def test_a_dye_keeps_its_bounds_around_a_body():
    def start(x, y):
        p = 1 + 10 * np.exp(-100 * ((x + 0.3) ** 2 + (y - 0.2) ** 2))
        return dict(rho=1, u=0, v=0, p=p, dye=1.0 * (x < -0.2))

    gas, bodies = ph.WithTracers(ph.Euler(), "dye"), dict(ball=disc(0.17))
    problem = ph.Problem(gas, [(-0.5, 0.5)] * 2, start, ph.Wall(), 1, obstacles=bodies)
    solution = ph.solve(problem, "muscl", 32, extrema=True)
    assert solution.series("dye.min")[1].min() > -1e-11
    assert solution.series("dye.max")[1].max() < 1 + 1e-11


def test_a_point_source_feeds_only_its_own_side_of_a_wall():
    wall = dict(wall=ph.Obstacle([(0.49, -1), (0.54, -1), (0.54, 2), (0.49, 2)]))
    source = ph.PointSource((0.48, 0.5), dict(compression=1))
    still = dict(p=0, u=0, v=0)
    problem = ph.Problem(
        ph.Acoustics(), [(0, 1)] * 2, still, ph.Wall(), 0.5, source=source, obstacles=wall
    )
    solution = ph.solve(problem, "muscl", 32, totals=True)
    assert solution.series("compression.total")[1][-1] == pytest.approx(0.5, rel=1e-12)
    assert not np.nanmax(abs(solution.gather("p")[:, 17:]))


def test_a_slow_stream_gets_a_warning():
    stream = dict(rho=1.4, u=0.03, v=0, p=1)
    problem = ph.Problem(
        ph.Euler(), [(-2, 2)] * 2, stream, ph.Inflow(stream), 20, obstacles=dict(ball=disc(0.5))
    )
    with pytest.warns(ph.ParhypWarning, match="slow stream"):
        ph.solve(problem, "muscl", 32)


def test_a_field_through_a_body_is_refused():
    state = dict.fromkeys(ph.MHD().variables(), 1)
    problem = ph.Problem(
        ph.MHD(), [(-1, 1)] * 2, state, ph.Periodic(), 1, obstacles=dict(ball=disc(0.4))
    )
    with pytest.raises(ph.UnsupportedError, match="field passes through the wall of the ball"):
        ph.solve(problem, "muscl", 24)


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


def test_a_curved_wall_may_pass_close_to_a_body():
    bend = ph.Mapped(lambda s, t: (s, t + 0.4 * np.sin(2 * s)), [(-2, 2), (-1, 1)])
    bodies = dict(pier=ph.Obstacle(lambda x, y: np.hypot(x - 0.2, y - 0.6) - 0.35))
    problem = ph.Problem(ph.Acoustics(), bend, dict(p=1, u=0, v=0), ph.Wall(), 1, obstacles=bodies)
    assert np.nanmax(abs(ph.solve(problem, "hybrid", (48, 24)).gather("u"))) < 1e-13


def dam_break(ahead):
    def dam(x, y):
        return dict(h=np.where(x < -0.5, 1, ahead), u=0, v=0, dye=1.0 * (abs(y) < 0.3))

    water, bodies = ph.WithTracers(ph.ShallowWater(), "dye"), dict(pier=disc(0.3))
    return ph.Problem(water, [(-1, 1), (-1, 1)], dam, ph.Wall(), 0.6, obstacles=bodies)


@pytest.mark.filterwarnings("error::parhyp.ParhypWarning")
def test_tracers_on_dry_land_get_a_warning():
    ph.solve(dam_break(0.1), "muscl", 40)
    with pytest.warns(ph.ParhypWarning, match="leave their range"):
        ph.solve(dam_break(0), "muscl", 40)


@pytest.mark.xfail(reason="the band has no draining time", raises=AssertionError, strict=True)
@pytest.mark.filterwarnings("ignore::parhyp.ParhypWarning")
def test_a_flood_past_a_pier_keeps_its_volume():
    _, volumes = ph.solve(dam_break(0), "fully-discrete", 40, totals=True).series("h.total")
    assert np.ptp(volumes) < 1e-14
