"""An earlier solution, as far as a new run can take it over."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from parhyp.equations import Law
from parhyp.equations.algebra import depends
from parhyp.errors import InputError, real_array
from parhyp.grid.layout import Site, shown, tensor_layout
from parhyp.grid.mesh import Array
from parhyp.grid.quadrature import Quadrature
from parhyp.grid.sampling import Sampler
from parhyp.initial.remap import Data
from parhyp.initial.sharing import own_part
from parhyp.initial.solids import filled
from parhyp.output.frame import Run
from parhyp.output.geometry import Difference, Geometry, Outline
from parhyp.output.solution import Solution
from parhyp.parallel import together
from parhyp.problem import Model, contains

_BATCH = 4096  # cells whose medium is sampled at once


def mixes_medium(law: Law) -> bool:
    """Whether the conserved variables depend on a parameter that varies in space."""
    return depends(law.conserved, law.medium)


def goes_on_unchanged(model: Model, run: Run, t_start: float) -> bool:
    """Whether the run starts from a solution on its own grid and sites, with the same boundary."""
    if not isinstance(earlier := model.problem.initial, Solution):
        return False
    old, moves = earlier._frame.run, any(callable(edge.data) for edge in model.edges)
    return (
        (old.mesh, earlier._frame.sites) == (run.mesh, run.layout)
        and old.settings.get("boundary") == run.settings["boundary"]
        and old.settings.get("obstacles") == run.settings.get("obstacles")
        and not earlier._frame.geometry.other_bodies(Geometry(run.mesh))
        and (earlier.time == t_start or not moves)
    )


class Earlier:
    """Creating one and reading its arrays are collective. Every rank reads them whole.

    If the new equation makes other conserved variables of the primitives, those are what is kept.
    """

    def __init__(self, solution: Solution, sampler: Sampler) -> None:
        self.solution, self._sampler, law = solution, sampler, sampler.law
        settings = solution._frame.run.settings
        self.mesh = replace(solution._frame.run.mesh, mapping=sampler.grid.mesh.mapping, cuts=None)
        self._sites, self._geometry = solution._frame.sites, solution._frame.geometry
        with together(sampler.grid.comm):
            self._check_mapping()
            self._has_our_bodies = not self._geometry.other_bodies(Geometry(sampler.grid.mesh))
        self.pointwise = settings.get("sampling") == "point"
        order = re.search(r"\border=(\d+)", settings.get("scheme", ""))
        self.order = int(order[1]) if order else 0
        corners = zip(*sampler.grid.mesh.domain, strict=True)
        if not all(contains(self.mesh.domain, corner) for corner in corners):
            raise InputError(
                f"the initial solution covers {self.mesh.domain}; give a domain inside that"
            )
        if self.mesh.symmetry != sampler.grid.mesh.symmetry:
            raise InputError(
                f"the initial solution has symmetry={self.mesh.symmetry!r}, unlike the problem; "
                "give a dict of its arrays to take them over all the same"
            )

        if missing := [name for name in law.primitive_names if name not in solution.variables]:
            raise InputError(
                f"the initial solution has no {missing[0]}; give a dict of its arrays and the rest"
            )
        w = self._gather(law.primitive_names, self._sites[0])
        self._is_same = smooth = set(law.conserved_names) <= set(solution.variables)
        if self._is_same:
            q = self._gather(law.conserved_names, self._sites[0])
            with together(sampler.grid.comm):
                verdicts = self._compare(w, q)
            sampler.grid.comm.Allreduce(MPI.IN_PLACE, verdicts, MPI.LAND)
            self._is_same, smooth = verdicts.tolist()
        # At a jump in the medium it is the primitives that are continuous.
        self.is_conserved = not mixes_medium(law) or (self._is_same and smooth)

    def has(self, site: Site) -> bool:
        """Whether the new run's unknowns at this site are the solution's."""
        sampler = self._sampler
        alike = self.mesh == sampler.grid.mesh and self.pointwise == sampler.pointwise
        return self._is_same and self._has_our_bodies and alike and site in self._sites

    def unknowns(self, site: Site) -> Array:
        law = self._sampler.law
        names = law.primitive_names if site.primitive else law.conserved_names
        if self._geometry.cuts:  # with its solids as they are
            return np.array([self.solution.gather(name, site.name) for name in names])
        return self._gather(names, site)

    def data(self) -> Data:
        """The cells, and the faces and nodes if there are all; conserved if `is_conserved`."""
        by_places = {site.places: site for site in shown(self._sites)}
        sites = [by_places.get(site.places) for site in tensor_layout(self.mesh.ndim)]
        if None in sites or self.pointwise or self._geometry.cuts:  # nodes are rough at a body
            del sites[1:]
        return {site.places: self._values(site) for site in sites if site}

    def cells_inside(self) -> list[range]:
        """Its cells that lie within the new domain, outside which the medium is not known."""
        return [range(math.ceil(a - 1e-9), math.floor(b + 1e-9)) for a, b in self._spans()]

    def gather(self, name: str, site: Site) -> Array:
        """With the values of the nearest fluid in the solids."""
        whole = self.solution.gather(name, site.name)
        if not self._geometry.cuts:
            return whole
        return filled(whole, self._geometry.is_solid([np.arange(n) for n in whole.shape[::-1]]))

    def whole_cells(self) -> NDArray[np.bool_]:
        """Those that are all fluid."""
        return self._geometry.fluid([np.arange(n) for n in self.mesh.cells]) == 1

    def _check_mapping(self) -> None:
        grid, old = self._sampler.grid, self._geometry
        difference: Difference | None
        if old.outline.is_mapped and grid.mesh.mapping and self.mesh.domain != grid.mesh.domain:
            difference = f"the box {list(self.mesh.domain)}", f"{list(grid.mesh.domain)}"
        else:
            ours = Geometry(self.mesh, Outline.of(grid.mesh))
            own = own_part(grid, self.mesh.cells) if self.mesh.ndim == grid.mesh.ndim else []
            difference = old.other_mapping(ours, own)
        if difference:
            raise InputError(
                f"the initial solution has {difference[0]}, but the problem has {difference[1]}; "
                "give it the same domain, or interpolate the solution in a function"
            )

    def _spans(self) -> list[Array]:
        """The new domain, in widths of the old cells."""
        parts = zip(
            self._sampler.grid.mesh.domain, self.mesh.domain, self.mesh.spacing, strict=True
        )
        return [(np.array(span) - low) / h for span, (low, _), h in parts]

    def _values(self, site: Site) -> Array:
        law = self._sampler.law
        if self._is_same and self.is_conserved:
            return self._gather(law.conserved_names, site)
        w = self._gather(law.primitive_names, site)
        no_medium = np.zeros(len(law.medium))
        return law.evaluate(law.conserved, no_medium, w=w) if self.is_conserved else w

    def _gather(self, names: Sequence[str], site: Site) -> Array:
        positive, dries = self._sampler.law.positive_names, self._sampler.law.dries
        values = np.empty((len(names), *self.mesh.shape(site)))
        for name, plane in zip(names, values, strict=True):
            title, whole = f"initial gives {name}", self.gather(name, site)
            plane[...] = real_array(title, whole, positive=name in positive, or_zero=dries)
        return values

    def _compare(self, w: Array, q: Array) -> Array:
        """In this rank's share of the cells: whether the new equation makes q of w, and whether
        its medium is smooth."""
        sampler, law, mesh = self._sampler, self._sampler.law, self.mesh
        comm, spans, inside = sampler.grid.comm, self._spans(), self.cells_inside()
        quadrature = Quadrature(mesh, self._sites[0], self.pointwise, sampler.points)
        count, same, smooth = math.prod(map(len, inside)), True, True
        is_whole = self.whole_cells()
        tolerance = 1e-9 * abs(q).reshape(len(q), -1).max(axis=1, keepdims=True)
        for first in range(comm.rank * _BATCH, count, comm.size * _BATCH):
            flat = np.arange(first, min(first + _BATCH, count))
            local = np.unravel_index(flat, [len(cells) for cells in inside])
            index = [k + cells.start for k, cells in zip(local, inside, strict=True)]
            medium = np.zeros((len(law.medium), 1))
            if mixes_medium(law):
                centres = [k.astype(float) + 0.5 for k in index]
                medium = quadrature.apply(sampler.medium, lambda values, *_: values, centres)
                within = [
                    x.clip(a + 0.75, b - 0.75) for x, (a, b) in zip(centres, spans, strict=True)
                ]
                cells = Quadrature(mesh, self._sites[0])
                smooth &= not cells.touches_jump(sampler.wave_medium, within, 0.25).any()
            own: tuple[Any, ...] = (slice(None), *index[::-1])
            made = law.evaluate(law.conserved, medium, w=w[own])
            misses = (abs(made - q[own]) > tolerance).any(axis=0)
            same &= not (misses & is_whole[own[1:]]).any()
        return np.array([same and count > 0, smooth])
