"""What a `DataArray` means as a parameter and as initial data."""

import numpy as np
import pytest
import xarray as xr
from mpi4py import MPI

import parhyp as ph
from rasters.setups import DOMAIN, SOUTH, STILL, WEST, bed_of, noise, over, plane, start

Z = over(noise)
FORMS = {
    "north-up": Z,
    "south-up": Z[::-1],
    "east to west": Z[:, ::-1],
    "transposed": Z.T,
    "named otherwise": Z.T.rename(x="Easting", y="Northing"),
    "a section": Z.T.rename(y="z"),
    "by attributes": Z.T.assign_coords(x=Z.x.assign_attrs(axis="X")).rename(x="a", y="b"),
    "other dimensions": Z.T.swap_dims(x="column", y="row"),
    "one band": Z.expand_dims(band=[1]),
    "amid no data": Z.reindex_like(over(noise, beyond=3)),
    "no coordinates": Z[::-1].T.drop_vars(["x", "y"]),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_is_the_array_on_its_own_grid(form):
    z = FORMS[form]
    assert abs(bed_of(z, (12, 8))[0] - Z.values[::-1]).max() < 1e-13
    solution = start(ph.ShallowWater(), dict(h=-z, **STILL), (12, 8))
    assert np.array_equal(solution.gather("h"), -Z.values[::-1])


@pytest.mark.parametrize(
    "z",
    [
        over(plane),
        over(plane, nodes=True),
        over(plane, 7, beyond=5),
        over(plane, 330, beyond=1),
        over(plane, 70, beyond=2).where(lambda z: (z.x > WEST) & (z.y < SOUTH + 840)),
        over(plane, 20, nodes=True).isel(x=[0, 1, 7, 8, 30, 60]),
    ],
    ids=["pixels", "nodes", "fine", "coarse", "no data outside", "uneven"],
)
def test_a_plane_is_exact_at_every_site(z):
    for at in "cells", "nodes":
        bed, position = bed_of(z, (17, 11), "hybrid:order=4", at)
        assert abs(bed - plane(*position)).max() < 1e-8  # points are nudged by 1e-7 m
    solution = start(ph.ShallowWater(), dict(eta=z + 100, **STILL), (17, 11))
    exact = plane(*np.meshgrid(solution.x - WEST, solution.y - SOUTH)) + 100
    assert abs(solution.gather("h") - exact).max() < 1e-10


def test_a_coarse_terrain_is_bilinear():
    z = over(noise, 200, nodes=True)
    bed, (x, y) = bed_of(z, (24, 16))
    assert abs(bed - z.interp(x=WEST + x[0], y=SOUTH + y[:, 0]).values).max() < 1e-12


def test_a_fine_raster_is_averaged():
    z = over(noise, 10)
    means = z.values[::-1].reshape(8, 10, 12, 10).mean(axis=(1, 3))
    assert abs(bed_of(z, (12, 8))[0] - means).max() < 1e-12
    solution = start(ph.Acoustics(rho=-z), dict(p=z, u=1, v=0), (12, 8))
    assert abs(solution.gather("rho_u") + means).max() < 1e-12
    assert abs(solution.gather("p") - means).max() < 1e-12


def test_a_fine_pattern_does_not_alias():
    z = over(lambda x, y: (-1.0) ** (x // 10), 10, beyond=1)
    assert abs(bed_of(z, (11, 7))[0]).max() <= 0.5 * 11 / 120


@pytest.mark.parametrize("scheme", ["hybrid:order=4", "staggered"])
def test_pixels_of_a_medium_and_of_initial_data_are_like_an_array(scheme):
    c, p = -over(noise, 200), over(lambda x, y: np.sin(x / 300 + y / 400))
    ours, plain = (
        start(ph.Acoustics(c=form(c)), dict(p=form(p), **STILL), (18, 16), scheme, t_end=5)
        for form in (lambda z: z, lambda z: z.values[::-1])
    )
    assert abs(ours.gather("p") - plain.gather("p")).max() < 1e-13


def test_a_medium_at_nodes_is_interpolated():
    solution = start(ph.Acoustics(rho=-over(plane, 400, nodes=True)), dict(p=0, u=1, v=0), (9, 7))
    exact = -plane(*np.meshgrid(solution.x - WEST, solution.y - SOUTH))
    assert abs(solution.gather("rho_u") - exact).max() < 1e-10


def test_a_fluid_beside_a_solid():
    shear = over(lambda x, y: np.where(y < 400, 1.0, 0.0))
    rest = dict(sxx=1, syy=1, sxy=0, **STILL)
    ours, plain = (
        start(ph.Elasticity(1, 2 + 2 * c33, 2, 2 + 2 * c33, c33), rest, (12, 8)).gather("exx")
        for c33 in (shear, shear.values[::-1])
    )
    assert np.array_equal(ours, plain)


def test_a_profile_in_one_dimension():
    z = xr.DataArray([5.0, 1.0, 3.0, 0.0], dict(station=[9, 4, 1, -2]))
    solution = start(ph.ShallowWater(bottom=z), dict(eta=[9], u=0), 8, domain=[(0, 8)])
    expected = np.interp(solution.x, [-2, 1, 4, 9], [0, 3, 1, 5])
    assert abs(9 - solution.gather("h") - expected).max() < 1e-14


def test_a_map_of_roughness_acts_like_the_array():
    n, flow = 0.1 + Z / 400, dict(h=1, u=1, v=0)
    ours, plain = (
        start(ph.ShallowWater(g=9.81 + 0 * Z.mean(), manning=x), flow, (24, 16), t_end=20).gather(
            "u"
        )
        for x in (n, n.values[::-1])
    )
    assert np.array_equal(ours, plain)


def test_auto_and_convergence_take_rasters():
    z = over(plane, 30, beyond=2)
    hump = over(lambda x, y: 0.01 * np.cos(np.pi * x / 1200), 10, beyond=1)
    problem = ph.Problem(ph.ShallowWater(bottom=z), DOMAIN, dict(eta=hump, **STILL), ph.Wall(), 0)
    assert ph.solve(problem, "auto", (24, 16)).gather("eta").max() == pytest.approx(0.01, rel=1e-2)
    ph.converge(problem, "muscl", [6, 12, 24])


def test_a_restart_compares_the_values_inside(tmp_path):
    def run(z, **options):
        water = ph.ShallowWater(bottom=z)
        return start(water, dict(h=-z, u=1, v=0), (17, 11), t_end=10, times=2, **options)

    path = tmp_path / "run.h5"
    whole = run(Z, output=path)
    again = run(FORMS["amid no data"].T, restart=path, restart_frame=1)
    assert np.array_equal(again.gather("h"), whole.gather("h"))
    for other in Z + 1e-3 * (Z.x == Z.x[3]), Z.copy(data=Z.values[::-1]):
        with pytest.raises(ph.InputError, match="one field bottom"):
            run(other, restart=path, restart_frame=1)


DEGREES = Z.assign_coords(x=np.linspace(-124, -123, 12), y=np.linspace(41, 40, 8))
REFUSALS = {
    "no data at x = 501150, y = 4200750, inside": Z.where(
        (Z.x < WEST + 1100) | (Z.y < SOUTH + 700)
    ),
    "no data at x = 500050": Z.where(Z.x > WEST + 100, -9999).assign_attrs(nodata=-9999),
    "covers x = 500100 to 501200 and y = 4200000 to 4200800, but the domain": Z[:, 1:],
    "seems to be in degrees": DEGREES,
    "coordinates in degrees": DEGREES.rename(x="lon", y="lat"),
    "say which is x": Z.rename(x="a", y="b"),
    "no coordinates along 'y'": Z.drop_vars("y"),
    "choose a part": Z.expand_dims(band=[1, 2]),
    "one over y and x": Z[0],
    "rising or falling": Z.isel(x=[1, 0, *range(2, 12)]),
    "holds complex128": Z + 0j,
}


@pytest.mark.parametrize("words", REFUSALS)
def test_refusals(words):
    z = REFUSALS[words]
    with pytest.raises(ph.InputError, match=f"raster for bottom .*{words}"):
        bed_of(z, 6)
    with pytest.raises(ph.InputError, match=f"raster for initial u .*{words}"):
        start(ph.ShallowWater(), dict(h=1, u=z, v=0), 6)


def test_a_negative_pixel_does_not_hide_in_a_mean():
    z = over(lambda x, y: np.where((x == 305) & (y == 105), -1.0, 1.0), 10)
    for equation, initial in [
        (ph.Acoustics(c=z), dict(p=0)),
        (ph.ShallowWater(), dict(h=z)),
        (ph.ShallowWater(manning=z), dict(h=1)),
    ]:
        with pytest.raises(ph.InputError, match=r"= -1 at x = 500305|manning is -1"):
            start(equation, initial | STILL, 6)


@pytest.mark.mpi
@pytest.mark.parametrize("name", ["bottom", "h"])
def test_a_gap_on_one_rank_is_raised_on_all(name):
    z = over(noise, 10)
    z[0, -1] = np.nan
    equation = ph.ShallowWater(bottom=z if name == "bottom" else Z)
    with pytest.raises(ph.InputError, match="no data at x = 501195, y = 4200795"):
        start(equation, dict(h=-z if name == "h" else 1, **STILL), 40, comm=MPI.COMM_WORLD)
