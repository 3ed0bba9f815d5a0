"""No scheme gains energy in seeded random media, and a uniform pressure stays in them."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from conformance.equations import Bar

pytestmark = pytest.mark.filterwarnings("ignore:a jump in the medium")

COMPACT = "compact:implicit=false"
# Per step. Where every cell is rough there is an estimate, and at the edge of a zone there is none.
PROVEN, JOINED = 1e-9, 1e-4


def profile(kind, random, cells):
    """A periodic function from [0, 1] to [0, 1]."""
    if kind == "noise":
        values = random.random(cells)
        return lambda s: values[(s * cells).astype(int) % cells]
    start, width = random.random(), random.uniform(0.1, 0.9)
    if kind == "tanh":
        thickness = random.uniform(1, 6) / cells
        return lambda s: (1 + np.tanh(np.sin(2 * np.pi * (s - start)) / thickness)) / 2
    if kind == "faces":
        start, width = np.round(np.array([start, width]) * cells) / cells
    return lambda s: 1.0 * ((s - start) % 1 < width)


def at_rest(name, share, random, ndim, side):
    """The density has a contrast of up to 1e4 where the share is 1, and the speed of up to 5."""
    heavy, fast, soft = (top ** random.uniform(-1, 1) for top in (1e4, 5, 10))

    def rho(*x):
        return 1 + (heavy - 1) * share(*x)

    def modulus(*x):
        return rho(*x) * fast ** (2 * share(*x))

    def mu(*x):
        return modulus(*x) * (0.3 + (0.03 * soft * (name == "solid") - 0.3) * share(*x))

    if name == "sound":
        equation = ph.Acoustics(c=lambda *x: fast ** share(*x), rho=rho)
    elif name == "bar":
        equation = Bar(modulus, rho)
    else:
        equation = ph.Elasticity(rho, modulus, lambda *x: modulus(*x) - 2 * mu(*x), modulus, mu)
    rest = dict.fromkeys(equation.variables(), 0)
    return ph.Problem(equation, [(0, 1)] * ndim, rest, side, 1e9)


def growth_per_step(problem, scheme, cells, *, layered=False):
    """From the eigenvalues of the default step; in layers, one wavenumber along x at a time."""
    with ph.Simulation(problem, scheme, cells) as simulation:
        discretization = simulation._controller._discretization
        grid = discretization.space.grid
        rates, used = grid.zeros(), grid.zeros()
        residual, columns = discretization.rates_into(rates), []
        for site in grid.layout:
            grid.view(used, site)[...] = 1
        used = used[:, :1] > 0 if layered else used > 0
        for index in np.argwhere(used):
            unit = np.zeros(rates.shape)
            unit[*index] = 1
            residual(0, unit)
            modes = (
                np.fft.rfft(rates, axis=1).swapaxes(0, 1)[:, :, None] if layered else rates[None]
            )
            columns.append(modes[:, used])
        dt = simulation._controller.cfl / discretization.admissibility.frequency()
    z = dt * np.linalg.eigvals(np.moveaxis(columns, 0, -1))
    # Rounding splits the multiple zero of the steady states.
    return abs(discretization.tableau.growth(z[abs(z) > 1e-5])).max() - 1


@pytest.mark.parametrize("kind", ["faces", "cut", "tanh", "noise"])
@pytest.mark.parametrize(("scheme", "name"), [("hybrid", "sound"), (COMPACT, "bar")])
def test_eigenvalues_in_1d(scheme, name, kind):
    for seed in range(6):
        random = np.random.default_rng(seed)
        problem = at_rest(name, profile(kind, random, 32), random, 1, ph.Wall())
        is_proven = kind == "noise" or scheme == COMPACT
        assert growth_per_step(problem, scheme, 32) < (PROVEN if is_proven else JOINED)


@pytest.mark.parametrize("kind", ["faces", "cut", "tanh"])
@pytest.mark.parametrize("name", ["solid", "fluid"])
def test_eigenvalues_in_layers(name, kind):
    random = np.random.default_rng(len(kind))
    share = profile(kind, random, 12)
    problem = at_rest(name, lambda x, y: share(y), random, 2, ph.Periodic())
    assert growth_per_step(problem, "hybrid", (6, 12), layered=True) < JOINED


@pytest.mark.parametrize(
    "side",
    [ph.Wall(), ph.Prescribed(p=0), ph.Inflow(dict(p=0, u=0, v=0))],
    ids=["wall", "free", "open"],
)
def test_eigenvalues_where_dipping_layers_meet_a_side(side):
    random = np.random.default_rng(0)
    share = profile("cut", random, 6)
    problem = at_rest("sound", lambda x, y: share(y + 0.37 * x), random, 2, side)
    assert growth_per_step(problem, "hybrid", (6, 6)) < PROVEN


def test_resetting_a_prescribed_side_feeds_no_wave_at_a_jump():
    random = np.random.default_rng(0)
    share = profile("cut", random, 6)
    problem = at_rest("sound", lambda x, y: share(y + 0.37 * x), random, 2, ph.Prescribed(p=0))
    stirred = replace(problem, initial=lambda x, y: dict(p=0, u=np.sin(9 * x * y), v=0))
    ends = (ph.solve(stirred, "hybrid", 6, t_end=t_end) for t_end in (0, 20))
    pairs = ("p", "compression"), ("u", "rho_u"), ("v", "rho_v")
    first, last = (sum((x.gather(a) * x.gather(b)).sum() for a, b in pairs) for x in ends)
    assert last < first


@pytest.mark.parametrize("scheme", ["muscl", "fully-discrete:order=7", "lax-wendroff"])
def test_finite_volumes_damp_noise_in_a_random_bar(scheme):
    random = np.random.default_rng(0)
    modulus, rho = (100 ** random.random(32) for _ in range(2))
    noise = dict(strain=random.normal(size=32) / modulus, u=random.normal(size=32) / rho)
    problem, energies = ph.Problem(Bar(modulus, rho), [(0, 1)], noise, ph.Wall(), 3), []
    for t_end in (0, 3):
        end = ph.solve(problem, scheme, 32, t_end=t_end)
        energies.append(sum(modulus * end.gather("strain") ** 2 + rho * end.gather("u") ** 2))
    assert energies[1] < energies[0]


@pytest.mark.parametrize(
    "scheme", ["hybrid", "compact", "muscl", "fully-discrete:order=7", "lax-wendroff"]
)
def test_a_uniform_pressure_stays_over_any_jump(scheme):
    for seed, kind in enumerate(["faces", "cut", "noise"]):
        random = np.random.default_rng(seed)
        medium = at_rest("sound", profile(kind, random, 20), random, 1, ph.Wall()).equation
        problem = ph.Problem(medium, [(0, 1)], dict(p=1, u=0), ph.Wall(), 0.5)
        assert abs(ph.solve(problem, scheme, 20).gather("p") - 1).max() < 1e-11


def test_a_smooth_medium_does_not_shorten_the_step_of_hybrid():
    def steps(c):
        problem = ph.Problem(ph.Acoustics(c=c), [(0, 1)], dict(p=0, u=0), ph.Periodic(), 5)
        return ph.solve(problem, "hybrid", 40).steps

    assert steps(lambda x: 0.8 + 0.2 * np.cos(2 * np.pi * x)) == steps(1)
