"""Nodes and averages in turn along one grid line, and the polynomials through them."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from parhyp.discretization.rings import RingWeights
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import Vector, weighted_sum
from parhyp.grid.layout import CELL, Place, Site
from parhyp.grid.polynomials import half_cell_places, slope_weights, value_weights
from parhyp.limits import ORDER

Weights = Mapping[int, float]  # of a derivative D⁻ at a node, by offset in half cells
_WINDOW = range(-ORDER, ORDER + 1)  # in half cells, beyond any stencil


class Line(NamedTuple):
    """A cell's average, and the node on its lower face. Slopes are times the cell width.

    Mirror pairs are combined first. That halves the products, and keeps symmetric data symmetric.
    """

    axis: int
    node: Vector
    average: Vector

    def __call__(self, half_cells: int) -> Vector:
        """The unknown that many half cells above the node."""
        return (self.average if half_cells % 2 else self.node).shift(self.axis, half_cells // 2)

    def biased_slope(self, weights: Weights, side: int) -> Vector:
        """D⁻ for side -1, D⁺ for side +1."""
        return -side * weighted_sum(weights.values(), [self(-side * k) for k in weights])

    def mean_slope(self, w: Weights) -> Vector:
        """(D⁻ + D⁺)/2 at the node."""
        pairs = range(1, max(map(abs, w)) + 1)
        return sum((w.get(k, 0) - w.get(-k, 0)) / 2 * (self(k) - self(-k)) for k in pairs)

    def slope_jump(self, w: Weights) -> Vector:
        """(D⁻ - D⁺)/2 at the node. It vanishes at the operator's order on smooth data."""
        pairs = range(1, max(map(abs, w)) + 1)
        terms = ((w.get(k, 0) + w.get(-k, 0)) / 2 * (self(k) + self(-k)) for k in pairs)
        return sum(terms, w.get(0, 0) * self.node)

    def bend(self, w: Weights) -> Vector:
        """With symmetric weights that add up to zero. It is exactly zero on uniform data."""
        steps = {k: (self(k) - self.node) + (self(-k) - self.node) for k in range(1, max(w) + 1)}
        return sum(w[k] * step for k, step in steps.items())

    def excess(self, w: Weights) -> Vector:
        """Likewise with any such weights."""
        return weighted_sum(w.values(), (self(k) - self.node for k in w))

    def fourth_difference(self) -> Vector:
        """h⁴/10 times the fourth derivative, from three averages and the two nodes between them."""
        return (self(-1) + self(3)) + 10 * self.average - 6 * (self.node + self(2))

    def end_difference(self, inward: int) -> Vector:
        """The same from Simpson's rule over the cell and its neighbour on that side."""
        ends, middle = self(1 + 3 * inward) + self(1 - inward), self(1 + inward)
        return 3 * ends + 12 * middle - 9 * (self.average + self(1 + 2 * inward))

    def value(self, offset: float, radius: int) -> Vector:
        """At an offset from the cell's centre, from the unknowns within `radius` half cells."""
        weights = value_weights(_around_centre(radius), Place(abs(offset), averaged=False))
        even, odd = self._even_and_odd(weights, radius)
        return even + odd if offset >= 0 else even - odd

    def slope(self, offset: float, radius: int) -> Vector:
        even, odd = self._even_and_odd(slope_weights(_around_centre(radius), abs(offset)), radius)
        return odd + even if offset >= 0 else odd - even

    def _even_and_odd(self, weights: Sequence[float], radius: int) -> tuple[Vector, Vector]:
        pairs = [
            (weights[radius + k], weights[radius - k], self(1 + k), self(1 - k))
            for k in range(1, radius + 1)
        ]
        even = sum(
            ((a + b) / 2 * (above + below) for a, b, above, below in pairs),
            weights[radius] * self.average,
        )
        odd = sum((a - b) / 2 * (above - below) for a, b, above, below in pairs)
        return even, odd


class _Units(Line):
    """A line whose unknowns are unit vectors, so that a formula on it gives its weights."""

    def __call__(self, half_cells: int) -> Vector:
        return Vector(k == half_cells for k in _WINDOW)


def _refitted(formula: Callable[..., Vector]) -> Any:
    """The same result for any polynomial, from averages that are weighted by the radius."""

    def refitted(line: Line, *arguments: Any) -> Vector:
        node, average = (Vector(k == own for k in _WINDOW) for own in (0, 1))
        plain = [x.value or 0.0 for x in formula(_Units(line.axis, node, average), *arguments)]
        first, *_, last = np.flatnonzero(plain).tolist()
        offsets, weights = _WINDOW[first : last + 1], tuple(plain[first : last + 1])
        own = RingWeights("ring weights", len(offsets), line.axis, offsets[0], weights).read()
        start, total = line(offsets[len(offsets) // 2]), round(sum(weights), 9)
        return total * start + weighted_sum(own, (line(k) - start for k in offsets))

    return refitted


class _RadialLine(Line):
    value, slope = _refitted(Line.value), _refitted(Line.slope)
    mean_slope, slope_jump = _refitted(Line.mean_slope), _refitted(Line.slope_jump)
    bend, excess = _refitted(Line.bend), _refitted(Line.excess)
    fourth_difference = _refitted(Line.fourth_difference)
    end_difference = _refitted(Line.end_difference)


def line_of(stencil: Stencil, axis: int, node: Vector, average: Vector) -> Line:
    return (_RadialLine if axis == stencil.geometry.radial else Line)(axis, node, average)


def pairs_along(stencil: Stencil, axis: int) -> dict[Site, Site]:
    """Each site that is a node across the axis, with the average that follows it on its line."""
    nodes = (site for site in stencil.shown if site.places[axis].on_face)
    return {node: stencil.placed(node, axis, CELL) for node in nodes}


def lines_along(stencil: Stencil, data: BySite, axis: int) -> dict[Site, Line]:
    """The data's lines by their nodes, as far as the data have both of a line's sites."""
    return {
        node: line_of(stencil, axis, data[node.name], data[average.name])
        for node, average in pairs_along(stencil, axis).items()
        if node.name in data and average.name in data
    }


def _around_centre(radius: int) -> list[Place]:
    return half_cell_places(range(-radius, radius + 1), from_node=False)
