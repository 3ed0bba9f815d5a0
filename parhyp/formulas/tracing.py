"""Formulas from users' NumPy functions, where they can be trusted to give the same numbers."""

import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from parhyp.formulas.captures import Captures
from parhyp.formulas.expression import Expr, Formula, FormulaError, Vector, apply, at_most, symbol
from parhyp.formulas.functions import exp, maximum, minimum, sign, sqrt, tanh, where
from parhyp.formulas.numeric import evaluate
from parhyp.formulas.operations import LOGIC, OPERATIONS

TIME = symbol("time")
POSITION = Vector(symbol(f"position {axis}") for axis in range(2))

_MOST_OPERATIONS = 500  # each is compiled once for every quadrature point
_MOST_FORMS = 8  # of one function in a run, as each is compiled
_TRIALS, _TRIAL_TIMES = 64, 3

Dicts = Callable[..., Sequence[Mapping[str, Any]]]


@dataclass(frozen=True, eq=False)
class Trace:
    """The dicts that a function gave. Its numbers are symbols, so that others compile nothing."""

    results: list[dict[str, Expr]]
    numbers: dict[Expr, float]

    @cached_property
    def form(self) -> tuple[Any, ...]:
        """Equal for two traces that differ only in their numbers, while both exist."""
        return tuple(tuple((key, id(x)) for key, x in each.items()) for each in self.results)


class Tracer:
    """Keeps the `trace` of `call(*arrays, t)` up to date. That is None if NumPy must run instead.

    `call` runs the users' `functions`, and returns a list of dicts. It is compared with NumPy
    within the `ranges` of its arrays' symbols and the `span` of t, which all ranks must share.
    """

    def __init__(
        self,
        call: Dicts,
        functions: Sequence[Any],
        ranges: Mapping[Expr, tuple[float, float]],
        span: tuple[float, float],
    ) -> None:
        self._call, self._functions, random = call, functions, np.random.default_rng(0)
        self._trials = {name: random.uniform(*ends, _TRIALS) for name, ends in ranges.items()}
        self._times = random.uniform(*span, _TRIAL_TIMES).tolist()
        self._checked: dict[tuple[Any, ...], Trace] = {}
        self._trace = self._traced()

    @property
    def trace(self) -> Trace | None:
        if self._trace and self._captures.changed:
            self._trace = self._traced()
        return self._trace

    def _traced(self) -> Trace | None:
        # Whatever goes wrong here, the call in NumPy either works or reports it.
        try:
            self._captures = captures = Captures(*self._functions)
        except Exception:
            return None
        try:
            with np.errstate(all="ignore"):
                trace = self._record()
                if captures.changed or not (trace.form in self._checked or self._agrees(trace)):
                    return None
        except Exception:
            return None
        finally:
            captures.restore()
        self._checked[trace.form] = trace
        return trace if len(self._checked) <= _MOST_FORMS else None

    def _record(self) -> Trace:
        found: dict[Expr, float] = {}
        arrays = [_Symbolic(argument, found, is_array=True) for argument in self._trials]
        time = _Symbolic(TIME, found, is_array=False)
        with at_most(_MOST_OPERATIONS):
            given = self._call(*arrays, time)
        return Trace([{key: time.operand(x) for key, x in each.items()} for each in given], found)

    def _agrees(self, trace: Trace) -> bool:
        formulas = [x for each in trace.results for x in each.values()]
        for time in self._times:
            ours = evaluate(formulas, {**self._trials, **trace.numbers, TIME: time})
            given = self._call(*(array.copy() for array in self._trials.values()), time)
            for a, b in zip(ours, (x for each in given for x in each.values()), strict=True):
                if np.iscomplexobj(b) or not np.allclose(a, b, 1e-9, 0, equal_nan=True):
                    return False
        return True


class _Symbolic(NDArrayOperatorsMixin):
    """Stands in for an array, or for a number that depends on t, with NumPy's meaning of both."""

    def __init__(self, formula: Expr, found: dict[Expr, float], *, is_array: bool) -> None:
        self._formula, self._numbers, self._is_array = formula, found, is_array

    def operand(self, value: Any) -> Expr:
        if isinstance(value, _Symbolic):
            return value._formula
        if type(value) is np.ndarray and not value.ndim:
            value = value[()]
        if not isinstance(value, numbers.Real | np.bool_):
            raise FormulaError(f"a {type(value).__name__}")
        number = symbol(f"traced number {len(self._numbers)}")
        self._numbers[number] = float(value)
        return number > 0 if isinstance(value, bool | np.bool_) else number

    def copy(self) -> "_Symbolic":
        return _Symbolic(self._formula, self._numbers, is_array=self._is_array)

    def __array_ufunc__(self, ufunc: Any, method: str, *args: Any, **options: Any) -> "_Symbolic":
        [out] = options.pop("out", [None])
        if method != "__call__" or options or not isinstance(out, _Symbolic | None):
            raise FormulaError(ufunc.__name__)
        result = self._applied(ufunc, args)
        if out is None or not out._is_array:
            return result
        out._formula = result._formula  # an array changes under all its names
        return out

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> "_Symbolic":
        if options:
            raise FormulaError(function.__name__)
        return self._applied(function, args)

    def __bool__(self) -> bool:
        raise FormulaError("a symbol has no truth value")

    def __array__(self, *args: Any, **options: Any) -> Any:
        raise FormulaError("a symbol has no entries")

    def _applied(self, function: Any, args: Sequence[Any]) -> "_Symbolic":
        fixed = function is np.power and type(args[1]) in (int, float)  # may become a product
        operands = [self.operand(args[0]), args[1]] if fixed else list(map(self.operand, args))
        truths = all(isinstance(x, Expr) and x.is_boolean for x in operands)
        if function in _ON_TRUTHS and truths:
            formula = apply(_ON_TRUTHS[function], *operands)
        elif truths and function is not np.where:
            raise FormulaError("arithmetic on truth values alone")
        elif function is np.where and all(x.is_boolean for x in operands[1:]):
            raise FormulaError("a choice between truth values")
        else:
            formula = Vector([_FUNCTIONS[function](*operands)])[0]
        is_array = any(isinstance(x, _Symbolic) and x._is_array for x in args)
        return _Symbolic(formula, self._numbers, is_array=is_array)


def _keeping_nan(function: Callable[..., Formula]) -> Callable[..., Formula]:
    """A kernel's minimum and maximum pass on a NaN only from their last argument."""
    return lambda a, *more: where(a == a, function(a, *more), a)


_least, _most = _keeping_nan(minimum), _keeping_nan(maximum)
_ON_TRUTHS: dict[Any, str] = {
    **{OPERATIONS[op]: op for op in LOGIC},
    **{np.bitwise_and: "and", np.multiply: "and", np.bitwise_or: "or", np.invert: "not"},
}
_FUNCTIONS: dict[Any, Callable[..., Formula]] = {
    **{f: lambda *args, op=op: apply(op, *args) for op, f in OPERATIONS.items() if op not in LOGIC},
    np.greater: lambda a, b: a > b,
    np.greater_equal: lambda a, b: a >= b,
    np.not_equal: lambda a, b: a != b,
    np.positive: lambda a: a,
    np.square: lambda a: a * a,
    np.minimum: _least,
    np.maximum: _most,
    np.clip: lambda a, low, high: _least(_most(a, low), high),
    np.sign: _keeping_nan(sign),
    np.hypot: lambda a, b: sqrt(a * a + b * b),
    np.tan: lambda a: apply("sin", a) / apply("cos", a),
    np.cosh: lambda a: (exp(a) + exp(-a)) / 2,
    np.sinh: lambda a: tanh(a) * (exp(a) + exp(-a)) / 2,
    np.zeros_like: lambda a: 0,
    np.ones_like: lambda a: 1,
    np.full_like: lambda a, value: value,
}
