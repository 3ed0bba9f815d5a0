"""Refusing data that cross a wall whose normal may be any: a body's, or a curved side."""

import numpy as np

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.space import Space
from parhyp.errors import InputError, UnsupportedError
from parhyp.finite_volume.cut_cells.groups import outer_groups, patch_beside
from parhyp.grid.boundary_data import data_field
from parhyp.grid.mesh import Array
from parhyp.grid.patch import Faces, Gatherer, Patch
from parhyp.parallel import together

_ACROSS = 0.2  # of a vector's size along the wall; faces and cell averages alone give far less


def check_oblique_walls(space: Space) -> None:
    """Collective."""
    model, law = space.model, space.model.law
    for edge in (*model.walls, *model.edges):
        is_wall = edge.is_turned and edge.imposes is Imposes.IMAGE
        if not (is_wall and (law.solenoidal_names or edge.no_slip)):
            continue
        if not (patch := patch_beside(space.grid.mesh, edge)):
            continue
        for group in (x for x in outer_groups(patch, model, space.sampler) if x.edge is edge):
            if law.solenoidal_names:
                _check_field(space, edge, patch, group.faces)
            if edge.no_slip:
                _check_sliding(space, edge.no_slip, group.faces)


def _check_field(space: Space, edge: Edge, patch: Patch, faces: Faces) -> None:
    law, state = space.model.law, np.zeros((patch.size, space.model.law.size))
    Gatherer(patch, space.grid).gather(space.state, state)
    field = state[:, [*map(law.conserved_names.index, law.equation.solenoidal.split())]]
    with together(space.grid.comm):
        if _crosses(faces, field[faces.cells, :2], np.linalg.norm(field, axis=1).max()):
            raise UnsupportedError(
                f"the field passes through the wall of the {edge.side}, and one that is oblique "
                "cannot anchor it; let the field lie along that wall, or use Inflow"
            )


def _check_sliding(space: Space, edge: Edge, faces: Faces) -> None:
    with together(space.grid.comm), space.model.rehearsal.undone():
        for time in np.linspace(*space.model.span, 4).tolist():
            velocity = data_field(space.sampler, edge, time)(*faces.positions.T)[:2].T
            if _crosses(faces, velocity, np.linalg.norm(velocity, axis=1).max()):
                raise InputError(
                    f"NoSlip on the {edge.side} would move the wall across itself; give u and v "
                    "along it, or use Inflow"
                )


def _crosses(faces: Faces, vectors: Array, size: float) -> bool:
    across = abs((vectors * faces.normals).sum(axis=1))
    return bool((faces.areas * across).sum() > _ACROSS * size * faces.areas.sum())
