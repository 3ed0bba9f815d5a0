"""Refusing a `NoSlip` whose velocity crosses its wall, where that is a body's or a curved side."""

from itertools import product

import numpy as np

from parhyp.discretization.space import Space
from parhyp.errors import InputError
from parhyp.finite_volume.cut_cells.groups import outer_groups, patch_beside
from parhyp.grid.boundary_data import data_field
from parhyp.parallel import together

_ACROSS = 0.1  # of the largest speed, in the mean; the normals of chords alone give far less


def check_oblique_walls(space: Space) -> None:
    """Collective."""
    model = space.model
    for edge in (*model.walls, *model.edges):
        if not (edge.is_turned and edge.no_slip and (patch := patch_beside(space.grid.mesh, edge))):
            continue
        groups = (x for x in outer_groups(patch, model, space.sampler) if x.edge is edge)
        with together(space.grid.comm), model.rehearsal.undone():
            for group, time in product(groups, np.linspace(*model.span, 4).tolist()):
                faces = group.faces
                velocity = data_field(space.sampler, edge.no_slip, time)(*faces.positions.T)[:2]
                across = np.average(abs((velocity * faces.normals.T).sum(axis=0)), 0, faces.areas)
                if across > _ACROSS * np.hypot(*velocity).max():
                    raise InputError(
                        f"NoSlip on the {edge.side} would move the wall across itself; give u and "
                        "v along it, or use Inflow"
                    )
