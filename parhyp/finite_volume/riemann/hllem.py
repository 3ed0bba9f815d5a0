"""HLL with the inner waves restored, for any equation whose waves are known."""

from parhyp.equations import Point
from parhyp.equations.fan import davis_speeds, opened
from parhyp.errors import UnsupportedError
from parhyp.finite_volume.riemann.hll import hll
from parhyp.formulas import Vector, maximum, minimum, where


def hllem(left: Point, right: Point, axis: int) -> Vector:
    """Einfeldt, Munz, Roe and Sjögreen (1991). It keeps a resting contact or shear exactly.

    Each inner wave gets back what HLL damps it beyond upwinding.
    """
    if left.law.wave_medium:
        raise UnsupportedError("flux=hllem is for waves in a uniform medium; use flux=hll")
    slowest, fastest = opened(*davis_speeds(left, right, axis))
    mean = left.with_primitives((left.primitive + right.primitive) / 2)
    speeds, waves = mean.speeds(axis), mean.to_waves(axis, right.primitive - left.primitive)
    is_inner = (speeds > minimum(*speeds)) & (speeds < maximum(*speeds))
    share = 1 - (minimum(speeds, 0) / slowest + maximum(speeds, 0) / fastest)
    restored = mean.from_waves(axis, where(is_inner, share, 0) * waves)
    damping = slowest * fastest / (fastest - slowest)
    return hll(left, right, axis) - damping * mean.conserved_change(restored)
