"""The structure of an output file, which one rank looks after: creating it and adding frames."""

import itertools
import math
import os
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from parhyp.errors import InputError, OutputError
from parhyp.grid.mesh import Array
from parhyp.output import journal, schema, xdmf
from parhyp.output.fields import Field, allocate
from parhyp.output.files import back_up, check_writable, is_at, locking, replacing
from parhyp.output.frame import Moment, Run
from parhyp.output.geometry import Geometry
from parhyp.output.reader import read_catalogue, read_file, read_series
from parhyp.output.stored_geometry import StoredGeometry, write_geometry

Samples = Mapping[str, tuple[ArrayLike, ArrayLike]]


class Archive:
    """It changes only the file that it began with, and only while all new frames are its own.

    Call `lay_out`, `publish` and `mark_stopped` within `locked`.
    """

    def __init__(
        self, path: Path, run: Run, *, overwrite: bool, append: bool, continues: Moment | None
    ) -> None:
        self._path, self._run = path, run
        self._entries: list[schema.Entry] = []
        self._last_of_kind: dict[bool, int] = {}  # an index, by whether it is restartable
        self._unwritten: dict[str, list[Array]] = {}  # rows of (time, value), by series
        self._sampled_until: dict[str, float] = {}
        check_writable(path)
        check_writable(xdmf.xdmf_path(path))
        if append and path.exists():
            self._resume(continues)
        else:
            self._create(overwrite)
        self.check_identity()
        self._index = xdmf.Index(path, run, self._entries)
        self._index.save(overwrite=overwrite)

    def lacks(self, entry: schema.Entry) -> bool:
        """Whether the frame is later than every stored one that holds as much."""
        for stored in reversed(self._entries):
            if stored.restartable >= entry.restartable:
                if entry.moment.time <= stored.moment.time:
                    return False
                # Only a restartable frame can be earlier than a small one before it.
                if stored.restartable == entry.restartable:
                    break
        return True

    def keep(self, series: Samples) -> None:
        """Hold new samples for the next frame."""
        for name, (times, values) in series.items():
            if not name or np.ndim(times) != 1 or np.shape(times) != np.shape(values):
                raise InputError(
                    f"series {name!r} has times of shape {np.shape(times)} and values of shape "
                    f"{np.shape(values)}; give it a name and one number for each time"
                )
            rows = np.column_stack([times, values]).astype("<f8")
            rows = rows[rows[:, 0] > self._sampled_until.get(name, -math.inf)]
            self._unwritten.setdefault(name, []).append(rows)
            if len(rows):
                self._sampled_until[name] = rows[-1, 0]

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. A lock on the output itself would clash with those of readers."""
        self.check_identity()
        name = f".parhyp-{os.fstat(self._held).st_ino}.lock"
        with locking(self._path.with_name(name)) as is_ours:
            if not is_ours:
                raise self._taken_over()
            yield

    def check_identity(self) -> None:
        if not is_at(self._held, self._path):
            raise self._taken_over()

    def lay_out(
        self,
        entry: schema.Entry,
        fields: list[Field],
        forces: Mapping[str, Array],
        *,
        same_medium: bool,
    ) -> None:
        """Store all of a frame but the numbers of its fields, out of readers' sight.

        With `same_medium` it shares that of the last frame of its kind, small or restartable.
        """
        with self._transaction() as file:
            if schema.UNFINISHED in file:
                del file[schema.UNFINISHED]
            group = file.create_group(schema.UNFINISHED)
            schema.write_entry(group, entry)
            schema.write_settings(file, len(self._entries), self._run.settings)
            schema.write_series(
                group, {name: np.concatenate(rows) for name, rows in self._unwritten.items()}
            )
            for name, force in forces.items():
                group[schema.force_key(name)] = force.astype("<f8")
            if same_medium:
                schema.share_medium(file, self._last_of_kind[entry.restartable])
            for field in fields:
                allocate(group, field, entry.precision)

    def publish(self, entry: schema.Entry) -> None:
        index = len(self._entries)
        with self._transaction() as file:
            if schema.UNFINISHED not in file or schema.read_entry(file, None) != entry:
                raise self._taken_over()  # on a file system without locks
            schema.publish(file, index)
        self._entries.append(entry)
        self._last_of_kind[entry.restartable] = index
        self._unwritten.clear()
        self._index.append(index, entry)

    def mark_stopped(self, entry: schema.Entry) -> None:
        """Note on the last frame, if it is this one, that the run has ended there."""
        if entry.stopped and entry.moment.time == self._entries[-1].moment.time:
            with self._transaction() as file:
                schema.mark_stopped(file, len(self._entries) - 1, entry.stopped)

    def close(self) -> None:
        self._release()

    def _hold(self, path: Path) -> None:
        """Keep the file open, so that no other can get its inode number even if it is deleted."""
        self._held = os.open(path, os.O_RDONLY)
        self._release = weakref.finalize(self, os.close, self._held)

    @contextmanager
    def _transaction(self) -> Iterator[Any]:
        self.check_identity()
        with open(self._path, "r+b") as raw:  # anew, for NFS to show what other ranks wrote
            if not os.path.sameopenfile(raw.fileno(), self._held):
                raise self._taken_over()
            with journal.transaction(raw.fileno()) as file:
                count = len(self._entries)
                if schema.frame_count(file) != count or (
                    count and schema.read_entry(file, count - 1) != self._entries[-1]
                ):
                    raise self._taken_over()
                yield file

    def _create(self, overwrite: bool) -> None:
        # The old file is touched only once the new one is known to be writable.
        with replacing(self._path) as scratch:
            with (
                open(scratch, "x+b") as raw,
                journal.transaction(raw.fileno(), create=True) as file,
            ):
                schema.write_header(file, self._run)
                write_geometry(file, self._run)
            self._hold(scratch)
            if self._path.exists() and not overwrite:
                _back_up(self._path)

    def _resume(self, continues: Moment | None) -> None:
        self._hold(self._path)
        stored, self._entries = read_catalogue(self._path)
        ours = _structure(self._run)
        for aspect, theirs in _structure(stored).items():
            if theirs != ours[aspect]:
                raise OutputError(
                    f"cannot append to {self._path}: it has {aspect} {theirs}, and this run has "
                    f"{ours[aspect]}; choose another output path"
                )
        old, new = StoredGeometry(stored, partial(read_file, self._path)), Geometry(self._run.mesh)
        # A restart from this file has compared the mappings already, each rank its own part.
        lines = [np.arange(0 if continues else n) for n in stored.mesh.cells]
        if difference := old.other_mapping(new, lines) or old.other_bodies(new):
            raise OutputError(
                f"cannot append to {self._path}: it has {difference[0]}, and this run has "
                f"{difference[1]}; choose another output path"
            )
        full = [entry.moment for entry in self._entries if entry.restartable]
        if continues and full[-1:] != [continues]:
            raise self._taken_over()
        for name, (times, _) in read_series(self._path, len(self._entries)).items():
            self._sampled_until[name] = times.max(initial=-math.inf)
        with self.locked(), self._transaction():
            pass  # proves that the file is writable, and undoes a change that a kill cut short

    def _taken_over(self) -> OutputError:
        return OutputError(
            f"{self._path} was moved or changed by another program; give each run its own output"
        )


def _structure(run: Run) -> dict[str, object]:
    return {
        "cells": run.mesh.cells,
        "domain": run.mesh.domain,
        "periodic axes": run.mesh.periodic,
        "variables": run.variables,
        "sites": [site.name for site in run.layout],
        "layout": run.layout,
    }


def _back_up(path: Path) -> None:
    """Move run.h5 to the next of run.1.h5, run.2.h5, ..., with an XDMF file that follows it."""
    candidates = (path.with_name(f"{path.stem}.{n}{path.suffix}") for n in itertools.count(1))
    backup = back_up(path, (name for name in candidates if not xdmf.xdmf_path(name).exists()))
    try:
        catalogue = read_catalogue(backup)
    except OutputError:  # not ours to describe
        if xdmf.xdmf_path(path).exists():
            xdmf.xdmf_path(path).rename(xdmf.xdmf_path(backup))
    else:
        xdmf.Index(backup, *catalogue).save()
        if (outdated := xdmf.Index(path, *catalogue)).is_saved():
            outdated.path.unlink(missing_ok=True)
