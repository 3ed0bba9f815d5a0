"""From the unknowns around probes to values and true slopes, on any kind of grid."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from parhyp.grid import metrics
from parhyp.grid.cuts import Cuts, Indices
from parhyp.grid.layout import cell_layout, tensor_layout
from parhyp.grid.mesh import Array, Mesh
from parhyp.output.geometry import Geometry
from parhyp.simulation.interpolation import Interpolation, in_turn

Action = Callable[[], object]

_NO_NODES = 2  # cells around a cut one, which have neither faces nor nodes
_IN_LINE = 1e-7  # centroids that spread less across than this share of their length give no slope
_MISFIT = 0.1  # of the range of the data; a fit that misses twice as much stays within that range


class ProbeWeights:
    """For probes at these `places` in the box. Unknowns are `[along x, (along y,) probe, ...]`.

    On a mapped grid they are weighted by the Jacobian. Near a body, a plane is fitted to the fluid
    cells next to the probe's own. The unknowns that are not `used` must hold the value of that.
    """

    def __init__(self, mesh: Mesh, places: Array, with_nodes: bool, pointwise: bool) -> None:
        self._mesh, self._places = mesh, places
        self.lines = lines = [
            Interpolation(mesh, axis, x, with_nodes, pointwise) for axis, x in enumerate(places)
        ]
        spread = [(slice(None), None), (None, slice(None))] if len(lines) == 2 else [(slice(None),)]
        parts = list(zip(lines, spread, strict=True))
        self.cells = np.broadcast_arrays(*(line.cells[index] for line, index in parts))
        is_node = np.broadcast_arrays(*(~line.is_average[index] for line, index in parts))
        self.sites = np.tensordot(2 ** np.arange(mesh.ndim), is_node, 1)  # of the tensor layout
        self.homes = (*(line.home for line in lines), np.arange(places.shape[1]))
        self.used = np.ones(self.sites.shape, bool)
        self._sizes: Array | float = 1.0
        self._inverse: Array | None = None  # `[probe, axis of the box, coordinate]`
        if mesh.mapping:
            tangents = [
                mesh.mapping.tangent([*places], k, h) / h for k, h in enumerate(mesh.spacing)
            ]
            self._inverse = np.linalg.pinv(np.transpose(tangents, (2, 1, 0)))
            self._sizes = 1.0 if pointwise else self._jacobians()
        self._near = np.zeros(0, np.intp)
        if mesh.cuts:
            self._prepare_fits(mesh.cuts, _NO_NODES * with_nodes)

    def bind(self, unknowns: Array) -> tuple[list[Action], Array]:
        """Calls, and their result `[probe, variable, channel]`: the value and its slopes."""
        if self._inverse is None and not len(self._near):
            calls, result = in_turn(self.lines, unknowns)
            return [*calls], result
        # With the Jacobian as one more variable. Deviations from the probe's cell keep a plateau.
        weighted = np.ones((*unknowns.shape[:-1], unknowns.shape[-1] + 1))
        weighted[..., -1] = self._sizes
        calls, interpolated = in_turn(self.lines, weighted)
        result = np.zeros_like(interpolated[:, :-1])

        def interpolate() -> None:
            own = unknowns[self.homes]
            deviations = unknowns - own
            weighted[..., :-1] = weighted[..., -1:] * deviations
            for call in calls:
                call()
            size, growth = interpolated[:, -1:, :1], interpolated[:, -1:, 1:]
            size = np.where(size > 0, size, np.inf)  # it may vanish on a side
            result[...] = interpolated[:, :-1] / size
            result[..., 1:] -= result[..., :1] * growth / size
            result[..., 1:] = self.true_slopes(result[..., 1:])
            if len(self._near):
                result[self._near] = self._fitted(deviations[:, :, self._near])
            result[..., 0] += own

        return [interpolate], result

    def true_slopes(self, slopes: Array) -> Array:
        """`[probe, variable, axis]`, from those in the box."""
        if self._inverse is None:
            return slopes
        return (slopes[..., None] * self._inverse[:, None]).sum(axis=2)

    def _jacobians(self) -> Array:
        mesh, found = replace(self._mesh, symmetry=None), np.empty(self.sites.shape)
        for k, site in enumerate(tensor_layout(mesh.ndim)):
            if (is_at := self.sites == k).any():
                found[is_at] = metrics.sizes(mesh, site, [cells[is_at] for cells in self.cells])
        return found

    def _prepare_fits(self, cuts: Cuts, reach: int) -> None:
        mesh, geometry = self._mesh, Geometry(self._mesh)
        own = np.array([cells[self.homes] for cells in self.cells])
        is_near = np.zeros(own.shape[1], bool)
        for shift in itertools.product(range(-reach, reach + 1), repeat=2):
            numbers = _numbers(mesh, np.array(self.cells) + np.reshape(shift, (2, 1, 1, 1)))
            is_near |= (cuts.is_solid(numbers) | (cuts.index(numbers) >= 0)).any(axis=(0, 1))
        self._near = np.flatnonzero(is_near)
        self.used[..., self._near] = False
        shape = (*self.sites.shape[:2], len(self._near), 1)
        self._offsets, self._slope_weights = np.zeros((2, *shape, 2))
        self._targets = np.zeros((*shape[2:], 2))
        [cells], periods = cell_layout(2), np.array([geometry.period(axis) for axis in (0, 1)])
        for k, probe in enumerate(self._near):
            home, slots, points = np.array([line.home[probe] for line in self.lines]), [], []
            for step in _neighbours(mesh, cuts, own[:, probe]):
                turns, cell = np.divmod(own[:, probe] + step, mesh.cells)
                slots.append(home + step * self.lines[0].per_cell)
                points.append(geometry.centroids(cells, [*cell[:, None]]).ravel() + turns @ periods)
            index, offsets = np.transpose(slots), np.array(points) - points[0]
            self.used[*index, probe] = True
            self._offsets[*index, k, 0] = offsets
            self._slope_weights[*index, k, 0] = np.linalg.pinv(offsets, _IN_LINE).T
            self._targets[k, 0] = np.ravel(mesh.image(*self._places[:, probe, None])) - points[0]

    def _fitted(self, deviations: Array) -> Array:
        """`[probe, variable, channel]`. The plane passes through the probe's own cell."""
        slopes = (self._slope_weights * deviations[..., None]).sum(axis=(0, 1))
        value = (slopes * self._targets).sum(axis=-1)
        misfit = abs((slopes * self._offsets).sum(axis=-1) - deviations).max(axis=(0, 1))
        low, high = deviations.min(axis=(0, 1)), deviations.max(axis=(0, 1))
        trust = (2 - misfit / np.where(high > low, _MISFIT * (high - low), np.inf)).clip(0, 1)
        return np.dstack([trust * value + (1 - trust) * value.clip(low, high), slopes])


def _numbers(mesh: Mesh, index: Indices) -> Indices:
    parts = zip(index, mesh.cells, mesh.periodic, strict=True)
    i, j = (k % n if periodic else k.clip(0, n - 1) for k, n, periodic in parts)
    return np.asarray(j * mesh.cells[0] + i)


def _neighbours(mesh: Mesh, cuts: Cuts, cell: Indices) -> Iterator[Indices]:
    """The steps to the cell itself, and to those around it that open faces lead to."""

    def is_open(start: Indices, step: Indices) -> bool:
        axis = int(step[1] != 0)
        if not (mesh.periodic[axis] or 0 <= start[axis] + step[axis] < mesh.cells[axis]):
            return False
        index, face = cuts.index(_numbers(mesh, start)), -1 - 2 * axis - (step[axis] > 0)
        is_walled = index >= 0 and face not in cuts.kinds[cuts.owners == index]
        return not (is_walled or cuts.is_solid(_numbers(mesh, start + step)))

    for i, j in itertools.product((0, -1, 1), repeat=2):
        legs = [np.array(leg) for leg in ((i, 0), (0, j)) if any(leg)]
        if any(
            all(is_open(cell + k * path[0], leg) for k, leg in enumerate(path))
            for path in itertools.permutations(legs)
        ):
            yield np.array([i, j])
