"""Means of symmetric stiffness matrices that may be singular, as formulas. Each is its columns."""

from collections.abc import Collection, Sequence

from parhyp.formulas import Expr, Vector, solve_linear, unit_vectors, weighted_sum

Matrix = Sequence[Vector]

_SHIFT = 1e-14  # of the diagonal; it keeps the pivots of a fluid above their rounding


def mean(one: Matrix, other: Matrix) -> list[Vector]:
    return [(a + b) / 2 for a, b in zip(one, other, strict=True)]


def times(one: Matrix, other: Matrix) -> list[Vector]:
    return [weighted_sum(column, one) for column in other]


def block(matrix: Matrix, kept: Collection[int]) -> list[Vector]:
    """Zero outside these rows and columns."""
    mask = Vector(k in kept for k in range(len(matrix)))
    return [flag * mask * column for flag, column in zip(mask, matrix, strict=True)]


def divided(matrix: Matrix, divisor: Matrix) -> list[Vector]:
    """X in divisor · X = matrix, leaving out the rows and columns in which the divisor is zero."""
    units = unit_vectors(len(divisor))
    shifted = [x + _SHIFT * unit * x for x, unit in zip(divisor, units, strict=True)]
    used = Vector(column[k].value != 0 for k, column in enumerate(divisor))
    return [solve_linear(shifted, used * column) for column in matrix]


def in_series(one: Matrix, other: Matrix) -> list[Vector]:
    """The harmonic mean, in the form of Anderson and Duffin (1969)."""
    middle = mean(one, other)
    return mean(times(one, divided(other, middle)), times(other, divided(one, middle)))


def laminate(one: Matrix, other: Matrix, jumping: Collection[int]) -> list[Vector]:
    """The stiffness of equal layers between which these strains may jump: Backus (1962).

    It is the mean, less what the jumps relax.
    """
    middle, half = mean(one, other), mean(one, [-column for column in other])
    relaxed = times(half, divided(half, block(middle, jumping)))
    return [a - b for a, b in zip(middle, relaxed, strict=True)]


def relative_size(change: Matrix, matrix: Matrix) -> Expr:
    """The sum of the squared eigenvalues of the change over the matrix. It is free of units."""
    ratio = divided(change, matrix)
    return Vector([sum(column[k] for k, column in enumerate(times(ratio, ratio)))])[0]
