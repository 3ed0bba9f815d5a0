"""The checks of a run's arguments."""

import math
import numbers
import re
import sys
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp import limits
from parhyp.errors import InputError, finite_number, positive_number, whole_number
from parhyp.grid.mapping import Mapped
from parhyp.launcher import check_launcher
from parhyp.petsc import PETSc, refusing_bad_options

Point = tuple[float, ...]

_CLOCK = re.compile(r"^(?:(\d+)-)?(\d+):(\d+):(\d+)$")  # as Slurm writes it, days first
_DURATION = re.compile(r"(?:([\d.]+)d)?(?:([\d.]+)h)?(?:([\d.]+)m(?:in)?)?(?:([\d.]+)s?)?")


def checked_comm(comm: Any) -> MPI.Intracomm:
    if comm is None:
        check_launcher()
        return MPI.COMM_WORLD
    if isinstance(comm, PETSc.Comm):
        comm = comm.tompi4py()
    if not isinstance(comm, MPI.Intracomm):
        raise InputError(f"comm is {comm!r}; give a communicator of mpi4py or petsc4py")
    return comm


def checked_cells(cells: Any, ndim: int) -> tuple[int, ...]:
    several = isinstance(cells, tuple | list | np.ndarray) and np.iterable(cells)
    counts = tuple(cells) if several else (cells,) * ndim
    if len(counts) != ndim:
        wanted = "one number" if ndim == 1 else "one number or (nx, ny)"
        raise InputError(f"cells is {cells!r} on a {ndim}D domain; give {wanted}")
    return tuple(whole_number("cells", count, 1, sys.maxsize) for count in counts)


def final_time(t_end: float) -> float:
    """PETSc's option overrides the problem's."""
    if "ts_max_time" not in (options := PETSc.Options()):
        return float(t_end)
    with refusing_bad_options():
        return positive_number("-ts_max_time", options.getReal("ts_max_time", math.nan))


def checked_times(times: Iterable[float] | int, t_start: float, t_end: float) -> set[float]:
    """The times of the frames."""
    if isinstance(times, numbers.Integral):
        count = whole_number("times", times, 1, limits.FRAMES)
        return {t_start + (t_end - t_start) * k / count for k in range(count)} | {t_end}
    if not np.iterable(times) or isinstance(times, str):
        raise InputError(
            f"times is {times!r}; give a list of times, or a whole number of intervals"
        )
    given = _at_most("times", times, limits.FRAMES + 1)
    asked = {_snapped(finite_number("one of the times", time), t_start, t_end) for time in given}
    if outside := [time for time in asked if not t_start <= time <= t_end]:
        raise InputError(
            f"times holds {outside[0]:g}; give times from {t_start:g} to t_end = {t_end:g}"
        )
    return asked


def times_due(times: set[float] | None, now: float, t_end: float) -> list[float]:
    """The times of the frames from now on, in order; by default the first and the last."""
    due = {now, t_end} if times is None else {_snapped(time, t_end, now) for time in times}
    return sorted(time for time in due if time >= now)


def _snapped(time: float, *ends: float) -> float:
    """Times such as 3 * 0.1 miss the ends by round-off."""
    return next((end for end in ends if abs(time - end) <= 4 * math.ulp(end)), time)


def _at_most(name: str, values: Iterable[Any], most: int) -> list[Any]:
    """The values as a list. There may be no end to them."""
    if len(first := list(islice(values, most + 1))) > most:
        raise InputError(f"{name} has more than {most:,} entries; give fewer")
    return first


def checked_probes(probes: Any, domain: Sequence[tuple[float, float]]) -> dict[str, Point]:
    """The points by name. Those of a list are named after their coordinates."""
    form = "x" if len(domain) == 1 else "(x, y)"
    if probes is None:
        return {}
    if not np.iterable(probes) or isinstance(probes, str):
        raise InputError(f"probes is {probes!r}; give a list or a dict of points {form}")
    points = {}
    named = probes.items() if isinstance(probes, Mapping) else enumerate(probes)
    for name, given in _at_most("probes", named, limits.PROBES):
        if isinstance(probes, Mapping) and str(name) in points:
            raise InputError(f"two probes are named {name}; rename one")
        parts = given if np.iterable(given) and not isinstance(given, str) else [given]
        point = tuple(finite_number("a probe's coordinate", x) for x in islice(parts, 3))
        if len(point) != len(domain):
            raise InputError(f"a probe is at {given!r}; give a list or a dict of points {form}")
        inside = point if isinstance(domain, Mapped) else _in_box(point, domain)
        points[str(name) if isinstance(probes, Mapping) else probe_name(point)] = inside
    return points


def _in_box(point: Point, domain: Sequence[tuple[float, float]]) -> Point:
    inside = tuple(min(max(x, low), high) for x, (low, high) in zip(point, domain, strict=True))
    misses = zip(point, inside, domain, strict=True)
    if any(abs(x - near) > 1e-12 * (high - low) for x, near, (low, high) in misses):
        raise InputError(f"the probe at {point} is outside the domain {list(domain)}; move it")
    return inside


def probe_name(point: Point) -> str:
    return ",".join(f"{x:.12g}" for x in point)


def checked_seconds(name: str, duration: float | str) -> float:
    """A number of seconds, or text such as 90m, 1h30m or 1:30:00."""
    if isinstance(duration, str):
        text = _CLOCK.sub(r"0\1d\2h\3m\4s", "".join(duration.lower().split()))
        match = _DURATION.fullmatch(text)
        with suppress(ValueError):
            if match and text:
                counts = [float(count or 0) for count in match.groups()]
                duration = float(np.dot(counts, (86400, 3600, 60, 1)))
    if isinstance(duration, str):
        raise InputError(f"{name} is {duration!r}; give seconds, or a time like 90m or 1:30:00")
    return positive_number(name, duration)
