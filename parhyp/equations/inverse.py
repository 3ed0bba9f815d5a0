"""The primitives in terms of the conserved variables: by elimination, and then by SymPy."""

import contextlib
from importlib import metadata

from parhyp.equations.algebra import depends, is_piecewise
from parhyp.equations.statement import Statement
from parhyp.errors import InputError
from parhyp.formulas import Expr, Vector, derivative, substitute, walk
from parhyp.formulas.identities import BudgetError, Identities
from parhyp.formulas.stored import remembered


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
    """Take from `left` one equation in one unknown, or else all, and solve them with SymPy."""
    u, own = _fewest_first(left, unknowns)[0]
    taken, own = ([u], own) if len(own) == 1 else (list(left), unknowns)
    residuals = [left.pop(u) - u for u in taken]
    signed = set(statement.signed)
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


def _fewest_first(left: dict[Expr, Expr], unknowns: list[Expr]) -> list[tuple[Expr, list[Expr]]]:
    """Each equation with the unknowns in it."""
    parts = {u: set(walk([formula])) for u, formula in left.items()}
    found = [(u, [w for w in unknowns if w in parts[u]]) for u in left]
    return sorted(found, key=lambda pair: len(pair[1]))
