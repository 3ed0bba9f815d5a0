"""Evaluation of point formulas with NumPy, for the work outside the time loop."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from parhyp.formulas.expression import Expr, Formula, fold
from parhyp.formulas.operations import OPERATIONS


def evaluate(formulas: Iterable[Formula], values: Mapping[Expr, ArrayLike]) -> NDArray[np.float64]:
    """The formulas' values, stacked along a new first axis. Invalid operations give NaN."""
    with np.errstate(all="ignore"):
        rows = fold(formulas, values, _value)
    result = np.empty((len(rows), *np.broadcast_shapes(*map(np.shape, values.values()))))
    for k, row in enumerate(rows):
        result[k] = row
    return result


def _value(current: Expr, *args: Any) -> Any:
    match current.op:
        case "constant":
            return float(current.data)
        case "branch":
            return args[1:]
        case "pick":
            return args[0][current.data]
    if current.op not in OPERATIONS:
        raise ValueError(f"no value given for {current}")
    return OPERATIONS[current.op](*args)
