"""Symbols measured on the running code, against printed limits and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from examples import app
from parhyp.schemes.registry import SCHEMES
from parhyp.tableaux import RK4

APP = app("fourier")
# Table 1 of the hybrid paper: the weights of the averages and of the nodes, by offset from the node
OPERATORS = {
    "1up": ({-0.5: -2}, {0: 2}),
    "2up": ({-0.5: -6}, {-1: 2, 0: 4}),
    "3ub": ({-0.5: -7 / 2, 0.5: 1 / 2}, {-1: 1, 0: 2}),
    "3up": ({-1.5: -1 / 2, -0.5: -17 / 2}, {-1: 4, 0: 5}),
    "4ub": ({-1.5: -1 / 6, -0.5: -31 / 6, 0.5: 1 / 3}, {-1: 2, 0: 3}),
}


@pytest.mark.parametrize("name", OPERATORS)
def test_the_hybrid_papers_limits_and_curves(name):
    found = APP.hybrid(name)
    assert 0 <= found.cfl - APP.HYBRID[name][2] < 1e-3  # the paper cuts off after three digits

    (wave,) = found.directions
    theta = wave.wavenumbers
    a, n = (sum(w * np.exp(1j * k * theta) for k, w in part.items()) for part in OPERATORS[name])
    root = np.sqrt(n**2 + 8j * a * np.sin(theta / 2))
    modes = np.stack([n + root, n - root], axis=1) / 2j
    for symmetric in (np.sum, np.prod):
        np.testing.assert_allclose(
            symmetric(wave.branches, axis=1), symmetric(modes, axis=1), atol=1e-7
        )
    long = theta < 2
    nearest = modes[np.arange(len(theta)), abs(modes - theta[:, None]).argmin(axis=1)]
    measured = wave.dispersion - 1j * wave.dissipation
    np.testing.assert_allclose(measured[long], nearest[long], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("variant", "rule", "limit"),
    [
        ("A", "simpson", 0.75),
        ("A", "trapezoid", 1),
        ("A", "exact", 0.84),
        ("B", "simpson", 0),
        ("B", "trapezoid", 0.59),
        ("C", "simpson", 0.75),
        ("C", "trapezoid", 1),
        ("C", "exact", 0.89),
    ],
)
def test_fveg_limits(variant, rule, limit):
    found = ph.stability(ph.FVEG(variant, rule, limiter=False), ndim=2, angles=[45])
    assert found.cfl == pytest.approx(limit, abs=0.005)


def test_the_compact_papers_limit_and_modified_wavenumber():
    assert ph.stability(APP.COMPACT).cfl == pytest.approx(np.sqrt(8 / 15), abs=1e-4)
    theta, curves = APP.modified_wavenumbers()
    printed = (6 * (1 - np.cos(theta)) / theta - 9 / 4 * np.sin(theta)) / (1 - np.cos(theta) / 4)
    np.testing.assert_allclose(curves["CHVM"], printed, rtol=0, atol=1e-8)  # (2.25)
    ranking = sorted(curves, key=lambda name: abs(curves[name] - theta).max())
    assert ranking[:3] == ["CCS-T8", "CHVM", "CCS-T6"]


def test_an_implicit_scheme_has_no_limit():
    assert ph.stability(ph.Compact(filter_passes=0)).cfl == np.inf


@pytest.mark.parametrize(
    ("scheme", "ndim"),
    [
        (name, ndim)
        for name in SCHEMES
        for ndim in (1, 2)
        if (name, ndim) != ("overlapping-central", 2)
    ],
)
def test_every_default_cfl_is_within_its_limit(scheme, ndim):
    found = ph.stability(scheme, ndim=ndim, angles=[45])
    assert found.least_cfl < found.default_cfl < found.cfl
    assert found.growth < 1 + 1e-6


def test_a_whole_step_has_the_curves_of_its_amplification_factor():
    c = 0.6
    (wave,) = ph.stability(ph.LaxWendroff(), at_cfl=c).directions
    theta = wave.wavenumbers
    factor = 1 - 1j * c * np.sin(theta) - c**2 * (1 - np.cos(theta))
    np.testing.assert_allclose(wave.spectrum[:, 0], factor, atol=1e-8)
    np.testing.assert_allclose(wave.dispersion, -np.angle(factor) / c, atol=1e-8)
    np.testing.assert_allclose(wave.dissipation, -np.log(abs(factor)) / c, atol=1e-8)


def test_limits_by_direction():
    """Lax-Wendroff needs cx^(2/3) + cy^(2/3) ≤ 1, and the larger of the two is its CFL number."""
    found = ph.stability(ph.LaxWendroff(), ndim=2, angles=[0, 45, 90])
    assert [d.cfl for d in found.directions] == pytest.approx([1, 0.5**0.5, 1], abs=1e-3)
    assert found.cfl == found.directions[1].cfl


@pytest.mark.parametrize(("scheme", "u"), [("hybrid", 0.3), ("muscl", -2), ("fveg", 0)])
def test_a_gas_has_the_limit_of_its_fastest_wave(scheme, u):
    gas = ph.stability(scheme, ph.Euler(), state=dict(u=u))
    assert gas.cfl == pytest.approx(ph.stability(scheme).cfl, abs=1e-3)


class Centred(ph.Scheme):
    """It claims a limit that it does not have."""

    rk4: bool = True

    def cfl_limit(self, model):
        return 4.0

    def tableau(self, model):
        return RK4 if self.rk4 else None

    def rates(self, stencil):
        flux = stencil.point().flux(0)
        return {"cells": (flux.shift(0, -1) - flux.shift(0, 1)) * stencil.per_h[0] / 2}

    def advance(self, stencil):
        return {"cells": stencil.state["cells"] + stencil.dt * self.rates(stencil)["cells"]}


def test_a_users_scheme_is_measured_not_believed():
    found = ph.stability(Centred())
    assert found.cfl == pytest.approx(np.sqrt(8), abs=2e-4)
    assert found.growth > 4
    (wave,) = found.directions
    np.testing.assert_allclose(wave.dispersion, np.sin(wave.wavenumbers), atol=1e-8)

    euler = ph.stability(replace(Centred(), rk4=False), at_cfl=0.5)
    assert (euler.cfl, euler.growth) == pytest.approx((0, np.hypot(1, 0.5)))
    assert "Unstable" in str(euler)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (dict(ndim=3), "ndim is 3"),
        (dict(at_cfl=0), "at_cfl is 0"),
        (dict(ndim=2, angles=[]), "angles is empty"),
        (dict(equation="euler"), "equation is 'euler'"),
        (dict(equation=ph.Euler(), state=dict(rho=-1)), "rho is -1"),
        (dict(equation=ph.Euler(), state=dict(roh=1)), "did you mean 'rho'"),
        (dict(equation=ph.Acoustics(c=lambda x: 1 + x)), "vary in space"),
        (dict(equation=ph.Burgers(), state=dict(q=0)), "no wave moves"),
        (dict(scheme="overlapping-central", ndim=2), "1D only"),
        (dict(scheme="dual", equation=ph.Euler()), "does not respond linearly"),
    ],
)
def test_bad_input(arguments, words):
    with pytest.raises(ph.InputError, match=words):
        ph.stability(**dict(scheme="lax-wendroff") | arguments)
