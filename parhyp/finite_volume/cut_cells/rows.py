"""Kernels over a list of cells or faces, whose arrays are `[row, channel]`."""

from collections.abc import Callable, Iterable

import numpy as np

from parhyp.formulas import Formula, Vector
from parhyp.grid.cuts import Indices
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput, Input, Kernel, ScalarInput


class Rows:
    """Collects the arrays that formulas read, and then compiles those."""

    def __init__(self, count: int) -> None:
        self._count, self._arrays = count, dict[Input, Array]()
        self._fetches: list[tuple[Array, Indices, Array]] = []

    def read(self, values: Array) -> Vector:
        """A contiguous array is read anew at each run."""
        values = np.ascontiguousarray(values, float).reshape(1, self._count, -1)
        spec = GridInput(f"rows {len(self._arrays)}", values.shape[2])
        self._arrays[spec] = values
        return spec.read()

    def fetch(self, values: Array, index: Indices) -> Vector:
        """For each row, that of the values with this index, at each run."""
        self._fetches.append((values, np.ascontiguousarray(index), values[index]))
        return self.read(self._fetches[-1][-1])

    def scalars(self, values: Array) -> Vector:
        spec = ScalarInput(f"scalars {len(self._arrays)}", len(values))
        self._arrays[spec] = values
        return spec.read()

    def compiled(self, formulas: Iterable[Formula]) -> tuple[Callable[[], None], Array]:
        """A function that runs them, and the array that it fills."""
        formulas = Vector(formulas)
        out = np.zeros((self._count, len(formulas)))
        call = Kernel(formulas, contract=False).bind((1, self._count), self._arrays, out[None])

        def run() -> None:
            for values, index, fetched in self._fetches:
                values.take(index, axis=0, out=fetched, mode="clip")
            call()

        return run, out


def parts(values: Vector, size: int) -> list[Vector]:
    return [values[k : k + size] for k in range(0, len(values), size)]
