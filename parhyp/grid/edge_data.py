"""Boundary data for the unknowns that lie on the boundary, in a form that kernels read."""

import math
from dataclasses import dataclass, field

import numpy as np

from parhyp.boundaries import Edge, Imposes
from parhyp.equations import Law
from parhyp.equations.turning import Basis
from parhyp.formulas import Formula, Vector
from parhyp.grid.boundary_data import BoundaryData, lines_meeting
from parhyp.grid.layout import Place, Site
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import slope_weights
from parhyp.grid.sampling import Sampler
from parhyp.kernels import LINE_MARGIN, LineInput

_TIME_POINTS = 7
_SIXTH_DIFFERENCE = (1, -6, 15, -20, 15, -6, 1)


@dataclass(frozen=True)
class EdgeLine(LineInput):
    """What a formula may know of one edge, for one site's unknowns on it."""

    edge: Edge
    site: Site
    shapes: int  # the entries of its `ShapesLine`
    variables: int
    basis: Basis = field(default=Basis(), compare=False)  # along which its data are read

    @classmethod
    def of(cls, edge: Edge, site: Site, law: Law) -> "EdgeLine":
        gives_values = edge.imposes is Imposes.VALUES
        shapes = len(edge.incoming(law).shapes) if gives_values else 0
        media = 2 if edge.has_own_bottom else gives_values and law.is_unsteady
        channels = 1 + 2 * law.size + len(law.medium) * media
        return cls(f"the {edge.side} edge", channels, 1 - edge.axis, edge, site, shapes, law.size)

    @property
    def covers(self) -> Formula:
        return self.read()[0] > 0 if self.edge.regions else True

    @property
    def data(self) -> Vector:
        """One entry per variable, and then any shapes of the incoming waves."""
        shapes = ShapesLine(f"the shapes at {self.name}", self.shapes, self.axis, self)
        return Vector([*self._turned(self.read()[1 : 1 + self.variables]), *shapes.read()])

    @property
    def rate(self) -> Vector:
        """The time derivative of data that are a given state or values."""
        rates = self._turned(self.read()[1 + self.variables :][: self.variables])
        rates = Vector([*rates, *[0] * self.shapes])
        return rates if self.moves else 0 * rates

    @property
    def medium_rate(self) -> Vector:
        """Its time derivative where values are given in an unsteady medium; else empty."""
        rest = self.read()[1 + 2 * self.variables :]
        if self.edge.has_own_bottom:  # the medium itself comes last
            rest = rest[: len(rest) // 2 * self.edge.in_unsteady_medium]
        return self.basis.medium_change(rest)

    def medium(self, delay: Formula) -> Vector:
        """That much later, on an edge that has its own bottom."""
        both = self.read()[1 + 2 * self.variables :]
        rate, now = both[: len(both) // 2], both[len(both) // 2 :]
        return self.basis.medium(now + delay * rate if self.edge.in_unsteady_medium else now)

    @property
    def moves(self) -> bool:
        edge = self.edge
        given = edge.imposes in (Imposes.STATE, Imposes.VALUES)
        return given and edge.varies and not edge.condition.reads_inside

    def _turned(self, data: Vector) -> Vector:
        return self.edge.turned_data(data, self.basis)


@dataclass(frozen=True)
class ShapesLine(LineInput):
    """The waves that set an edge's values at one site, if they have no closed form."""

    line: EdgeLine


class EdgeValues:
    """The array behind an `EdgeLine` on one rank."""

    def __init__(self, line: EdgeLine, sampler: Sampler) -> None:
        self._line, self._grid, edge = line, sampler.grid, line.edge
        grid, along, near = self._grid, self._grid.owned[line.axis], self._grid.owned[edge.axis]
        self.array = np.zeros((line.channels, len(along) + 2 * LINE_MARGIN))
        self._time: tuple[float, float] | None = None

        # Ghost lines get data too, for formulas that shift a value on the boundary.
        lines, cells = lines_meeting(grid, edge, line.site), grid.mesh.cells[edge.axis]
        self.array[0, lines - along.start + LINE_MARGIN] = 1
        touches = near.stop + grid.width > cells if edge.high else near.start <= grid.width
        last = (cells - line.site.places[edge.axis].averaged) * edge.high
        if edge.condition.reads_inside:  # only the owner of an unknown has it
            count = grid.mesh.count(line.site, line.axis) if grid.mesh.ndim == 2 else 1
            lines = lines[(lines >= along.start) & (lines < min(along.stop, count))]
            touches = last in near
        self._columns = lines - along.start + LINE_MARGIN
        self._cells = (lines - along.start, last - near.start)[:: 1 - 2 * edge.axis]
        active = touches and edge.data is not None and len(lines) > 0
        self._data = BoundaryData(sampler, edge, line.site, lines) if active else None

    def refresh(self, time: float, time_scale: float, state: Array) -> None:
        """Sample the data at this time and state. They change little over `time_scale`."""
        line, data, variables = self._line, self._data, self._grid.variables
        if data is None:
            return
        if line.edge.condition.reads_inside:
            inside = state[*self._cells, self._grid.channels_of(line.site)].T
            self.array[1 : 1 + variables, self._columns] = data.at(time, inside)
            return
        # A power of two seldom changes, so the data at a step's end serve the next step too.
        time_scale = 2.0 ** round(math.log2(time_scale))
        now = (time, time_scale) if line.edge.varies else (0.0, 0.0)
        if now == self._time:
            return
        if line.moves:
            values = self._with_rate(data, time, time_scale / 32)
        else:
            values = data.at_times([time])[:, 0]
        self.array[1 : 1 + len(values), self._columns] = values
        if line.edge.has_own_bottom:
            self.array[-len(data.medium) :, self._columns] = data.medium_at(time)
        self._time = now

    def _with_rate(self, data: BoundaryData, time: float, step: float) -> Array:
        """The data, then their sixth-order difference, which looks at no time before the start."""
        before = min(_TIME_POINTS // 2, int(max(time - self._line.edge.t_start, 0) / step))
        offsets = range(-before, _TIME_POINTS - before)
        times = [time + k * step for k in offsets]
        values = np.moveaxis(data.at_times(times), 1, 0)
        variables, edge = self._line.variables, self._line.edge
        if self._line.channels > 1 + 2 * variables and edge.in_unsteady_medium:
            values = np.hstack([values, [data.medium_at(each) for each in times]])
        changes = values - values[before]
        weights = slope_weights([Place(k, averaged=False) for k in offsets], 0.0)
        rate, roughness = (
            sum(weight * change for weight, change in zip(stencil, changes, strict=True))
            for stencil in (weights, _SIXTH_DIFFERENCE)
        )
        # Data that jump have no derivative; a difference across the jump would be a spike.
        jumps = abs(roughness) > 0.5 * np.ptp(values, axis=0)
        return np.concatenate([values[before, :variables], np.where(jumps, 0, rate / step)])
