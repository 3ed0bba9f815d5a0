"""The step of a scalar law whose flux is not convex: a fan may be faster than both of its ends."""

import math
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.boundary_data import crossings, data_field, lines_meeting
from parhyp.kernels import Kernel, ScalarInput

_EXTREMES = ScalarInput("extremes of the state and its data", 2)  # of q and of -q
_SAMPLES = 32


class HiddenSpeeds:
    """Samples the speed between the least and the largest value in the domain and on its sides."""

    def __init__(self, space: Space) -> None:
        self._space, stencil, law = space, space.stencil, space.model.law
        values = (
            where(stencil.in_use(site), Vector([q, -q]), -math.inf)
            for site in stencil.layout
            for q in stencil.point(site.name).primitive
        )
        self._call = space.bind(Kernel([], maximum(*values)), space.state)
        self._edges = [
            edge
            for edge in space.model.edges
            if (edge.imposes is Imposes.STATE and not edge.condition.reads_inside)
            or (
                edge.imposes is Imposes.VALUES
                and law.primitive_names[0] in edge.incoming(law).names
            )
        ]
        self._given: dict[Edge, list[float]] = {}

    def frequency(self, of_point: Callable[[Point], Formula]) -> Formula:
        """The largest in the cell's medium, as of the last `measure`."""
        stencil, (high, low) = self._space.stencil, _EXTREMES.read()
        states = (Vector([(high + low) * (k / _SAMPLES) - low]) for k in range(_SAMPLES + 1))
        rates = (of_point(stencil.point().with_primitives(q)) for q in states)
        largest = maximum(*(where(rate < math.inf, rate, 0) for rate in rates))
        return where(stencil.in_use(stencil.cells), largest, 0)

    def measure(self) -> None:
        """Collective."""
        space = self._space
        for edge in self._edges:
            if edge.varies or edge not in self._given:
                space.deferring_faults(self._sample, edge)
        extremes = space.array(_EXTREMES)
        extremes[...] = np.max([self._call.maxima(), *self._given.values()], axis=0)
        space.grid.comm.Allreduce(MPI.IN_PLACE, extremes, MPI.MAX)

    def _sample(self, edge: Edge) -> None:
        space, grid, cells = self._space, self._space.grid, self._space.stencil.cells
        position = crossings(grid, edge, cells, lines_meeting(grid, edge, cells))
        if len(position[0]):
            with space.model.rehearsal.undone():
                [q] = data_field(space.sampler, edge, space.time)(*position)
            self._given[edge] = [q.max(), -q.min()]
