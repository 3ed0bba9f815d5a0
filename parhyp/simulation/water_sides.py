"""Checks of the sides of water that may dry: levels, and what an open sea cannot stand for."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Absorbing, Edge, Outflow
from parhyp.discretization.open_sea import UNEVEN
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.equations.law import DRY
from parhyp.equations.water import bottom, has_bottom
from parhyp.errors import InputError
from parhyp.grid.mesh import Array
from parhyp.simulation.side_cells import side_cells

_INTERVAL = 16  # steps between two looks at the open sides
_OFF_LEVEL = 0.05  # of the largest wave: how far water at a side may be from the sea's level
_LEVEL = 0.05  # of the bottom's slope: water that slopes less is a lake
_HELD = 0.05  # the share of its incoming wave from which a side counts as holding it
_INSIDE = 4  # the layer of cells in which the direction of a wave is judged
_GRAZING = 4.0  # the ratio of the energies along and across a side; a third then reflects
_MATTERS = 0.1  # a ratio of two energies


class Water(NamedTuple):
    depth: Array
    ground: Array
    discharge: Array  # `[axis, ...]`

    @property
    def level(self) -> Array:
        return self.depth + self.ground

    @property
    def energy(self) -> Array:
        """Twice the kinetic energy, by axis."""
        return self.discharge**2 / np.maximum(self.depth, DRY)


class WaterSides:
    """Warns once of each side. Creating it and its methods are collective."""

    def __init__(self, space: Space, time: float, warn: Callable[[str], None]) -> None:
        self._space, self._warn, model = space, warn, space.model
        is_start = time == model.t_start
        for edge in model.layers if is_start else ():
            self._check_sea_level(edge)
        for edge in (e for e in model.edges if e.over_bottom and e.continues_bottom):
            self._check_lake(edge)
        is_sea = has_bottom(model.law) and model.ndim > 1 and min(space.grid.mesh.cells) > _INSIDE
        edges = (e for e in model.edges if is_sea and type(e.condition) is Outflow)
        self._open = {e: x for e in edges if self._holds(e, x := self._beside(e)).any()}
        self._ground = self._own().ground if self._open and model.law.is_unsteady else None
        self._most_energy = 0.0
        self._runs: dict[Edge, bool] = {}  # whether water ran along the side at the last look
        for edge in list(self._open) if is_start else ():
            self._check_start(edge)

    def after_step(self, steps: int) -> None:
        if not self._open or steps % _INTERVAL:
            return
        own = self._own()
        energy = self._largest(own.energy.sum(axis=0))
        self._most_energy = max(self._most_energy, energy)
        uplift = 0.0 if self._ground is None else self._largest(abs(own.ground - self._ground))
        for edge, first in list(self._open.items()):
            side = self._beside(edge)
            holds = self._holds(edge, side)
            if (abs(side.ground - first.ground)[0, holds] > _OFF_LEVEL * uplift).any():
                self._warn_of_level(edge, "the bed moves")
            elif energy > _MATTERS * self._most_energy:
                self._check_grazing(edge, side.energy[:, -1, holds], energy)

    def _check_sea_level(self, edge: Edge) -> None:
        """Whether the water at an absorbing side stands at the level that it assumes."""
        space, grid, law = self._space, self._space.grid, self._space.model.law
        assert isinstance(edge.condition, Absorbing)
        if not edge.condition.assumes_level(law):
            return
        depths = law.u[0], edge.condition.calm_state(law)[0]
        u, medium = (grid.view(x, grid.layout[0]) for x in (space.state, space.medium))
        own, calm = law.evaluate(depths, medium, u=u)
        scale = self._largest(_OFF_LEVEL * abs(own - calm) + 1e-9 * own)
        u, medium = (side_cells(space, edge, x, 1) for x in (space.state, space.medium))
        own, calm = law.evaluate(depths, medium, u=u)
        is_wet = own + calm > scale
        if is_wet.any() and abs(excess := np.median((own - calm)[is_wet])) > scale:
            raise InputError(
                f"Absorbing draws water to the level 0, but on the {edge.side} it starts "
                f"{excess:.3g} above that; give the calm level as towards=dict(eta=...)"
            )

    def _check_lake(self, edge: Edge) -> None:
        """Whether still water stands on a slope at a side that holds the gradient of its depth."""
        side = self._beside(edge)
        rise, tilt = (np.ptp(x[:2], axis=0) for x in (side.ground, side.level))
        if ((tilt < _LEVEL * rise) & (rise > 1e-9 * side.depth[0])).any():
            self._warn(
                f"Neumann on the {edge.side} holds the gradient of the depth over a slope, so "
                "still water will drift; give that of the level, as Neumann(dict(eta=0, ...))"
            )

    def _check_start(self, edge: Edge) -> None:
        """Whether a hump at rest reaches an outflow, which takes it for the sea beyond."""
        side = self._open[edge]
        is_deep = self._holds(edge, side) & (side.depth[0] > np.ptp(side.ground, axis=0))
        if not is_deep.any() or side.discharge.any():
            return
        own, depth, level = self._own(), side.depth[0, is_deep], side.level[0, is_deep]
        wave = self._largest(abs(own.level - np.median(level))[own.depth > _MATTERS * depth.max()])
        # A sheet of one depth has a level that follows the ground.
        if 2 * np.ptp(depth) > np.ptp(level) > _OFF_LEVEL * wave + 1e-9 * depth.max():
            self._warn_of_level(edge, "the water does not start level")

    def _warn_of_level(self, edge: Edge, cause: str) -> None:
        del self._open[edge]
        self._warn(
            f"{cause} at the Outflow on the {edge.side}, which takes that for the sea beyond, so a "
            "current will stay; move the side away, or give the sea with Inflow or Absorbing"
        )

    def _check_grazing(self, edge: Edge, energies: Array, largest: float) -> None:
        """Whether the strongest waves or currents run along a side that holds its incoming wave."""
        across, along = energies[edge.axis], energies[1 - edge.axis]
        runs = along.max(initial=0) > _MATTERS * largest and along.sum() > _GRAZING * across.sum()
        has_lasted, self._runs[edge] = runs and self._runs.get(edge), runs
        if has_lasted:
            del self._open[edge]
            self._warn(
                f"water runs along the Outflow on the {edge.side} over an uneven bed, so waves "
                "lose up to half of their height near it; move the side away, or make it a Wall"
            )

    def _holds(self, edge: Edge, side: Water) -> Array:
        """On which lines an outflow holds its incoming wave, as `open_sea` has it."""
        steps = abs(np.diff(side.ground[:3], axis=0)).max(axis=0)
        rise, depth = steps * self._space.grid.mesh.cells[edge.axis], side.depth[0]
        return (rise > _HELD * UNEVEN * depth) & (depth > steps)

    def _beside(self, edge: Edge) -> Water:
        space = self._space
        u, medium = (side_cells(space, edge, x, _INSIDE + 1) for x in (space.state, space.medium))
        return self._water(u, medium)

    def _own(self) -> Water:
        space, grid = self._space, self._space.grid
        return self._water(*(grid.view(x, grid.layout[0]) for x in (space.state, space.medium)))

    def _water(self, u: Array, medium: Array) -> Water:
        law = self._space.model.law
        [ground] = law.evaluate([bottom(Point(law, law.u, law.medium))], medium, u=u)
        return Water(u[0], ground.copy(), u[1 : 1 + law.ndim])

    def _largest(self, values: Array) -> float:
        return self._space.grid.comm.allreduce(float(values.max(initial=0)), MPI.MAX)
