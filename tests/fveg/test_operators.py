"""The closed forms against numerical quadrature, and against the paper's difference stencils."""

from itertools import product

import numpy as np
import pytest

import parhyp as ph
from fveg import reference
from fveg.problems import from_cells, gathered
from parhyp.formulas import evaluate, symbol
from parhyp.schemes.fveg.circle import Arc, Circle, Drift, Term

SHAPE = (6, 7)


def one_step(equation, values, scheme, dt, spacing, names):
    problem = from_cells(equation, values, spacing, t_end=dt)
    with ph.Simulation(problem, scheme, SHAPE[::-1], dt=dt, sampling="point") as simulation:
        before = gathered(simulation.solution, names)
        return gathered(simulation.run(), names) - before


def test_the_polynomial_is_acos_to_round_off():
    x, values = symbol("x"), np.append(np.linspace(0, 1, 2001), 1 - np.logspace(-16, -3))
    angles = evaluate([Arc.up_to(x).angle], {x: values})[0]
    np.testing.assert_allclose(angles, np.arccos(values), rtol=3e-15)


def test_every_mean_round_the_circle_matches_quadrature():
    special = [-3, -1, -0.999999, -0.6, 0, 1e-3, 0.5, 0.8, 1, 1.2]
    machs = np.hstack(
        [
            np.transpose(list(product(special, special))),
            np.random.default_rng(1).normal(size=(2, 60)),
        ]
    )
    symbols = symbol("mx"), symbol("my")
    circle = Circle(*map(Drift.at, symbols))
    terms = [Term(power, signed) for power in range(3) for signed in (False, True)]
    products = [p for p in product(terms, repeat=4) if sum(term.power for term in p) <= 5]
    closed = evaluate([circle.mean(*p) for p in products], dict(zip(symbols, machs, strict=True)))

    angles, weights = reference.circle_rule(*machs)
    c, s = np.cos(angles), np.sin(angles)
    factors = [
        {term: z**term.power * np.sign(z) ** term.signed for term in terms}
        for z in (c - machs[0, :, None], s - machs[1, :, None], c, s)
    ]
    for chosen, value in zip(products, closed, strict=True):
        integrand = np.prod([f[term] for f, term in zip(factors, chosen, strict=True)], axis=0)
        expected = (weights * integrand).sum(axis=1) / (2 * np.pi)
        np.testing.assert_allclose(value, expected, rtol=0, atol=1e-12, err_msg=str(chosen))


@pytest.mark.filterwarnings("ignore:.*between Mach")
def test_a_step_of_the_euler_equations_matches_quadrature_at_any_mach_number():
    rng = np.random.default_rng(2)
    cells = rng.uniform(0.8, 1.2, (4, *SHAPE))
    cells[1] += np.linspace(-3, 1, SHAPE[0])[:, None]
    cells[2] += np.linspace(-3, 1, SHAPE[1])

    def flux(axis, rho, u, v, p):
        normal, enthalpy = (u, v)[axis], 3.5 * p + rho * (u * u + v * v) / 2
        return (
            rho * normal,
            rho * normal * u + p * (1 - axis),
            rho * normal * v + p * axis,
            enthalpy * normal,
        )

    def freeze(w):
        return *w[:3], np.sqrt(1.4 * w[3] / w[0])

    simpson = [(0, 1 / 6), (0.5, 4 / 6), (1, 1 / 6)]
    expected = reference.change(cells, freeze, flux, (0.04 / 1, 0.04 / 0.7), [simpson] * 2)
    values = dict(zip(("rho", "u", "v", "p"), cells, strict=True))
    scheme, names = ph.FVEG(limiter=False, safeguards=False), ("rho", "rho_u", "rho_v", "E")
    assert abs(one_step(ph.Euler(), values, scheme, 0.04, (1, 0.7), names) - expected).max() < 1e-13


def test_exact_edges_in_a_mean_flow_match_quadrature():
    cells, flow, c, rho = np.random.default_rng(3).normal(size=(4, *SHAPE)), (0.6, -2.4), 2, 3

    def flux(axis, _, u, v, p):
        pushes = rho * c * c * (u, v)[axis], p / rho * (1 - axis), p / rho * axis
        return [flow[axis] * q + push for q, push in zip((p, u, v), pushes, strict=True)]

    def freeze(w):
        return [np.full(SHAPE, value) for value in (rho, *flow, c)]

    values = dict(zip("uvp", cells[1:], strict=True))
    scheme = ph.FVEG(quadrature="exact", limiter=False)
    found = one_step(ph.Acoustics(c, flow, rho), values, scheme, 0.1, (0.8, 1), "puv")
    ratios = 0.1 / 0.8, 0.1
    rules = [reference.edge_rule(flow, c, ratios, axis) for axis in (0, 1)]
    expected = reference.change(cells, freeze, flux, ratios, rules)
    assert abs(found - expected).max() < 1e-9


def edge_constant(nu, mx, my, dx, dy, p, u, v):
    """(3.10)"""
    side = dy * dy * nu / np.pi
    return (
        (1 + side / 2) * mx * p - (1 / 2 + side / 4) * dx * u - nu / np.pi * mx * my * dy * v,
        (1 + 5 * side / 12) * mx * u
        - (1 / 2 + side / 4) * dx * p
        + nu / (6 * np.pi) * my * dx * dy * v,
    )


def vertex_constant(nu, mx, my, dx, dy, p, u, v):
    """(3.11), averaged over the two ends of an edge."""
    return (
        my * (mx * my * p - my * dx * u / 2 - mx * dy * v / 2),
        my * (mx * my * u - my * dx * p / 2 + dx * dy * v / (4 * np.pi)),
    )


def vertex_bilinear(nu, mx, my, dx, dy, p, u, v):
    """(3.14), likewise."""
    along_x = nu / 2 * (1 + nu / (3 * np.pi) * dy**2) * mx * dx
    along_y = nu / 2 * (1 + nu / (3 * np.pi) * dx**2) * my * dy
    both, shear = (nu * dx * dy) ** 2, 3 * np.pi * nu**2 / 64 * mx * my * dx * dy
    return (
        mx * my**2 * ((1 + nu / 4 * (dx**2 + dy**2) + both / 32) * p - along_x * u - along_y * v),
        mx * my**2 * ((1 + nu / 4 * dx**2 + both / 64) * u - along_x * p + shear * v),
    )


@pytest.mark.filterwarnings("ignore:.*unstable")
@pytest.mark.parametrize(
    ("variant", "quadrature", "on_edge"),
    [
        ("C", "exact", edge_constant),
        ("C", "trapezoid", vertex_constant),
        ("B", "trapezoid", vertex_bilinear),
    ],
)
def test_sound_at_rest_has_the_corrected_stencils_of_the_paper(variant, quadrature, on_edge):
    nu, cells = 0.7, np.random.default_rng(4).normal(size=(3, *SHAPE))
    p, u, v = np.fft.fft2(cells)
    halves = np.meshgrid(*(np.pi * np.fft.fftfreq(n) for n in SHAPE[::-1]))
    (mx, my), (dx, dy) = np.cos(halves), 2j * np.sin(halves)
    (p_x, u_x), (p_y, v_y) = (
        on_edge(nu, mx, my, dx, dy, p, u, v),
        on_edge(nu, my, mx, dy, dx, p, v, u),
    )
    expected = -nu * np.fft.ifft2([dx * u_x + dy * v_y, dx * p_x, dy * p_y]).real

    scheme, values = (
        ph.FVEG(variant, quadrature, limiter=False),
        dict(zip("puv", cells, strict=True)),
    )
    assert abs(one_step(ph.Acoustics(), values, scheme, nu, (1, 1), "puv") - expected).max() < 1e-13
