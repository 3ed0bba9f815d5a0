"""The calls of PETSc that petsc4py lacks, made through ctypes."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np

from parhyp.petsc import PETSc
from parhyp.tableaux import Tableau

_INTEGER = np.ctypeslib.as_ctypes_type(PETSc.IntType)
_STAGE_HOOK = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_double)


@cache
def register(tableau: Tableau) -> None:
    """Make the tableau a value of -ts_rk_type, or of -ts_dirk_type if it is implicit."""
    arrays = [
        np.array(part, dtype=PETSc.RealType) for part in (tableau.matrix, tableau.b, tableau.c)
    ]
    _call(
        "TSDIRKRegister" if tableau.implicit else "TSRKRegister",
        tableau.name.encode(),
        _INTEGER(tableau.order),
        _INTEGER(len(tableau.b)),
        *(array.ctypes for array in arrays),
        None,  # no embedded method
        _INTEGER(0),
        None,  # and no interpolation
    )


def thaw_jacobian(snes: PETSc.SNES) -> None:
    """A Rosenbrock step freezes the Jacobian for its stages, and leaves it so if one fails."""
    _call("SNESSetLagJacobian", ctypes.c_void_p(snes.handle), _INTEGER(1))


def before_each_stage(ts: PETSc.TS, action: Callable[[], int | None]) -> object:
    """Returns the hook, which must be kept for as long as the TS."""
    hook = _STAGE_HOOK(lambda ts, time: action() or 0)
    _call("TSSetPreStage", ctypes.c_void_p(ts.handle), hook)
    return hook


def _call(name: str, *arguments: object) -> None:
    if status := ctypes.CDLL(PETSc.__file__)[name](*arguments):
        raise PETSc.Error(status)
