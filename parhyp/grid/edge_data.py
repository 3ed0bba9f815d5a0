"""Boundary data for the unknowns that lie on the boundary, in a form that kernels read."""

import math
from functools import cached_property

import numpy as np

from parhyp.boundaries import Edge, Inflow
from parhyp.formulas import Formula, Vector
from parhyp.grid.ghosts import edge_positions, lines_covered
from parhyp.grid.layout import Place, Site
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import slope_weights
from parhyp.grid.quadrature import Rule
from parhyp.grid.sampling import Sampler
from parhyp.kernels import LineInput
from parhyp.kernels.kernel import LINE_MARGIN

_TIME_POINTS = 7
_SIXTH_DIFFERENCE = (1, -6, 15, -20, 15, -6, 1)


class EdgeLine:
    """What a formula may know of one edge, for one site's unknowns on it."""

    def __init__(self, name: str, edge: Edge, site: Site, variables: int) -> None:
        self.edge, self.site = edge, site
        self.input = LineInput(name, 1 + 2 * variables, axis=1 - edge.axis)
        channels = self.input.read()
        self.covers: Formula = channels[0] > 0 if edge.regions else True
        # The inflow state in the site's variables, or the primitives' outward derivatives.
        self.value: Vector = channels[1 : 1 + variables]
        # The time derivative of the inflow state.
        moves = callable(edge.data) and not edge.is_custom
        self.rate: Vector = channels[1 + variables :] if moves else 0 * self.value


class EdgeValues:
    """The array behind an `EdgeLine` on one rank."""

    def __init__(self, line: EdgeLine, sampler: Sampler) -> None:
        self._edge, self._site, self._sampler = line.edge, line.site, sampler
        grid, along = sampler.grid, line.input.axis
        self.array = np.zeros((line.input.channels, len(grid.owned[along]) + 2 * LINE_MARGIN))
        self._time: tuple[float, float] | None = None

        # Ghost lines get data too, for formulas that shift a value on the boundary.
        owned, margin = grid.owned[along], grid.margins[along]
        lines = np.arange(owned.start - margin, owned.stop + margin)
        self._lines = lines[lines_covered(grid, line.edge, line.site, lines)]
        self._columns = self._lines - owned.start + LINE_MARGIN
        self.array[0, self._columns] = 1
        near, cells = grid.owned[line.edge.axis], grid.mesh.cells[line.edge.axis]
        touches = near.stop + grid.width > cells if line.edge.high else near.start <= grid.width
        self._active = touches and line.edge.data is not None and len(self._lines) > 0

    def refresh(self, time: float, time_scale: float) -> None:
        """Sample the data at this time. `time_scale` is one over which they change little."""
        # A power of two seldom changes, so the data at a step's end serve the next step too.
        time_scale = 2.0 ** round(math.log2(time_scale))
        now = (time, time_scale) if callable(self._edge.data) else (0.0, 0.0)
        if not self._active or now == self._time:
            return
        variables = self._sampler.law.size
        if callable(self._edge.data) and isinstance(self._edge.condition, Inflow):
            value, rate = self._with_time_derivative(time, time_scale / 32)
            self.array[1 + variables :, self._columns] = rate
        else:
            value = self._sample([time])[:, 0]
        self.array[1 : 1 + variables, self._columns] = value
        self._time = now

    def react(self, time: float, state: Array) -> None:
        """Apply a `Custom` condition to this rank's unknowns on the edge, in an array of states."""
        grid, edge = self._sampler.grid, self._edge
        near, along = grid.owned[edge.axis], grid.owned[1 - edge.axis]
        depth = grid.mesh.cells[edge.axis] * edge.high
        count = grid.mesh.count(self._site, 1 - edge.axis) if grid.mesh.ndim == 2 else 1
        lines = self._lines[(self._lines >= along.start) & (self._lines < min(along.stop, count))]
        if depth in near and len(lines):
            cell = (lines - along.start, depth - near.start)[:: 1 - 2 * edge.axis]
            inside = state[*cell, grid.channels_of(self._site)].T
            position = edge_positions(grid, edge, self._site, lines)
            values = self._sampler.custom_state(edge, self._site, inside, position, time)
            self.array[1 : 1 + grid.variables, lines - along.start + LINE_MARGIN] = values

    def _with_time_derivative(self, time: float, step: float) -> tuple[Array, Array]:
        """Sixth-order differences, which look at no time before the start."""
        before = min(_TIME_POINTS // 2, int(max(time - self._edge.t_start, 0) / step))
        offsets = range(-before, _TIME_POINTS - before)
        values = np.moveaxis(self._sample([time + k * step for k in offsets]), 1, 0)
        changes = values - values[before]
        weights = slope_weights([Place(k, averaged=False) for k in offsets], 0.0)
        rate, roughness = (
            sum(weight * change for weight, change in zip(stencil, changes, strict=True))
            for stencil in (weights, _SIXTH_DIFFERENCE)
        )
        # Data that jump have no derivative; a difference across the jump would be a spike.
        return values[before], np.where(
            abs(roughness) > 0.5 * np.ptp(values, axis=0), 0, rate / step
        )

    def _sample(self, times: list[float]) -> Array:
        """Values `[variable, time, line]`."""
        sampler, edge, rule = self._sampler, self._edge, self._rule
        inflow, title = isinstance(edge.condition, Inflow), f"the data on the {edge.side}"
        fields = (sampler.field(title, edge.data or {}, time, is_state=inflow) for time in times)
        values = rule.limits(np.stack([field(*rule.positions) for field in fields], axis=1))
        if inflow:
            values = sampler.converter(self._site)(values, *(x[..., 0] for x in rule.positions))
        return rule.average(values)

    @cached_property
    def _rule(self) -> Rule:
        mesh, edge = self._sampler.grid.mesh, self._edge
        normal = np.full(len(self._lines), float(mesh.cells[edge.axis] * edge.high))
        centres: list[Array] = [
            normal if k == edge.axis else self._lines.astype(float) + place.centre
            for k, place in enumerate(self._site.places)
        ]
        return self._sampler.quadrature(self._site).rule(centres)
