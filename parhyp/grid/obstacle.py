"""A solid body, as users give it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from parhyp import boundaries
from parhyp.boundaries import SIDES, Condition, Wall
from parhyp.errors import InputError, check_function, real_array
from parhyp.grid.cuts import Array

_ONLY_FOR_SIDES = ("Periodic", "Where", "Absorbing", "PML", "Prescribed", "Neumann")


@dataclass(frozen=True, eq=False)
class Obstacle:
    """A solid body in a 2D domain. It may reach beyond the domain.

    `shape` is a function of (x, y) that is negative inside, or a list of a polygon's corners.
    """

    shape: Any
    boundary: Condition = field(default_factory=Wall)

    def __post_init__(self) -> None:
        if callable(self.shape):
            check_function("the shape of an Obstacle", self.shape, ["x", "y"])
        else:
            object.__setattr__(self, "shape", _checked_polygon(self.shape))
        given, remedy = self.boundary, "give a condition such as Wall() or NoSlip()"
        if isinstance(given, type) and issubclass(given, Condition):
            raise InputError(f"the boundary of an Obstacle is the class {given.__name__}; {remedy}")
        if not isinstance(given, Condition):
            raise InputError(f"the boundary of an Obstacle is {given!r}; {remedy}")
        for name in _ONLY_FOR_SIDES:
            if isinstance(given, getattr(boundaries, name)):
                raise InputError(f"{name} is only for sides, and not for an Obstacle; {remedy}")


def checked_obstacles(given: Any, ndim: int) -> Mapping[str, Obstacle] | None:
    if given is None or (isinstance(given, Mapping | list | tuple) and not given):
        return None
    if not isinstance(given, Mapping):
        raise InputError(
            f"obstacles is of type {type(given).__name__}; "
            'give a dict by name, such as {"body": Obstacle(shape)}'
        )
    if ndim != 2:
        raise InputError("obstacles need a 2D domain; in 1D, end the domain with a Wall()")
    for name, obstacle in given.items():
        if not isinstance(name, str) or not name.strip():
            raise InputError(f'an obstacle is named {name!r}; give it a name such as "body"')
        if any(name.strip().casefold() in pair for pair in SIDES):
            raise InputError(f"the obstacle {name!r} has the name of a side; give it another")
        if not isinstance(obstacle, Obstacle):
            kind = type(obstacle).__name__
            raise InputError(f"the obstacle {name!r} is a {kind}; give it as Obstacle(shape)")
    return dict(given)


def cross(a: Array, b: Array) -> Array:
    """Of vectors `[axis, ...]`. It is positive if `b` points to the left of `a`."""
    return a[0] * b[1] - a[1] * b[0]


def _checked_polygon(given: Any) -> Array:
    """The distinct corners `[corner, axis]`, clockwise, so that the fluid is on the left."""
    remedy = "give a function of (x, y) that is negative inside, or at least 3 corners (x, y)"
    try:
        corners = real_array("the shape", given, finite=False)
    except InputError:
        raise InputError(f"the shape of an Obstacle is not made of numbers; {remedy}") from None
    if corners.ndim != 2 or corners.shape[1] != 2 or len(corners) < 3:
        raise InputError(f"the shape of an Obstacle is an array of shape {corners.shape}; {remedy}")
    real_array("an Obstacle has the coordinate", corners)
    noise = 4 * np.spacing(abs(corners).max(axis=0))
    corners = corners[(abs(corners - np.roll(corners, 1, axis=0)) > noise).any(axis=1)]
    starts = (corners - corners[:1]).T
    steps = np.roll(starts, -1, axis=1) - starts
    areas = cross(starts, steps)

    # Look for edges that cross, and for places that the outline goes round twice or backwards,
    # as where it crosses itself in a corner.
    for start, step in zip(starts.T[..., None], steps.T[..., None], strict=True):
        offsets, tiny = starts - start, 1e-12 * np.hypot(*step) * np.hypot(*steps)
        near, far = cross(step, offsets), cross(step, offsets + steps)
        crosses = (near * far < -(tiny**2)) & (np.minimum(abs(near), abs(far)) > tiny)
        near, far = cross(offsets, steps), cross(offsets - step, steps)
        crosses &= (near * far < 0) & (np.minimum(abs(near), abs(far)) > tiny)
        rays = offsets - 0.382 * step
        turns = np.arctan2(cross(rays, steps), (rays * (rays + steps)).sum(axis=0))
        half_turns = turns[abs(turns) < np.pi - 1e-6].sum() / np.pi * np.sign(areas.sum())
        repeats = ((starts == start) & (steps == step)).all(axis=0).sum() > 1
        if crosses.any() or repeats or not -0.5 < half_turns < 2.5:
            x, y = corners[0] + start[:, 0]
            raise InputError(
                f"the polygon of an Obstacle crosses itself on the edge from ({x:.6g}, {y:.6g}); "
                "list the corners in their order around the body"
            )
    if abs(areas.sum()) <= 1e-14 * np.prod(abs(starts).max(axis=1, initial=0)):
        raise InputError("the polygon of an Obstacle has no area; give the body some thickness")
    return corners[:: -1 if areas.sum() > 0 else 1]
