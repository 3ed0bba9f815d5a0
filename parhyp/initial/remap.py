"""Conservative remapping between grids, one axis at a time.

Each old cell gets a limited polynomial with its own average, and a new unknown is the mean of
these over its extent. No result depends on which other unknowns a rank asks for.
"""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from parhyp.grid.layout import CELL, NODE, Place
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.polynomials import half_cell_places
from parhyp.initial.limiter import Limiter, Neighbourhoods
from parhyp.initial.overlap import Indices, Pieces, cut, difference_weights, piece_weights

# Arrays `[variable, (j,) i]` by their places (x[, y]): the cells alone, or all of a tensor layout.
Data = Mapping[tuple[Place, ...], Array]

_BATCH = 2**13  # pieces of all lines that are worked on at once


@dataclass(frozen=True)
class Remap:
    """From data on the old mesh, which covers the new one, to unknowns on that."""

    data: Data
    old: Mesh
    new: Mesh
    limiter: Limiter
    reach: int  # a polynomial takes this many data on each side of its cell
    from_points: bool  # on the old mesh, the values at the centres stand for the averages
    to_points: bool  # and on the new one

    def onto(self, places: tuple[Place, ...], wanted: list[range]) -> Array:
        """The unknowns `[variable, (j,) i]` at these places, with these indices along (x[, y])."""
        # The mean of both orders of the axes keeps a diagonal symmetry.
        results: list[Array] = []
        for axes in itertools.permutations(range(self.old.ndim)):
            data = dict(self.data)
            for axis in axes:
                data = {
                    key: self._along(
                        axis, places[axis], wanted[axis], cells, data.get(_nodes_of(key, axis))
                    )
                    for key, cells in data.items()
                    if key[axis] == CELL
                }
            results += data.values()
        return (results[0] + results[-1]) / 2

    def _along(
        self, axis: int, place: Place, wanted: range, cells: Array, nodes: Array | None
    ) -> Array:
        place = Place(place.centre, place.averaged and not self.to_points)
        pieces = cut(self.old, self.new, axis, place)
        asked = (pieces.unknown >= wanted.start) & (pieces.unknown < wanted.stop)
        # A cell is limited by all of its pieces, also those of other ranks.
        needed = np.isin(pieces.cell, pieces.cell[asked])
        pieces, asked = pieces[needed], asked[needed]
        by_cell = np.argsort(pieces.cell, kind="stable")
        line = _Line(self, axis, pieces[by_cell], has_nodes=nodes is not None)
        mine, pieces = np.argsort(by_cell)[asked], pieces[asked]

        starts = np.searchsorted(pieces.unknown, wanted)
        shares = np.maximum(pieces.high - pieces.low, 1e-100)  # a point's sides share alike
        shares = shares / np.add.reduceat(shares, starts)[pieces.unknown - wanted.start]

        lines = [_as_lines(array, axis) for array in (cells, nodes) if array is not None]
        result = np.empty((*lines[0].shape[:2], len(wanted)))
        count = _BATCH // len(by_cell) + 1
        for batch in (slice(k, k + count) for k in range(0, result.shape[1], count)):
            values = line.values(*(array[:, batch] for array in lines))[..., mine]
            mean, low, high = (
                reduction.reduceat(terms, starts, axis=-1)
                for reduction, terms in (
                    (np.add, values * shares),
                    (np.minimum, values),
                    (np.maximum, values),
                )
            )
            result[:, batch] = mean.clip(low, high)  # round-off leaves a uniform state as it is
        return result[:, 0] if cells.ndim == 2 else result.swapaxes(-1, -1 - axis)


class _Line:
    """The values of pieces, ordered by cell, on any line along one axis."""

    def __init__(self, remap: Remap, axis: int, pieces: Pieces, *, has_nodes: bool) -> None:
        n, periodic, reach = remap.old.cells[axis], remap.old.periodic[axis], remap.reach
        cells, starts, owner = np.unique(pieces.cell, return_index=True, return_inverse=True)

        # With nodes, the data run node, cell, node, ... A stencil moves inward at a boundary.
        middle, count = (2 * cells + 1, 2 * n + 1) if has_nodes else (cells, n)
        size = 2 * reach + 1 if periodic else min(2 * reach + 1, count)
        first = middle - reach if periodic else (middle - reach).clip(0, count - size)

        def stored(start: Indices, length: int) -> Indices:
            run = start + np.arange(length)[:, None]
            run = run % (count - has_nodes) if periodic else run.clip(0, count - 1)
            return run // 2 + n * (1 - run % 2) if has_nodes else run  # nodes follow all the cells

        stencil, near = stored(first, size), stored(middle - 2, 5)

        self._weights, differences = np.empty((size, len(owner))), np.empty((size, 2, len(cells)))
        for own in np.unique(middle - first).tolist():
            offsets, alike = range(-own, size - own), middle - first == own
            known = tuple(
                half_cell_places(offsets, from_node=False)
                if has_nodes
                else (Place(k, not remap.from_points) for k in offsets)
            )
            self._weights[:, alike[owner]] = piece_weights(pieces[alike[owner]], known, own)
            differences[..., alike] = difference_weights(known)[..., None]
        self._limiter, self._cell = remap.limiter, pieces.cell
        self._around = Neighbourhoods(stencil, differences, near, starts, owner, has_nodes)

    def values(self, *cells_and_nodes: Array) -> Array:
        """From the data `[variable, line, index]`."""
        data = np.concatenate(cells_and_nodes, axis=-1)
        own = data[..., self._cell]
        if not self._weights.any():
            return own
        change = np.zeros(own.shape)
        for index, weight in zip(self._around.stencil, self._weights, strict=True):
            change += weight * (data[..., index[self._around.owner]] - own)
        return self._limiter.limited(data, change, self._around)


def _nodes_of(places: tuple[Place, ...], axis: int) -> tuple[Place, ...]:
    return (*places[:axis], NODE, *places[axis + 1 :])


def _as_lines(array: Array, axis: int) -> Array:
    return array[:, None] if array.ndim == 2 else array.swapaxes(-1, -1 - axis)
