"""Moving each rank's numbers into the datasets of an unfinished frame."""

import os
from collections.abc import Callable
from contextlib import ExitStack, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from mpi4py import MPI

from parhyp.grid.mesh import Array
from parhyp.output import schema
from parhyp.output.files import reporting_write_faults
from parhyp.output.frame import Window
from parhyp.parallel import together


@dataclass(frozen=True)
class Field:
    """One dataset of a frame, and this rank's part of it."""

    key: str
    shape: tuple[int, ...]
    window: Window
    read: Callable[[], Array]

    @property
    def local_shape(self) -> tuple[int, ...]:
        return np.broadcast_to(0, self.shape)[self.window].shape


def allocate(group: Any, field: Field, precision: int) -> None:
    """Create the dataset with its space set aside, so that filling it changes no structure."""
    import h5py

    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    group.create_dataset(
        field.key, field.shape, f"<f{precision}", dcpl=properties, fill_time="never"
    )


def fill(
    path: Path, comm: MPI.Intracomm, fields: list[Field], precision: int, check: Callable[[], None]
) -> None:
    """Collective. The ranks write all at once or, if h5py has no MPI, one after another.

    `check` raises on some rank if the path has come to mean another file. At the end, every rank's
    numbers are on the disk.
    """
    import h5py

    at_once = h5py.get_config().mpi
    team = comm if at_once else MPI.COMM_SELF
    for turn in [comm.rank] if at_once else range(comm.size):
        with ExitStack() as closing:
            with together(comm), reporting_write_faults(path):
                check()
                raw = closing.enter_context(open(path, "r+b")) if turn == comm.rank else None
            with together(comm), reporting_write_faults(path):
                check()
            with together(comm):  # a team that communicates in here also fails as one
                if raw:
                    _fill_as_team(raw, team, fields, precision, check)
                    with reporting_write_faults(path), raw:
                        raw.flush()
                        os.fsync(raw.fileno())


def _fill_as_team(
    raw: BinaryIO,
    team: MPI.Intracomm,
    fields: list[Field],
    precision: int,
    check: Callable[[], None],
) -> None:
    import h5py

    path = Path(raw.name)
    # h5py skips an empty write, which would leave the others waiting in a collective one.
    all_busy = team.allreduce(all(all(field.local_shape) for field in fields), op=MPI.LAND)
    with ExitStack() as closing:
        with reporting_write_faults(path):
            if team.size > 1:
                file = closing.enter_context(h5py.File(path, "r+", driver="mpio", comm=team))
                with together(team):
                    check()  # as MPI has opened it by name
            else:  # through a Python file, HDF5 takes no lock and does not mind readers
                file = closing.enter_context(h5py.File(raw, "r+"))
        for field in fields:
            with together(team):
                values = np.ascontiguousarray(field.read(), f"<f{precision}")
            dataset = file[f"{schema.UNFINISHED}/{field.key}"]
            mode = dataset.collective if all_busy and team.size > 1 else nullcontext()
            with together(team), reporting_write_faults(path), mode:
                dataset[field.window] = values
            del values  # before the next field is read
        with reporting_write_faults(path):
            closing.close()
