"""Media, sources, boundaries and initial data beyond the papers'."""

import dataclasses

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import observed_order, ripples

GENERAL = ["hybrid", "muscl"]


@pytest.mark.parametrize("order", [2, 4, 6])
def test_a_smooth_medium_keeps_the_order(order):
    """With a constant impedance, a wave keeps its shape in the travel time ∫ dx / c."""

    def speed(x):
        return 1 / (1 + 0.3 * np.cos(2 * np.pi * x))

    def exact(x, t=0.0):
        wave = np.sin(2 * np.pi * (x - t) + 0.3 * np.sin(2 * np.pi * x))
        return dict(p=wave, u=wave)

    medium = ph.Acoustics(c=speed, rho=lambda x: 1 / speed(x))
    problem = ph.Problem(medium, [(0, 1)], exact, ph.Periodic(), 0.7, exact=exact)
    assert (
        observed_order(problem, ph.Hybrid(order), "rho_u", (32, 64), first_dt=0.007) > order - 0.3
    )


@pytest.mark.parametrize(("scheme", "order"), [("hybrid:order=4", 4), ("muscl", 2)])
def test_a_medium_that_slopes_through_an_inflow_keeps_the_order(scheme, order):
    """The flux (1 + x) q is carried unchanged along the paths of dx/dt = 1 + x."""

    def exact(x, t=0.0):
        return dict(q=np.sin(3 * np.log1p(x) - 3 * t) / (1 + x))

    sides = dict(left=ph.Inflow(exact), right=ph.Outflow())
    problem = ph.Problem(ph.Advection(lambda x: 1 + x), [(0, 1)], exact, sides, 0.5, exact=exact)
    coarse, fine = (ph.solve(problem, scheme, n).errors("q").l1 for n in (20, 40))
    assert np.log2(coarse / fine) > order - 0.2


@pytest.mark.parametrize("scheme", GENERAL)
def test_an_array_is_the_same_medium_as_its_function(scheme):
    def run(c):
        return ph.solve(
            ph.Problem(
                ph.Acoustics(c=c), [(0, 1), (0, 2)], ripples(ph.Acoustics()), ph.Wall(), 0.1
            ),
            scheme,
            (12, 8),
        )

    layered = run(lambda x, y: np.where(x < 1 / 3, 1.0, 2.0) + (y > 1))
    np.testing.assert_allclose(
        run(np.array([[1.0, 2, 2], [2, 3, 3]])).gather("p"), layered.gather("p"), atol=1e-13
    )


@pytest.mark.parametrize("scheme", GENERAL)
def test_a_uniform_stress_stays_across_a_curved_interface(scheme):
    def stiffness(x, y):
        return np.where(x * x + y * y < 0.3, 9.0, 2.0)

    solid = ph.Elasticity(rho=stiffness, c11=stiffness, c12=0.5, c22=stiffness, c33=1)
    stress = dict(sxx=1, syy=-0.5, sxy=0.2, u=0, v=0)
    solution = ph.solve(ph.Problem(solid, [(-1, 1)] * 2, stress, ph.Periodic(), 0.1), scheme, 14)
    for name, value in stress.items():
        np.testing.assert_allclose(solution.gather(name), value, atol=1e-12)


@pytest.mark.parametrize("scheme", [*GENERAL, "compact:implicit=False"])
@pytest.mark.parametrize("ndim", [1, 2])
def test_a_lake_stays_at_rest_where_its_bottom_slopes_through_open_sides(scheme, ndim):
    def bottom(x, y=0):
        return x / 10 - y / 5

    def lake(*position):
        return dict(h=1 - bottom(*position), u=0, v=0)

    problem = ph.Problem(ph.ShallowWater(bottom=bottom), [(0, 1)] * ndim, lake, ph.Outflow(), 0.1)
    assert abs(ph.solve(problem, scheme, 16).gather("u")).max() < 1e-13


def test_a_medium_that_is_not_positive_is_named():
    problem = ph.Problem(ph.Acoustics(c=lambda x: 0.5 - x), [(0, 1)], dict(p=0, u=0), ph.Wall(), 1)
    with pytest.raises(ph.InputError, match=r"c = -0\.\d+ at x = 0\.5"):
        ph.solve(problem, ph.Hybrid(), 10)


@pytest.mark.parametrize(
    ("scheme", "tolerance"), [("hybrid", 2e-3), ("muscl", 4e-2), ("fully-discrete", 4e-2)]
)
def test_a_point_source_sends_half_its_signal_each_way(scheme, tolerance):
    def signal(t):
        return np.exp(-(((t - 0.3) / 0.08) ** 2))

    def exact(x, t):
        half = signal(t - abs(x - 0.113)) / 2
        return dict(p=half, u=np.sign(x - 0.113) * half)

    source = ph.PointSource(0.113, lambda t: dict(p=signal(t)))
    problem = ph.Problem(
        ph.Acoustics(), [(-1, 1)], dict(p=0, u=0), ph.Outflow(), 0.8, exact, source
    )
    assert ph.solve(problem, scheme, 240).errors("p").linf < tolerance * 0.5


@pytest.mark.parametrize("position", [(0.37, 0.52), (0, 0), (1, 0.99)])
def test_a_point_source_adds_exactly_its_rate_even_in_a_corner(position):
    sides = dict(left=ph.Periodic(), right=ph.Periodic(), bottom=ph.Wall(), top=ph.Wall())
    source = [ph.PointSource(position, dict(h=0.02)), lambda state, x, y, t: dict(h=0.01)]
    problem = ph.Problem(
        ph.ShallowWater(), [(0, 1)] * 2, dict(h=1, u=0, v=0), sides, 0.05, source=source
    )
    with ph.Simulation(problem, ph.Hybrid(3), (12, 10)) as simulation:
        simulation.run()
        assert simulation.totals()["h"] == pytest.approx(1 + 0.03 * 0.05, abs=1e-14)


@pytest.mark.parametrize("scheme", GENERAL)
@pytest.mark.parametrize(
    "equation", [ph.Acoustics(), ph.Elasticity(1, 1, 0.3, 1, 0.35)], ids=["sound", "solid"]
)
def test_an_absorbing_layer_stands_in_for_open_space(equation, scheme):
    def pulse(x, y):
        bell = np.exp(-(x * x + y * y) / 0.02)
        return dict.fromkeys(equation.variables(), 0) | dict(u=x * bell, v=y * bell)

    def inner_speed(half_width, boundary):
        problem = ph.Problem(equation, [(-half_width, half_width)] * 2, pulse, boundary, 2.2)
        solution = ph.solve(problem, scheme, round(24 * half_width))
        inside = abs(solution.x) < 1
        return solution.gather("u")[np.ix_(inside, inside)]

    open_space = inner_speed(2, ph.Periodic())
    plain, absorbed = (
        abs(inner_speed(*side) - open_space).max()
        for side in ((1, ph.Outflow()), (2, ph.Absorbing(1)))
    )
    assert absorbed < plain / 10


@pytest.mark.parametrize("scheme", [*GENERAL, "dual"])
def test_a_tracer_moves_with_the_flow_and_leaves_it_alone(scheme):
    def exact(x, t=0.0):
        phase = 2 * np.pi * (x - 0.5 * t)
        return dict(rho=1 + np.sin(phase) / 5, u=0.5, p=1, dye=1 + np.cos(phase) / 2)

    problem = ph.Problem(
        ph.WithTracers(ph.Euler(), "dye"), [(0, 1)], exact, ph.Periodic(), 0.6, exact=exact
    )
    solution = ph.solve(problem, scheme, 128)
    assert solution.errors("dye").l1 < 1e-3
    assert solution.errors("u").l1 < 1e-4


@pytest.mark.parametrize("scheme", [*GENERAL, "dual", "fully-discrete", "fveg", "lax-wendroff"])
def test_a_custom_pressure_release_reflects_with_opposite_sign(scheme):
    def exact(x, y, t=0.0):
        incident, image = (np.exp(-(((s - t - 0.5) / 0.12) ** 2)) for s in (x, 2 - x))
        return dict(p=incident - image, u=incident + image, v=0)

    release = ph.Custom(lambda inside, x, y, t: {**inside, "p": -inside["p"]})
    sides = dict(left=ph.Outflow(), right=release, bottom=ph.Periodic(), top=ph.Periodic())
    problem = ph.Problem(ph.Acoustics(), [(0, 1), (0, 1)], exact, sides, 0.9, exact=exact)
    assert ph.solve(problem, scheme, (300, 8)).errors("p").linf < 0.06


@pytest.mark.parametrize("scheme", GENERAL)
def test_a_condition_changes_along_a_side(scheme):
    """Dye enters through the upper half of the left side alone."""
    inlet = ph.Where(lambda x, y: y > 0.5, ph.Inflow(dict(q=1)), ph.Inflow(dict(q=0)))
    sides = dict(left=inlet, right=ph.Outflow(), bottom=ph.Outflow(), top=ph.Outflow())
    q = ph.solve(
        ph.Problem(ph.Advection((1, 0)), [(0, 1)] * 2, dict(q=0), sides, 3), scheme, 16
    ).gather("q")
    np.testing.assert_allclose(q, np.repeat([0, 1], 8)[:, None] + 0 * q, atol=1e-6)


def test_an_inflow_that_switches_on_enters():
    inlet = ph.Inflow(lambda x, t: dict(q=1.0 * (t >= 0.25)))
    problem = ph.Problem(
        ph.Advection(1), [(0, 1)], dict(q=0), dict(left=inlet, right=ph.Outflow()), 0.75
    )
    assert ph.solve(problem, ph.Hybrid(), 100, times=[0.25, 0.75]).gather(
        "q"
    ).mean() == pytest.approx(0.5, abs=0.01)


class TestInitialData:
    problem = ph.Problem(ph.Euler(), [(0, 1), (0, 1)], ripples(ph.Euler()), ph.Periodic(), 0)

    def test_arrays_come_back_on_their_own_grid(self):
        rho = np.random.default_rng(4).uniform(1, 2, (6, 8))
        problem = dataclasses.replace(self.problem, initial=dict(rho=rho, u=0.5, v=rho - 1, p=1))
        solution = ph.solve(problem, ph.Hybrid(), (8, 6))
        np.testing.assert_allclose(
            [solution.gather("rho"), solution.gather("v")], [rho, rho - 1], atol=1e-14
        )

    def test_an_earlier_run_is_refined_conservatively_at_second_order(self, tmp_path):
        errors = []
        for cells in (16, 32):
            ph.solve(self.problem, ph.MUSCL(), cells, output=tmp_path / f"{cells}.h5")
            earlier = ph.load(tmp_path / f"{cells}.h5")
            later = ph.solve(
                dataclasses.replace(self.problem, initial=earlier), ph.Hybrid(), 2 * cells
            )
            merged = later.gather("E").reshape(cells, 2, cells, 2).mean(axis=(1, 3))
            np.testing.assert_allclose(merged, earlier.gather("E"), rtol=1e-13)
            errors.append(
                abs(
                    later.gather("E") - ph.solve(self.problem, ph.MUSCL(), 2 * cells).gather("E")
                ).mean()
            )
        assert np.log2(errors[0] / errors[1]) > 1.8

    def test_arrays_of_the_wrong_shape_are_refused(self):
        problem = dataclasses.replace(self.problem, initial=dict(rho=np.ones(5), u=0, v=0, p=1))
        with pytest.raises(ph.InputError, match=r"shape \(5,\); give one indexed \[j, i\]"):
            ph.solve(problem, ph.Hybrid(), 8)


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("scheme", GENERAL)
def test_everything_at_once_gives_the_same_bits_on_any_ranks(scheme):
    medium = ph.Acoustics(c=lambda x, y: np.where(x + y / 3 < 0.7, 1, 0.5))
    release = ph.Custom(lambda inside, x, y, t: {**inside, "p": -inside["p"]})
    sides = dict(
        left=ph.Absorbing(0.3),
        right=release,
        bottom=ph.Where(lambda x, y: x < 0.4, ph.Wall(), ph.Outflow()),
        top=ph.Wall(),
    )
    source = [
        ph.PointSource((0.5, 0.5), lambda t: dict(p=t)),
        lambda state, x, y, t: dict(u=x * y * state["p"]),
    ]
    problem = ph.Problem(medium, [(0, 1)] * 2, ripples(medium), sides, 0.05, source=source)
    divided, whole = (
        ph.solve(problem, scheme, (31, 17), comm=comm) for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    np.testing.assert_array_equal(divided.gather("p"), whole.gather("p"))


def test_an_absorbing_side_leaves_the_walls_and_the_step_as_they_are():
    def steps(top):
        sides = dict(left=ph.Wall(), right=ph.Wall(), bottom=ph.Wall(), top=top)
        problem = ph.Problem(ph.Acoustics(), [(0, 1)] * 2, dict(p=1, u=0, v=0), sides, 1)
        return ph.solve(problem, ph.Hybrid(), 12).steps

    assert steps(ph.Absorbing(0.3)) == steps(ph.Outflow())
