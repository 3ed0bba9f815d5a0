"""The outlines of obstacles, for a picture."""

from typing import NamedTuple

import numpy as np

from parhyp.grid.cuts import Cuts
from parhyp.grid.mesh import Array
from parhyp.output.geometry import Geometry


class Bodies(NamedTuple):
    loops: list[Array]  # each `[point, coordinate]`; the solid is what they wind around
    walls: Array  # `[segment, start or end, coordinate]`


def bodies_of(geometry: Geometry) -> Bodies | None:
    if not (cuts := geometry.cuts) or not (cuts.kinds >= 0).any():
        return None
    segments = cuts.placed_segments
    walls = segments[..., cuts.kinds >= 0]
    # The solid lies right of the walls. Where it reaches a side, the side closes its outline.
    edges = np.concatenate([walls[::-1], *_along_sides(cuts, segments)], axis=-1)
    loops = _joined(edges)
    points = geometry.between_corners(np.concatenate(loops).T).T
    return Bodies(
        np.split(points, np.cumsum([len(loop) for loop in loops])[:-1]),
        geometry.between_corners(walls.swapaxes(0, 1)).T,
    )


def _along_sides(cuts: Cuts, segments: Array) -> list[Array]:
    """The faces of cut and solid cells on the sides, and backwards those parts that are open."""
    edges = []
    for axis, high in np.ndindex(2, 2):
        n, along = cuts.shape[axis], np.arange(cuts.shape[1 - axis])
        i, j = (along, high * (n - 1))[:: 2 * axis - 1]
        numbers = np.asarray(j * cuts.shape[0] + i)
        first = along[cuts.is_solid(numbers) | (cuts.index(numbers) >= 0)]
        faces = np.full((2, 2, len(first)), float(high * n))
        faces[:, 1 - axis] = (first, first + 1) if high != axis else (first + 1, first)
        is_open = (cuts.kinds == -1 - 2 * axis - high) & (segments[0, axis] == high * n)
        edges += [faces, segments[::-1, :, is_open]]
    return edges


def _joined(edges: Array) -> list[Array]:
    """Closed loops of directed edges `[start or end, axis, edge]`."""
    ends: dict[tuple[float, ...], list[tuple[float, ...]]] = {}
    for start, end in edges.transpose(2, 0, 1).round(9).tolist():
        ends.setdefault(tuple(start), []).append(tuple(end))
    loops = []
    for start in ends:
        loop = [start]
        while ends.get(loop[-1]):
            loop.append(ends[loop[-1]].pop())
        loops += [np.array(loop)] if len(loop) > 1 else []
    return loops
