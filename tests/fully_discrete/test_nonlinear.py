"""The schemes on nonlinear laws and in media."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case
from parhyp.cases.random_shocks import RAYS, random_tube
from parhyp.schemes.fully_discrete.weights import Window
from safeguards.test_scalars import monotone_kpp
from safeguards.test_tubes import GASES
from shocks.problems import closed_blast, orders, tube_error
from systems import MHD

SEVENTH = ph.FullyDiscrete(order=7)


@pytest.mark.parametrize("order", range(2, 11))
def test_newtons_form_is_the_papers_flux(order):
    window, c = Window((order + 1) // 2, order // 2), Fraction(3, 7)
    for k, weight in window.jump_weights(c).items():
        assert (1 - c) / 2 * window.interpolated_jump(lambda j, k=k: int(j == k), c) == weight


@pytest.mark.parametrize("order", [3, 5, 7])
def test_a_density_wave_has_the_design_order_inside_the_bounds(order):
    def wave(x, t=0.0):
        return dict(rho=1 + 0.5 * np.sin(2 * np.pi * (x - 0.7 * t)), u=0.7, p=1)

    problem = ph.Problem(ph.Euler(), [(0, 1)], wave, ph.Periodic(), 0.5, exact=wave)
    errors = [ph.solve(problem, ph.FullyDiscrete(order), n).errors("rho").l1 for n in (40, 80)]
    assert orders(errors) > order - 0.2


def test_with_bounds_a_linear_law_keeps_the_papers_results_where_it_is_smooth():
    problem = case("advection").problem
    plain, bounded = (
        ph.solve(problem, ph.FullyDiscrete(7, limiter=limiter), 40).gather("q")
        for limiter in (False, "mp")
    )
    np.testing.assert_allclose(bounded, plain, rtol=0, atol=1e-13)


@pytest.mark.parametrize("symmetric", [False, True])
def test_splitting_is_of_second_order(symmetric):
    problem, scheme = case("wide-vortex").problem, replace(SEVENTH, symmetric=symmetric)
    errors = [ph.solve(problem, scheme, n, t_end=0.5).errors("rho").l1 for n in (100, 200)]
    assert orders(errors) > 1.9


@pytest.mark.parametrize("order", [3, 4, 5, 7])
@pytest.mark.parametrize("equation", [ph.Burgers(), ph.Advection(-1)], ids=["burgers", "linear"])
def test_monotone_data_stay_monotone(equation, order):
    random, scheme = np.random.default_rng(order), ph.FullyDiscrete(order, limiter="mp")
    for sign in (1, -1, 1, -1):
        rises = random.exponential(size=60) ** 4 * (random.random(60) < 0.6)
        q = np.pad(np.cumsum(rises) / rises.sum(), 20, "edge") * sign + random.uniform(-1, 1)
        problem = ph.Problem(equation, [(0, 1)], dict(q=q), ph.Outflow(), 0.1)
        q = sign * ph.solve(problem, scheme, len(q)).gather("q")
        assert np.diff(q).min() > -1e-13


@pytest.mark.parametrize("equation", [ph.Burgers(), ph.Advection((1, -0.3))], ids=str)
def test_a_scalar_stays_between_the_extremes_of_its_data(equation):
    def shapes(x, y):
        return dict(q=1.0 * (np.hypot(x - 0.5, y - 0.5) < 0.2) + (abs(x - 0.1) < 0.03))

    problem = ph.Problem(equation, [(0, 1)] * 2, shapes, ph.Periodic(), 1)
    solution = ph.solve(problem, ph.FullyDiscrete(7, limiter="mp"), 50, extrema=True)
    assert solution.series("q.min")[1].min() > -1e-13
    assert solution.series("q.max")[1].max() < 1 + 1e-13


@pytest.mark.parametrize("name", [*GASES, "sod", "dam-break", "dry-dam-break"])
def test_tubes_have_less_error_than_with_muscl(name):
    assert tube_error(name, SEVENTH) < tube_error(name, ph.MUSCL())


@pytest.mark.parametrize("seed", range(24))
def test_random_tubes_against_the_exact_solver(seed):
    problem = random_tube(seed)
    fan, solution = problem.exact(RAYS + 0.5, 1.0), ph.solve(problem, SEVENTH, 200)
    assert solution.steps < 150  # 89 at the exact speeds
    for name in ("rho", "p"):
        assert solution.errors(name).l1 < 0.015 * fan[name].max()


def test_random_tubes_have_less_error_than_with_muscl():
    """The last four have a strong fan, or a contact that stays within a cell."""
    ratios = [
        np.divide(*(ph.solve(random_tube(k), s, 200).errors("rho").l1 for s in (SEVENTH, "muscl")))
        for k in [*range(24), 51, 54, 121, 123]
    ]
    assert np.median(ratios[:24]) < 0.8
    assert max(ratios) < 1.2


def test_a_shock_passes_on_the_waves_that_it_meets():
    problem = case("shu-osher").problem
    reference = ph.solve(problem, "muscl", 6400).gather("rho").reshape(400, -1).mean(axis=1)
    assert abs(ph.solve(problem, SEVENTH, 400).gather("rho") - reference).mean() < 7e-3


def test_buckley_leverett_converges_to_the_entropy_solution():
    problem = case("buckley-leverett").problem
    coarse, fine = (ph.solve(problem, SEVENTH, n).errors("q").l1 for n in (150, 1200))
    assert fine < coarse / 4.5


def test_kpp_converges_to_a_monotone_scheme():
    reference, gaps = monotone_kpp(384), []
    for n in 48, 96:
        q = ph.solve(case("kpp").problem, SEVENTH, n).gather("q")
        assert np.pi / 4 - 1e-11 < q.min() and q.max() < 3.5 * np.pi + 1e-11
        gaps.append(abs(q - reference.reshape(n, 384 // n, n, -1).mean(axis=(1, 3))).mean())
    assert gaps[1] < gaps[0] / 1.7


def test_a_system_that_is_not_convex_converges_to_the_limit_of_small_viscosity():
    class Rubber(ph.Equation):
        primitive = "strain w"

        def flux(self, strain, w):
            return [-w, -(strain + strain**3)]

    def initial(x):
        return dict(strain=np.where(x < 0, 2, -1.5), w=np.where(x < 0, 0, 3))

    problem = ph.Problem(Rubber(), [(-1, 1)], initial, ph.Outflow(), 0.2)
    reference = ph.solve(problem, ph.FullyDiscrete(order=1), 12800).gather("strain")
    coarse, fine = (
        abs(
            ph.solve(problem, SEVENTH, n).gather("strain") - reference.reshape(n, -1).mean(1)
        ).mean()
        for n in (100, 800)
    )
    assert fine < coarse / 4.5


class Traffic(ph.Equation):
    primitive = "q"
    limit: float = 1.0

    def flux(self, q):
        return [self.limit * q * (1 - q)]


def _left_or_right(left, right):
    return lambda x: np.where(x < 0, left, right)


RESERVOIR = dict(left=ph.Inflow(dict(rho=1, u=0, p=1)), right=ph.Outflow())
WEIR, POOL = ph.ShallowWater(bottom=_left_or_right(0, 0.5)), _left_or_right(1.5, 0.02)
PINNED = {
    "bottleneck": (Traffic(_left_or_right(1, 0.3)), -1, dict(q=0.3), ph.Outflow(), 1, "q", 0.5),
    "weir": (WEIR, -1, lambda x: dict(h=POOL(x), u=0), ph.Outflow(), 0.15, "froude", 1),
    "reservoir": (ph.Euler(), 0, dict(rho=0.01, u=0, p=0.01), RESERVOIR, 0.2, "mach", 1),
}


@pytest.mark.parametrize("name", PINNED)
def test_a_fan_that_is_pinned_at_zero_starts_from_the_sonic_state(name):
    equation, low, initial, sides, t_end, variable, sonic = PINNED[name]
    solution = ph.solve(ph.Problem(equation, [(low, 1)], initial, sides, t_end), SEVENTH, 1600)
    assert solution.gather(variable)[solution.x > 0][2] == pytest.approx(sonic, rel=0.02)


def test_water_sloshes_up_a_dry_shore():
    """Thacker (1981), in a parabolic bowl."""

    def slosh(x, t=0.0):
        return dict(h=np.maximum(0.5 - 0.5 * (x + 0.5 * np.cos(9.81**0.5 * t)) ** 2, 1e-8), u=0)

    water = ph.ShallowWater(bottom=lambda x: x * x / 2)
    solution = ph.solve(
        ph.Problem(water, [(-2, 2)], slosh, ph.Wall(), 3, exact=slosh), SEVENTH, 100
    )
    assert solution.errors("h").l1 < 2e-3
    assert solution.steps < 600  # 320 at the exact speeds


def test_a_cold_slab_falls_freely():
    def slab(x):
        return dict(rho=np.where(abs(x - 0.7) < 0.1, 1, 1e-4), u=0, p=1e-5)

    solution = ph.solve(
        ph.Problem(ph.Euler(gravity=-10), [(0, 1)], slab, ph.Wall(), 0.3), SEVENTH, 100
    )
    assert np.average(solution.x, weights=solution.gather("rho")) == pytest.approx(0.25, abs=0.005)


def test_stiff_drag_makes_no_front_steeper_than_muscl_does():
    def drag(state, x, t):
        return dict(rho_u=-2000 * state["rho"] * state["u"])

    problem = replace(case("sod").problem, source=drag)
    ours, theirs = (ph.solve(problem, scheme, 100).gather("p") for scheme in (SEVENTH, "muscl"))
    np.testing.assert_allclose(ours, theirs, atol=2e-3)


def test_a_law_without_waves_in_closed_form_is_solved_as_by_muscl():
    def brio_wu(x):
        left = x < 0.5
        state = dict(rho=np.where(left, 1, 0.125), p=np.where(left, 1, 0.1), by=2.0 * left - 1)
        return dict.fromkeys(MHD().variables(), 0) | state | dict(bx=0.75)

    problem = ph.Problem(MHD(), [(0, 1)], brio_wu, ph.Outflow(), 0.1)
    ours, theirs = (ph.solve(problem, s, 200).gather("rho") for s in (SEVENTH, ph.MUSCL()))
    np.testing.assert_allclose(ours, theirs, atol=1e-10)


def test_a_lake_stays_at_rest():
    def bottom(x, y):
        return 0.4 * np.sin(5 * x) * np.cos(3 * y) + 0.4 * (x + y > 1)

    water = ph.ShallowWater(bottom=bottom)
    problem = ph.Problem(water, [(0, 1)] * 2, dict(eta=1, u=0, v=0), ph.Wall(), 0.5)
    assert ph.solve(problem, SEVENTH, 20).gather("speed").max() < 1e-13


def test_an_atmosphere_stays_at_rest():
    def atmosphere(x, y):
        return dict(rho=1, u=0, v=0, p=3 - y - x / 2)

    problem = ph.Problem(ph.Euler(gravity=(-0.5, -1)), [(0, 1)] * 2, atmosphere, ph.Wall(), 1)
    assert ph.solve(problem, SEVENTH, 16).gather("speed").max() < 1e-13


def test_mirror_symmetry_is_exact_and_so_is_the_diagonal_one_if_asked():
    rho = ph.solve(closed_blast(), SEVENTH, 33).gather("rho")
    np.testing.assert_array_equal(rho, rho[::-1])
    np.testing.assert_array_equal(rho, rho[:, ::-1])
    rho = ph.solve(closed_blast(), replace(SEVENTH, symmetric=True), 33).gather("rho")
    np.testing.assert_array_equal(rho, rho.T)


@pytest.mark.parametrize("steps", [4, 5])
def test_the_order_of_the_sweeps_survives_a_restart(steps, tmp_path):
    problem, path = closed_blast((0.3, 0.1)), tmp_path / "run.h5"

    def stop(simulation):
        if simulation.steps == steps:
            simulation.stop()

    ph.solve(problem, SEVENTH, 24, output=path, callback=stop)
    resumed, whole = ph.solve(problem, SEVENTH, 24, restart=path), ph.solve(problem, SEVENTH, 24)
    np.testing.assert_array_equal(resumed.gather("rho"), whole.gather("rho"))


@pytest.mark.mpi(min_size=2)
def test_the_same_bits_with_shocks_across_ranks():
    divided, whole = (
        ph.solve(closed_blast((0.3, 0.2)), SEVENTH, (26, 23), comm=comm).gather("rho")
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    np.testing.assert_array_equal(divided, whole)


@pytest.mark.parametrize("scheme", ["upwind=3,downwind=1", "order=22"])
def test_stencils_for_linear_laws_alone_are_refused(scheme):
    with pytest.raises(ph.InputError, match="linear"):
        ph.solve(case("sod").problem, f"fully-discrete:{scheme}", 100)


def test_the_highest_order_runs_with_its_positivity_limiter():
    solution = ph.solve(case("leblanc").problem, ph.FullyDiscrete(21), 200)
    assert solution.errors("rho").l1 < 0.01


def test_a_state_that_fails_between_two_sweeps_is_not_passed_over():
    """Beside the inlet the sweep along x leaves a negative pressure in step 19."""
    problem = replace(case("jet").problem, domain=[(0, 0.3), (-0.2, 0.2)], t_end=0.006)
    rho = ph.solve(problem, SEVENTH, (30, 40)).gather("rho")
    np.testing.assert_array_equal(rho, rho[::-1])
