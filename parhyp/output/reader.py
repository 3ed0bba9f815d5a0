"""Reading stored frames, also while the run that writes them goes on."""

import math
import numbers
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from mpi4py import MPI

from parhyp.errors import InputError, OutputError, ParhypError
from parhyp.grid.layout import Layout, Site, shown
from parhyp.grid.mesh import Array
from parhyp.output import journal, schema
from parhyp.output.files import PathLike, as_path, stamp
from parhyp.output.frame import Frame, OnDemand, Run, Series, Window, force_series
from parhyp.output.geometry import Geometry
from parhyp.output.quantities import MEDIUM
from parhyp.output.solution import Solution
from parhyp.output.stored_geometry import StoredGeometry

T = TypeVar("T")

_PIECE_VALUES = 1 << 22
_ATTEMPTS = 50


def load(path: PathLike, frame: int = -1) -> Solution:
    """One frame of an output file, by default the last. Data is read when it is asked for."""
    stored = StoredFrame(path, frame)
    return Solution(stored, stopped=stored.stopped)


def read_file(path: Path, read: Callable[[Any], T]) -> T:
    """What `read` takes from the open file; tried again if a writer got in the way."""
    for attempt in range(_ATTEMPTS):
        before = stamp(path)
        try:
            with journal.snapshot(path) as file:
                schema.check_format(file, path)
                return read(file)
        except ParhypError:
            raise
        except (OSError, KeyError, RuntimeError, ValueError, TypeError) as error:
            fault = error
        time.sleep(0.01)
        if attempt > 1 and stamp(path) == before:  # one coarse time stamp could miss a change
            break
    raise OutputError(f"cannot read {path}: {_diagnose(fault)}") from fault


def read_catalogue(path: Path) -> tuple[Run, list[schema.Entry]]:
    """The run, and the entry of every frame."""
    run, count = read_file(path, lambda file: (schema.read_run(file), schema.frame_count(file)))
    return run, read_file(path, lambda file: [schema.read_entry(file, k) for k in range(count)])


def read_series(path: Path, count: int, only: str | None = None) -> Series:
    """Every series, or only one, joined over the first `count` frames."""

    def read(file: Any) -> Series:
        parts: dict[str, list[Array]] = {}
        for index in range(count):
            group = file[schema.frame_key(index)].get("series", {})
            for key in group if only is None else [schema.escape(only)]:
                if key in group:
                    parts.setdefault(schema.unescape(key), []).append(group[key][()])
        joined = {name: np.concatenate(samples) for name, samples in parts.items()}
        return {name: (samples[:, 0], samples[:, 1]) for name, samples in joined.items()}

    return read_file(path, read)


class StoredFrame(Frame):
    """A frame in a file, seen whole by each process that opens it. It keeps no file open."""

    index: int
    restartable: bool
    stopped: str | None
    _entry: schema.Entry

    def __init__(self, path: PathLike, index: int = -1) -> None:
        self.path = as_path(path)
        self.comm = MPI.COMM_SELF
        count = read_file(self.path, schema.frame_count)
        if count == 0:
            raise OutputError(f"{self.path} holds no frame; its run has not written one")
        if not isinstance(index, numbers.Integral) or not -count <= int(index) < count:
            raise InputError(
                f"there is no frame {index!r} in {self.path}; give a whole number from 0 to "
                f"{count - 1}, or -1 for the last"
            )
        self.index = int(index) % count
        self.run, self._entry = read_file(
            self.path,
            lambda file: (schema.read_run(file, self.index), schema.read_entry(file, self.index)),
        )
        self.moment = self._entry.moment
        self.restartable = self._entry.restartable
        self.stopped = self._entry.stopped

    @cached_property
    def geometry(self) -> Geometry:
        return StoredGeometry(self.run, self._read_whole)

    @property
    def variables(self) -> tuple[str, ...]:
        return self._entry.variables

    @property
    def sites(self) -> Layout:
        return self.run.layout if self.restartable else self.run.layout[:1]

    def window(self, site: Site) -> Window:
        return tuple(slice(0, count) for count in self.run.mesh.shape(site))

    def read(self, name: str, site: Site) -> Array:
        return self.read_window(name, site, self.window(site))

    def read_window(self, name: str, site: Site, window: Window) -> Array:
        """A part, `[j, i]`, of a variable at a site."""
        held = (
            self._entry.holds_medium(self.run)
            if name.startswith(MEDIUM)
            else name in self.variables
        )
        if not held or site not in self.sites:
            raise OutputError(
                f"frame {self.index} of {self.path} holds only {', '.join(self.variables)} at "
                f"{', '.join(site.name for site in shown(self.sites))}, not {name} at {site.name}; "
                "use a restartable frame"
            )
        return self._array(schema.field_key(site, name), window)

    def windows(self, site: Site) -> Iterator[Window]:
        rows, *row_shape = self.run.mesh.shape(site)
        step = max(1, _PIECE_VALUES // math.prod(row_shape))
        for start in range(0, rows, step):
            yield (slice(start, min(start + step, rows)), *self.window(site)[1:])

    def exact(self, site: Site) -> Mapping[str, Array] | None:
        keys = self._read(lambda group: list(group.get("exact", ())))
        if site != self.run.layout[0] or not keys:
            return None
        names = list(map(schema.unescape, keys))
        return OnDemand(names, lambda name: self._array(schema.exact_key(name)))

    def series(self, only: str | None = None) -> Series:
        self._read(lambda group: None)  # is it still the same file?
        return {
            name: (times[times <= self.moment.time], values[times <= self.moment.time])
            for name, (times, values) in read_series(self.path, self.index + 1, only).items()
        }

    def forces(self, names: Sequence[str]) -> Array:
        return np.array([self._force(name) for name in names])

    def _force(self, name: str) -> Array:
        if name in self.run.outline.obstacles:
            if not self._read(lambda group: schema.force_key(name) in group):
                raise OutputError(f"{self.path} holds no forces, as its equation has no velocity")
            return self._array(schema.force_key(name))
        parts = [self.series(key).get(key) for key in force_series(name, self.run.mesh.ndim)]
        now = [part[1][part[0] == self.moment.time] for part in parts if part]
        if not now or not all(map(len, now)):
            raise OutputError(
                f"frame {self.index} of {self.path} holds no force on the {name} side; run with "
                "forces=True or --forces"
            )
        return np.concatenate(now)

    def _read_whole(self, read: Callable[[Any], T]) -> T:
        return self._read(lambda group: read(group.file))

    def _array(self, key: str, window: Window = ()) -> Array:
        return np.asarray(self._read(lambda group: group[key][window]), dtype=float)

    def _read(self, read: Callable[[Any], T]) -> T:
        def read_if_unchanged(file: Any) -> T:
            if (
                self.index >= schema.frame_count(file)
                or schema.read_entry(file, self.index) != self._entry
                or schema.read_run(file, self.index) != self.run
            ):
                raise OutputError(f"another run has replaced {self.path}; load it again")
            return read(file[schema.frame_key(self.index)])

        return read_file(self.path, read_if_unchanged)


def _diagnose(fault: Exception) -> str:
    if isinstance(fault, OSError) and fault.errno and fault.filename:
        return f"{fault.strerror}; check the path"
    if "signature not found" in str(fault):
        return "it is not an HDF5 file; give the output file of a run"
    if "truncated" in str(fault):
        return "its end is missing; copy it again, whole"
    return f"it is damaged ({' '.join(str(fault).split())}); use another copy"
