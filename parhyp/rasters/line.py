"""One axis of a raster: where its values lie, and their weights in a mean."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from parhyp.errors import InputError

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Array = NDArray[np.float64]

_SLACK = 1e-3  # of the spacing: coordinates are often rounded


class Line:
    """The `points` rise, and have an added one at each end.

    The pixel of point k reaches halfway to its neighbours, from `edges[k - 1]` to `edges[k]`.
    Those of the points `inside` overlap the domain's `span`.
    """

    def __init__(self, title: str, coordinate: Any, span: tuple[float, float]) -> None:
        given, (low, high) = np.asarray(coordinate), span
        is_real = given.dtype.kind in "iuf" and given.size and np.isfinite(given).all()
        x = given.astype(float) if is_real else np.zeros(2)
        self.falls, self.span = bool(x[0] > x[-1]), span
        x = x[::-1] if self.falls else x
        if not (np.diff(x) > 0).all():
            raise InputError(
                f"{title} has coordinates {coordinate.name!r} that are not numbers in rising or "
                "falling order; put them right, as with `.sortby`"
            )
        # A lone point has no spacing, and serves only in the middle of the domain.
        steps = np.diff(x) if len(x) > 1 else np.array([high - low])
        self.points = np.concatenate([[x[0] - steps[0]], x, [x[-1] + steps[-1]]])
        self.edges = (self.points[:-1] + self.points[1:]) / 2
        rounding = 2 * float(np.spacing(abs(given).max()))
        self.slack = min(_SLACK * min(steps.min(), high - low) + rounding, steps.min() / 4)
        self.covers = self.edges[0] - self.slack <= low and high <= self.edges[-1] + self.slack
        first, last = np.searchsorted(self.edges, [low + self.slack, high - self.slack])
        self.inside = range(max(first, 1), min(last, len(x)) + 1)

    @property
    def pixel_faces(self) -> Array:
        """The edges of the pixels inside."""
        return self.edges[self.inside.start - 1 : self.inside.stop]

    @property
    def tiles_span(self) -> bool:
        """Whether the pixels inside are equal, and end at the domain's sides."""
        even = np.linspace(*self.span, len(self.inside) + 1)
        return bool(abs(self.pixel_faces - even).max() <= self.slack)

    @property
    def has_points_on_sides(self) -> bool:
        return self._snapped(np.array(self.span), self.points)[1]

    def is_aligned(self, faces: Array) -> bool:
        """Whether the cells between these faces consist of whole pixels."""
        snapped, fits = self._snapped(faces, self.edges)
        return fits and bool((np.diff(snapped) > 0).all())

    def weights(self, low: Array, high: Array, *, linear: bool) -> "csr_array":
        """`[interval, point]`, for the means of the pixels or else of the linear interpolant.

        An interval may be a single point.
        """
        from scipy.sparse import csr_array

        knots = self.points[self.inside.start - 1 : self.inside.stop + 1]
        knots = knots if linear else self.pixel_faces
        if not linear or (low == high).all():
            (left, fits), (right, also) = self._snapped(low, knots), self._snapped(high, knots)
            low, high = (left, right) if fits and also else (low, high)
        low, high = low.clip(knots[0], knots[-1]), high.clip(knots[0], knots[-1])
        first = (np.searchsorted(knots, low, "right") - 1).clip(0, len(knots) - 2)
        counts = np.maximum(np.searchsorted(knots, high) - first, 1)
        row = np.arange(len(low)).repeat(counts)
        k = np.arange(counts.sum()) - (counts.cumsum() - counts - first)[row]
        start, end = np.maximum(low[row], knots[k]), np.minimum(high[row], knots[k + 1])
        share = np.maximum(end - start, 1e-100)
        share /= np.bincount(row, share)[row]
        column = k + self.inside.start
        if linear:
            upper = ((start - knots[k]) + (end - knots[k])) / (2 * np.diff(knots)[k])
            share = np.concatenate([share * (1 - upper), share * upper])
            row, column = np.tile(row, 2), np.concatenate([column - 1, column])
        return csr_array((share, (row, column)), shape=(len(low), len(self.points)))

    def _snapped(self, x: Array, marks: Array) -> tuple[Array, bool]:
        """The nearest marks, and whether all are the same positions but for rounding."""
        nearest = marks[np.searchsorted((marks[:-1] + marks[1:]) / 2, x)]
        return nearest, bool(abs(nearest - x).max() <= self.slack)
