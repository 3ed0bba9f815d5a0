"""Substitution and forward differentiation of formulas."""

from collections.abc import Iterable, Iterator, Mapping

from parhyp.formulas.expression import Expr, Formula, Vector, as_expr, fold, rebuild
from parhyp.formulas.functions import cos, log, sign, sin, where
from parhyp.formulas.operations import COMPARISONS, LOGIC


def substitute(formulas: Iterable[Formula], replacements: Mapping[Expr, Formula]) -> Vector:
    """The formulas with some of their nodes replaced, all at once."""
    given = {old: as_expr(replacement) for old, replacement in replacements.items()}
    return Vector(fold(formulas, given, _with_arguments))


def share_reciprocals(formulas: Iterable[Formula]) -> Vector:
    """Write a / b as a · (1 / b), so that all divisions by one b cost a single division."""

    def rule(f: Expr, *args: Expr) -> Expr:
        return args[0] * (1 / args[1]) if f.op == "div" else _with_arguments(f, *args)

    return Vector(fold(formulas, {}, rule))


def derivative(formulas: Iterable[Formula], changes: Mapping[Expr, Formula]) -> Vector:
    """The first-order change of the formulas when the given nodes change by the given amounts."""
    given = {variable: as_expr(amount) for variable, amount in changes.items()}
    return Vector(fold(formulas, given, lambda *parts: as_expr(_chain_rule(*parts))))


def summands(formula: Expr, sign: int = 1) -> Iterator[Expr]:
    """What adds up to the formula."""
    signs = {"add": (sign, sign), "sub": (sign, -sign), "neg": (-sign,)}.get(formula.op)
    if signs is None:
        yield sign * formula
    for part, own in zip(formula.args, signs or (), strict=False):
        yield from summands(part, own)


def _with_arguments(f: Expr, *args: Expr) -> Expr:
    return rebuild(f.op, args, f.data) if args else f


def _chain_rule(f: Expr, *changes: Expr) -> Formula:
    if f.op in COMPARISONS + LOGIC or all(change.value == 0 for change in changes):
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
