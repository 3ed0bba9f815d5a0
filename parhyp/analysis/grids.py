"""The grids and the variable of a study, checked before its first run."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from parhyp.errors import InputError, choose
from parhyp.problem import Model
from parhyp.simulation.settings import checked_cells

Cells = tuple[int, ...]


def checked_grids(model: Model, cells: Iterable[int | Cells], least: int) -> list[Cells]:
    """From coarse to fine. Without an exact solution, the last must be nested in the others."""
    given = list(cells) if np.iterable(cells) and not isinstance(cells, str) else [cells]
    grids = sorted({checked_cells(counts, model.ndim) for counts in given})
    inexact = model.problem.exact is None
    if len(grids) < least:
        raise InputError(f"cells is {cells!r}; give at least {least} grids, such as 20, 40, 80")
    for coarse, fine in pairwise(grids):
        if coarse[0] == fine[0] or coarse[-1] > fine[-1]:
            raise InputError(
                f"{label(fine)} is not finer along x than {label(coarse)}; refine both"
            )
        if inexact and any(n % m for n, m in zip(grids[-1], coarse, strict=True)):
            raise InputError(
                f"the problem has no exact solution, and the finest grid, {label(grids[-1])}, is "
                f"no multiple of {label(coarse)}; give grids such as 20, 40, 80"
            )
    return grids


def checked_variable(model: Model, variable: str | None) -> str:
    names = model.law.primitive_names + model.law.conserved_names
    if model.problem.exact is not None:  # a finer grid is compared in the variables alone
        names += tuple(model.law.derived)
    return names[0] if variable is None else choose("variable", variable, dict.fromkeys(names))


def label(cells: Cells) -> str:
    return "x".join(map(str, cells))
