"""A boundary condition's data, sampled for the unknowns on or beyond an edge."""

from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.boundaries import Edge, Imposes
from parhyp.equations.water import has_bottom
from parhyp.grid.distributed import Grid
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.quadrature import Field
from parhyp.grid.sampling import Sampler, call_user, stack_named, to_conserved
from parhyp.grid.traced_data import TracedData
from parhyp.grid.water_level import bottom_height, folded_inside, levelled

Indices = NDArray[np.intp]


def lines_meeting(grid: Grid, edge: Edge, site: Site) -> Indices:
    """Of this rank's grid lines, its ghosts' included, those that meet the side within the edge."""
    owned, margin = grid.owned[1 - edge.axis], grid.margins[1 - edge.axis]
    lines = np.arange(owned.start - margin, owned.stop + margin)
    return lines[edge.covers(*crossings(grid, edge, site, lines))]


def data_field(sampler: Sampler, edge: Edge, time: float, *, shores: bool = False) -> Field:
    """The edge's data as a function of position. Zeros fill up values to the size of a state."""
    law, data, title = sampler.law, edge.data or {}, f"the data on the {edge.side}"
    if edge.imposes not in (Imposes.VALUES, Imposes.HELD):
        return sampler.field(
            title, data, time, is_state=edge.imposes is Imposes.STATE, shores=shores
        )
    names = [*edge.held_values] or edge.incoming(law).names

    def padded(*position: Array) -> Array:
        given = call_user(data, *position, time) if callable(data) else data
        absent, positive = law.absent_names, (*law.positive_names, *["T"] * bool(edge.held_values))
        values = stack_named(title, given, names, position, absent, positive, or_zero=law.dries)
        return np.concatenate([values, np.zeros((law.size - len(names), *position[0].shape))])

    return padded


class BoundaryData:
    """The data where these grid lines meet the edge. A state comes in the site's variables.

    With `depths`, the indices of ghosts across the edge, a given state is taken in those ghosts.
    """

    def __init__(
        self,
        sampler: Sampler,
        edge: Edge,
        site: Site,
        lines: Indices,
        depths: Indices | None = None,
    ) -> None:
        self._sampler, self._edge, self._site = sampler, edge, site
        self._is_state, mesh = edge.imposes is Imposes.STATE, sampler.grid.mesh
        self._crossings = crossings(sampler.grid, edge, site, lines)
        self.in_ghosts = depths is not None and self._is_state
        self.in_ghosts &= not (edge.condition.reads_inside or mesh.mapping)
        is_driven = any(field.driving_axes for field in sampler.law.fields)
        if (is_driven or mesh.mapping) and mesh.ndim == 2 and not mesh.periodic[1 - edge.axis]:
            lines = lines.clip(0, mesh.count(site, 1 - edge.axis) - 1)  # as a corner's bottom is
        centres: list[Array] = [lines.astype(float) + place.centre for place in site.places]
        centres[edge.axis] = np.full(len(lines), float(mesh.cells[edge.axis] * edge.high))
        self._nearest = centres.copy()  # of the site's own unknowns
        self._nearest[edge.axis] = centres[edge.axis] - edge.outward * site.places[edge.axis].centre
        if depths is not None and self.in_ghosts:
            centres[edge.axis] = depths.astype(float) + site.places[edge.axis].centre
        self._rule = sampler.quadrature(site, edge.axis if self.in_ghosts else None).rule(centres)
        self._media = self._rule.limits(sampler.continued_medium(*self._rule.positions))
        self.medium = self._rule.average(self._media)
        self._own_medium = lru_cache(maxsize=8)(self._sample_own_medium)

    @cached_property
    def _traced(self) -> TracedData | None:
        if self._is_state and callable(data := self._edge.data):
            return TracedData(self._sampler, data, self._edge.t_start)
        return None

    @cached_property
    def _steady_bottom(self) -> Array | None:
        sampler, law = self._sampler, self._sampler.law
        if not has_bottom(law) or law.is_unsteady:
            return None
        return bottom_height(
            law, sampler.medium(*folded_inside(sampler.grid.mesh, self._rule.positions))
        )

    def medium_at(self, time: float) -> Array:
        return self._rule.average(self._media_at(time))

    def _sample_own_medium(self, time: float) -> Array:
        """Of the nearest unknowns, over whose bottom a level of water stands."""
        if self._site not in self._sampler.grid.layout or not has_bottom(self._sampler.law):
            return self.medium_at(time)
        return self._sampler.at(time).mean_medium(self._site, self._nearest)

    def _own_medium_at(self, time: float) -> Array:
        return self._own_medium(self._sampler.at(time).time)

    def _media_at(self, time: float) -> Array:
        if self._sampler.at(time).time != self._sampler.time:
            self._sampler, rule = self._sampler.at(time), self._rule
            self._media = rule.limits(self._sampler.continued_medium(*rule.positions))
        return self._media

    def at(self, time: float, inside: Array) -> Array:
        """`[variable, line]`, given the site's unknowns just inside."""
        if self._edge.in_unsteady_medium:
            self.medium = self.medium_at(time)
        if self._edge.condition.reads_inside:
            where = self._crossings, time, self._own_medium_at(time)
            return self._sampler.custom_state(self._edge, self._site, inside, *where)
        return self.at_times([time])[:, 0]

    def at_times(self, times: Sequence[float]) -> Array:
        """`[variable, time, line]`, of data that do not read the inside."""
        law, rule = self._sampler.law, self._rule
        fields = (data_field(self._sampler, self._edge, time, shores=True) for time in times)
        traced = self._traced if len(times) > 1 else None
        values = traced.at(times, rule.positions, self._steady_bottom) if traced else None
        if values is None:
            values = np.stack([field(*rule.positions) for field in fields], axis=1)
        values = rule.limits(values)
        if self._is_state and not self._site.primitive:
            media = self._media
            if any(field.in_time and field.in_conserved for field in law.fields):
                media = np.stack([self._media_at(time) for time in times], axis=1)
            values = to_conserved(law, media, values)
        means = rule.average(values)
        if len(means) == law.size:
            return means
        bottom = bottom_height(law, np.stack([*map(self._own_medium_at, times)], axis=1))
        return levelled(means, bottom, primitive=self._site.primitive)


def crossings(grid: Grid, edge: Edge, site: Site, lines: NDArray[Any]) -> list[Array]:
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
    return mesh.image(*position)
