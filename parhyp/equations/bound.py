"""A bound on the speeds of a law whose waves have no closed form."""

import contextlib
from itertools import chain

from parhyp.equations.algebra import Matrix, jacobian
from parhyp.equations.statement import Statement
from parhyp.formulas import Expr, Vector, sqrt, substitute, unit_vectors, weighted_sum
from parhyp.formulas.identities import BudgetError, Identities
from parhyp.formulas.stored import remembered

_PRODUCTS = 1000  # that the powers of the Jacobian may cost


def speed_bound(columns: Matrix) -> Expr:
    """From traces of the Jacobian's powers. It holds for any real speeds, and in any units.

    It is the eighth root of trace(A⁸) = Σλ⁸, or the fourth of trace(A⁴) if that costs too much.
    Failing that too, no speed is further from the mean than √(n - 1) standard deviations.
    """
    indices, squarings, spent = range(len(columns)), 0, 0
    while squarings < 2:
        counts = [sum(x.value != 0 for x in column) for column in columns]
        spent += sum(counts[k] for column in columns for k in indices if column[k].value != 0)
        if spent > _PRODUCTS:
            break
        columns, squarings = [weighted_sum(column, columns) for column in columns], squarings + 1
    mean = 0 if squarings else sum(columns[k][k] for k in indices) / len(indices)
    across = sum(columns[i][j] * columns[j][i] for i in indices for j in range(i))
    trace = abs(2 * across + sum((columns[k][k] - mean) ** 2 for k in indices))
    if not squarings:
        return abs(mean) + sqrt(trace * (1 - 1 / len(indices)))
    return sqrt(sqrt(trace if squarings == 1 else sqrt(trace)))


def nonzero_products(statement: Statement, axis: int) -> list[Vector]:
    """The columns of the non-conservative product, or none if all are zero."""
    columns = statement.products[axis]
    return columns if any(entry.value != 0 for entry in chain(*columns)) else []


def exact_matrices(exact: Identities, statement: Statement, axis: int) -> list[list[Vector]]:
    """The columns of both matrices in S W_t + A W_x = 0."""
    storage, transport = (
        jacobian(exact.exact(f), statement.w) for f in (statement.conserved, statement.fluxes[axis])
    )
    if products := nonzero_products(statement, axis):
        transport = [a - exact.exact(b) for a, b in zip(transport, products, strict=True)]
    return [storage, transport]


def short_jacobian(statement: Statement, axis: int) -> list[Vector]:
    """The columns of M in W_t + M W_x = 0, without the terms that cancel; or none at all."""
    conserved, flux, w = statement.conserved, statement.fluxes[axis], statement.w
    if all(u is x for u, x in zip(conserved, w, strict=True)):
        return statement.transport(axis)
    products = nonzero_products(statement, axis)
    signed = Vector([*statement.signed, *statement.fields])

    def derive() -> list[Vector]:
        with contextlib.suppress(BudgetError, ZeroDivisionError):
            exact = Identities([*w, *conserved, *flux, *chain(*products)], signed, statement.signed)
            storage, transport = exact_matrices(exact, statement, axis)
            if inverse := exact.solved(storage, unit_vectors(len(w))):
                matrix = [
                    Vector(map(exact.simplified, weighted_sum(c, inverse))) for c in transport
                ]
                known = exact.undefined(chain(*storage, *transport))
                if not (exact.undefined(chain(*matrix)) & ~known).any():
                    return [substitute(column, exact.numbers) for column in matrix]
        return []

    return remembered([conserved, flux, w, signed, *products], derive, "Jacobian")
