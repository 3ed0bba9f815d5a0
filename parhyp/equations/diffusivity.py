"""The matrix of diffusivities, which gives the potentials' rates from their own curvature."""

from collections.abc import Iterator, Sequence
from itertools import chain

import numpy as np

from parhyp.equations.algebra import jacobian
from parhyp.equations.law import pairs
from parhyp.equations.point import Point
from parhyp.formulas import Formula, Vector, derivative, maximum, sqrt

Matrix = list[Vector]  # its columns
_ROUNDING = 1e-9


def largest_diffusivity(point: Point, axis: int) -> Formula:
    """Along the axis, in a uniform state."""
    level = [0 * point.potentials] * point.law.ndim
    return maximum(
        *map(radius, blocks(diffusivities(point, conductance(point, level, axis, axis))))
    )


def conductance(point: Point, slopes: Sequence[Vector], axis: int, along: int) -> Matrix:
    """How the flux falls with each potential's slope."""
    diffusion = point.law.diffusion
    assert diffusion
    columns = (derivative(diffusion.fluxes[axis], {x: -1}) for x in diffusion.slopes[along])
    return [point.at(c, *zip(diffusion.slopes, slopes, strict=True)) for c in columns]


def drift(point: Point, slopes: Sequence[Vector], axis: int) -> Formula:
    """The speed at which these slopes carry the state, as that of c does in a flux n ∇c."""
    law, diffusion = point.law, point.law.diffusion
    assert diffusion
    given = list(zip(diffusion.slopes, slopes, strict=True))
    columns = (point.at(column, *given) for column in jacobian(diffusion.fluxes[axis], law.w))
    return maximum(*map(radius, blocks([*map(point.primitive_change, columns)])))


def diffusivities(point: Point, columns: Matrix) -> Matrix:
    law = point.law
    assert law.diffusion
    changes = derivative(law.diffusion.potentials, pairs((law.w, law.change)))
    return [point.at(changes, (law.change, point.primitive_change(c))) for c in columns]


def blocks(matrix: Matrix) -> Iterator[Matrix]:
    """The groups of potentials that drive each other. Their eigenvalues are the matrix's."""
    links = np.array([[entry.value != 0 for entry in column] for column in matrix])
    reaches = np.linalg.matrix_power(links | np.eye(len(links), dtype=bool), len(links))
    for members in dict.fromkeys(
        tuple(np.flatnonzero(row).tolist()) for row in reaches & reaches.T
    ):
        yield [Vector(matrix[j][i] for i in members) for j in members]


def _round_trips(block: Matrix) -> Vector:
    """They add up to the trace of its square."""
    return Vector(x * block[i][j] for j, column in enumerate(block) for i, x in enumerate(column))


def radius(block: Matrix) -> Formula:
    return abs(block[0][0]) if len(block) == 1 else sqrt(sum(abs(_round_trips(block))))


def negative(block: Matrix) -> Formula:
    """Above zero only if an eigenvalue has a negative real part, and then about its size."""
    trace = sum(column[k] for k, column in enumerate(block))
    if len(block) == 1:
        return -trace
    return (sqrt(maximum(sum(_round_trips(block)), 0)) - trace) - _ROUNDING * radius(block)


def oblique(matrices: list[list[Matrix]]) -> Iterator[Formula]:
    """Likewise along any direction, for each potential that is driven by no other."""
    if len(matrices) == 2:
        (xx, xy), (yx, yy) = matrices
        for k in range(len(xx)):
            others = (m[j][k] for m in chain(*matrices) for j in range(len(xx)) if j != k)
            if (cross := xy[k][k] + yx[k][k]).value != 0 and all(x.value == 0 for x in others):
                a, c = xx[k][k], yy[k][k]
                yield (sqrt((a - c) ** 2 + cross**2) - (a + c)) / 2 - _ROUNDING * abs(a + c)
