"""The structure of an output file, which one rank looks after: creating it and adding frames."""

import itertools
import math
import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from parhyp.errors import InputError, OutputError
from parhyp.grid.mesh import Array
from parhyp.output import journal, schema, xdmf
from parhyp.output.fields import Field, allocate
from parhyp.output.files import check_writable, replacing
from parhyp.output.frame import Run
from parhyp.output.reader import read_catalogue, read_series

Samples = Mapping[str, tuple[ArrayLike, ArrayLike]]


class Archive:
    def __init__(self, path: Path, run: Run, *, overwrite: bool, append: bool) -> None:
        self._path, self._run = path, run
        self._entries: list[schema.Entry] = []
        self._unwritten: dict[str, list[Array]] = {}  # rows of (time, value), by series
        self._sampled_until: dict[str, float] = {}
        check_writable(path)
        check_writable(xdmf.xdmf_path(path))
        if append and path.exists():
            self._resume()
        else:
            self._create(overwrite)
        self._identity = self._current_identity()
        self._index = xdmf.Index(path, run, self._entries)
        self._index.save()

    def lacks(self, entry: schema.Entry) -> bool:
        """Whether the frame is later than every stored one that holds as much."""
        return all(
            entry.moment.time > stored.moment.time
            for stored in self._entries
            if stored.restartable >= entry.restartable
        )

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

    def lay_out(self, entry: schema.Entry, fields: list[Field]) -> None:
        """Store all of a frame but the numbers of its fields, out of readers' sight."""
        self._check_identity()
        with journal.transaction(self._path) as file:
            if schema.frame_count(file) != len(self._entries):
                raise self._taken_over()
            if schema.UNFINISHED in file:
                del file[schema.UNFINISHED]
            group = file.create_group(schema.UNFINISHED)
            schema.write_entry(group, entry)
            schema.write_settings(group, self._run.settings)
            for name, rows in self._unwritten.items():
                group[schema.series_key(name)] = np.concatenate(rows)
            for field in fields:
                allocate(group, field, entry.precision)

    def publish(self, entry: schema.Entry) -> None:
        self._check_identity()
        index = len(self._entries)
        with journal.transaction(self._path) as file:
            schema.publish(file, index)
        self._entries.append(entry)
        self._unwritten.clear()
        self._index.add(index, entry)
        self._index.save()

    def mark_stopped(self, entry: schema.Entry) -> None:
        """Note on the last frame, if it is this one, that the run has ended there."""
        if entry.stopped and entry.moment.time == self._entries[-1].moment.time:
            self._check_identity()
            with journal.transaction(self._path) as file:
                schema.mark_stopped(file, len(self._entries) - 1, entry.stopped)

    def _create(self, overwrite: bool) -> None:
        # The old file is touched only once the new one is known to be writable.
        with replacing(self._path) as scratch:
            with journal.transaction(scratch, create=True) as file:
                schema.write_header(file, self._run)
            if self._path.exists() and not overwrite:
                _back_up(self._path)

    def _resume(self) -> None:
        stored, self._entries = read_catalogue(self._path)
        ours = _structure(self._run)
        for aspect, theirs in _structure(stored).items():
            if theirs != ours[aspect]:
                raise OutputError(
                    f"cannot append to {self._path}: it has {aspect} {theirs}, and this run has "
                    f"{ours[aspect]}; choose another output path"
                )
        for name, (times, _) in read_series(self._path, len(self._entries)).items():
            self._sampled_until[name] = times.max(initial=-math.inf)
        with journal.transaction(self._path):
            pass  # proves that the file is writable, and undoes a change that a kill cut short

    def _current_identity(self) -> int | None:
        return os.stat(self._path).st_ino if self._path.exists() else None

    def _check_identity(self) -> None:
        if self._current_identity() != self._identity:
            raise self._taken_over()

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
    backup = next(
        candidate
        for candidate in candidates
        if not os.path.lexists(candidate) and not xdmf.xdmf_path(candidate).exists()
    )
    path.rename(backup)
    try:
        index = xdmf.Index(backup, *read_catalogue(backup))
    except OutputError:  # not ours to describe
        if xdmf.xdmf_path(path).exists():
            xdmf.xdmf_path(path).rename(xdmf.xdmf_path(backup))
    else:
        index.save()
