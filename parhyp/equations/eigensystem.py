"""The waves in closed form, where the speeds are roots of linear and quadratic factors.

The factors are found among numbers first, so a law that has none costs little.
"""

import contextlib
from collections.abc import Iterator, Sequence
from itertools import chain, combinations
from typing import NamedTuple

import numpy as np

from parhyp.equations.algebra import Matrix, is_piecewise
from parhyp.equations.bound import exact_matrices, nonzero_products
from parhyp.equations.statement import Eigensystem, Statement
from parhyp.formulas import Expr, Vector, sqrt, substitute, unit_vectors, walk, weighted_sum, where
from parhyp.formulas.expression import fold, rebuild
from parhyp.formulas.identities import PRIME, BudgetError, Identities, transposed
from parhyp.formulas.stored import remembered


class _Factor(NamedTuple):
    """The speeds mean ± √square. A linear factor has the square 0."""

    mean: Expr
    square: Expr


class _NoClosedFormError(Exception):
    pass


def derived_waves(statement: Statement, axis: int) -> Eigensystem | None:
    """The eigensystem, or None if none is found within a fixed number of steps."""
    conserved, flux, w = statement.conserved, statement.fluxes[axis], statement.w
    products = nonzero_products(statement, axis)
    formulas = [*conserved, *flux, *chain(*products)]
    if any(is_piecewise(part, w) for part in walk(formulas)):
        return None
    signed, media = statement.signed, Vector(statement.fields)

    def derive() -> list[Vector]:
        with contextlib.suppress(_NoClosedFormError, BudgetError, ZeroDivisionError):
            exact = Identities([*w, *formulas], Vector([*signed, *media]), signed)
            return _waves(exact, statement, axis)
        return []

    if not (found := remembered([conserved, flux, w, signed, media, *products], derive)):
        return None
    [ordered], speeds, *vectors = found
    right, left = tuple(vectors[: len(w)]), tuple(vectors[len(w) :])
    return Eigensystem(speeds, right, left, bool(ordered.value))


def _waves(exact: Identities, statement: Statement, axis: int) -> list[Vector]:
    """Whether the speeds are in order; the speeds; the right eigenvectors; the left ones."""
    conserved, flux = map(exact.exact, (statement.conserved, statement.fluxes[axis]))
    w, (storage, transport) = statement.w, exact_matrices(exact, statement, axis)
    inverse = _needed(exact.solved(storage, unit_vectors(len(w))))
    matrix = [weighted_sum(column, inverse) for column in transport]
    ratios = [f / u for f, u in zip(flux, conserved, strict=True)]
    guesses = [x * sign for x in (*w, *walk(flux), *ratios) for sign in (1, -1)]
    factors: dict[tuple[int, ...], _Factor] = {}
    for block in _blocks(exact, matrix):
        for factor in _factors(exact, block, guesses):
            factors.setdefault(tuple(map(exact.residue, factor)), factor)

    matrix = [Vector(map(exact.simplified, column)) for column in matrix]
    # A division by zero is in the nature of speeds that meet. Elsewhere it must be avoided.
    excused = exact.undefined(chain(*inverse, *transport)) | _speeds_meet(
        exact, [*factors.values()]
    )
    reachable, exact.reachable = exact.reachable, exact.reachable & ~excused
    spaces = [(f, vectors) for f in factors.values() for vectors in _spaces(exact, matrix, f)]
    basis = [vector for _, vectors in spaces for vector in vectors]
    if len(basis) != len(w):
        raise _NoClosedFormError
    duals = transposed(_needed(exact.solved(basis, unit_vectors(len(w)))))
    if exact.undefined(chain(*basis, *duals, *factors.values())).any():
        raise _NoClosedFormError
    exact.reachable = reachable

    waves: list[tuple[Expr, Vector, Vector]] = []
    rows = iter(duals)
    paired = [(factor, vectors, [next(rows) for _ in vectors]) for factor, vectors in spaces]
    for (mean, square), right, left in sorted(paired, key=lambda each: len(each[1])):
        if len(right) == 1:
            waves.append((mean, right[0], left[0]))
            continue
        c = sqrt(square)
        slow, fast = (
            (mean + s * c, right[0] + s * (c * right[1]), (left[0] + s * (left[1] / c)) / 2)
            for s in (-1, 1)
        )
        waves = [slow, *waves, fast]
    means = {mean for mean, _ in factors}
    ordered = len(means) == 1 and sum(square != 0 for _, square in factors) <= 1
    speeds, rights, lefts = zip(*waves, strict=True)
    vectors = [Vector([ordered]), Vector(speeds), *rights, *lefts]
    return [substitute(_finite(exact, vector), exact.numbers) for vector in vectors]


def _blocks(exact: Identities, matrix: Matrix) -> Iterator[list[Vector]]:
    """The diagonal blocks of the block triangular form, which share the speeds among them."""
    reaches = np.array([[not exact.is_zero(x) for x in column] for column in matrix])
    reaches = np.linalg.matrix_power(reaches | np.eye(len(matrix), dtype=bool), len(matrix))
    for block in sorted({tuple(np.flatnonzero(row).tolist()) for row in reaches & reaches.T}):
        yield [Vector(matrix[j][i] for i in block) for j in block]


def _factors(exact: Identities, block: Matrix, guesses: Sequence[Expr]) -> list[_Factor]:
    """Speeds among the guesses, and from two traces the rest, if that is one quadratic's roots."""
    indices = range(len(block))
    diagonal = [block[k][k] for k in indices]
    polynomial = _characteristic(np.array([[*map(exact.residue, c)] for c in block], object))
    known, zero = [], exact.simplified(0)
    for guess in (zero, *diagonal, *guesses, sum(diagonal) / len(block)):
        while len(polynomial) > 1 and not (rest := _divided(polynomial, exact.residue(guess)))[-1]:
            polynomial = rest[:-1]
            known.append(exact.simplified(guess))
    factors = [_Factor(speed, zero) for speed in known]
    if not (count := len(polynomial) - 1):
        return factors
    if count > 2:  # at one arbitrary speed, compare with a power of the only possible quadratic
        share, speed = pow(count, -1, PRIME), 1_234_567
        centre = -polynomial[1] * share
        spread = (polynomial[1] ** 2 - 2 * polynomial[2]) * share - centre**2
        if (
            ((speed - centre) ** 2 - spread) ** count - _divided(polynomial, speed)[-1] ** 2
        ) % PRIME:
            raise _NoClosedFormError
    block = [Vector(map(exact.simplified, column)) for column in block]
    mean = exact.simplified((sum(block[k][k] for k in indices) - sum(known)) / count)
    block = _shifted(exact, block, mean)
    trace = sum(block[i][j] * block[j][i] for i in indices for j in indices if i < j)
    rest = sum(block[k][k] ** 2 for k in indices) - sum((speed - mean) ** 2 for speed in known)
    return [*factors, _Factor(mean, exact.simplified(trace * (2 / count) + rest / count))]


def _characteristic(matrix: np.ndarray) -> list[int]:
    """The coefficients from the highest power down, after Faddeev and LeVerrier."""
    coefficients, product = [1], 0 * matrix
    for k in range(1, len(matrix) + 1):
        product = (matrix @ product + coefficients[-1] * matrix) % PRIME
        coefficients.append(-product.trace() * pow(k, -1, PRIME) % PRIME)
    return coefficients


def _divided(polynomial: Sequence[int], root: int) -> list[int]:
    """Horner's scheme: the quotient, and last the remainder."""
    result = [polynomial[0]]
    for coefficient in polynomial[1:]:
        result.append((result[-1] * root + coefficient) % PRIME)
    return result


def _spaces(exact: Identities, matrix: Matrix, factor: _Factor) -> Iterator[list[Vector]]:
    """Each eigenvector of a linear factor; or pairs (a, b) whose eigenvectors are a ± √square b."""
    shifted = _shifted(exact, matrix, factor.mean)
    if factor.square.value == 0:
        yield from ([vector] for vector in exact.null_space(shifted))
        return
    squared = _shifted(exact, [weighted_sum(column, shifted) for column in shifted], factor.square)
    space, taken = exact.null_space(squared), list[Vector]()
    for b in sorted(space, key=lambda vector: sum(x.value != 0 for x in vector)):
        pair = [Vector(map(exact.simplified, weighted_sum(b, shifted))), b]
        if len(taken) < len(space) and len(exact.reduced(taken + pair, len(b))) == len(taken) + 2:
            taken += pair
            yield pair


def _shifted(exact: Identities, matrix: Matrix, amount: Expr) -> list[Vector]:
    columns = zip(matrix, unit_vectors(len(matrix)), strict=True)
    return [Vector(map(exact.simplified, column - amount * unit)) for column, unit in columns]


def _speeds_meet(exact: Identities, factors: Sequence[_Factor]) -> np.ndarray:
    gaps = [square for _, square in factors if square.value != 0]
    for a, b in combinations(factors, 2):
        gaps.append(((a.mean - b.mean) ** 2 - a.square - b.square) ** 2 - 4 * a.square * b.square)
    return np.any([exact.vanishes(gap) for gap in (1, *gaps)], axis=0)


def _finite(exact: Identities, formulas: Vector) -> Vector:
    """Divide by 1 where a divisor is zero, so that waves that meet leave no NaN."""

    def rule(part: Expr, *args: Expr) -> Expr:
        if part.op == "div" and exact.vanishes(part.args[1]).any():
            return args[0] / where(args[1] == 0, 1, args[1])
        return rebuild(part.op, args) if args else part

    return Vector(fold(formulas, {}, rule))


def _needed(matrix: list[Vector] | None) -> list[Vector]:
    if matrix is None:
        raise _NoClosedFormError
    return matrix
