"""Mapped grids against exact solutions and what must be kept."""

import numpy as np
import pytest
from scipy import optimize, special

import parhyp as ph
from geometry.flows import (
    OUTER,
    SCHEMES,
    TAU,
    WAVY,
    around,
    orders,
    polar,
    scattered,
    supersonic_vortex,
    swirl,
)

STREAM = dict(rho=1, u=0.7, v=-0.4, p=1)
RING = ph.Mapped(polar, [(1, 2), (0, TAU)])
every_scheme = pytest.mark.parametrize("scheme", SCHEMES)


@every_scheme
def test_a_uniform_stream_stays_uniform(scheme):
    inflow = ph.Inflow(STREAM)
    sides = dict(left=inflow, top=inflow, right=ph.Prescribed(p=1), bottom=ph.Outflow())
    solution = ph.solve(ph.Problem(ph.Euler(), WAVY, STREAM, sides, 0.5), scheme, 16)
    assert max(abs(solution.gather(k) - x).max() for k, x in STREAM.items()) < 2e-14


@every_scheme
def test_a_blast_between_curved_walls_keeps_its_totals(scheme):
    def charge(x, y):
        return dict(rho=1, u=0, v=0, p=np.where(np.hypot(x - 0.4, y - 0.5) < 0.15, 1e3, 0.01))

    solution = ph.solve(
        ph.Problem(ph.Euler(), WAVY, charge, ph.Wall(), 0.05), scheme, 24, totals=True
    )
    assert solution.gather("p").min() > 1  # the blast has reached every wall
    for name in "rho", "E":
        _, totals = solution.series(f"{name}.total")
        assert np.ptp(totals) < 1e-14 * totals[0]


@every_scheme
def test_a_lake_with_an_island_stays_at_rest(scheme):
    water = ph.ShallowWater(
        bottom=lambda x, y: 1.5 * np.exp(-20 * ((x - 0.5) ** 2 + (y - 0.5) ** 2))
    )
    solution = ph.solve(ph.Problem(water, WAVY, dict(eta=1, u=0, v=0), ph.Wall(), 0.2), scheme, 20)
    assert solution.gather("h").min() == 0
    assert max(abs(solution.gather(k)).max() for k in ("h_u", "h_v")) < 5e-14


@every_scheme
def test_the_supersonic_vortex_has_the_schemes_order(scheme):
    sides = dict(
        left=ph.Wall(), right=ph.Wall(), bottom=ph.Inflow(supersonic_vortex), top=ph.Outflow()
    )
    arc = ph.Mapped(polar, [(1, OUTER), (0, TAU / 4)])
    problem = ph.Problem(ph.Euler(), arc, supersonic_vortex, sides, 2.5, exact=supersonic_vortex)
    [order] = orders(problem, scheme, [(12, 40), (24, 80)], "rho")
    assert order > {"hybrid": 5, "muscl": 1.6}.get(scheme, 1.9)  # its closures are quartics


def test_a_standing_wave_has_order_4_at_walls_that_the_grid_meets_at_a_slant():
    def slope(k, r):
        return special.jvp(2, k * r) * special.yvp(2, k) - special.yvp(2, k * r) * special.jvp(2, k)

    k = optimize.brentq(slope, 3, 4, args=(2,))

    def mode(x, y, t=0):
        r, a = np.hypot(x, y), np.arctan2(y, x)
        shape = special.jv(2, k * r) * special.yvp(2, k) - special.yv(2, k * r) * special.jvp(2, k)
        outward, turning = -slope(k, r) * np.cos(2 * a), 2 * shape / (k * r) * np.sin(2 * a)
        u, v = (np.array([outward * x - turning * y, outward * y + turning * x]) / r) * np.sin(
            k * t
        )
        return dict(p=shape * np.cos(2 * a) * np.cos(k * t), u=u, v=v)

    spiral = ph.Mapped(lambda r, a: polar(r, a + 0.3 * r + 0.1 * np.sin(a)), RING.box)
    problem = ph.Problem(ph.Acoustics(), spiral, mode, around(ph.Wall(), ph.Wall()), 1, exact=mode)
    assert orders(problem, "hybrid", [(8, 32), (16, 64)], "p") > 5
    ends = (ph.solve(problem, "hybrid", (8, 24), t_end=t) for t in (0, 100 * TAU / k))
    first, last = (abs(solution.gather("p")).max() for solution in ends)
    assert 0.98 < last / first < 1


def test_sound_scatters_off_a_cylinder_at_ten_cells_per_wavelength():
    sides = around(ph.Wall(), ph.Inflow(scattered))
    problem = ph.Problem(ph.Acoustics(), RING, scattered, sides, 2, exact=scattered)
    assert ph.solve(problem, "hybrid", (10, 126)).errors("p").linf < 1e-3


@every_scheme
def test_a_law_without_vectors_is_carried_and_diffuses(scheme):
    class Dye(ph.Equation):
        primitive = "q"

        def flux(self, q):
            return [
                speed * q - 0.01 * x for speed, x in zip((1, -0.5), ph.gradient(q), strict=True)
            ]

    def wave(x, y, t=0):
        return dict(q=np.sin(TAU * (x + y - 0.5 * t)) * np.exp(-0.02 * TAU**2 * t))

    problem = ph.Problem(Dye(), WAVY, wave, ph.Periodic(), 0.2, exact=wave)
    assert orders(problem, scheme, [16, 32], "q") > (5.5 if scheme == "hybrid" else 1.9)


@pytest.mark.parametrize(("scheme", "error"), [("muscl", 8e-4), ("hybrid", 5e-6)])
def test_a_turning_cylinder_drags_a_gas_along(scheme, error):
    exact, turning = swirl(1e-3)
    problem = ph.Problem(
        ph.NavierStokes(mu=0.1), RING, exact, around(turning, ph.NoSlip()), 1, exact=exact
    )
    assert ph.solve(problem, scheme, (16, 48)).errors("u").l1 < error * 1e-3


@every_scheme
def test_a_stretched_line_keeps_the_order(scheme):
    def wave(x, t=0):
        return dict(rho=1 + 0.3 * np.sin(TAU * (x - t)), u=1, p=1)

    line = ph.Mapped(lambda s: s + 0.1 * np.sin(TAU * s), [(0, 1)])
    sides = dict(left=ph.Inflow(wave), right=ph.Outflow())
    problem = ph.Problem(ph.Euler(), line, wave, sides, 0.5, exact=wave)
    assert orders(problem, scheme, [32, 64], "rho") > (5.5 if scheme == "hybrid" else 1.9)


def test_hybrid_amplifies_no_sound_in_a_ring_with_a_small_hole():
    def pulse(x, y):
        return dict(p=np.exp(-30 * ((x - 0.5) ** 2 + (y - 0.4) ** 2)), u=0, v=0)

    ring = ph.Mapped(polar, [(0.2, 1.2), (0, TAU)])
    problem = ph.Problem(ph.Acoustics(), ring, pulse, around(ph.Wall(), ph.Wall()), 30)
    assert abs(ph.solve(problem, "hybrid", (24, 96)).gather("p")).max() < 0.5


def test_a_map_with_a_jump_is_left_to_finite_volumes():
    def wave(x, t=0):
        return dict(p=np.cos(TAU * x) * np.cos(TAU * t), u=np.sin(TAU * x) * np.sin(TAU * t))

    line = ph.Mapped(lambda s: np.interp(s, [0, 0.5, 1], [0, 0.2, 1]), [(0, 1)])
    problem = ph.Problem(ph.Acoustics(), line, wave, ph.Wall(), 2, exact=wave)
    with pytest.raises(ph.UnsupportedError, match=r"cells grow 4-fold at cell \(31\)"):
        ph.solve(problem, "hybrid", 64)
    assert ph.solve(problem, "auto", 64).errors("p").linf < 0.02


def test_a_round_blast_stays_round_on_a_ring():
    def charge(x, y):
        return dict(rho=1, u=0, v=0, p=np.where(np.hypot(x, y) < 1.25, 10, 1))

    problem = ph.Problem(ph.Euler(), RING, charge, around(ph.Wall(), ph.Wall()), 0.4)
    rho = ph.solve(problem, "muscl", (16, 20)).gather("rho")
    assert np.ptp(rho, axis=0).max() < 1e-10 < 0.5 < np.ptp(rho)


def test_a_boundary_layer_has_the_skin_friction_of_blasius():
    def stretched(s, t):
        return np.sinh(2 * s) / np.sinh(2) * 1.2, np.sinh(5 * t) / np.sinh(5)

    mu, stream = 1e-4, dict(rho=1, u=1, v=0, p=1 / (1.4 * 0.3**2))
    floor = ph.Where(lambda x, y: x < 0, ph.Wall(), ph.NoSlip())
    held = ph.Prescribed(p=stream["p"])
    sides = dict(left=ph.Inflow(stream), right=held, bottom=floor, top=held)
    domain = ph.Mapped(stretched, [(-0.6, 1), (0, 1)])
    problem = ph.Problem(ph.NavierStokes(mu=mu), domain, stream, sides, 5)
    solution = ph.solve(problem, "fully-discrete:order=7", (64, 48))
    x, y, u = solution.x[0], solution.y[0], solution.gather("u")[0]
    friction = (2 * mu * u / y * np.sqrt(abs(x) / mu))[(x > 0.2) & (x < 1)]
    assert abs(friction / 0.664 - 1).max() < 0.02


@pytest.mark.parametrize(
    ("mapping", "words"),
    [
        (lambda s, t: (s + 0.3 * np.sin(TAU * s), t), r"folds over in cell \(3, 0\) at x = "),
        (lambda s, t: polar(s, t), r"degenerate in cell \(0, 0\)"),
        (lambda s, t: (np.sqrt(s - 0.5), t), "not finite at s = 0"),
        (lambda s, t: s + t, r"return \(x, y\)"),
    ],
)
def test_a_bad_map_is_refused(mapping, words):
    with pytest.raises(ph.InputError, match=words):
        domain = ph.Mapped(mapping, [(0, 1), (0, 1)])
        ph.solve(ph.Problem(ph.Euler(), domain, STREAM, ph.Outflow(), 0.1), "muscl", 10)


@pytest.mark.parametrize(
    ("equation", "domain", "sides", "words"),
    [
        (
            ph.Euler(),
            ph.Mapped(polar, [(1, 2), (0, 1)]),
            around(ph.Wall(), ph.Wall()),
            "whole ring",
        ),
        (ph.Euler(), RING, around(ph.Wall(), ph.Prescribed(u=1)), "whole vector"),
        (ph.NavierStokes(mu=1), RING, around(ph.NoSlip(u=1), ph.Wall()), "across itself"),
        (ph.Euler(), WAVY, ph.Neumann(STREAM), "at a slant"),
    ],
)
def test_a_side_that_has_no_meaning_on_the_map_is_refused(equation, domain, sides, words):
    with pytest.raises(ph.ParhypError, match=words):
        ph.solve(ph.Problem(equation, domain, STREAM, sides, 0.1), "muscl", 10)
