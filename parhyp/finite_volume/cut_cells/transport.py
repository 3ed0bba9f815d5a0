"""The fluxes of the waves through a patch's faces."""

from collections.abc import Callable
from typing import NamedTuple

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
    basis = group.basis(rows)
    (left, below), (right, above) = (planes.at(rows, x) for x in (group.faces, group.others))
    entering, leaving = _solved(basis.point(left), basis.point(right), group.axis, below | above)
    run, out = rows.compiled([*basis.back.conserved(leaving), *basis.back.conserved(entering)])
    return Fluxes(run, out[:, : len(leaving)], out[:, len(leaving) :])


def outer_fluxes(group: Group, planes: Planes, sampler: Sampler, firmness: Array) -> Fluxes:
    """A mirror stops only the share `firmness` of its cell's velocity at once."""
    edge, faces, rows = group.edge, group.faces, Rows(len(group.faces.cells))
    assert edge
    basis, data = group.basis(rows), GroupData(edge, faces, sampler)
    point, is_in_shock = planes.at(rows, faces)
    inner, given = basis.point(point), data.read(rows, basis)
    if edge.imposes is Imposes.IMAGE:
        odd = (inner.primitive - edge.outer_state(inner, given).primitive) / 2
        inner = inner.with_primitives(
            inner.primitive - rows.read(1 - firmness[faces.cells])[0] * odd
        )
    outer = edge.outer_state(inner, given, primitive=True)
    if edge.gives_gradient:  # from as deep inside as the centroid lies
        depth = (faces.offsets * faces.normals).sum(axis=1, keepdims=True)
        start, _ = planes.at(rows, faces._replace(offsets=faces.offsets - depth * faces.normals))
        outer = edge.outer_state(basis.point(start), given, rows.read(depth)[0])
    left, right = (inner, outer) if edge.high else (outer, inner)
    own = _solved(left, right, edge.axis, is_in_shock)[edge.high]
    run, out = rows.compiled(edge.outward * basis.back.conserved(own))
    return Fluxes(run, out, data=data)


def _solved(left: Point, right: Point, axis: int, is_in_shock: Formula) -> tuple[Vector, Vector]:
    flux = hll(left, right, axis)
    if sharp := contact_solver(left.law):
        flux = rarely(is_in_shock, flux, sharp(left, right, axis))
    return on_both_sides(flux, left, right, axis)
