"""Interpolation along one axis, at many points at once."""

from functools import cache
from typing import Any

import numpy as np

from parhyp.formulas import Formula, Vector, maximum, minimum, weighted_sum, where
from parhyp.grid.mesh import Array, Mesh
from parhyp.kernels import LINE_MARGIN, Call, GridInput, Kernel, LineInput

_AVERAGES = 5  # along each axis, where only cell averages are used
_AVERAGES_AND_NODES = 7


class Interpolation:
    """The unknowns along one axis that each point is interpolated from, as arrays `[k, point]`."""

    def __init__(
        self, mesh: Mesh, axis: int, positions: Array, with_nodes: bool, pointwise: bool
    ) -> None:
        (low, high), n, periodic = mesh.domain[axis], mesh.cells[axis], mesh.periodic[axis]
        x = (positions - low) / (high - low) * n
        # Count in half cells, so that nodes are even and averages odd.
        own = 2 * np.minimum(x.astype(int), n - 1) + 1
        stride, size = (1, _AVERAGES_AND_NODES) if with_nodes else (2, _AVERAGES)
        first = own - size // 2 * stride
        if not periodic:
            available = range(stride - 1, 2 * n + 1, stride)
            size = min(size, len(available))
            first = first.clip(available[0], available[-size])
        halves = first + stride * np.arange(size)[:, None]
        self.cells = halves // 2 % n if periodic else halves // 2
        self.is_average = halves % 2 == 1
        self.per_cell, self.spacing = 2 // stride, mesh.spacing[axis]
        self.home = (own - first) // stride  # which of them is the average of the point's own cell

        # The moments of each unknown about the point, which the weights must reproduce.
        centre, powers = (halves / 2 - x).T[:, None], np.arange(size)[:, None]
        means = ((centre + 0.5) ** (powers + 1) - (centre - 0.5) ** (powers + 1)) / (powers + 1)
        moments = np.where(self.is_average.T[:, None] & (not pointwise), means, centre**powers)
        of_value, of_slope = np.linalg.solve(moments, np.eye(size, 2)[None]).T
        outward = 1.0 * (2 * x > halves[-1]) - (2 * x < halves[0])
        self._weights = np.vstack([of_value, of_slope / mesh.spacing[axis], outward])

    def bind(self, data: Array) -> tuple[Call, Array]:
        """A call that reads `[k, row, point, variable, channel]`, and the array that it fills.

        Channel 0 is the value, and the others are slopes. The result lacks `k`, and has one more.
        """
        size, rows, points, variables, channels = data.shape
        shape, out = (rows, points * variables), np.zeros((*data.shape[1:-1], channels + 1))
        kernel, weights, unknowns = _kernel(size, channels)
        arrays = {
            x: layer.reshape(*shape, channels) for x, layer in zip(unknowns, data, strict=True)
        }
        padded = np.pad(self._weights.repeat(variables, 1), [(0, 0), (LINE_MARGIN,) * 2])
        inputs: dict[Any, Array] = {**arrays, weights: np.ascontiguousarray(padded)}
        return kernel.bind(shape, inputs, out.reshape(*shape, channels + 1)), out


def in_turn(lines: list[Interpolation], unknowns: Array) -> tuple[list[Call], Array]:
    """Calls that interpolate along each axis, and their result `[probe, variable, channel]`."""
    calls, data = [], unknowns[..., None]
    for line in lines:
        call, data = line.bind(data.reshape(len(line.cells), -1, *data.shape[-3:]))
        calls.append(call)
    return calls, data[0]


@cache
def _kernel(size: int, channels: int) -> tuple[Kernel, LineInput, list[GridInput]]:
    line = LineInput("weights", 2 * size + 1, 0)
    unknowns = [GridInput(f"unknown {k}", channels) for k in range(size)]
    values, *slopes = map(Vector, zip(*(unknown.read() for unknown in unknowns), strict=True))
    of_value, of_slope, outward = line.read()[:size], line.read()[size:-1], line.read()[-1]
    value, *earlier = (weighted_sum(of_value, data) for data in (values, *slopes))
    slope = weighted_sum(of_slope, values - values[0])
    return (
        Kernel([_limited(value, values, outward), *earlier, slope], contract=False),
        line,
        unknowns,
    )


def _limited(value: Formula, data: Vector, outward: Formula) -> Formula:
    """The value may leave the range of the data only if they are smooth.

    Smooth means that all second differences agree in sign (Colella and Sekora, 2008). `outward` is
    -1 or 1 if the point lies beyond the first or the last of the data, else 0.
    """
    low, high = minimum(*data), maximum(*data)
    if len(data) > 2:
        rises = data[1:] - data[:-1]
        bends = rises[1:] - rises[:-1]
        last = abs(outward) * where(outward > 0, rises[-2:], -Vector([rises[1], rises[0]]))
        last = Vector([3 * last[0], last[1]])
        low = low - maximum(minimum(*bends), 0) - maximum(minimum(*-last), 0)
        high = high + maximum(minimum(*-bends), 0) + maximum(minimum(*last), 0)
    return minimum(maximum(value, low), high)
