"""The nodes of a formula, vectors of them, and their arithmetic.

Equal subexpressions are one object, so nothing is computed twice. Sums and products keep the order
in which they were written, so a formula that is symmetric on paper is symmetric in floating point.
"""

import math
import numbers
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, Self, TypeAlias, overload
from weakref import WeakValueDictionary

import numpy as np

from parhyp.formulas.operations import COMPARISONS, LOGIC, OPERATIONS

Formula: TypeAlias = Any  # a number, an Expr or a Vector; operations broadcast between them


class FormulaError(TypeError):
    """Python code did something with a symbol that cannot be recorded."""


class Varies(IntEnum):
    NEVER = 0  # the same in every cell
    WITH_POSITION = 1  # read from a line: known for every row or column
    WITH_DATA = 2  # read from a grid array


class _Arithmetic:
    __slots__ = ()

    def __add__(self, other: Formula) -> Formula:
        return apply("add", self, other)

    def __radd__(self, other: Formula) -> Formula:
        return apply("add", other, self)

    def __sub__(self, other: Formula) -> Formula:
        return apply("sub", self, other)

    def __rsub__(self, other: Formula) -> Formula:
        return apply("sub", other, self)

    def __mul__(self, other: Formula) -> Formula:
        return apply("mul", self, other)

    def __rmul__(self, other: Formula) -> Formula:
        return apply("mul", other, self)

    def __truediv__(self, other: Formula) -> Formula:
        return apply("div", self, other)

    def __rtruediv__(self, other: Formula) -> Formula:
        return apply("div", other, self)

    def __pow__(self, other: Formula) -> Formula:
        return apply("pow", self, other)

    def __rpow__(self, other: Formula) -> Formula:
        return apply("pow", other, self)

    def __neg__(self) -> Formula:
        return apply("neg", self)

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Formula:
        return apply("abs", self)

    def __lt__(self, other: Formula) -> Formula:
        return apply("lt", self, other)

    def __le__(self, other: Formula) -> Formula:
        return apply("le", self, other)

    def __gt__(self, other: Formula) -> Formula:
        return apply("lt", other, self)

    def __ge__(self, other: Formula) -> Formula:
        return apply("le", other, self)

    def __eq__(self, other: Formula) -> Formula:
        return apply("eq", self, other)

    def __ne__(self, other: Formula) -> Formula:
        return ~apply("eq", self, other)

    def __and__(self, other: Formula) -> Formula:
        return apply("and", self, other)

    def __rand__(self, other: Formula) -> Formula:
        return apply("and", other, self)

    def __or__(self, other: Formula) -> Formula:
        return apply("or", self, other)

    def __ror__(self, other: Formula) -> Formula:
        return apply("or", other, self)

    def __invert__(self) -> Formula:
        return apply("not", self)

    __hash__ = object.__hash__

    def __bool__(self) -> bool:
        raise FormulaError(
            "a symbol has no truth value; replace `if`, `max` and `min` by ph.where, ph.maximum "
            "and ph.minimum"
        )

    def __float__(self) -> float:
        raise FormulaError("a symbol is not a number; replace math.sqrt and the like by ph.sqrt")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *args: Any, **options: Any) -> Formula:
        if method != "__call__" or options or ufunc not in _NUMPY:
            raise _not_recordable(ufunc.__name__)
        return _NUMPY[ufunc](*args)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Formula:
        if options or function not in _NUMPY:
            raise _not_recordable(function.__name__)
        return _NUMPY[function](*args)


class Expr(_Arithmetic):
    """One value per cell. Build it by arithmetic, never directly."""

    __slots__ = ("__weakref__", "args", "data", "is_boolean", "op", "varies")
    op: str
    args: tuple["Expr", ...]
    data: Any
    varies: Varies
    is_boolean: bool

    @property
    def value(self) -> float | None:
        """The number that this is, if it is a constant."""
        return self.data if self.op == "constant" else None

    def shift(self, axis: int, cells: int) -> "Expr":
        """The same quantity, that many cells further along the axis."""
        return _shifted(self, (cells, 0) if axis == 0 else (0, cells))

    def __repr__(self) -> str:
        if self.op in ("constant", "symbol"):
            return str(self.data)
        return f"<{self.op} of {len(self.args)} formulas>"


class Vector(_Arithmetic):
    """The components of a state. Arithmetic acts on each of them."""

    __slots__ = ("_components",)

    def __init__(self, components: Iterable[Formula]) -> None:
        self._components = tuple(as_expr(component) for component in components)

    def __len__(self) -> int:
        return len(self._components)

    def __iter__(self) -> Iterator[Expr]:
        return iter(self._components)

    @overload
    def __getitem__(self, index: int) -> Expr: ...
    @overload
    def __getitem__(self, index: slice) -> "Vector": ...
    def __getitem__(self, index: int | slice) -> "Expr | Vector":
        found = self._components[index]
        return Vector(found) if isinstance(found, tuple) else found

    def shift(self, axis: int, cells: int) -> "Vector":
        """The same quantities, that many cells further along the axis."""
        return Vector(component.shift(axis, cells) for component in self)

    def __repr__(self) -> str:
        return f"Vector{self._components}"


_nodes: WeakValueDictionary[tuple[Any, ...], Expr] = WeakValueDictionary()
_operations_left = _most_operations = math.inf


@contextmanager
def at_most(operations: int) -> Iterator[None]:
    """Interrupt the block once it has recorded more operations than these."""
    global _operations_left, _most_operations
    _operations_left = _most_operations = operations
    try:
        yield
    finally:
        _operations_left = math.inf


def node(op: str, args: tuple[Expr, ...] = (), data: Any = None) -> Expr:
    """The one node with these parts, exactly as given."""
    global _operations_left
    if args and (_operations_left := _operations_left - 1) < 0:
        raise FormulaError(f"it has over {_most_operations:,} operations; shorten the formula")
    key = (op, data, *map(id, args))
    found = _nodes.get(key)
    if found is None:
        found = _nodes[key] = Expr()
        found.op, found.args, found.data = op, args, data
        own = {"load": Varies.WITH_DATA, "line": Varies.WITH_POSITION}.get(op, Varies.NEVER)
        found.varies = max([own, *(arg.varies for arg in args)])
        found.is_boolean = op in COMPARISONS + LOGIC or (op == "shift" and args[0].is_boolean)
    return found


def symbol(name: str) -> Expr:
    """A placeholder. In a kernel it is a number passed at each call."""
    return node("symbol", data=name)


def as_expr(value: Formula) -> Expr:
    if isinstance(value, Expr):
        return value
    if isinstance(value, numbers.Real | np.bool_):
        return node("constant", data=float(value) + 0.0)  # the sum turns -0.0 into 0.0
    raise FormulaError(f"a formula cannot hold a {type(value).__name__}; use numbers and symbols")


def apply(op: str, *operands: Formula) -> Formula:
    """An elementary operation, component by component if an operand is a vector."""
    lengths = {len(operand) for operand in operands if isinstance(operand, Vector)}
    if not lengths:
        return rebuild(op, tuple(map(as_expr, operands)))
    if len(lengths) > 1:
        raise FormulaError(f"vectors of the lengths {sorted(lengths)} cannot be combined")
    return Vector(
        rebuild(op, tuple(x[k] if isinstance(x, Vector) else as_expr(x) for x in operands))
        for k in range(lengths.pop())
    )


def rebuild(op: str, args: tuple[Expr, ...], data: Any = None) -> Expr:
    """A node with these parts, or something cheaper with the same value."""
    if op == "shift":
        return _shifted(args[0], data)
    if op not in OPERATIONS:
        return node(op, args, data)
    if all(arg.op == "constant" for arg in args):
        with np.errstate(all="ignore"):
            return as_expr(float(OPERATIONS[op](*(arg.data for arg in args))))
    simpler = _simplified(op, *args)
    return node(op, args) if simpler is None else as_expr(simpler)


def walk(roots: Iterable[Expr], stop: Callable[[Expr], bool] | None = None) -> Iterator[Expr]:
    """Every node once, each after its arguments. It does not look inside a node where `stop`."""
    seen: set[Expr] = set()
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        current, expanded = stack.pop()
        if expanded:
            yield current
        elif current not in seen:
            seen.add(current)
            stack.append((current, True))
            if stop is None or not stop(current):
                stack.extend((arg, False) for arg in reversed(current.args))


def _simplified(op: str, *args: Expr) -> Formula:
    a, b = args[0], args[-1]
    match (op, *(arg.value for arg in args)):
        case ("add", 0, _) | ("mul", 1, _) | ("and", 1, _) | ("or", 0, _) | ("where", 0, _, _):
            return b
        case ("add" | "sub" | "or", _, 0) | ("mul" | "and", _, 1):
            return a
        case ("mul" | "div" | "and", 0, _) | ("mul" | "and", _, 0):
            return 0
        case ("or", 1, _) | ("or", _, 1):
            return 1
        case ("sub", 0, _) | ("mul", -1, _):
            return -b
        case ("mul", _, -1):
            return -a
        case ("mul", None, float()):
            return b * a
        case ("div", _, float(divisor)) if divisor != 0:
            return a * (1 / divisor)
        case ("pow", _, float(exponent)) if abs(exponent) <= 16 and (2 * exponent).is_integer():
            return _power(a, exponent)
        case ("where", float(), _, _):
            return args[1]
        case ("where", _, _, _) if args[1] is b:
            return b
        case ("min" | "max", _, _) if a is b:
            return a
        case ("neg" | "not", _) if a.op == op:
            return a.args[0]
    return None


def _power(base: Expr, exponent: float) -> Formula:
    """Small whole and half powers by products and a root, which vectorise."""
    if exponent < 0:
        return 1 / _power(base, -exponent)
    if not exponent.is_integer():
        return _power(base, exponent - 0.5) * apply("sqrt", base)
    if exponent == 0:
        return 1
    half = _power(base, exponent // 2)
    return half * half * base if exponent % 2 else half * half


def _shifted(expr: Expr, offset: tuple[int, int]) -> Expr:
    if expr.varies == Varies.NEVER or offset == (0, 0):
        return expr
    if expr.op == "shift":
        return _shifted(expr.args[0], (expr.data[0] + offset[0], expr.data[1] + offset[1]))
    if expr.op == "line":
        line, channel, position = expr.data
        return node("line", data=(line, channel, position + offset[line.axis]))
    if expr.varies == Varies.WITH_POSITION:
        return rebuild(expr.op, tuple(_shifted(arg, offset) for arg in expr.args), expr.data)
    return node("shift", (expr,), offset)


def _not_recordable(name: str) -> FormulaError:
    return FormulaError(
        f"numpy.{name} does not work on symbols; write it with arithmetic, abs, and ph.sqrt, "
        "exp, log, sin, cos, tanh, minimum, maximum and where"
    )


def _recorder(op: str) -> Callable[..., Formula]:
    return lambda *args: apply(op, *args)


_NUMPY: dict[Any, Callable[..., Formula]] = {
    **{function: _recorder(op) for op, function in OPERATIONS.items()},
    np.greater: lambda a, b: apply("lt", b, a),
    np.greater_equal: lambda a, b: apply("le", b, a),
    np.square: lambda a: a * a,
}
