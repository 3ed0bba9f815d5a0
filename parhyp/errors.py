"""The faults that a user can cause or meet, and helpers that word them."""

import difflib
import inspect
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray


class ParhypError(Exception):
    """Base of every fault that parhyp reports. It is raised on every rank."""


class InputError(ParhypError, ValueError):
    """A value given by the user is wrong."""


class UnsupportedError(InputError):
    """The scheme cannot solve this problem."""


class GridSizeError(InputError):
    """The grid is too coarse for the scheme or the ranks, or too fine for the machine."""


class SolverError(ParhypError):
    """The run broke down."""


class OutputError(ParhypError):
    """A file cannot be written or read."""


class ParhypWarning(UserWarning):
    """The run goes on, but probably not as the user meant it to."""


def choose(kind: str, given: object, known: Iterable[str]) -> str:
    """The known name that `given` spells, in any letter case, or an error with a suggestion."""
    names = list(known)
    if isinstance(given, str) and given in names:
        return given
    folded = {name.casefold().replace("_", "-"): name for name in names}
    wanted = str(given).strip().casefold().replace("_", "-")
    if wanted in folded:
        return folded[wanted]
    near = difflib.get_close_matches(wanted, folded, n=1)
    hint = f"did you mean {folded[near[0]]!r}? Choose" if near else "choose"
    raise InputError(f"unknown {kind} {given!r}; {hint} from {', '.join(names)}")


def choose_keys(kind: str, given: Mapping[Any, Any], known: Iterable[str]) -> dict[str, Any]:
    """The dict under the known names that its keys spell. No two keys may spell the same."""
    names, keys = list(known), dict[str, Any]()
    for key in given:
        if (first := keys.setdefault(choose(kind, key, names), key)) is not key:
            raise InputError(f"the {kind} {first!r} is also given as {key!r}; give it once")
    return {name: given[key] for name, key in keys.items()}


def real_array(
    name: str,
    value: object,
    position: Sequence[NDArray[np.float64]] = (),
    *,
    positive: bool = False,
    or_zero: bool = False,
    finite: bool = True,
) -> NDArray[np.float64]:
    """A number or an array as floats, of which none is masked, complex or, if `finite`, NaN or inf.

    `name` opens the complaint, like "initial gives rho".
    A function's result comes with the `position` (x[, y]) it was called at, and takes that shape.
    """
    try:
        values, masked = _unmasked(value)
        if position and values.shape != position[0].shape:
            values = np.broadcast_to(values, position[0].shape)
    except (TypeError, ValueError, OverflowError):
        form = "an array shaped like x" if position else "an array of them"
        raise InputError(f"{name} as {_described(value)}; give a real number, or {form}") from None
    if not finite and masked is False:
        return values
    good = np.isfinite(values)
    if positive:
        good &= values >= 0 if or_zero else values > 0
    if masked is not False:
        good = ~np.broadcast_to(masked, values.shape)
    if good.all():
        return values
    index = np.unravel_index(np.argmin(good), values.shape)
    parts = [f"{a} = {round(x[index], 12) + 0:.6g}" for a, x in zip("xy", position, strict=False)]
    place = f" at {', '.join(parts) or list(map(int, index))}" if index else ""
    if masked is not False:
        raise InputError(f"{name} as masked{place}; fill in a value, as with `.filled(...)`")
    need = f"finite and {'0 or more' if or_zero else 'above 0'}" if positive else "finite"
    raise InputError(f"{name} = {values[index]:.6g}{place}; make it {need}")


def _unmasked(value: object) -> tuple[NDArray[np.float64], Any]:
    """The numbers and their mask, which is False if it hides none. NumPy drops masks in lists."""
    mask: Any
    if isinstance(value, tuple | list) and not all(map(np.isscalar, value)):
        parts, masks = zip(*map(_unmasked, value), strict=True)
        values = np.array(parts)
        mask = np.array([np.broadcast_to(mask, values.shape[1:]) for mask in masks])
    else:
        array = np.asanyarray(value)
        entries = array.flat if array.dtype == object else [array]
        if isinstance(value, str) or array.dtype.kind in "mM" or any(map(np.iscomplexobj, entries)):
            raise TypeError
        values, mask = np.asarray(array, dtype=float), np.ma.getmask(array)
    return values, mask if mask is not np.ma.nomask and np.any(mask) else False


def _described(value: object) -> str:
    try:
        array = np.asarray(value)
    except ValueError:
        return "a list whose rows differ in length"
    if array.ndim or isinstance(value, np.ndarray):
        return f"an array of {array.dtype} and shape {array.shape}"
    return f"a {type(value).__name__}"


def finite_number(name: str, value: object) -> float:
    with suppress(OverflowError):
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    shown = f"a {type(value).__name__}" if getattr(value, "ndim", 0) else repr(value)
    raise InputError(f"{name} is {shown}; give a finite number")


def positive_number(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} is {value!r}; give a number above 0")
    return number


def whole_number(name: str, value: object, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}")
    if int(value) > most:
        raise InputError(f"{name} is {value}; give at most {most:,}")
    return int(value)


def truth_value(name: str, value: object) -> bool:
    if getattr(value, "size", 1) != 1 or value not in (True, False):
        raise InputError(f"{name} is {value!r}; give True or False")
    return bool(value)


def check_function(name: str, function: object, arguments: list[str]) -> None:
    wanted = f"a function of ({', '.join(arguments)})"
    if not callable(function):
        raise InputError(f"{name} is {function!r}; give {wanted}")
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise InputError(
            f"{name} takes {inspect.signature(function)}; on this domain it must be {wanted}"
        ) from None
    except ValueError:
        pass  # a built-in callable has no signature to check
