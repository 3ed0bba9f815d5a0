"""Where probes lie in the box of a mapped grid, and beside obstacles."""

from collections.abc import Mapping

import numpy as np

from parhyp.errors import InputError
from parhyp.grid.cuts import Cuts
from parhyp.grid.mesh import Array, Mesh

_ON_WALL = 0.1  # cells; a curved wall may lie so far behind the straight one that stands for it
_INSIDE = 1e-9  # of a cell, to keep a point off its faces


def places_in_box(mesh: Mesh, points: Mapping[str, tuple[float, ...]]) -> Array:
    """`[axis, probe]`. A probe on a wall is put in the cell that has the wall."""
    places = []
    for name, point in points.items():
        place = mesh.mapping.inverse(point) if mesh.mapping else point
        if place is None:
            raise InputError(f"the probe at {point} is outside the mapped domain; move it")
        places.append(_in_fluid(mesh, mesh.cuts, np.array(place), name) if mesh.cuts else place)
    return np.array(places).T


def _in_fluid(mesh: Mesh, cuts: Cuts, place: Array, name: str) -> Array:
    low, high = np.transpose(mesh.domain)
    x = (place - low) / (high - low) * mesh.cells
    i, j = cell = np.minimum(x.astype(int), np.array(mesh.cells) - 1)
    number = np.array(j * mesh.cells[0] + i)
    if not cuts.is_solid(number):
        own = cuts.segments[..., cuts.owners == cuts.index(number)]
        if not own.size or _encloses(own, (x - cell).clip(_INSIDE, 1 - _INSIDE)):
            return place
    walls = np.flatnonzero(cuts.kinds >= 0)
    start, end = cuts.placed_segments[..., walls]
    along, offset = end - start, x[:, None] - start
    share = (offset * along).sum(axis=0) / np.maximum((along**2).sum(axis=0), _INSIDE**2)
    distances = np.hypot(*(offset - share.clip(0, 1) * along))
    nearest = walls[distances.argmin()]
    if distances.min() > _ON_WALL:
        body = cuts.names[cuts.kinds[nearest]]
        raise InputError(f"the probe {name} is inside the obstacle {body}; move it into the fluid")
    cell = np.array(np.divmod(cuts.cells[cuts.owners[nearest]], mesh.cells[0])[::-1])
    return low + x.clip(cell + _INSIDE, cell + 1 - _INSIDE) * mesh.spacing


def _encloses(segments: Array, point: Array) -> bool:
    (x0, y0), (x1, y1) = segments - point[:, None]
    return bool(np.arctan2(x0 * y1 - x1 * y0, x0 * x1 + y0 * y1).sum() > np.pi)
