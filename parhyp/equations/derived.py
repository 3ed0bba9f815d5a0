"""Derived quantities: what the `derived` methods of an equation and of its bases give."""

import inspect
import math
from collections.abc import Mapping, Sequence
from typing import Any

from parhyp import limits
from parhyp.formulas import (
    Expr,
    Formula,
    Vector,
    derivative,
    evaluate,
    sqrt,
    substitute,
    symbol,
    walk,
    weighted_sum,
)
from parhyp.formulas.expression import FormulaError, as_expr, at_most, node

# The speed of the outer waves in still fluid. It comes from the flux, which a subclass may change.
CELERITY = symbol("celerity")


def if_equal(one: Formula, other: Formula, quantity: Formula) -> Expr:
    """A quantity that is offered only by the laws for which two formulas are equal."""
    return node("if equal", tuple(Vector([one, other, quantity])))


def celerity(columns: Sequence[Vector], normal: int) -> Expr:
    """From the columns of the primitive Jacobian at rest, and the normal velocity's index."""
    return sqrt(weighted_sum((column[normal] for column in columns), columns[normal]))


def run_derived(
    methods: Sequence[Any], primitives: Mapping[str, Formula]
) -> tuple[dict[str, Expr], str]:
    """What the bound methods give, each overriding those before it; and how the last one fails.

    A failure is no error yet, as a method of this name may serve its author for something else.
    """
    found: dict[str, Expr] = {}
    failure = ""
    for method in methods:
        asked = inspect.signature(method).parameters
        takes_all = any(p.kind is p.VAR_KEYWORD for p in asked.values())
        given = {k: primitives[k] for k in method.__self__.variables() if takes_all or k in asked}
        try:
            with at_most(limits.OPERATIONS):
                found |= _checked(method(**given))
        except Exception as error:
            found.clear()  # it may have meant to override any of them
            failure = f"{method.__qualname__} fails on symbols: {error}"
    return found, failure


def valid_at(sample: Mapping[Expr, float], quantities: Mapping[str, Expr]) -> dict[str, Expr]:
    """The quantities, without those whose `if_equal` fails at the sample state."""
    valid = {}
    for name, formula in quantities.items():
        claims = [n for n in walk([formula]) if n.op == "if equal"]
        if all(math.isclose(*evaluate(n.args[:2], sample)) for n in claims):
            valid[name] = substitute([formula], {n: n.args[2] for n in claims})[0]
    return valid


def with_slopes(formulas: Vector, slopes: Sequence[Mapping[Expr, Formula]]) -> Vector:
    """Write out each `gradient` by the chain rule, given the symbols' slopes along each axis."""
    expanded = {
        g: derivative(g.args, slopes[g.data])[0] if g.data < len(slopes) else 0
        for g in walk(formulas)
        if g.op == "gradient"
    }
    return substitute(formulas, expanded)


def _checked(result: Any) -> dict[str, Expr]:
    if not isinstance(result, Mapping):
        raise FormulaError(f"it returns a {type(result).__name__}; return a dict")
    for name, formula in result.items():
        if not isinstance(name, str) or not name.isidentifier():
            raise FormulaError(f"it gives {name!r}; use letters, digits and _ in a name")
        for outer in (n for n in walk([as_expr(formula)]) if n.op == "gradient"):
            if any(n.op == "gradient" for n in walk(outer.args)):
                raise FormulaError(f"{name} has a second derivative; use first derivatives only")
    return {name: as_expr(formula) for name, formula in result.items()}
