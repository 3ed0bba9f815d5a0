"""The nodes of a formula, vectors of them, and their arithmetic.

Equal subexpressions are one object, so nothing is computed twice. Sums and products keep the order
in which they were written, so a formula that is symmetric on paper is symmetric in floating point.
"""

import math
import numbers
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import IntEnum
from functools import partial
from typing import Any, Self, TypeAlias, overload
from weakref import WeakValueDictionary

import numpy as np

from parhyp.errors import InputError
from parhyp.formulas.operations import COMPARISONS, LOGIC, OPERATIONS
from parhyp.formulas.tunable import Tunable, folded

Formula: TypeAlias = Any  # a number, an Expr or a Vector; operations broadcast between them
Offset: TypeAlias = tuple[int, ...]  # cells along each axis

AXES = range(2)  # a 1D problem uses only the first
HERE: Offset = (0,) * len(AXES)


class FormulaError(TypeError):
    """Python code did something with a symbol that cannot be recorded."""


class Varies(IntEnum):
    NEVER = 0  # the same in every cell
    WITH_POSITION = 1  # read from a line: known for every row or column
    WITH_DATA = 2  # read from a grid array


_Method: TypeAlias = Callable[[Any, Formula], Formula]


def _methods(op: str) -> tuple[_Method, _Method]:
    """An operator's method, and the reflected one."""
    return lambda a, b: apply(op, a, b), lambda a, b: apply(op, b, a)


class _Arithmetic:
    __slots__ = ()

    __add__, __radd__ = _methods("add")
    __sub__, __rsub__ = _methods("sub")
    __mul__, __rmul__ = _methods("mul")
    __truediv__, __rtruediv__ = _methods("div")
    __pow__, __rpow__ = _methods("pow")
    __lt__, __gt__ = _methods("lt")
    __le__, __ge__ = _methods("le")
    __and__, __rand__ = _methods("and")
    __or__, __ror__ = _methods("or")

    def __neg__(self) -> Formula:
        return apply("neg", self)

    def __pos__(self) -> Self:
        return self

    def __abs__(self) -> Formula:
        return apply("abs", self)

    def __eq__(self, other: Formula) -> Formula:
        return apply("eq", self, other)

    def __ne__(self, other: Formula) -> Formula:
        return ~apply("eq", self, other)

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
        if not isinstance(axis, numbers.Integral) or axis not in AXES:
            raise InputError(f"the axis of a shift is {axis!r}; give one of `stencil.axes`")
        if not isinstance(cells, numbers.Integral):
            raise InputError(f"a shift is by {cells!r} cells; give an integer")
        return _shifted(self, tuple(int(cells) if k == axis else 0 for k in AXES))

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
_LEAVES = {"load": Varies.WITH_DATA, "line": Varies.WITH_POSITION}
_BOOLEAN, _ARITHMETIC = {*COMPARISONS, *LOGIC}, {"add", "sub", "mul", "div"}
_varies = operator.attrgetter("varies")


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
    key = (op, data, type(data) is Tunable and data.shadow, *map(id, args))
    found = _nodes.get(key)
    if found is None:
        found = _nodes[key] = Expr()
        found.op, found.args, found.data = op, args, data
        found.varies = max(map(_varies, args)) if args else _LEAVES.get(op, Varies.NEVER)
        found.is_boolean = op in _BOOLEAN or (op == "shift" and args[0].is_boolean)
    return found


def symbol(name: str) -> Expr:
    """A placeholder, to be substituted before the formula is compiled."""
    return node("symbol", data=name)


def as_expr(value: Formula) -> Expr:
    if isinstance(value, Expr):
        return value
    if isinstance(value, Tunable):
        return node("constant", data=value)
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
    if op in _ARITHMETIC and args[1].op != "constant":  # most are, and have nothing to simplify
        first = args[0]
        if first.op != "constant" or first.data not in (0, 1, -1):
            return node(op, args)
    if op == "shift":
        return _shifted(args[0], data)
    if op not in OPERATIONS:
        return node(op, args, data)
    if all(arg.op == "constant" for arg in args):
        return as_expr(folded(op, *(arg.data for arg in args)))
    simpler = _simplified(op, *args)
    return node(op, args) if simpler is None else as_expr(simpler)


def walk(roots: Iterable[Expr], stop: Callable[[Expr], bool] | None = None) -> Iterator[Expr]:
    """Every node once, each after its arguments. It does not look inside a node where `stop`."""
    seen: set[Expr] = set()
    stack: list[Any] = list(roots)[::-1]
    while stack:
        current = stack.pop()
        if current is None:  # it marks the end of a node's arguments
            yield stack.pop()
        elif current not in seen:
            seen.add(current)
            if stop is None or not stop(current):
                stack += (current, None, *current.args[::-1])
            else:
                yield current


def fold(
    formulas: Iterable[Formula], given: Mapping[Expr, Any], rule: Callable[..., Any]
) -> list[Any]:
    """The formulas' images. A node's is given, or is `rule(node, *its arguments' images)`."""
    roots, images = Vector(formulas), dict(given)
    for current in walk(roots, stop=given.__contains__):
        if current not in images:
            images[current] = rule(current, *map(images.__getitem__, current.args))
    return [images[root] for root in roots]


def moved(offset: Offset, by: Offset) -> Offset:
    return tuple(map(operator.add, offset, by))


def _simplified(op: str, *args: Expr) -> Formula:
    a, b = args[0], args[-1]
    # A parameter that happens to be 1 must leave the product as it is for other values.
    values = (math.nan if op == "mul" and type(x.data) is Tunable else x.value for x in args)
    match (op, *values):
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
            return _power(a, float(exponent))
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


def _shifted(expr: Expr, offset: Offset) -> Expr:
    if expr.varies == Varies.NEVER or offset == HERE:
        return expr
    if expr.op == "shift":
        return _shifted(expr.args[0], moved(expr.data, offset))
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


_NUMPY: dict[Any, Callable[..., Formula]] = {
    **{function: partial(apply, op) for op, function in OPERATIONS.items()},
    np.greater: _Arithmetic.__gt__,
    np.greater_equal: _Arithmetic.__ge__,
    np.square: lambda a: a * a,
}
