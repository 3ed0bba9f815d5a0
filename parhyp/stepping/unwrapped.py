"""The calls of PETSc that petsc4py lacks, made through ctypes."""

import ctypes
from functools import cache

import numpy as np

from parhyp.petsc import PETSc
from parhyp.tableaux import Tableau

_INTEGER = np.ctypeslib.as_ctypes_type(PETSc.IntType)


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


def _call(name: str, *arguments: object) -> None:
    if status := ctypes.CDLL(PETSc.__file__)[name](*arguments):
        raise PETSc.Error(status)
