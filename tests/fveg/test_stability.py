"""Stability limits from the Fourier symbol of the step, and the warnings that go with them."""

import warnings
from itertools import product

import numpy as np
import pytest

import parhyp as ph
from fveg.problems import from_cells, gathered
from parhyp.cases.acoustics import standing_waves
from parhyp.discretization.stencil import Stencil
from parhyp.formulas import evaluate
from parhyp.problem import Model
from parhyp.schemes.fveg.constant import as_one_stencil
from parhyp.schemes.fveg.evolution import Cone

OFFSETS = np.array(list(product(range(-2, 3), repeat=2)))
WAVES = np.array(list(product(np.linspace(0, np.pi, 25), np.linspace(-np.pi, np.pi, 49))))
PHASES = np.exp(1j * WAVES @ OFFSETS.T)


def growth_of(scheme, flow=(0, 0)):
    """The growth per step of the worst wave, less 1, as a function of the Courant number."""
    stencil = Stencil(Model(standing_waves(flow)), scheme.sites(2))
    step = as_one_stencil(scheme.advance(stencil)["cells"])
    cells = [q.shift(0, i).shift(1, j) for i, j in OFFSETS.tolist() for q in stencil.state["cells"]]
    impulses = dict(zip(cells, np.eye(len(cells)), strict=True)) | dict.fromkeys(stencil.per_h, 1)

    def growth(cfl):
        weights = evaluate(step, impulses | {stencil.dt: cfl / (1 + max(flow))}).reshape(3, -1, 3)
        return abs(np.linalg.eigvals(np.einsum("wn,rnc->wrc", PHASES, weights))).max() - 1

    return growth


@pytest.mark.parametrize(
    ("scheme", "limit"),
    [
        (ph.FVEG("A", "simpson", False), 0.75),
        (ph.FVEG("A", "trapezoid", False), 1),
        (ph.FVEG("A", "exact", False), 0.84),
        (ph.FVEG("B", "trapezoid", False), 0.59),
        (ph.FVEG("C", "simpson"), 0.75),
        (ph.FVEG("C", "trapezoid"), 1),
        (ph.FVEG("C", "exact"), 0.89),
        (ph.LaxWendroff(), 1),
    ],
    ids=lambda value: getattr(value, "spelling", None),
)
def test_limits_at_rest(scheme, limit):
    growth = growth_of(scheme)
    assert scheme.cfl_limit(Model(standing_waves())) == pytest.approx(limit)
    assert max(growth(0.2), growth(limit - 0.01)) < 1e-10
    assert growth(limit + 0.02) > 1e-6


@pytest.mark.parametrize(
    ("rule", "limit"), [("simpson", 0.589), ("trapezoid", 0.785), ("exact", 0.54)]
)
def test_limits_if_the_bilinear_operator_took_the_discontinuous_recovery(rule, limit, monkeypatch):
    monkeypatch.setattr(Cone, "evolve_constant", Cone.evolve_bilinear)
    growth = growth_of(ph.FVEG("A", rule, limiter=False))
    assert growth(limit - 0.01) < 1e-10 < 1e-6 < growth(limit + 0.01)


def test_variant_b_has_no_stable_step_with_the_other_rules():
    growth = growth_of(ph.FVEG("B", "simpson", False))
    assert (growth(0.3), growth(0.7)) == pytest.approx((0.016, 0.068), abs=1e-3)
    assert growth_of(ph.FVEG("B", "exact", False))(0.1) > 1e-4


def test_the_mach_cap_removes_the_transonic_instability():
    published = growth_of(ph.FVEG(limiter=False, safeguards=False), (0.9, 0))
    assert published(0.7) == pytest.approx(0.026, abs=1e-3)
    for flow in (0.9, 0), (0.64, 0.64), (0.9, 0.9):
        assert growth_of(ph.FVEG(limiter=False), flow)(0.6) < 1e-5


def test_a_flow_that_is_barely_supersonic_across_the_stream_is_stable_too():
    flow = 3, 1.05
    assert growth_of(ph.FVEG(limiter=False, safeguards=False), flow)(0.6) > 1e-3
    assert growth_of(ph.FVEG(limiter=False), flow)(0.6) < 1e-10


def test_lax_wendroff_knows_its_limit_in_a_flow():
    limit = ph.LaxWendroff().cfl_limit(Model(standing_waves((1, 1))))
    growth = growth_of(ph.LaxWendroff(), (1, 1))
    assert limit == pytest.approx(2 / (1 + np.sqrt(2)))
    assert growth(limit) < 1e-10 < 1e-6 < growth(limit + 0.01)


def noisy_stream(degrees, mach=0.9):
    angle = np.radians(degrees)
    mean = np.array([1.4, mach * np.cos(angle), mach * np.sin(angle), 1])[:, None, None]
    cells = mean + np.random.default_rng(5).uniform(-1e-8, 1e-8, (4, 16, 16))
    return from_cells(ph.Euler(), dict(zip(("rho", "u", "v", "p"), cells, strict=True)), t_end=1e4)


@pytest.mark.parametrize(
    ("mach", "degrees", "limiter"),
    [(0.9, 0, True), (0.9, 45, True), (0.9, 1, False), (3, 20, True)],
)
def test_noise_in_a_stream_stays_quiet(mach, degrees, limiter):
    with ph.Simulation(noisy_stream(degrees, mach), ph.FVEG(limiter=limiter), 16) as simulation:
        for _ in range(5000):
            simulation.step()
        state = gathered(simulation.solution, ("rho", "u", "v", "p"))
    assert np.ptp(state, axis=(1, 2)).max() < 2e-8


def test_as_published_a_stream_at_mach_0_9_is_warned_of_and_breaks_down():
    with pytest.warns(ph.ParhypWarning, match="unstable between Mach 0.75 and 1"):
        simulation = ph.Simulation(noisy_stream(0), ph.FVEG(safeguards=False), 16, cfl=0.7)
    with simulation, pytest.raises(ph.SolverError, match="safeguards=True"):
        for _ in range(5000):
            simulation.step()


@pytest.mark.parametrize(
    ("scheme", "flow", "cfl", "words"),
    [
        (ph.FVEG("B", limiter=False), (0, 0), None, "unstable at every Courant number"),
        (ph.FVEG("C", "trapezoid"), (1, 0.5), None, "unstable in a flow"),
        (ph.FVEG("C"), (0, 0), 0.8, "above the limit 0.75 .* unstable"),
        (ph.FVEG("C", "exact"), (1, 0.5), 0.8, "above the limit 0.7 .* unstable"),
    ],
)
def test_unstable_choices_are_warned_of(scheme, flow, cfl, words):
    with pytest.warns(ph.ParhypWarning, match=words):
        ph.Simulation(standing_waves(flow), scheme, 8, cfl=cfl).close()


def test_stable_choices_are_not():
    with warnings.catch_warnings(action="error"):
        ph.Simulation(standing_waves(), ph.FVEG("C", "trapezoid"), 8, cfl=1).close()
        ph.Simulation(standing_waves((1, 0.5)), ph.FVEG("C", safeguards=False), 8, cfl=0.7).close()
