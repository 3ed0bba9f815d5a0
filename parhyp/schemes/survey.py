"""One look at the whole state between steps: is it sound, and how fast are its waves?"""

import math
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from parhyp.equations import Point
from parhyp.formulas import Formula, maximum, where
from parhyp.grid.layout import Site
from parhyp.parallel import raise_together
from parhyp.schemes.space import Space, kernel_for
from parhyp.schemes.stencil import Stencil


class Survey:
    def __init__(self, space: Space, frequency: Callable[[Stencil, Point], Formula]) -> None:
        self._space, stencil = space, space.stencil
        findings = []
        for site in stencil.layout:
            point = stencil.point(site.name)
            rate = frequency(stencil, point)
            sound = point.admissible & (sum(abs(stencil.state[site.name])) + rate < math.inf)
            findings.append(where(stencil.in_use(site), where(sound, rate, math.inf), 0))
        self._call = space.bind(kernel_for(stencil, [], [maximum(*findings)]), state=space.state)
        self._shared = np.zeros(3)

    def frequency(self, time: float) -> float:
        """Collective. The scheme's largest frequency, or infinity if the state is not sound.

        This is the one reduction of a step, so it also carries faults and requests to stop.
        """
        space, shared = self._space, self._shared
        fastest = self._call.maxima(*space.scalars(time))[0]
        shared[:] = fastest, space.fault is not None, space.stop_request
        space.grid.comm.Allreduce(MPI.IN_PLACE, shared, MPI.MAX)
        space.agreed_stop = int(shared[2])
        if shared[1]:
            fault, space.fault = space.fault, None
            raise_together(space.grid.comm, fault)
        return float(shared[0])

    def complaint(self) -> str:
        """Collective. The first unsound value in words, the same on any number of ranks."""
        grid = self._space.grid
        found = [finding for site in grid.layout for finding in self._findings(site)]
        everywhere = grid.comm.allreduce(sorted(found)[:1])
        return min(everywhere)[1] if everywhere else "a wave speed is not finite"

    def _findings(self, site: Site) -> list[tuple[tuple[int, ...], str]]:
        space, grid, law = self._space, self._space.grid, self._space.model.law
        stored, medium = grid.view(space.state, site), grid.view(space.medium, site)
        w = stored if site.primitive else law.evaluate(law.primitive, medium, u=stored)
        own_names = law.primitive_names if site.primitive else law.conserved_names
        suspects = [(name, x, ~np.isfinite(x)) for name, x in zip(own_names, stored, strict=True)]
        suspects += [
            (name, x, ~(x > 0))
            for name, x in zip(law.primitive_names, w, strict=True)
            if name in law.positive_names
        ]
        findings = []
        for k, (name, values, bad) in enumerate(suspects):
            if bad.any():
                local = np.unravel_index(bad.argmax(), bad.shape)
                index = [own[i] for own, i in zip(grid.in_use(site), reversed(local), strict=True)]
                position = ", ".join(
                    f"{'xy'[a]} = {grid.mesh.centres(site, a)[i]:.6g}" for a, i in enumerate(index)
                )
                kind = "" if site.name == "cells" else f"{site.name} of "
                place = f"{kind}cell ({', '.join(map(str, index))}) at {position}"
                findings.append(
                    (
                        (*reversed(index), grid.layout.index(site), k),
                        f"{name} is {values[local]:.6g} in {place}",
                    )
                )
        return findings
