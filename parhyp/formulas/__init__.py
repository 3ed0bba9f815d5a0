"""Formulas recorded by running ordinary Python arithmetic on symbols.

Equations and schemes are written once against these values. The record is then differentiated,
evaluated with NumPy, handed to SymPy or compiled.
"""

from parhyp.formulas.calculus import derivative, substitute
from parhyp.formulas.expression import Expr, Formula, Vector, symbol, walk
from parhyp.formulas.functions import (
    cos,
    exp,
    gradient,
    log,
    maximum,
    minimum,
    rarely,
    sign,
    sin,
    solve_linear,
    sqrt,
    tanh,
    unit_vectors,
    weighted_sum,
    where,
)
from parhyp.formulas.numeric import evaluate

__all__ = [
    "Expr",
    "Formula",
    "Vector",
    "cos",
    "derivative",
    "evaluate",
    "exp",
    "gradient",
    "log",
    "maximum",
    "minimum",
    "rarely",
    "sign",
    "sin",
    "solve_linear",
    "sqrt",
    "substitute",
    "symbol",
    "tanh",
    "unit_vectors",
    "walk",
    "weighted_sum",
    "where",
]
