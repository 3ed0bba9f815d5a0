"""The field of the parameters that vary in space, kept at the time of the clock."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge
from parhyp.discretization.stencil import Stencil
from parhyp.discretization.traced_medium import TracedMedium
from parhyp.equations.terms import time_argument
from parhyp.grid.distributed import Ghosted
from parhyp.grid.ghosts import GhostFiller, GhostRule
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.kernels import Input
from parhyp.parallel import together, warn

_LOOKS = (0.29, 0.61, 0.97)  # shares of the run, at which jumps that come later are looked for
_MOVING_JUMP = (
    "a jump in the medium moves across the cells, and sheds ripples that a finer grid does not "
    "remove; spread it over several cells, as with tanh"
)


class Medium:
    """Fills `field`, and marks in `jumps` those that the waves feel. All is collective."""

    def __init__(
        self,
        stencil: Stencil,
        sampler: Sampler,
        rules: Mapping[Edge, GhostRule],
        field: Ghosted,
        jumps: Ghosted | None,
        geometry: dict[Input, Array],
        sizes: Array | None = None,
    ) -> None:
        self._field, self._jumps, comm = field, jumps, sampler.grid.comm
        self._traced: TracedMedium | None = None
        is_unsteady, mesh = sampler.law.is_unsteady, sampler.grid.mesh
        is_plain = not (mesh.mapping or mesh.cuts)  # so that positions are products of two lines
        with together(comm):
            _warn_of_a_false_time(sampler)
            self._sample(sampler)
        # Jumps may move, and only NumPy finds them.
        if (
            is_unsteady
            and is_plain
            and not comm.allreduce(self._has_jumps(stencil, sampler), MPI.LOR)
        ):
            self._traced = TracedMedium(stencil, sampler, field.interior, geometry)
            with together(comm):
                self._write(sampler)
        self._watches_jumps = self._traced is None
        self._exchange()
        with together(comm):
            self._filler = GhostFiller(sampler, rules, "medium", sizes)
            self._filler.fill(field.array, sampler.time)

    def update(self, sampler: Sampler, deferring_faults: Callable[..., None]) -> None:
        """To the sampler's time."""
        marks = self._jumps.interior if self._jumps and self._watches_jumps else None
        before = None if marks is None else marks.copy()
        deferring_faults(self._write, sampler)
        if marks is not None and before is not None:
            comm, found = sampler.grid.comm, np.array([before.any(), (marks > before).any()])
            comm.Allreduce(MPI.IN_PLACE, found, MPI.LOR)
            if found.all():
                self._watches_jumps = False
                deferring_faults(warn, comm, f"at t = {sampler.time:.6g} {_MOVING_JUMP}")
        self._exchange()
        deferring_faults(self._filler.fill, self._field.array, sampler.time)

    def _write(self, sampler: Sampler) -> None:
        if not (self._traced and self._traced.write(sampler.time)):
            self._sample(sampler)

    def _sample(self, sampler: Sampler) -> None:
        for site in sampler.grid.shown:
            sampler.sample_medium(site, sampler.grid.view(self._field.interior, site))
        if self._jumps:
            sampler.find_medium_jumps(self._marks(sampler, self._jumps))

    def _exchange(self) -> None:
        self._field.exchange()
        if self._jumps:
            self._jumps.exchange()

    def _has_jumps(self, stencil: Stencil, sampler: Sampler) -> bool:
        if not self._jumps:
            return False
        (start, end), marks = stencil.model.span, self._marks(sampler, self._jumps).copy()
        for share in _LOOKS:
            # A fault is raised if the run gets there.
            with suppress(Exception), stencil.model.rehearsal.undone():
                if not marks.any():
                    sampler.at(start + share * (end - start)).find_medium_jumps(marks)
        return bool(np.any(marks))

    @staticmethod
    def _marks(sampler: Sampler, jumps: Ghosted) -> Array:
        grid = sampler.grid
        cells = tuple(slice(len(own)) for own in reversed(grid.in_use(grid.layout[0])))
        return jumps.interior[0 if grid.mesh.ndim == 1 else ..., *cells, 0]


def _warn_of_a_false_time(sampler: Sampler) -> None:
    arguments = ", ".join([*"xy"[: sampler.law.ndim], "t"])
    for field in sampler.law.fields:
        if time_argument(field.given) and not field.in_time:
            warn(
                sampler.grid.comm,
                f"the argument t of {field.name} is not taken as the time; for that, write "
                f"({arguments}) with no default, or else rename it",
            )
