"""Deriving what an equation leaves out: its primitives, its waves, or a bound on their speed.

Each is tried first by elementary means, since importing SymPy alone takes longer than many runs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parhyp.equations.statement import Eigensystem, Statement
from parhyp.errors import InputError
from parhyp.formulas import Expr, Vector, derivative, sqrt, substitute, walk

Matrix = Sequence[Vector]  # its columns


def jacobian(formulas: Vector, variables: Vector) -> list[Vector]:
    return [derivative(formulas, {variable: 1}) for variable in variables]


def depends(formulas: Sequence[Expr] | Vector, variables: Vector) -> bool:
    return not set(variables).isdisjoint(walk(formulas))


def solve_for_primitives(statement: Statement) -> Vector:
    """Invert `conserved`, by elimination if each variable adds one primitive, linearly."""
    solved: dict[Expr, Expr] = {}
    for _ in statement.w:
        for u, formula in zip(statement.u, statement.conserved, strict=True):
            new = [w for w in statement.w if w not in solved and depends([formula], Vector([w]))]
            if len(new) != 1 or _is_piecewise(formula):
                continue
            slope = derivative([formula], {new[0]: 1})
            if not depends(slope, Vector(new)):
                rest, factor = substitute([formula, *slope], {**solved, new[0]: 0})
                solved[new[0]] = (u - rest) / factor
    if len(solved) == len(statement.w):
        return Vector(solved[w] for w in statement.w)
    return _solve_with_sympy(statement)


def constant_waves(title: str, columns: Matrix) -> Eigensystem:
    """The eigensystem of a matrix of numbers."""
    speeds, right = np.linalg.eig(
        np.array([[entry.value for entry in column] for column in columns]).T
    )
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
    return Eigensystem(
        Vector(speeds), tuple(map(Vector, right.T)), tuple(map(Vector, np.linalg.inv(right)))
    )


def symbolic_waves(statement: Statement, axis: int) -> Eigensystem | None:
    """The eigensystem in closed form, if the speeds are roots of linear and quadratic factors."""
    import sympy

    from parhyp.formulas.symbolic import from_sympy, to_sympy

    symbols = _sympy_symbols(statement)
    w = [symbols[variable] for variable in statement.w]
    conserved, flux = (
        sympy.Matrix(to_sympy(f, symbols)) for f in (statement.conserved, statement.fluxes[axis])
    )
    if flux.has(sympy.Piecewise, sympy.Abs, sympy.Min, sympy.Max):
        return None
    matrix = conserved.jacobian(w).LUsolve(flux.jacobian(w)).applyfunc(sympy.simplify)

    speed = sympy.Symbol("speed")
    polynomial = sympy.together((matrix - speed * sympy.eye(len(w))).det(method="berkowitz"))
    speeds, columns = [], []
    for factor, multiplicity in sympy.factor_list(sympy.numer(polynomial), speed)[1]:
        if sympy.degree(factor, speed) > 2:
            return None
        for root in map(sympy.simplify, sympy.roots(factor, speed)):
            if root.is_real is False or root.has(sympy.I):
                raise InputError(
                    f"{statement.title} is not hyperbolic: it has the wave speed "
                    f"{str(root).replace('primitive_', '').replace('parameter_', '')}; "
                    "check the signs in `flux`"
                )
            vectors = (matrix - root * sympy.eye(len(w))).nullspace(simplify=True)
            if len(vectors) != multiplicity:
                return None
            speeds += [root] * multiplicity
            columns += vectors
    right = sympy.Matrix.hstack(*columns).applyfunc(sympy.simplify)
    left = right.inv(method="ADJ").applyfunc(sympy.simplify)

    back = {theirs: ours for ours, theirs in symbols.items()}

    def vector(entries: Any) -> Vector:
        return Vector(from_sympy(entry, back) for entry in entries)

    waves = range(len(w))
    rights, lefts = (tuple(vector(rows[k, :]) for k in waves) for rows in (right.T, left))
    return Eigensystem(vector(speeds), rights, lefts, ordered=False)


def speed_bound(columns: Matrix) -> Expr:
    """The eighth root of trace(A⁸) = Σλ⁸. Unlike a norm, it is the same in any units."""
    for _ in range(2):
        columns = [
            Vector(sum(x * c for x, c in zip(column, columns, strict=True))) for column in columns
        ]
    indices = range(len(columns))
    trace = sum(columns[i][j] * columns[j][i] for i in indices for j in indices)
    return sqrt(sqrt(sqrt(abs(trace))))


def _is_piecewise(formula: Expr) -> bool:
    return any(part.op in ("where", "min", "max", "abs") for part in walk([formula]))


def _sympy_symbols(statement: Statement) -> dict[Expr, Any]:
    import sympy

    positive = {
        w
        for name, w in zip(statement.primitive_names, statement.w, strict=True)
        if name in statement.positive_names
    }
    positive |= {parameter for parameter, value in statement.numbers.items() if value > 0}
    return {
        ours: sympy.Symbol(
            ours.data.replace(" ", "_"), real=True, positive=ours in positive or None
        )
        for ours in (*statement.w, *statement.u, *statement.numbers, *statement.fields)
    }


def _solve_with_sympy(statement: Statement) -> Vector:
    import sympy

    from parhyp.formulas.symbolic import from_sympy, to_sympy

    symbols = _sympy_symbols(statement)
    unknowns = [symbols[w] for w in statement.w]
    try:
        solutions = sympy.solve(
            to_sympy(statement.conserved - statement.u, symbols), unknowns, dict=True
        )
    except NotImplementedError:
        solutions = []
    if len(solutions) != 1 or len(solutions[0]) != len(unknowns):
        raise InputError(
            f"{statement.title}.conserved has no unique inverse that can be derived; add a method "
            f"primitives(self, {', '.join(statement.conserved_names)}) that returns a dict"
        )
    back = {theirs: ours for ours, theirs in symbols.items()}
    return Vector(from_sympy(solutions[0][unknown], back) for unknown in unknowns)
