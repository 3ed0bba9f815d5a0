"""The outline of one body on a grid.

Points are `[axis, ...]`, in cell widths from the domain's lower corner. An outline is closed and
made of segments `[start or end, axis, segment]`, each within a cell and with the fluid on its left.
What lies beyond the domain is pressed into one ring of cells around it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from parhyp.errors import InputError, real_array
from parhyp.grid.cuts import Array, Indices
from parhyp.grid.mesh import Mesh
from parhyp.grid.obstacle import cross
from parhyp.parallel import together

Mask = NDArray[np.bool_]

_BATCH = 16384  # cells sampled at once
_GRAZE = 1e-3  # in cells: how far round-off may move a crossing where a wall grazes a grid line
_CORNERS = np.array([[0, 1, 1, 0], [0, 0, 1, 1]])  # of a cell, anticlockwise
_SCATTER = np.array([[0.7548776662, 0.5698402910], [0.4142135624, 0.6180339887]])


@dataclass(frozen=True, eq=False)
class Body:
    name: str
    shape: Any
    mesh: Mesh

    @property
    def is_exact(self) -> bool:
        """Whether its outline is its polygon, rather than chords between samples."""
        return not (callable(self.shape) or self.mesh.mapping)

    def outline(self, comm: MPI.Intracomm) -> tuple[Array, Array]:
        """Collective. Also points on parts of the wall that slip between the nodes."""
        if not self.is_exact:
            cells, solid, slipped = self._scan(comm)
            with together(comm):
                traced = self._contour(cells, solid), bisect(self.holds, *slipped)
            return traced

        # Divide the polygon's edges at the grid lines.
        low, size = np.transpose(self.mesh.domain)[0], np.array(self.mesh.cells)[:, None]
        corners = weld(((self.shape - low) / self.mesh.spacing).T, 64 * blur(self.mesh))
        edges = np.array([corners, np.roll(corners, -1, axis=1)])
        found = []
        for axis, (starts, ends) in enumerate(edges.swapaxes(0, 1)):
            first = np.floor(np.minimum(starts, ends).clip(-2, size[axis] + 1)) + 1
            stop = np.ceil(np.maximum(starts, ends).clip(-1, size[axis] + 2))
            edge, line = ranges(first.astype(int), stop.astype(int))
            start, end = edges[..., edge]
            points = start + (line - start[axis]) / (end - start)[axis] * (end - start)
            points[axis] = line
            found.append((edge, points))
        pieces, _ = split(edges, *map(np.hstack, zip(*found, strict=True)))
        return pieces.clip(-1, size + 1), np.empty((2, 0))

    def holds(self, points: Array) -> Mask:
        """Whether the points are solid. Beyond a side they are if the body touches the side."""
        ends = self._folded(points)
        values = self._values(ends)
        solid = values < 0
        inward = np.sign(ends - points)
        inward[self._rings] = 0
        beyond = inward.any(axis=0)
        further = ends[:, beyond] + blur(self.mesh) * inward[:, beyond]
        solid[beyond] |= 2 * values[beyond] < self._values(further)
        return solid

    def _folded(self, points: Array) -> Array:
        parts = zip(points, self.mesh.cells, self._rings, strict=True)
        return np.array([s % n if is_ring else s.clip(0, n) for s, n, is_ring in parts])

    @cached_property
    def _rings(self) -> list[bool]:
        """Whether each axis closes on itself."""
        images = positions(self.mesh, np.diag(self.mesh.cells) @ np.eye(2, 3))
        gaps = np.hypot(*(np.array(images)[:, :2] - np.array(images)[:, 2:]))
        return [*(self.mesh.periodic & (gaps < 1e-9 * np.ptp(self.mesh.bounds, axis=1).max()))]

    def _values(self, points: Array) -> Array:
        if not points.size:
            return points[0]
        x, y = positions(self.mesh, points)
        if not callable(self.shape):
            return np.where(_in_polygon(self.shape, x.ravel(), y.ravel()), -1.0, 1).reshape(x.shape)
        with np.errstate(all="ignore"):
            given = self.shape(x.copy(), y.copy())
        title = f"the shape of the obstacle {self.name!r} gives"
        values = real_array(f"{title} its result", given, (x, y), finite=False)
        if np.asarray(given).dtype == bool:
            raise InputError(
                f"{title} True or False; return a number that is negative inside the solid, "
                "such as np.where(inside, -1, 1)"
            )
        if (is_nan := np.isnan(values)).any():
            where = place(self.mesh, points[:, is_nan][:, 0])
            raise InputError(f"{title} NaN at {where}; define it on the whole domain")
        return values

    @cached_property
    def _lines(self) -> list[Array]:
        """By axis: each grid line as a pair just beside it, and the far ends of the outer ring.

        So a wall on a grid line lies between samples, whatever the sign on the line itself.
        """
        pair = blur(self.mesh) * np.array([-1, 1])
        return [
            np.r_[-1, np.add.outer(np.arange(n + 1), pair).ravel(), n + 1] for n in self.mesh.cells
        ]

    def _at(self, index: Indices) -> Array:
        return np.array([lines[k] for lines, k in zip(self._lines, index, strict=True)])

    def _scan(self, comm: MPI.Intracomm) -> list[Any]:
        """Collective. The boxes between `_lines` that the wall passes, and their solid corners.

        Also pairs of a fluid and a solid point in those cells whose corners miss a wall.
        """
        (xs, ys), found = self._lines, []
        rows = 2 * max(_BATCH // self.mesh.cells[0], 4)
        starts = range(0, len(ys) - 1, rows)
        with together(comm):
            for start in np.array_split(starts, comm.size)[comm.rank]:
                own = ys[start : start + rows + 1]
                solid, inner = np.zeros((len(own), len(xs)), bool), (own > -1) & (own < ys[-1])
                solid[inner, 1:-1] = self.holds(np.array(np.meshgrid(xs[1:-1], own[inner])))
                corners = np.array([solid[:-1, :-1], solid[:-1, 1:], solid[1:, 1:], solid[1:, :-1]])
                mixed = corners.any(axis=0) & ~corners.all(axis=0)
                j, i = np.nonzero(mixed)

                # Sample each cell in its middle, and at a place that differs from cell to cell.
                real = np.s_[2 * (start == 0) : len(ys) - 2 - start : 2, 2:-1:2]
                nodes = np.array(np.meshgrid(xs[:-1][real[1]], own[:-1][real[0]]))
                scatter = sum(
                    np.multiply.outer(*pair) for pair in zip(_SCATTER, nodes, strict=True)
                )
                slipped = []
                for points in (nodes.round() + 0.5, nodes.round() + scatter - np.floor(scatter)):
                    odd = (self.holds(points) != corners[0][real]) & ~mixed[real]
                    pairs = np.array([nodes[:, odd], points[:, odd]])
                    slipped.append(np.where(corners[0][real][odd], pairs[::-1], pairs))
                found.append((np.array([i, j + start]), corners[:, j, i], np.dstack(slipped)))
        everyone = [part for parts in comm.allgather(found) for part in parts]
        return [np.concatenate(parts, axis=-1) for parts in zip(*everyone, strict=True)]

    def _contour(self, boxes: Indices, solid: Mask) -> Array:
        """Marching squares. Round a box, a wall leads from a solid's beginning to a solid's end."""
        side, box = np.nonzero(~solid & np.roll(solid, -1, axis=0))
        ends = (solid & ~np.roll(solid, -1, axis=0))[:, box]
        middles = (self._at(boxes[:, box]) + self._at(boxes[:, box] + 1)) / 2
        turn = np.ones_like(side)
        is_saddle = ends.sum(axis=0) == 2
        turn[is_saddle] -= 2 * self.holds(middles[:, is_saddle])
        tried = (side + turn * np.arange(1, 4)[:, None]) % 4
        last = np.choose(np.take_along_axis(ends, tried, axis=0).argmax(axis=0), tried)

        # Find each crossing once, from the fluid and the solid end of its side.
        corners = _CORNERS[:, np.array([[side, last + 1], [side + 1, last]]) % 4].swapaxes(0, 1)
        sides = (corners + boxes[:, None, box]).reshape(4, -1)
        sides, back = np.unique(sides, axis=1, return_inverse=True)
        wet, dry = self._at(sides[:2]), self._at(sides[2:])
        is_outer = (wet == wet.round()).any(axis=0)  # only the ring's far ends are whole numbers
        points = np.where(is_outer, wet, bisect(self.holds, np.where(is_outer, dry, wet), dry))

        # Join the crossings just beside a grid line. Where one is alone, the wall only touches it.
        along, each = (sides[1] != sides[3]).astype(int), np.arange(sides.shape[1])
        low = np.minimum(sides[:2], sides[2:])
        faces = [along, low[along, each], (low[1 - along, each] + 1) // 2]
        face = np.unique(faces, axis=1, return_inverse=True)[1].ravel()
        s, count = points[along, each], np.bincount(face)[face]
        mean = np.bincount(face, s)[face] / count
        s = np.where((count == 1) & (abs(s - s.round()) < _GRAZE), s.round(), s)
        points[along, each] = np.where((count == 2) & (abs(s - mean) < _GRAZE), mean, s)
        return points[:, back.reshape(2, -1)].swapaxes(0, 1)


def blur(mesh: Mesh) -> float:
    """A small distance in cells, yet well above the round-off in positions."""
    ulps = np.spacing(np.abs(mesh.domain).max(axis=1)) / mesh.spacing
    return max(2.0**-36, 32 * float(ulps.max()))


def positions(mesh: Mesh, points: Array) -> list[Array]:
    parts = zip(points, mesh.domain, mesh.spacing, strict=True)
    return mesh.image(*((low + s * h).clip(low, high) for s, (low, high), h in parts))


def place(mesh: Mesh, point: Array) -> str:
    x, y = (round(float(x[0]), 9) + 0 for x in positions(mesh, point[:, None]))
    return f"x = {x:.4g}, y = {y:.4g}"


def bisect(holds: Callable[[Array], Mask], wet: Array, dry: Array) -> Array:
    """Points on the wall between fluid and solid ones."""
    for _ in range(50):
        middle = (wet + dry) / 2
        solid = holds(middle)
        wet, dry = np.where(solid, wet, middle), np.where(solid, middle, dry)
    return (wet + dry) / 2


def weld(values: Array, tolerance: float) -> Array:
    """Make coordinates equal that nearly are, to each other or to a grid line's."""
    values = np.where(abs(values - values.round()) <= tolerance, values.round(), values)
    levels, back = np.unique(values, return_inverse=True)
    is_first = np.diff(levels, prepend=-np.inf) > tolerance
    middles = (levels[is_first] + levels[np.roll(is_first, -1)]) / 2
    return middles[is_first.cumsum() - 1][back].reshape(values.shape) + 0.0


def ranges(starts: Indices, stops: Indices) -> tuple[Indices, Indices]:
    """For all members of these ranges, the range's index and the member."""
    counts = np.maximum(stops - starts, 0)
    index = np.repeat(np.arange(len(counts)), counts)
    return index, np.arange(len(index)) + (starts + counts - counts.cumsum())[index]


def split(segments: Array, index: Indices, points: Array) -> tuple[Array, Indices]:
    """The pieces when `segments[..., index]` are divided at the points, and the segment of each."""
    each, (start, end) = np.arange(segments.shape[-1]), segments[..., index]
    way = ((points - start) * (end - start)).sum(axis=0)
    index = np.r_[each, index, each]
    order = np.lexsort([np.r_[each - np.inf, way, each + np.inf], index])
    points, index = np.hstack([segments[0], points, segments[1]])[:, order], index[order]
    joined = index[:-1] == index[1:]
    return np.array([points[:, :-1], points[:, 1:]])[..., joined], index[1:][joined]


def _in_polygon(corners: Array, x: Array, y: Array) -> Mask:
    """By the crossings of a ray. Points within round-off of an edge are inside."""
    noise = 2 * np.spacing(max(abs(x).max(), abs(y).max()))
    (left, bottom), (right, top) = corners.min(axis=0) - noise, corners.max(axis=0) + noise
    near = np.flatnonzero((x >= left) & (x <= right) & (y >= bottom) & (y <= top))
    near = near[np.argsort(y[near], kind="stable")]
    points, (odd, on_edge) = np.array([x[near], y[near]]), np.zeros((2, len(near)), bool)
    edges = np.array([corners, np.roll(corners, -1, axis=0)])
    spans = np.searchsorted(points[1], np.sort(edges[..., 1].T) + noise * np.array([-1, 2]))
    for k in np.flatnonzero(spans[:, 0] < spans[:, 1]):
        (start, end), rows = edges[:, k, :, None], slice(*spans[k])
        own = points[:, rows]
        side = cross(end - start, own - start)
        odd[rows] ^= ((start[1] <= own[1]) != (end[1] <= own[1])) & ((side > 0) == (end > start)[1])
        is_between = abs(own[0] - (start + end)[0] / 2) <= abs(end - start)[0] / 2 + noise
        on_edge[rows] |= is_between & (abs(side) <= noise * np.hypot(*(end - start)))
    inside = np.zeros(len(x), bool)
    inside[near] = odd | on_edge
    return inside
