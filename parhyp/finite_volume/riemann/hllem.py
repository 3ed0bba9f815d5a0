"""HLL with the inner waves restored, for any equation whose waves are known."""

from itertools import compress

import numpy as np

from parhyp.equations import Law, Point
from parhyp.equations.convexity import bends
from parhyp.equations.fan import davis_speeds, opened
from parhyp.errors import UnsupportedError
from parhyp.finite_volume.paths import across_jump
from parhyp.finite_volume.riemann.hll import hll
from parhyp.formulas import Vector, maximum, minimum, where


def has_contact(law: Law, axis: int) -> bool:
    """Whether the law is nonlinear, with an inner wave that does not steepen."""
    if not law.steepens or law.wave_medium or (waves := law.waves(axis)) is None:
        return False
    w, medium = law.sample
    speeds = law.evaluate(waves.speeds, medium, w=w)
    is_inner = (speeds > speeds.min()) & (speeds < speeds.max())
    return any(bend.is_zero for bend in compress(bends(law, axis), is_inner))


def hllem(left: Point, right: Point, axis: int) -> Vector:
    """Einfeldt, Munz, Roe and Sjögreen (1991). It keeps a resting contact or shear.

    Each inner wave gets back what HLL damps it beyond upwinding, unless that would leave an
    inadmissible state in the fan, as it may near a vacuum.
    """
    if left.law.wave_medium:
        raise UnsupportedError("flux=hllem is for waves in a uniform medium; use flux=hll")
    slowest, fastest = opened(*davis_speeds(left, right, axis))
    mean = left.with_primitives((left.primitive + right.primitive) / 2)
    jump = right.primitive - left.primitive
    speeds, waves = mean.speeds(axis), mean.to_waves(axis, jump)
    is_inner = (speeds > minimum(*speeds)) & (speeds < maximum(*speeds))
    share = 1 - (minimum(speeds, 0) / slowest + maximum(speeds, 0) / fastest)
    share = where(is_inner, share, 0)
    restored = mean.conserved_change(mean.from_waves(axis, share * waves))
    # What the waves of the mean state miss of a large jump belongs to the contact, if to any.
    missed = (right.conserved - left.conserved) - mean.conserved_change(jump)
    restored += maximum(*share) * missed

    held = fastest * right.conserved - slowest * left.conserved
    held -= (right.flux(axis) - left.flux(axis)) - across_jump(left, right, axis)
    per_width = 1 / (fastest - slowest)
    low, high = (
        left.with_conserved((held - speed * restored) * per_width) for speed in (fastest, slowest)
    )
    is_safe = low.admissible & high.admissible & (sum(abs(restored)) < np.inf)
    return hll(left, right, axis) - slowest * fastest * per_width * where(is_safe, restored, 0)
