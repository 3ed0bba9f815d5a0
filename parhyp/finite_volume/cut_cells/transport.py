"""The fluxes of the waves through a patch's faces."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from parhyp.boundaries import Imposes
from parhyp.equations import Point
from parhyp.finite_volume.cut_cells.groups import Group, GroupData
from parhyp.finite_volume.cut_cells.planes import Planes
from parhyp.finite_volume.cut_cells.rows import Rows
from parhyp.finite_volume.paths import on_both_sides
from parhyp.finite_volume.riemann import contact_solver, hll
from parhyp.formulas import Formula, Vector, rarely
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler


class Fluxes(NamedTuple):
    """Of a group, per unit area."""

    run: Callable[[], None]
    outward: Array  # what leaves each face's cell
    inward: Array | None = None  # what enters the other cell
    data: GroupData | None = None


def inner_fluxes(group: Group, planes: Planes) -> Fluxes:
    assert group.others
    rows = Rows(len(group.faces.cells))
    basis, both = group.basis(rows), (group.faces, group.others)
    low, high = (planes.read(rows, faces.cells) for faces in both)
    left, right = (
        basis.point(x.point(rows.read(faces.offsets)))
        for x, faces in zip((low, high), both, strict=True)
    )
    entering, leaving = _solved(left, right, group.axis, low.is_in_shock | high.is_in_shock)
    run, out = rows.compiled([*basis.back.conserved(leaving), *basis.back.conserved(entering)])
    return Fluxes(run, *np.split(out, 2, axis=1))


def outer_fluxes(group: Group, planes: Planes, sampler: Sampler, firmness: Array) -> Fluxes:
    """A mirror stops only the share `firmness` of its cell's velocity at once."""
    edge, faces, rows = group.edge, group.faces, Rows(len(group.faces.cells))
    assert edge
    basis, plane, data = (
        group.basis(rows),
        planes.read(rows, faces.cells),
        GroupData(edge, faces, sampler),
    )
    inner, given = basis.point(plane.point(rows.read(faces.offsets))), data.read(rows, basis)
    if edge.imposes is Imposes.IMAGE:
        odd = (inner.primitive - edge.outer_state(inner, given).primitive) / 2
        inner = inner.with_primitives(
            inner.primitive - rows.read(1 - firmness[faces.cells])[0] * odd
        )
    outer = edge.outer_state(inner, given, primitive=True)
    left, right = (inner, outer) if edge.high else (outer, inner)
    own = _solved(left, right, edge.axis, plane.is_in_shock)[edge.high]
    run, out = rows.compiled(edge.outward * basis.back.conserved(own))
    return Fluxes(run, out, data=data)


def _solved(left: Point, right: Point, axis: int, is_in_shock: Formula) -> tuple[Vector, Vector]:
    flux = hll(left, right, axis)
    if sharp := contact_solver(left.law):
        flux = rarely(is_in_shock, flux, sharp(left, right, axis))
    return on_both_sides(flux, left, right, axis)
