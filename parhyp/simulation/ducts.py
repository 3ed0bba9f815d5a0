"""A warning of an outflow that ends a duct where that still widens or narrows.

With zero gradient, the sound that enters there gains what the change of area gives it, without
end. A subsonic stream then chokes or stalls, and in a narrowing duct even rest is unstable.
"""

from collections.abc import Callable

import numpy as np

from parhyp.boundaries import Edge, Outflow
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.grid import metrics
from parhyp.grid.layout import cell_layout, face_across
from parhyp.grid.mesh import Array
from parhyp.simulation.side_cells import last_cells, side_cells, side_heights

_INTERVAL = 32  # steps between two looks
_DRIFT = 0.01  # the share by which the density has then changed
_GROWTH = 3.0  # the distance that sound has run, in lengths over which the duct narrows


class DuctEnd:
    """Adds up the drift at one side."""

    def __init__(self, space: Space, edge: Edge, time: float, warn: Callable[[str], None]) -> None:
        self._space, self._edge, self._time, self._warn = space, edge, time, warn
        self._areas, before = _areas(space, edge, 0), _areas(space, edge, 1)
        length = self._areas @ side_heights(space, edge)
        self.widening = float((self._areas - before).sum() / length) if length else 0.0
        self._drift = self._growth = 0.0

    def after_step(self, time: float, steps: int) -> None:
        """Collective."""
        if steps % _INTERVAL or not self.widening:
            return
        space, edge, law = self._space, self._edge, self._space.model.law
        is_fluid = self._areas > 0
        u, medium = (
            side_cells(space, edge, x, 1)[:, 0, is_fluid] for x in (space.state, space.medium)
        )
        speeds = law.evaluate(Point(law, law.u, law.medium).speed_range(edge.axis), medium, u=u)
        low, high = np.sort(np.average(edge.outward * speeds, 1, self._areas[is_fluid]))
        elapsed, self._time = time - self._time, time
        if low < 0 < high:
            self._drift += self.widening * (high + low) / 2 * elapsed
            self._growth -= self.widening * (high - low) / 2 * elapsed
        if abs(self._drift) > _DRIFT or self._growth > _GROWTH:
            change, self.widening = "widens" if self.widening > 0 else "narrows", 0.0
            self._warn(
                f"the domain {change} towards the Outflow on the {edge.side}, where waves also "
                "enter, so the pressure or level there drifts without end; give it with "
                "Prescribed, or end the domain with parallel walls"
            )


def duct_ends(space: Space, time: float, warn: Callable[[str], None]) -> list[DuctEnd]:
    """The whole sides that are outflows, between walls or around a ring."""
    mesh, edges = space.grid.mesh, space.model.edges
    if mesh.ndim == 1 or space.model.law.size == 1 or not (mesh.mapping or mesh.cuts):
        return []
    return [
        DuctEnd(space, edge, time, warn)
        for edge in edges
        if type(edge.condition) is Outflow
        and not (edge.regions or edge.is_curved or mesh.cells[edge.axis] == 1)
        and all(other.reflects for other in edges if other.axis != edge.axis)
    ]


def _areas(space: Space, edge: Edge, layer: int) -> Array:
    """Of the fluid's cross-section in a layer of cells, as seen along the side's normal."""
    mesh, axis, index = space.grid.mesh, edge.axis, last_cells(space, edge)
    [cells], on_side = cell_layout(mesh.ndim), list(index)
    on_side[axis], index[axis] = index[axis] + edge.high, index[axis] - edge.outward * layer
    areas = metrics.volumes_at(mesh, cells, index) / metrics.heights(mesh, axis, index)
    if not mesh.mapping:
        return areas
    own, side = (
        metrics.angles(metrics.normals(mesh, site, axis, where), axis)
        for site, where in ((cells, index), (face_across(axis, mesh.ndim), on_side))
    )
    return areas * (own * side).sum(axis=0)
