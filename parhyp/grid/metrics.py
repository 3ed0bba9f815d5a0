"""The true sizes of a mesh's cells and faces, at indices `[axis, ...]` within the domain.

Faces' normals are differences of the corners, so those of a cell add up to nothing, and a uniform
stream stays uniform: Vinokur (1989).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.errors import InputError, UnsupportedError
from parhyp.grid.layout import Site, cell_layout
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.polynomials import gauss_rule
from parhyp.grid.quadrature import GAUSS_POINTS, Quadrature, Rule, jacobian

Index = Sequence[NDArray[Any]] | NDArray[Any]

_BATCH = 2048
_FLAT = 1e-7  # the sine of the angle between two grid lines, or their shrinking within a cell
_SEAM = 1e-6  # of a face's length: by how much periodic sides may miss each other


def corners(mesh: Mesh, index: Index) -> Array:
    """`[coordinate, ...]`. The last on a periodic axis are exactly the first, moved along."""
    ends = [
        (k == n) & periodic for k, n, periodic in zip(index, mesh.cells, mesh.periodic, strict=True)
    ]
    inside = (np.where(end, 0.0, k) for k, end in zip(index, ends, strict=True))
    points = mesh.positions([*inside])
    for axis in np.flatnonzero(mesh.periodic).tolist():
        points += np.multiply.outer(period(mesh, axis), ends[axis])
    return points


def step(mesh: Mesh, site: Site, axis: int, index: Index) -> Array:
    """From the middle of the site's lower end along the axis to that of its upper end."""
    ends: list[list[Array]] = [[], []]
    for move in np.ndindex(*(1 + place.averaged for place in site.places)):
        ends[move[axis]].append(corners(mesh, [*map(np.add, index, move)]))
    return np.mean(ends[1], axis=0) - np.mean(ends[0], axis=0)


def period(mesh: Mesh, axis: int) -> Array:
    """From the low side of an axis to its high side. It is zero in a ring."""
    index = np.zeros((mesh.ndim, 2))
    index[axis, 1] = mesh.cells[axis]
    return np.diff(mesh.positions([*index]))[:, 0]


def normals(mesh: Mesh, site: Site, axis: int, index: Index) -> Array:
    """`[coordinate, ...]`: the site's mean normal across the axis, times the area of a face."""
    if mesh.ndim == 1:
        return np.ones((1, *index[0].shape))
    if site.places[axis].averaged or not site.places[1 - axis].averaged:
        found = np.empty((2, index[0].size))
        for part, rule in _rules(mesh, site, index):
            plain = _plain_weights(site)
            found[:, part] = (normal_to(mesh, rule.tangents[1 - axis], axis) * plain).sum(axis=-1)
        return found.reshape(2, *index[0].shape)
    further = [k + (other != axis) for other, k in enumerate(index)]
    return normal_to(mesh, corners(mesh, further) - corners(mesh, index), axis)


def normal_to(mesh: Mesh, tangent: Array, axis: int) -> Array:
    """Of a face across the axis with this tangent, towards the next cell and as long."""
    sign = (mesh.mapping.orientation if mesh.mapping else 1) * (1 - 2 * axis)
    return sign * np.array([tangent[1], -tangent[0]])


def angles(normals: Array, axis: int) -> Array:
    """The cosine and the sine of the turn that makes the axis point along these normals."""
    x, y = normals / np.linalg.norm(normals, axis=0)
    return np.array([y, -x] if axis else [x, y])


def sizes(mesh: Mesh, site: Site, index: Index) -> Array:
    """Of a mapped mesh: the site's mean Jacobian, times the power of the radius in a symmetry."""
    found = np.empty(index[0].size)
    for part, rule in _rules(mesh, site, index):
        found[part] = rule.sizes
    return found.reshape(index[0].shape)


def volumes(mesh: Mesh, site: Site, indices: Sequence[Sequence[int]]) -> Array:
    """`[(j,) i]`, for these indices by axis: the fluid that each unknown stands for."""
    return volumes_at(mesh, site, np.meshgrid(*(np.array(own, np.intp) for own in indices)))


def volumes_at(mesh: Mesh, site: Site, index: Index) -> Array:
    if mesh.mapping:
        whole = sizes(mesh, site, index) * (2 * math.pi * mesh.power or 1)
    else:
        whole = np.broadcast_to(mesh.volumes(site), mesh.shape(site))[*index[::-1]]
    if not (cuts := mesh.cuts):
        return whole
    i, j = (k.clip(0, n - 1) for k, n in zip(index, mesh.cells, strict=True))
    numbers = j * mesh.cells[0] + i
    whole = whole * cuts.fluid_share(numbers)
    if mesh.power and site.places[-1].averaged:  # by Pappus's rule
        radii = mesh.inner_radius + j
        whole *= (radii + np.append(cuts.centroids[1], 0.5)[cuts.index(numbers)]) / (radii + 0.5)
    return whole


def check_map(mesh: Mesh, indices: Sequence[Sequence[int]]) -> None:
    """Refuse a map that folds or flattens any of these cells, or whose periodic sides differ."""
    assert mesh.mapping
    index = np.meshgrid(*(np.array(own, np.intp) for own in indices))
    for axis in np.flatnonzero(mesh.periodic).tolist() if mesh.ndim > 1 else ():
        _check_seam(mesh, axis)
    [cells], flat = cell_layout(mesh.ndim), [k.ravel() for k in index]
    for part, rule in _rules(mesh, cells, index):
        own = [k[part] for k in flat]
        values = mesh.mapping.orientation * jacobian(rule.tangents)
        lengths = np.prod([np.linalg.norm(x, axis=0).max(axis=1) for x in rule.tangents], axis=0)
        least = np.minimum(values.min(axis=1), _least_corner(mesh, own))
        if (is_bad := ~(least > _FLAT * lengths)).any():
            k = is_bad.argmax()
            fault = "folds over" if least[k] < -_FLAT * lengths[k] else "is degenerate"
            wanted = "x grow with s" if mesh.ndim == 1 else "its Jacobian keep one sign"
            raise InputError(
                f"the mapping {fault} in {cell_in_words(mesh, [x[k] for x in own])}; "
                f"let {wanted}, and keep the corners of a cell apart"
            )


def heights(mesh: Mesh, axis: int, index: Index) -> Array:
    """Of cells across the axis: their volume over the area of their faces."""
    [cells] = cell_layout(mesh.ndim)
    if not mesh.mapping:
        return np.full(index[0].shape, mesh.spacing[axis])
    return sizes(mesh, cells, index) / np.linalg.norm(normals(mesh, cells, axis, index), axis=0)


def cell_in_words(mesh: Mesh, index: Sequence[int]) -> str:
    centre = [mesh.coordinate(axis, np.array([k + 0.5])) for axis, k in enumerate(index)]
    place = ", ".join(f"{n} = {x[0]:.6g}" for n, x in zip("xy", mesh.image(*centre), strict=False))
    box = f" ({mesh.mapping.place([s[0] for s in centre])})" if mesh.mapping else ""
    return f"cell ({', '.join(map(str, index))}) at {place}{box}"


def _least_corner(mesh: Mesh, index: Index) -> Array:
    """The least area that two edges of a cell span where they meet."""
    assert mesh.mapping
    if mesh.ndim == 1:
        return (corners(mesh, [index[0] + 1]) - corners(mesh, index))[0]
    (a, b), (c, d) = ([corners(mesh, [index[0] + i, index[1] + j]) for i in (0, 1)] for j in (0, 1))
    areas = [jacobian([s, t]) for s in (b - a, d - c) for t in (c - a, d - b)]
    return np.min(mesh.mapping.orientation * np.array(areas), axis=0)


def _check_seam(mesh: Mesh, axis: int) -> None:
    index = [np.arange(mesh.cells[1 - axis] + 1.0)] * 2
    low, high = (
        mesh.positions([np.full_like(x, end) if k == axis else x for k, x in enumerate(index)])
        for end in (0, mesh.cells[axis])
    )
    faces = np.diff(low)
    misses = np.linalg.norm(np.diff(high) - faces, axis=0) / np.linalg.norm(faces, axis=0)
    if (misses > _SEAM).any():
        raise UnsupportedError(
            f"the periodic sides at the two ends of {'st'[axis]} differ in shape or direction; "
            "let one be the other moved along, or close the whole ring"
        )


def _rules(mesh: Mesh, site: Site, index: Index) -> Iterator[tuple[slice, Rule]]:
    quadrature = Quadrature(replace(mesh, cuts=None), site)
    centres: list[Array] = [
        k.ravel() + place.centre for k, place in zip(index, site.places, strict=True)
    ]
    for start in range(0, index[0].size, _BATCH):
        part = slice(start, start + _BATCH)
        yield part, quadrature.rule([centre[part] for centre in centres])


def _plain_weights(site: Site) -> Array:
    x, y = (np.array(gauss_rule(GAUSS_POINTS if p.averaged else 1))[:, 1] for p in site.places)
    return np.outer(x, y).ravel()
