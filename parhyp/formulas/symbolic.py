"""Translation between formulas and SymPy. Importing this module imports SymPy, which is slow."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy

from parhyp import limits
from parhyp.errors import InputError
from parhyp.formulas.expression import Expr, Formula, FormulaError, apply, as_expr, fold, walk

_TO_SYMPY: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": operator.pow,
    "abs": sympy.Abs,
    "sqrt": sympy.sqrt,
    "min": sympy.Min,
    "max": sympy.Max,
    "exp": sympy.exp,
    "log": sympy.log,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "tanh": sympy.tanh,
    "lt": sympy.Lt,
    "le": sympy.Le,
    "eq": sympy.Eq,
    "and": sympy.And,
    "or": sympy.Or,
    "not": sympy.Not,
    "where": lambda condition, a, b: sympy.Piecewise((a, condition), (b, True)),
}
_FROM_SYMPY = {
    **{function: op for op, function in _TO_SYMPY.items() if isinstance(function, type)},
    sympy.Add: "add",
    sympy.Mul: "mul",
    sympy.Pow: "pow",
}


def to_sympy(formulas: Iterable[Formula], symbols: Mapping[Expr, Any]) -> list[Any]:
    roots = [as_expr(formula) for formula in formulas]
    sizes: dict[Expr, int] = {}
    for part in walk(roots):
        sizes[part] = bool(part.args) + sum(sizes[arg] for arg in part.args)
        if sizes[part] > limits.EXPANDED_OPERATIONS:
            raise InputError(
                f"written out, a formula has over {limits.EXPANDED_OPERATIONS:,} operations, too "
                "many to derive from; shorten it, or give the equation `waves` and `primitives`"
            )
    return fold(roots, symbols, lambda n, *args: _TO_SYMPY[n.op](*args) if args else _exact(n.data))


def from_sympy(expression: Any, symbols: Mapping[Any, Expr]) -> Expr:
    if expression in symbols:
        return symbols[expression]
    if expression is sympy.true or (expression.is_number and expression.is_real):
        return as_expr(expression is sympy.true or float(expression))
    if isinstance(expression, sympy.Piecewise):
        result = as_expr(math.nan)
        for value, condition in reversed(expression.args):
            parts = (from_sympy(part, symbols) for part in (condition, value))
            result = apply("where", *parts, result)
        return result
    if isinstance(expression, sympy.Gt | sympy.Ge):
        expression = expression.reversed
    if expression.func not in _FROM_SYMPY:
        raise FormulaError(f"{expression} cannot be compiled")
    op = _FROM_SYMPY[expression.func]
    args = [from_sympy(arg, symbols) for arg in expression.args]
    return apply(op, *args) if len(args) == 1 else reduce(lambda a, b: apply(op, a, b), args)


def _exact(number: float) -> Any:
    """The fraction that a literal such as 1.4 - 1 stands for, so that terms cancel exactly."""
    simple = Fraction(number).limit_denominator(10**6)
    return sympy.Rational(simple if math.isclose(simple, number, rel_tol=4e-15) else number)
