"""What the narrower stencil at strong contrasts adds to a coupling's rates: a sparse matrix."""

from collections.abc import Callable, Mapping

import numpy as np

from parhyp.grid.mesh import Array
from parhyp.kernels import LINE_MARGIN, GridInput
from parhyp.petsc import PETSc
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.splittings import STEP, pade
from parhyp.schemes.staggered.system import Coupling
from parhyp.schemes.staggered.unknowns import Key, Unknowns, plane


class PatchRates:
    """Its calls follow those of `Rates` with the same name. It is all local."""

    def __init__(self, layout: StaggeredGrid, coupling: Coupling) -> None:
        self._layout, self._coupling = layout, coupling
        self._rows, self._offsets, self._weights = layout.patches[coupling]
        entries = layout.materials.stiffness.items()
        self._stiffness = {j: x[self._rows] for (j, k), x in entries if k == coupling.driven}

    def adding(
        self, source: Unknowns, target: Unknowns, planes: Mapping[GridInput, Array]
    ) -> Callable[[], None]:
        layout, c, rows = self._layout, self._coupling, self._rows
        slopes, step = self._product(source, self._weights), layout.space.array(STEP)
        sign = -c.sign * planes[plane("is free", c.driven)][rows]
        shares: dict[Key, Array] = {j: sign * x for j, x in self._stiffness.items()}
        if layout.remembers:
            is_in_rim = np.zeros(layout.grid.shape)
            for window in layout.rim:
                is_in_rim[window] = 1
            shares[c] = is_in_rim[rows] * shares[c.driven]
        adds = [(*target.flat(key, rows), share) for key, share in shares.items()]
        damping = planes[plane("damping", c)][rows] if layout.model.matched_layers else 0

        def add() -> None:
            change = step[0] / pade(damping * step[1]) * slopes()
            for values, places, share in adds:
                values[places] += share * change

        return add

    def magnitudes(self, work: Unknowns) -> Callable[[], None]:
        layout, c = self._layout, self._coupling
        band = layout.axes[c.axis].difference(layout.system.on_face[c.driven][c.axis])
        whole = band.array[:, LINE_MARGIN + self._rows[1 - c.axis]].T
        slopes = self._product(work, abs(whole + self._weights) - abs(whole))

        def add() -> None:
            for j, stiffness in self._stiffness.items():
                work[j][self._rows] += abs(stiffness) * slopes()

        return add

    def _product(self, source: Unknowns, weights: Array) -> Callable[[], Array]:
        """A function that gives the derivatives of the driver which these weights stand for."""
        axis, index = self._coupling.axis, [each[:, None] for each in self._rows]
        index[1 - axis] = index[1 - axis] + self._offsets
        values, columns = source.flat(self._coupling.driver, index)
        starts = np.arange(0, weights.size + 1, len(self._offsets), dtype=PETSc.IntType)
        entries = weights.ravel() / self._layout.grid.mesh.spacing[axis]
        csr, result = (
            (starts, columns.ravel().astype(starts.dtype), entries),
            np.zeros(len(weights)),
        )
        shape, comm = (len(result), len(values)), PETSc.COMM_SELF
        matrix = PETSc.Mat().createAIJWithArrays(shape, csr, comm=comm)
        x, y = (PETSc.Vec().createWithArray(each, comm=comm) for each in (values, result))

        def product() -> Array:
            matrix.mult(x, y)
            return result

        return product
