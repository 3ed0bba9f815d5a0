"""Filling the ghost cells beyond the physical boundary, for any layout."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from parhyp.boundaries import Edge, Inflow
from parhyp.grid.distributed import Grid
from parhyp.grid.layout import Place, Site
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import value_weights
from parhyp.grid.sampling import Sampler

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Mirror:
    """Ghosts are the mirror image of the interior."""


@dataclass(frozen=True)
class Extrapolate:
    """Ghosts continue the polynomial through the nearest unknowns of their grid line.

    An interior stencil then acts as the one-sided formula of that degree. Degree 0 copies the
    site's own last unknown.
    """

    degree: int = 0


@dataclass(frozen=True)
class Given:
    """Ghosts hold the inflow state, or continue the last unknown with the Neumann gradient."""


GhostRule = Mirror | Extrapolate | Given


class _Layer(NamedTuple):
    """One site's ghosts at one distance from an edge."""

    edge: Edge
    site: Site
    depth: int  # the global index along the edge's axis
    lines: Indices  # global, along the edge


def lines_covered(grid: Grid, edge: Edge, site: Site, lines: Indices) -> NDArray[np.bool_]:
    """Which of these grid lines meet the side within this edge."""
    return edge.covers(*edge_positions(grid, edge, site, lines))


def edge_positions(grid: Grid, edge: Edge, site: Site, lines: Indices) -> list[Array]:
    """Where these grid lines meet the edge's side."""
    mesh = grid.mesh
    position = [np.full(len(lines), mesh.domain[edge.axis][edge.high])] * mesh.ndim
    if mesh.ndim == 2:
        along = 1 - edge.axis
        inside = (
            lines % mesh.cells[along]
            if mesh.periodic[along]
            else lines.clip(0, mesh.count(site, along) - 1)
        )
        position[along] = mesh.coordinate(along, inside + site.places[along].centre)
    return position


class GhostFiller:
    """Fills a ghosted array along x, then along y, which takes care of the corners."""

    def __init__(
        self,
        sampler: Sampler,
        array: Array,
        rules: Sequence[tuple[Edge, GhostRule]],
        *,
        is_state: bool = True,
    ) -> None:
        self._sampler, self._grid, self._flat = sampler, sampler.grid, array.reshape(-1)
        self._shape, self._is_state = array.shape, is_state
        self._steps: list[Callable[[float], None]] = []
        for axis in range(self._grid.mesh.ndim):
            layers = [
                (layer, rule)
                for edge, rule in rules
                if edge.axis == axis
                for layer in self._layers(edge)
            ]
            terms = [(layer, self._terms(layer, rule)) for layer, rule in layers]
            for count in sorted({len(parts) for _, parts in terms}):
                self._steps.append(
                    self._linear_step([term for term in terms if len(term[1]) == count])
                )
            given = [layer for layer, rule in layers if isinstance(rule, Given)]
            for group in {(layer.edge, layer.site): None for layer in given}:
                self._steps += self._data_steps([layer for layer in given if layer[:2] == group])
        if not any(isinstance(rule, Given) for _, rule in rules):
            self._steps += self._corner_steps(rules)

    def fill(self, time: float) -> None:
        for step in self._steps:
            step(time)

    def _corner_steps(
        self, rules: Sequence[tuple[Edge, GhostRule]]
    ) -> Iterator[Callable[[float], None]]:
        """Corners take the mean of both orders, or rounding would break a diagonal symmetry."""
        terms = [
            (layer, self._terms(layer, rule))
            for edge, rule in rules
            if edge.axis == 0 and isinstance(rule, Extrapolate) and rule.degree
            for layer in self._layers(edge, corners=True)
        ]
        if terms:
            flat, again = self._flat, self._linear_step(terms)
            corners = np.concatenate([self._entries(layer).ravel() for layer, _ in terms])

            def average(time: float) -> None:
                first = flat.take(corners)
                again(time)
                flat[corners] = (first + flat.take(corners)) / 2

            yield average

    def _layers(self, edge: Edge, *, corners: bool = False) -> Iterator[_Layer]:
        grid, axis, along = self._grid, edge.axis, 1 - edge.axis
        lines, indices = (
            np.arange(grid.owned[k].start - grid.margins[k], grid.owned[k].stop + grid.margins[k])
            for k in (along, axis)
        )
        for site in grid.layout:
            outside = indices >= grid.mesh.count(site, axis) if edge.high else indices < 0
            covered = lines_covered(grid, edge, site, lines)
            beyond: NDArray[np.bool_] | bool = False
            if axis == 0 and grid.mesh.ndim == 2 and not grid.mesh.periodic[1]:
                beyond = (lines < 0) | (lines >= grid.mesh.count(site, 1))
            covered &= beyond == corners
            if covered.any():
                yield from (_Layer(edge, site, int(k), lines[covered]) for k in indices[outside])

    def _terms(self, layer: _Layer, rule: GhostRule) -> list[tuple[_Layer, Array | float]]:
        """The interior layers that make up a ghost layer, with their weights."""
        edge, site, axis = layer.edge, layer.site, layer.edge.axis
        place, end = site.places[axis], self._grid.mesh.cells[axis] * edge.high
        distance = layer.depth - end + place.centre
        inward = [
            (k + other.places[axis].centre, layer._replace(site=other, depth=end + k))
            for other in self._grid.layout
            if other.primitive == site.primitive
            and other.places[:axis] + other.places[axis + 1 :]
            == site.places[:axis] + site.places[axis + 1 :]
            for k in range(-2 * self._grid.width - 2, 2 * self._grid.width + 2)
            if edge.outward * (k + other.places[axis].centre) <= 0
        ]
        inward.sort(key=lambda pair: abs(pair[0]))
        if isinstance(rule, Mirror):
            image = min(inward, key=lambda pair: abs(pair[0] + distance))[1]
            signs = self._sampler.law.mirror_signs(axis, primitive=site.primitive)
            return [(image, signs if self._is_state and signs is not None else 1.0)]
        if isinstance(rule, Given) or rule.degree == 0:
            return [(next(source for _, source in inward if source.site == site), 1.0)]
        nearest = inward[: rule.degree + 1]
        known = [Place(centre, source.site.places[axis].averaged) for centre, source in nearest]
        weights = value_weights(known, Place(distance, place.averaged))
        return [(source, weight) for (_, source), weight in zip(nearest, weights, strict=True)]

    def _entries(self, layer: _Layer) -> Indices:
        """Positions `[variable, line]` in the flattened array."""
        grid, variables = self._grid, self._shape[2] // len(self._grid.layout)
        cell = (layer.depth, layer.lines) if layer.edge.axis == 0 else (layer.lines, layer.depth)
        i, j = (cell[k] - grid.owned[k].start + grid.margins[k] for k in range(2))
        channels = grid.layout.index(layer.site) * variables + np.arange(variables)
        return np.ravel_multi_index((j, i, channels[:, None]), self._shape)

    def _spread(self, weight: Array | float, layer: _Layer) -> Array:
        """A weight, or one per variable, for each of the layer's entries."""
        return np.broadcast_to(np.reshape(weight, (-1, 1)), self._entries(layer).shape).ravel()

    def _linear_step(
        self, sums: list[tuple[_Layer, list[tuple[_Layer, Array | float]]]]
    ) -> Callable[[float], None]:
        flat = self._flat
        targets = np.concatenate([self._entries(layer).ravel() for layer, _ in sums])
        sources = np.hstack(
            [[self._entries(source).ravel() for source, _ in terms] for _, terms in sums]
        )
        weights = np.hstack(
            [[self._spread(weight, layer) for _, weight in terms] for layer, terms in sums]
        )

        def reflect(time: float) -> None:
            flat[targets] = flat.take(sources[0]) * weights[0]

        def extrapolate(time: float) -> None:
            # In differences from the nearest unknown, so that a uniform state stays exactly so.
            values = flat.take(sources)
            values[1:] -= values[0]
            values[1:] *= weights[1:]
            flat[targets] = values.sum(axis=0)

        return reflect if len(sources) == 1 else extrapolate

    def _data_steps(self, layers: list[_Layer]) -> Iterator[Callable[[float], None]]:
        sampler, mesh, law, flat = self._sampler, self._grid.mesh, self._sampler.law, self._flat
        edge, site = layers[0][:2]
        data = edge.data or {}
        entries = np.hstack([self._entries(layer) for layer in layers])
        index = np.concatenate([np.full(len(layer.lines), layer.depth) for layer in layers])
        lines = np.concatenate([layer.lines for layer in layers])
        if edge.is_custom:
            position = edge_positions(self._grid, edge, site, lines)

            def react(time: float) -> None:
                flat[entries] = sampler.custom_state(edge, site, flat[entries], position, time)

            if self._is_state:
                yield react
            return
        inflow = isinstance(edge.condition, Inflow)
        normal = (
            index + site.places[edge.axis].centre
            if inflow
            else np.full(len(index), mesh.cells[edge.axis] * edge.high)
        )
        centres = [
            normal if k == edge.axis else lines + site.places[k].centre for k in range(mesh.ndim)
        ]
        rule = sampler.quadrature(site, edge.axis if inflow else None).rule(centres)
        last = mesh.count(site, edge.axis) - 1 if edge.high else 0
        distance = abs(index - last) * mesh.spacing[edge.axis]
        media = sampler.continued_medium(*(x[..., 0] for x in rule.positions))
        medium = rule.average(media)
        if not self._is_state:
            # An inflow's flux is only as accurate as the medium that carries it.
            if inflow and (felt := law.wave_medium):
                yield lambda time: flat.put(entries[felt], medium[felt])
            return

        def sampled(time: float) -> Array:
            field = sampler.field(f"the data on the {edge.side}", data, time, is_state=inflow)
            values = rule.limits(field(*rule.positions))
            if inflow and not site.primitive:
                values = law.evaluate(law.conserved, media, w=values)
            return rule.average(values)

        constant = None if callable(data) else sampled(0.0)

        def impose(time: float) -> None:
            values = sampled(time) if constant is None else constant
            if not inflow:
                w = (
                    flat[entries]
                    if site.primitive
                    else law.evaluate(law.primitive, medium, u=flat[entries])
                )
                w += distance * values
                values = w if site.primitive else law.evaluate(law.conserved, medium, w=w)
            flat[entries] = values

        yield impose
