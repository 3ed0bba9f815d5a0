"""Taking the numbers that depend on an equation's parameters out of a kernel's code."""

import math

import numpy as np

from parhyp.formulas import Expr, Vector, substitute, walk
from parhyp.formulas.tunable import ROUNDING, Tunable
from parhyp.kernels.inputs import Array, Input, ScalarInput


def tabulated(formulas: Vector) -> tuple[Vector, dict[Input, Array]]:
    """Formulas that read those numbers from a table, and that table if there is one."""
    values: list[float] = []
    by_role: dict[str, int] = {}
    entries: dict[Expr, int] = {}
    for node in walk(formulas):
        if isinstance(number := node.data, Tunable):
            known = by_role.get(number.role)
            if known is None or not math.isclose(values[known], number, rel_tol=ROUNDING):
                known = by_role[number.role] = len(values)
                values.append(number)
            entries[node] = known
    if not values:
        return formulas, {}
    table = ScalarInput("parameters", len(values))
    read = table.read()
    return substitute(formulas, {n: read[k] for n, k in entries.items()}), {table: np.array(values)}
