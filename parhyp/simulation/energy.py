"""A last defence for linear waves: a warning if their energy grows with nothing to feed it."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge, Imposes, Outflow
from parhyp.discretization.space import Space
from parhyp.equations import Law
from parhyp.equations.energy import energy_form, kept_density
from parhyp.grid import metrics
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.parallel import together, warn

_CLOSED = 2.0  # the cells' energy is only equivalent to that which a scheme keeps
_OPEN = 10.0  # times the highest density at the start, which an outflow may spread everywhere
_DRAINED = 10.0, 1e-4  # with a PML: times the lowest energy so far, if over this of the highest
_SILENT = 1e-6  # of a point source's largest rate so far
_INTERVAL = 256  # steps
_BATCH = 2**16  # cells


class EnergyWatch:
    """Warns once. Creating one and its methods are collective."""

    def __init__(self, space: Space, scheme: str) -> None:
        self._space, self._scheme, model = space, scheme, space.model
        is_fed = bool(model.law.terms or model.source_functions or model.power)
        is_fed = is_fed or any(_may_feed(edge, model.law) for edge in model.edges)
        self._density = None if is_fed else kept_density(model.law)
        self._loudest, self._start, self._limit, self._floor = space.feeding, 0.0, 0.0, 0.0
        self._volumes: dict[Site, Array] = {}
        if self._density is not None:
            self._start_afresh()

    def after_step(self, time: float, steps: int, is_last: Callable[[], bool]) -> None:
        if self._density is None or not (steps % _INTERVAL == 0 or is_last()):
            return
        if self._was_fed():
            if not is_last():
                self._start_afresh()
            return
        mean, _, place = self._measure(self._space.grid.layout[0])
        advice = "or at this cfl; lower that, or try another scheme"
        if self._space.model.matched_layers:
            advice = "or in its PML; try another share `along`, a wider domain, or Absorbing"
            if (limit := max(_DRAINED[0] * mean, self._floor)) < self._limit:
                self._start, self._limit = mean, limit
        if mean > self._limit > 0:
            self._density, comm = None, self._space.grid.comm
            with together(comm):  # the user may have made warnings errors
                warn(
                    comm,
                    f"at t = {time:.6g} the energy has grown {mean / self._start:.3g}-fold with "
                    f"nothing to feed it, most at {place}: {self._scheme} is unstable here "
                    f"{advice}",
                )

    def _start_afresh(self) -> None:
        """Nodes may hold a wave that the averages do not show at first."""
        space = self._space
        sites = [site for site in space.grid.shown if not site.primitive]
        means, highest, _ = zip(*map(self._measure, sites), strict=True)
        is_open = any(isinstance(edge.condition, Outflow) for edge in space.model.edges)
        self._start = means[0] or max(means)
        self._limit = max(_OPEN * max(highest) if is_open else _CLOSED * max(means), self._floor)
        self._floor = max(self._floor, _DRAINED[1] * self._start)

    def _was_fed(self) -> bool:
        """Whether a point source has acted since the last look."""
        space = self._space
        latest, space.feeding = space.feeding, np.zeros(())
        self._loudest = np.maximum(self._loudest, latest)
        return space.grid.comm.allreduce(bool((latest > _SILENT * self._loudest).any()), MPI.LOR)

    def _measure(self, site: Site) -> tuple[float, float, str]:
        """The mean and the highest density, and where that is."""
        grid, density = self._space.grid, self._densities(site)
        mesh, own = grid.mesh, grid.in_use(site)
        if (mesh.mapping or mesh.cuts) and site not in self._volumes:
            with together(grid.comm):
                self._volumes[site] = metrics.volumes(mesh, site, own)
        volumes = self._volumes.get(site, np.ones(1))
        if mesh.cuts:
            density = np.where(self._space.is_in_use(site), density, 0)
        local = np.unravel_index(density.argmax(), density.shape)[::-1]
        point = mesh.points(site, [[line[k]] for line, k in zip(own, local, strict=True)])
        place = ", ".join(f"{name} = {x.item():.6g}" for name, x in zip("xy", point, strict=False))
        highest, place = max(grid.comm.allgather((float(density.max()), place)))
        sums = np.array([(density * volumes).sum(), np.broadcast_to(volumes, density.shape).sum()])
        total, volume = grid.comm.allreduce(sums, MPI.SUM)
        return total / volume, highest, place

    def _densities(self, site: Site) -> Array:
        space, grid, law = self._space, self._space.grid, self._space.model.law
        if space.resident:  # the cells are only interpolated from its unknowns
            cells = (slice(len(own)) for own in reversed(grid.in_use(site)))
            return space.resident.energies()[0 if law.ndim == 1 else ..., *cells]
        u, medium = grid.view(space.state, site), grid.view(space.medium, site)
        density = np.empty(u.shape[1:])
        rows = max(_BATCH // math.prod(density.shape[1:]), 1)
        for start in range(0, len(density), rows):
            part = slice(start, start + rows)
            density[part] = law.evaluate([self._density], medium[:, part], u=u[:, part])[0]
        return density


def _may_feed(edge: Edge, law: Law) -> bool:
    """Whether it gives any value but 0. A mirror or an outflow gives none."""
    if edge.imposes is Imposes.IMAGE:
        return False
    if isinstance(edge.condition, Outflow):
        return bool(getattr(edge.condition, "towards", None))
    if edge.imposes is Imposes.VALUES and energy_form(law) is None:
        return True  # it may reflect more than it is sent
    data = edge.data
    is_zero = isinstance(data, Mapping) and not any(callable(x) or np.any(x) for x in data.values())
    return edge.gives_gradient or not is_zero
