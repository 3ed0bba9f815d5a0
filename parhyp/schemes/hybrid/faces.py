"""The 2D schemes of Zeng (2018), section 3: one or two Gauss nodes on each face, and no corners."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

from parhyp.discretization.closures import from_inside, open_boundary_rate
from parhyp.discretization.geometry import Balance
from parhyp.discretization.lines import Line
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import Vector, weighted_sum, where
from parhyp.grid.layout import NODE, Layout, Place, Site, cell_layout
from parhyp.grid.polynomials import gauss_rule, slope_weights, value_weights
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.upwind import upwind_change


def face_layout(order: int) -> Layout:
    gauss = [Place(0.5 + offset, averaged=False) for offset, _ in gauss_rule(order - 1)]
    labels = [""] if order == 2 else ["_1", "_2"]
    return (
        *cell_layout(2),
        *(
            Site(f"x_faces{label}", (NODE, place))
            for label, place in zip(labels, gauss, strict=True)
        ),
        *(
            Site(f"y_faces{label}", (place, NODE))
            for label, place in zip(labels, gauss, strict=True)
        ),
    )


@dataclass(frozen=True)
class Faces:
    stencil: Stencil
    operator: Operator

    def rates(self) -> BySite:
        """(3.3) for the cells, and the system form of (3.12) for the nodes."""
        stencil, geometry = self.stencil, self.stencil.geometry
        rates = {"cells": 0 * stencil.state["cells"]}
        for axis in stencil.axes:
            along, nodes = 1 - axis, self._nodes(axis)
            flux = _mean([stencil.point(site.name).flux(axis) for site in nodes])
            rates["cells"] += geometry.change([Balance.of(flux, axis)])
            for k, site in enumerate(nodes):
                point = stencil.point(site.name)
                below, above = self._normal_slopes(site, axis)
                tangential = (self._tangential_slope(axis, k, side) for side in (-1, 1))
                # Twice the correction also draws the node to the value that has the prescribed
                # gradient, as in section 2.5. Nothing else would damp its tangential error.
                rates[site.name] = 2 * open_boundary_rate(stencil, site, axis, point, below) - (
                    geometry.derivative(upwind_change(point, axis, below, above), axis)
                    + geometry.derivative(upwind_change(point, along, *tangential), along)
                )
        return rates

    def samples(self, stencil: Stencil, site: Site) -> Iterator[Sample]:
        no_slopes = [Vector(())] * 2
        if site.name != "cells":
            yield Sample((0.0, 0.0), 1.0, stencil.point(site.name), no_slopes)
            return
        for (x, weight_x), (y, weight_y) in product(gauss_rule(self.operator.order - 1), repeat=2):
            state = stencil.state["cells"] + (x * self._rise(0) + y * self._rise(1))
            yield Sample((x, y), weight_x * weight_y, stencil.point("cells", state), no_slopes)

    def _nodes(self, axis: int) -> list[Site]:
        """The nodes of the face across this axis."""
        return [site for site in self.stencil.layout if site.places[axis].on_face]

    def _rise(self, axis: int) -> Vector:
        """The change across the cell, from the means of its two faces."""
        mean = _mean([self.stencil.state[site.name] for site in self._nodes(axis)])
        return mean.shift(axis, 1) - mean

    def _normal_slopes(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        """D⁻ and D⁺, on the averages along the line through this node. A boundary has only one."""
        stencil, along = self.stencil, 1 - axis
        average = stencil.state["cells"] + (site.places[along].centre - 0.5) * self._rise(along)
        line = Line(axis, stencil.state[site.name], average)
        return from_inside(
            stencil, axis, *(line.biased_slope(self.operator.weights, side) for side in (-1, 1))
        )

    def _tangential_slope(self, axis: int, k: int, side: int) -> Vector:
        """The difference through node k and its nearest neighbours on one side, along its face.

        Next to a boundary, the point where the grid line meets it replaces the missing nodes.
        """
        stencil, along = self.stencil, 1 - axis
        numbers = [k + side * step for step in range(self.operator.order)]
        nodes = [self._along_face(axis, number) for number in numbers]
        here = nodes[0][0].centre
        slope = _slope(nodes, here)
        if stencil.model.periodic[along]:
            return slope
        high, per_face = side > 0, self.operator.order - 1
        crossing = (Place(float(high), averaged=False), self._corner(along).shift(along, int(high)))
        inside = [
            node for number, node in zip(numbers, nodes, strict=True) if 0 <= number < per_face
        ]
        beyond = [
            self._along_face(axis, k - side * step) for step in range(1, per_face - len(inside) + 1)
        ]
        at_boundary = stencil.geometry.faces_from(along, high=high) == int(high)
        return where(at_boundary, _slope([crossing, *inside, *beyond], here), slope)

    def _along_face(self, axis: int, number: int) -> tuple[Place, Vector]:
        """The nodes of a grid line, numbered from the first on this cell's face across the axis."""
        cells, k = divmod(number, self.operator.order - 1)
        site, along = self._nodes(axis)[k], 1 - axis
        place = Place(site.places[along].centre + cells, averaged=False)
        return place, self.stencil.state[site.name].shift(along, cells)

    def _corner(self, axis: int) -> Vector:
        """The value at the cell's lower corner, from the nodes on the faces across this axis."""
        per_face = self.operator.order - 1
        places, values = zip(
            *(self._along_face(axis, k) for k in range(-per_face, per_face)), strict=True
        )
        return weighted_sum(value_weights(places, NODE), values)


def _mean(values: Sequence[Vector]) -> Vector:
    return sum(values[1:], values[0]) / len(values)


def _slope(nodes: Sequence[tuple[Place, Vector]], position: float) -> Vector:
    places, values = zip(*nodes, strict=True)
    return weighted_sum(slope_weights(places, position), values)
