"""A compiled stencil, and its calls on particular arrays."""

import ctypes
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np

from parhyp.errors import InputError
from parhyp.formulas import Formula, Vector
from parhyp.kernels.inputs import Array, GridInput, Input, LineInput, ScalarInput
from parhyp.kernels.loops import plan_loops
from parhyp.kernels.lowering import lower
from parhyp.kernels.machine import machine_function, machine_listing, vector_lanes
from parhyp.kernels.schedule import Margin, Schedule
from parhyp.kernels.table import tabulated

LINE_MARGIN = 64  # entries before and after a line's window; loops read whole vectors of them


class Updates(NamedTuple):
    """In place of an output array: in turn, each target becomes its base + weight · outputs.

    A base may be its target, and the first target may be an input. `weights` is read at each call.
    """

    targets: Sequence[Array]
    bases: Sequence[Array]
    weights: Array


Output: TypeAlias = Array | Updates


class Kernel:
    """Computes `outputs` in every cell of a window, and the largest value of each of `maxima`.

    `contract=False` forbids FMA contraction, which rounds a·b + c·d and its mirror image
    c·d + a·b differently. A NaN is ignored by a maximum.
    """

    def __init__(
        self, outputs: Iterable[Formula], maxima: Iterable[Formula] = (), *, contract: bool = True
    ) -> None:
        written, tracked = Vector(outputs), Vector(maxima)
        self._output = output = GridInput("", len(written))
        self._maxima = len(tracked)

        # Graph -> schedule -> loops -> code -> machine code. The last three wait until needed.
        results, self._table = tabulated(Vector([*written, *tracked]))
        self._schedule = schedule = Schedule(list(results))
        self._loops = loops = cache(lambda: plan_loops(schedule, output, vector_lanes()))
        self._code = code = cache(lambda: lower(loops(), contract=contract))
        self._function = cache(lambda: machine_function(code(), arguments=3))

        self._scratch = cache(lambda: aligned_zeros((loops().scratch_size,)))
        self.reach = schedule.reach  # how many cells beyond the window it reads
        self.inputs = [x for x in schedule.inputs if x not in self._table]  # `bind` needs these

    def listing(self) -> str:
        """The processor's instructions, for reading."""
        return machine_listing(self._code())

    def bind(
        self,
        shape: tuple[int, ...],
        inputs: Mapping[Input, Array],
        out: Output | None = None,
        rows: slice | None = None,
    ) -> "Call":
        """A call over a window of `shape` = (ny, nx), which lies in the middle of every array.

        With `rows` it covers those rows of the window alone, and `out` has only as many.
        """
        first, stop, _ = (rows or slice(None)).indices(shape[0])
        window = first_shape = (stop - first, shape[1])
        updates = out if isinstance(out, Updates) else Updates((), (), np.empty(0))
        if isinstance(out, Updates):
            first_shape = (window[0], max(self._loops().held_columns, 1))
            out = np.empty((*first_shape, self._output.channels))
        integers = [window[1], window[0], *self._locate(self._output, out, first_shape, 0)]
        given = {**inputs, **self._table}
        arrays = [given[spec] for spec in self._schedule.inputs]
        for spec, array in zip(self._schedule.inputs, arrays, strict=True):
            integers += self._locate(spec, array, shape, first)
        integers.append(len(updates.targets))
        for k, (target, base, _) in enumerate(zip(*updates, strict=True)):
            integers.append(updates.weights[k:].ctypes.data)
            for array in (target, base):
                integers += self._locate(self._output, array, window, 0)
        maxima = np.empty((self._maxima, vector_lanes()))
        return Call(self._function(), integers, [self._scratch(), maxima], (out, updates, arrays))

    def _locate(
        self, spec: Input, array: Array | None, shape: tuple[int, ...], row: int
    ) -> tuple[int, int]:
        """The address of the window's first entry, and the stride. Machine code checks nothing."""
        if spec.channels == 0:
            return 0, 0
        if array is None or array.dtype != np.float64:
            raise ValueError(f"{spec} needs an array of float64")
        if isinstance(spec, ScalarInput):
            fits, first = array.shape == (spec.channels,) and array.flags.c_contiguous, 0
        elif isinstance(spec, LineInput):
            fits = array.shape == (spec.channels, shape[1 - spec.axis] + 2 * LINE_MARGIN)
            fits = fits and array.strides[1] == 8 and 3 * self.reach + 8 <= LINE_MARGIN
            first = 8 * (LINE_MARGIN + row * spec.axis)
        else:
            margins = [(array.shape[k] - shape[k]) // 2 for k in (1, 0)]
            needed = self._schedule.grids.get(spec, Margin())
            if needed.reach(1) and len(array) == 1:
                raise InputError(
                    "a formula is shifted along axis 1 (y), but the problem is 1D; "
                    "shift only along the axes in `stencil.axes`"
                )
            fits = array.shape[2] == spec.channels and array[0].flags.c_contiguous
            fits = fits and all(margin >= needed.reach(k) for k, margin in enumerate(margins))
            first = (margins[1] + row) * array.strides[0] + margins[0] * 8 * spec.channels
        if not fits:
            raise ValueError(f"an array of {array.shape} does not fit {spec} on {shape} cells")
        return array.ctypes.data + first, array.strides[0] // 8


class Call:
    """Machine code tied to its arrays, so that calling it costs about a microsecond."""

    def __init__(
        self, function: Callable[..., None], integers: list[int], buffers: list[Array], used: object
    ) -> None:
        """The function's arguments are `integers` and `buffers`. `used` is only kept alive."""
        self._function, self._buffers, self._used = function, buffers, used
        packed = (ctypes.c_int64 * len(integers))(*integers)
        self._args = (packed, *(buffer.ctypes.data for buffer in buffers))

    def __call__(self) -> None:
        self._function(*self._args)

    def maxima(self) -> Array:
        """Run, and return this window's maxima."""
        self._buffers[-1].fill(-np.inf)
        self()
        return np.maximum.reduce(self._buffers[-1], 1)


def aligned_zeros(shape: tuple[int, ...]) -> Array:
    """An array that starts on a cache line."""
    size = int(np.prod(shape))
    block = np.zeros(size + 8)
    start = -block.ctypes.data % 64 // 8
    return block[start : start + size].reshape(shape)
