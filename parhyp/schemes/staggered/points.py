"""Between the staggered unknowns and any points: receivers, and their transpose, point sources."""

import math
from collections import defaultdict
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.discretization.point_sources import PointSources
from parhyp.grid.boundary_data import Indices
from parhyp.grid.mesh import Array
from parhyp.parallel import together
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.ports import has_gradient
from parhyp.schemes.staggered.unknowns import Key, Unknowns, variable_of

_CONTRAST = 1.5  # of the medium, from one half cell to the next, that no stencil reaches across
_STEP = 1e-30  # imaginary, for the slope of an interpolation


class PointStencils:
    """Lagrange's interpolation at these `positions`, `[axis, point]`. It is all local."""

    def __init__(self, layout: StaggeredGrid, positions: Array) -> None:
        self._layout, mesh = layout, layout.grid.mesh
        ends = zip(positions, mesh.domain, mesh.cells, strict=True)
        self._x = [(x - low) / (high - low) * n for x, (low, high), n in ends]
        self._rooms = [self._room(positions, axis) for axis in layout.system.axes]

    def of(self, variable: int, slope: int | None = None) -> tuple[list[Indices], Array]:
        """The global (i, j), and the weights for the value or a slope; all `[point, k]`."""
        layout, mesh = self._layout, self._layout.grid.mesh
        indices, weights = list[Indices](), np.ones((len(self._x[0]), 1))
        for axis, line in enumerate(layout.axes):
            on_face, offset = layout.system.on_face[variable][axis], _STEP * 1j * (axis == slope)
            index, along = line.interpolation(on_face, self._x[axis], offset, self._rooms[axis])
            along = along.imag / _STEP / mesh.spacing[axis] if axis == slope else along.real
            index = index % mesh.cells[axis] if mesh.periodic[axis] else index
            indices = [np.tile(k, index.shape[1]) for k in indices]
            indices.append(index.repeat(weights.shape[1], axis=1))
            weights = (along[:, :, None] * weights[:, None]).reshape(len(weights), -1)
        return [*indices, 0 * indices[0]][:2], weights

    def local(self, indices: list[Indices]) -> tuple[np.ndarray, list[Indices]]:
        """Whether this rank owns those unknowns, and their `(j, i)` if it does."""
        grid = self._layout.grid
        i, j = (k - own.start for k, own in zip(indices, grid.owned, strict=True))
        is_own = (i >= 0) & (i < grid.shape[1]) & (j >= 0) & (j < grid.shape[0])
        return is_own, [j * is_own, i * is_own]

    def _room(self, positions: Array, axis: int) -> Array | None:
        """From each point to the nearest jumps along the axis, but at least a cell each way."""
        layout, mesh = self._layout, self._layout.grid.mesh
        if not layout.model.law.wave_medium:
            return None
        n, count = mesh.cells[axis], 2 * len(layout.weights) + 2
        away = np.arange(count + 1) / 2 * np.array([-1, 1])[:, None]
        x = self._x[axis][:, None, None] + away
        position = [np.broadcast_to(each[:, None, None], x.shape) for each in positions]
        position[axis] = mesh.coordinate(axis, x % n if mesh.periodic[axis] else x.clip(0, n))
        medium = abs(layout.space.sampler.wave_medium(*position))
        near, far = medium[..., :-1], medium[..., 1:]
        jumps = (np.maximum(near, far) > _CONTRAST * np.minimum(near, far)).any(axis=0)
        room = np.where(jumps.any(axis=-1), jumps.argmax(axis=-1) / 2 + 0.01, np.inf)
        room[room.sum(axis=1) < 3] = np.maximum(room[room.sum(axis=1) < 3], 1.01)
        return self._x[axis][:, None] + room * [-1, 1]


class Receivers:
    """Ranks share the raw unknowns, so the values do not depend on their number. Collective."""

    def __init__(self, layout: StaggeredGrid, unknowns: Unknowns, positions: Array) -> None:
        self._comm, self._parts, system = layout.grid.comm, [], layout.system
        with together(self._comm):
            stencils = PointStencils(layout, positions)
        for variable in range(system.law.size):
            found = [stencils.of(variable, slope) for slope in (None, *system.axes)]
            weights = np.stack([each for _, each in found], axis=1)
            used = weights.any(axis=(0, 1))
            is_own, places = stencils.local([k[:, used] for k in found[0][0]])
            self._parts.append(
                (*unknowns.flat(variable, places), ~is_own, weights[..., used].copy())
            )

    def __call__(self) -> Array:
        """The primitives `[point, variable, value and slopes]`."""
        results = []
        for block, places, is_foreign, weights in self._parts:
            values = block.take(places)
            if self._comm.size > 1:
                values[is_foreign] = 0
                self._comm.Allreduce(MPI.IN_PLACE, values.view(np.uint64), MPI.BOR)
            results.append(np.einsum("psk,pk->ps", weights, values))
        return np.stack(results, axis=1)


class Impulses:
    """The problem's point sources, whose moments are those of a delta. It is all local."""

    def __init__(self, layout: StaggeredGrid, is_free: Unknowns) -> None:
        self._sources, system, grid = PointSources(layout.space), layout.system, layout.grid
        stencils = PointStencils(layout, self._sources.positions)
        entries: dict[Key, list[tuple[Array, ...]]] = defaultdict(list)
        across = _axes_of_open_sides(layout, self._sources.positions)
        for (j, k), stiffness in layout.materials.stiffness.items():
            indices, weights = stencils.of(k)
            is_own, places = stencils.local(indices)
            points, _ = chosen = np.nonzero(is_own & (weights != 0))
            shares = weights[chosen] / math.prod(grid.mesh.spacing)
            for axis, line in enumerate(layout.axes):
                shares /= line.norm(system.on_face[k][axis], indices[axis][chosen])
            at = [each[chosen] for each in places]
            entry = *at, k * len(weights) + points, shares * stiffness[*at] * is_free[j][*at]
            entries[j].append(entry)
            # Zero gradient would take what is no derivative's doing for an incoming wave.
            for c in (each for each in system.couplings if each.driven == j):
                entries[c].append(tuple(x[across[points] == c.axis] for x in entry))
        self._entries: list[list[tuple[Any, ...]]] = [[], []]
        for key, parts in entries.items():
            rows, *others = map(np.concatenate, zip(*parts, strict=True))
            if len(rows):
                self._entries[system.group(variable_of(key))].append((key, rows, *others))

    def add(self, group: int, target: Unknowns, time: float, weight: float) -> None:
        amounts = weight * self._sources.amounts(time)
        for key, j, i, sources, shares in self._entries[group]:
            np.add.at(target[key], (j, i), shares * amounts.take(sources))


def _axes_of_open_sides(layout: StaggeredGrid, positions: Array) -> Indices:
    """For each point, the axis across the nearest side of zero gradient, or -1."""
    mesh, edges = (
        layout.grid.mesh,
        [e for e in layout.model.edges if has_gradient(e, layout.system)],
    )
    if not edges:
        return np.full(positions.shape[1], -1)
    cells = [
        abs(positions[e.axis] - mesh.domain[e.axis][e.high]) / mesh.spacing[e.axis] for e in edges
    ]
    return np.take([edge.axis for edge in edges], np.argmin(cells, axis=0))
