"""The diffusive fluxes through a patch's faces."""

from functools import partial

import numpy as np

from parhyp.boundaries import Imposes
from parhyp.discretization.diffusion.sides import Face, side_face, tight_flux
from parhyp.equations import Point
from parhyp.finite_volume.cut_cells.groups import Group, GroupData
from parhyp.finite_volume.cut_cells.planes import fitted_gradient
from parhyp.finite_volume.cut_cells.rows import Rows, parts
from parhyp.finite_volume.cut_cells.transport import Fluxes
from parhyp.formulas import Formula, Vector, weighted_sum
from parhyp.grid.cuts import Indices
from parhyp.grid.mesh import Array
from parhyp.grid.patch import Patch
from parhyp.grid.sampling import Sampler
from parhyp.problem import Model


class Gradients:
    """Of the potentials in each cell, made by `update` from `state` and `medium`."""

    def __init__(self, patch: Patch, model: Model, state: Array, medium: Array) -> None:
        law, rows = model.law, Rows(patch.size)
        self._patch, self._law, self._stress = patch, law, model.ring_stress
        cell = Point(law, rows.read(state), rows.read(medium))
        self._convert, self.values = rows.compiled(
            [*cell.primitive, *cell.medium, *cell.potentials]
        )
        rows, first = Rows(patch.size), law.size + len(law.medium)
        own = rows.read(self.values)
        around = [x[first:] for x in parts(rows.fetch(self.values, patch.around), len(own))]
        along_x, along_y = fitted_gradient(rows, patch, own[first:], around)
        slopes, within = [along_x, along_y], 0 * law.u
        if stress := self._stress:
            cell = Point(law, own[: law.size], own[law.size : first], primitive=True)
            radius, per_radius = rows.read(
                np.column_stack([patch.centroids[:, 1], patch.per_radius])
            )
            within = per_radius * stress.hoop_flux(
                cell, slopes, stress.strain(cell, slopes, radius)
            )
        self._fit, self._rows = rows.compiled([*own, *along_x, *along_y, *within])
        self.within = self._rows[:, -law.size :]  # the rate by the stress around an axis

    def update(self) -> None:
        self._convert()
        self._fit()

    def inner_fluxes(self, group: Group) -> Fluxes:
        """The mean gradient, corrected along the normal to fit the two cells' difference."""
        faces, others, rows = group.faces, group.others, Rows(len(group.faces.cells))
        assert others
        (low, below), (high, above) = (self._read(rows, x.cells) for x in (faces, others))
        step = faces.offsets - others.offsets
        gap = np.maximum((step * faces.normals).sum(axis=1), self._patch.widths(faces) / 2)
        mean = [(a + b) / 2 for a, b in zip(low.slopes, high.slopes, strict=True)]
        misfit = (above - below) - weighted_sum(rows.read(step), mean)
        slopes = [
            x + n * misfit
            for x, n in zip(mean, rows.read(faces.normals / gap[:, None]), strict=True)
        ]
        w, medium = (
            (getattr(low.point, k) + getattr(high.point, k)) / 2 for k in ("primitive", "medium")
        )
        face, basis = Face(Point(self._law, w, medium, primitive=True), slopes), group.basis(rows)
        flux = basis.along(
            group.axis, partial(self._ring_flux, face, rows.read(faces.positions[:, 1])[0])
        )
        run, out = rows.compiled(flux + basis.along(group.axis, face.flux))
        return Fluxes(run, out, out)

    def outer_fluxes(self, group: Group, sampler: Sampler, firmness: Array) -> Fluxes:
        """From the potentials half a cell off the wall, as the centroid may lie far nearer."""
        edge, faces, rows = group.edge, group.faces, Rows(len(group.faces.cells))
        assert edge
        basis, (cell, _) = group.basis(rows), self._read(rows, faces.cells)
        depth = np.maximum(
            (faces.offsets * faces.normals).sum(axis=1), self._patch.widths(faces) / 2
        )
        moves = weighted_sum(rows.read(faces.offsets - depth[:, None] * faces.normals), cell.slopes)
        inner, [width] = cell.turned(basis), rows.read(2 * depth / firmness[faces.cells])
        slopes = list(inner.slopes)
        slopes[edge.axis] = -edge.outward * 2 * basis.potentials(moves) / width
        data = GroupData(edge.no_slip or edge, faces, sampler)
        given = data.read(rows, basis)
        if edge.imposes is Imposes.STATE:
            given = inner.point.with_primitives(given).conserved
        face = side_face(
            edge, given, inner._replace(slopes=slopes), inner.point.medium, 1 / width, 2, 0.5
        )
        there, [radius] = (
            cell._replace(point=basis.plain_point(face.point)),
            rows.read(faces.positions[:, 1]),
        )
        flux = basis.along(edge.axis, partial(self._ring_flux, there, radius))
        run, out = rows.compiled(
            edge.outward * (flux + basis.back.conserved(tight_flux(edge, face)))
        )
        return Fluxes(run, out, data=data)

    def _ring_flux(self, face: Face, radius: Formula, axis: int) -> Formula:
        stress = self._stress
        return stress.flux(face.point, stress.strain(*face, radius), axis) if stress else 0

    def _read(self, rows: Rows, cells: Indices) -> tuple[Face, Vector]:
        law, values = self._law, rows.fetch(self._rows, cells)[: -self._law.size]
        first = law.size + len(law.medium)
        potentials, *slopes = parts(values[first:], (len(values) - first) // 3)
        point = Point(law, values[: law.size], values[law.size : first], primitive=True)
        return Face(point, slopes), potentials
