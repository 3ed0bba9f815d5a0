"""Dividing a mesh among ranks. PETSc hangs or aborts on a bad division, so it is checked first."""

import math
import os
from pathlib import Path

import numpy as np
from mpi4py import MPI

from parhyp.errors import GridSizeError, InputError
from parhyp.grid.mesh import AXIS_NAMES, Mesh
from parhyp.parallel import together
from parhyp.petsc import PETSc


def divide(mesh: Mesh, ranks: int, least: int, span: int = 0, thinnest: int = 0) -> list[list[int]]:
    """The number of cells of each rank along each axis, none below `least`.

    An axis that is not periodic must also have `span` cells in all. If `thinnest` is given, an axis
    that is not divided needs only that many.
    """
    size = _size(mesh)
    for name, n, periodic in zip(AXIS_NAMES, mesh.cells, mesh.periodic, strict=False):
        if n < (needed := max(thinnest or least, 0 if periodic else span)):
            raise GridSizeError(
                f"{size} cells are too few for this scheme; give at least {needed} along {name}"
            )
    counts: list[tuple[int, ...]] = (
        [(ranks,)]
        if mesh.ndim == 1
        else [(k, ranks // k) for k in range(1, ranks + 1) if ranks % k == 0]
    )
    asked = ""
    for axis, name in enumerate(AXIS_NAMES[: mesh.ndim]):
        text = PETSc.Options().getString(f"da_processors_{name}", "-1")
        if text != "-1":
            asked += f" with -da_processors_{name} {text}"
            counts = [count for count in counts if str(count[axis]) == text]
    if not counts:
        raise InputError(
            f"{ranks} ranks cannot be arranged{asked}; give counts whose product is {ranks}"
        )
    fitting = [
        c
        for c in counts
        if all(k == 1 or n // k >= least for n, k in zip(mesh.cells, c, strict=True))
    ]
    if not fitting:
        raise GridSizeError(
            f"{ranks} ranks are too many for {size} cells{asked}, as each needs {least} per "
            "direction; use fewer ranks or more cells"
        )
    # The shortest cuts; among equals the longest rows, along which the kernels vectorise.
    best = min(
        fitting,
        key=lambda count: (sum(k / n for n, k in zip(mesh.cells, count, strict=True)), count[0]),
    )
    return [
        [n // k + (part < n % k) for part in range(k)]
        for n, k in zip(mesh.cells, best, strict=True)
    ]


def check_size(
    mesh: Mesh, comm: MPI.Intracomm, unknowns_per_cell: int, width: int, copies: int
) -> None:
    """Collective. Refuse a grid that PETSc cannot index, or whose copies do not fit in memory."""
    # Each rank has a rim of its own, and the last face may take one more cell.
    shares = divide(mesh, comm.size, width, thinnest=1)
    lengths = (sum(cells) + 1 + 2 * width * len(cells) for cells in shares)
    unknowns = math.prod(lengths) * unknowns_per_cell
    node = comm.Split_type(MPI.COMM_TYPE_SHARED)
    needed, available = 8 * unknowns * copies * node.size // comm.size, _memory()
    node.Free()
    with together(comm):
        if needed > available:
            raise GridSizeError(
                f"{_size(mesh)} cells need about {needed / 2**30:,.1f} GiB of memory on a machine "
                f"that has {available / 2**30:.1f} GiB; use fewer cells or more machines"
            )
        check_indices(mesh, unknowns)


def check_indices(mesh: Mesh, entries: int) -> None:
    """Refuse a vector with more entries, on all ranks together, than PETSc can index."""
    if entries > np.iinfo(PETSc.IntType).max:
        raise GridSizeError(
            f"{_size(mesh)} cells have {entries:,} values with their ghosts, too many for PETSc's "
            "32-bit indices; use fewer cells or a PETSc built --with-64-bit-indices"
        )


def _size(mesh: Mesh) -> str:
    return "x".join(map(str, mesh.cells))


def _memory() -> int:
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    try:
        return min(physical, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return physical
