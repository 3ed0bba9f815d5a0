"""What one core can do at best, measured with the compiler that builds the schemes' kernels."""

import time
from collections.abc import Callable

from parhyp.formulas import symbol
from parhyp.kernels import GridInput, Kernel, aligned_zeros


def flops() -> float:
    """Per second, in many short, independent chains of fused multiply-adds on cached data."""
    chains, length, cells = 96, 7, 1024
    [x] = GridInput("x", 1).read()
    values = [x + k for k in range(chains)]
    for _ in range(length):
        values = [value * x + x for value in values]
    array = aligned_zeros((1, cells, 1))
    call = Kernel([sum(values)]).bind((1, cells), {"x": array}, array.copy())
    return 2 * chains * length * cells / _best(call, 2000)


def triad() -> float:
    """Bytes per second of a = b + s c on arrays far larger than the cache, 24 for each entry."""
    shape, scale = (4000, 8000), symbol("scale")
    a, b, c = (aligned_zeros((*shape, 1)) + 1 for _ in range(3))
    formula = GridInput("b", 1).read() + scale * GridInput("c", 1).read()
    call = Kernel(formula, scalars=[scale]).bind(shape, {"b": b, "c": c}, a)
    return 24 * a.size / _best(lambda: call(0.5), 10)


def _best(action: Callable[[], None], repeats: int) -> float:
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        action()
        seconds.append(time.perf_counter() - start)
    return min(seconds)
