"""Compiled sums of scattered entries of an array, which fill its ghost cells."""

import ctypes
from collections.abc import Callable
from functools import cache

import numpy as np
from numpy.typing import NDArray

from parhyp.kernels.assembly import Assembly
from parhyp.kernels.inputs import Array
from parhyp.kernels.machine import machine_function


class Gathering:
    """Sets entries of a flattened array from `sources`. Those and `weights` are `[term, entry]`.

    A single term is multiplied by its weight. Several give x₀ + Σ wₖ (xₖ − x₀), so that equal
    values stay exactly so, or if not `is_affine` the plain sum.
    All sources are read before any target is written.
    """

    def __init__(
        self,
        targets: NDArray[np.intp],
        sources: NDArray[np.intp],
        weights: Array,
        *,
        is_affine: bool = True,
    ) -> None:
        indices = np.column_stack([targets, sources.T])
        if weights.shape != sources.shape or indices.min() < 0:
            raise ValueError(f"weights of {weights.shape} do not fit sources of {sources.shape}")
        self._last, self._function = int(indices.max()), _compiled(len(sources), is_affine)
        self._tables = (
            np.append(len(targets), indices).astype(np.int64),
            np.ascontiguousarray(weights.T, float),
            np.empty(len(targets)),
        )
        self._addresses = [ctypes.c_void_p(table.ctypes.data) for table in self._tables]

    def __call__(self, array: Array) -> None:
        if array.size <= self._last or array.dtype.char != "d":  # machine code checks nothing
            raise ValueError(f"an array of {array.shape} has no entry {self._last} of float64")
        self._function(ctypes.byref(ctypes.c_double.from_buffer(array)), *self._addresses)


@cache
def _compiled(terms: int, is_affine: bool) -> Callable[..., None]:
    code = Assembly(1, contract=False)
    count = code.load("%integers", 0, "i64")

    def place(entry: str, column: int) -> str:
        row = code.advance("%integers", entry, 1 + terms)
        return code.advance("%array", code.load(row, 1 + column, "i64"))

    with code.loop(0, count) as entry:
        weights = code.advance("%weights", entry, terms)
        total = first = code.load(place(entry, 1))
        if terms == 1 or not is_affine:
            total = code.operation("mul", first, code.load(weights))
        for k in range(1, terms):
            step = code.load(place(entry, 1 + k))
            step = code.operation("sub", step, first) if is_affine else step
            total = code.operation("add", total, code.operation("mul", step, code.load(weights, k)))
        code.store(total, "%results", entry)
    with code.loop(0, count) as entry:
        code.store(code.load("%results", entry), place(entry, 0))
    return machine_function(code.module("%array", "%integers", "%weights", "%results"), arguments=4)
