"""Exact algebra on formulas, without expanding them.

Formulas are equal if their values agree at random points, modulo a large prime: Schwartz (1980).
Roots and other functions count as arbitrary ones, so an identity may be missed but not invented.
There is no round-off and no clock, so every machine decides alike.
"""

import contextlib
import math
import random
import zlib
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from parhyp import limits
from parhyp.formulas.expression import Expr, Formula, Vector, as_expr, fold, rebuild, symbol, walk
from parhyp.formulas.operations import OPERATIONS

PRIME = 2**31 - 1
_REST = 2  # the points are two generic ones, one at rest, and one for each symbol that is zero
_AT_ZERO = {"sqrt": 0, "sin": 0, "tanh": 0, "pow": 0, "exp": 1, "cos": 1}

Flags = NDArray[np.bool_]


class BudgetError(Exception):
    """The algebra has used up its steps."""


class _Facts(NamedTuple):
    values: NDArray[np.int64]  # at each point
    undefined: Flags
    size: int  # the operations, written out

    @property
    def key(self) -> bytes:
        return self.values[:_REST].tobytes()

    @property
    def cost(self) -> tuple[int, int]:
        return int(self.undefined.sum()), self.size


class Identities:
    """For formulas in the symbols of `formulas`.

    In a run, any of those that `may_vanish` can be zero, and all of `at_rest` can be at once.
    """

    def __init__(self, formulas: Iterable[Expr], may_vanish: Vector, at_rest: Vector) -> None:
        symbols = [part for part in walk(formulas) if part.op == "symbol"]
        self._points = {x: _REST + 1 + k for k, x in enumerate(symbols)}
        self._facts: dict[Expr, _Facts] = {}
        self._shortest: dict[bytes, Expr] = {}
        self._steps = limits.DERIVATION_STEPS
        self.numbers: dict[Expr, Expr] = {}  # what the symbols of `exact` stand for
        self._never = np.zeros(_REST + 1 + len(symbols), bool)
        self.reachable = self._never.copy()  # the special points that a run may meet
        self.reachable[[_REST, *(self._points[x] for x in may_vanish if x in self._points)]] = True
        chance, resting = random.Random(0), set(at_rest)
        for x, point in self._points.items():
            first, second = (1 + int(chance.random() * (PRIME - 1)) for _ in range(2))
            values = np.full(len(self._never), first, np.int64)
            values[1], values[_REST], values[point] = second, first * (x not in resting), 0
            self._learn(x, _Facts(values, self._never, 0))
        for number in (0, 1, -1, 2, -2, 0.5, -0.5):
            self._of(number)

    def exact(self, formulas: Iterable[Formula]) -> Vector:
        """With symbols for the numbers whose products would be rounded."""

        def rule(part: Expr, *args: Expr) -> Expr:
            if part.value is None or (abs(part.data) < 64 and (8 * part.data).is_integer()):
                return rebuild(part.op, args, part.data) if args else part
            stand_in = symbol(f"number {part.data!r}")
            self.numbers[stand_in] = part
            self._learn(stand_in, self._compute(part))
            return stand_in

        return Vector(fold(formulas, {}, rule))

    def residue(self, formula: Formula) -> int:
        """The value at one generic point."""
        return int(self._of(formula).values[0])

    def is_zero(self, formula: Formula) -> bool:
        return not any(self._of(formula).key)

    def undefined(self, formulas: Iterable[Formula]) -> Flags:
        """The reachable points at which any of the formulas divides by zero."""
        return self.reachable & np.any([self._of(x).undefined for x in formulas], axis=0)

    def vanishes(self, formula: Formula) -> Flags:
        """The reachable points at which one cannot divide by the formula."""
        facts = self._of(formula)
        return self.reachable & (facts.undefined | (facts.values == 0))

    def risk(self, divisor: Formula) -> tuple[int, int]:
        """A key to sort by: the safest first, and among them the shortest."""
        return int(self.vanishes(divisor).sum()), self._of(divisor).size

    def simplified(self, formula: Formula) -> Expr:
        """The shortest equal formula met so far, with zero for the symbols that cancel."""
        formula = self._short(as_expr(formula))
        if not formula.args:
            return formula
        facts = self._of(formula)
        same = (facts.values == facts.values[0]) & ~facts.undefined
        idle = [x for x in self._walk(formula) if x in self._points and same[self._points[x]]]
        for group in [idle, *([x] for x in idle[:8] if len(idle) > 1)]:
            with contextlib.suppress(ZeroDivisionError):
                trial = self._rewritten(formula, group)
                if self._of(trial).key == facts.key:
                    formula = trial
                    if group is idle:
                        break
        return formula

    def reduced(self, rows: Iterable[Vector], columns: int) -> dict[int, Vector]:
        """Gauss-Jordan on the first `columns`. The rows that do not vanish there, by pivot."""
        left, done = [list(map(self.simplified, row)) for row in rows], dict[int, list[Expr]]()
        while pivots := [
            (self.risk(x), i, k)
            for i, row in enumerate(left)
            for k, x in enumerate(row[:columns])
            if x.value != 0
        ]:
            _, i, k = min(pivots)
            row = left.pop(i)
            row = [self.simplified(x / row[k]) for x in row]
            for other in (*left, *done.values()):
                if (factor := other[k]).value != 0:
                    other[:] = (
                        x if y.value == 0 else self.simplified(x - factor * y)
                        for x, y in zip(other, row, strict=True)
                    )
            done[k] = row
        return {k: Vector(done[k]) for k in sorted(done)}

    def solved(self, columns: Sequence[Vector], known: Sequence[Vector]) -> list[Vector] | None:
        """The columns of A⁻¹ B, from those of A and B. None if A is singular."""
        rows = self.reduced(transposed([*columns, *known]), len(columns))
        return transposed(rows.values())[len(columns) :] if len(rows) == len(columns) else None

    def null_space(self, columns: Sequence[Vector]) -> list[Vector]:
        rows, indices = self.reduced(transposed(columns), len(columns)), range(len(columns))
        return [
            Vector(-rows[k][free] if k in rows else k == free for k in indices)
            for free in indices
            if free not in rows
        ]

    def _short(self, formula: Expr) -> Expr:
        return self._shortest[self._of(formula).key]

    def _rewritten(self, formula: Expr, zeros: Sequence[Expr]) -> Expr:
        images = dict.fromkeys(zeros, as_expr(0))
        for part in self._walk(formula):
            if part not in images:
                args = tuple(images[arg] for arg in part.args)
                same = all(new is old for new, old in zip(args, part.args, strict=True))
                images[part] = self._short(part if same else rebuild(part.op, args))
        return images[formula]

    def _walk(self, formula: Expr) -> list[Expr]:
        parts = list(walk([formula]))
        self._spend(len(parts))
        return parts

    def _spend(self, steps: int) -> None:
        self._steps -= steps
        if self._steps < 0:
            raise BudgetError

    def _of(self, formula: Formula) -> _Facts:
        if (formula := as_expr(formula)) not in self._facts:
            for part in walk([formula], stop=self._facts.__contains__):
                if part not in self._facts:
                    self._spend(3)
                    self._learn(part, self._compute(part))
        return self._facts[formula]

    def _learn(self, part: Expr, facts: _Facts) -> None:
        self._facts[part] = facts
        known = self._facts[self._shortest.setdefault(facts.key, part)]
        if known is not facts and facts.cost < known.cost:
            self._shortest[facts.key] = part

    def _compute(self, part: Expr) -> _Facts:
        if not part.args:
            if not math.isfinite(part.data):
                raise ZeroDivisionError
            number = fraction(part.data)
            value = number.numerator * pow(number.denominator, -1, PRIME) % PRIME
            return _Facts(np.full(len(self._never), value, np.int64), self._never, 0)
        args = [self._facts[arg] for arg in part.args]
        a, b, undefined = args[0].values, args[-1].values, args[0].undefined | args[-1].undefined
        match part.op:
            case "add" | "sub" | "mul" | "neg":
                result = OPERATIONS[part.op](*(arg.values for arg in args))
            case "div":
                inverse = {x: x and pow(x, -1, PRIME) for x in set(b.tolist())}
                result, undefined = a * [inverse[x] for x in b.tolist()], undefined | (b == 0)
            case _:
                result = np.full(
                    len(a), zlib.crc32(f"{part.op} {part.data}".encode()) % PRIME, np.int64
                )
                for arg in args:
                    result = ((result ^ arg.values) ** 2 % PRIME ^ result) * 48271 % PRIME
                if part.op in _AT_ZERO:
                    result[a == 0] = _AT_ZERO[part.op]
                if part.op in ("log", "pow"):
                    undefined = undefined | (a == 0)
        if undefined[0]:
            raise ZeroDivisionError
        return _Facts(result % PRIME, undefined, 1 + sum(arg.size for arg in args))


def are_zero(formulas: Vector) -> bool:
    """Whether all of them are known to vanish, whatever their symbols stand for."""
    if all(formula.value == 0 for formula in formulas):
        return True
    with contextlib.suppress(BudgetError, ZeroDivisionError):
        exact = Identities(formulas, Vector([]), Vector([]))
        return all(map(exact.is_zero, formulas))
    return False


def transposed(vectors: Iterable[Vector]) -> list[Vector]:
    return list(map(Vector, zip(*vectors, strict=True)))


def fraction(number: float) -> Fraction:
    """The fraction that a literal such as 1.4 - 1 stands for, so that terms cancel exactly."""
    simple = Fraction(number).limit_denominator(10**6)
    return simple if math.isclose(simple, number, rel_tol=4e-15) else Fraction(number)
