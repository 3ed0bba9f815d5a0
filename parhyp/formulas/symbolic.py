"""Translation between formulas and SymPy. Importing this module imports SymPy, which is slow."""

import contextlib
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from functools import reduce
from typing import Any

import sympy

from parhyp.formulas.expression import (
    Expr,
    Formula,
    FormulaError,
    Vector,
    apply,
    as_expr,
    fold,
    walk,
)
from parhyp.formulas.identities import fraction

# Operations, written out: in a known part that SymPy gets to see, and in what it has to solve
_LONGEST_KNOWN, _SHORT, _LONGEST = 6, 30, 200
_MOST_UNKNOWNS = 5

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
    def rule(part: Expr, *args: Any) -> Any:
        return _TO_SYMPY[part.op](*args) if args else sympy.Rational(fraction(part.data))

    return fold(formulas, symbols, rule)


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


def only_solution(residuals: list[Expr], unknowns: list[Expr], positive: list[Expr]) -> Vector:
    """The unknowns at which the residuals vanish, if they are unique and can be compiled.

    Else it is empty. SymPy cannot be stopped at the same point on every machine, so it only gets
    what it is known to finish at once: linear equations, one or two quadratics of three
    terms, or a short equation in which the unknown occurs at most twice.
    """
    symbols: dict[Expr, Any] = {}
    sizes: dict[Expr, int] = {}
    moving = set(unknowns)
    for part in walk(residuals):
        sizes[part] = bool(part.args) + sum(sizes[arg] for arg in part.args)
        if not moving.isdisjoint(part.args):
            moving.add(part)
        is_long = part not in moving and sizes[part] > _LONGEST_KNOWN and not part.is_boolean
        if part.op == "symbol" or is_long:
            sign = part in set(positive) or None
            symbols[part], sizes[part] = (
                sympy.Symbol(f"x{len(symbols)}", real=True, positive=sign),
                0,
            )
    size = sum(sizes[residual] for residual in residuals)
    has_powers = any(part.op == "pow" for part in moving)  # x**1.37 has the degree 137 to SymPy
    if has_powers or size > _LONGEST or len(unknowns) > _MOST_UNKNOWNS:
        return Vector([])
    equations, xs = to_sympy(residuals, symbols), [symbols[x] for x in unknowns]
    with contextlib.suppress(NotImplementedError, TypeError, ValueError, sympy.BasePolynomialError):
        if all(equation.is_rational_function(*xs) for equation in equations):
            equations = [sympy.numer(sympy.together(equation)) for equation in equations]
            polynomials = [sympy.Poly(equation, *xs) for equation in equations]
            sparse = len(xs) <= 2 and all(len(each.terms()) <= 3 for each in polynomials)
            easy = all(each.total_degree() <= (2 if sparse else 1) for each in polynomials)
        else:
            easy = len(xs) == 1 and size <= _SHORT and equations[0].count(xs[0]) <= 2
        if easy:
            [solution] = sympy.solve(equations, xs, dict=True)
            back = {theirs: ours for ours, theirs in symbols.items()}
            return Vector(from_sympy(solution[x], back) for x in xs if len(solution) == len(xs))
    return Vector([])
