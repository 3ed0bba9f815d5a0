"""The step of a law whose flux is not convex: a fan may be faster than both of its ends."""

import math
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.boundary_data import crossings, data_field, lines_meeting
from parhyp.grid.mesh import Array
from parhyp.kernels import Kernel, ScalarInput

_SAMPLES, _SAMPLES_PER_CELL = 32, 4


class HiddenSpeeds:
    """Samples the speed between the extremes of the primitives in the domain and on its sides.

    For a system, the samples lead from each cell to the middle of those extremes.
    """

    def __init__(self, space: Space) -> None:
        self._space, stencil, law = space, space.stencil, space.model.law
        self._extremes = ScalarInput("extremes of the state and its data", 2 * law.size)  # w and -w
        values = (
            where(stencil.in_use(site), Vector([*w, *-w]), -math.inf)
            for site in stencil.layout
            for w in [stencil.point(site.name).primitive]
        )
        self._call = space.bind(Kernel([], maximum(*values)), space.state)
        self._names = {
            edge: law.primitive_names if edge.imposes is Imposes.STATE else edge.incoming(law).names
            for edge in space.model.edges
            if edge.imposes in (Imposes.STATE, Imposes.VALUES) and not edge.condition.reads_inside
        }
        self._given: dict[Edge, Array] = {}

    def frequency(self, of_point: Callable[[Point], Formula]) -> Formula:
        """The largest in the cell's medium, as of the last `measure`."""
        stencil, extremes = self._space.stencil, self._extremes.read()
        cell, size = stencil.point(), stencil.law.size
        start, end, count = -extremes[size:], extremes[:size], _SAMPLES
        if size > 1:
            start, end, count = (start + end) / 2, cell.primitive, _SAMPLES_PER_CELL
        states = (start + k / count * (end - start) for k in range(count + (size == 1)))
        rates = (of_point(cell.with_primitives(w)) for w in states)
        largest = maximum(*(where(rate < math.inf, rate, 0) for rate in rates))
        return where(stencil.in_use(stencil.cells), largest, 0)

    def measure(self) -> None:
        """Collective."""
        space = self._space
        for edge in self._names:
            if edge.varies or edge not in self._given:
                space.deferring_faults(self._sample, edge)
        extremes = space.array(self._extremes)
        extremes[...] = np.max([self._call.maxima(), *self._given.values()], axis=0)
        space.grid.comm.Allreduce(MPI.IN_PLACE, extremes, MPI.MAX)

    def _sample(self, edge: Edge) -> None:
        space, grid, cells = self._space, self._space.grid, self._space.stencil.cells
        position = crossings(grid, edge, cells, lines_meeting(grid, edge, cells))
        if len(position[0]):
            with space.model.rehearsal.undone():
                values = data_field(space.sampler, edge, space.time)(*position)
            named, names = (
                dict(zip(self._names[edge], values, strict=False)),
                space.model.law.primitive_names,
            )
            self._given[edge] = np.array(
                [
                    (sign * named[k]).max() if k in named else -math.inf
                    for sign in (1, -1)
                    for k in names
                ]
            )
