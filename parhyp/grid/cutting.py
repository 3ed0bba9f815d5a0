"""Cuts a grid's cells with the outlines of bodies. Points and segments are as in `outlines`.

Which body is where follows from counting the outlines' crossings along grid lines, just beside
them. That takes no arithmetic on positions, so that neighbours cannot disagree about a face.
"""

from collections.abc import Mapping

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from parhyp.boundaries import SIDES
from parhyp.errors import InputError
from parhyp.grid.cuts import Array, Cuts, Indices
from parhyp.grid.mesh import Mesh
from parhyp.grid.obstacle import Obstacle, cross
from parhyp.grid.outlines import Body, blur, place, ranges, split, weld
from parhyp.grid.thin_features import warn_of_unresolved

# On grid lines, as `line + 1j * along`: NumPy sorts complex numbers by their real part first
Places = NDArray[np.complex128]


def cut(mesh: Mesh, obstacles: Mapping[str, Obstacle], comm: MPI.Intracomm) -> Cuts:
    """Collective. What the obstacles leave of the mesh's cells."""
    bodies = [Body(name, obstacle.shape, mesh) for name, obstacle in obstacles.items()]
    outlines, missed = zip(*(body.outline(comm) for body in bodies), strict=True)
    body = np.repeat(np.arange(len(bodies)), [outline.shape[-1] for outline in outlines])

    # Points about one tolerance apart may be welded in ways that disagree; a wider one joins them.
    for tolerance in 64 * blur(mesh) * 8.0 ** np.arange(4):
        walls = _Walls(np.dstack(outlines), body, len(bodies), tolerance).split_at_each_other()
        cuts = _assemble(mesh, tuple(obstacles), walls)
        if not len(broken := _broken_cells(cuts)):
            break
    else:
        where = place(mesh, np.array(divmod(broken[0], mesh.cells[0]))[::-1] + 0.5)
        raise InputError(f"the obstacles' outlines are tangled near {where}; simplify them there")
    for axis in np.flatnonzero(mesh.periodic).tolist():
        _check_seam(mesh, walls, axis, cuts.names)
    if np.diff(cuts.solid_runs).sum() == np.prod(mesh.cells):
        raise InputError(
            "the obstacles leave no fluid; a shape must be negative inside the solid and positive "
            "in the fluid, and the grid fine enough to see that"
        )
    warn_of_unresolved(bodies, outlines, missed, cuts, comm)
    return cuts


class _Walls:
    """The outlines of all bodies, which may overlap, with the `body` of each segment."""

    def __init__(self, segments: Array, body: Indices, count: int, tolerance: float) -> None:
        # Weld the points, and drop the segments that this shrinks away or folds onto each other.
        segments = np.stack([weld(segments[:, axis], tolerance) for axis in range(2)], axis=1)
        starts, ends = (segments[:, 0] + 1j * segments[:, 1]).tolist()
        present = set(zip(starts, ends, body.tolist(), strict=True))
        is_folded = [row in present for row in zip(ends, starts, body.tolist(), strict=True)]
        on_line = ((segments[0] == segments[1]) & (segments[0] % 1 == 0)).any(axis=0)
        kept = on_line | ~np.array(is_folded, bool)
        self.segments, self.body, self.on_line = segments[..., kept], body[kept], on_line[kept]
        self.count, self.tolerance = count, tolerance
        self.cells: Indices = np.floor(self.segments.min(axis=0)).astype(np.intp)
        self.crossings = [[self._crossings(axis, side) for side in (-1, 1)] for axis in range(2)]

    def _crossings(self, axis: int, side: int) -> tuple[Places, Indices]:
        """Where outlines meet the lines across the axis from one side, and the windings after."""
        across, along = self.segments[:, axis], self.segments[:, 1 - axis]
        end, index = np.nonzero((across % 1 == 0) & (side * (across[::-1] - across) > 0))
        places = across[end, index] + 1j * along[end, index]
        steps = np.zeros((len(index) + 1, self.count), np.int8)
        order = np.argsort(places)
        turns = (2 * axis - 1) * side * (1 - 2 * end)
        steps[1 + np.arange(len(index)), self.body[index[order]]] = turns[order]
        return places[order], steps.cumsum(axis=0, dtype=np.int8)

    def windings(self, axis: int, is_above: int, places: Places) -> Indices:
        """`[place, body]`: 1 in the body, just beside the line and just past the place."""
        crossings, windings = self.crossings[axis][is_above]
        return windings[np.searchsorted(crossings, places, side="right")]

    def solid(self, axis: int, is_above: int, places: Places) -> Indices:
        """The first body that is there, or -1."""
        inside = self.windings(axis, is_above, places) > 0
        return np.where(inside.any(axis=1), inside.argmax(axis=1), -1)

    def pairs(self) -> tuple[Indices, Indices]:
        """Of segments of different bodies within the same cell, in both orders."""
        cells, inner = self.cells[0] + 1j * self.cells[1], np.flatnonzero(~self.on_line)
        inner = inner[np.argsort(cells[inner], kind="stable")]
        cells, body = cells[inner], self.body[inner]
        shared = np.isin(cells, cells[1:][(np.diff(cells) == 0) & (np.diff(body) != 0)])
        cells, inner = cells[shared], inner[shared]
        spans = np.searchsorted(cells, cells), np.searchsorted(cells, cells, side="right")
        own, other = inner[np.array(ranges(*spans))]
        differ = self.body[own] != self.body[other]
        return own[differ], other[differ]

    def split_at_each_other(self) -> "_Walls":
        """So that segments meet only at their ends."""
        own, other = self.pairs()
        (start, end), tips = self.segments[..., own], self.segments[..., other].swapaxes(0, 1)
        length = np.hypot(*(end - start))
        unit, offsets = ((end - start) / length)[:, None], tips - start[:, None]
        left, way = cross(unit, offsets), (unit * offsets).sum(axis=0)
        is_on = abs(left) <= self.tolerance
        touches = is_on & (way > 0) & (way < length)
        straddles = (left[0] * left[1] < 0) & ~is_on.any(axis=0)
        crosses = straddles & straddles[_reversed(own, other)] & (own < other)
        (near, far), (first, last) = left[:, crosses], tips[..., crosses].swapaxes(0, 1)
        points = first + near / (near - far) * (last - first)
        index = np.r_[own[np.nonzero(touches)[1]], own[crosses], other[crosses]]
        pieces, parent = split(self.segments, index, np.hstack([tips[:, touches], points, points]))
        return _Walls(pieces, self.body[parent], self.count, self.tolerance)

    def exposed(self) -> Indices:
        """The segments inside cells that no other body covers."""
        middles = self.segments.mean(axis=0)
        windings = self.windings(0, True, self.cells[0] + 1j * middles[1])

        # Count on from the cell's left face to the segment's middle.
        own, other = self.pairs()
        (start, end), middle = self.segments[..., other], middles[:, own]
        rise = (end[1] > middle[1]).astype(np.int8) - (start[1] > middle[1])
        is_passed = rise * cross(end - start, middle - start) < 0
        np.add.at(windings, (own, self.body[other]), rise * is_passed)

        # Walls that face each other both go, and of two that are the same the first stays.
        for way, goes in ((-1, own >= 0), (1, self.body[own] > self.body[other])):
            same = (self.segments[..., own] == self.segments[::way, :, other]).all(axis=(0, 1))
            windings[own[same], self.body[other[same]]] = goes[same]
        windings[np.arange(len(self.body)), self.body] = 0
        return np.flatnonzero(~self.on_line & (windings <= 0).all(axis=1))


def _reversed(own: Indices, other: Indices) -> Indices:
    """Of each pair, the index of that in the other order."""
    index = np.empty_like(own)
    index[np.lexsort([own, other])] = np.lexsort([other, own])
    return index


def _faces(walls: _Walls, axis: int, cells: Indices) -> list[tuple[Array, Indices, Indices]]:
    """The segments on these cells' lower and upper faces across the axis, their cells and kinds."""
    faces = np.unique(np.add.outer([0, 1], cells[axis] + 1j * cells[1 - axis]))
    crossings = (places for places, _ in walls.crossings[axis])
    places = np.unique(np.concatenate([faces, faces + 1j, *crossings]))
    solid = np.array([walls.solid(axis, is_above, places) for is_above in range(2)])
    matters = (places.imag % 1 == 0) | np.diff(solid, prepend=-1).any(axis=0)
    places, solid = places[matters], solid[:, matters]
    line, along = places.real, places.imag
    is_wanted = np.isin(line + 1j * np.floor(along), faces)

    found = []
    for is_above in range(2):
        own = np.flatnonzero(is_wanted & (solid[is_above] < 0))
        segments = np.array([[line[own], along[own]], [line[own], along[own + 1]]])
        cell = np.array([line[own] - 1 + is_above, np.floor(along[own])], int)
        beyond, order = solid[1 - is_above, own], 1 - 2 * axis
        kinds = np.where(beyond < 0, is_above - 2 - 2 * axis, beyond)
        found.append((segments[:: order * (1 - 2 * is_above), ::order], cell[::order], kinds))
    return found


def _check_seam(mesh: Mesh, walls: _Walls, axis: int, names: tuple[str, ...]) -> None:
    """Refuse periodic sides that are open in different places."""
    along = np.unique(walls.segments[:, 1 - axis])
    along = np.r_[0, along[(along > 0) & (along < mesh.cells[1 - axis])]]
    sides = np.add.outer([0, mesh.cells[axis]], 1j * along)
    bodies = np.array([np.maximum(*(walls.solid(axis, k, at) for k in range(2))) for at in sides])
    if (differs := (bodies[0] < 0) != (bodies[1] < 0)).any():
        first = differs.argmax()
        side = int(bodies[1, first] >= 0)
        point = np.array([side * mesh.cells[axis], along[first]])[:: 1 - 2 * axis]
        raise InputError(
            f"the obstacle {names[bodies[side, first]]!r} meets the periodic {SIDES[axis][side]} "
            f"side at {place(mesh, point)}, but none meets the {SIDES[axis][1 - side]} side there; "
            "repeat it one period further, or move it inside"
        )


def _assemble(mesh: Mesh, names: tuple[str, ...], walls: _Walls) -> Cuts:
    (nx, ny), inner = mesh.cells, walls.exposed()
    near = np.hstack([walls.cells - shift[:, None] for shift in np.eye(3, 2, dtype=int)])
    parts = [(walls.segments[..., inner], walls.cells[:, inner], walls.body[inner])]
    parts += [part for axis in range(2) for part in _faces(walls, axis, near)]
    segments, (i, j), kinds = (np.concatenate(x, axis=-1) for x in zip(*parts, strict=True))

    # Keep the cells in the domain that have a wall.
    numbers = np.where((i >= 0) & (i < nx) & (j >= 0) & (j < ny), j * nx + i, -1)
    cells = np.unique(numbers[(kinds >= 0) & (numbers >= 0)])
    kept = np.flatnonzero(np.isin(numbers, cells))
    kept = kept[np.argsort(numbers[kept], kind="stable")]
    segments, owners = (segments - [i, j])[..., kept], np.searchsorted(cells, numbers[kept])

    # Add up triangles from one of the fluid's own corners, which keeps the digits of a sliver.
    origins = segments[0][:, np.searchsorted(owners, np.arange(len(cells)))]
    start, end = segments - origins[:, owners]
    areas = cross(start, end) / 2
    fractions, *moments = (np.bincount(owners, areas * x) for x in (1, *(start + end) / 3))
    centroids = origins + np.array(moments) / np.where(fractions > 0, fractions, 1)

    # Along a row, cells change between solid and fluid only at an outline.
    touched = near[1].clip(0, ny - 1) * nx + near[0].clip(0, nx - 1)
    marks = np.unique(np.r_[touched, touched + 1, np.arange(ny + 1) * nx])
    is_solid = walls.solid(1, True, marks // nx + 1j * (marks % nx)) >= 0
    is_solid &= ~np.isin(marks, cells) & (marks < nx * ny)
    runs = marks[np.diff(is_solid, prepend=False)].reshape(-1, 2)
    fractions = np.minimum(fractions, 1.0)
    return Cuts((nx, ny), names, cells, fractions, centroids, segments, owners, kinds[kept], runs)


def _broken_cells(cuts: Cuts) -> Indices:
    """Those without area, or whose segments do not join up."""
    starts, ends = (x[:, np.lexsort([*x, cuts.owners])] for x in cuts.segments)
    loose = cuts.owners[(starts != ends).any(axis=0)]
    return np.r_[cuts.cells[loose], cuts.cells[cuts.fractions <= 0]]
