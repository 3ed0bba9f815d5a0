"""Ghost cells that keep the order at open boundaries. The paper has none.

Each characteristic field is treated by itself. One that leaves is extrapolated, and only one that
enters listens to the boundary condition.
"""

import numpy as np

from parhyp.boundaries import Edge, Imposes
from parhyp.equations import Point
from parhyp.grid.boundary_data import lines_meeting
from parhyp.grid.layout import NODE, Place
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import gauss_rule, slope_weights, value_weights
from parhyp.grid.sampling import Sampler
from parhyp.schemes.fully_discrete.system import System
from parhyp.schemes.fully_discrete.weights import Window

_SLOW = 0.3  # of the largest speed


def _stable_degrees(window: Window, system: System, gives_state: bool) -> tuple[int, int]:
    """For fields that leave and that enter. They come from the eigenvalues of small grids."""
    full = window.order - 1
    if system.commutes:  # an inflow is traced instead, and a gradient needs one degree more
        return min(full, 7), min(full + 1, 4 if window.stable_range[1] == 1 else 1)
    if gives_state:
        return min(full, 3), min(full, 3)
    return min(full, 3 if window.order <= 6 else 1), min(full, 1)


class EdgeFiller:
    """Fills the ghosts of one edge, if this rank has it. Arrays are `[layer, line, variable]`."""

    def __init__(self, system: System, window: Window, sampler: Sampler, edge: Edge) -> None:
        grid, law, axis = sampler.grid, sampler.law, edge.axis
        self._sampler, self._edge, self._system, self._width = sampler, edge, system, grid.width
        self._waves, self._gives_state = (
            system.waves[axis].as_floats(),
            edge.imposes is Imposes.STATE,
        )
        self._entering = edge.outward * self._waves.speeds < 0
        self._lines = lines_meeting(grid, edge, grid.layout[0])
        self._covered = self._lines - grid.owned[1 - axis].start + grid.margins[1 - axis]
        self._is_here = (grid.mesh.cells[axis] - 1) * edge.high in grid.owned[axis]

        # The state or the gradient that the condition imposes, conserved, in terms of its data
        inner = Point(law, law.w, law.medium, primitive=True)
        if self._gives_state:
            self._imposed = edge.outer_state(inner, law.change, primitive=True).conserved
        else:
            self._imposed = inner.conserved_change(edge.outer_gradient(inner, law.change))
        self._has_data = self._gives_state or any(each.value != 0 for each in self._imposed)

        self._traces = self._gives_state and system.commutes
        degrees, most = (
            _stable_degrees(window, system, self._gives_state),
            grid.mesh.cells[axis] - 1,
        )
        self._weights, self._anchor = self._continuation(*(min(d, most) for d in degrees))
        self._rule = gauss_rule(1 if sampler.pointwise else grid.width + 1)
        self._steady: list[Array] | None = None

    def __call__(self, array: Array, time: float) -> None:
        if not (self._is_here and len(self._lines)):
            return
        inward = array.swapaxes(0, 1 - self._edge.axis)[:: -self._edge.outward]
        ghosts, inner = inward[: self._width][::-1], inward[self._width :]
        # In differences from the last cell, so that a uniform state stays exactly so.
        near, left = inner[: len(self._weights), self._covered], self._waves.left
        rise = (self._weights * _times(left, near - near[0])[:, None]).sum(axis=0)
        if self._has_data and self._entering.any():
            level = near[0] if self._gives_state else 0
            for field, data in zip(np.flatnonzero(self._entering), self._data(time), strict=True):
                rise[..., field] += self._anchor * _times(left[[field]], data - level)[..., 0]
        ghosts[:, self._covered] = near[0] + _times(self._waves.right, rise)

    def _continuation(self, leaving: int, anchored: int) -> tuple[Array, Array]:
        """The weights `[cell, layer, 1, field]` of the interior, and `[layer, 1]` of the data."""
        averaged, gives_gradient = not self._sampler.pointwise, not self._gives_state
        cells = [Place(k + 0.5, averaged) for k in range(max(leaving + 1, anchored))]
        layers = [Place(-k - 0.5, averaged) for k in range(self._width)]
        weights = np.zeros((len(cells), len(layers), 1, len(self._entering)))
        extrapolation = np.array([value_weights(cells[: leaving + 1], at) for at in layers]).T
        extrapolated = ~self._entering
        if not self._system.commutes and gives_gradient:
            # No data hold the edge, and a field that lingers on it would grow.
            extrapolated &= abs(self._waves.speeds) > _SLOW * abs(self._waves.speeds).max()
        weights[: leaving + 1, ..., extrapolated] = extrapolation[..., None, None]
        if self._traces or not self._has_data:
            return weights, np.ones((len(layers), 1))

        known = [NODE, *cells[: max(anchored, gives_gradient)]]
        table = np.array([value_weights(known, at) for at in layers]).T
        anchor, interior = table[0], table[1:]
        if gives_gradient:  # the value on the edge is that which gives the slope
            own, *others = slope_weights(known, 0.0)
            interior = interior - np.outer(others, anchor) / own
            anchor = -anchor / own * self._sampler.grid.mesh.spacing[self._edge.axis]
        weights[: len(interior), ..., self._entering] = interior[..., None, None]
        return weights, anchor[:, None]

    def _data(self, time: float) -> list[Array]:
        """For each entering field, the data in conserved variables."""
        if self._steady is not None:
            return self._steady
        if self._traces:
            data = [self._traced(int(k), time) for k in np.flatnonzero(self._entering)]
        else:
            data = [self._on_edge(time)[None]] * self._entering.sum()
        self._steady = None if callable(self._edge.data) else data
        return data

    def _traced(self, field: int, time: float) -> Array:
        """A ghost holds what the edge will show when the field has carried the ghost there."""
        axis, system = self._edge.axis, self._system
        crossing = self._sampler.grid.mesh.spacing[axis] / abs(self._waves.speeds[field])
        sideways = system.waves[axis - 1].speeds[field]

        def later(cells: float) -> Array:
            return self._on_edge(time + cells * crossing, cells * crossing * sideways)

        depths = np.arange(self._width) + 0.5
        return np.array([self._mean([later(d + x) for x, _ in self._rule]) for d in depths])

    def _on_edge(self, time: float, drift: float = 0.0) -> Array:
        """The data `[line, variable]` on the edge, moved along it by the drift."""
        sampler, edge, law = self._sampler, self._edge, self._sampler.law
        mesh, title = sampler.grid.mesh, f"the data on the {edge.side}"
        offsets = np.array(self._rule if mesh.ndim == 2 else gauss_rule(1))[:, :1]
        position = [np.full((len(offsets), len(self._lines)), mesh.domain[edge.axis][edge.high])]
        if mesh.ndim == 2:
            along = 1 - edge.axis
            low, high = mesh.domain[along]
            place = mesh.coordinate(along, self._lines + 0.5, offsets) + drift
            position.insert(
                along, low + (place - low) % (high - low) if mesh.periodic[along] else place
            )
        field = sampler.field(title, edge.data or {}, time, is_state=self._gives_state)
        w = field(*position).swapaxes(0, 1)
        w = self._mean(list(w)) if mesh.ndim == 2 else w[0]
        return law.evaluate(self._imposed, [], change=w).T

    def _mean(self, values: list[Array]) -> Array:
        """Over the Gauss points of a cell; exact if the values are equal."""
        pairs = zip(self._rule, values, strict=True)
        return values[0] + sum(weight * (value - values[0]) for (_, weight), value in pairs)


def _times(matrix: Array, vectors: Array) -> Array:
    """Unlike BLAS, this rounds alike for any number of vectors, and so on any number of ranks."""
    return sum(column * vectors[..., k, None] for k, column in enumerate(matrix.T))
