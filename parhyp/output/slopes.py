"""Second-order slopes of a field that is divided among ranks, with the same bits on any of them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.output.frame import Frame, Window
from parhyp.output.geometry import lines_of
from parhyp.parallel import together


def wet_rise(low: Array, middle: Array, high: Array) -> Array:
    """The change across the middle one of three cells, without those that are NaN."""
    below, above = middle - low, high - middle
    # Each of these two is the one difference if the other is NaN.
    return np.nan_to_num((np.fmin(below, above) + np.fmax(below, above)) / 2)


class Slope:
    """Of the field that `read` gives in this rank's windows. Creating one is collective.

    Differences are central, and one-sided at a side that is not periodic. With `has_land`, the
    field is NaN on land, which is treated like a side and has no slope. It gains `period` from
    one periodic side to the other.
    """

    def __init__(
        self,
        frame: Frame,
        site: Site,
        axis: int,
        read: Callable[[Window], Array],
        *,
        has_land: bool = False,
        period: float = 0.0,
    ) -> None:
        mesh, comm = frame.run.mesh, frame.comm
        self._read, self._own, self._along = read, frame.window(site), mesh.ndim - 1 - axis
        self._count, self._spacing = mesh.count(site, axis), mesh.spacing[axis]
        self._periodic, self._has_land, self._period = mesh.periodic[axis], has_land, period

        # Ranks form a grid, so those in line with this one share its extent across the axis.
        own, line = self._own[self._along], self._with(self._own, 0)
        asked = comm.allgather((line, self._beyond(own)))
        with together(comm):
            answers = [
                {k: read(self._with(line, k)) for k in indices if own.start <= k < own.stop}
                if theirs == line
                else {}
                for theirs, indices in asked
            ]
        self._halo = {k: row for answer in comm.alltoall(answers) for k, row in answer.items()}

    def __call__(self, window: Window) -> Array:
        """Within this rank's part. Only a window that spans it across the axis has a halo."""
        span, along = window[self._along], self._along
        beyond = self._beyond(span)
        rows = [
            self._halo[k] if k in self._halo else self._read(self._with(window, k)) for k in beyond
        ]
        values = np.moveaxis(np.concatenate([self._read(window), *rows], along), along, -1)
        place = np.zeros(self._count, int)
        place[[*range(span.start, span.stop), *beyond]] = range(values.shape[-1])
        neighbours, offset = self._stencil(span)
        low, middle, high = (values[..., place[k]] for k in neighbours)
        if self._period:
            index = np.arange(span.start, span.stop)
            low = low - self._period * (index == 0)
            high = high + self._period * (index == self._count - 1)
        rise = (high - low) / 2 + offset * ((high - middle) - (middle - low))
        if self._has_land:
            at_side = np.nan_to_num(np.where(offset < 0, middle - low, high - middle))
            ashore = np.where(offset == 0, wet_rise(low, middle, high), at_side)
            rise = np.where(np.isnan(rise), ashore, rise)
        return np.moveaxis(rise / self._spacing, -1, along)

    def _stencil(self, span: slice) -> tuple[NDArray[np.intp], Array]:
        """`[3, index]`, the unknowns that each slope needs; and how far it is from the middle."""
        index, steps, n = np.arange(span.start, span.stop), np.array([[-1], [0], [1]]), self._count
        if self._periodic:
            return (index + steps) % n, np.zeros(len(index))
        if n < 3:  # with the first counted twice, this offset gives the only difference there is
            return (0 * index + steps).clip(0, n - 1), np.full(len(index), 0.5)
        middle = index.clip(1, n - 2)
        return middle + steps, (index - middle).astype(float)

    def _beyond(self, span: slice) -> list[int]:
        needed = np.unique(self._stencil(span)[0])
        return [int(k) for k in needed[(needed < span.start) | (needed >= span.stop)]]

    def _with(self, window: Window, index: int) -> Window:
        return (*window[: self._along], slice(index, index + 1), *window[self._along + 1 :])


class Gradient:
    """The true slopes `[axis, ...]` of such a field, on a mapped grid or among obstacles.

    The positions are differenced like the field, so that a linear one is exact. Where the field is
    NaN counts as land. Creating one is collective.
    """

    def __init__(self, frame: Frame, site: Site, read: Callable[[Window], Array]) -> None:
        self._geometry, self._site, self._read = frame.geometry, site, read
        axes = range(frame.run.mesh.ndim)
        fields: list[Callable[[Window], Array]] = [
            read,
            *(partial(self._coordinate, k) for k in axes),
        ]
        with together(frame.comm):
            periods = [self._geometry.period(axis) for axis in axes]
        self._slopes = [
            [
                Slope(frame, site, axis, field, has_land=True, period=period)
                for field, period in zip(fields, [0, *periods[axis]], strict=True)
            ]
            for axis in axes
        ]

    def __call__(self, window: Window) -> Array:
        rises = np.array([[slope(window) for slope in slopes] for slopes in self._slopes])
        if len(rises) == 1:
            return rises[:, 0] / np.where(rises[:, 1] == 0, np.inf, rises[:, 1])
        (q_s, x_s, y_s), (q_t, x_t, y_t) = rises
        # Across a channel of one cell there is no difference, and so no slope.
        lacks_s, lacks_t = ~rises[:, 1:].any(axis=1)
        x_s, y_s = np.where(lacks_s, [y_t, -x_t], [x_s, y_s])
        x_t, y_t = np.where(lacks_t, [-y_s, x_s], [x_t, y_t])
        area = x_s * y_t - x_t * y_s
        return np.array([q_s * y_t - q_t * y_s, q_t * x_s - q_s * x_t]) / np.where(
            area, area, np.inf
        )

    def _coordinate(self, k: int, window: Window) -> Array:
        x = self._geometry.centroids(self._site, lines_of(window))[k]
        return np.where(np.isnan(self._read(window)), np.nan, x)
