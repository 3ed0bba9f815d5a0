"""The arrays behind a `Stencil` on one rank, and kernels bound to them."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge
from parhyp.discretization.stencil import Stencil
from parhyp.formulas import Formula
from parhyp.grid.distributed import Ghosted
from parhyp.grid.edge_data import EdgeLine, EdgeValues
from parhyp.grid.ghosts import GhostFiller, GhostRule
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.kernels import Call, Kernel, Output
from parhyp.kernels.kernel import LINE_MARGIN
from parhyp.parallel import together


def kernel_for(
    stencil: Stencil,
    outputs: Iterable[Formula],
    maxima: Iterable[Formula] = (),
    *,
    fuse: bool = True,
) -> Kernel:
    """A kernel whose calls take `Space.scalars(time)`."""
    return Kernel(outputs, maxima, contract=fuse)


class Space:
    """A problem on a grid. Creating one is collective.

    `state` holds the solution. Stencils read `ghosted`, which holds the solution or a stage of it.
    """

    def __init__(
        self, stencil: Stencil, sampler: Sampler, rules: Sequence[tuple[Edge, GhostRule]]
    ) -> None:
        self.stencil, self.model, self.sampler = stencil, stencil.model, sampler
        self.grid = grid = sampler.grid
        self.state = grid.zeros()
        self.ghosted = Ghosted(grid, grid.channels)
        self.dt = 0.0  # of the step being taken
        self.time_scale = 1.0  # about the time in which a wave crosses a cell
        self.fault: Exception | None = None
        self.stop_request = 0  # any rank may raise this at any time
        self.agreed_stop = 0  # its largest value over the ranks, at the last survey
        self._per_h = tuple(1 / h for h in grid.mesh.spacing)
        self._edge_values: dict[EdgeLine, EdgeValues] = {}
        self.inputs = {"state": self.ghosted.array, "clock": np.zeros(5)} | {
            f"distance {k}": self._distances(k) for k in stencil.axes
        }
        self.medium = self._sample_medium(rules) if stencil.law.has_medium else grid.zeros(0)
        with together(grid.comm):
            self._filler = GhostFiller(sampler, self.ghosted.array, rules)

    def scalars(self, time: float) -> tuple[()]:
        self.inputs["clock"][: 3 + len(self._per_h)] = time, self.dt, self.time_scale, *self._per_h
        return ()

    def bind(
        self,
        kernel: Kernel,
        out: Output | None = None,
        *,
        rows: slice | None = None,
        **arrays: Array,
    ) -> Call:
        """Tie a kernel to `ghosted`, the medium, the boundary data, and any arrays named here.

        Pass `state=` to read another array as the state. With `rows`, the window is those rows
        alone, and `out` has only as many.
        """
        if kernel.reach > self.grid.width:
            raise ValueError(
                f"a kernel reads {kernel.reach} ghost cells; raise the scheme's ghost_width"
            )
        for line in self.stencil.edge_lines.values():
            if line not in self._edge_values:
                self._edge_values[line] = values = EdgeValues(line, self.sampler)
                self.inputs[line.input.name] = values.array
        named = self.inputs | arrays
        return kernel.bind(self.grid.shape, {k: named[k.name] for k in kernel.inputs}, out, rows)

    def largest(self, call: Call, time: float = 0.0) -> Array:
        """Collective. Run a kernel, and return its maxima over all ranks."""
        maxima = call.maxima(*self.scalars(time))
        self.grid.comm.Allreduce(MPI.IN_PLACE, maxima, MPI.MAX)
        return maxima

    def load(self, time: float, values: Array) -> None:
        """Collective. Make `ghosted` hold these values."""
        self.ghosted.interior[...] = values
        self.complete(time)

    def complete(self, time: float) -> None:
        """Collective. Bring the ghost cells and boundary data in line with `ghosted.interior`."""
        self.ghosted.exchange()
        if self.model.edges:
            self.guarded(self._filler.fill, time)
            self.refresh_edges(time, self.ghosted.interior)

    def refresh_edges(self, time: float, state: Array | None = None) -> None:
        for line, values in self._edge_values.items():
            if line.edge.is_custom:
                self.guarded(values.react, time, self.state if state is None else state)
            else:
                self.guarded(values.refresh, time, self.time_scale)

    def guarded(self, action: Callable[..., Any], *args: Any) -> None:
        """Run something that calls a user's function in the middle of a step.

        Raising on one rank would leave the others waiting. The fault is kept, and raised on all
        ranks when they next meet.
        """
        if self.fault is None:
            try:
                action(*args)
            except Exception as error:
                self.fault = error

    def _distances(self, axis: int) -> Array:
        owned = self.grid.owned[axis]
        index = np.arange(owned.start - LINE_MARGIN, owned.stop + LINE_MARGIN, dtype=float)
        return np.array([index, self.grid.mesh.cells[axis] - index])

    def _sample_medium(self, rules: Sequence[tuple[Edge, GhostRule]]) -> Array:
        grid = self.grid
        medium = Ghosted(grid, len(self.stencil.law.medium) * len(grid.layout))
        with together(grid.comm):
            for site in grid.layout:
                self.sampler.sample_medium(site, grid.view(medium.interior, site))
        medium.exchange()
        with together(grid.comm):
            GhostFiller(self.sampler, medium.array, rules, is_state=False).fill(0.0)
        self.inputs["medium"] = medium.array
        if self.stencil.law.wave_medium:
            jumps = Ghosted(grid, 1)
            cells = tuple(slice(len(own)) for own in reversed(grid.in_use(grid.layout[0])))
            with together(grid.comm):
                self.sampler.find_medium_jumps(
                    jumps.interior[0 if grid.mesh.ndim == 1 else ..., *cells, 0]
                )
            jumps.exchange()
            self.inputs["medium jumps"] = jumps.array
        return medium.interior
