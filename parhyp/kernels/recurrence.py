"""A compiled recurrence along grid lines, which a stencil kernel cannot express."""

from collections.abc import Callable
from functools import cache

import numpy as np

from parhyp.kernels.assembly import Assembly
from parhyp.kernels.inputs import Array
from parhyp.kernels.kernel import Call
from parhyp.kernels.machine import machine_function


class Recurrence(Call):
    """x[k] = a[k] x[k] + b[k] y[k], for one k after another.

    x and y are views `[k, line, channel]` with adjacent channels. They may overlap, so that y[k]
    is an earlier x.
    """

    def __init__(self, x: Array, y: Array, a: Array | float, b: Array) -> None:
        y = np.broadcast_to(y, x.shape)
        factors = np.column_stack(np.broadcast_arrays(a, b)).astype(float)
        fits = all(v.dtype == float and (v.strides[2] == 8 or v.shape[2] == 1) for v in (x, y))
        if not fits or len(factors) != len(x):
            raise ValueError(f"{len(factors)} factors do not fit a view of shape {x.shape}")
        integers = [*x.shape[:2]]
        for view in (x, y):
            integers += [view.ctypes.data, *(stride // 8 for stride in view.strides[:2])]
        function = _compiled(x.shape[2], abs(x.strides[0]) > abs(x.strides[1]))
        super().__init__(function, integers, [factors], (x, y))


@cache
def _compiled(channels: int, lines_adjacent: bool) -> Callable[..., None]:
    """A vector holds one cell's channels. The inner loop is the one that follows memory."""
    code = Assembly(channels, contract=True)
    length, lines = (code.load("%integers", k, "i64") for k in range(2))
    views = [  # an address, and strides along and across the lines
        [code.load("%integers", first + k, kind) for k, kind in enumerate(("ptr", "i64", "i64"))]
        for first in (2, 5)
    ]
    counts = (length, lines) if lines_adjacent else (lines, length)
    with code.loop(0, counts[0]) as outer, code.loop(0, counts[1]) as inner:
        k, line = (outer, inner) if lines_adjacent else (inner, outer)
        x, y = (code.advance(code.advance(v[0], k, v[1]), line, v[2]) for v in views)
        factors = code.advance("%factors", k, 2)
        a, b = (code.broadcast(code.load(factors, m, "double")) for m in range(2))
        own, other = code.operation("mul", a, code.load(x)), code.operation("mul", b, code.load(y))
        code.store(code.operation("add", other, own), x)
    return machine_function(code.module("%integers", "%factors"), arguments=2)
