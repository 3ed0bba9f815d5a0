"""Writing the frames of a run into one HDF5 file that survives a kill at any moment.

A frame takes three steps. Rank 0 lays out an unfinished group in one transaction; all ranks fill
in the numbers, which changes no structure; and a second transaction moves it among the frames.
"""

import os
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path

import numpy as np
from mpi4py import MPI
from numpy.typing import DTypeLike

from parhyp.errors import InputError, OutputError
from parhyp.grid.layout import Layout, shown
from parhyp.output import schema
from parhyp.output.archive import Archive, Samples
from parhyp.output.derived_frame import DerivedFrame
from parhyp.output.fields import Field, fill
from parhyp.output.files import PathLike, as_path, reporting_write_faults
from parhyp.output.frame import Frame, Moment, Run
from parhyp.parallel import together


class Writer:
    """Collective. Adds frames to the file at `path`, and refuses once another run has done so.

    An existing file is moved to a numbered backup unless `overwrite` or `append` is set. With
    `variables` or a `dtype` of float32, frames hold cell averages only and are not restartable.
    `continues` is the moment of the file's last restartable frame, if the run starts from that.

    Until the file exists only rank 0 looks at the path, since NFS would remember the miss.
    """

    def __init__(
        self,
        path: PathLike,
        run: Run,
        comm: MPI.Intracomm,
        *,
        overwrite: bool = False,
        append: bool = False,
        continues: Moment | None = None,
        variables: Iterable[str] | None = None,
        dtype: DTypeLike = np.float64,
    ) -> None:
        self._run, self._comm = run, comm
        self._archive: Archive | None = None  # on rank 0
        self._closed = False
        self._medium_in: set[bool] = set()  # the kinds of frames, restartable or not, that have it
        with together(comm):
            resolved = as_path(path) if comm.rank == 0 else None
            self._variables = _chosen_variables(run, variables)
            self._precision = _precision(dtype)
            self._small = variables is not None or self._precision < 8
        self.path: Path = comm.bcast(resolved)
        with together(comm), reporting_write_faults(self.path):
            if comm.rank == 0:
                self._archive = Archive(
                    self.path, run, overwrite=overwrite, append=append, continues=continues
                )
        with together(comm):
            if not os.access(self.path, os.W_OK):
                raise OutputError(
                    f"rank {comm.rank} cannot write {self.path}; choose a path that all ranks share"
                )

    def write(
        self,
        frame: Frame,
        *,
        full: bool = False,
        series: Samples | None = None,
        stopped: str | None = None,
    ) -> None:
        """Collective. Add a frame; `full` makes it restartable whatever the writer's settings.

        `series` holds rank 0's samples since the previous frame, and `stopped` says why the run
        ends early. Frames and samples that the file already has are not written again.
        """
        if self._closed:
            raise OutputError(f"{self.path} has been closed; open it again with append=True")
        comm, archive = self._comm, self._archive
        if full or not self._small:
            variables = tuple(dict.fromkeys(self._run.variables + self._run.maps + self._variables))
            entry = schema.Entry(frame.moment, variables, True, 8, stopped)
        else:
            entry = schema.Entry(frame.moment, self._variables, False, self._precision, stopped)
        with ExitStack() as unlocking:
            with together(comm), reporting_write_faults(self.path):
                if archive:
                    unlocking.enter_context(archive.locked())
                    archive.keep(series or {})
                    if not archive.lacks(entry):
                        archive.mark_stopped(entry)
                        unlocking.close()
            if not comm.bcast(archive and archive.lacks(entry)):
                return
            forces = frame.forces_on_bodies()
            sites = self._run.layout if entry.restartable else self._run.layout[:1]
            frame = DerivedFrame(frame, entry.variables, shown(sites), exact=True)
            medium = self._run.medium if entry.holds_medium(self._run) else ()
            same_medium = entry.restartable in self._medium_in
            with together(comm):
                fields = self._fields(
                    frame, entry.variables + (() if same_medium else medium), sites
                )
            with together(comm), reporting_write_faults(self.path):
                if archive:
                    archive.lay_out(entry, fields, forces, same_medium=same_medium)
            check = archive.check_identity if archive else lambda: None
            fill(self.path, comm, fields, entry.precision, check)
            with together(comm), reporting_write_faults(self.path):
                if archive:
                    archive.publish(entry)
                    unlocking.close()  # before any rank goes on
            if medium and "medium_times" not in self._run.settings:
                self._medium_in.add(entry.restartable)

    def close(self) -> None:
        """Refuse further frames. The file is complete after every `write`."""
        self._closed = True
        if self._archive:
            self._archive.close()

    def _fields(self, frame: Frame, names: tuple[str, ...], sites: Layout) -> list[Field]:
        cells = self._run.layout[0]
        exact = frame.exact(cells) or {}
        sources = [
            (schema.field_key(site, name), site, partial(frame.read, name, site))
            for site in sites
            for name in (self._run.unknowns(site) if site.hidden else names)
            if site == cells or name not in self._run.maps
        ] + [
            (schema.exact_key(name), cells, partial(exact.__getitem__, name))
            for name in names
            if name in exact
        ]
        shape = self._run.mesh.shape
        return [Field(key, shape(site), frame.window(site), read) for key, site, read in sources]


def _chosen_variables(run: Run, variables: Iterable[str] | None) -> tuple[str, ...]:
    if variables is None:
        return run.variables + run.maps
    if isinstance(variables, str):
        variables = variables.replace(",", " ").split()
    names = list(variables) if np.iterable(variables) else [variables]
    if not names:
        raise InputError(f"no variable is chosen; choose from {', '.join(run.variables)}")
    return tuple(dict.fromkeys(map(run.choose, names)))


def _precision(dtype: DTypeLike) -> int:
    with suppress(TypeError):
        if np.dtype(dtype) in (np.float32, np.float64):
            return np.dtype(dtype).itemsize
    raise InputError(f"dtype is {dtype!r}; give float32 or float64")
