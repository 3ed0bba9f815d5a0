"""Averages and point values of a function of position.

Each result depends on its own cell alone, and the sums do not depend on the order of their terms.
So data come out the same on any number of ranks, and symmetric data stay exactly symmetric.
"""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.cell_sums import means_and_jumps
from parhyp.grid.layout import Place, Site
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.polynomials import gauss_rule, slope_weights
from parhyp.grid.stand_ins import within_fluid

Field = Callable[..., Array]  # (x[, y]) -> values [variable, ...]

GAUSS_POINTS = 6  # even, so that none falls on a jump at a cell's centre
_BATCH = 1024  # unknowns sampled at once: their Gauss points stay in cache
_REFINEMENTS = 5  # a cell with a jump is halved this often
_SMOOTH = 1e-9  # values on the sides of a point that differ by less, relatively, show no jump
_NUDGE = 2.0**-46  # of the domain's size: beyond the round-off in a position, below any feature


@dataclass(frozen=True)
class Rule:
    """Quadrature for a list of unknowns: positions `[unknown, point, side]` and weights `[point]`.

    A point that may lie on a jump is taken on several sides of it, and their mean stands for it.
    """

    positions: list[Array]
    axes: int  # along which it averages
    weights: Array  # `[unknown, point]` in rings and mapped cells
    sizes: Array | None = None  # of those, in proportion to their volumes
    tangents: Sequence[Array] = ()  # of a map, by axis: `[coordinate, unknown, point]`, per cell

    def limits(self, values: Array) -> Array:
        """From values `[..., point, side]` at the positions, the mean of each point's sides."""
        if (sides := values.shape[-1]) == 1:
            return values[..., 0]
        low, high = _extremes(values)
        mean = (low + high) / 2
        if sides > 2:  # only on a jump do more than the extremes matter
            jump = high - low > _SMOOTH * abs(mean)
            mean[jump] = _mean(values[jump], np.full(sides, 1 / sides))
        return mean

    def average(self, values: Array) -> Array:
        """From values `[..., point]`, one per unknown."""
        if self.weights.shape[-1] == 1:
            return values[..., 0]
        return (
            means_and_jumps(values, self.axes)[0]
            if self.sizes is None
            else _mean(values, self.weights)
        )


@dataclass(frozen=True)
class Quadrature:
    """How a site's unknowns are formed from a function."""

    mesh: Mesh
    site: Site
    pointwise: bool = False  # take even averages at their centres
    points: int = GAUSS_POINTS
    free_axis: int | None = None  # along this axis, unknowns may lie outside the domain

    def rule(self, centres: Sequence[Array], size: float = 1.0) -> Rule:
        """For unknowns centred at these positions, in cell widths from the lower corner."""
        rules = [
            gauss_rule(self.points if self._averages(axis) else 1) for axis in range(self.mesh.ndim)
        ]
        _, weights = np.array(list(itertools.product(*rules))).T
        counts, axes = [*map(len, rules)], sum(map(self._averages, range(self.mesh.ndim)))
        nudges = _nudges(tuple(not self._averages(axis) for axis in range(self.mesh.ndim)))
        positions = [
            self._positions(axis, centre, size * np.array(rules[axis])[:, 0], nudges[axis]).take(
                points, axis=1
            )
            for axis, (centre, points) in enumerate(
                zip(centres, np.indices(counts).reshape(len(counts), -1), strict=True)
            )
        ]
        mesh, shares, tangents = self.mesh, weights.prod(axis=0), []
        if mesh.mapping:
            logical, positions = positions, mesh.image(*positions)
            tangents = [self._tangent(logical, positions, k, size) for k in range(mesh.ndim)]
            shares = shares * abs(jacobian(tangents))
        elif not (mesh.power and self._averages(mesh.ndim - 1)):
            return Rule(within_fluid(mesh, centres, positions), axes, shares)
        shares = shares * abs(positions[-1][..., 0]) ** mesh.power
        sizes = shares.sum(axis=1)
        # A face on an axis has no area.
        shares = np.where(sizes[:, None] > 0, shares, weights.prod(axis=0))
        shares /= shares.sum(axis=1, keepdims=True)
        return Rule(within_fluid(mesh, centres, positions), axes, shares, sizes, tangents)

    def apply(self, field: Field, convert: Callable[..., Array], centres: Sequence[Array]) -> Array:
        """The unknowns `[variable, unknown]` of convert(field(x, y), x, y), following its jumps."""
        return self._refined(field, convert, centres, 1.0, siblings=1)

    def touches_jump(
        self, field: Field, centres: Sequence[Array], margin: float, steep: float = 2.0
    ) -> NDArray[np.bool_]:
        """Whether the field jumps by over a thousandth within `margin` cells of each unknown.

        So does a field that keeps its sign, and changes by over the share `steep` of its size.
        """
        rule = self.rule(centres, size=1 + 2 * margin)
        values = rule.limits(field(*rule.positions))
        sizeable = np.ptp(values, axis=-1) > 1e-3 * abs(values).max(axis=-1)
        low, high = _extremes(values)
        is_steep = ((low > 0) & (high - low > steep * high)).any(axis=0)
        return means_and_jumps(values * sizeable[..., None], rule.axes)[1] | is_steep

    def _refined(
        self,
        field: Field,
        convert: Callable[..., Array],
        centres: Sequence[Array],
        size: float,
        siblings: int,
    ) -> Array:
        starts = range(0, max(len(centres[0]), 1), _BATCH)
        found = (
            self._sampled(field, convert, [x[k : k + _BATCH] for x in centres], size)
            for k in starts
        )
        result, rough = (np.concatenate(each, axis=-1) for each in zip(*found, strict=True))
        axes = [axis for axis in range(self.mesh.ndim) if self._averages(axis)]
        if size <= 2.0**-_REFINEMENTS:
            return result
        if siblings > 1:  # rough throughout is noise, which no refinement would resolve
            rough &= ~rough.reshape(-1, siblings).all(axis=1).repeat(siblings)
        if rough.any():
            steps = [
                (-size / 4, size / 4) if axis in axes else (0.0,) for axis in range(self.mesh.ndim)
            ]
            moves = np.array(list(itertools.product(*steps))).T
            halves = [
                (centre[rough, None] + move).ravel()
                for centre, move in zip(centres, moves, strict=True)
            ]
            count = moves.shape[1]
            parts = self._refined(field, convert, halves, size / 2, count)
            shares: Array = np.full(count, 1 / count)
            is_uneven = self.mesh.power or self.mesh.mapping
            if is_uneven and (sizes := self.rule(halves, size / 2).sizes) is not None:
                shares = sizes.reshape(-1, count)
                shares = shares / shares.sum(axis=1, keepdims=True)
            result[:, rough] = _mean(parts.reshape(len(parts), -1, count), shares)
        return result

    def _sampled(
        self, field: Field, convert: Callable[..., Array], centres: Sequence[Array], size: float
    ) -> tuple[Array, NDArray[np.bool_]]:
        """The unknowns by one rule, and whether each holds a jump."""
        rule = self.rule(centres, size)
        values = convert(rule.limits(field(*rule.positions)), *(p[..., 0] for p in rule.positions))
        means, jumps = means_and_jumps(values, rule.axes)
        return means if rule.sizes is None else rule.average(values), jumps

    def _tangent(self, logical: list[Array], images: list[Array], axis: int, size: float) -> Array:
        """Of the polynomial through the Gauss points along the axis, if there are such."""
        mesh, along = self.mesh, logical[axis][..., 0]
        assert mesh.mapping
        if not (self._averages(axis) and (along[:, 0] < along[:, -1]).all()):
            return mesh.mapping.tangent([s[..., 0] for s in logical], axis, mesh.spacing[axis])
        counts = [self.points if self._averages(k) else 1 for k in range(mesh.ndim)]
        lines = np.array([x[..., 0] for x in images]).reshape(mesh.ndim, len(along), *counts)
        first, *others = np.moveaxis(lines, 2 + axis, 0)
        slopes = _slope_matrix(self.points)[1:].reshape(len(others), -1, *[1] * first.ndim)
        rises = sum(weights * (x - first) for weights, x in zip(slopes, others, strict=True))
        return np.moveaxis(rises, 0, 2 + axis).reshape(mesh.ndim, *along.shape) / size

    def _averages(self, axis: int) -> bool:
        return self.site.places[axis].averaged and not self.pointwise

    def _positions(self, axis: int, centres: Array, offsets: Array, nudges: Array) -> Array:
        (low, high), n = self.mesh.domain[axis], self.mesh.cells[axis]
        periodic, nudge = self.mesh.periodic[axis], _NUDGE * max(abs(low), abs(high))
        centres = (centres % n if periodic else centres)[:, None]
        confined = not periodic and axis != self.free_axis
        # Half of a staggered cell on the boundary lies outside; its centre stands in for it.
        spread = np.where(confined & ((centres == 0) | (centres == n)), 0.0, offsets)
        x = self.mesh.coordinate(axis, centres, spread)[..., None] + nudge * nudges
        if periodic:
            return np.where(x < low, high - (low - x), np.where(x > high, low + (x - high), x))
        return x.clip(low + nudge, high - nudge) if confined else x


def jacobian(tangents: Sequence[Array]) -> Array:
    """The determinant, from the tangents `[coordinate, ...]` along each axis."""
    if len(tangents) == 1:
        return tangents[0][0]
    (x_s, y_s), (x_t, y_t) = tangents
    return x_s * y_t - x_t * y_s


@cache
def _slope_matrix(points: int) -> Array:
    """`[known, wanted]`: the derivative at each Gauss point from the values at all."""
    offsets = [offset for offset, _ in gauss_rule(points)]
    places = [Place(offset, averaged=False) for offset in offsets]
    return np.array([slope_weights(places, offset) for offset in offsets]).T


@cache
def _nudges(pointwise: tuple[bool, ...]) -> Array:
    """Small steps `[axis, side]` to every side of a point, avoiding diagonals as well as axes."""
    steps = list(itertools.product(*((-1.0, 1.0) if point else (0.0,) for point in pointwise)))
    if sum(pointwise) == 2:
        steps = [step for x, y in steps for step in ((x, 2.3 * y), (2.3 * x, y))]
    return np.array(steps).T


def _mean(values: Array, weights: Array) -> Array:
    terms = np.sort(values * weights, axis=-1)
    folded = terms + terms[..., ::-1]  # the same, up to sign, if all values change sign
    return (folded.sum(axis=-1) / 2).clip(*_extremes(values))


def _extremes(values: Array) -> tuple[Array, Array]:
    """Along the last axis, which is too short for NumPy to reduce quickly."""
    planes = np.ascontiguousarray(np.moveaxis(values, -1, 0))
    return planes.min(axis=0), planes.max(axis=0)
