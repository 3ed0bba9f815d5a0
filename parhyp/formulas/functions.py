"""Functions for use in formulas. Each takes numbers, symbols or vectors of them."""

from collections.abc import Iterable, Sequence
from functools import reduce
from typing import SupportsFloat

from parhyp.formulas.expression import AXES, Expr, Formula, Vector, apply, as_expr, node


def sqrt(x: Formula) -> Formula:
    return apply("sqrt", x)


def exp(x: Formula) -> Formula:
    return apply("exp", x)


def log(x: Formula) -> Formula:
    return apply("log", x)


def sin(x: Formula) -> Formula:
    return apply("sin", x)


def cos(x: Formula) -> Formula:
    return apply("cos", x)


def tanh(x: Formula) -> Formula:
    return apply("tanh", x)


def minimum(*values: Formula) -> Formula:
    return reduce(lambda a, b: apply("min", a, b), values)


def maximum(*values: Formula) -> Formula:
    return reduce(lambda a, b: apply("max", a, b), values)


def where(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    """`then` where the condition holds. Both are computed; a NaN in the unused one is harmless."""
    return apply("where", condition, then, otherwise)


def sign(x: Formula) -> Formula:
    return where(x > 0, 1, where(x < 0, -1, 0))


def rarely(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    """Like `where`, but a kernel skips `then` for a run of cells where the condition never holds.

    Anything that `then` shifts is still computed everywhere, unless it is `rarely` itself.
    """
    condition = as_expr(condition)
    if condition.value is not None:
        return where(condition, then, otherwise)
    parts = tuple(then) if isinstance(then, Vector) else (as_expr(then),)
    branch = node("branch", (condition, *parts))
    picked = Vector(node("pick", (branch,), k) for k in range(len(parts)))
    return where(condition, picked if isinstance(then, Vector) else picked[0], otherwise)


def gradient(quantity: Formula) -> tuple[Expr, ...]:
    """Its x and y derivatives: diffusion in `flux`, a non-conservative product in `source`."""
    return tuple(node("gradient", (as_expr(quantity),), axis) for axis in AXES)


def unit_vectors(size: int) -> list[Vector]:
    return [Vector(i == k for i in range(size)) for k in range(size)]


def weighted_sum(weights: Iterable[SupportsFloat | Expr], values: Iterable[Formula]) -> Formula:
    return sum(
        (weight if isinstance(weight, Expr | float) else float(weight)) * value
        for weight, value in zip(weights, values, strict=True)
    )


def solve_linear(columns: Sequence[Vector], known: Vector, *, exchange: bool = False) -> Vector:
    """Gauss-Jordan. A matrix far from the identity needs to `exchange` rows. Zero pivots pass."""
    rows = [Vector(row) for row in zip(*columns, known, strict=True)]
    for k in range(len(rows)):
        for i in range(k + 1, len(rows)) if exchange else ():
            swap = abs(rows[i][k]) > abs(rows[k][k])
            rows[k], rows[i] = where(swap, rows[i], rows[k]), where(swap, rows[k], rows[i])
        pivot = rows[k] * (1 / where(rows[k][k] == 0, 1, rows[k][k]))
        rows = [pivot if i == k else row - row[k] * pivot for i, row in enumerate(rows)]
    return Vector(row[-1] for row in rows)
