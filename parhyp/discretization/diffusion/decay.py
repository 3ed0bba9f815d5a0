"""How fast diffusion acts on the shortest waves of the grid, and whether it runs backward."""

from collections.abc import Iterator
from operator import add

import numpy as np

from parhyp.boundaries import Imposes
from parhyp.discretization.diffusion.sides import Face, held_data, held_state
from parhyp.discretization.diffusion.two_point import TwoPoint
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.space import Space
from parhyp.equations.diffusivity import (
    Matrix,
    blocks,
    conductance,
    diffusivities,
    drift,
    largest_diffusivity,
    negative,
    oblique,
    radius,
)
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.kernels import Kernel

_DRIFT = 12.0  # nothing upwinds a drift, so its Courant number is kept to about 1/5


class Decay:
    """From the eigenvalues of the diffusivities: the potentials' rates, by their own curvature."""

    def __init__(self, space: Space, operator: TwoPoint) -> None:
        self._space, self._operator, stencil = space, operator, operator.stencil
        found = (where(stencil.in_use(s), self._at_site(s), 0) for s in stencil.shown)
        kernel = Kernel([], maximum(*found), contract=False)
        has_data = any(isinstance(x, EdgeLine) for x in kernel.inputs)
        self._needs_ghosts = kernel.reach > 0 or has_data
        self._varies = stencil.unknowns in kernel.inputs or stencil.law.is_unsteady or has_data
        self._call = space.bind(kernel, space.stage.array if self._needs_ghosts else space.state)
        self._found: Array | None = None

    def measure(self) -> Array:
        """Collective. On this rank: the fastest decay, and the largest ± diffusivity."""
        if self._needs_ghosts and (self._varies or self._found is None):
            self._space.load_inside(self._space.state)
        if self._varies or self._found is None:
            self._found = np.maximum(self._call.maxima(), 0)
        return self._found

    def _at_site(self, site: Site) -> Vector:
        operator, stencil = self._operator, self._operator.stencil.at(site)
        geometry = stencil.geometry
        in_cells, units = geometry.in_cells, [geometry.basis(k).unit(k) for k in stencil.axes]
        skew = abs(sum(units[0] * units[-1])) if geometry.turning else 0
        decay: Formula = 0
        sizes, negatives = [], []
        for axis in stencil.axes:
            point = stencil.facing(stencil.point(site.name), axis)
            radii, crossing = list[Formula](), list[Formula]()
            for by_axes in self._conductances(site, axis):
                matrices = [[diffusivities(point, c) for c in row] for row in by_axes]
                radii += map(radius, blocks(matrices[axis][axis]))
                negatives += [*map(negative, blocks(matrices[axis][axis])), *oblique(matrices)]
                for other in set(stencil.axes) - {axis}:
                    both = map(add, matrices[axis][other], matrices[other][axis])
                    crossing += (in_cells(x, other) for x in map(radius, blocks([*both])))
            radii += self._on_sides(site, axis)
            if geometry.turning:  # where grid lines meet at a slant, any diffusion has cross terms
                crossing = [maximum(0, *crossing) + 2 * skew * in_cells(maximum(*radii), 1 - axis)]
            own = operator.radius(axis) * in_cells(maximum(*radii), axis)
            own += max(operator.radius(axis), _DRIFT) * self._drift(site, axis)
            decay += in_cells(own + operator.cross_radius / 2 * maximum(0, *crossing), axis)
            sizes += radii
        return Vector([decay, maximum(*sizes), maximum(*negatives)])

    def _on_sides(self, site: Site, axis: int) -> Iterator[Formula]:
        """The diffusivity of what a side holds, which the state beside it may soon have."""
        stencil = self._operator.stencil
        stencil = stencil.turned(stencil.geometry.basis(axis))
        kinds = [Imposes.STATE, Imposes.VALUES, Imposes.IMAGE] if site == stencil.cells else []
        inner, own = stencil.point(), largest_diffusivity(stencil.point(), axis)
        for on_edge, line in stencil.edges(lower_face(stencil, axis), axis, *kinds):
            if line.edge.condition.reads_inside:
                line = stencil.line(line.edge, site)
            outer, _ = held_state(line.edge, held_data(stencil, line), inner)
            if (held := largest_diffusivity(outer, axis)) is not own:
                yield where(on_edge.shift(axis, int(line.edge.high)), held, 0)

    def _drift(self, site: Site, axis: int) -> Formula:
        """On the site's face, or the larger on its two."""
        lower = Vector([drift(*self._face(site, axis), axis)])
        return maximum(*lower, *lower.shift(axis, int(site.places[axis].averaged)))

    def _line(self, site: Site, axis: int) -> tuple[Site, Site]:
        return next(pair for pair in self._operator.lines(axis).items() if site in pair)

    def _face(self, site: Site, axis: int) -> Face:
        return self._operator.face(*self._line(site, axis), axis)

    def _conductances(self, site: Site, axis: int) -> Iterator[list[list[Matrix]]]:
        """For each face that the site feels along the axis: by the axes of flux and of slope."""
        operator, axes = self._operator, self._operator.stencil.axes
        (node, average), face = self._line(site, axis), self._face(site, axis)
        if site == node:
            face = face._replace(
                point=operator.stencil.at(site).facing(operator.stencil.point(site.name), axis)
            )
        own = [[conductance(*face, i, j) for j in axes] for i in axes]
        yield own
        if site == average:
            yield [[[column.shift(axis, 1) for column in c] for c in row] for row in own]
