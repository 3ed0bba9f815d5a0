"""Jacobians of formulas, and the waves of a matrix of numbers."""

from collections.abc import Sequence

import numpy as np

from parhyp.equations.statement import Eigensystem
from parhyp.errors import InputError
from parhyp.formulas import Expr, Vector, derivative, walk
from parhyp.formulas.tunable import retuned

Matrix = Sequence[Vector]  # its columns


def jacobian(formulas: Vector, variables: Vector) -> list[Vector]:
    return [derivative(formulas, {variable: 1}) for variable in variables]


def depends(formulas: Sequence[Expr] | Vector, variables: Vector) -> bool:
    return not set(variables).isdisjoint(walk(formulas))


def is_piecewise(part: Expr, variables: Vector) -> bool:
    """Whether this very operation chooses between formulas of the variables."""
    return part.op in ("where", "min", "max", "abs") and depends([part], variables)


def constant_waves(title: str, columns: Matrix) -> Eigensystem:
    """The eigensystem of a matrix of numbers."""
    entries = [entry.data for column in columns for entry in column]
    speeds, right = np.linalg.eig(np.reshape(entries, (len(columns), -1)).T)
    real = abs(speeds.imag).max() <= 1e-9 * abs(speeds).max()
    # Round-off may split a double speed into a conjugate pair, whose parts span the same plane.
    right = np.where(speeds.imag < 0, right.imag, right.real)
    units = abs(right).max(axis=1, keepdims=True)
    if not real or units.min() < 1e-15 or np.linalg.cond(right / units) > 1e7:
        raise InputError(
            f"{title} is not hyperbolic: its flux Jacobian has the eigenvalues "
            f"{np.round(speeds, 6).tolist()}; they must be real, with a full set of eigenvectors"
        )
    order = np.argsort(speeds.real, kind="stable")
    speeds, right = speeds.real[order], right[:, order]
    speeds[abs(speeds) < 1e-14 * abs(speeds).max()] = 0
    n, numbers = len(speeds), np.vstack([speeds, right.T, np.linalg.inv(right)])
    tuned = Vector(retuned(numbers.flat, entries))
    rows = tuple(tuned[k : k + n] for k in range(0, len(tuned), n))
    return Eigensystem(rows[0], rows[1 : n + 1], rows[n + 1 :])
