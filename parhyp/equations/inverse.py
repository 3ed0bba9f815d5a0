"""The primitives in terms of the conserved variables: by elimination, and then by SymPy."""

import contextlib
import operator
from collections.abc import Callable
from importlib import metadata

from parhyp.equations.algebra import depends, is_piecewise
from parhyp.equations.statement import Statement
from parhyp.errors import InputError
from parhyp.formulas import Expr, Vector, derivative, exp, log, substitute, walk
from parhyp.formulas.expression import as_expr, fold
from parhyp.formulas.identities import BudgetError, Identities
from parhyp.formulas.stored import remembered

# By operation and the place of the unknown: that argument, from the result and the other one
_UNDO: dict[tuple[str, int], Callable[[Expr, Expr], Expr]] = {
    **{("add", k): operator.sub for k in (0, 1)},
    **{("mul", k): operator.truediv for k in (0, 1)},
    ("sub", 0): operator.add,
    ("sub", 1): lambda y, a: a - y,
    ("div", 0): operator.mul,
    ("div", 1): lambda y, a: a / y,
    ("pow", 0): lambda y, a: y ** (1 / a),
    ("pow", 1): lambda y, a: log(y) / log(a),
    ("neg", 0): lambda y, _: -y,
    ("sqrt", 0): lambda y, _: y * y,
    ("exp", 0): lambda y, _: log(y),
    ("log", 0): lambda y, _: exp(y),
}


def solve_for_primitives(statement: Statement) -> Vector:
    """Invert `conserved`. Where there is a choice, it divides by what is least likely to vanish."""
    left = dict(zip(statement.u, statement.conserved, strict=True))
    unknowns, steps = list(statement.w), list[dict[Expr, Expr]]()
    while unknowns:
        if not (
            step := _eliminated(statement, left, unknowns) or _solved(statement, left, unknowns)
        ):
            raise InputError(
                f"{statement.title}.conserved has no unique inverse that can be derived; add a "
                f"method primitives(self, {', '.join(statement.conserved_names)}) that returns "
                "a dict"
            )
        steps.append(step)
        unknowns = [w for w in unknowns if w not in step]
        left = dict(zip(left, substitute(left.values(), step), strict=True))
    solved: dict[Expr, Expr] = {}
    for step in reversed(steps):
        solved |= zip(step, substitute(step.values(), solved), strict=True)
    return Vector(solved[w] for w in statement.w)


def _eliminated(
    statement: Statement, left: dict[Expr, Expr], unknowns: list[Expr]
) -> dict[Expr, Expr]:
    """Take from `left` an equation that is linear in one unknown, and solve it for that."""
    for u, own in _fewest_first(left, unknowns):
        formula, parts = left[u], list(walk([left[u]]))
        slopes = {w: derivative([formula], {w: 1})[0] for w in own}
        linear = [
            w
            for w, slope in slopes.items()
            if not depends([slope], Vector([w]))
            and not any(is_piecewise(part, Vector([w])) for part in parts)
        ]
        if len(own) > 1:
            linear = _safe_first({w: slopes[w] for w in linear}, statement.signed)
        elif not linear:
            break  # solve it before it spreads to the others
        for w in linear:
            rest, factor = substitute([left.pop(u), slopes[w]], {w: 0})
            return {w: (u - rest) / factor}
    return {}


def _safe_first(slopes: dict[Expr, Expr], signed: Vector) -> list[Expr]:
    """The unknowns whose slope does not vanish at rest. Among numbers, the largest comes first."""
    with contextlib.suppress(BudgetError, ZeroDivisionError):
        exact = Identities(slopes.values(), signed, signed)
        ranks = {w: (*exact.risk(x), -abs(x.value or 0)) for w, x in slopes.items()}
        return sorted((w for w in ranks if not ranks[w][0]), key=ranks.__getitem__)
    return []


def _solved(statement: Statement, left: dict[Expr, Expr], unknowns: list[Expr]) -> dict[Expr, Expr]:
    """Take from `left` one equation in one unknown, or else all, and solve them."""
    u, own = _fewest_first(left, unknowns)[0]
    taken, own = ([u], own) if len(own) == 1 else (list(left), unknowns)
    signed = set(statement.signed)
    if len(own) == 1 and (root := _unwrapped(left[u], u, own[0], own[0] not in signed)) is not None:
        del left[u]
        return {own[0]: root}
    residuals = [left.pop(u) - u for u in taken]
    positive = [w for w in own if w not in signed]
    positive += [parameter for parameter, value in statement.numbers.items() if value > 0]
    positive += [
        u
        for u, w in zip(statement.u, statement.conserved, strict=True)
        if w in {*statement.w} - signed
    ]

    def derive() -> list[Vector]:
        from parhyp.formulas.symbolic import only_solution  # importing SymPy takes long

        return [only_solution(residuals, own, positive)]

    [solution] = remembered([residuals, own, positive], derive, metadata.version("sympy"))
    return dict(zip(own, solution, strict=False))


def _unwrapped(formula: Expr, value: Expr, x: Expr, is_positive: bool) -> Expr | None:
    """Solve formula = value by undoing one operation after another, down to a power of x."""
    while formula is not x:
        if is_positive and (power := _power(formula, x)) is not None and power.value != 0:
            return (value / substitute([formula], {x: 1})[0]) ** (1 / power)
        inner = [k for k, arg in enumerate(formula.args) if depends([arg], Vector([x]))]
        if len(inner) != 1 or (undo := _UNDO.get((formula.op, inner[0]))) is None:
            return None
        formula, value = formula.args[inner[0]], undo(value, formula.args[-1 - inner[0]])
    return value


def _power(formula: Expr, x: Expr) -> Expr | None:
    """The exponent, if the formula is a multiple of a power of x."""

    def rule(part: Expr, *powers: Expr | None) -> Expr | None:
        if not (known := [power for power in powers if power is not None]) or len(known) < len(
            powers
        ):
            return None if powers else as_expr(0)
        a, b = known[0], known[-1]
        if part.op == "pow" and b.value == 0:
            return a * part.args[1]
        plain = {"mul": a + b, "div": a - b, "sqrt": a / 2, "neg": a}
        return plain.get(part.op, a if all(power.value == 0 for power in known) else None)

    return fold([formula], {x: as_expr(1)}, rule)[0]


def _fewest_first(left: dict[Expr, Expr], unknowns: list[Expr]) -> list[tuple[Expr, list[Expr]]]:
    """Each equation with the unknowns in it."""
    parts = {u: set(walk([formula])) for u, formula in left.items()}
    found = [(u, [w for w in unknowns if w in parts[u]]) for u in left]
    return sorted(found, key=lambda pair: len(pair[1]))
