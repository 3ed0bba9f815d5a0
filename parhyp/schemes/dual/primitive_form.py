"""A law in its primitive variables, V_t + F(V)_x = B(V) V_x: (2.2) of Abgrall et al."""

from parhyp.equations import Law, Point
from parhyp.equations.algebra import jacobian
from parhyp.formulas import Expr, Vector, walk, weighted_sum
from parhyp.schemes.dual.polynomial import Polynomial, simplified


class PrimitiveForm:
    """The split into F and B along one axis. For the Euler equations it is the paper's."""

    def __init__(self, law: Law, axis: int) -> None:
        columns = law.primitive_jacobian(axis)
        flux, rows = [], []
        for i, variable in enumerate(law.w):
            own = [f for u, f in zip(law.conserved, law.fluxes[axis], strict=True) if u is variable]
            row = Vector(column[i] for column in columns)
            flux.append(own[0] if own else _flux_within(row, law.w, variable))
            rest = Vector(simplified(entry) for entry in _gradient(flux[-1], law.w) - row)
            rows.append(0 * row if own else rest)
        self._flux = Vector(flux)
        self._columns = [Vector(column) for column in zip(*rows, strict=True)]

    def flux(self, point: Point) -> Vector:
        return point.at(self._flux)

    def product(self, change: Vector, *points: Point) -> Vector:
        """The mean of B over the points, times a change of the primitives."""
        means = (sum(p.at(column) for p in points) / len(points) for column in self._columns)
        return weighted_sum(change, means)


def _flux_within(row: Vector, primitives: Vector, variable: Expr) -> Expr:
    """What carries a variable along, and the terms with constant coefficients, as a flux.

    The first part is left to B if it would couple the variable to one that it does not depend on.
    """
    entries = dict(zip(primitives, map(Polynomial.of, row), strict=True))
    linear = sum(entry.constant * w for w, entry in entries.items() if w is not variable)
    carried = (entries[variable].integral(variable) or Polynomial({})).formula(
        [*primitives, *walk(row)]
    )
    slopes = zip(_gradient(carried, primitives), entries.values(), strict=True)
    couples = any(slope.value != 0 and not entry.terms for slope, entry in slopes)
    return (0 * carried if couples else carried) + linear


def _gradient(formula: Expr, variables: Vector) -> Vector:
    return Vector(column[0] for column in jacobian(Vector([formula]), variables))
