"""A domain that is the image of a box."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.errors import InputError, check_function, real_array
from parhyp.grid.layout import Place
from parhyp.grid.polynomials import slope_weights

Array = NDArray[np.float64]
Box = tuple[tuple[float, float], ...]

_STEPS = range(-2, 3)
# By how many steps the five points lie further in, at a side of the box
_SLOPES = np.array(
    [slope_weights([Place(k + shift, averaged=False) for k in _STEPS], 0.0) for shift in _STEPS]
)
_LATTICE = 257  # points along each axis, on which the kind of a map is told
_NEWTON_STEPS = 40


@dataclass(frozen=True, eq=False)
class Mapped(Sequence[tuple[float, float]]):
    """The domain that `mapping(s[, t])` makes of a `box`, which is divided into equal cells.

    The function takes arrays and returns x, or (x, y). The side `left` is the low end of s, and
    `bottom` that of t. As a sequence, this is the box.
    """

    mapping: Callable[..., Any]
    box: Any

    def __post_init__(self) -> None:
        object.__setattr__(self, "box", checked_box(self.box, "box of Mapped"))
        check_function("the mapping", self.mapping, ["s", "t"][: len(self)])

    def __len__(self) -> int:
        return len(self.box)

    def __getitem__(self, axis: Any) -> Any:
        return self.box[axis]

    def __call__(self, *logical: Array) -> Array:
        """The images `[coordinate, ...]` of points in the box."""
        logical = tuple(np.array(s, float) for s in np.broadcast_arrays(*logical))
        with np.errstate(all="ignore"):
            given = self.mapping(*(s.copy() for s in logical))
        is_whole = isinstance(given, tuple | list) or np.ndim(given) > logical[0].ndim
        parts = list(given) if is_whole else [given]
        if len(parts) != len(self):
            wanted = "x" if len(self) == 1 else "(x, y)"
            raise InputError(f"the mapping gives {len(parts)} coordinates; return {wanted}")
        images = np.empty((len(self), *logical[0].shape))
        for k, part in enumerate(parts):
            images[k] = real_array(f"the mapping gives {'xy'[k]}", part, logical, finite=False)
        if not (is_finite := np.isfinite(images).all(axis=0)).all():
            place = self.place([s[~is_finite][0] for s in logical])
            raise InputError(f"the mapping is not finite at {place}; define it on the whole box")
        return images

    def tangent(self, logical: Sequence[Array], axis: int, width: float) -> Array:
        """The derivative along an axis times the `width` of a cell, by differences in the box."""
        (low, high), step, s = self.box[axis], width / 32, logical[axis]
        shift = np.ceil(2 - (s - low) / step).clip(0, 2) - np.ceil(2 - (high - s) / step).clip(0, 2)
        moved = ((s + (k + shift) * step).clip(low, high) for k in _STEPS)
        images = [self(*logical[:axis], each, *logical[axis + 1 :]) for each in moved]
        weights = np.moveaxis(_SLOPES[shift.astype(int) - _STEPS[0]], -1, 0)
        return 32 * sum(w * (x - images[2]) for w, x in zip(weights, images, strict=True))

    @cached_property
    def is_aligned(self) -> bool:
        """Whether it only stretches the axes, so that all faces stay normal to them."""
        images = self._lattice[1]
        return all(
            not np.ptp(x, axis=k).any() if len(self) > 1 else True for k, x in enumerate(images)
        ) and all(x.flat[-1] > x.flat[0] for x in images)

    @cached_property
    def orientation(self) -> float:
        """-1 if it mirrors the box, as (angle, radius) does; else 1."""
        if len(self) == 1:
            return 1.0
        (x_t, x_s), (y_t, y_s) = map(np.gradient, self._lattice[1])
        return float(np.copysign(1, (x_s * y_t - x_t * y_s).sum()))

    @cached_property
    def bounds(self) -> Box:
        """About the least and the largest of each coordinate."""
        return tuple((float(x.min()), float(x.max())) for x in self._lattice[1])

    def inverse(self, point: Sequence[float]) -> tuple[float, ...] | None:
        """The place in the box whose image is the point, if there is one."""
        (lattice, images), (low, high) = self._lattice, np.transpose(self.box)
        target, widths = np.array(point, float), (high - low) / _LATTICE
        distances = np.linalg.norm(images.reshape(len(self), -1).T - target, axis=1)
        tolerance = 1e-10 * np.ptp(self.bounds, axis=1).max() + 8 * np.spacing(abs(target).max())
        for start in np.argsort(distances)[:8]:  # the nearest may lie across a seam
            s = lattice.reshape(len(self), -1)[:, start]
            for _ in range(_NEWTON_STEPS):
                miss = self(*s[:, None])[:, 0] - target
                if np.linalg.norm(miss) <= tolerance / 1e4:
                    break
                columns = [self.tangent([*s[:, None]], k, h)[:, 0] for k, h in enumerate(widths)]
                s = (s - widths * np.linalg.lstsq(np.transpose(columns), miss)[0]).clip(low, high)
            if np.linalg.norm(miss) <= tolerance:
                return tuple(s.tolist())
        return None

    def place(self, logical: Sequence[float]) -> str:
        return ", ".join(f"{name} = {s:.6g}" for name, s in zip("st", logical, strict=False))

    @cached_property
    def _lattice(self) -> tuple[Array, Array]:
        """Points `[coordinate, (j,) i]` of the box, and their images."""
        logical = np.array(np.meshgrid(*(np.linspace(a, b, _LATTICE) for a, b in self.box)))
        return logical, self(*logical)


def checked_box(box: Any, title: str = "domain") -> Box:
    ends = np.atleast_2d(real_array(f"Problem is given the {title}", box, finite=False))
    if ends.shape not in ((1, 2), (2, 2)):
        raise InputError(f"the {title} is {box!r}; give one or two pairs, such as [(0, 1), (0, 2)]")
    if not (np.isfinite(ends).all() and (ends[:, 0] < ends[:, 1]).all()):
        raise InputError(f"the {title} is {box!r}; each pair must be finite, with low below high")
    return tuple((low, high) for low, high in ends.tolist())
