"""Formulas multiplied out, so that terms which cancel on paper vanish.

Powers may be negative, and whatever is no sum, product or reciprocal counts as one more variable.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from parhyp.formulas import Expr, Formula, Vector, walk
from parhyp.formulas.tunable import shadow, with_shadow

Monomial = frozenset[tuple[Expr, int]]  # factors and their powers

_DIGITS = 14  # coefficients are rounded, so that equal ones come out equal along every axis
_MOST_TERMS = 400


@dataclass(frozen=True)
class Polynomial:
    terms: dict[Monomial, float]

    @classmethod
    def of(cls, formula: Expr) -> "Polynomial":
        known: dict[Expr, Polynomial] = {}
        for part in walk([formula]):
            known[part] = _expanded(part, [known[arg] for arg in part.args])
        return known[formula]

    @property
    def constant(self) -> float:
        return self.terms.get(frozenset(), 0.0)

    def integral(self, variable: Expr) -> "Polynomial | None":
        """The antiderivative, if it is a polynomial too."""
        terms = []
        for monomial, coefficient in self.terms.items():
            power = dict(monomial).get(variable, 0)
            if power == -1 or variable in set(walk(x for x, _ in monomial if x is not variable)):
                return None
            terms.append((_product(monomial, [(variable, 1)]), coefficient / (power + 1)))
        return _collected(terms)

    def formula(self, order: list[Expr]) -> Expr:
        """Factors are multiplied in the given order, so that every rank rounds alike."""
        total: Formula = 0
        for monomial, coefficient in self.terms.items():
            factors = sorted(monomial, key=lambda factor: _place(order, factor[0]))
            powers = (x**power if power > 0 else (1 / x) ** -power for x, power in factors)
            rounded = with_shadow(float(f"{coefficient:.{_DIGITS}e}"), shadow(coefficient))
            total = total + rounded * math.prod(powers)
        return Vector([total])[0]


def simplified(formula: Expr) -> Expr:
    return Polynomial.of(formula).formula(list(walk([formula])))


def _place(order: list[Expr], factor: Expr) -> int:
    return next(k for k, known in enumerate(order) if known is factor)


def _expanded(part: Expr, args: list[Polynomial]) -> Polynomial:
    terms = [list(arg.terms.items()) for arg in args]
    match part.op:
        case "constant":
            return _collected([(frozenset(), part.data)])
        case "add":
            return _collected(terms[0] + terms[1])
        case "sub" | "neg":
            kept = terms[0] if part.op == "sub" else []
            return _collected(kept + [(monomial, -c) for monomial, c in terms[-1]])
        case "mul" if len(terms[0]) * len(terms[1]) <= _MOST_TERMS:
            return _collected((_product(m, n), c * d) for m, c in terms[0] for n, d in terms[1])
        case "div" if len(terms[1]) == 1:
            [(divisor, d)] = terms[1]
            inverse = [(x, -power) for x, power in divisor]
            return _collected((_product(monomial, inverse), c / d) for monomial, c in terms[0])
    return Polynomial({frozenset([(part, 1)]): 1.0})


def _product(first: Monomial, second: Iterable[tuple[Expr, int]]) -> Monomial:
    powers = Counter(dict(first))
    powers.update(dict(second))
    return frozenset((x, power) for x, power in powers.items() if power)


def _collected(terms: Iterable[tuple[Monomial, float]]) -> Polynomial:
    alike = defaultdict(list)
    for monomial, coefficient in terms:
        alike[monomial].append(coefficient)
    return Polynomial({
        monomial: with_shadow(math.fsum(parts), sum(map(shadow, parts)))
        for monomial, parts in alike.items()
        if abs(math.fsum(parts)) > 1e-13 * max(map(abs, parts))
    })  # fmt: skip
