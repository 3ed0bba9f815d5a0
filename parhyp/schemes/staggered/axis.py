"""The operators along one axis, with their closures at its ends. Lengths are in cells."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from parhyp.formulas import Formula, weighted_sum
from parhyp.grid.boundary_data import Indices
from parhyp.grid.distributed import Grid
from parhyp.grid.layout import NODE, Place
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import gauss_rule, value_weights
from parhyp.kernels import LINE_MARGIN, LineInput
from parhyp.schemes.staggered.differences import (
    Weights,
    closure,
    closure_depth,
    difference_matrix,
    interior_weights,
    narrow_closure,
    reach,
)

_EXTRAPOLATED = 4  # the points of an extrapolation to an end
_ONE_SIDED = 5  # the most points of an interpolation that is not centred


class Band(NamedTuple):
    """A banded matrix along an axis, whose rows a kernel reads from `array`."""

    spec: LineInput
    offsets: range
    array: Array

    def times(self, values: Formula) -> Formula:
        shifted = (values.shift(self.spec.axis, k) for k in self.offsets)
        return weighted_sum(self.spec.read(), shifted)


class Axis:
    """`images` has for each end the sign in a mirror of what lies on faces, or 0 for a closure.

    What lies at the centres has the other sign. An end that is `narrow` has a jump too near for a
    wide closure. An axis of few cells has a lower order.
    """

    def __init__(
        self,
        grid: Grid,
        axis: int,
        weights: Weights,
        images: tuple[int, int],
        narrow: Sequence[bool],
    ) -> None:
        self._axis, self._owned, self._images = axis, grid.owned[axis], images
        self.cells, self._periodic = grid.mesh.cells[axis], grid.mesh.periodic[axis]
        self._reach, is_closed = reach(len(weights)), not (self._periodic or all(images))
        # How far from an end the rows differ from the interior's
        self.depth = 0 if self._periodic else max(closure_depth(len(weights)) + 1, self._reach)

        def needs(points: int) -> int:
            return 2 * closure_depth(points) if is_closed else points * (not self._periodic)

        while len(weights) > 1 and self.cells < needs(len(weights)):
            weights, self.depth = interior_weights(2 * len(weights) - 2), self.cells
        self.weights, self._points = weights, len(weights)

        # The matrices are those of a short axis, whose middle row stands for all the others.
        self._short = 4 * self._reach + 16
        if not self._periodic:
            self._short = min(self._short, self.cells)
        q, self._norms = self._summing_by_parts(weights, narrow)
        self._differences = q / self._norms[0][:, None], -q.T / self._norms[1][:, None]

    def norm(self, on_face: bool, index: Indices) -> Array:
        """The share of a cell that these unknowns stand for."""
        return self._norms[on_face][self._short_index(index, on_face)]

    def difference(self, to_face: bool) -> Band:
        """Towards the faces or the centres. A closure lacks the value on the side itself."""
        matrix, index = self._differences[to_face], self._in_use(to_face)
        offsets = range(1 - to_face - self._reach, self._reach + 1 - to_face)
        rows = self._short_index(index, to_face)[:, None]
        padded = np.pad(matrix, [(0, 0), (self._reach, self._reach + 1)])
        values = padded[rows, rows + self._reach + np.array(offsets)]
        return self._band(f"difference {to_face}", offsets, values)

    def transfer(self, on_face: bool, to_face: bool, *, averages: bool = False) -> Band:
        """From the unknowns at one place to the values, or the `averages`, at another."""
        index, offsets = self._in_use(to_face), range(-self._reach, self._reach + 1)
        x = index.astype(float) + 0.5 * (not to_face)
        values = np.zeros((len(index), len(offsets)))
        for offset, share in gauss_rule(self._points + 1) if averages else [(0.0, 1.0)]:
            known, weights = self.interpolation(on_face, x, offset)
            columns = (known - index[:, None] + self._reach).clip(0, len(offsets) - 1)
            np.add.at(values, (np.arange(len(index))[:, None], columns), share * weights)
        return self._band(f"transfer {on_face} {to_face} {averages}", offsets, values)

    def extrapolation(self, *, high: bool) -> tuple[list[int], list[float]]:
        """The centres nearest to an end, and their weights for the value there."""
        count = min(_EXTRAPOLATED, self._reach, self.cells)
        weights = value_weights([Place(k + 0.5, averaged=False) for k in range(count)], NODE)
        return [self.cells - 1 - k if high else k for k in range(count)], list(weights)

    def interpolation(
        self, on_face: bool, x: Array, offset: complex = 0.0, room: Array | None = None
    ) -> tuple[Indices, Array]:
        """The unknowns `[point, k]` around each x, and Lagrange's weights for x + offset.

        They lie in a point's `room`, `[point, (low, high)]`. Periodic indices are not wrapped.
        """
        n, shift = self.cells, 0.5 * (not on_face)
        ends = [
            sign * np.inf if self._periodic or image else end
            for sign, end, image in zip((-1, 1), (0, n), self._images, strict=True)
        ]
        low, high = np.broadcast_to(
            ends if room is None else room.clip(ends[0], ends[1]), (len(x), 2)
        ).T
        most = self._reach + 1
        index = np.rint(x - shift).astype(int)[:, None] + np.arange(-most, most + 1)
        away = index + shift - x[:, None]
        distance = np.where(
            (index + shift >= low[:, None]) & (index + shift <= high[:, None]), abs(away), np.inf
        )
        # As many as are centred on the point, or else the nearest few.
        few = min(_ONE_SIDED, self._reach, 2 * self._points)
        centred = np.minimum(np.minimum(x - low, high - x) + 0.5, self._points)
        nearest = np.minimum(np.sort(distance)[:, few - 1], most)
        used = distance <= np.maximum(centred, nearest)[:, None] + 1e-9

        weights = used.astype(type(offset))
        for k in range(2 * most + 1):
            gaps = np.arange(2 * most + 1.0) - k
            factors = (offset - away[:, k, None]) / np.where(gaps, gaps, 1)
            weights *= np.where(used[:, k, None] & (gaps != 0), factors, 1)
        index = np.where(used, index, index[:, most, None].clip(0, n - (not on_face)))
        for end, image in zip((0, n), self._images, strict=True):
            is_beyond = (index + shift - end) * (1 if end else -1) > 0
            if image:
                index = np.where(is_beyond, 2 * end - index - (not on_face), index)
                weights *= np.where(is_beyond, image if on_face else -image, 1)
        return index, weights

    def _summing_by_parts(
        self, weights: Weights, narrow: Sequence[bool]
    ) -> tuple[Array, tuple[Array, Array]]:
        """Q, and the norms at the centres and the faces."""
        n, m = self._short, len(weights)
        q, norms = difference_matrix(weights, n), (np.ones(n), np.ones(n + 1))
        for high, image in enumerate(() if self._periodic else self._images):
            inward = slice(None, None, -1 if high else 1)
            sign, turned, centres, faces = -1 if high else 1, q[inward, inward], *norms
            if image:
                beyond = difference_matrix(weights, 2 * m)[m:, :m][:, ::-1]
                turned[:m, 1 : m + 1] += sign * image * beyond
                turned[:, 0] *= image > 0
                faces[inward][0] = 0.5
            else:
                corner, (at_centres, at_faces) = (narrow_closure if narrow[high] else closure)(
                    weights
                )
                depth = len(corner)
                turned[:depth, : depth + 1] += sign * (corner - difference_matrix(weights, depth))
                centres[inward][:depth] += at_centres - 1
                faces[inward][: depth + 1] += at_faces - 1
        return q, norms

    def _in_use(self, on_face: bool) -> Indices:
        count = self.cells + (on_face and not self._periodic)
        return np.arange(self._owned.start, min(self._owned.stop, count))

    def _short_index(self, index: Indices, on_face: bool) -> Indices:
        middle, missing = self._short // 2, self.cells - self._short
        if self._periodic:
            return np.full_like(index, middle)
        return np.where(index <= middle, index, np.maximum(index - missing, middle))

    def _band(self, name: str, offsets: range, rows: Array) -> Band:
        array = np.zeros((len(offsets), len(self._owned) + 2 * LINE_MARGIN))
        array[:, LINE_MARGIN : LINE_MARGIN + len(rows)] = rows.T
        return Band(LineInput(name, len(offsets), self._axis), offsets, array)
