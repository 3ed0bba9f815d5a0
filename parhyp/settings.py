"""A run's arguments: checked, and described for its output file."""

import numbers
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from parhyp.errors import InputError, finite_number, whole_number


def checked_cells(cells: Any, ndim: int) -> tuple[int, ...]:
    counts = tuple(cells) if isinstance(cells, tuple | list | np.ndarray) else (cells,) * ndim
    if len(counts) != ndim:
        wanted = "one number" if ndim == 1 else "one number or (nx, ny)"
        raise InputError(f"cells is {cells!r} on a {ndim}D domain; give {wanted}")
    return tuple(whole_number("cells", count, 1) for count in counts)


def checked_times(times: Iterable[float] | int | None, start: float, t_end: float) -> list[float]:
    """The times of the frames from `start` on, in order."""
    if times is None:
        return sorted({start, t_end})
    if isinstance(times, numbers.Integral):
        count = whole_number("times", times, 1)
        times = [t_end * k / count for k in range(count + 1)]
    if not isinstance(times, Iterable) or isinstance(times, str):
        raise InputError(
            f"times is {times!r}; give a list of times, or a whole number of intervals"
        )
    asked = {finite_number("one of the times", time) for time in times}
    # Times such as 3 * 0.1 miss the ends by round-off.
    snapped = {
        next((end for end in (t_end, start) if abs(time - end) <= 4 * np.spacing(end)), time)
        for time in asked
    }
    if outside := [time for time in snapped if not 0 <= time <= t_end]:
        raise InputError(f"times holds {outside[0]:g}; give times from 0 to t_end = {t_end:g}")
    return sorted(time for time in snapped if time >= start)


def described(value: Any) -> Any:
    """Plain JSON data for an equation, a boundary condition or one of their parameters."""
    if is_dataclass(value) and not isinstance(value, type):
        parts = {field.name: described(getattr(value, field.name)) for field in fields(value)}
        return {"name": type(value).__name__, "parameters": parts}
    if isinstance(value, Mapping):
        return {str(key): described(part) for key, part in value.items()}
    if isinstance(value, tuple | list):
        return [described(part) for part in value]
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Real):
        return float(value)
    return "function" if callable(value) else type(value).__name__
