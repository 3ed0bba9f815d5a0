"""The faults that a user can cause or meet, and helpers that word them."""

import difflib
import math
import numbers
from collections.abc import Iterable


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


def finite_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"{name} is {value!r}; give a finite number")
    return float(value)


def positive_number(name: str, value: object) -> float:
    number = finite_number(name, value)
    if number <= 0:
        raise InputError(f"{name} is {value!r}; give a number above 0")
    return number


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}; give a whole number of at least {least}")
    return int(value)


def truth_value(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} is {value!r}; give True or False")
    return bool(value)
