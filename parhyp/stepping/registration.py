"""Making the papers' tableaux known to PETSc. petsc4py lacks the call, so ctypes makes it."""

import ctypes
from functools import cache

import numpy as np

from parhyp.petsc import PETSc
from parhyp.tableaux import Tableau


@cache
def register(tableau: Tableau) -> None:
    """Make the tableau a value of -ts_rk_type, or of -ts_dirk_type if it is implicit."""
    integer = np.ctypeslib.as_ctypes_type(PETSc.IntType)
    arrays = [
        np.array(part, dtype=PETSc.RealType) for part in (tableau.matrix, tableau.b, tableau.c)
    ]
    library = ctypes.CDLL(PETSc.__file__)
    status = (library.TSDIRKRegister if tableau.implicit else library.TSRKRegister)(
        tableau.name.encode(),
        integer(tableau.order),
        integer(len(tableau.b)),
        *(array.ctypes for array in arrays),
        None,  # no embedded method
        integer(0),
        None,  # and no interpolation
    )
    if status:
        raise PETSc.Error(status)
