"""A straight line through a curved grid, as weights on the unknowns beside it."""

import numpy as np

from parhyp.errors import InputError
from parhyp.grid.cuts import Indices
from parhyp.grid.layout import Site
from parhyp.grid.mesh import AXIS_NAMES, Array
from parhyp.output.frame import Frame, Window
from parhyp.output.geometry import Geometry, lines_of
from parhyp.parallel import together

_ON_LINE = 1e-9  # of the domain's size
_APART = 2  # cells; between samples that lie further apart, the line has left the domain


class Section:
    """Samples where the coordinate `axis` has this value, between each two unknowns across it.

    Creating one is collective. `positions` are along the line; a gap has a sample without weights.
    """

    def __init__(self, frame: Frame, site: Site, axis: int, value: float) -> None:
        mesh = frame.run.mesh
        with together(frame.comm):
            own = [_crossings(frame.geometry, site, axis, value, w) for w in frame.windows(site)]
        rows = np.hstack([part for parts in frame.comm.allgather(own) for part in parts])
        if not rows.size:
            raise InputError(f"the line {AXIS_NAMES[axis]} = {value:g} misses the grid; move it")
        rows = rows[:, np.lexsort(rows[::-1])]
        steps = abs(np.diff(rows[2:4]))
        for k in np.flatnonzero(mesh.periodic):
            steps[k] = np.minimum(steps[k], mesh.cells[k] - steps[k])
        gaps = np.flatnonzero(steps.max(axis=0) > _APART) + 1
        self.positions = np.insert(rows[0], gaps, (rows[0, gaps - 1] + rows[0, gaps]) / 2)
        self._weights = np.insert([1 - rows[1], rows[1]], gaps, 0, axis=1)
        self._index = np.insert(rows[2:], gaps, -1, axis=1).astype(np.intp).reshape(2, 2, -1)

    def __call__(self, window: Window, values: Array) -> Array:
        """What a piece contributes to each sample."""
        i, j = (self._index[:, k] - part.start for k, part in enumerate(reversed(window)))
        inside = (i >= 0) & (i < values.shape[1]) & (j >= 0) & (j < values.shape[0])
        terms = np.zeros(inside.shape)
        terms[inside] = self._weights[inside] * values[j[inside], i[inside]]
        return terms.sum(axis=0)


def _crossings(geometry: Geometry, site: Site, axis: int, value: float, window: Window) -> Array:
    """In rows: the position, the second unknown's weight, and (i, j) of the first and second."""
    noise = _ON_LINE * np.ptp(geometry.outline.bounds, axis=1).max()
    lines, found = lines_of(window), [np.zeros((6, 0))]
    for along in (0, 1) if all(map(len, lines)) else ():
        points, index = _with_ends(geometry, site, lines, along)
        distances = points[axis] - value
        distances[abs(distances) < noise] = 0
        rows = np.array([distances, points[1 - axis], *index]).swapaxes(2, 2 - along)
        low, high = rows[..., :-1], rows[..., 1:]
        crosses = (low[0] * high[0] <= 0) & (low[0] != high[0])
        low, high = low[:, crosses], high[:, crosses]
        weight = low[0] / (low[0] - high[0])
        found.append(np.array([low[1] + weight * (high[1] - low[1]), weight, *low[2:], *high[2:]]))
    return np.hstack(found)


def _with_ends(
    geometry: Geometry, site: Site, lines: list[Indices], along: int
) -> tuple[Array, Array]:
    """The points and their indices, with the next along an axis. A side takes the nearest value."""
    mesh, own = geometry.mesh, lines[along]
    count = mesh.count(site, along)
    wanted = np.arange(own[0] - (own[0] == 0), own[-1] + 2)
    held = wanted % count if mesh.periodic[along] else wanted.clip(0, count - 1)
    distinct, order = np.unique(held, return_inverse=True)
    read, kept = (
        [k if axis == along else lines[axis] for axis in (0, 1)] for k in (distinct, held)
    )
    points = geometry.centroids(site, read).take(order, axis=2 - along)
    index, turns = np.array(np.meshgrid(*kept), float), np.expand_dims(wanted // count, along)
    if mesh.periodic[along]:
        points += np.multiply.outer(geometry.period(along), turns)
    elif (beyond := np.broadcast_to(turns, index[0].shape)).any():
        places = index[:, beyond != 0] + [[place.centre] for place in site.places]
        places[along] = (beyond[beyond != 0] > 0) * mesh.cells[along]
        points[:, beyond != 0] = geometry.between_corners(places)
    return points, index
