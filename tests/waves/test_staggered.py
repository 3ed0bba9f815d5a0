"""The staggered scheme against exact waves, and its step's eigenvalues in random media."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.schemes.staggered.splittings import LONG, SHORT
from waves.exact import Lamb, rayleigh, rayleigh_error
from waves.layers import MEDIA, echo, remains

SQUARE = [(0, 1), (0, 1)]


def at_rest(equation):
    return dict.fromkeys(equation.variables(), 0)


def standing_wave(x, y, t=0.0):
    a, b, omega = np.pi * x, 2 * np.pi * y, np.pi * 5**0.5
    push = np.pi / omega * np.sin(omega * t)
    return dict(
        p=np.cos(a) * np.cos(b) * np.cos(omega * t),
        u=push * np.sin(a) * np.cos(b),
        v=2 * push * np.cos(a) * np.sin(b),
    )


BOX = ph.Problem(ph.Acoustics(), SQUARE, standing_wave, ph.Wall(), 0.3, standing_wave)


@pytest.mark.parametrize("order", [2, 4, 8, 12, 16])
def test_order_in_space(order):
    cells = (12, 16) if order < 12 else (8, 10)
    errors = [ph.solve(BOX, ph.Staggered(order), n, dt=0.001).errors("p").l2 for n in cells]
    assert np.log(errors[0] / errors[1]) / np.log(cells[1] / cells[0]) > 0.9 * order


@pytest.mark.parametrize("method", [SHORT, LONG])
def test_a_splitting_is_of_order_4_and_stable_up_to_its_limit(method):
    angles = np.r_[0.2, 0.4, np.linspace(0.5, method.limit, 100_000)]
    velocity, stress = np.eye(2)[..., None] + 0 * angles
    for k, share in enumerate(method.shares):
        if k % 2:
            stress = stress - share * angles * velocity
        else:
            velocity = velocity + share * angles * stress
    assert abs(velocity[0] + stress[1]).max() <= 2 + 1e-12
    errors = abs(velocity[1] - np.sin(angles)) + abs(stress[0] + np.sin(angles))
    assert np.log2(errors[1] / errors[0]) > 4.7


def test_a_fitted_stencil_carries_three_cells_per_wavelength():
    def wave(x, t=0.0):
        return dict.fromkeys("pu", np.sin(20 * np.pi * (x - t)))

    problem = ph.Problem(ph.Acoustics(), [(0, 1)], wave, ph.Periodic(), 1, wave)
    plain, fitted = (
        ph.solve(problem, scheme, 30, cfl=1, sampling="point").errors("p").linf
        for scheme in (ph.Staggered(12), ph.Staggered(12, wavelength=2.9))
    )
    assert fitted < 1e-3 * 20 * np.pi < plain / 5  # the phase is off by 0.1 % at most


@pytest.mark.parametrize("place", [0.5, 0.5013, 0.5031])
@pytest.mark.parametrize(("c", "rho"), [(2, 2), (0.5, 1e-3)])
def test_an_interface_reflects_and_transmits_the_exact_amplitudes(c, rho, place):
    reflection = (c * rho - 1) / (c * rho + 1)

    def exact(x, t=0.0):
        phases = x - t, 2 * place - x - t, place + (x - place) / c - t
        direct, back, on = (np.exp(-(((s - 0.25) / 0.05) ** 2)) for s in phases)
        back, on = reflection * back, (1 + reflection) * on
        return dict(
            p=np.where(x < place, direct + back, on),
            u=np.where(x < place, direct - back, on / (c * rho)),
        )

    sound = ph.Acoustics(
        c=lambda x: np.where(x < place, 1, c), rho=lambda x: np.where(x < place, 1, rho)
    )
    solution = ph.solve(ph.Problem(sound, [(0, 1)], exact, ph.Outflow(), 0.4, exact), "auto", 200)
    assert solution.errors("p").linf < 4e-3
    assert solution.errors("u").linf < 1e-2 * abs(solution.gather("u")).max()
    assert solution.steps < 140 * max(c, 1) + 1


def test_a_fluid_slips_over_rock():
    def moduli(fluid, solid):
        return lambda x, y: np.where(y > 0.5, fluid, solid)

    sea = ph.Elasticity(*map(moduli, (1, 1, 1, 1, 0), (2, 8, 3, 8, 2.5)))
    current = at_rest(sea) | dict(u=np.array([[0], [1]]))
    solution = ph.solve(ph.Problem(sea, SQUARE, current, ph.Periodic(), 2), "staggered", 16)
    np.testing.assert_allclose(solution.gather("u")[:, 0], np.arange(16) // 8, atol=1e-13)


def test_a_rayleigh_wave_on_20_cells():
    assert rayleigh_error(ph.solve(rayleigh(), "staggered", (20, 100))) < 1e-3


@pytest.mark.parametrize("lamb", [Lamb(), Lamb(0.33, tensor=(1, -0.5, 0.7))])
def test_lambs_problem(lamb):
    assert lamb.error(ph.solve(lamb.problem(), "auto", (144, 64), probes=lamb.receivers)) < 3e-3


@pytest.mark.parametrize("medium", ["sound", "orthotropic"])
def test_a_pml_of_twelve_cells_returns_next_to_nothing(medium):
    assert echo("staggered", MEDIA[medium], dt=0.625, inset=4) < 1e-4


@pytest.mark.parametrize("medium", ["layered solid", "backward"])
def test_nothing_grows_in_a_pml(medium):
    first, *_, last = remains("staggered", MEDIA[medium], 2000)
    assert last < 1.05 * first < 3


def test_a_point_source_beside_an_outflow_sends_nothing_back_in():
    wavelet = ph.Ricker(10)
    source = ph.PointSource(0.007, lambda t: dict(p=wavelet(t)))
    problem = ph.Problem(ph.Acoustics(), [(0, 1)], dict(p=0, u=0), ph.Outflow(), 0.8, source=source)
    times, p = ph.solve(problem, "staggered", 300, probes={"far": 0.5}).series("p@far")
    np.testing.assert_allclose(p, wavelet(times - 0.493) / 2, atol=5e-3)


def test_a_fast_decay_is_followed():
    def drag(state, x, t):
        return dict(u=-300 * state["u"])

    problem = ph.Problem(ph.Acoustics(), [(0, 1)], dict(p=0, u=1), ph.Periodic(), 0.01, source=drag)
    np.testing.assert_allclose(ph.solve(problem, "staggered", 16).gather("u"), np.exp(-3), 3e-3)


def random_medium(kind, seed):
    random, shape = np.random.default_rng(seed), (5, 7)
    modulus, rho = 10 ** random.uniform(-4, 0, (2, *shape))
    if kind == "sound":
        return ph.Acoustics(c=np.sqrt(modulus / rho), rho=rho)
    shear = modulus * random.uniform(0, 0.5, shape) * (random.random(shape) > 0.2)
    return ph.Elasticity(rho, modulus, modulus - 2 * shear, modulus, shear)


def growth_factors(problem, scheme, cells):
    """Of the real step, on the unknowns at the hidden site."""
    with ph.Simulation(problem, scheme, cells) as simulation:
        space, size = simulation._space, len(problem.initial)
        columns, shape = [], space.state[..., size:].shape
        for unit in np.eye(np.prod(shape)):
            space.state[..., size:] = unit.reshape(shape)
            simulation._controller.state_changed()
            simulation._controller.step(1e30)
            columns.append(space.state[..., size:].flatten())
    return abs(np.linalg.eigvals(columns))


@pytest.mark.parametrize("kind", ["sound", "solid"])
@pytest.mark.parametrize("side", ["closed", "open"])
def test_no_mode_grows_in_a_random_medium(kind, side):
    equation = random_medium(kind, len(kind + side))
    left = ph.FreeSurface() if side == "closed" else ph.Inflow(at_rest(equation))
    sides = dict(left=left, right=ph.Wall(), bottom=ph.Periodic(), top=ph.Periodic())
    problem = ph.Problem(equation, SQUARE, at_rest(equation), sides, 1e30)
    factors = growth_factors(problem, "staggered", (12, 6))
    assert factors.max() < 1 + 1e-9
    is_lossless = np.isclose(factors, 1, atol=1e-9) | (factors < 1e-9)  # held unknowns give 0
    assert is_lossless.all() == (side == "closed")


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize("kind", ["sound", "solid"])
def test_a_shot_has_the_same_bits_on_any_ranks(kind):
    equation, layer = random_medium(kind, 1), ph.PML(0.2)
    sides = dict(left=layer, right=layer, bottom=layer, top=ph.FreeSurface())
    shot = ph.MomentSource((0.49, 0.52), ph.Ricker(200))
    problem = ph.Problem(equation, SQUARE, at_rest(equation), sides, 0.01, source=shot)
    divided, whole = (
        ph.solve(problem, "staggered", (27, 22), probes={"a": (0.51, 0.47)}, comm=comm)
        for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert whole.series("u@a")[1].any()
    np.testing.assert_array_equal(divided.series("u@a"), whole.series("u@a"))
    np.testing.assert_array_equal(divided.gather("v"), whole.gather("v"))


def test_probes_get_steps_that_follow_the_waves_and_the_scheme_s_order():
    plain, probed = (ph.solve(BOX, "staggered", 16, probes=x) for x in (None, {"a": (0.1, 0.33)}))
    times, p = probed.series("p@a")
    assert probed.steps > 3 * plain.steps
    np.testing.assert_allclose(p, standing_wave(0.1, 0.33, times)["p"], atol=3e-5)


def test_a_solution_goes_on_unchanged_or_on_another_grid():
    whole, half = (ph.solve(BOX, "staggered", 16, dt=0.05, t_end=t) for t in (0.3, 0.15))
    onward = replace(BOX, initial=half)
    same, finer = (ph.solve(onward, "staggered", n, t_start=0.15, dt=0.05) for n in (16, 24))
    np.testing.assert_allclose(same.gather("u"), whole.gather("u"), atol=1e-14)
    assert finer.errors("u").linf < 1e-3


def test_the_analysis_finds_its_limit_and_no_dissipation():
    found = ph.stability("staggered:order=4")
    assert found.cfl == pytest.approx(LONG.limit / (7 / 3), rel=0.01)
    assert abs(found.directions[0].dissipation).max() < 1e-8


@pytest.mark.parametrize(
    ("words", "attempt"),
    [
        ("even", lambda: ph.Staggered(5)),
        ("order", lambda: ph.Staggered(18)),
        ("cells in the shortest", lambda: ph.Staggered(wavelength=0.05)),
        (
            "mean flow",
            lambda: replace(BOX, equation=ph.Acoustics(mean_flow=0.1), boundary=ph.Outflow()),
        ),
        ("both", lambda: replace(BOX, boundary=ph.Prescribed(p=0, u=0))),
        ("only primitives", lambda: replace(BOX, boundary=ph.Prescribed(compression=0))),
    ],
)
def test_what_it_cannot_do_is_refused(words, attempt):
    with pytest.raises(ph.InputError, match=words):
        ph.solve(attempt(), "staggered", 16)


@pytest.mark.parametrize("kind", ["sound", "solid"])
def test_noise_in_a_random_medium_keeps_its_energy_and_gets_no_warning_of_it(kind, recwarn):
    equation, noise = random_medium(kind, 2), np.random.default_rng(0).normal(size=(12, 14))
    problem = ph.Problem(equation, SQUARE, at_rest(equation) | dict(u=noise), ph.FreeSurface(), 1e9)
    with ph.Simulation(problem, "staggered", (14, 12), cfl=0.5) as simulation:
        start = simulation._space.resident.energies().sum()
        for _ in range(600):
            simulation.step()
        assert simulation._space.resident.energies().sum() == pytest.approx(start, rel=1e-3)
    assert all("fluid meets solid" in str(each.message) for each in recwarn)
