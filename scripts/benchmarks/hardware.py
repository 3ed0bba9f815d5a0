"""What one core can do at best, measured with the compiler that builds the schemes' kernels."""

import time
from collections.abc import Callable

import numpy as np

from parhyp.kernels import GridInput, Kernel, ScalarInput, aligned_zeros


def flops() -> float:
    """Per second, in many short, independent chains of fused multiply-adds on cached data."""
    chains, length, cells = 96, 7, 1024
    [x] = GridInput("x", 1).read()
    values = [x + k for k in range(chains)]
    for _ in range(length):
        values = [value * x + x for value in values]
    array = aligned_zeros((1, cells, 1))
    call = Kernel([sum(values)]).bind((1, cells), {GridInput("x", 1): array}, array.copy())
    return 2 * chains * length * cells / _best(call, 2000)


def triad() -> float:
    """Bytes per second of a = b + s c on arrays far larger than the cache, 24 for each entry."""
    shape, inputs = (4000, 8000), (GridInput("b", 1), GridInput("c", 1), ScalarInput("s"))
    a, b, c = (aligned_zeros((*shape, 1)) + 1 for _ in range(3))
    base, slope, scale = (each.read() for each in inputs)
    arrays = dict(zip(inputs, (b, c, np.array([0.5])), strict=True))
    return 24 * a.size / _best(Kernel(base + scale * slope).bind(shape, arrays, a), 10)


def _best(action: Callable[[], None], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return min(seconds)
