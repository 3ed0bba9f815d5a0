"""The admissibility and CFL check: one look at the whole state between steps."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.consistency import inconsistencies
from parhyp.errors import InputError
from parhyp.formulas import Formula, maximum, where
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.kernels import Kernel
from parhyp.parallel import raise_together, together, warn

Finding = tuple[tuple[int, ...], str]  # a key to sort by, and the words
Frequency = Callable[[Stencil, Point], Formula]


def checked_frequency(stencil: Stencil, site: Site, frequency: Frequency) -> Formula:
    """The scheme's frequency at the site, or infinity if its state is not admissible."""
    point = stencil.point(site.name)
    rate = frequency(stencil, point)
    finite = sum(abs(stencil.state[site.name])) + rate < math.inf
    return where(point.admissible & finite, rate, math.inf)


class AdmissibilityCheck:
    def __init__(self, space: Space, frequency: Frequency) -> None:
        self._space, stencil = space, space.stencil
        findings = [
            where(stencil.in_use(site), checked_frequency(stencil, site, frequency), 0)
            for site in stencil.layout
        ]
        self._call = space.bind(Kernel([], [maximum(*findings)]), space.state)
        self._shared = np.zeros(3)

    def frequency(self) -> float:
        """Collective. The scheme's largest frequency, or infinity if the state is not admissible.

        This is the one reduction of a step, so it also carries faults and requests to stop.
        """
        space, shared = self._space, self._shared
        shared[0] = self._call.maxima()[0]
        shared[1], shared[2] = space.fault is not None, space.stop_request
        space.grid.comm.Allreduce(MPI.IN_PLACE, shared, MPI.MAX)
        fastest, has_fault, stop = shared.tolist()
        space.agreed_stop = int(stop)
        if has_fault:
            fault, space.fault = space.fault, None
            raise_together(space.grid.comm, fault)
        return fastest

    def complaint(self) -> str:
        """Collective. The first inadmissible value in words, the same on any number of ranks."""
        return (
            self._first(self._inadmissible_values)
            or self._first(self._complex_speeds)
            or "a wave speed is not finite"
        )

    def check_equation(self) -> None:
        """Collective. Look for the mistakes in an equation that only show on data."""
        law, grid = self._space.model.law, self._space.grid
        with together(grid.comm):  # the user may have made warnings errors
            u, medium = (
                grid.view(array, grid.layout[0]).T[(0,) * law.ndim]
                for array in (self._space.state, self._space.medium)
            )
            for mismatch in inconsistencies(law, law.evaluate(law.primitive, medium, u=u), medium):
                warn(grid.comm, mismatch)
        # A bound in place of the wave speeds would hide that they are complex.
        unknown = any(law.waves(axis) is None for axis in range(law.ndim))
        if unknown and (fault := self._first(self._complex_speeds)):
            raise InputError(f"{fault}; check the data, and the signs in `flux`")

    def _first(self, search: Callable[[Site], Iterable[Finding]]) -> str | None:
        grid = self._space.grid
        found = [finding for site in grid.layout for finding in search(site)]
        everywhere = grid.comm.allreduce(sorted(found)[:1])
        return min(everywhere)[1] if everywhere else None

    def _values(self, site: Site) -> tuple[Array, Array, Array]:
        """What the site stores, its primitives, and its medium."""
        space, grid, law = self._space, self._space.grid, self._space.model.law
        stored, medium = grid.view(space.state, site), grid.view(space.medium, site)
        w = stored if site.primitive else law.evaluate(law.primitive, medium, u=stored)
        return stored, w, medium

    def _inadmissible_values(self, site: Site) -> Iterator[Finding]:
        law, (stored, w, _) = self._space.model.law, self._values(site)
        own_names = law.primitive_names if site.primitive else law.conserved_names
        suspects = [(name, x, ~np.isfinite(x)) for name, x in zip(own_names, stored, strict=True)]
        suspects += [
            (name, x, ~(x > 0))
            for name, x in zip(law.primitive_names, w, strict=True)
            if name in law.positive_names
        ]
        for k, (name, values, bad) in enumerate(suspects):
            if bad.any():
                local = np.unravel_index(bad.argmax(), bad.shape)
                yield self._finding(site, local, k, f"{name} is {values[local]:.6g}")

    def _complex_speeds(self, site: Site) -> Iterator[Finding]:
        law, (_, w, medium) = self._space.model.law, self._values(site)
        for axis in range(law.ndim):
            for row in np.ndindex(w.shape[1:-1]):
                matrices = law.jacobians(axis, w[:, *row], medium[:, *row])
                speeds = np.linalg.eigvals(matrices)
                # Round-off splits a multiple speed by a root of the precision.
                noise = 1e-4 * abs(speeds).max(axis=1) + 1e-7 * abs(matrices).max(axis=(1, 2))
                if (bad := speeds.imag.max(axis=1) > noise).any():
                    speed = max(speeds[bad.argmax()], key=np.imag)
                    name = type(law.equation).__name__
                    fault = f"{name} is not hyperbolic: it has the wave speed {speed:.3g}"
                    yield self._finding(site, (*row, bad.argmax()), axis, fault)
                    break

    def _finding(
        self, site: Site, local: Sequence[np.intp | int], order: int, fault: str
    ) -> Finding:
        grid = self._space.grid
        index = [own[i] for own, i in zip(grid.in_use(site), reversed(local), strict=True)]
        position = ", ".join(
            f"{'xy'[a]} = {grid.mesh.centres(site, a)[i]:.6g}" for a, i in enumerate(index)
        )
        kind = "" if site.name == "cells" else f"{site.name} of "
        place = f"{kind}cell ({', '.join(map(str, index))}) at {position}"
        return (*reversed(index), grid.layout.index(site), order), f"{fault} in {place}"
