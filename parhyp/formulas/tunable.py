"""Numbers that come from an equation's parameters, which kernels read at run time.

Each has a shadow: what it would be if every parameter had a fixed, arbitrary complex value. Two
numbers are the same function of the parameters if their shadows agree, and a number with a real
shadow does not depend on them. So a formula has one shape for all values, be they 1.4 or 2.
"""

import cmath
import math
import operator
import zlib
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from parhyp.formulas.operations import COMPARISONS, LOGIC, OPERATIONS

ROUNDING = 1e-13  # the relative distance between two results for one number, at most
_CANCELLED = 1e-15  # of its terms: a smaller sum is the rounding of zero


def _methods(op: str, function: Callable[[Any, Any], Any]) -> tuple[Any, Any]:
    def method(a: Any, b: Any) -> Any:
        if not (isinstance(a, int | float) and isinstance(b, int | float)):
            return NotImplemented
        return _result(op, function(float(a), float(b)), function(shadow(a), shadow(b)), a)

    return method, lambda b, a: method(a, b)


class Tunable(float):
    """Whatever loses the shadow, as `float` does, leaves the right number, compiled in."""

    shadow: complex

    __add__, __radd__ = _methods("add", operator.add)
    __sub__, __rsub__ = _methods("sub", operator.sub)
    __mul__, __rmul__ = _methods("mul", operator.mul)
    __truediv__, __rtruediv__ = _methods("div", operator.truediv)

    def __neg__(self) -> float:
        return with_shadow(-float(self), -self.shadow)

    def __abs__(self) -> float:
        return -self if self < 0 else self

    @property
    def role(self) -> str:
        """The same for all numbers that are one function of the parameters."""
        return f"{self.shadow:.10e}"


def tunable(name: str, value: float) -> float:
    """The parameter of this name."""
    real, imaginary = divmod(zlib.crc32(name.encode()), 2**16)
    return with_shadow(value, complex(1.3 + real / 2**16, 0.1 + imaginary / 2**18))


def retuned(numbers: Iterable[float], sources: Iterable[float]) -> list[float]:
    """Numbers that were computed from these without their shadows, as parameters of their own.

    Those of one magnitude stay one parameter, and 1 stays 1.
    """
    name = " ".join(x.role for x in sources if isinstance(x, Tunable))
    sizes, result = [1.0], []
    for number in map(float, numbers):
        alike = (
            k for k, size in enumerate(sizes) if math.isclose(abs(number), size, rel_tol=ROUNDING)
        )
        if (index := next(alike, len(sizes))) == len(sizes):
            sizes.append(abs(number))
        size = tunable(f"{index} of {name}", sizes[index]) if index else 1.0
        result.append(math.copysign(1, number) * size if name else number)
    return result


def shadow(number: float) -> complex:
    return number.shadow if isinstance(number, Tunable) else float(number)


def with_shadow(value: float, its_shadow: complex) -> float:
    """Zero stays plain, since it removes terms that may not even be finite."""
    if value == 0 or its_shadow == 0 or not (math.isfinite(value) and cmath.isfinite(its_shadow)):
        return float(value)
    if abs(value - its_shadow) <= 4 * _CANCELLED * abs(value):
        short = float(f"{its_shadow.real:.8e}")
        return short if abs(value - short) <= 8 * _CANCELLED * abs(value) else its_shadow.real
    number = Tunable(value)
    number.shadow = its_shadow
    return number


def folded(op: str, *args: float) -> float:
    """An elementary operation on numbers."""
    with np.errstate(all="ignore"):
        value = float(OPERATIONS[op](*args))
        if op in COMPARISONS + LOGIC or not any(isinstance(arg, Tunable) for arg in args):
            return value
        if op == "abs":
            return abs(args[0])
        if op in ("min", "max", "where"):
            return next((arg for arg in args[-2:] if arg == value), value)
        shadows = (complex(shadow(arg)) for arg in args)
        return _result(op, value, complex(OPERATIONS[op](*shadows)), args[0])


def _result(op: str, value: float, its_shadow: complex, first: float) -> float:
    if op in ("add", "sub") and abs(its_shadow) < _CANCELLED * abs(shadow(first)):
        value *= abs(value) >= _CANCELLED * abs(float(first))
    return with_shadow(value, its_shadow)
