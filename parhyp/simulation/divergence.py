"""A look at the divergence of a solenoidal field in the initial data."""

from collections.abc import Iterator

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Imposes
from parhyp.discretization.space import Space
from parhyp.errors import InputError
from parhyp.grid.boundary_data import data_field
from parhyp.grid.mesh import Array
from parhyp.parallel import together, warn

_ROUNDING = 1e-9  # of the field's size
_UNBALANCED = 0.5  # of the terms of the divergence; differences of a sound field leave far less


def _entering(space: Space, index: int) -> Iterator[Array]:
    """In 1D, one primitive of each `Inflow` at the start."""
    model = space.model
    edges = (edge for edge in model.edges if not edge.condition.reads_inside)
    for edge in (each for each in edges if each.imposes is Imposes.STATE):
        place = np.array([space.grid.mesh.bounds[0][edge.high]])
        yield data_field(space.sampler, edge, model.t_start)(place)[index]


def check_divergence(space: Space) -> None:
    """Collective. Cleaning would silently turn such data into others."""
    law, grid = space.model.law, space.grid
    if not (names := law.solenoidal_names):
        return
    cells = grid.view(space.state, grid.layout[0])
    field = [cells[law.conserved_names.index(name)] for name in names]
    if law.ndim == 1:
        with together(grid.comm), space.model.rehearsal.undone():
            field[0] = np.hstack([field[0], *_entering(space, law.primitive_names.index(names[0]))])
        high, low = (grid.comm.allreduce((k * field[0]).max(), MPI.MAX) for k in (1, -1))
        if high + low > _ROUNDING * max(abs(high), abs(low), 1e-6):
            raise InputError(
                f"the data give {names[0]} from {-low:.6g} to {high:.6g}; in 1D it must be "
                "uniform, or the field has a divergence"
            )
        return
    with together(grid.comm):
        x, y = grid.mesh.points(grid.layout[0], grid.in_use(grid.layout[0]))
    # By Green's theorem on the quadrilaterals between the centres. Those at a solid are NaN.
    (bx_1, bx_2), (by_1, by_2), (x_1, x_2), (y_1, y_2) = map(_diagonals, (*field, x, y))
    along_x, along_y = bx_1 * y_2 - bx_2 * y_1, by_2 * x_1 - by_1 * x_2
    size = np.nansum(np.hypot(*field)[1:, 1:] * np.hypot(x_1, y_1))
    parts = abs(along_x + along_y), abs(along_x) + abs(along_y)
    sums = np.array([*map(np.nansum, parts), size])
    divergence, terms, size = grid.comm.allreduce(sums)
    if divergence > _UNBALANCED * terms + _ROUNDING * size:
        with together(grid.comm):  # the user may have made warnings errors
            warn(
                grid.comm,
                f"the initial field ({', '.join(names)}) has a divergence, which cleaning will "
                "remove, so the run solves for other data; derive it from a vector potential",
            )


def _diagonals(values: Array) -> tuple[Array, Array]:
    return values[1:, 1:] - values[:-1, :-1], values[1:, :-1] - values[:-1, 1:]
