"""Filling the ghost cells beyond the physical boundary, for any layout."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from parhyp.boundaries import Edge, Imposes
from parhyp.equations import Point
from parhyp.equations.algebra import depends
from parhyp.equations.turning import turning_of
from parhyp.equations.weight import weight_of
from parhyp.formulas import Vector, evaluate, symbol
from parhyp.grid import metrics, rings
from parhyp.grid.boundary_data import BoundaryData, Indices, lines_meeting
from parhyp.grid.layout import Place, Site, face_across
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import value_weights
from parhyp.grid.sampling import Sampler
from parhyp.kernels.gathering import Gathering

Fill = Callable[[Array, float], None]  # of a ghosted array, at a time

_DISTANCE = symbol("distance")


@dataclass(frozen=True)
class Outer:
    """Ghosts hold the condition's outer state, of their mirror image or of the last unknown."""


@dataclass(frozen=True)
class Extrapolate:
    """Ghosts continue the polynomial through the nearest unknowns of their grid line.

    An interior stencil then acts as the one-sided formula of that degree. An axis with fewer cells
    than `stable_from` gets a parabola.
    """

    degree: int
    stable_from: int = 0


@dataclass(frozen=True)
class FilledBy:
    """Ghosts are filled by a closure of the scheme's own, which this makes for an edge."""

    make: Callable[[Sampler, Edge], Fill]
    traces: bool = False  # whether a ghost holds the data of the time at which it will enter


GhostRule = Outer | Extrapolate | FilledBy


class _Layer(NamedTuple):
    """One site's ghosts at one distance from an edge."""

    edge: Edge
    site: Site
    depth: int  # the global index along the edge's axis
    lines: Indices  # global, along the edge


_Sum = tuple[_Layer, list[tuple[_Layer, Array | float]]]  # ghosts, and their weighted sources


class GhostFiller:
    """Fills a ghosted array along x, then along y, and then settles the corners.

    The array `holds` a "state", the "medium", the "metrics", or a small "change" of the state. A
    change can be filled only if the state's filler `is_affine`. With `sizes`, one for each site of
    each element, it is the product with those that is extrapolated.
    """

    def __init__(
        self,
        sampler: Sampler,
        rules: Mapping[Edge, GhostRule],
        holds: str = "state",
        sizes: Array | None = None,
    ) -> None:
        self._sampler, self._grid, self._rules = sampler, sampler.grid, rules
        self._holds, self._sizes, grid = holds, sizes, self._grid
        counts = dict(medium=len(sampler.law.medium), metrics=1 + grid.mesh.ndim**2)
        self._variables = counts.get(holds, grid.variables)
        self._steps: list[Fill] = []
        self.is_affine = True
        for axis in range(grid.mesh.ndim):
            sums: list[_Sum] = []
            later: list[Fill] = []
            for edge, rule in rules.items():
                if edge.axis == axis and isinstance(rule, FilledBy):
                    later.append(rule.make(sampler, edge))
                elif edge.axis == axis:
                    for site in grid.shown:
                        self._add(list(self._layers(edge, site)), edge, site, sums, later)
            # On a thin axis, the image of an image lies among the other side's ghosts.
            rounds = 2 if grid.mesh.cells[axis] < grid.width else 1
            self._steps += [*self._linear_steps(sums), *later] * rounds
        self._steps += self._corner_steps()

    def fill(self, array: Array, time: float) -> None:
        for step in self._steps:
            step(array, time)

    def _add(
        self, layers: list[_Layer], edge: Edge, site: Site, sums: list[_Sum], later: list[Fill]
    ) -> None:
        """An outer state that is no multiple of the inner one starts as a copy of it."""
        law, rule = self._sampler.law, self._rules[edge]
        if isinstance(rule, Extrapolate):
            sums += [self._extrapolated(layer, rule) for layer in layers]
            return
        if self._holds == "medium" and edge.continues_bottom:
            goes_on = np.array([bool(field.driving_axes) for field in law.fields])
            rule = Extrapolate(min(2, self._grid.width, self._grid.mesh.cells[edge.axis] - 1))
            for layer, (nearest, *others) in (self._extrapolated(each, rule) for each in layers):
                slope = ((x, goes_on * weight) for x, weight in others)
                sums.append((layer, [nearest, *slope, (self._source(layer), 1.0 - goes_on)]))
            return
        inner = law.w if site.primitive else law.u
        point = Point(law, inner, law.medium, primitive=site.primitive)
        point = edge.outer_state(point, law.change, _DISTANCE, primitive=site.primitive)
        outer = point.primitive if site.primitive else point.conserved
        signs = np.array([(b is a) - (b is -a) for a, b in zip(inner, outer, strict=True)], float)
        given = not (edge.condition.reads_inside or depends(outer, inner))
        self.is_affine &= given or bool(signs.all())
        weights = signs if self._holds != "medium" and (signs.all() or given) else 1.0
        sums += [(layer, [(self._source(layer), weights)]) for layer in layers]
        if layers and edge.is_turned and edge.imposes is Imposes.IMAGE and self._holds != "medium":
            later.append(self._reflection(layers, signs))
        if layers and not signs.all() and self._holds != "change":
            later.append(self._formula_step(layers, outer, given))

    def _reflection(self, layers: list[_Layer], signs: Array) -> Fill:
        """Makes the images in a plane across the axis into those in the true side."""
        (edge, site, *_), mesh = layers[0], self._grid.mesh
        entries = np.hstack([self._entries(layer) for layer in layers])
        lines = mesh.folded(site, 1 - edge.axis, np.concatenate([x.lines for x in layers]))
        index = [np.full(len(lines), mesh.cells[edge.axis] * edge.high), lines][
            :: 1 - 2 * edge.axis
        ]
        face = face_across(edge.axis, mesh.ndim)
        cos, sin = metrics.angles(metrics.normals(mesh, face, edge.axis, index), edge.axis)
        # Two reflections are a turn by twice the angle between them.
        units, turned = (
            np.eye(len(signs))[..., None] + 0 * cos,
            turning_of(self._sampler.law).turned,
        )
        matrix = np.array(turned("conserved", [*units], cos * cos - sin * sin, -2 * cos * sin))
        sources = np.broadcast_to(entries[:, None], matrix.shape).reshape(len(signs), -1)
        weights = matrix.swapaxes(0, 1).reshape(sources.shape)
        gathering = Gathering(entries.ravel(), sources, weights, is_affine=False)
        return lambda array, time: gathering(array)

    def _corner_steps(self) -> Iterator[Fill]:
        """Fills corners along x as well, where that has a share in them, so that no axis leads."""
        sums: list[_Sum] = []
        later: list[Fill] = []
        parts: list[tuple[Indices, float]] = []
        for edge, other in product(self._rules, repeat=2):
            if (edge.axis, other.axis) == (0, 1) and (share := self._share(edge, other)):
                for site in self._grid.shown:
                    layers = list(self._corner_layers(edge, other, site))
                    self._add(layers, edge, site, sums, later)
                    parts += [(self._entries(layer).ravel(), share) for layer in layers]
        if parts:
            again = [*self._linear_steps(sums), *later]
            corners = np.concatenate([entries for entries, _ in parts])
            shares = np.concatenate([np.full(len(entries), share) for entries, share in parts])

            def blend(array: Array, time: float) -> None:
                kept = (1 - shares) * array.take(corners)
                for step in again:
                    step(array, time)
                array.put(corners, kept + shares * array.take(corners))

            yield blend

    def _share(self, edge: Edge, other: Edge) -> float:
        """Of an edge in the corner where it meets another."""
        rules = self._rules[edge], self._rules[other]
        own, rival = self._claim(edge), self._claim(other)
        commute = rules == (Outer(), Outer()) and edge.data is None and other.data is None
        commute = commute and not edge.is_turned
        if commute or any(isinstance(rule, FilledBy) for rule in rules):
            return 0.0
        return 0.5 if own == rival else float(own > rival)

    def _claim(self, edge: Edge) -> tuple[bool, ...]:
        """A mirror comes first, so that it stays tight, and then a side that copies the interior.

        Data continue only across their side, so those of a floor alone stay hydrostatic.
        """
        weight = weight_of(self._sampler.law)
        is_floor = weight is not None and any(x.value != 0 for x in weight.rates[edge.axis])
        return edge.imposes is Imposes.IMAGE, edge.data is None, is_floor

    def _corner_layers(self, edge: Edge, other: Edge, site: Site) -> Iterator[_Layer]:
        depths = lines_meeting(self._grid, other, site)
        for layer in self._layers(edge, site, corners=True):
            lines = layer.lines[(layer.lines >= 0) == other.high]
            if layer.depth in depths and len(lines):
                yield layer._replace(lines=lines)

    def _layers(self, edge: Edge, site: Site, *, corners: bool = False) -> Iterator[_Layer]:
        grid, axis, mesh = self._grid, edge.axis, self._grid.mesh
        lines = lines_meeting(grid, edge, site)
        beyond = np.zeros(len(lines), bool)
        if axis == 0 and mesh.ndim == 2 and not mesh.periodic[1]:
            beyond = (lines < 0) | (lines >= mesh.count(site, 1))
        for depth in range(grid.owned[axis].start - grid.width, grid.owned[axis].stop + grid.width):
            outside = depth >= mesh.count(site, axis) if edge.high else depth < 0
            if outside and (beyond == corners).any():
                yield _Layer(edge, site, depth, lines[beyond == corners])

    def _position(self, layer: _Layer) -> float:
        """Across the edge, in cell widths from it."""
        axis = layer.edge.axis
        end = self._grid.mesh.cells[axis] * layer.edge.high
        return layer.depth - end + layer.site.places[axis].centre

    def _inward(self, layer: _Layer) -> list[_Layer]:
        """The unknowns on a ghost layer's grid lines, from the edge inward."""
        grid, edge, site, axis = self._grid, layer.edge, layer.site, layer.edge.axis
        end, far = grid.mesh.cells[axis] * edge.high, 2 * grid.width + 2
        candidates = [
            layer._replace(site=other, depth=end + k)
            for other in grid.shown
            if other.primitive == site.primitive
            and all(p == site.places[k] for k, p in enumerate(other.places) if k != axis)
            for k in range(-far, far)
        ]
        inside = (each for each in candidates if edge.outward * self._position(each) <= 0)
        return sorted(inside, key=lambda each: abs(self._position(each)))

    def _source(self, layer: _Layer) -> _Layer:
        """The unknowns that an outer state is made from."""
        inward, position = self._inward(layer), self._position(layer)
        # A gradient on the edge is of second order only as a central difference.
        if layer.edge.imposes is Imposes.IMAGE or layer.edge.gives_gradient:
            return min(inward, key=lambda each: abs(self._position(each) + position))
        return next(each for each in inward if each.site == layer.site)

    def _extrapolated(self, layer: _Layer, rule: Extrapolate) -> _Sum:
        is_short = self._grid.mesh.cells[layer.edge.axis] < rule.stable_from
        nearest = self._inward(layer)[: (min(2, rule.degree) if is_short else rule.degree) + 1]
        wanted, *known = (
            Place(self._position(each), each.site.places[layer.edge.axis].averaged)
            for each in (layer, *nearest)
        )
        weights, mesh = value_weights(known, wanted), self._grid.mesh
        if layer.edge.is_curved:
            origin = np.array([mesh.inner_radius + mesh.cells[-1] * layer.edge.high])
            held = rings.moments(wanted, origin, mesh.power, len(known))
            [weights] = rings.fitting_weights(known, held, origin, mesh.power)
        return layer, list(zip(nearest, weights, strict=True))

    def _entries(self, layer: _Layer) -> Indices:
        """Positions `[variable, line]` in the flattened array."""
        grid, variables = self._grid, self._variables
        cell = (layer.depth, layer.lines) if layer.edge.axis == 0 else (layer.lines, layer.depth)
        i, j = (cell[k] - grid.owned[k].start + grid.margins[k] for k in range(2))
        element = j * (len(grid.owned[0]) + 2 * grid.width) + i
        first = (element * len(grid.layout) + grid.layout.index(layer.site)) * variables
        return first + np.arange(variables)[:, None]

    def _linear_steps(self, sums: list[_Sum]) -> list[Fill]:
        counts = sorted({len(terms) for _, terms in sums})
        return [self._linear_step([s for s in sums if len(s[1]) == count]) for count in counts]

    def _linear_step(self, sums: list[_Sum]) -> Fill:
        def spread(weight: Array | float, layer: _Layer) -> Array:
            return np.broadcast_to(np.reshape(weight, (-1, 1)), self._entries(layer).shape).ravel()

        targets = np.concatenate([self._entries(layer).ravel() for layer, _ in sums])
        sources = np.hstack(
            [[self._entries(each).ravel() for each, _ in terms] for _, terms in sums]
        )
        weights = np.hstack([[spread(weight, each) for each, weight in terms] for _, terms in sums])
        if self._sizes is not None:
            known, wanted = (self._sizes.take(k // self._variables) for k in (sources, targets))
            weights = weights * known / wanted
        gathering = Gathering(targets, sources, weights)
        return lambda array, time: gathering(array)

    def _formula_step(self, layers: list[_Layer], outer: Vector, given: bool) -> Fill:
        """Evaluates the outer state, which does not depend on the inner one if it is `given`."""
        law, (edge, site, *_) = self._sampler.law, layers[0]
        entries = np.hstack([self._entries(layer) for layer in layers])
        lines, counts = np.concatenate([x.lines for x in layers]), [len(x.lines) for x in layers]
        depths = np.repeat([layer.depth for layer in layers], counts)
        steps = np.repeat([abs(x.depth - self._source(x).depth) for x in layers], counts)
        mesh, index = self._grid.mesh, [depths, lines][:: 1 - 2 * edge.axis]
        last = [k.clip(0, n - 1) for k, n in zip(index, mesh.cells, strict=False)]
        distance = {_DISTANCE: steps * metrics.heights(mesh, edge.axis, last)}
        data = BoundaryData(self._sampler, edge, site, lines, depths)
        if self._holds == "medium":
            # An inflow's flux is only as accurate as the medium that carries it.
            felt = law.wave_medium if data.in_ghosts else []
            return lambda array, time: array.put(entries[felt], data.medium_at(time)[felt])

        def values(inside: Array, sampled: Array) -> Array:
            known = edge.known_at(law, inside, data.medium, sampled, primitive=site.primitive)
            return evaluate(outer, {**known, **distance})

        nothing = np.zeros(entries.shape)
        if edge.varies and given:  # a step may ask for the same time again and again
            at = lru_cache(maxsize=1)(lambda time: values(nothing, data.at(time, nothing)))
            return lambda array, time: array.put(entries, at(time))
        if edge.varies:

            def impose(array: Array, time: float) -> None:
                inside = array.take(entries)
                array.put(entries, values(inside, data.at(time, inside)))

            return impose
        steady = nothing if edge.data is None else data.at(0.0, nothing)
        if given:
            constant = values(nothing, steady)
            return lambda array, time: array.put(entries, constant)
        return lambda array, time: array.put(entries, values(array.take(entries), steady))
