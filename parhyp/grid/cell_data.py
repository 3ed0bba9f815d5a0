"""Arrays of cell values as functions of position, so that they serve on any grid."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.equations import Law
from parhyp.errors import InputError
from parhyp.grid.mesh import Array

Domain = Sequence[tuple[float, float]]


class CellArray:
    """Values `[j, i]` on equal cells that cover the domain, constant within each."""

    def __init__(self, title: str, values: Any, domain: Domain) -> None:
        self.values, self._domain = np.asarray(values), domain
        if self.values.ndim != len(domain) or not self.values.size:
            wanted = "[i]" if len(domain) == 1 else "[j, i]"
            raise InputError(
                f"{title} is an array of shape {self.values.shape}; give one indexed {wanted}"
            )

    def __call__(self, *position: Array) -> Array:
        return self.values[self.locate(*position)[0]]

    def locate(self, *position: Array) -> tuple[tuple[NDArray[np.intp], ...], list[Array]]:
        """The cells `[j, i]` that hold these points, and the offsets (x, y) from their centres."""
        indices, offsets = [], []
        for x, (low, high), n in zip(position, self._domain, self.values.shape[::-1], strict=True):
            scaled = (x - low) / (high - low) * n
            indices.append(np.floor(scaled).clip(0, n - 1).astype(np.intp))
            offsets.append(scaled - indices[-1] - 0.5)
        return tuple(indices[::-1]), offsets


class CellState:
    """Primitives given cell by cell, as an `initial` function.

    Each cell is filled in with limited slopes of the conserved variables. That keeps its average,
    and is second order on a finer grid.
    """

    def __init__(self, given: Mapping[str, Any], domain: Domain, law: Law) -> None:
        self._law, self._given, self._cells = law, given, None
        arrays = {k: CellArray(f"initial {k}", v, domain) for k, v in given.items() if np.ndim(v)}
        if len(shapes := {array.values.shape for array in arrays.values()}) > 1:
            raise InputError(
                f"the initial arrays have the shapes {sorted(shapes)}; give them one shape"
            )
        if not arrays or not set(law.primitive_names) <= set(given):
            return  # uniform, or incomplete, which sampling reports
        self._cells, shape = next(iter(arrays.values())), shapes.pop()
        self._w = np.array(
            [np.broadcast_to(given[name], shape) for name in law.primitive_names], dtype=float
        )
        # Where the medium varies, it is the primitives that are continuous.
        self._q = self._w if law.has_medium else law.evaluate(law.conserved, (), w=self._w)
        self._slopes = [_limited_slopes(self._q, -1 - axis) for axis in range(len(domain))]

    def __call__(self, *position: Array) -> Mapping[str, Any]:
        if self._cells is None:
            return self._given
        law, (cells, offsets) = self._law, self._cells.locate(*position)
        parts = zip(self._slopes, offsets, strict=True)
        own: tuple[Any, ...] = (slice(None), *cells)
        q: Array = self._q[own] + sum(slope[own] * offset for slope, offset in parts)
        w = q if law.has_medium else law.evaluate(law.primitive, (), u=q)
        positives = w[[law.primitive_names.index(name) for name in law.positive_names]]
        w = np.where((positives > 0).all(axis=0), w, self._w[own])
        return {**self._given, **dict(zip(law.primitive_names, w, strict=True))}


def _limited_slopes(values: Array, axis: int) -> Array:
    """Van Leer's harmonic mean of the two differences; zero in the first and last cells."""
    padded = np.concatenate([values.take([0], axis), values, values.take([-1], axis)], axis)
    steps = np.moveaxis(np.diff(padded, axis=axis), axis, 0)
    below, above = steps[:-1], steps[1:]
    with np.errstate(all="ignore"):
        return np.moveaxis(
            np.where(below * above > 0, 2 * below * above / (below + above), 0), 0, axis
        )
