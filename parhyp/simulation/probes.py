"""The solution at chosen points, interpolated from the unknowns around each."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from parhyp.discretization.space import Space
from parhyp.grid.layout import Place, Site, tensor_layout
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.polynomials import value_weights
from parhyp.parallel import together

_AVERAGES = 5  # along each axis, where only cell averages are used
_AVERAGES_AND_NODES = 7


@dataclass(frozen=True)
class _Line:
    """The unknowns along one axis that a point is interpolated from."""

    cells: list[int]
    places: list[Place]  # within those cells
    weights: Array
    home: int  # which of them is the average of the point's own cell
    outward: int  # -1 or 1 if the point lies beyond the first or the last, else 0

    def interpolate(self, values: Array) -> Array:
        """Along the last axis. The result may leave the range of the data only if they are smooth.

        Smooth means that all second differences agree in sign (Colella and Sekora, 2008).
        """
        value = sum(weight * values[..., k] for k, weight in enumerate(self.weights))
        low, high = values.min(axis=-1), values.max(axis=-1)
        if values.shape[-1] > 2:
            bend = np.diff(values, 2)
            low, high = low - bend.min(axis=-1).clip(0), high + (-bend).min(axis=-1).clip(0)
            if self.outward:
                rises = np.diff(values[..., :: self.outward][..., -3:]) * (3, 1)
                low, high = low - (-rises).min(axis=-1).clip(0), high + rises.min(axis=-1).clip(0)
        return np.clip(value, low, high)


class Probes:
    """Creating them is collective.

    Ranks share the raw unknowns, not partial sums, so the values do not depend on the rank count.
    """

    def __init__(self, space: Space, points: Mapping[str, tuple[float, ...]]) -> None:
        grid, sampler = space.grid, space.sampler
        self._law, self._state, self._names = sampler.law, space.state, list(points)
        with_nodes = set(tensor_layout(grid.mesh.ndim)) <= set(grid.layout)
        self._lines = [
            [_line(grid.mesh, axis, x, with_nodes, sampler.pointwise) for axis, x in enumerate(at)]
            for at in points.values()
        ]
        sites = {site.places: site for site in reversed(grid.layout) if not site.primitive}
        unknowns = [unknown for lines in self._lines for unknown in _unknowns(lines, sites)]
        self._count = len(unknowns)
        owned = [
            (slot, j - grid.owned[1].start, i - grid.owned[0].start, grid.layout.index(site))
            for slot, (site, i, j) in enumerate(unknowns)
            if i in grid.owned[0] and j in grid.owned[1]
        ]
        self._slots, self._rows, self._columns, self._sites = (
            np.array(owned, int).reshape(-1, 4).T[..., None]
        )
        self._medium = self._share(space.medium, len(self._law.medium))
        self._medium = grid.comm.allreduce(self._medium).T
        with together(grid.comm):
            self._medium_here = [sampler.medium(*np.array(at)[:, None]) for at in points.values()]

    def share(self) -> Array:
        """This rank's share of the unknowns. The sum over the ranks is a row for `values`."""
        return self._share(self._state, self._law.size).ravel()

    def values(self, rows: Array) -> dict[str, Array]:
        """Every variable at every probe, named as in "rho@gauge", for each of these instants."""
        law, start = self._law, 0
        found: dict[str, Array] = {}
        unknowns = np.moveaxis(rows.reshape(len(rows), self._count, law.size), 2, 0)
        for name, lines, here in zip(self._names, self._lines, self._medium_here, strict=True):
            shape = [len(line.cells) for line in reversed(lines)]
            part = slice(start, start := start + math.prod(shape))
            around = unknowns[..., part]
            if law.fields:  # it is the primitives that are continuous where the medium jumps
                primitives = law.evaluate(law.primitive, self._medium[:, part], u=around)
                around = law.evaluate(law.conserved, here, w=primitives)
            u = own_cell = around.reshape(law.size, len(rows), *shape)
            for line in lines:
                u, own_cell = line.interpolate(u), own_cell[..., line.home]
            w = law.evaluate(law.primitive, here, u=u)
            positives = w[[law.primitive_names.index(name) for name in law.positive_names]]
            u = np.where(np.isfinite(w).all(axis=0) & (positives > 0).all(axis=0), u, own_cell)
            w = law.evaluate(law.primitive, here, u=u)
            named = zip(law.primitive_names + law.conserved_names, [*w, *u], strict=True)
            found |= {f"{variable}@{name}": values for variable, values in named}
        return found

    def _share(self, array: Array, variables: int) -> Array:
        share, each = np.zeros((self._count, variables)), np.arange(variables)
        share[self._slots, each] = array[self._rows, self._columns, self._sites * variables + each]
        return share


def _line(mesh: Mesh, axis: int, position: float, with_nodes: bool, pointwise: bool) -> _Line:
    (low, high), n, periodic = mesh.domain[axis], mesh.cells[axis], mesh.periodic[axis]
    x = (position - low) / (high - low) * n
    cell = min(int(x), n - 1)
    # Count in half cells, so that nodes are even and averages odd.
    stride, size = (1, _AVERAGES_AND_NODES) if with_nodes else (2, _AVERAGES)
    available = range(stride - 1, 2 * n + 1, stride)
    first = available.index(2 * cell + 1) - size // 2
    if not periodic:
        size = min(size, len(available))
        first = min(max(first, 0), len(available) - size)
    halves = [available.start + stride * k for k in range(first, first + size)]
    known = [Place(half / 2 - cell, half % 2 == 1 and not pointwise) for half in halves]
    return _Line(
        cells=[half // 2 % n if periodic else half // 2 for half in halves],
        places=[Place(half % 2 / 2, averaged=half % 2 == 1) for half in halves],
        weights=np.array(value_weights(known, Place(x - cell, averaged=False))),
        home=halves.index(2 * cell + 1),
        outward=(2 * x > halves[-1]) - (2 * x < halves[0]),
    )


def _unknowns(
    lines: list[_Line], sites: Mapping[tuple[Place, ...], Site]
) -> list[tuple[Site, int, int]]:
    """The site, column and row of each unknown of a probe, with x varying fastest."""
    along = [list(zip(line.cells, line.places, strict=True)) for line in reversed(lines)]
    found = []
    for crossing in itertools.product(*along):
        cells, places = zip(*reversed(crossing), strict=True)
        found.append((sites[places], cells[0], cells[1] if len(cells) > 1 else 0))
    return found
