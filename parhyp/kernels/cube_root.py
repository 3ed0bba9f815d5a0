"""x ** (-1 / 3), as in Manning's friction, by products: a call of `pow` costs far more."""

import math
from functools import partial

from parhyp.kernels.assembly import Assembly

_GUESS = 0x553EF0FF  # less a third of the upper bits of x, the upper bits of the root to 3.5 %
_ITERATIONS = 3  # of third order
_TINY = 2.0**-900  # below this, x is scaled up, as its bits may be those of a subnormal number


def inverse_cube_root(code: Assembly, given: str) -> str:
    number = code.constant
    add, sub, mul, less, equal, where = (
        partial(code.operation, op) for op in ("add", "sub", "mul", "lt", "eq", "where")
    )
    is_tiny = less(given, number(_TINY))
    x = where(is_tiny, mul(given, number(2.0**300)), given)
    root = _guess(code, x)
    for _ in range(_ITERATIONS):
        miss = sub(number(1), mul(mul(x, root), mul(root, root)))
        root = add(root, mul(mul(root, miss), add(number(1 / 3), mul(number(2 / 9), miss))))
    root = where(is_tiny, mul(root, number(2.0**100)), root)
    root = where(equal(x, number(math.inf)), number(0), root)
    otherwise = where(equal(x, number(0)), number(math.inf), number(math.nan))
    return where(less(number(0), x), root, otherwise)


def _guess(code: Assembly, x: str) -> str:
    long, short = (f"<{code.lanes} x i{bits}>" for bits in (64, 32))
    value = code.value(f"bitcast {code.real} {x} to {long}")
    for instruction in (
        f"lshr {long} {{}}, splat (i64 32)",
        f"trunc {long} {{}} to {short}",
        f"udiv {short} {{}}, splat (i32 3)",
        f"sub {short} splat (i32 {_GUESS}), {{}}",
        f"zext {short} {{}} to {long}",
        f"shl {long} {{}}, splat (i64 32)",
        f"bitcast {long} {{}} to {code.real}",
    ):
        value = code.value(instruction.format(value))
    return value
