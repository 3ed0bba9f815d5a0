"""The energy of linear waves."""

import numpy as np

from parhyp.equations.algebra import depends, jacobian
from parhyp.equations.law import Law
from parhyp.formulas import Expr, Vector


def energy_density(law: Law) -> Expr | None:
    """½ W · U, if the law conserves that in any steady medium, as sound and elastic waves do.

    It does if U and the fluxes are symmetric linear maps of the primitives W, and the fluxes are
    free of the medium: Friedrichs (1954).
    """
    maps = [jacobian(formulas, law.w) for formulas in (law.conserved, *law.fluxes)]
    if any(depends(column, law.w) for columns in maps for column in columns):
        return None
    if any(depends(flux, law.medium) for flux in law.fluxes):
        return None
    w, medium = law.sample
    matrices = [np.array([law.evaluate(column, medium, w=w) for column in each]) for each in maps]
    if not all(np.allclose(matrix, matrix.T, rtol=1e-12, atol=0) for matrix in matrices):
        return None
    return Vector([sum(law.w * law.conserved) / 2])[0]
