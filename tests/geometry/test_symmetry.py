"""Axial and spherical problems."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from diffusion.problems import Heat
from geometry.radial import (
    TANGENT_ZERO,
    expanding_cloud,
    sedov,
    sound_in_a_can,
    sound_in_a_sphere,
    viscous_sound,
)

SCHEMES = ["hybrid", "muscl", "fully-discrete:order=7"]
ALL = [*SCHEMES, "muscl:semi_discrete=true"]
SHAPES = [("axial", 1), ("spherical", 1), ("axial", 2)]


def order(problem, scheme, cells, name, norm="l1"):
    """Steps shrink so that a method of order 4 in time keeps pace."""
    cfls = (0.3, 0.3 / 2**0.5) if scheme == "hybrid" else (None, None)
    runs = (ph.solve(problem, scheme, k * cells, cfl=cfl) for k, cfl in enumerate(cfls, 1))
    coarse, fine = (getattr(solution.errors(name), norm) for solution in runs)
    return np.log2(coarse / fine)


@pytest.mark.parametrize("scheme", ALL)
@pytest.mark.parametrize(
    ("problem", "cells", "name"),
    [
        (sound_in_a_sphere(), 48, "compression"),
        (sound_in_a_can(), 24, "rho_v"),
        (expanding_cloud("spherical"), 48, "E"),
        (expanding_cloud("axial"), 48, "rho"),
    ],
    ids=["sphere", "can", "ball of gas", "column of gas"],
)
def test_smooth_flow_has_the_design_order(problem, cells, name, scheme):
    assert order(problem, scheme, cells, name) > (5.4 if scheme == "hybrid" else 1.8)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_centre_has_no_larger_error_than_the_rest(scheme):
    assert order(expanding_cloud("spherical"), scheme, 48, "rho", "linf") > 1.7


@pytest.mark.parametrize("scheme", ALL)
@pytest.mark.parametrize(("symmetry", "ndim"), SHAPES)
def test_a_gas_stays_at_rest(scheme, symmetry, ndim):
    rest = dict(rho=1.3, u=0, v=0, p=0.7)
    problem = ph.Problem(ph.Euler(), [(0, 1)] * ndim, rest, ph.Wall(), 2, symmetry=symmetry)
    assert ph.solve(problem, scheme, 12).gather("speed").max() < 1e-13


def dyed_burst(symmetry, ndim):
    def initial(*position):
        inside = sum((x - 0.1) ** 2 for x in position) < 0.2
        return dict(rho=1 + 7 * inside, u=0, v=0, p=0.1 + 9 * inside, dye=1.0 * inside)

    gas = ph.WithTracers(ph.Euler(), "dye")
    return ph.Problem(gas, [(0, 1)] * ndim, initial, ph.Wall(), 0.7, symmetry=symmetry)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("symmetry", "ndim"), SHAPES)
def test_shocks_between_walls_keep_the_totals_and_a_dyes_bounds(scheme, symmetry, ndim):
    with ph.Simulation(dyed_burst(symmetry, ndim), scheme, 96 // ndim**2) as simulation:
        before, solution, after = simulation.totals(), simulation.run(), simulation.totals()
    for name in ("rho", "E", "rho_dye"):
        assert after[name] == pytest.approx(before[name], rel=1e-13)
    assert after["rho"] == pytest.approx((solution.volumes() * solution.gather("rho")).sum())
    assert solution.volumes().sum() == pytest.approx(
        np.pi * (4 / 3 if symmetry == "spherical" else 1)
    )
    assert abs(solution.gather("dye") - 0.5).max() < 0.5 + 1e-9


@pytest.mark.parametrize("scheme", SCHEMES)
def test_sedovs_blast_has_its_radius_and_its_central_pressure(scheme):
    solution = ph.solve(sedov(1), scheme, 240)
    assert solution.x[solution.gather("rho").argmax()] == pytest.approx(1, abs=0.01)
    assert solution.gather("p")[:20] == pytest.approx(0.366 * 0.16 / 1.2, rel=0.02)


def test_sedovs_blast_is_round_about_an_axis():
    solution = ph.solve(sedov(2, spark=0.06), "muscl", 96)
    rho, x = solution.gather("rho"), solution.x
    lines = (rho[0], x), (rho[:, 0], x), (np.diag(rho), 2**0.5 * x)
    assert [r[line.argmax()] for line, r in lines] == pytest.approx([1, 1, 1], abs=0.01)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_nohs_implosion_has_its_plateau_and_no_spike_at_the_centre(scheme):
    stream = ph.Inflow(lambda r, t: dict(rho=(1 + t / r) ** 2, u=-1, p=1e-6))
    sides, cold = dict(left=ph.Wall(), right=stream), dict(rho=1, u=-1, p=1e-6)
    problem = ph.Problem(ph.Euler(5 / 3), [(0, 1)], cold, sides, 0.6, symmetry="spherical")
    rho = ph.solve(problem, scheme, 400).gather("rho")
    assert rho[30:70] == pytest.approx(64, rel=0.04)
    assert rho.max() < 67


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_star_stays_in_its_own_gravity(scheme):
    def star(r, t=0):
        return dict(rho=np.exp(-r * r / 2), u=0, p=np.exp(-r * r / 2))

    gas = ph.Euler(gravity=lambda r: -r)
    problem = ph.Problem(gas, [(0, 2)], star, ph.Wall(), 2, star, symmetry="spherical")
    assert order(problem, scheme, 32, "rho") > (3.9 if scheme == "hybrid" else 1.8)


@pytest.mark.parametrize(("scheme", "least"), [("hybrid", 4), ("muscl", 1.9)])
def test_a_sphere_cools_at_its_rate(scheme, least):
    def exact(r, t):
        return dict(q=np.sinc(TANGENT_ZERO * r / np.pi) * np.exp(-0.05 * TANGENT_ZERO**2 * t))

    ball = ph.Problem(
        Heat(0.05), [(0, 1)], lambda r: exact(r, 0), ph.Wall(), 1, exact, symmetry="spherical"
    )
    assert order(ball, scheme, 24, "q", "linf") > least


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("kind", [np.asarray, lambda x: x], ids=["numpy", "traced"])
def test_a_source_is_averaged_over_the_true_volume(scheme, kind):
    def heating(state, r, t):
        return dict(E=kind(r) ** 2)

    rest = dict(rho=1, u=0, p=1)
    problem = ph.Problem(ph.Euler(), [(0, 1)], rest, ph.Wall(), 0.5, None, heating, "spherical")
    with ph.Simulation(problem, scheme, 32) as simulation:
        before, _, after = simulation.totals()["E"], simulation.run(), simulation.totals()["E"]
    assert after - before == pytest.approx(0.4 * np.pi, rel=1e-12 if scheme == "hybrid" else 2e-3)


@pytest.mark.parametrize("scheme", SCHEMES[1:])
def test_a_round_lake_with_a_shore_stays_at_rest(scheme):
    water = ph.ShallowWater(bottom=lambda r: r * r + np.cos(9 * r) / 20)
    lake = ph.Problem(water, [(0, 1)], dict(eta=0.5, u=0), ph.Wall(), 2, symmetry="axial")
    assert abs(ph.solve(lake, scheme, 40).gather("h_u")).max() < 1e-13


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_round_dam_breaks_onto_dry_land_as_in_2d(scheme):
    def column(*position):
        return dict(h=1.0 * (sum(x * x for x in position) < 0.16), u=0, v=0)

    plane = ph.Problem(ph.ShallowWater(1), [(0, 1.5)] * 2, column, ph.Wall(), 0.45)
    ring = replace(plane, domain=[(0, 1.5)], symmetry="axial")
    h = ph.solve(ring, scheme, 200).gather("h")
    assert abs(h - ph.solve(plane, "muscl", 200).gather("h")[0]).mean() < 2e-3


class Sound(ph.Equation):
    primitive = "p u"

    def flux(self, p, u):
        return [u, p]


class Swirl(ph.Equation):
    primitive = "rho u v w"

    def flux(self, rho, u, v, w):
        return [u, rho, 0, 0], [v, 0, rho, 0]


class NamedSwirl(Swirl):
    velocity_names = "u v w"


class RoundSound(Sound):
    def hoop_flux(self, p, u):
        return dict(u=p)


def test_an_equation_gives_its_own_hoop_flux():
    own = ph.solve(replace(sound_in_a_sphere(), equation=RoundSound()), "hybrid", 32)
    assert own.errors("p").l1 < 1e-6


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (dict(equation=Sound()), "hoop_flux"),
        (dict(equation=ph.Elasticity(1, 3, 1, 3, 1)), "hoop_flux"),
        (dict(equation=ph.MHD()), "solenoidal"),
        (dict(equation=ph.ShallowWater(coriolis=1)), "about the axis"),
        (dict(domain=[(-1, 1)]), "radius starts at -1"),
        (dict(boundary=ph.Outflow()), "is the axis"),
        (dict(symmetry="round"), "symmetry"),
        (dict(source=ph.PointSource(0.5, dict(p=1))), "PointSource"),
    ],
)
def test_what_has_no_geometric_terms_is_refused(changes, message):
    with pytest.raises(ph.InputError, match=message):
        ph.solve(replace(sound_in_a_sphere(), **changes), "muscl", 8)


@pytest.mark.parametrize("equation", [Swirl(), NamedSwirl()])
def test_a_third_velocity_is_refused(equation):
    with pytest.raises(ph.InputError, match="third velocity"):
        ph.solve(replace(sound_in_a_can(), equation=equation), "muscl", 8)


def test_data_from_other_rings_or_from_slabs_are_not_taken_over_in_silence():
    problem = sound_in_a_sphere(0.1)
    later = replace(problem, initial=ph.solve(problem, "muscl", 16), t_end=0.2)
    with pytest.warns(ph.ParhypWarning, match="other rings"):
        ph.solve(later, "muscl", 24)
    with pytest.raises(ph.InputError, match="symmetry='spherical', unlike the problem"):
        ph.solve(replace(later, symmetry=None), "muscl", 16)


def test_other_schemes_name_those_that_take_a_symmetry():
    with pytest.raises(ph.InputError, match=r"no symmetry; use hybrid, fully-discrete, muscl$"):
        ph.solve(sound_in_a_sphere(), "staggered", 8)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_file_keeps_the_symmetry_and_restarts_to_the_same_bits(scheme, tmp_path):
    problem, path = dyed_burst("spherical", 1), tmp_path / "run.h5"
    whole = ph.solve(problem, scheme, 48, times=2, output=path)
    resumed = ph.solve(problem, scheme, 48, times=2, restart=path, restart_frame=1)
    assert np.array_equal(whole.gather("p"), resumed.gather("p"))
    assert np.array_equal(ph.load(path).volumes(), whole.volumes())
    with pytest.raises(ph.InputError, match="spherical symmetry, but this run has no symmetry"):
        ph.solve(replace(problem, symmetry=None), scheme, 48, restart=path)


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(("symmetry", "cells"), [("spherical", (48,)), ("axial", (10, 30))])
def test_ranks_give_the_same_bits(scheme, symmetry, cells):
    problem = replace(dyed_burst(symmetry, len(cells)), t_end=0.2)
    with ph.Simulation(problem, scheme, cells) as simulation:
        divided, mass = simulation.run().gather("p"), simulation.totals()["rho"]
    alone = ph.solve(problem, scheme, cells, comm=MPI.COMM_SELF)
    assert np.array_equal(divided, alone.gather("p"))
    assert mass == pytest.approx((alone.volumes() * alone.gather("rho")).sum(), rel=1e-13)


def test_a_finer_grid_stands_in_for_the_exact_solution():
    problem = sound_in_a_sphere()
    own, exact = (
        ph.converge(each, "hybrid", [12, 48], variable="p").levels[0].errors["cells"].l1
        for each in (replace(problem, exact=None), problem)
    )
    assert own == pytest.approx(exact, rel=0.02)


@pytest.mark.parametrize(
    ("scheme", "symmetry", "ndim"),
    [("muscl", "axial", 2), ("fully-discrete:order=7", "spherical", 1), ("hybrid", "axial", 2)],
)
def test_viscosity_damps_sound_as_the_linear_equations_do(scheme, symmetry, ndim):
    problem, name = viscous_sound(symmetry, ndim), "uv"[ndim - 1]
    coarse, fine = (ph.solve(problem, scheme, n).errors(name).l1 for n in (16, 32))
    assert fine < min(coarse / 3.6, 1e-9)  # of an amplitude of about 2e-7
