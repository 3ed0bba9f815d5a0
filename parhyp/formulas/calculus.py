"""Substitution and forward differentiation of formulas."""

from collections.abc import Iterable, Mapping

from parhyp.formulas.expression import Expr, Formula, Vector, as_expr, rebuild, walk
from parhyp.formulas.functions import cos, log, sign, sin, where
from parhyp.formulas.operations import COMPARISONS, LOGIC


def substitute(formulas: Iterable[Formula], replacements: Mapping[Expr, Formula]) -> Vector:
    """The formulas with some of their nodes replaced, all at once."""
    roots = Vector(formulas)
    new = {old: as_expr(replacement) for old, replacement in replacements.items()}
    for current in walk(roots, stop=replacements.__contains__):
        if current not in new:
            args = tuple(new[arg] for arg in current.args)
            new[current] = rebuild(current.op, args, current.data) if args else current
    return Vector(new[root] for root in roots)


def share_reciprocals(formulas: Iterable[Formula]) -> Vector:
    """Write a / b as a · (1 / b), so that all divisions by one b cost a single division."""
    roots = Vector(formulas)
    new: dict[Expr, Expr] = {}
    for current in walk(roots):
        args = tuple(new[arg] for arg in current.args)
        if current.op == "div":
            new[current] = args[0] * (1 / args[1])
        else:
            new[current] = rebuild(current.op, args, current.data) if args else current
    return Vector(new[root] for root in roots)


def derivative(formulas: Iterable[Formula], changes: Mapping[Expr, Formula]) -> Vector:
    """The first-order change of the formulas when the given nodes change by the given amounts."""
    roots = Vector(formulas)
    change = {variable: as_expr(amount) for variable, amount in changes.items()}
    for current in walk(roots, stop=changes.__contains__):
        if current not in change:
            amounts = [change[arg] for arg in current.args]
            unaffected = all(amount.value == 0 for amount in amounts)
            change[current] = as_expr(0 if unaffected else _chain_rule(current, *amounts))
    return Vector(change[root] for root in roots)


def _chain_rule(f: Expr, *changes: Expr) -> Formula:
    if f.op in COMPARISONS + LOGIC:
        return 0
    a, b = f.args[0], f.args[-1]
    da, db = changes[0], changes[-1]
    match f.op:
        case "add" | "sub" | "neg" | "shift" | "pick":
            return rebuild(f.op, changes, f.data)
        case "where" | "branch":
            return rebuild(f.op, (a, *changes[1:]))
        case "mul":
            return 2 * (a * da) if a is b else da * b + a * db
        case "div":
            return (da - f * db) / b
        case "abs":
            return sign(a) * da
        case "sqrt":
            return da / f / 2
        case "min":
            return where(a < b, da, db)
        case "max":
            return where(b < a, da, db)
        case "exp":
            return f * da
        case "log":
            return da / a
        case "sin":
            return cos(a) * da
        case "cos":
            return -sin(a) * da
        case "tanh":
            return (1 - f * f) * da
        case "pow":
            return b * a ** (b - 1) * da + f * log(a) * db
    raise NotImplementedError(f"no derivative of {f.op}")
