"""The default preconditioner, and when its matrix is worth assembling again."""

import math
from collections.abc import Callable

from parhyp.grid.distributed import Grid
from parhyp.petsc import PETSc
from parhyp.stepping.colouring import Colouring
from parhyp.stepping.implicit_form import ImplicitForm

_ASSEMBLY = PETSc.Log.Event("JacobianAssembly")
_LONG_STEP = 20  # the Courant number from which factors pay in 2D
_FACTOR_BYTES = 3.6e9  # per rank
_COMPRESSED_BYTES = 1e9  # larger factors are stored in low-rank blocks, which saves a third
_SLOW_NEWTON = 4  # iterations


def default_preconditioner(grid: Grid, courant: float, radius: int) -> dict[str, str]:
    """PETSc's options for it.

    In 1D, factors cost no more than a product. In 2D a short step is well conditioned as it is, and
    a product is cheaper than any incomplete factors.
    """
    by_rank = {"pc_type": "asm", "sub_pc_type": "lu"}
    if grid.mesh.ndim == 1:
        return by_rank | {"pc_asm_overlap": "8", "sub_pc_factor_mat_ordering_type": "natural"}
    size = _factor_bytes(grid, radius)
    if courant < _LONG_STEP or size > _FACTOR_BYTES * grid.comm.size:
        return {"pc_type": "jacobi"}
    if not PETSc.Sys.hasExternalPackage("mumps"):
        return by_rank
    mumps = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    compression = {"mat_mumps_icntl_35": "2", "mat_mumps_cntl_7": "1e-10"}
    return mumps | compression if size > _COMPRESSED_BYTES else mumps


def multigrid(grid: Grid) -> dict[str, str]:
    """PETSc's options for diffusion in 2D.

    BoomerAMG coarsens each variable of each site by itself. GAMG, which lumps them, stalls.
    """
    if PETSc.Sys.hasExternalPackage("hypre"):
        return {"pc_type": "hypre"}
    return default_preconditioner(grid, _LONG_STEP, 1)


def _factor_bytes(grid: Grid, radius: int) -> float:
    """Nested dissection fills in proportion to n log n, and to the square of a cut's thickness.

    The constant is measured, and counts the matrix and its copies too.
    """
    cells = math.prod(grid.mesh.cells)
    return 120 * cells * math.log2(min(grid.mesh.cells) + 1) * (radius * grid.channels) ** 2


class LaggedMatrix:
    """A sparse matrix like the Jacobian, kept for as long as it serves. All is collective.

    Newton's products are exact, so an old matrix costs iterations but no accuracy. A `lag` other
    than 0 is the user's own rule, as -snes_lag_preconditioner takes it.
    """

    def __init__(self, grid: Grid, form: ImplicitForm, matrix: PETSc.Mat, lag: int) -> None:
        self._form, self._matrix, self._lag = form, matrix, lag
        self._colouring = Colouring(grid, form.radius)
        # In products; in 2D the factors cost far more than the colouring, but so does their use.
        self._cost = min(self._colouring.products, 100)
        self.assemblies = 0
        self.forget()

    def forget(self) -> None:
        self._shift, self._age, self._fewest, self._wasted = math.nan, 0, math.inf, 0.0

    def update(self, snes: PETSc.SNES, shift: float, linearise: Callable[[], None] | None) -> None:
        """Call it for every new Jacobian, and say how to linearise the form if that is another."""
        ksp, iteration = snes.getKSP(), snes.getIterationNumber()
        self._age += 1
        if iteration == 1:  # first solves have the same tolerance, so their counts compare
            self._fewest = min(self._fewest, ksp.getIterationNumber())
            self._wasted += 2 * (ksp.getIterationNumber() - self._fewest)
        if self._lag:
            serves = not (math.isnan(self._shift) or 0 < self._lag <= self._age)
        else:
            similar = 2 / 3 < shift / self._shift < 3 / 2
            serves = similar and self._wasted <= self._cost and iteration < _SLOW_NEWTON
        if serves:
            return
        # The pattern of nonzeros changes with the state, which PETSc misses on several ranks.
        ksp.getPC().reset()
        with _ASSEMBLY:
            if linearise:
                linearise()
            self._colouring.assemble(self._matrix, self._form.apply)
        self.forget()
        self._shift = shift
        self.assemblies += 1
