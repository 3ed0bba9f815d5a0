"""The geometry of cut cells, against exact areas and against the invariants of `Cuts`."""

import warnings
from collections import Counter
from dataclasses import fields

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.errors import InputError, ParhypWarning
from parhyp.grid.cutting import cut
from parhyp.grid.mapping import Mapped
from parhyp.grid.mesh import Mesh
from parhyp.grid.obstacle import checked_obstacles

UNIT = ((0.0, 1.0), (0.0, 1.0))


def circle(x0, y0, radius):
    return lambda x, y: np.hypot(x - x0, y - y0) - radius


def box(left, right, bottom, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top)]


def turned(corners, degrees, centre=(0.5, 0.5)):
    z = (np.array(corners) - centre) @ [1, 1j] * np.exp(1j * np.radians(degrees))
    return np.transpose([z.real, z.imag]) + centre


def convex(corners):
    """An anticlockwise convex polygon as a function."""
    edges = list(zip(corners, np.roll(corners, -1, axis=0), strict=True))
    return lambda x, y: np.max(
        [(b[1] - a[1]) * (x - a[0]) - (b[0] - a[0]) * (y - a[1]) for a, b in edges], axis=0
    )


def jumping(corners):
    return lambda x, y: np.where(convex(corners)(x, y) < 0, -1, 1)


def aerofoil(degrees, as_function=False):
    def half(s):
        return 0.6 * (0.2969 * s**0.5 - 0.126 * s - 0.3516 * s**2 + 0.2843 * s**3 - 0.1036 * s**4)

    def shape(x, y):
        z = (x - 0.5 + 1j * (y - 0.5)) * np.exp(-1j * np.radians(degrees)) / 0.75 + 0.5
        return np.where(abs(z.real - 0.5) < 0.5, abs(z.imag) - half(z.real), 1)

    angles = np.linspace(0, 2 * np.pi, 201)
    s = (1 + np.cos(angles)) / 2
    corners = np.transpose([s - 0.5, np.sign(np.sin(angles)) * half(s)]) * 0.75 + 0.5
    return shape if as_function else turned(corners, degrees)


def cuts_of(*shapes, n=20, periodic=(False, False), mapping=None, domain=UNIT, comm=MPI.COMM_SELF):
    """The checked cuts, and the warnings."""
    mesh = Mesh(domain, (n, n) if np.isscalar(n) else n, periodic, mapping=mapping)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ParhypWarning)
        cuts = cut(mesh, {f"b{k}": ph.Obstacle(shape) for k, shape in enumerate(shapes)}, comm)
    check_invariants(cuts, periodic)
    return cuts, [str(warning.message) for warning in caught]


def check_invariants(cuts, periodic):
    (nx, _), (start, end) = cuts.shape, cuts.segments
    assert (np.diff(cuts.cells) > 0).all() and (np.diff(cuts.owners) >= 0).all()
    assert (np.diff(cuts.solid_runs.ravel()) > 0).all() and not cuts.is_solid(cuts.cells).any()
    assert ((cuts.fractions > 0) & (cuts.fractions <= 1)).all()
    assert (abs(cuts.segments - 0.5) <= 0.5).all() and (abs(cuts.centroids - 0.5) <= 0.5).all()
    assert (start != end).any(axis=0).all()
    assert set(cuts.owners[cuts.kinds >= 0]) == set(range(len(cuts.cells)))
    assert all((abs(np.bincount(cuts.owners, step)) < 1e-14).all() for step in end - start)
    areas = np.bincount(cuts.owners, (start[0] + end[0]) * (end[1] - start[1]) / 2)
    assert np.allclose(areas, cuts.fractions, rtol=0, atol=1e-14)

    # Each face is equally open from both its cells, be they cut, whole or solid.
    numbers = np.arange(np.prod(cuts.shape))
    whole = numbers[~cuts.is_solid(numbers) & (cuts.index(numbers) < 0)]
    for axis in range(2):
        seen = []
        for upper in range(2):
            own = cuts.kinds == -1 - upper - 2 * axis
            assert (cuts.segments[:, axis, own] == upper).all()
            spans = cuts.segments[:: 1 if upper != axis else -1, 1 - axis, own]
            spans = np.hstack([spans, np.tile([[0], [1]], len(whole))])
            index = np.array(np.divmod(np.r_[cuts.cells[cuts.owners[own]], whole], nx))[::-1]
            line = (index[axis] + upper) % cuts.shape[axis]
            rows = np.array([line, index[1 - axis], *spans])[:, (line > 0) | periodic[axis]]
            seen.append(Counter(map(tuple, rows.T.tolist())))
        assert seen[0] == seen[1]


def shares(cuts):
    return cuts.fluid_share(np.arange(np.prod(cuts.shape))).reshape(cuts.shape[::-1])


def solid_area(cuts):
    return 1 - shares(cuts).mean()


def perimeter(cuts, body=0):
    steps = np.diff(cuts.segments, axis=0)[0].T / cuts.shape
    return np.hypot(*steps[cuts.kinds == body].T).sum()


def solid_centroid(cuts):
    places = np.indices(cuts.shape[::-1])[::-1].reshape(2, -1) + 0.5
    places[:, cuts.cells] += cuts.centroids - 0.5
    return (0.5 - (places * shares(cuts).ravel()).mean(axis=1) / cuts.shape) / solid_area(cuts)


def random_body(rng):
    """Half of them have their corners on a lattice of half cells."""
    kind, on_lattice = rng.integers(4), rng.random() < 0.5
    x, y, a, b = rng.integers([0, 0, 1, 1], [25, 25, 9, 9]) / 24
    if not on_lattice:
        x, y, a, b = np.array([x, y, a, b]) + rng.random(4) / 24
    if kind == 0:
        return circle(x, y, a)
    if kind == 1:
        count = rng.integers(4, 10)
        angles = (np.arange(count) + rng.random(count) / 2) * 2 * np.pi / count
        spokes = (rng.uniform(0.15, 0.4, count) * [np.cos(angles), np.sin(angles)]).T
        return (np.round(spokes * 24) / 24 if on_lattice else spokes) + np.array([x, y])
    corners = box(x - a, x + a, y - b, y + b) if kind == 2 else [(x, y), (x + a, y), (x, y + b)]
    return [list, convex, jumping][rng.integers(3)](corners)


def test_a_circle_converges_at_second_order():
    errors = []
    for n in (20, 80):
        cuts, warned = cuts_of(circle(0.47, 0.52, 0.3), n=n)
        errors.append([solid_area(cuts) - 0.09 * np.pi, perimeter(cuts) - 0.6 * np.pi])
        assert np.allclose(solid_centroid(cuts), (0.47, 0.52), atol=0.05 / n**2) and not warned
    assert (np.divide(*errors) > 13).all()


@pytest.mark.parametrize("shape", [circle(0.47, 0.52, 0.3), circle(0.5, 0.5, 0.25)])
def test_crossings_lie_on_the_wall(shape):
    cuts, _ = cuts_of(shape)
    points = cuts.segments[0] + np.divmod(cuts.cells[cuts.owners], 20)[::-1]
    assert abs(shape(*points[:, cuts.kinds >= 0] / 20)).max() < 1e-14
    assert cuts.fractions.max() < 1 - 1e-6


@pytest.mark.parametrize("degrees", [0, 17, 45, 90, 200])
@pytest.mark.parametrize("way", [1, -1])
def test_a_concave_polygon_is_exact(degrees, way):
    ell = [(0.2, 0.2), (0.8, 0.2), (0.8, 0.4), (0.8, 0.4), (0.4, 0.4), (0.4, 0.8), (0.2, 0.8)]
    cuts, warned = cuts_of(turned([*ell, ell[0]][::way], degrees), n=(20, 23))
    found = [solid_area(cuts), perimeter(cuts), *solid_centroid(cuts)]
    assert np.allclose(found, [0.2, 2.4, *turned([(0.42, 0.42)], degrees)[0]], rtol=0, atol=1e-13)
    assert not warned


@pytest.mark.parametrize("form", [list, convex, jumping])
@pytest.mark.parametrize(
    ("corners", "area", "length", "is_aligned"),
    [
        (box(0.2, 0.7, 0.3, 0.6), 0.15, 1.6, True),
        (box(0.2 + 1e-12, 0.7 - 1e-12, 0.3 - 1e-16, 0.6), 0.15, 1.6, True),
        (box(0.6, 1, 0, 0.2), 0.08, 0.6, True),
        (box(0.6, 5, -3, 0.2), 0.08, 0.6, True),
        (box(0.2, 0.25, 0.3, 0.35), 0.0025, 0.2, True),
        ([(0.5, 0.2), (0.8, 0.5), (0.5, 0.8), (0.2, 0.5)], 0.18, 1.2 * 2**0.5, False),
        ([(0.2, 0), (1, 0), (1, 0.2)], 0.08, 0.68**0.5, False),
    ],
)
def test_edges_on_grid_lines_and_through_nodes(form, corners, area, length, is_aligned):
    cuts, warned = cuts_of(form(corners))
    assert np.allclose([solid_area(cuts), perimeter(cuts)], [area, length], rtol=0, atol=1e-12)
    assert (cuts.fractions == 1).all() if is_aligned else cuts.fractions.min() > 0.1
    assert not warned


def test_a_cavity_on_grid_lines_keeps_its_corners():
    cuts, warned = cuts_of(lambda x, y: -convex(box(0.2, 0.7, 0.3, 0.35))(x, y))
    assert (cuts.fractions == 1).all() and len(cuts.cells) == 10 and not warned


@pytest.mark.parametrize("form", [list, convex])
def test_a_body_that_touches_a_side_from_outside_is_a_wall(form):
    cuts, warned = cuts_of(form(box(0.2, 0.7, -1, 0)))
    assert solid_area(cuts) == 0 and perimeter(cuts) == pytest.approx(0.5) and not warned


@pytest.mark.parametrize("degrees", [0, 30])
@pytest.mark.parametrize(("seam", "overlap"), [(0.5, 0), (0.512, 0), (0.512, 0.1)])
def test_bodies_that_touch_or_overlap_keep_their_own_walls(degrees, seam, overlap):
    parts = box(0.2, seam, 0.31, 0.62), box(seam - overlap, 0.8, 0.31, 0.62)
    cuts, warned = cuts_of(*(turned(part, degrees) for part in parts))
    found = [solid_area(cuts), perimeter(cuts, 0), perimeter(cuts, 1)]
    assert np.allclose(found, [0.186, 2 * seam - 0.09, 1.91 - 2 * seam], rtol=0, atol=1e-13)
    assert not warned


def test_a_channel_between_two_arcs():
    cuts, warned = cuts_of(circle(0, 0, 0.7), lambda x, y: 1 - np.hypot(x, y), n=40)
    found = [1 - solid_area(cuts), perimeter(cuts, 0), perimeter(cuts, 1)]
    assert np.allclose(found, np.pi * np.array([0.51 / 4, 0.35, 0.5]), rtol=1e-4) and not warned


@pytest.mark.parametrize("seed", range(40))
def test_random_bodies_keep_the_invariants(seed):
    rng = np.random.default_rng(seed)
    shapes = [random_body(rng) for _ in range(rng.integers(1, 5))]
    union, each = shares(cuts_of(*shapes, n=12)[0]), [shares(cuts_of(s, n=12)[0]) for s in shapes]
    assert (union <= np.min(each, axis=0) + 1e-9).all()
    assert (1 - union <= (1 - np.array(each)).sum(axis=0) + 1e-9).all()


@pytest.mark.parametrize("shape", [circle(0.43, 0.5, 0.25), aerofoil(0), aerofoil(0, True)])
@pytest.mark.parametrize("n", [40, 41])
def test_mirror_symmetry(shape, n):
    cuts, _ = cuts_of(shape, n=n)
    is_cut = cuts.index(np.arange(n * n)).reshape(n, n) >= 0
    assert abs(shares(cuts) - shares(cuts)[::-1]).max() < 1e-12 and (is_cut == is_cut[::-1]).all()


def test_periodic_sides_must_match():
    def floor(x, y):
        assert (abs(x - 0.5) <= 0.5).all() and (abs(y - 0.5) <= 0.5).all()
        return y - 0.33 - 0.1 * np.sin(2 * np.pi * x)

    cuts_of(floor, periodic=(True, False))
    cuts_of(circle(0.03, 0.5, 0.2), circle(1.03, 0.5, 0.2), periodic=(True, True))
    with pytest.raises(InputError, match=r"'b0' meets the periodic left side at x = 0, y = 0\.3"):
        cuts_of(circle(0.03, 0.5, 0.2), periodic=(True, True))


@pytest.mark.parametrize("form", [list, convex, jumping])
@pytest.mark.parametrize("bottom", [-0.2, 0])
def test_a_body_on_the_seam_of_a_ring(form, bottom):
    def polar(s, t):
        return (1 + t) * np.cos(2 * np.pi * s), (1 + t) * np.sin(2 * np.pi * s)

    shape = form(box(1.3, 1.7, bottom, bottom + 0.5))
    cuts, warned = cuts_of(shape, n=(300, 30), periodic=(True, False), mapping=Mapped(polar, UNIT))
    radii = 1 + (np.arange(30) + 0.5) / 30
    assert 2 * np.pi * ((1 - shares(cuts)).T * radii).mean() == pytest.approx(0.2, rel=0.01)
    assert not warned


@pytest.mark.parametrize("degrees", [0, 2, 10, 45])
@pytest.mark.parametrize("as_function", [False, True])
def test_tapering_tips_do_not_warn(degrees, as_function):
    wedge = turned([(0.2, 0.503), (0.8, 0.423), (0.8, 0.581)], degrees)
    assert not cuts_of(convex(wedge) if as_function else wedge, n=60)[1]
    assert not cuts_of(aerofoil(degrees, as_function), n=80)[1]


@pytest.mark.parametrize("form", [list, convex])
@pytest.mark.parametrize(
    "corners",
    [
        box(0.2, 0.8, 0.505, 0.52),
        box(0.2, 0.8, 0.48, 0.52),
        box(0.2, 0.8, 0.5, 0.511),
        turned(box(0.2, 0.8, 0.5, 0.505), 30),
        box(0.51, 0.54, 0.51, 0.54),
    ],
)
def test_thin_plates_and_small_bodies_warn_once(form, corners):
    (message,) = cuts_of(form(corners), circle(0.1, 0.9, 0.15))[1]
    assert "'b0' is thinner than a cell near x = 0." in message and "refine" in message


@pytest.mark.parametrize("thickness", [1e-12, 1e-7, 1e-5, 1e-3])
def test_a_hair_across_the_domain_warns(thickness):
    (message,) = cuts_of(box(-1, 2, 0.51, 0.51 + thickness))[1]
    assert "thinner" in message


def test_fins_and_gaps_warn():
    splitter = [*box(0.1, 0.5, 0.2, 0.8)[:2], (0.5, 0.51), (0.8, 0.51), (0.5, 0.51), (0.5, 0.8)]
    assert "thinner" in cuts_of(splitter)[1][0]
    fin = cuts_of(box(0.1, 0.5, 0.2, 0.8), box(0.4, 0.7, 0.51, 0.53))[1]
    assert len(fin) == 1 and "'b1' is thinner" in fin[0]
    gaps = cuts_of(circle(0.3, 0.5, 0.2), circle(0.72, 0.5, 0.2))[1]
    assert len(gaps) == 2 and all("gap that is narrower" in message for message in gaps)


@pytest.mark.parametrize("shape", [circle(3, 3, 1), box(2, 3, -1, 3)])
def test_a_body_outside_the_domain_warns(shape):
    cuts, (message,) = cuts_of(shape)
    assert "outside the domain" in message and solid_area(cuts) == 0


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        (circle(0, 0, 5), "no fluid; a shape must be negative inside"),
        (box(0, 1, 0, 1), "no fluid"),
        (lambda x, y: x < 0.5, "negative inside the solid"),
        (lambda x, y: np.sqrt(x - 0.5), "'b0' gives NaN at x = 0, y = 0"),
        (lambda x, y: None, "'b0' gives"),
        (lambda x: x, r"function of \(x, y\)"),
        ("circle", "at least 3 corners"),
        ([(0, 0), (1, 1)], "at least 3 corners"),
        ([(0, 0), (1, 1), (0, np.nan)], "finite"),
        ([(0, 0), (0.1, 0.1), (0.3, 0.3)], "no area"),
        ([(1, 1)] * 3, "no area"),
        ([(0, 0), (1, 1), (1, 0), (0, 1)], "crosses itself"),
        ([(0, 0), (1, 1), (3, 3), (3, -1), (1, 1), (0, 2)], "crosses itself"),
        (box(0, 1, 0, 1) * 2, "crosses itself"),
    ],
)
def test_bad_shapes_are_refused(shape, message):
    with pytest.raises(InputError, match=message):
        cuts_of(shape)


@pytest.mark.parametrize("boundary", [ph.Wall, "wall", ph.Periodic(), ph.Prescribed(p=1)])
def test_bad_boundaries_are_refused(boundary):
    with pytest.raises(InputError, match=r"such as Wall\(\)"):
        ph.Obstacle(circle(0, 0, 1), boundary)


def test_bad_obstacles_are_refused():
    body = ph.Obstacle(circle(0, 0, 1))
    assert checked_obstacles({}, 1) is None
    for given, ndim, message in [
        (body, 2, "dict by name"),
        ({"a": body}, 1, "2D"),
        ({1: body}, 2, "give it a name"),
        ({"Left": body}, 2, "name of a side"),
        ({"a": body.shape}, 2, r"Obstacle\(shape\)"),
    ]:
        with pytest.raises(InputError, match=message):
            checked_obstacles(given, ndim)


@pytest.mark.mpi
def test_ranks_give_the_same_bits():
    shapes = circle(0.3, 0.4, 0.2), aerofoil(20)
    for n in (12, (500, 90)):
        alone, shared = (cuts_of(*shapes, n=n, comm=c)[0] for c in (MPI.COMM_SELF, MPI.COMM_WORLD))
        for entry in fields(alone):
            assert np.array_equal(getattr(alone, entry.name), getattr(shared, entry.name))
    with pytest.raises(InputError, match="NaN"):
        cuts_of(lambda x, y: np.sqrt(0.9 - y), n=(500, 90), comm=MPI.COMM_WORLD)
